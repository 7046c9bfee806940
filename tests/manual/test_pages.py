"""Runs the manual: each page's Python blocks and `pyrelstan` commands, in order, in one folder."""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.M | re.S)


def steps(page):
    """The page as Python statements. A block that opens with its file's name is that file."""
    text = page.read_text(encoding="utf-8")
    for match in BLOCK.finditer(text):
        language, code = match[2], textwrap.dedent(match[3])
        if language == "python":
            # Leading newlines make a traceback give the page's own line numbers.
            padded = "\n" * text.count("\n", 0, match.start(3)) + code
            yield f"exec(compile({padded!r}, {str(page)!r}, 'exec'))"
        elif language == "sh" and code.startswith("pyrelstan"):
            yield f"__import__('subprocess').run(['bash', '-exc', {code!r}], check=True)"
        elif name := re.match(r"(?:#|//) (\S+\.(?:toml|stan))\n", code):
            yield f"__import__('pathlib').Path({name[1]!r}).write_text({code!r}, 'utf-8')"


PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))] if any(steps(page))
]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page_runs(page, tmp_path):
    folder = tmp_path / "work"
    folder.mkdir()
    script = tmp_path / "page.py"
    script.write_text("\n".join(steps(page)), encoding="utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        [sys.executable, script],
        cwd=folder,
        env={**os.environ, "PATH": path, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr

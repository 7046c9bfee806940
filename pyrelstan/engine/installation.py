"""Finding CmdStan without importing cmdstanpy, which is slow to load."""

import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from pyrelstan.errors import EngineError

HOW_TO_INSTALL = (
    "To install CmdStan, run `python -m cmdstanpy.install_cmdstan` (it needs make and a C++ "
    "compiler) or `conda install -c conda-forge cmdstan`; if it is installed elsewhere, set the "
    "environment variable CMDSTAN to its folder. The embedded engine needs none of this."
)
EXECUTABLE_SUFFIX = ".exe" if sys.platform == "win32" else ""

_RELEASE = re.compile(r"(\d+)\.(\d+)(?:\.(\d+))?(-rc\d+)?")


@dataclass(frozen=True)
class CmdStan:
    """One installation."""

    folder: Path
    version: str

    def __str__(self) -> str:
        return f"CmdStan {self.version} in {self.folder}"


def find_cmdstan() -> CmdStan:
    """The CmdStan that the CMDSTAN variable names, else the newest in ~/.cmdstan."""
    if chosen := os.environ.get("CMDSTAN"):
        return _inspect(Path(os.path.expanduser(chosen)).absolute())
    home = Path(os.path.expanduser("~/.cmdstan"))
    try:
        names = [name for name in os.listdir(home) if name.startswith("cmdstan-")]
    except (FileNotFoundError, NotADirectoryError):
        names = []
    except OSError as error:
        raise _unreadable(home, error) from None
    problems = []
    for name in sorted(names, key=_rank, reverse=True):
        try:
            return _inspect(home / name)
        except EngineError as problem:
            problems.append(problem)
    raise problems[0] if problems else EngineError(f"CmdStan is not installed. {HOW_TO_INSTALL}")


def _inspect(folder: Path) -> CmdStan:
    try:
        makefile = (folder / "makefile").read_text(encoding="utf-8", errors="replace")
        has_sources = (folder / "src" / "cmdstan").is_dir()
        is_built = (folder / "bin" / f"stanc{EXECUTABLE_SUFFIX}").is_file()
    except (FileNotFoundError, NotADirectoryError):
        raise EngineError(f"There is no CmdStan in {folder}. {HOW_TO_INSTALL}") from None
    except OSError as error:
        raise _unreadable(folder, error) from None
    # Importing Prophet points CMDSTAN at a stub of its own, which cannot compile anything.
    if not has_sources:
        raise EngineError(f"The CmdStan in {folder} lacks its sources. {HOW_TO_INSTALL}")
    if not is_built:
        raise EngineError(
            f"The CmdStan in {folder} is not built: run `make build` there. {HOW_TO_INSTALL}"
        )
    stated = re.search(r"^CMDSTAN_VERSION\s*:?=\s*(\S+)", makefile, re.M)
    release = _RELEASE.search(stated[1] if stated else folder.name)
    oldest, needed_by = _oldest_usable()
    if release is None or _rank(release[0]) < _rank(oldest)[:2]:
        raise EngineError(
            f"The CmdStan in {folder} is {'release ' + release[0] if release else 'unnumbered'}, "
            f"and {needed_by} needs {oldest} or later. {HOW_TO_INSTALL}"
        )
    return CmdStan(folder, release[0])


def _unreadable(folder: Path, error: OSError) -> EngineError:
    return EngineError(
        f"CmdStan was looked for in {folder}, which cannot be read ({error.strerror}). Set the "
        "environment variable CMDSTAN to the folder of one that you can read."
    )


def _oldest_usable() -> tuple[str, str]:
    """The oldest release that works, and what sets that limit."""
    from importlib.metadata import version

    interface = version("cmdstanpy")
    return (
        ("2.35", "pyrelstan") if interface.startswith("1.") else ("2.37", f"cmdstanpy {interface}")
    )


def _rank(text: str) -> tuple[int, ...]:
    """Sorts releases, with a release candidate before its release."""
    match = _RELEASE.search(text)
    return (int(match[1]), int(match[2]), int(match[3] or 0), not match[4]) if match else ()

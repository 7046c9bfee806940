"""Where the Stan files are, and their text with every #include filled in."""

import re
from pathlib import Path

from pyrelstan.errors import EngineError

_PACKAGE = Path(__file__).parent.parent
# A wheel carries stan/ inside the package; a checkout keeps it alongside.
STAN_FOLDER = _PACKAGE / "stan" if (_PACKAGE / "stan").is_dir() else _PACKAGE.parent / "stan"

_INCLUDE = re.compile(r"""^[ \t]*#include[ \t]+(?:"([^"\n]+)"|<([^>\n]+)>|(\S+)).*$""", re.M)


def stan_file(name: str) -> Path:
    """The bundled Stan file of that name, such as "weibull"."""
    path = STAN_FOLDER / f"{name}.stan"
    if not path.is_file():
        raise EngineError(f"{path} is missing. Reinstall pyrelstan to restore it.")
    return path


def stan_files() -> list[Path]:
    """Every bundled Stan model."""
    return sorted(STAN_FOLDER.glob("*.stan"))


def program_text(path: Path) -> str:
    """The whole program in one piece.

    Both engines compile this text. So a cache keyed on it sees a change to an included file, and
    no include path, with its spaces or commas, ever reaches a compiler's command line.
    """
    return _expand(path, folders=(path.parent, STAN_FOLDER), within=())


def without_comments(text: str) -> str:
    return re.sub(r"//[^\n]*|/\*.*?\*/", " ", text, flags=re.DOTALL)


def words_of(text: str) -> list[str]:
    """The names and keywords of a program, in order."""
    return re.findall(r"[A-Za-z]\w*", without_comments(text))


def declarations(text: str, block: str) -> dict[str, str]:
    """Each variable of the "data" or "parameters" block, with the statement that declares it."""
    found = re.search(rf"(?:^|\}})\s*{block}\s*\{{([^}}]*)\}}", without_comments(text))
    return {
        name: statement
        for statement in (found[1] if found else "").split(";")
        for name in words_of(re.sub(r"<[^>]*>|\[[^\]]*\]|\barray\b", " ", statement))[1:]
    }


def _expand(path: Path, folders: tuple[Path, ...], within: tuple[Path, ...]) -> str:
    if path in within:
        raise EngineError(f"{path} includes itself.")
    try:
        text = path.read_text(encoding="utf-8")
    except (OSError, UnicodeDecodeError) as error:
        raise EngineError(f"The Stan file {path} cannot be read: {error}") from None

    def included(match: re.Match[str]) -> str:
        name = match[1] or match[2] or match[3]
        for folder in folders:
            if (folder / name).is_file():
                return _expand(folder / name, folders, (*within, path))
        raise EngineError(f"{path.name} includes {name}, which is not in {folders[0]}.")

    return _INCLUDE.sub(included, text)

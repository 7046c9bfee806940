"""An analysis written down in a TOML file."""

import difflib
import tomllib
from pathlib import Path
from typing import Any

from pyrelstan.cli import values
from pyrelstan.cli.options import OPTIONS
from pyrelstan.errors import DataError

_MOST_BYTES = 1_000_000
_PATHS = ("file", "report", "save", "resume", "export_stan")
# Headings that only tidy the file: their keys count as if they stood at the top.
_HEADINGS = ("columns", "questions", "output", "sampling")


def read_config(path: Path) -> dict[str, Any]:
    """The file's settings, converted. Its paths are taken from its own folder."""
    settings: dict[str, Any] = {}
    for key, value in _load(path).items():
        is_heading = key in _HEADINGS and isinstance(value, dict)
        for written, item in (value if is_heading else {key: value}).items():
            name = _option_name(written, path)
            if name in settings:
                raise DataError(f"{path.name} gives {name} twice.")
            convert = OPTIONS[name].convert if name in OPTIONS else values.text
            settings[name] = convert(item, f"In {path.name}, {name}")
    for name in settings.keys() & _PATHS:
        settings[name] = str(path.parent / Path(settings[name]).expanduser())
    return settings


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise DataError(f"Cannot read {str(path)!r}: {error.strerror}.") from None
    if len(content) > _MOST_BYTES:
        raise DataError(f"{path.name} is over the limit of {_MOST_BYTES:,} bytes for an analysis.")
    try:
        # Notepad may add a byte-order mark, which TOML itself does not allow.
        return tomllib.loads(content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path.name} is not valid TOML in UTF-8: {error}.") from None


def _option_name(written: str, path: Path) -> str:
    names = {option.singular or name: name for name, option in OPTIONS.items()}
    names |= {name: name for name in ["model", "file", *OPTIONS]}
    if (name := written.replace("-", "_")) in names:
        return names[name]
    close = difflib.get_close_matches(name, names, 1)
    hint = f" Did you mean {names[close[0]]}?" if close else ""
    raise DataError(f"{path.name} has the unknown key {written!r}.{hint}")

"""Turning what the user wrote, after a flag or in a TOML file, into an argument's value.

A flag gives text, or a list of texts; TOML gives numbers, lists and tables too.
"""

import datetime
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from pyrelstan.base import arguments
from pyrelstan.cli.syntax import parse_prior, parse_stress
from pyrelstan.errors import DataError

Convert = Callable[[object, str], Any]

_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


def text(value: object, name: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | datetime.date):
        raise DataError(f"{name} must be text, not {value!r}.")
    return str(value)


def number(value: object, name: str) -> float:
    if not isinstance(value, str):
        return arguments.number(_within_range(value), name)
    if (parsed := _parsed(value)) is None:
        hint = " Use a decimal point, no thousands separator, and spaces between numbers."
        raise DataError(f"{name} must be a number, not {value!r}.{hint if ',' in value else ''}")
    return parsed


def whole(value: object, name: str) -> int:
    return arguments.whole(number(value, name), name)


def truth(value: object, name: str) -> bool:
    if isinstance(value, bool):
        return value
    return _TRUTHS[arguments.choice(value, name, _TRUTHS)]


def number_or_text(value: object, name: str) -> float | str:
    """For an argument that is a number or else a word, such as a column's name or "50%"."""
    if isinstance(value, str) and _parsed(value) is None:
        return value
    return number(value, name)


def sheet(value: object, name: str) -> str | int:
    """A flag always gives a name, since "2024" is a likely one. TOML can give a position."""
    return value if isinstance(value, str) else whole(value, name)


def listed(convert: Convert) -> Convert:
    """One value or a list of them, as a list."""

    def each(value: object, name: str) -> list[Any]:
        return [convert(item, name) for item in (value if isinstance(value, list) else [value])]

    return each


def named(convert: Convert) -> Convert:
    """A TOML table, or texts such as "temp_c=40", as a dict."""

    def each(value: object, name: str) -> dict[str, Any]:
        if isinstance(value, Mapping):
            return {key: convert(item, f"{name} {key}") for key, item in value.items()}
        found = {}
        for item in listed(text)(value, name):
            # The = before a number or a prior, since a name and a prior may each hold another.
            parts = re.fullmatch(r"(.+?)=(\s*[\w.+-][^=()]*(?:\(.*)?)", item, re.S)
            if parts is None:
                raise DataError(f"{name} takes NAME=VALUE, not {item!r}.")
            key = parts[1].strip()
            if key in found:
                raise DataError(f"{name} gives {key!r} twice.")
            found[key] = convert(parts[2], f"{name} {key}")
        return found

    return each


def readings(value: object, name: str) -> list[str] | dict[str, float]:
    """Headers, or HEADER=TIME for each. In "t=0 t=250", the = belongs to the headers."""
    if not isinstance(value, Mapping):
        headers = listed(text)(value, name)
        keys = {header.rpartition("=")[0] for header in headers}
        if "" in keys or len(keys) < len(headers):
            return headers
    return named(number)(value, name)


def statuses(value: object, name: str) -> dict[str, str]:
    """WORD=MEANING for each. The word may hold anything, or be empty for a blank cell."""
    if isinstance(value, Mapping):
        return named(text)(value, name)
    found: dict[str, str] = {}
    for item in listed(text)(value, name):
        word, equals, meaning = item.rpartition("=")
        if not equals:
            raise DataError(
                f"{name} takes WORD=MEANING, such as Scheduled=suspended, not {item!r}."
            )
        if found.setdefault(word, meaning) != meaning:
            raise DataError(f"{name} gives {word!r} twice.")
    return found


def prior(value: object, name: str) -> Any:
    if not isinstance(value, str):
        raise DataError(
            f'{name} must be text such as "Fixed(2)" or "Uniform(1, 3)", not {value!r}.'
        )
    return parse_prior(value)


def stress(value: object, name: str) -> Any:
    return parse_stress(text(value, name))


def question(value: object, name: str) -> Any:
    """True, for a question that is asked without a number; or else its numbers."""
    if isinstance(value, bool):
        return value
    items = value if isinstance(value, list) else [value]
    return [n for item in items for n in listed(number)(item, name)] or True


def _parsed(written: str) -> float | None:
    try:
        value = float(written)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _within_range(value: object) -> object:
    """TOML allows integers that no float can hold."""
    return math.inf if isinstance(value, int) and abs(value) > 1e308 else value

"""Single cells: tidied, shown as text, and compared whatever their case and spacing."""

import datetime
import math
import re
import string
import unicodedata
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

# Text ("" for a blank), a number, or a date, time or duration as a workbook or DataFrame holds it.
Cell: TypeAlias = Any

_PADDING = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\0\x1a\u200b\u200e\u200f\ufeff"
_GAPS = re.compile(r"[\s_]+")


def tidy(cell: Cell) -> Cell:
    """Text trimmed and in one Unicode form; a number as an int or float; a blank as ""."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip(_PADDING).replace("\u00a0", " "))
    if cell is None:
        return ""
    if isinstance(cell, bool | np.bool_):
        return str(cell)
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        return cell
    if isinstance(cell, int | np.integer):
        return int(cell)
    if isinstance(cell, Real | Decimal):
        return "" if math.isnan(cell) else float(cell)
    return str(cell)


def tidy_all(cells: list[Cell]) -> list[Cell]:
    """`tidy` for each cell; much quicker where, as with serial numbers, all are plain text."""
    try:
        everything = "".join(cells)
    except TypeError:
        return [cell if type(cell) is float and cell == cell else tidy(cell) for cell in cells]
    plain = everything.isascii() and everything.isprintable()
    return list(map(str.strip if plain else tidy, cells))


def as_text(cell: Cell) -> str:
    """A tidy cell as a spreadsheet would show it: 101, not 101.0; a date without its midnight."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return str(cell)


def match_key(text: str) -> str:
    """What is left of a header or a word when case, spacing and underscores do not count."""
    return _GAPS.sub(" ", unicodedata.normalize("NFKC", text).casefold()).strip(_PADDING)


def column_letter(position: int) -> str:
    """A, B, ..., Z, AA, ... for positions 0, 1, ..."""
    before, last = divmod(position, 26)
    return (column_letter(before - 1) if before else "") + string.ascii_uppercase[last]

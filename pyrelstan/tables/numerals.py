"""Numbers written as text, read both ways: with a decimal point and with a decimal comma."""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from pyrelstan.base.arrays import AnyArray, BoolArray, FloatArray
from pyrelstan.tables.cells import Cell

MARKS = (".", ",")
_MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "null", "none", *"*.•-–—"})
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)")
_GROUPING = {".": re.compile("[, '’]"), ",": re.compile("[. '’]")}


def _pattern(mark: str) -> re.Pattern[str]:
    point, group = re.escape(mark), _GROUPING[mark].pattern
    plain = rf"(\d+{point}?\d*|{point}\d+)(e[+-]?\d+)?"
    thousands = rf"[1-9]\d{{0,2}}(?P<group>{group})\d{{3}}((?P=group)\d{{3}})*({point}\d*)?"
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}(\.\d*)?" if mark == "." else ""
    return re.compile(rf"[+-]?({plain}|{thousands}{lakhs})", re.ASCII)


_NUMBER = {mark: _pattern(mark) for mark in MARKS}
# Digits, perhaps with a point that cannot be a thousands separator, and perhaps a plus.
_is_simple = re.compile(r"\d{1,15}(?:\.(?!\d{3}\+?$)\d{1,30})?\+?", re.ASCII).fullmatch
_LONGEST = 400  # characters; a float written out in full is shorter


@dataclass(frozen=True, eq=False)
class Readings:
    """What each of some cells means under each decimal mark; NaN where it is no number."""

    under: dict[str, FloatArray]
    missing: BoolArray  # blank, or a word for blank such as NA
    plus: BoolArray  # written as 1200+

    @classmethod
    def of(cls, cells: AnyArray) -> "Readings":
        if cells.dtype.kind in "iuf":
            values = cells.astype(float)
            return cls(dict.fromkeys(MARKS, values), np.isnan(values), np.zeros(len(cells), bool))
        # Most cells of a long column are simple, and are converted all at once.
        simple = np.array([type(c) is float or bool(_is_simple(str(c))) for c in cells], dtype=bool)
        plus = np.array([type(c) is str and c.endswith("+") for c in cells], dtype=bool)
        bare = cells.copy()
        bare[simple & plus] = [cell[:-1] for cell in cells[simple & plus]]
        pointed = np.array([type(c) is str and "." in c for c in cells[simple]], dtype=bool)
        read = np.zeros((len(cells), 4))
        values = bare[simple].astype(float)
        read[simple, :2] = np.column_stack([values, np.where(pointed, np.nan, values)])
        read[simple, 3] = plus[simple]
        read[~simple] = np.reshape([_read(cell) for cell in cells[~simple]], (-1, 4))
        return cls({".": read[:, 0], ",": read[:, 1]}, read[:, 2] == 1, read[:, 3] == 1)

    @property
    def number(self) -> BoolArray:
        return ~np.isnan(self.under["."]) | ~np.isnan(self.under[","])

    @property
    def ambiguous(self) -> BoolArray:
        """Cells such as 1,250, which are a different number under each mark."""
        return (self.under["."] < self.under[","]) | (self.under["."] > self.under[","])

    def needs(self, mark: str) -> BoolArray:
        """Cells that are a number under this mark alone."""
        return ~np.isnan(self.under[mark]) & np.isnan(self.under[other_mark(mark)])

    @property
    def marks_shown(self) -> list[str]:
        return [mark for mark in MARKS if self.needs(mark).any()]


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def is_number(cell: Cell) -> bool:
    point, comma, _, _ = _read(cell)
    return not (math.isnan(point) and math.isnan(comma))


def _read(cell: Cell) -> tuple[float, float, bool, bool]:
    """The cell under a decimal point and under a decimal comma; is it missing; has it a plus."""
    if isinstance(cell, int | float):
        return cell, cell, False, False
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return math.nan, math.nan, False, False
    text = cell.lower() if cell.isascii() else _plain_characters(cell)
    if text in _MISSING:
        return math.nan, math.nan, True, False
    plus = text.endswith("+")
    if plus:
        text = text[:-1].rstrip()
    if _INFINITE.fullmatch(text):
        infinity = -math.inf if text.startswith("-") else math.inf
        return infinity, infinity, False, plus
    return _under(".", text), _under(",", text), False, plus


def _under(mark: str, text: str) -> float:
    if not _NUMBER[mark].fullmatch(text):
        return math.nan
    return float(_GROUPING[mark].sub("", text).replace(",", "."))


def _plain_characters(text: str) -> str:
    """Full-width digits, no-break spaces and the minus sign as ASCII; 10³ must not become 103."""
    return "".join(
        unicodedata.normalize("NFKC", character)
        if unicodedata.decomposition(character).startswith(("<wide>", "<noBreak>", "<compat> 0020"))
        else character
        for character in text.replace("−", "-")
    ).lower()

"""Long columns of numbers that pandas would hand back as text: with 1200+ marks, or a last "Total".

Reading a million distinct cells one by one takes seconds, so pandas is given plain numbers, and
what was taken from them is kept beside them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyrelstan.base.arrays import AnyArray, BoolArray
from pyrelstan.tables.cells import Cell, as_text, tidy
from pyrelstan.tables.column import Column
from pyrelstan.tables.numerals import MARKS, Readings

_NEWLINE, _QUOTE, _PLUS, _SPACE, _ZERO, _NINE = b'\n"+ 09'


@dataclass(frozen=True, eq=False, kw_only=True)
class Marked(Column):
    """Numbers, of which those at `plus` were written like 1200+."""

    plus: BoolArray

    def take(self, which: AnyArray) -> Column:
        return Marked(self.cells[which], plus=self.plus[which])

    def coded(self) -> Column:
        return Column.of([self.cell(position) for position in range(len(self))])

    def cell(self, position: int) -> Cell:
        number = tidy(self.cells[position])
        return f"{as_text(number)}+" if self.plus[position] else number

    @cached_property
    def readings(self) -> Readings:
        return replace(Readings.of(self.cells), plus=self.plus)


@dataclass(frozen=True, eq=False, kw_only=True)
class Ended(Column):
    """A column of numbers, and some closing rows. Without those, it is the numbers again."""

    body: Column
    ending: Column

    @classmethod
    def of_parts(cls, body: Column, ending: Column) -> "Ended":
        cells = np.concatenate([body.cells.astype(object), ending.by_row(ending.cells)])
        cells[np.flatnonzero(body.blank)] = ""
        return cls(cells, np.arange(len(cells)), body=body, ending=ending)

    def by_row(self, by_cell: AnyArray) -> AnyArray:
        return by_cell

    def take(self, which: AnyArray) -> Column:
        rows = np.arange(len(self))[which]
        if (rows < len(self.body)).all():
            return self.body.take(rows)
        if len(rows) < len(self) // 2 or (np.diff(rows) <= 0).any():
            return Column.of([self.cell(row) for row in rows.tolist()])
        inside = rows < len(self.body)
        return self.of_parts(
            self.body.take(rows[inside]), self.ending.take(rows[~inside] - len(self.body))
        )

    def cell(self, position: int) -> Cell:
        inside = position < len(self.body)
        return self.body.cell(position) if inside else self.ending.cell(position - len(self.body))

    @cached_property
    def blank(self) -> BoolArray:
        return np.concatenate([self.body.blank, self.ending.blank])

    @cached_property
    def texts(self) -> AnyArray:
        return np.array([as_text(self.cell(row)) for row in range(len(self))], dtype=object)

    @cached_property
    def lines(self) -> str:
        closing = Column(self.cells[len(self.body) :], np.arange(len(self.ending)))
        return "\n" * len(self.body) + closing.lines

    @cached_property
    def readings(self) -> Readings:
        body, ending, by_row = self.body.readings, self.ending.readings, self.ending.by_row
        return Readings(
            {mark: np.append(body.under[mark], by_row(ending.under[mark])) for mark in MARKS},
            np.append(body.missing, by_row(ending.missing)),
            np.append(body.plus, by_row(ending.plus)),
        )


def followed_by(body: Column, cells: Sequence[Cell]) -> Column:
    """A column with some more rows."""
    ending = Column.of(cells)
    if body.codes is None:
        return Ended.of_parts(body, ending)
    codes = np.append(
        body.codes % len(body.cells), ending.by_row(np.arange(len(ending.cells))) + len(body.cells)
    )
    return Column(np.append(body.cells, ending.cells), codes)


def without_pluses(
    lines: bytes, separator: str, columns: Sequence[int]
) -> tuple[bytes, dict[int, BoolArray]] | None:
    """The lines with a space for each plus that ends a number in these columns, and their rows.

    None if stray quotation marks leave the cells' edges in doubt.
    """
    text = np.frombuffer(lines, np.uint8).copy()
    edges = np.flatnonzero((text == ord(separator)) | (text == _NEWLINE))
    if _QUOTE in lines:
        quotes = np.flatnonzero(text == _QUOTE)
        # Before the first byte comes the last, which is a newline.
        if not np.isin(text[quotes[::2] - 1], [ord(separator), _NEWLINE, _QUOTE]).all():
            return None
        edges = edges[np.searchsorted(quotes, edges) % 2 == 0]
    line_ends = np.flatnonzero(text[edges] == _NEWLINE)
    line_starts = np.append(0, line_ends[:-1] + 1)
    marks = {}
    for column in columns:
        last = edges[np.minimum(line_starts + column, line_ends)] - 1
        last -= text[last] == _QUOTE
        before = text[last - 1]
        plus = (text[last] == _PLUS) & (before >= _ZERO) & (before <= _NINE)
        marks[column] = plus & (line_starts + column <= line_ends)
        text[last[marks[column]]] = _SPACE
    return text.tobytes(), {column: plus for column, plus in marks.items() if plus.any()}

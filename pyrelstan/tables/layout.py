"""Where the table lies among a sheet's rows."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Self

import numpy as np

from pyrelstan.base.arrays import IntArray
from pyrelstan.errors import DataError
from pyrelstan.tables import limits
from pyrelstan.tables.cells import Cell, as_text, match_key, tidy
from pyrelstan.tables.column import Column
from pyrelstan.tables.dates import is_date
from pyrelstan.tables.numerals import is_number

HEAD_ROWS = 1_000  # the header is looked for among this many rows
_KNOWN_ROWS = 100  # and among this many, where no column is named

Record = Sequence[Cell]
Known = Callable[[str], bool]  # whether a header is one that the caller would know


@dataclass(frozen=True, eq=False)
class Block:
    """A header and the cells beneath it, with each row's number on the sheet."""

    header: list[str]
    columns: list[Column]
    numbers: IntArray
    above: Sequence[Record]  # the rows before the header
    marks_shown: frozenset[str] = frozenset()  # decimal marks seen in cells now held as numbers
    captions: tuple[str, ...] = ()  # that span several columns, in a header of two rows
    sheets: tuple[str, ...] = ()  # the title of its own sheet, and then those of the others

    @classmethod
    def beneath(cls, header: int, records: Sequence[Record]) -> Self:
        """From a sheet's rows and the position of the header among them."""
        names, first = header_and_body(records, header)
        body = records[first:]
        width = max(map(len, records[header:]))
        limits.require_within(width * len(body), limits.MAX_CELLS, "cells")
        cells = list(zip_longest(*body, fillvalue=""))
        cells += [("",) * len(body)] * (width - len(cells))
        columns = [Column.of(column) for column in cells]
        numbers = np.arange(len(body)) + first + 1
        headers = header_names(names, width)
        captions = tuple(name for name in header_names(records[header]) if name not in headers)
        return cls(headers, columns, numbers, records[:header], captions=captions)

    def record(self, position: int) -> list[Cell]:
        return [column.cell(position) for column in self.columns]


def header_and_body(records: Sequence[Record], header: int) -> tuple[Record, int]:
    """The header's cells, and the position of the first row beneath it.

    A caption such as "Returns" may span several columns, whose own headers are in a second row.
    """
    top, below, first = (list(map(tidy, r)) for r in [*records[header : header + 3], (), ()][:3])
    under = [k for k, cell in enumerate(below) if cell != ""]
    top += [""] * (len(below) + 1 - len(top))
    captions = [k for k in under if top[k] != ""]
    second_row = (
        len(under) > len(captions)
        and all(top[k + 1] == "" and k + 1 in under and not is_value(top[k]) for k in captions)
        # The columns before the caption have their headers in the first row alone.
        and (keys := [k for k in range(under[0]) if top[k] != ""])
        and any(cell != "" for cell in first[keys[0] : keys[-1] + 1])
        and (captions or len(under) > 1)
    )
    if not second_row:
        return records[header], header + 1
    joined = [below[k] if k in under else cell for k, cell in enumerate(top)]
    return joined[: max(len(records[header]), len(below))], header + 2


def is_value(cell: Cell) -> bool:
    """A number or a date, as a row of data has and most headers have not."""
    return is_number(cell) or is_date(cell)


def header_names(record: Record, width: int = 0) -> list[str]:
    names = [" ".join(as_text(tidy(cell)).split()) for cell in record]
    if names and names[0].startswith("# "):  # as numpy.savetxt writes a header
        names[0] = names[0] if names[0].lower().startswith("# of") else names[0][2:]
    return names + [""] * (width - len(names))


def matches(record: Record, wanted: Sequence[str]) -> int:
    """How many of the wanted columns this row names."""
    keys = {match_key(name) for name in header_names(record)} | {
        match_key(cell) for cell in record[:1] if isinstance(cell, str)
    }
    return sum(match_key(name) in keys for name in wanted)


def find_header(records: Sequence[Record], wanted: Sequence[str], row: int | None) -> int:
    """The header's position: the row given, else the one that names the wanted columns."""
    if row is not None:
        if row > len(records) or not _filled(records[row - 1]):
            raise DataError(f"header_row is {row}, but that row is empty.")
        return row - 1
    head = records[:HEAD_ROWS]
    if not any(map(_filled, head)):
        raise DataError("The file holds no table: it is empty.")
    best, most = None, 0
    numbers_since = dates_since = False
    for position, record in enumerate(head):
        if most == len(wanted) and (numbers_since or not wanted):
            break
        found = matches(record, wanted)
        if best is not None and found == most:
            # A title may name a column too, but no data lie between it and the header. The same
            # header again is that of a report's next page.
            earlier, cells = _filled(head[best]), _filled(record)
            repeat = header_names(earlier) == header_names(cells)
            if numbers_since or repeat or (dates_since and len(cells) <= len(earlier)):
                continue
        if found >= max(most, 1):
            best, most, numbers_since, dates_since = position, found, False, False
        elif best is not None:
            numbers_since |= any(map(is_number, _filled(record)))
            dates_since = dates_since or any(map(is_date, _filled(record)))
    return _header_by_shape(head) if best is None else best


def known_header(records: Sequence[Record], known: Known) -> tuple[int, list[str]]:
    """The row that has most known headers: how many it has, and all its cells."""
    head = records[:_KNOWN_ROWS]
    rows = {position: cells for position, record in enumerate(head) if (cells := _filled(record))}
    if len(rows) < 2:
        return 0, []
    usual, shaped = statistics.median_low(map(len, rows.values())), _header_by_shape(head)
    scores = {}
    for position, following in pairwise(rows):
        cells = rows[position]
        if position == shaped or not any(map(is_value, cells)):
            width = len(_filled(header_and_body(head, position)[0]))
            count = sum(known(name) for name in header_names(cells))
            above_data = any(map(is_value, rows[following]))
            scores[position] = (count > 0 and 2 * width > usual, count, above_data)
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or not scores[best][0]:
        return 0, []
    return scores[best][1], header_names(rows[best])


def _header_by_shape(head: Sequence[Record]) -> int:
    """The first row that is about as wide as the data, and is not a caption above a wider one."""
    rows = {position: cells for position, record in enumerate(head) if (cells := _filled(record))}
    usual = statistics.median_low(map(len, rows.values()))
    wide = [position for position, cells in rows.items() if len(cells) >= max(usual - 1, 2)]
    if usual == 1 or not wide:
        return next(iter(rows))
    for position, following in pairwise(wide):
        if len(rows[following]) <= len(rows[position]) or any(map(is_number, rows[following])):
            return position
    return wide[-1]


def _filled(record: Record) -> list[Cell]:
    return [cell for cell in map(tidy, record) if cell != ""]

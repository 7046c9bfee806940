"""Settling a table's decimal mark and its order of day and month, or refusing to guess."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyrelstan.base.arrays import AnyArray, BoolArray, FloatArray
from pyrelstan.tables.column import Column
from pyrelstan.tables.dates import possible_orders, read_date
from pyrelstan.tables.numerals import other_mark
from pyrelstan.tables.options import DATE_ORDERS
from pyrelstan.tables.rows import Rows

_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Notation:
    """What is known of how a table writes numbers and dates."""

    decimal: str | None = None  # as the user gave it
    date_order: str | None = None
    # The decimal marks that the table as a whole shows, for a column that shows none itself.
    marks_shown: frozenset[str] = frozenset()
    # "." where 1.250 is taken as written, as in a comma-separated file. 1,250 never is.
    assumed: str | None = None


@dataclass(frozen=True)
class Located:
    """A column with what an error must say of it."""

    name: str
    column: Column
    rows: Rows

    def refuse(self, bad_cells: BoolArray, problem: str) -> None:
        """Raise for the first row that holds one of these distinct cells."""
        if bad_cells.any():
            column = self.column
            shown = column.cells if column.codes is None else column.by_row(column.texts)
            self.rows.refuse(column.by_row(bad_cells), self.name, shown, problem)

    def first(self, cells: BoolArray) -> int:
        """The position of the first row that holds one of these distinct cells."""
        return int(np.argmax(self.column.by_row(cells)))


def settle_numbers(at: Located, notation: Notation) -> FloatArray:
    """Each distinct cell under the column's one decimal mark; NaN where it is no number."""
    readings = at.column.readings
    if at.column.codes is None:
        return readings.under["."]
    if notation.decimal is not None:
        mark = notation.decimal
        at.refuse(readings.needs(other_mark(mark)), f"is not a number with decimal={mark!r}")
        return readings.under[mark]
    shown = readings.marks_shown
    if len(shown) == 2:
        rarer, usual = sorted(shown, key=lambda m: at.column.by_row(readings.needs(m)).sum())
        example = at.column.cell(at.first(readings.needs(usual)))
        at.refuse(
            readings.needs(rarer),
            f"needs a decimal {_MARK_NAMES[rarer]}, but {example!r} in the same column needs a "
            f"decimal {_MARK_NAMES[usual]}. Write them all one way.",
        )
    marks = shown or _marks_from_elsewhere(at.column, notation)
    if len(marks) == 1:
        return readings.under[marks[0]]
    if readings.ambiguous.any():
        first = at.first(readings.ambiguous)
        point, comma = (at.column.by_row(readings.under[mark])[first] for mark in ".,")
        at.refuse(
            readings.ambiguous,
            f"is ambiguous, and nothing in the table settles it. Pass decimal='.' if it means "
            f"{point:g}, or decimal=',' if it means {comma:g}.",
        )
    return readings.under["."]


def _marks_from_elsewhere(column: Column, notation: Notation) -> list[str]:
    marks = set(notation.marks_shown)
    doubtful = column.cells[column.readings.ambiguous]
    if notation.assumed and not any("," in cell for cell in doubtful):
        marks.add(notation.assumed)
    return list(marks)


def settle_dates(
    columns: Mapping[str, Located], notation: Notation, *, month_alone: bool
) -> dict[str, AnyArray]:
    """Each row's date, NaT for a blank, with one order of day and month for all the columns."""
    cells = [cell for at in columns.values() for cell in at.column.cells]
    orders = [notation.date_order] if notation.date_order else possible_orders(cells)
    # With no order that fits all, the cells that do not fit the commonest are named.
    orders = orders or [max(DATE_ORDERS, key=lambda o: sum(bool(read_date(c, o)) for c in cells))]
    order, dates = orders[0], {}
    for name, at in columns.items():
        readings = {each: _read_dates(at.column, each, month_alone) for each in orders}
        unread = np.isnat(readings[order]) & ~at.column.readings.missing
        at.refuse(
            unread & at.column.readings.number,
            "is a number, not a date. Format the column as dates, such as 2024-03-31.",
        )
        in_order = f" in the order {order}" if len(orders) < len(DATE_ORDERS) else ""
        at.refuse(unread, f"is not a date{in_order}. Write dates like 2024-03-31.")
        for other in readings.values():
            differs = (other != readings[order]) & ~np.isnat(readings[order])
            if differs.any():
                first = at.first(differs)
                meanings = {o: at.column.by_row(read)[first] for o, read in readings.items()}
                choices = " or ".join(
                    f"date_order={o!r} for {meaning.astype(datetime.datetime):%d %B %Y}"
                    for o, meaning in meanings.items()
                    if not np.isnat(meaning)
                )
                at.refuse(differs, f"is ambiguous, and no other date settles it. Pass {choices}.")
        dates[name] = at.column.by_row(readings[order])
    return dates


def _read_dates(column: Column, order: str, month_alone: bool) -> AnyArray:
    moments = [read_date(cell, order, month_alone=month_alone) for cell in column.cells]
    return np.array(moments, dtype="datetime64[us]")

"""Rows that frame a table: titles, and what a paged report prints again on each page."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyrelstan.base.arrays import BoolArray, IntArray
from pyrelstan.errors import warn
from pyrelstan.tables.cells import as_text, match_key, tidy
from pyrelstan.tables.layout import Block, Record, is_value
from pyrelstan.tables.numerals import is_number

_PAGE = re.compile(r"\b(page|seite|p[aá]gina)\W{0,2}\d+( ?(of|von|de|sur|/) ?\d+)?")
_CONTINUED = re.compile(r"\b(continued|cont'?d|cont)\b( on next page)?")
_RULE = re.compile(r"[-=_ ]{3,}")
_ROWS_COMPARED = 20
_ROWS_LISTED = 10
_ROWS_OF_A_TABLE = 3


def within_margins(
    block: Block, chosen: BoolArray, *, header_given: bool
) -> tuple[BoolArray, tuple[str, ...]]:
    """Which of the chosen rows belong to the table, and a note of each kind that does not."""
    headed = [column for name, column in zip(block.header, block.columns, strict=True) if name]
    filled = chosen & ~np.logical_and.reduce([column.blank for column in block.columns])
    keep = filled & ~np.logical_and.reduce([column.blank for column in headed])
    furniture = _page_furniture(block, filled, keep)
    beside = filled & ~keep & ~furniture
    keep &= ~furniture

    notes = []
    if furniture.any():
        notes.append(
            f"Left out {_listed(block.numbers[furniture])}, where the header or a page's title "
            "is repeated. The pages were read as one table."
        )
    if beside.any():
        notes.append(f"Left out {_listed(block.numbers[beside])}, with nothing under any header.")
        if any(not c.blank[beside].all() and not c.blank[keep].any() for c in block.columns):
            warn(f"{notes[-1]} A column with no header goes on there; if it is data, give it one.")
        elif furniture.any():
            warn(f"{notes[-1]} If a caption there sets its page apart, read each page by itself.")
    titles = {row: record for row, record in enumerate(block.above, 1) if _shape(record)}
    if titles and not header_given:
        notes.append(f"Left out {_listed(np.array(list(titles)))}, above the header.")
        _warn_of_data_above(block, keep, titles)
    return keep, tuple(notes)


def _page_furniture(block: Block, filled: BoolArray, headed: BoolArray) -> BoolArray:
    """Each repeat of the header, with the titles and page numbers that stand next to it.

    A caption that differs from page to page may name a stress or a status, so it is left in
    the table, to be refused.
    """
    found = _repeats_of_header(block, headed)
    titles = {_words(record) for record in block.above} | {_words(block.header)}

    def is_furniture(position: int) -> bool:
        cells = [cell for cell in block.record(position) if cell != ""]
        if all(_RULE.fullmatch(as_text(cell)) for cell in cells):
            return True
        page_numbered = any(_PAGE.search(as_text(cell).lower()) for cell in cells)
        if page_numbered and len(cells) == 1:
            return True
        return _words(cells) in titles - {""} and (page_numbered or not _like_data(cells))

    for page in [*np.flatnonzero(found).tolist(), len(found)]:
        for position in range(page - 1, -1, -1):
            if found[position] or (filled[position] and not is_furniture(position)):
                break
            found[position] = filled[position]
    return found


def _repeats_of_header(block: Block, among: BoolArray) -> BoolArray:
    named = [(match_key(n), c) for n, c in zip(block.header, block.columns, strict=True) if n]
    # A header such as 500 may stand for a number; any other can only be matched by text.
    if any(column.codes is None and not is_number(key) for key, column in named):
        return np.zeros(len(among), bool)
    if len(named) == 1 and not named[0][1].mostly_numbers:
        return np.zeros(len(among), bool)  # under the header "Failure", "failure" is data
    found = among.copy()
    # Columns with few distinct cells come first, since they rule out most rows at no cost.
    for key, column in sorted(named, key=lambda pair: len(pair[1].cells)):
        if column.mostly_numbers and not is_number(key):
            found &= ~column.by_row(column.readings.number)
        rows = np.flatnonzero(found)
        codes, distinct = pd.factorize(rows if column.codes is None else column.codes[rows])
        same = [match_key(as_text(tidy(cell))) == key for cell in column.cells[distinct]]
        found[rows] = np.array(same, dtype=bool)[codes]
    return found


def _warn_of_data_above(block: Block, keep: BoolArray, titles: dict[int, Record]) -> None:
    usual = {_shape(block.record(p)) for p in np.flatnonzero(keep)[:_ROWS_COMPARED].tolist()}
    shapes = Counter(map(_shape, titles.values()))
    usual |= {shape for shape, rows in shapes.items() if rows >= _ROWS_OF_A_TABLE}
    for row, record in titles.items():
        if _shape(record) in usual and _like_data(record):
            warn(
                f"Row {row} looks like data, but lies above the header and was left out. If it "
                "is data, move it beneath the header."
            )
            return


def _like_data(record: Record) -> bool:
    """A label and its value, such as "Site, 7", are an ordinary title."""
    shape = _shape(record).replace(" ", "")
    return "9" in shape and shape != "a9"


def _shape(record: Record) -> str:
    cells = map(tidy, record)
    return "".join(" " if c == "" else "9" if is_value(c) else "a" for c in cells).rstrip()


def _words(record: Record) -> str:
    """A row's text without its page number."""
    text = match_key(" ".join(as_text(tidy(cell)) for cell in record))
    return " ".join(re.findall(r"\w+", _CONTINUED.sub("", _PAGE.sub("", text))))


def _listed(numbers: Sequence[int] | IntArray) -> str:
    shown = ", ".join(map(str, numbers[:_ROWS_LISTED]))
    more = f" and {len(numbers) - _ROWS_LISTED:,} more" if len(numbers) > _ROWS_LISTED else ""
    return f"row{'s' * (len(numbers) > 1)} {shown}{more}"

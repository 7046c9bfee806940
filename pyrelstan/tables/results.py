"""Results written under a table, each as a label and a number, such as "Beta, 1.8"."""

import re
from collections.abc import Sequence

import numpy as np

from pyrelstan.base.arrays import BoolArray
from pyrelstan.tables.cells import as_text
from pyrelstan.tables.column import Column
from pyrelstan.tables.numerals import is_number

END_OF_TEST = re.compile(
    r"(end( of (the )?(test|observation))?|(test )?(end(ed)?|stop(ped)?|terminat\w+)( at| time)?"
    r"|(total )?test (time|hours|duration|length)|total (\w+ )?time)( ?\(.*\))?:?",
    re.IGNORECASE,
)
_RESULT = re.compile(
    r"((weibull )?(beta|eta|β|η|shape|scale|slope)( parameter)?|characteristic life|requirement)"
    r"( ?[(\[].*[)\]])?[ :=]*",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W\d_]{3}")
_DIGIT = re.compile(r"\d")
_ROWS = 30  # that are looked at, at each end of the table


def is_result(column: Column, cell: object) -> bool:
    """By its label alone. After Alpha, though, Beta is a name."""
    worded = isinstance(cell, str) and _RESULT.fullmatch(cell)
    return bool(worded) and as_text(column.cell(0)).lower() != "alpha"


def closing_results(
    columns: Sequence[Column], free: Sequence[Column], keep: BoolArray, labelled: BoolArray
) -> list[int]:
    """The closing rows that hold a label unlike the units' names, and one number.

    `free` are the columns that may hold the label. Rows that are `labelled` may lie among them.
    """
    start = max(len(keep) - _ROWS, 0)
    found: list[int] = []
    for position in (start + np.flatnonzero(keep[start:]))[::-1].tolist():
        filled = [column for column in columns if not column.blank[position]]
        paired = len(filled) == 2 and filled[0] in free and is_number(filled[1].cell(position))
        if paired and _is_unlike(filled[0], columns, position):
            found.insert(0, position)
        elif not labelled[position]:
            break
    return found


def _is_unlike(column: Column, columns: Sequence[Column], position: int) -> bool:
    """A word below numbers or serial numbers; or one from another column, as in a tally."""
    label = as_text(column.cell(position))
    above = range(min(position, _ROWS))
    if not _WORD.search(label) or len(above) < 2:
        return False
    if any(c.cell(k) == label for c in columns if c is not column for k in above):
        return True
    names = [as_text(column.cell(k)) for k in above]
    if label in names or label[-1].isdigit():
        return False
    if all(map(is_number, names[:2])):
        return True
    serial = _DIGIT.search(label) and " " not in label  # but not "B10 estimate"
    return (names[:2] == ["A", "B"] or all(map(_DIGIT.search, names[:2]))) and not serial

"""The arguments that settle what a file leaves open."""

import codecs
from collections.abc import Sequence
from typing import TypedDict, cast

from pyrelstan.base import arguments
from pyrelstan.errors import DataError

DATE_ORDERS = ("dmy", "mdy", "ymd")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class ReadOptions(TypedDict, total=False):
    """Keywords that every `.read` takes. Each is found from the file where the file settles it.

    Rows are numbered as a spreadsheet shows them, from 1.
    """

    sheet: str | int | None  # a sheet's name, or its position counting from 0
    header_row: int | None
    last_row: int | None
    skip_rows: Sequence[int] | None
    totals: bool | None  # True: the table ends in a row of totals; False: every row is data
    encoding: str | None
    separator: str | None
    decimal: str | None  # "." or ","; the other may then group thousands
    date_order: str | None  # "dmy", "mdy" or "ymd"


def checked(given: ReadOptions) -> ReadOptions:
    """The options that were set, each valid and in its one spelling."""
    for name in given:
        if name not in ReadOptions.__annotations__:
            raise DataError(
                f"There is no argument {name!r}. The options for reading a table are "
                f"{', '.join(ReadOptions.__annotations__)}."
            )
    options = cast(ReadOptions, {name: value for name, value in given.items() if value is not None})
    if "header_row" in options:
        options["header_row"] = arguments.whole(options["header_row"], "header_row", least=1)
    if "last_row" in options:
        options["last_row"] = arguments.whole(options["last_row"], "last_row", least=1)
    if "skip_rows" in options:
        options["skip_rows"] = _row_numbers(options["skip_rows"])
    if not isinstance(options.get("totals", False), bool):
        raise DataError(f"totals must be True or False, not {options['totals']!r}.")
    if "decimal" in options:
        options["decimal"] = arguments.choice(options["decimal"], "decimal", (".", ","))
    if "date_order" in options:
        options["date_order"] = arguments.choice(options["date_order"], "date_order", DATE_ORDERS)
    if "separator" in options:
        options["separator"] = _separator(str(options["separator"]))
    if "encoding" in options:
        options["encoding"] = _encoding(str(options["encoding"]))
    return options


def _row_numbers(rows: object) -> list[int]:
    listed = rows if isinstance(rows, list | tuple | set | range) else None
    if listed is None:
        # A bare 2 could mean row 2 or the first two rows.
        raise DataError(f"skip_rows must be a list of row numbers, such as [2], not {rows!r}.")
    return [arguments.whole(row, "Each of skip_rows", least=1) for row in listed]


def _separator(given: str) -> str:
    separator = _SEPARATOR_NAMES.get(given.lower(), given)
    if len(separator) != 1 or separator in '"\r\n' or not separator.isascii():
        raise DataError(f"separator must be one character, such as ';', or 'tab', not {given!r}.")
    return separator


def _encoding(given: str) -> str:
    try:
        "a".encode(given)  # also refuses codecs, such as base64, that are not for text
    except (LookupError, ValueError):
        raise DataError(f"encoding {given!r} is not known; try 'utf-8' or 'cp1252'.") from None
    return codecs.lookup(given).name

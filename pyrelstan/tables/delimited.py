"""CSV and its kin: finding the separator and splitting the text into cells."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np
import pandas as pd

from pyrelstan.base.arrays import BoolArray
from pyrelstan.errors import DataError, warn
from pyrelstan.tables import limits
from pyrelstan.tables.column import Column
from pyrelstan.tables.layout import (
    HEAD_ROWS,
    Block,
    Known,
    find_header,
    header_names,
    known_header,
    matches,
)
from pyrelstan.tables.long_numbers import Marked, followed_by, without_pluses
from pyrelstan.tables.numerals import is_number
from pyrelstan.tables.options import ReadOptions

_SEPARATORS = ("\t", ";", "|", ",")
_NO_SEPARATOR = "\x1f"  # for one column, where a comma can only be part of a number
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_HEAD_CHARACTERS = 1_000_000
_SEPARATOR_ROWS = 100
_LARGE_ROWS = 5_000  # from here on, pandas splits the rows
_CLOSING_LINES = 40  # where totals and footnotes are expected
_END = "\x1e"


def read_delimited(
    text: str, wanted: Sequence[str], known: Known | None, options: ReadOptions
) -> tuple[Block, str]:
    """The table in the text, and the separator of its cells."""
    separator = options.get("separator")
    if declared := _SEPARATOR_LINE.match(text):
        # A spreadsheet does not show this line, so it has no row number.
        separator, text = separator or declared[1], text[declared.end() :]
    lines = text.count("\n") + (not text.endswith("\n"))
    limits.require_within(lines, limits.MAX_ROWS, "rows")
    start = text[:_HEAD_CHARACTERS]
    header_row = options.get("header_row")
    if known and not wanted:
        tried = (
            [separator] if separator else [s for s in _SEPARATORS if s in start] + [_NO_SEPARATOR]
        )
        headers = [known_header(_head(start, s, _SEPARATOR_ROWS), known) for s in tried]
        wanted = max(headers, key=lambda header: (header[0], len(header[1])))[1]
    separator = separator or _find_separator(start, wanted, header_row)

    if lines > _LARGE_ROWS and (block := _read_large(text, lines, separator, wanted, options)):
        return block, separator
    records = _all_records(text, separator)
    header = find_header(records, wanted, header_row)
    body = _body(records, header, options)
    _refuse_overlong_rows(records[header], body, separator)
    if len(records) < lines:
        _warn_of_swallowed_rows(len(records[header]), body, separator)
    return Block.beneath(header, records), separator


def _body(records: list[list[str]], header: int, options: ReadOptions) -> dict[int, list[str]]:
    """The rows to be read, by their numbers."""
    left_out = set(options.get("skip_rows") or ())
    return {
        number: record
        for number, record in enumerate(records[: options.get("last_row")], start=1)
        if number > header + 1 and number not in left_out
    }


def _reader(stream: io.StringIO, separator: str) -> Iterator[list[str]]:
    return csv.reader(stream, delimiter=separator, skipinitialspace=True)


def _head(start: str, separator: str, rows: int) -> list[list[str]]:
    try:
        return list(islice(_reader(io.StringIO(start), separator), rows))
    except csv.Error:
        return []


def _all_records(text: str, separator: str) -> list[list[str]]:
    # An open quotation mark swallows the rest of the file, and the end marker with it.
    records: list[list[str]] = []
    try:
        for record in _reader(io.StringIO(text.removesuffix("\n") + "\n" + _END), separator):
            records.append(record)
    except csv.Error:
        records.append([])
    if records.pop() != [_END]:
        raise DataError(
            f'Row {len(records) + 1} opens a quotation mark (") that is never closed, or has a '
            "cell too long to be data."
        )
    return records


def _find_separator(start: str, wanted: Sequence[str], header_row: int | None) -> str:
    """The separator under which a row names the wanted columns, else the most regular one."""
    present = [separator for separator in _SEPARATORS if separator in start]
    for rows in (_SEPARATOR_ROWS, HEAD_ROWS):
        depth = rows + (header_row or 0)
        scores = {s: _score(_head(start, s, depth), wanted, header_row) for s in present}
        best = max(present, key=scores.__getitem__, default=_NO_SEPARATOR)
        named, several_columns, _ = scores.get(best, (0, False, 0))
        if named == len(wanted) and (wanted or several_columns):
            break
    return best if several_columns else _NO_SEPARATOR


def _score(
    head: list[list[str]], wanted: Sequence[str], header_row: int | None
) -> tuple[int, bool, int]:
    try:
        header = head[find_header(head, wanted, header_row)]
    except DataError:
        return 0, False, 0
    return matches(header, wanted), len(header) > 1, sum(len(r) == len(header) for r in head)


def _refuse_overlong_rows(header: list[str], body: dict[int, list[str]], separator: str) -> None:
    """A row with more cells than the header has had a cell split, and the rest shifted."""
    named = max((n for n, name in enumerate(header_names(header), start=1) if name), default=0)
    widths = Counter(len(record) for record in body.values() if any(record))
    for number, record in body.items():
        if len(record) <= len(header) or not any(map(is_number, record)):
            continue
        split_number = (
            separator == ","
            and len(widths) > 1
            and len(record) > min(widths)
            and any(a.isdigit() and b[:1].isdigit() for a, b in pairwise(record))
        )
        if split_number or any(cell.strip() for cell in record[named:]):
            raise DataError(
                f"Row {number} has {len(record)} cells, but the header has {len(header)}: "
                f"{separator.join(record)[:80]!r}. Put quotation marks around a cell that holds "
                f"{separator!r}, or pass separator= if the file uses another."
            )


def _warn_of_swallowed_rows(width: int, body: dict[int, list[str]], separator: str) -> None:
    """Two stray quotation marks, such as ditto marks, make one cell of the rows between them."""
    for number, record in body.items():
        for line in (line for cell in record for line in cell.split("\n")[1:]):
            parts = line.split(separator)
            if len(parts) == width and any(is_number(part.strip()) for part in parts):
                warn(
                    f"Row {number} has a quoted cell that runs over several lines, and its line "
                    f"{line[:60]!r} looks like a row of data. It was not read as one; if it is "
                    "one, remove the stray quotation marks."
                )
                return


def _read_large(
    text: str, lines: int, separator: str, wanted: Sequence[str], options: ReadOptions
) -> Block | None:
    """Let pandas split a long, regular table. None hands anything irregular to the slow path."""
    start = text[:_HEAD_CHARACTERS]
    head = _head(start, separator, HEAD_ROWS + 1)[:-1]  # the last may be cut short
    if "\0" in text or len(head) < max(2, options.get("header_row") or 0):
        return None
    header = find_header(head, wanted, options.get("header_row"))
    sample = Block.beneath(header, head)
    width, first = len(sample.columns), len(head) - len(sample.numbers)
    _refuse_overlong_rows(head[header], _body(head, header, options), separator)
    limits.require_within(width * lines, limits.MAX_CELLS, "cells")

    stream = io.StringIO(start)
    list(islice(_reader(stream, separator), first))
    offset = stream.tell()
    kinds, mark = _plan(sample.columns, separator, options.get("decimal"))
    numeric = [position for position in range(width) if position not in kinds]
    body, ending = _split_ending(text[offset:], separator, numeric, _plain_number(mark))
    content = body.encode()
    marks: dict[int, BoolArray] = {}
    if numeric and b"+" in content:
        content, marks = without_pluses(content, separator, numeric) or (content, {})
    frame = _split(content, separator, width, kinds, mark)
    if frame is not None and any(frame[position].dtype.kind not in "if" for position in marks):
        # Words lie among the numbers, which must then keep their marks.
        kinds, marks = kinds | dict.fromkeys(marks, "object"), {}
        frame = _split(body.encode(), separator, width, kinds, mark)
    if frame is None or len(frame) + len(ending) != lines - text.count("\n", 0, offset):
        return None
    if mark is None and any(frame[p].dtype.kind != "i" for p in range(width) if p not in kinds):
        return None  # further down are numbers whose decimal mark nothing has settled
    if any(map(any, (record[width:] for record in ending))):
        return None
    columns = []
    for position, seen in enumerate(sample.columns):
        names = seen.kind == "text" and len(seen.cells) == len(seen)
        column = Column.of_names(frame[position]) if names else Column.of(frame[position])
        if position in marks:
            column = Marked(column.cells, plus=marks[position])
        closing = ["".join(record[position : position + 1]) for record in ending]
        columns.append(followed_by(column, closing) if ending else column)
    if not all(column.blank.all() for column in columns[len(head[header]) :]):
        return None
    shown = frozenset(shown for column in sample.columns for shown in column.marks_shown)
    return Block(
        sample.header, columns, np.arange(len(columns[0])) + first + 1, sample.above, shown
    )


def _split(
    content: bytes, separator: str, width: int, kinds: dict[int, str], mark: str | None
) -> pd.DataFrame | None:
    try:
        with warnings.catch_warnings():
            # Numbers in one stretch of a column and text in another are both kept as they are.
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            return pd.read_csv(
                io.BytesIO(content),
                sep=separator,
                header=None,
                names=range(width),
                index_col=False,
                dtype=kinds,
                decimal=mark or ".",
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
                **_exact_floats(),
            )
    except (ValueError, OverflowError):
        return None


def _split_ending(
    body: str, separator: str, numeric: list[int], plain: re.Pattern[str]
) -> tuple[str, list[list[str]]]:
    """The lines for pandas; and the closing rows, from the first with a word among the numbers."""
    body = body if body.endswith("\n") else body + "\n"
    start = len(body) - 1
    for _ in range(_CLOSING_LINES):
        start = body.rfind("\n", 0, max(start, 0))
    lines = body[start + 1 :].split("\n")[:-1]
    records = _head(body[start + 1 :], separator, _CLOSING_LINES)
    if start < 0 or len(records) != len(lines) or any("\n" in "".join(r) for r in records):
        return body, []
    for k, record in enumerate(records):
        if not all(plain.fullmatch(record[p]) for p in numeric if p < len(record)):
            return body[: start + 1 + sum(len(line) + 1 for line in lines[:k])], records[k:]
    return body, []


def _plan(
    sample: list[Column], separator: str, decimal: str | None
) -> tuple[dict[int, str], str | None]:
    """Which columns pandas must leave as text, and the decimal mark of those that it converts."""
    shown = {mark for column in sample for mark in column.marks_shown}
    if decimal is None and separator == ",":
        shown.add(".")
    mark = decimal or (shown.pop() if len(shown) == 1 else None)
    mark = None if mark == separator else mark
    plain = _plain_number(mark)
    kinds = {}
    for position, column in enumerate(sample):
        if 2 * len(column.cells) < len(column):
            kinds[position] = "category"
        elif not all(map(plain.fullmatch, column.cells)):
            kinds[position] = "object"
    return kinds, mark


def _plain_number(mark: str | None) -> re.Pattern[str]:
    """What pandas reads as we would, once a closing plus is taken off; or a blank."""
    fraction = rf"({re.escape(mark)}\d+)?([eE][+-]?\d+)?" if mark else ""
    return re.compile(rf"(-?(0|[1-9]\d{{0,14}}){fraction}\+?)?")


def _exact_floats() -> dict[str, str]:
    """Before 3.1, pandas by default may miss a float's last bit, which would change the draws."""
    version = tuple(int(part) for part in pd.__version__.split(".")[:2])
    return {"float_precision": "round_trip"} if version < (3, 1) else {}

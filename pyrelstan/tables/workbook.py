"""Workbooks of any format: choosing the sheet, and finding the table on it."""

import io
import struct
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace

from pyrelstan.errors import DataError, warn
from pyrelstan.tables import limits
from pyrelstan.tables.cells import Cell, as_text, column_letter, match_key, tidy
from pyrelstan.tables.layout import HEAD_ROWS, Block, Known, find_header, known_header, matches
from pyrelstan.tables.options import ReadOptions
from pyrelstan.tables.sheet import Merged, Sheet

ZIP = b"PK\x03\x04"
OLD_OFFICE = b"\xd0\xcf\x11\xe0"

# What a damaged archive, or XML that is not a workbook's, makes the libraries raise.
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, SyntaxError, EOFError, OSError)
_MALFORMED = (LookupError, ValueError, TypeError, AttributeError, RuntimeError, AssertionError)


def read_workbook(
    content: bytes, wanted: Sequence[str], known: Known | None, options: ReadOptions
) -> Block:
    """The table on the sheet named, or on the one sheet that has the wanted columns."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            sheets = _sheets(content)
            sheet = _choose(sheets, wanted, known, options.get("sheet"))
            rows, merged = sheet.read()
    except DataError:
        raise
    except _DAMAGE + _MALFORMED as error:
        kind = "xlsx or ods" if content.startswith(ZIP) else "xls"
        raise DataError(
            f"The file is not a readable {kind} workbook ({error}). It may be cut short, have a "
            "password, or be of another kind, such as zip. Save it again as xlsx or CSV."
        ) from None
    records = [_without_blank_end(row) for row in rows]
    repeated = _repeat_merged_cells(records, merged)
    names = wanted or (known_header(records, known)[1] if known else [])
    header = find_header(records, names, options.get("header_row"))
    for top, bottom, column in repeated:
        names = records[header][column : column + 1]
        if top > header and (matches(names, wanted) or (known and known_header([names], known)[0])):
            letter = column_letter(column)
            warn(
                f"Merged cells, such as {letter}{top + 1}:{letter}{bottom}, were read as the same "
                "value in each row."
            )
            break
    others = [other.title for other in sheets if other is not sheet]
    return replace(Block.beneath(header, records), sheets=(sheet.title, *others))


def _sheets(content: bytes) -> Sequence[Sheet]:
    """Each library is slow to import, and is loaded only for its own format."""
    if content.startswith(OLD_OFFICE):
        from pyrelstan.tables import xls

        return xls.sheets(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile stops at a member's declared size, so a false one gains nothing.
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.require_within(unpacked, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
    if "content.xml" in archive.namelist():
        from pyrelstan.tables import ods

        return ods.sheets(archive)
    from pyrelstan.tables import xlsx

    return xlsx.sheets(content, archive)


def _without_blank_end(record: list[Cell]) -> list[Cell]:
    while record and record[-1] in (None, ""):
        record.pop()
    # True equals 1 in Python, and must not be taken for it.
    return [as_text(tidy(cell)) if isinstance(cell, bool) else cell for cell in record]


def _choose(
    sheets: Sequence[Sheet], wanted: Sequence[str], known: Known | None, choice: str | int | None
) -> Sheet:
    if choice is not None:
        for position, sheet in enumerate(sheets):
            if choice == position or (
                isinstance(choice, str) and match_key(choice) == match_key(sheet.title)
            ):
                return sheet
        raise DataError(f"The workbook has no sheet {choice!r}. Its sheets are {_titles(sheets)}.")
    if len(sheets) == 1:
        return sheets[0]
    scores = {}
    for sheet in sheets:
        head = [row for row in sheet.head(HEAD_ROWS) if any(c not in (None, "") for c in row)]
        if head and known and not wanted:
            # With no names to go by, a sheet with fewer known headers may yet be the one meant.
            scores[sheet] = (min(known_header(head, known)[0], 1), sheet.visible)
        elif head:
            scores[sheet] = (max(matches(row, wanted) for row in head), sheet.visible)
    best = [sheet for sheet in scores if scores[sheet] == max(scores.values())]
    if len(best) <= 1:
        return (best or sheets)[0]
    if scores[best[0]][0] < len(wanted):
        raise DataError(
            f"No sheet has all the columns {', '.join(map(repr, wanted))}. The sheets are "
            f"{_titles(sheets)}; pass sheet= to see the columns of one."
        )
    raise DataError(
        f"The sheets {_titles(best)} each hold such a table. If they are parts of one record, "
        "such as failures and survivors, copy them onto one sheet with a column that says which "
        "is which. If each is a whole record, say which to read with sheet=."
    )


def _titles(sheets: Sequence[Sheet]) -> str:
    return ", ".join(repr(sheet.title) for sheet in sheets)


def _repeat_merged_cells(records: list[list[Cell]], merged: list[Merged]) -> list[Merged]:
    """A value merged down several rows belongs to each. Returns the cells that were repeated."""
    repeated = []
    for top, bottom, column in merged:
        if top >= len(records) or column >= len(records[top]):
            continue
        # A row that holds nothing else is only the lower half of a tall row.
        below = list(filter(None, records[top + 1 : bottom]))
        for record in below:
            record += [None] * (column + 1 - len(record))
            record[column] = records[top][column]
        repeated += [(top, bottom, column)] * bool(below)
    return repeated

"""Old Excel workbooks. They go through xlrd, since calamine gives an error cell as a blank."""

import datetime
import io
import re
from functools import partial
from typing import Any

import xlrd
from xlrd.compdoc import CompDocError

from pyrelstan.tables import limits
from pyrelstan.tables.cells import Cell
from pyrelstan.tables.sheet import Merged, Records, Sheet

_ELAPSED = re.compile(r"\[[hms]+\]", re.IGNORECASE)  # a format such as [h]:mm


def sheets(content: bytes) -> list[Sheet]:
    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except (xlrd.XLRDError, CompDocError) as error:
        raise ValueError(error) from None
    return [
        Sheet(sheet.name, not sheet.visibility, partial(_records, sheet), partial(_read, sheet))
        for sheet in book.sheets()
    ]


def _read(sheet: Any) -> tuple[Records, list[Merged]]:
    limits.require_within(sheet.nrows, limits.MAX_ROWS, "rows")
    limits.require_within(sheet.nrows * sheet.ncols, limits.MAX_CELLS, "cells")
    merged = [(top, bottom, left) for top, bottom, left, _ in sheet.merged_cells]
    return _records(sheet, sheet.nrows), merged


def _records(sheet: Any, most: int) -> Records:
    rows = range(min(most, sheet.nrows))
    return [[_value(cell, sheet.book) for cell in sheet.row(row)] for row in rows]


def _value(cell: Any, book: Any) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype != xlrd.XL_CELL_DATE:
        return cell.value
    shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
    if cell.value < 1 or _ELAPSED.search(shown):
        return datetime.timedelta(days=cell.value)
    return xlrd.xldate_as_datetime(cell.value, book.datemode)

"""xlsx workbooks, in Excel's usual form and in Strict Open XML."""

import io
import re
import zipfile
from functools import partial
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from pyrelstan.tables import limits
from pyrelstan.tables.sheet import Merged, Records, Sheet, zipped

Worksheet = Any  # openpyxl's read-only worksheet, which has no public type

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
# Strict Open XML has the same elements as the usual form, under other namespaces.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"


def sheets(content: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    if "_rels/.rels" in archive.namelist() and _STRICT.search(archive.read("_rels/.rels")):
        content = zipped((n, _STRICT.sub(_USUAL, archive.read(n))) for n in archive.namelist())
    return [
        Sheet(s.title, s.sheet_state == "visible", partial(_records, s), partial(_read, content, s))
        for s in _worksheets(content, values=True)
    ]


def _read(content: bytes, sheet: Worksheet) -> tuple[Records, list[Merged]]:
    # A read-only sheet, which streams, tells neither of formulas nor of merged cells.
    xml = zipfile.ZipFile(io.BytesIO(content)).read(sheet._worksheet_path)
    ranges = [[int(n or 0) for n in range_boundaries(r.decode())] for r in _MERGED.findall(xml)]
    records = _records(sheet)
    if _FORMULA.search(xml):
        twin = next(s for s in _worksheets(content, values=False) if s.title == sheet.title)
        for record, formulas in zip(records, twin.iter_rows(values_only=True), strict=False):
            # A formula never calculated must not pass for a blank; as text, it is refused.
            record += [None] * (len(formulas) - len(record))
            for position, formula in enumerate(formulas):
                if record[position] is None and formula is not None:
                    record[position] = formula if isinstance(formula, str) else "=..."
    return records, [(top - 1, bottom, left - 1) for left, top, _, bottom in ranges if top > 0]


def _worksheets(content: bytes, *, values: bool) -> list[Worksheet]:
    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=values, keep_links=False
    )
    found: list[Worksheet] = list(book.worksheets)
    for sheet in found:
        sheet.reset_dimensions()  # some programs declare too small a range
    return found


def _records(sheet: Worksheet, most: int | None = None) -> Records:
    records, cells = [], 0
    for row in islice(sheet.iter_rows(), most):
        # A formula whose result is "" has no value, but has the type "str".
        records.append(["" if c.value is None and c.data_type == "str" else c.value for c in row])
        cells += len(row)
        limits.require_within(len(records), limits.MAX_ROWS, "rows")
        limits.require_within(cells, limits.MAX_CELLS, "cells")
    return records

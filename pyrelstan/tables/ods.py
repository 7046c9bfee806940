"""OpenDocument workbooks, through calamine.

calamine tells neither of errors nor of merged cells, so the XML is amended to show them as text.
"""

import io
import re
import zipfile
from functools import partial

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from pyrelstan.tables import limits
from pyrelstan.tables.sheet import Merged, Records, Sheet, zipped

_AS_TEXT = b'<table:table-cell office:value-type="string"'
_TYPE = re.compile(rb'\s(office:value(-type)?|office:string-value|calcext:value-type)="[^"]*"')
_ATTRIBUTES = rb'(?:\s+[\w:-]+="[^"]*")*'
_ERROR = re.compile(rb'<table:table-cell(%s\s+calcext:value-type="error"%s)' % (2 * (_ATTRIBUTES,)))
_NO_RESULT = re.compile(
    rb'<table:table-cell(%s\s+table:formula="[^"]*"%s)\s*/>' % (2 * (_ATTRIBUTES,))
)
_TALL = re.compile(
    rb'<table:table-cell%s\s+table:number-rows-spanned="(\d+)"%s' % (2 * (_ATTRIBUTES,))
)
_SPACES = re.compile(rb"text:c=[\"'](\d+)")
_SPAN = "\ue000"  # a private character, which marks a merged cell's height
_MOST_ROWS = 2**20  # calamine drops those past this


def sheets(archive: zipfile.ZipFile) -> list[Sheet]:
    xml = archive.read("content.xml")
    if b"table:formula" in xml or b'"error"' in xml:
        xml = _ERROR.sub(lambda cell: _AS_TEXT + _TYPE.sub(b"", cell[1]), xml)
        xml = _NO_RESULT.sub(_as_unsaved_formula, xml)
    _require_within_limits(xml)
    book = _open(archive, xml)
    return [
        Sheet(
            sheet.name,
            sheet.visible == SheetVisibleEnum.Visible,
            partial(_records, book, sheet.name),
            partial(_read, archive, xml, book, sheet.name),
        )
        for sheet in book.sheets_metadata
    ]


def _as_unsaved_formula(cell: re.Match[bytes]) -> bytes:
    if b"office:value-type" in cell[1]:
        return cell[0]
    return _AS_TEXT + b' office:string-value="=..."' + cell[1] + b"/>"


def _require_within_limits(xml: bytes) -> None:
    """A few bytes can repeat a row or a cell a million times, and calamine unpacks every sheet."""
    cells = characters = 0
    for table in re.split(rb"<table:table\s", xml)[1:]:
        height = width = last_filled = 0
        for row in re.split(rb"<table:table-row(?=[\s>/])", table)[1:]:
            times = _repeats(row, b"rows")
            height += times
            if b"office:value-type" not in row:
                continue
            last_filled, column = height, 0
            for cell in re.split(rb"<table:(?:covered-)?table-cell", row)[1:]:
                across = _repeats(cell, b"columns")
                column += across
                if b"office:value-type" in cell:
                    width = max(width, column)
                    spaces = sum(map(int, _SPACES.findall(cell)))
                    characters += (len(cell) + spaces) * times * across
        limits.require_within(last_filled, min(limits.MAX_ROWS, _MOST_ROWS), "rows")
        cells += last_filled * width
        limits.require_within(cells, limits.MAX_CELLS, "cells")
        limits.require_within(characters, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")


def _repeats(element: bytes, what: bytes) -> int:
    if b"-repeated" not in element:
        return 1
    found = re.search(rb"number-%s-repeated\s*=\s*[\"'](\d+)" % what, element)
    return int(found[1]) if found else 1


def _open(archive: zipfile.ZipFile, xml: bytes) -> CalamineWorkbook:
    members = [(name, archive.read(name)) for name in ("mimetype", "META-INF/manifest.xml")]
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(zipped([*members, ("content.xml", xml)])))
    except CalamineError as error:
        raise ValueError(error) from None


def _records(book: CalamineWorkbook, name: str, most: int | None = None) -> Records:
    return book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=most)


def _read(
    archive: zipfile.ZipFile, xml: bytes, book: CalamineWorkbook, name: str
) -> tuple[Records, list[Merged]]:
    merged = []
    if b"number-rows-spanned" in xml:
        marked = _TALL.sub(_AS_TEXT + b' office:string-value="' + _SPAN.encode() + rb'\1"', xml)
        merged = [
            (top, top + int(cell[1:]), column)
            for top, record in enumerate(_records(_open(archive, marked), name))
            for column, cell in enumerate(record)
            if isinstance(cell, str) and cell.startswith(_SPAN)
        ]
    return _records(book, name), merged

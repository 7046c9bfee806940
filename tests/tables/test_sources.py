"""Every format and kind of source gives the same table, and obeys the limits."""

import datetime
import gzip
import io
import sys
import zipfile

import pandas as pd
import polars
import pyarrow
import pytest
import xlwt

from pyrelstan.errors import DataError, DataWarning
from pyrelstan.tables import limits, read_table

DAY = datetime.datetime(2024, 3, 4)
ROWS = [["hours", "status", "on"], [100, "Łożysko", DAY], [250.5, "S", None], [7, "S", DAY]]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
CSV = FRAME.to_csv(index=False)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xls(rows, finish=None):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Notes").write(0, 0, "About")
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for down, row in enumerate(rows):
        for across, value in enumerate(row):
            shown = "yyyy-mm-dd" if value is DAY else "General"
            sheet.write(down, across, value, xlwt.easyxf(num_format_str=shown))
    if finish:
        finish(sheet)
    book.save(buffer)
    return buffer.getvalue()


def ods(rows, more=""):
    """A cell that starts with < is XML. The sheet is padded as LibreOffice pads it."""

    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if str(value).startswith("<"):
            return value
        kind = "string" if isinstance(value, str) else "date" if value is DAY else "float"
        held = {"string": "", "date": 'office:date-value="2024-03-04"'}.get(
            kind, f'office:value="{value}"'
        )
        shown = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}" {held}>{shown}</table:table-cell>'

    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    lines = "".join(
        f"<table:table-row>{''.join(map(cell, r))}{padding}</table:table-row>" for r in rows
    )
    lines += (
        f'{more}<table:table-row table:number-rows-repeated="1048000">{padding}</table:table-row>'
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{lines}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def strict():
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        writer.book.iso_dates = True
        FRAME.to_excel(writer, index=False)
    archive = zipfile.ZipFile(buffer)
    members = {name: archive.read(name).decode() for name in archive.namelist()}
    for part in ("spreadsheetml", "officeDocument", "drawingml"):
        usual = f"http://schemas.openxmlformats.org/{part}/2006/"
        members = {
            n: xml.replace(usual, f"http://purl.oclc.org/ooxml/{part}/")
            for n, xml in members.items()
        }
    return zipped(members)


FORMATS = {
    "xls": lambda: xls(ROWS),
    "ods": lambda: ods(ROWS),
    "strict": strict,
    "parquet": FRAME.to_parquet,
    "gzip": lambda: gzip.compress(CSV.encode()),
}


def assert_same(table):
    assert table.numbers("hours").tolist() == [100, 250.5, 7]
    assert table.text("status").tolist() == ["Łożysko", "S", "S"]
    assert table.dates("on")[0].tolist() == [DAY, None, DAY]


@pytest.mark.parametrize("name", FORMATS)
def test_formats_are_known_by_their_content(saved, name):
    content = FORMATS[name]()
    assert_same(read_table(saved(content), ["hours"]))
    assert_same(read_table(io.BytesIO(content), ["hours"]))


def test_open_files(saved):
    assert_same(read_table(io.StringIO("\ufeff" + CSV.replace("\n", "\r\n"))))
    with saved(CSV).open(encoding="utf-8") as file:
        assert_same(read_table(file))
    with pytest.raises(DataError, match="closed file"):
        read_table(file)
    with saved(CSV).open(encoding="ascii") as file, pytest.raises(DataError, match="'rb'"):
        read_table(file)


def test_polars_and_arrow_tables():
    columns = dict(zip(ROWS[0], zip(*ROWS[1:], strict=True), strict=True))
    nested = {"pair": [{"a": 1, "b": 2}] * 3}
    assert_same(read_table(polars.DataFrame(columns | nested, strict=False)))
    assert_same(read_table(pyarrow.table({name: list(cells) for name, cells in columns.items()})))
    with pytest.raises(DataError, match="not a LazyFrame"):
        read_table(polars.LazyFrame({"hours": [1]}))


def test_parquet_without_pyarrow_says_what_to_install(saved, monkeypatch):
    path = saved(FRAME.to_parquet())
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(DataError, match="pip install pyarrow"):
        read_table(path)


@pytest.mark.parametrize(
    "content",
    [
        xls(ROWS, lambda sheet: sheet.row(2).set_cell_error(0, "#DIV/0!")),
        *(
            ods([*ROWS[:2], [cell, "S"]])
            for cell in [
                '<table:table-cell table:formula="of:=1/0" office:value-type="string" '
                'office:string-value="" calcext:value-type="error"><text:p>#DIV/0!</text:p>'
                "</table:table-cell>",
                '<table:table-cell office:value-type="float" office:value="0" '
                'calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>',
                '<table:table-cell table:formula="of:=1+2"/>',
            ]
        ),
    ],
    ids=["xls", "ods", "ods as zero", "ods with no result"],
)
def test_an_error_is_never_a_blank(saved, content):
    with pytest.raises(DataError, match=r"row 3: '(#DIV/0!|=\.\.\.)' is"):
        read_table(saved(content), ["hours"]).numbers("hours", blank=True)


def test_merged_cells_belong_to_each_row(saved):
    tall = '<table:table-cell office:value-type="float" office:value="80" '
    tall += 'table:number-rows-spanned="2"/>'
    for content in [
        xls([["temp", "t"], [80, 1], [None, 2]], lambda sheet: sheet.write_merge(1, 2, 0, 0, 80)),
        ods([["temp", "t"], [tall, 1], ["<table:covered-table-cell/>", 2]]),
    ]:
        with pytest.warns(DataWarning, match="A2:A3"):
            assert read_table(saved(content), ["temp"]).numbers("temp").tolist() == [80, 80]


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_UNPACKED_BYTES", "MAX_ROWS", "MAX_CELLS"])
def test_limits(monkeypatch, name, limit):
    content = FORMATS[name]()
    monkeypatch.setattr(limits, limit, 2)
    if (name, limit) == ("xls", "MAX_UNPACKED_BYTES"):  # it is not packed
        content = gzip.compress(content)
    with pytest.raises(DataError, match="more than 2 "):
        read_table(io.BytesIO(content), ["hours"])


@pytest.mark.parametrize(("down", "across", "what"), [(10**9, 1, "rows"), (10**6, 1000, "cells")])
def test_repeats_in_a_small_ods_file_count(saved, down, across, what):
    more = (
        f'<table:table-row table:number-rows-repeated="{down}"><table:table-cell office:value="1" '
        f'office:value-type="float" table:number-columns-repeated="{across}"/></table:table-row>'
    )
    with pytest.raises(DataError, match=f"{what}, which is the limit"):
        read_table(saved(ods(ROWS, more)))


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_cut_short_is_refused(saved, name):
    content = FORMATS[name]()
    with pytest.raises(DataError, match=r"not (a )?readable|Cannot read"):
        read_table(saved(content[: len(content) // 3]), ["hours"])


def test_a_web_page_named_xls_is_refused(saved):
    with pytest.raises(DataError, match="web page"):
        read_table(saved("<html><table><tr><td>hours</td></tr></table></html>"))

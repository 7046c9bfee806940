import datetime
import zipfile

import pytest

from pyrelstan.errors import DataError, DataWarning
from pyrelstan.tables import limits, read_table

ROWS = [["Hours", "Status"], [100, "F"], [250.5, "S"]]


def rewrite_sheet(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = members[sheet].replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
    assert old in members[sheet]
    members[sheet] = members[sheet].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def test_the_table_is_found_on_any_sheet_and_anywhere(workbook):
    path = workbook(Notes=[["About"]], Empty=[], Data=[["Pump trial"], [], *ROWS], at=(5, 3))
    table = read_table(path, ["hours"])
    assert table.columns == ("Hours", "Status")
    assert table.numbers("hours").tolist() == [100, 250.5]
    assert table.rows.labels.tolist() == [8, 9]


def test_two_sheets_that_fit_need_a_choice(workbook):
    path = workbook(Old=ROWS, New=[*ROWS, [7, "F"]])
    with pytest.raises(DataError, match=r"'Old', 'New'.*sheet="):
        read_table(path, ["hours"])
    assert len(read_table(path, ["hours"], sheet="new")) == len(read_table(path, sheet=1)) == 3
    with pytest.raises(DataError, match="no sheet 'Newer'"):
        read_table(path, sheet="Newer")


def test_a_formula_gives_its_saved_result_and_is_never_a_blank(workbook):
    path = workbook(Data=[*ROWS, ["=A2*3", "F"]])
    with pytest.raises(DataError, match=r"row 4: '=A2\*3' is a formula with no saved result"):
        read_table(path).numbers("hours", blank=True)
    rewrite_sheet(path, b"<v/>", b"<v>300</v>")
    assert read_table(path).numbers("hours")[2] == 300


def test_a_formula_whose_result_is_empty_is_a_blank(workbook):
    path = workbook(Data=[*ROWS, ['=""']])
    rewrite_sheet(path, b'<c r="A4">', b'<c r="A4" t="str">')
    assert len(read_table(path)) == 2


def test_a_wrongly_declared_range_loses_no_row(workbook):
    path = workbook(Data=ROWS)
    rewrite_sheet(path, b'ref="A1:B3"', b'ref="A1:A2"')
    assert read_table(path).text("status").tolist() == ["F", "S"]


def test_a_cell_merged_down_belongs_to_each_row(workbook):
    rows = [["temp", "hours"], [80, 1], [None, 2], [120, 4]]
    path = workbook(Data=rows, finish=lambda sheet: sheet.merge_cells("A2:A3"))
    assert read_table(path, ["hours"]).others(["hours"])["temp"].tolist() == [80, 80, 120]
    with pytest.warns(DataWarning, match="A2:A3"):
        read_table(path, ["temp"])


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (datetime.datetime(2024, 1, 5), "is a date"),
        (datetime.timedelta(hours=30), "is a duration"),
        (True, "is not a number"),
        ("#N/A", "is not a number"),
        ("1,250", "is ambiguous"),
    ],
)
def test_cells_that_are_not_plain_numbers(workbook, cell, message):
    with pytest.raises(DataError, match=f"row 5: .* {message}"):
        read_table(workbook(Data=[*ROWS, [1, "F"], [cell, "F"]])).numbers("hours", blank=True)


def test_the_unpacked_size_is_limited(workbook, monkeypatch):
    path = workbook(Data=ROWS)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", path.stat().st_size)
    with pytest.raises(DataError, match="when unpacked"):
        read_table(path)


def test_a_truncated_workbook_is_refused(workbook):
    path = workbook(Data=ROWS)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(DataError, match="not a readable xlsx"):
        read_table(path)

import openpyxl
import pytest


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def save(content, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    """Write sheets (title=rows) to a workbook; `finish` may change the last sheet."""

    def save(*, at=(1, 1), finish=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for down, row in enumerate(rows):
                for across, value in enumerate(row):
                    sheet.cell(at[0] + down, at[1] + across, value)
        if finish:
            finish(sheet)
        book.save(tmp_path / "table.xlsx")
        return tmp_path / "table.xlsx"

    return save

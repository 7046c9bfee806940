import tomllib
from pathlib import Path

import openpyxl
import pytest
from openpyxl.worksheet.filters import CustomFilter, CustomFilters, FilterColumn
from packaging.requirements import Requirement

from pyrelstan import LifeData
from pyrelstan.engine import embedded

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
STANLI = next(Requirement(line) for line in PROJECT["project"]["dependencies"] if "stanli" in line)


@pytest.mark.parametrize(
    ("system", "with_wheel", "without"),
    [
        ("linux", ["x86_64", "aarch64"], ["ppc64le", "s390x", "armv7l"]),
        ("darwin", ["x86_64", "arm64"], []),
        ("win32", ["AMD64"], ["ARM64"]),
        ("freebsd14", [], ["amd64"]),
    ],
)
def test_stanli_is_required_only_where_it_has_a_wheel(system, with_wheel, without):
    def required(machine):
        return STANLI.marker.evaluate({"sys_platform": system, "platform_machine": machine})

    assert list(filter(required, with_wheel + without)) == with_wheel


def test_the_advice_to_install_stanli_names_the_releases_that_work():
    assert Requirement(embedded._REQUIREMENT).specifier == STANLI.specifier


def test_a_workbook_with_a_filter_is_read(tmp_path):
    """openpyxl before 3.1.3 refuses a filter on text."""
    book = openpyxl.Workbook()
    for row in [("hours", "status"), (100, "F"), (250, "S")]:
        book.active.append(row)
    rule = CustomFilters(customFilter=[CustomFilter(operator="notEqual", val="unknown")])
    book.active.auto_filter.ref = "A1:B3"
    book.active.auto_filter.filterColumn.append(FilterColumn(colId=1, customFilters=rule))
    book.save(tmp_path / "filtered.xlsx")
    life = LifeData.read(tmp_path / "filtered.xlsx", time="hours", status="status")
    assert life.describe() == LifeData.from_times([100], [250], time_unit="hours").describe()

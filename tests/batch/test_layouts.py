"""Batches of Nevada charts and wide tables, and of tables whose columns are not named."""

import io

import pytest

import pyrelstan as prs
from pyrelstan.errors import collected_warnings

CHART = """Product,Month,Shipped,Jan 2024,Feb 2024,Mar 2024
A,Jan 2024,500,2,4,6
A,Feb 2024,620,,2,5
B,Jan 2024,300,,7,
B,Feb 2024,200,,,
"""


def batch(text, **arguments):
    return prs.fit_many(io.StringIO(text), workers=1, **arguments)


@pytest.mark.parametrize("columns", [{"shipped": "Shipped"}, {}])
def test_a_charts_parts_are_read_as_the_whole_is(columns):
    """By itself, B's part would show neither the cut-off nor when its units enter service."""
    table, header, *rows = batch(CHART, by="product", **columns), *CHART.splitlines()
    shown = {"shipped": "Shipped", "period": "Month", "cutoff": "Mar 2024", "shipped_at": "spread"}
    for row in table.to_dict("records"):
        own = "\n".join([header, *(line for line in rows if line.startswith(row["Product"]))])
        part = prs.LifeData.read_nevada(io.StringIO(own), **shown)
        assert row["data"] == part.describe()
        with collected_warnings():  # of the prior, with so few returns
            assert row["beta"] == prs.fit_weibull(part, seed=row["seed"])["beta"].median
    assert table["Product"].tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (
            "lot 1,h,A,B,C\n"
            + "".join(
                f"{lot},{t},{t * 1.1},{t * t / 9 + t},{t * 0.7 + t % 2 / 5}\n"
                for lot in (7, 8)
                for t in range(4)
            ),
            {"time": "h", "layout": "wide"},
        ),
        (
            "lot 1,pad,0,1,2,3\n"
            + "".join(
                f"{lot},P{k},0,{k + 0.1},{2 * k},{3.2 * k}\n" for lot in (7, 8) for k in (1, 2, 3)
            ),
            {},
        ),
    ],
    ids=["a column per unit", "a column per time"],
)
@pytest.mark.filterwarnings("ignore::pyrelstan.errors.ConvergenceWarning")
def test_a_wide_tables_key_is_neither_a_unit_nor_a_time(text, columns):
    table = batch(text, by="lot 1", model="repeated_degradation", draws=200, **columns)
    assert table["data"].str.startswith("12 readings of response on 3 units").tolist() == [True] * 2

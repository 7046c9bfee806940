import numpy as np
import pandas as pd
import pytest

from pyrelstan import DataError, DataWarning, LifeData, classical

INF = np.inf
CHART = """Month,Shipped,Jul 2010,Aug 2010,Sep 2010
Jun 2010,100,3,3,5
Jul 2010,140,,2,4
Aug 2010,150,,,4
"""
LIVES = [
    *[(0, 1, 3), (1, 2, 3), (2, 3, 5), (3, INF, 89)],
    *[(0, 1, 2), (1, 2, 4), (2, INF, 134)],
    *[(0, 1, 4), (1, INF, 146)],
]


@pytest.fixture
def lives(tmp_path):
    def read(text, **arguments):
        (tmp_path / "chart.csv").write_text(text)
        data = LifeData.read_nevada(tmp_path / "chart.csv", shipped="shipped", **arguments)
        return list(zip(data.lower, data.upper, data.count, strict=True))

    return read


def chart(rows, columns, cells=("3,3,5", ",2,4", ",,4")):
    body = zip(rows, (100, 140, 150), cells, strict=True)
    return "\n".join([f",Shipped,{columns}", *(f"{a},{b},{c}" for a, b, c in body)])


BY_AGE = ("3,3,5", "2,4,", "4,,")


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        (CHART, {}),
        (CHART.replace(",,", ",0,").replace(",,", ",-,"), {}),
        (CHART.replace("Sep 2010", "Sep 2010,Oct 2010"), {"cutoff": "2010-09"}),
        (chart(["Nov", "Dec", "Jan"], "Dec,Jan,Feb"), {}),
        (chart(["2023-11", "2023-12", "2024-01"], "Dec-23,Jan-24,Feb-24"), {}),
        (
            chart(["2024-01", "2024-02", "2024-03"], "2024-01,2024-02,2024-03"),
            {"shipped_at": "start"},
        ),
        (chart(["2024-01-01", "2024-01-08", "2024-01-15"], "2024-01-08,2024-01-15,2024-01-22"), {}),
        (chart([1, 2, 3], "2,3,4"), {"returns_by": "period"}),
        (chart([1, 2, 3], "1,2,3", BY_AGE), {"returns_by": "age"}),
        (chart(["2024-01", "2024-02", "2024-03"], "Month 1,Month 2,Month 3", BY_AGE), {}),
    ],
)
def test_layouts(lives, text, arguments):
    assert lives(text, **arguments) == LIVES


def test_totals_in_both_directions_are_no_returns(lives):
    rows = zip(CHART.splitlines(), ["Total", 11, 6, 4], strict=True)
    text = "".join(f"{row},{total}\n" for row, total in rows) + "Total,390,3,5,13,21\n"
    with pytest.warns(DataWarning, match="row 5"):
        assert lives(text) == LIVES


def test_quarters_are_three_months_wide(lives):
    found = lives(chart(["2023 Q3", "2023 Q4", "2024 Q1"], "Q4 2023,Q1 2024,Q2 2024"))
    assert found == [(3 * lower, 3 * upper, count) for lower, upper, count in LIVES]


def test_survivors_are_watched_only_while_under_warranty(lives):
    assert lives(CHART.replace("3,3,5", "3,3,"), warranty=2)[2] == (2, INF, 94)


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (CHART.replace(",100,", ",10,"), {}, "row 2: 10 is fewer than the returns"),
        (CHART.replace("150,,", "150,1,"), {}, "'Jul 2010', row 4: 1 came back before"),
        (CHART.replace("Sep", "Oct"), {}, "'Oct 2010' does not follow"),
        (CHART.replace("Jun", "Apr"), {}, "row 2: 'Apr 2010' is too early"),
        (CHART.replace("Sep 2010", "Sep 2010,Oct 2010"), {}, "Pass cutoff="),
        ("Shipped,Jul 2010\n100,3\n", {}, "needs a column of shipment periods"),
        (CHART, {"warranty": 2}, "5 came back after"),
        (CHART, {"time_unit": "days"}, "ages in months"),
        (chart([1, 2, 3], "1,2,3"), {}, "returns_by="),
        (chart([1, 2, 3], "1,2,3", ("3,3,5", "2,4,0", "4,0,0")), {"returns_by": "age"}, "blank"),
        (chart([1, 2, 3], "1,2,3", ("3,3,5", "2,,", "4,,")), {"returns_by": "age"}, "Write 0"),
        (
            chart(["Jan", "Feb", "Mar"], "Jan,Feb,Mar", ("0,1,1", "0,0,1", "0,0,0")),
            {},
            "shipped_at=",
        ),
    ],
)
def test_refusals(lives, text, arguments, message):
    with pytest.raises(DataError, match=message):
        lives(text, **arguments)


def test_a_mistyped_month_is_not_dropped_in_silence(lives):
    with pytest.warns(DataWarning, match="'Spe 2010'"):
        lives(CHART.replace("Sep", "Spe"))


@pytest.mark.parametrize(("shipped_at", "delay"), [("start", 0), ("middle", 0.5), ("end", 1)])
def test_a_chart_of_expected_returns_gives_back_the_weibull(shipped_at, delay):
    months = pd.period_range("2023-01", periods=12, freq="M").astype(str)
    calendar = np.arange(13)
    age = np.maximum(calendar - (np.arange(12)[:, None] + delay), 0)
    returns = np.round(1e9 * np.diff(-np.expm1(-((age / 30) ** 1.7))))
    frame = pd.DataFrame(returns, columns=months).assign(month=months, shipped=10**9)
    data = LifeData.read_nevada(frame, shipped="shipped", period="month", shipped_at=shipped_at)
    quantiles = classical.fit_life(data, dist="weibull").life_quantile([0.1, 0.5]).value
    assert quantiles == pytest.approx(30 * (-np.log([0.9, 0.5])) ** (1 / 1.7), rel=1e-5)

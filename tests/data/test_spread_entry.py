from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from pyrelstan import LifeData, classical

MONTHS = list(pd.period_range("2023-01", periods=6, freq="M").astype(str))
UNITS = 10**9
EARLY = stats.weibull_min(0.5, scale=500)


def expected_chart(life, warranty=np.inf):
    """The mean returns of shipments that enter service evenly through each month."""
    failed = [integrate.quad(lambda t: life.cdf(min(t, warranty)), k, k + 1)[0] for k in range(6)]
    returns = np.round(UNITS * np.diff(failed, prepend=0))
    rows = [np.r_[np.full(k, np.nan), returns[: 6 - k]] for k in range(6)]
    return pd.DataFrame(rows, columns=MONTHS).assign(month=MONTHS, shipped=UNITS)


def read(frame, **options):
    return LifeData.read_nevada(frame, shipped="shipped", period="month", **options)


def assert_recovers(life, data, dist="weibull"):
    quantiles = classical.fit_life(data, dist=dist).life_quantile([0.01, 0.5]).value
    assert quantiles == pytest.approx(life.ppf([0.01, 0.5]), rel=1e-4)


@pytest.mark.parametrize("warranty", [None, 3, 3.5])
@pytest.mark.parametrize(
    ("dist", "life"),
    [
        ("weibull", EARLY),
        ("weibull", stats.weibull_min(3, scale=15)),
        ("lognormal", stats.lognorm(1, scale=20)),
    ],
)
def test_the_default_gives_back_the_life(dist, life, warranty):
    assert_recovers(life, read(expected_chart(life, warranty or np.inf), warranty=warranty), dist)


@pytest.mark.parametrize("filler", [np.nan, 0])
def test_a_warranty_counted_in_calendar_months_leaves_no_empty_month(filler):
    frame = expected_chart(EARLY)
    for k in range(3):
        frame.iloc[k, k + 3 : 6] = filler
    assert_recovers(EARLY, read(frame, warranty=3))


def test_a_shipment_whose_own_month_is_missing_enters_late():
    frame = expected_chart(EARLY)
    frame.loc[0, "shipped"] -= frame.iloc[0, 0]
    assert_recovers(EARLY, read(frame.drop(columns=MONTHS[0])))


def test_returns_may_first_be_counted_in_the_next_month():
    frame = expected_chart(EARLY).iloc[:-1]
    for k in range(5):
        frame.iloc[k, k : k + 2] = np.nan, frame.iloc[k, k : k + 2].sum()
    assert_recovers(EARLY, read(frame, shipped_at="spread"))


def test_columns_may_number_the_calendar_months_since_shipment():
    frame = expected_chart(EARLY)
    shifted = [np.roll(row, -k) for k, row in enumerate(frame[MONTHS].to_numpy())]
    by_age = pd.DataFrame(shifted, columns=list("012345")).assign(month=MONTHS, shipped=UNITS)
    assert_recovers(EARLY, read(by_age, shipped_at="spread"))


def test_a_few_returns_take_midpoints():
    data = read(pd.DataFrame({"month": MONTHS[:1], "shipped": 50, MONTHS[0]: 1, MONTHS[1]: 2}))
    assert list(data.lower) == pytest.approx([0, 0.5, 1.5])
    assert "ends at the middle" in data.notes[-1]


def test_sales_through_the_month_do_not_look_like_wear():
    path = Path(__file__).parents[1] / "faults" / "nevada_same_month.csv"
    lower, upper = classical.fit_life(LifeData.read_nevada(path, shipped="Shipped"))[
        "beta"
    ].interval()
    assert lower < 1 < upper

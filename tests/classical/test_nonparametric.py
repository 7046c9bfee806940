import numpy as np
import pytest
from scipy import stats

import pyrelstan as prs
from pyrelstan.classical import kaplan_meier, turnbull
from pyrelstan.classical.nonparametric import plotting_positions

MACHINE = prs.LifeData.from_times([385, 475, 500, 575, 750, 750, 875], [450, 600, 900])
# Meeker & Escobar (1998): cracks in 300 heat-exchanger tubes, inspected yearly.
TUBES = prs.LifeData.from_intervals(
    [0, 1, 2, 1, 2, 3], [1, 2, 3, None, None, None], count=[4, 5, 2, 99, 95, 95]
)


def mixed(seed, n=60, late=False):
    rng = np.random.default_rng(seed)
    entry = rng.uniform(0, 1, n) * (rng.random(n) < 0.5) * late
    life = np.sqrt(entry**2 + rng.exponential(size=n))
    kind = rng.integers(4, size=n)
    before, after = rng.uniform(entry, life), life + rng.uniform(0, 1, n)
    lower = np.choose(kind, [life, before, before, np.zeros(n)])
    upper = np.choose(kind, [life, after, np.inf, after])
    return prs.LifeData.from_intervals(lower, upper, entry=entry, count=rng.integers(1, 4, n))


def test_textbook_table():
    table = kaplan_meier(MACHINE).summary(method="log")
    assert list(table.index) == [385, 475, 500, 575, 750, 875]
    assert list(table.at_risk) == [10, 8, 7, 6, 4, 2]
    assert list(table.reliability) == pytest.approx([0.9, 0.7875, 0.675, 0.5625, 0.28125, 0.140625])
    printed = {
        "std_error": [0.0949, 0.1340, 0.1551, 0.1651, 0.1631, 0.1286],
        "lower": [0.7320, 0.5641, 0.4303, 0.3165, 0.0903, 0.0234],
    }
    for column, values in printed.items():
        assert list(table[column]) == pytest.approx(values, abs=5e-5)
    assert list(table.upper) == pytest.approx([1, 1, 1, 1, 0.876, 0.844], abs=5e-4)


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
@pytest.mark.parametrize(("ours", "theirs"), [("plain", "linear"), ("log-log", "log-log")])
def test_ties_and_counts_agree_with_scipy(ours, theirs):
    failures, suspensions = [3, 5, 5, 8, 11], [5, 9, 11, 14]
    data = prs.LifeData.from_times(failures, suspensions, failure_counts=2, suspension_counts=3)
    expected = stats.ecdf(stats.CensoredData(failures * 2, right=suspensions * 3)).sf
    t = [3, 5, 6, 11, 14]
    estimate = kaplan_meier(data).reliability(t)
    assert estimate.value == pytest.approx(expected.evaluate(t))
    ends = [end.evaluate(t) for end in expected.confidence_interval(0.9, method=theirs)]
    np.testing.assert_allclose(estimate.interval(0.9, method=ours), ends)


def test_late_entry_changes_who_is_at_risk():
    data = prs.LifeData.from_intervals(
        [2, 4, 5, 6, 7], [2, 4, None, 6, None], entry=[0, 0, 0, 2, 4]
    )
    table = kaplan_meier(data).summary()
    assert list(table.at_risk) == [3, 3, 2]
    assert list(table.reliability) == pytest.approx([2 / 3, 4 / 9, 2 / 9])


@pytest.mark.parametrize(
    ("lower", "upper", "entry", "message"),
    [
        ([3, 5], [3, None], [1, 2], "conditional on surviving"),
        ([1, 5], [1, None], [0, 2], "ignores the units that entered later"),
        ([1, 5], [None, 5], [0, 2], "No unit was watched from 1 to 2"),
    ],
)
def test_unwatched_ages_are_pointed_out(lower, upper, entry, message):
    with pytest.warns(prs.DataWarning, match=message):
        kaplan_meier(prs.LifeData.from_intervals(lower, upper, entry=entry))


def test_no_certainty_is_claimed_at_either_end():
    clean = kaplan_meier(prs.LifeData.from_times([], [100], suspension_counts=22))
    assert clean.reliability(100).lower_bound(0.9) == pytest.approx(0.1 ** (1 / 22))
    assert clean.summary().empty
    spent = kaplan_meier(prs.LifeData.from_times([1, 2, 3, 4]))
    last_upper = spent.reliability(3).interval(method="log")[1]
    assert spent.reliability(9).interval(method="log") == (0, last_upper)
    assert spent.reliability(9).interval() == pytest.approx((0, 1 - 0.025 ** (1 / 4)))
    assert spent.reliability(0).interval() == (1, 1)


@pytest.mark.parametrize("estimator", [kaplan_meier, turnbull])
@pytest.mark.parametrize("each", [1, 7, 5000, 10**9])
def test_with_no_censoring_the_bounds_are_clopper_and_pearsons(estimator, each):
    data = prs.LifeData.from_times([2, 3, 3, 5], [9], failure_counts=each, suspension_counts=each)
    fit = estimator(data)
    for t, failed in {1: 0, 2: 1, 2.5: 1, 3: 3, 5: 4, 9: 4}.items():
        r, n = failed * each, 5 * each
        exact = stats.beta.ppf(0.05, r, n - r + 1) if r else 0, stats.beta.ppf(0.95, r + 1, n - r)
        assert fit.cdf(t).interval(0.9) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("estimator", [kaplan_meier, turnbull])
def test_one_failure_in_twenty_lowers_the_bound(estimator):
    data = prs.LifeData.from_times([500], [1000], suspension_counts=19)
    bounds = estimator(data).reliability([499, 1000]).lower_bound()
    assert bounds == pytest.approx([0.861, 0.784], abs=5e-4)


@pytest.mark.parametrize(
    ("data", "t", "at_risk", "next_at_risk"),
    [
        (MACHINE, 600, [10, 8, 7, 6], 5),
        (MACHINE, 601, [10, 8, 7, 6], 4),
        (MACHINE, 900, [10, 8, 7, 6, 4, 3, 2], 1),
        (prs.LifeData.from_times(np.arange(50), [60] * 48 + [80, 80]), 70, range(51, 101), 2),
    ],
)
def test_censored_bounds_are_quantiles_of_the_beta_product(data, t, at_risk, next_at_risk):
    rng, draws = np.random.default_rng(1), 40_000
    product = np.prod([rng.beta(n, 1, draws) for n in at_risk], axis=0)
    lower, upper = kaplan_meier(data).reliability(t).interval(0.9)
    tails = np.mean(product * rng.beta(next_at_risk, 1, draws) < lower), np.mean(product > upper)
    assert tails == pytest.approx((0.05, 0.05), abs=4 * np.sqrt(0.05 * 0.95 / draws))


def test_units_that_enter_late_do_not_vouch_for_the_ages_before():
    data = prs.LifeData.from_intervals(
        [10, 50, 60], [10, None, None], entry=[0, 0, 50], count=[1, 4, 1000]
    )
    exact = stats.binomtest(4, 5).proportion_ci()
    assert kaplan_meier(data).reliability(60).interval() == pytest.approx(exact)


@pytest.mark.parametrize(("data", "t"), [(MACHINE, 901), (TUBES, 1.5)])
def test_what_the_data_do_not_fix_is_not_guessed(data, t):
    with pytest.warns(prs.DataWarning, match="do not fix"):
        assert np.isnan(turnbull(data).cdf(t).to_frame()).all(axis=None)


def test_grouped_data_give_the_life_table():
    table = turnbull(TUBES).summary(method="logit")
    failed, at_risk = np.array([4, 5, 2]), np.array([300, 197, 97])
    reliability = np.cumprod(1 - failed / at_risk)
    error = reliability * np.sqrt(np.cumsum(failed / at_risk / (at_risk - failed)))
    assert list(table.reliability) == pytest.approx(reliability)
    assert list(table.std_error) == pytest.approx(error)
    w = np.exp(stats.norm.ppf(0.975) * error / reliability / (1 - reliability))
    assert list(table.lower) == pytest.approx(reliability / (reliability + (1 - reliability) * w))


def test_one_look_at_each_unit_gives_pooled_binomials():
    # 2/10 failed at age 1; 6/10 at 2 and 4/10 at 3 are out of order, so they pool.
    data = prs.LifeData.from_intervals(
        [0, 0, 0, 1, 2, 3], [1, 2, 3, None, None, None], count=[2, 6, 4, 8, 4, 6]
    )
    table = turnbull(data).summary()
    assert list(table.reliability) == pytest.approx([0.8, 0.5])
    assert list(table.std_error) == pytest.approx([(0.16 / 10) ** 0.5, (0.25 / 20) ** 0.5])
    for row, (survived, n) in zip(table.itertuples(), [(8, 10), (10, 20)], strict=True):
        assert (row.lower, row.upper) == pytest.approx(stats.binomtest(survived, n).proportion_ci())


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_no_mass_placed_anywhere_raises_the_likelihood(seed, late):
    data = mixed(seed, late=late)
    table = turnbull(data).summary()
    points = np.append(table.index, 99)
    mass = np.append(table.probability, table.reliability.iloc[-1])

    def inside(t):
        t = t[:, None]
        return ((t > np.maximum(data.lower, data.entry)) & (t <= data.upper)) | (
            data.is_exact & (t == data.upper)
        )

    ends = np.unique(np.r_[data.lower, data.last_seen, data.entry])
    trial = np.r_[ends[1:], ends + 1e-9]
    seen, alive = mass @ inside(points), mass @ (points[:, None] > data.entry)
    slope = (inside(trial) / seen - (trial[:, None] > data.entry) / alive) @ data.count
    assert slope.max() == pytest.approx(0, abs=1e-4)


def test_plotting_positions():
    times, fraction = plotting_positions(prs.LifeData.from_times([1, 2, 2, 5]))
    assert (list(times), list(fraction)) == ([1, 2, 5], pytest.approx([1 / 8, 1 / 2, 7 / 8]))
    times, fraction = plotting_positions(TUBES)
    assert fraction == pytest.approx(turnbull(TUBES).cdf([1, 2, 3]).value)
    times, fraction = plotting_positions(prs.LifeData.from_intervals([0, 1], [1, 2]))
    assert (list(times), list(fraction)) == ([1], [0.5])
    assert plotting_positions(prs.LifeData.from_times([], [5]))[0].size == 0


def test_bad_input_is_named():
    with pytest.raises(prs.DataError, match=r"row 0.*use classical\.turnbull"):
        kaplan_meier(TUBES)
    with pytest.raises(prs.DataError, match="takes LifeData, not list"):
        turnbull([1, 2])

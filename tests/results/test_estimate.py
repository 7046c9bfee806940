import numpy as np
import pytest
from scipy import signal, stats

import pyrelstan as prs
from pyrelstan import Estimate
from pyrelstan.base.formatting import percent, show

DRAWS = np.random.default_rng(1).lognormal(size=(4000, 3))


def test_a_scalar_gives_numbers():
    x, estimate = DRAWS[:, 0], Estimate(DRAWS[:, 0], chains=4)
    assert isinstance(estimate.median, float)
    assert (estimate.median, estimate.mean) == pytest.approx((np.median(x), x.mean()))
    assert estimate.sd == pytest.approx(x.std(ddof=1))
    assert estimate.interval(0.9) == pytest.approx(np.quantile(x, [0.05, 0.95]))
    assert estimate.lower_bound(0.9) == pytest.approx(np.quantile(x, 0.1))
    assert estimate.upper_bound(0.9) == pytest.approx(np.quantile(x, 0.9))
    assert estimate.prob_above(2) == (x > 2).mean() == pytest.approx(1 - estimate.prob_below(2))


def test_a_curve_gives_arrays():
    curve = Estimate(DRAWS, index=np.array([10, 20, 30]), index_name="hours")
    np.testing.assert_allclose(curve.quantile([0.1, 0.7]), np.quantile(DRAWS, [0.1, 0.7], axis=0))
    assert curve.to_frame(0.9).loc[20, "upper"] == pytest.approx(np.quantile(DRAWS[:, 1], 0.95))
    assert curve[2].median == curve.median[2]
    assert "hours" in repr(curve)


def test_infinite_draws_give_infinite_answers_and_never_nan():
    estimate = Estimate(np.array([1.0, 2, 3, np.inf, np.inf] * 20))
    assert estimate.median == 3
    assert estimate.interval() == (1, np.inf)
    assert estimate.quantile(0.6) == np.inf
    assert (estimate.mean, estimate.sd) == (np.inf, np.inf)
    assert not estimate.to_frame().isna().any(axis=None)
    assert "1 to infinite" in repr(estimate)


def test_a_count_has_whole_quantiles():
    count = Estimate(np.arange(10))
    assert (count.median, count.upper_bound(0.9), count.upper_bound(0.91)) == (4, 8, 9)
    assert isinstance(count.median, int)


@pytest.mark.parametrize("q", [0.05, 0.5])
def test_the_monte_carlo_error_is_the_spread_between_seeds(q):
    runs = signal.lfilter([1], [1, -0.6], np.random.default_rng(2).normal(size=(300, 4000)))
    estimates = [Estimate(run, chains=4) for run in runs]
    spread = np.std([estimate.quantile(q) for estimate in estimates], ddof=1)
    stated = np.mean([estimate.mc_error(q) for estimate in estimates])
    assert stats.chi2(299).ppf(1e-5) < 299 * (spread / stated) ** 2 < stats.chi2(299).isf(1e-5)


def test_bad_input_is_named():
    with pytest.raises(prs.DataError, match=r"write 0\.95"):
        Estimate(DRAWS).interval(95)
    with pytest.raises(prs.DataError, match="NaN"):
        Estimate(np.array([1, np.nan]))
    with pytest.raises(prs.DataError, match="NaN"):
        Estimate(DRAWS).prob_above(np.nan)
    with pytest.raises(ValueError, match="read-only"):
        Estimate(DRAWS).draws[0] = 0


def test_a_risk_given_as_a_level_is_flagged():
    with pytest.warns(prs.DataWarning, match=r"did you mean 0\.95"):
        Estimate(DRAWS).lower_bound(0.05)


def test_a_high_reliability_is_never_shown_as_certainty():
    assert (show(0.9999987), percent(0.9999987)) == ("0.9999987", "99.99987%")
    assert percent(1.0, 2) == "100%"
    assert (show(3913.6), show(0.012345), show(2e12)) == ("3,914", "0.01235", "2e+12")

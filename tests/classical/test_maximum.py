import numpy as np
import pytest
from scipy import optimize, special, stats

from pyrelstan.errors import DataError
from pyrelstan.inference.maximum import highest
from pyrelstan.results.classical_estimate import ClassicalEstimate

SAMPLE = np.array([9.1, 10.4, 11.9, 8.2, 10.0, 12.5])


@pytest.fixture(scope="module")
def normal():
    return highest(lambda x: stats.norm.logpdf(SAMPLE, x[0], np.exp(x[1])).sum(), [0, 0])


def test_normal_sample_matches_the_closed_forms(normal):
    n, sd, z = len(SAMPLE), SAMPLE.std(), stats.norm.ppf(0.975)
    mean = normal.estimate(lambda x: x[0])
    assert mean.value == pytest.approx(SAMPLE.mean(), rel=1e-7)
    ends = np.array([-1, 1])
    assert mean.interval(method="wald") == pytest.approx(mean.value + ends * z * sd / n**0.5)
    assert mean.interval() == pytest.approx(mean.value + ends * sd * np.expm1(z**2 / n) ** 0.5)


def test_a_decreasing_curve_keeps_its_bounds_in_order(normal):
    above = normal.estimate(
        lambda x, t: (t - x[0]) / np.exp(x[1]),
        back=lambda z: special.ndtr(-z),
        decreasing=True,
        index=[-np.inf, 9, 12],
        index_name="t",
    )
    table = above.to_frame(0.9)
    assert list(table.iloc[0]) == [1, 1, 1]
    assert (table.lower < table.value)[1:].all() and (table.value < table.upper)[1:].all()
    assert table.lower.to_numpy() == pytest.approx(above.lower_bound(0.95))


def test_poisson_rate_matches_a_direct_root():
    rate = highest(lambda x: 3 * x[0] - np.exp(x[0]), 5).estimate(lambda x: x[0], back=np.exp)

    def excess(m):
        return 2 * (3 * np.log(3 / m) - 3 + m) - stats.chi2.ppf(0.99, 1)

    expected = optimize.brentq(excess, 1e-3, 3), optimize.brentq(excess, 3, 30)
    assert rate.interval(0.99) == pytest.approx(expected, rel=1e-5)


def test_a_profile_that_levels_off_gives_no_bound():
    # One event over a known background of 0.5: a signal of 0 cannot be ruled out.
    top = highest(lambda x: np.log(0.5 + np.exp(x[0])) - np.exp(x[0]), 0)
    lower, upper = top.estimate(lambda x: x[0], back=np.exp).interval()
    assert lower == 0
    assert np.log(0.5 + upper) - upper == pytest.approx(-0.5 - 3.841459 / 2, abs=1e-4)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: -np.exp(x[0]) - x[1] ** 2,
        lambda x: -((x[0] + x[1]) ** 2),
        lambda x: x[0] - x[1] ** 2,
        lambda x: -100 - 1 / (1 + x[0] ** 2) - x[1] ** 2,
    ],
)
def test_no_finite_top_is_refused(function):
    with pytest.raises(DataError, match="no finite answer"):
        highest(function, [0.3, 0.2])


def test_bad_questions_are_named():
    estimate = ClassicalEstimate(1.0, {"exact": lambda q: 2 * q}, name="rate")
    assert repr(estimate) == "rate: 1 (95% exact interval 0.05 to 1.95)"
    with pytest.raises(DataError, match="method must be one of 'exact'"):
        estimate.interval(method="wald")
    with pytest.raises(DataError, match=r"write 0\.95"):
        estimate.interval(95)


def test_a_bump_of_rounding_error_is_no_maximum():
    with pytest.raises(DataError, match="no finite answer"):
        highest(lambda x: -((x[0] - 5) ** 2) * 1e-9 + 1e-4 * np.cos(300 * x[0]), 0.0)

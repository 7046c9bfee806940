import numpy as np
import pytest

import pyrelstan as prs
from pyrelstan.base.distributions import life_distribution
from pyrelstan.laws.likelihood import LifeLikelihood, row_log_likelihood
from pyrelstan.laws.location_scale import LocationScale
from tests.support.life import STANDARD, log_likelihood, scipy_life

DATA = prs.LifeData.from_intervals(
    lower=[6, 6, 8, 11, 0, 0, 7, 4, 0, 9],
    upper=[6, 6, 8, np.inf, 6, 9, 10, 13, np.inf, np.inf],
    count=[1, 2, 1, 4, 1, 2, 3, 1, 5, 2],
    entry=[0, 0, 3, 8, 0, 5, 0, 6, 0, 9],
)


@pytest.mark.parametrize("name", STANDARD)
def test_agrees_with_scipy(name):
    dist = life_distribution(name)
    mu, sigma = (2.1, 0.4) if dist.log_time else (8.0, 3.0)
    exact = log_likelihood(DATA, lambda _: scipy_life(name, mu, sigma))
    assert LifeLikelihood.of(DATA, dist)(mu, sigma) == pytest.approx(exact)
    rows = row_log_likelihood(LocationScale(dist, mu, sigma), DATA)
    assert rows[0] @ DATA.count == pytest.approx(exact)


@pytest.mark.parametrize("upper", [100, 130], ids=["failed at entry", "found failed"])
def test_late_entry_does_not_cancel_into_a_false_peak(upper):
    # The first two rows make a steep, short life impossible. The third unit's survival to its
    # entry is then about exp(-1e30), which must cancel without rounding those two away.
    data = prs.LifeData.from_intervals([40, 60, 100], [40, np.inf, upper], entry=[0, 0, 100])
    dist, mu, sigma = life_distribution("weibull"), np.log(50), 0.01
    others = log_likelihood(data.take([0, 1]), lambda _: scipy_life("weibull", mu, sigma))
    total = LifeLikelihood.of(data, dist)(mu, sigma)
    assert total == pytest.approx(others) if upper > 100 else total < others
    rows = row_log_likelihood(LocationScale(dist, mu, sigma), data)
    log_hazard = (np.log(100) - mu) / sigma - np.log(100 * sigma)
    assert rows[0, 2] == pytest.approx(0 if upper > 100 else log_hazard)


def test_bearing_cage_at_its_maximum():
    likelihood = LifeLikelihood.of(prs.datasets.bearing_cage(), life_distribution("weibull"))
    assert likelihood(np.log(11792.2), 1 / 2.03532) == pytest.approx(-76.4369, abs=5e-5)


@pytest.mark.parametrize("name", ["sev", "normal", "loglogistic"])
def test_far_tails_keep_their_digits(name):
    standard, z = life_distribution(name).standard, np.array([-50.0, -9.0, 4.0, 20.0])
    np.testing.assert_allclose(standard.log_sf(z), STANDARD[name].logsf(z))
    np.testing.assert_allclose(standard.log_cdf(z[:3]), STANDARD[name].logcdf(z[:3]), atol=1e-20)
    np.testing.assert_allclose(standard.from_log_sf(standard.log_sf(z[1:])), z[1:])
    narrow = standard.log_between(z[:3] - 1e-6, z[:3] + 1e-6)
    np.testing.assert_allclose(narrow, STANDARD[name].logpdf(z[:3]) + np.log(2e-6), rtol=1e-7)

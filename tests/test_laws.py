"""What a law works out numerically, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from pyrelstan.laws.life import LifeLaw
from pyrelstan.laws.systems import Constant, KOutOfN, Reordered


class Only(LifeLaw):
    """It knows only its reliability."""

    def __init__(self, frozen):
        self.frozen = frozen

    def log_reliability(self, t):
        with np.errstate(all="ignore"):
            return self.frozen.logsf(t)


SHAPES = np.array([[0.3], [1.0], [2.5], [40.0]])
LAWS = [
    stats.weibull_min(SHAPES, scale=1e-7),
    stats.lognorm(1 / SHAPES, scale=3e9),
    stats.gamma(SHAPES, scale=200),
    stats.fisk(2 + SHAPES, scale=5),
]


@pytest.mark.parametrize("frozen", LAWS, ids=lambda frozen: frozen.dist.name)
def test_quantiles_hazards_and_means(frozen):
    law, p = Only(frozen), np.array([[1e-6, 0.1, 0.5, 0.999]])
    ages = frozen.ppf(p)
    np.testing.assert_allclose(law.quantile(p), ages, rtol=1e-8)
    np.testing.assert_allclose(law.hazard(ages), frozen.pdf(ages) / frozen.sf(ages), rtol=1e-5)
    np.testing.assert_allclose(law.mean(), frozen.mean(), rtol=1e-6)


def test_the_hazard_at_zero_is_its_limit():
    law = Only(stats.weibull_min(SHAPES, scale=50))
    assert law.hazard(np.array([[0.0, 5.0]]))[:, 0] == pytest.approx([np.inf, 0.02, 0, 0])


def test_a_tail_too_long_has_no_mean():
    assert np.isinf(Only(stats.fisk(np.array([[0.5], [1.0]]))).mean()).all()


def test_a_quantile_may_be_at_birth_or_never():
    ageing, sound = Only(stats.expon(scale=np.array([[2.0]]))), Constant(np.array([[0.8]]))
    series, parallel = KOutOfN(2, [ageing, sound]), KOutOfN(1, [ageing, sound])
    p = np.array([[0.1, 0.6]])
    np.testing.assert_allclose(series.quantile(p), [[0, 2 * np.log(2)]])
    np.testing.assert_allclose(parallel.quantile(p), [[2 * np.log(2), np.inf]])


def test_reordered_draws_keep_their_own_ages():
    rows, p = np.array([3, 0, 0, 2, 3]), np.array([[0.2, 0.7]])
    law = Reordered(Only(LAWS[2]), rows, 4)
    np.testing.assert_allclose(law.quantile(p), LAWS[2].ppf(p)[rows], rtol=1e-8)

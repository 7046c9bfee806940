import numpy as np
import pytest
from scipy import stats

import pyrelstan as prs
from pyrelstan.priors import Flat, Lognormal, LogUniform, Normal
from tests.support.life import STANDARD, quadrature, scipy_life
from tests.support.montecarlo import assert_quantiles

# Exact, right-, left- and interval-censored rows, with and without late entry.
MIXED = prs.LifeData.from_intervals(
    lower=[62, 85, 110, 120, 0, 0, 70, 40],
    upper=[62, 85, np.inf, np.inf, 60, 90, 100, 130],
    count=[1, 2, 4, 2, 1, 2, 3, 1],
    entry=[0, 30, 0, 80, 0, 50, 0, 60],
)


@pytest.mark.parametrize("dist", STANDARD)
def test_agrees_with_quadrature_and_scipy(dist):
    linear = dist in ("normal", "sev")
    priors = {"t_p": Normal(50, 30) if linear else LogUniform(1, 500)}
    t_p_prior = stats.norm(50, 30) if linear else stats.loguniform(1, 500)
    sigma_prior = None
    if dist != "exponential":
        priors["sigma"] = Lognormal(25 if linear else 0.4, 0.6)
        sigma_prior = stats.lognorm(0.6, scale=priors["sigma"].median)
    fit = prs.fit_life(MIXED, dist=dist, p=0.2, priors=priors, seed=1)
    exact = quadrature(MIXED, dist, t_p_prior, sigma_prior, p=0.2, size=200)
    assert_quantiles(fit["t_p"], exact["t_p"])
    assert_quantiles(fit["sigma"], exact["sigma"])
    assert_quantiles(fit.life_quantile(0.5), exact["median"])

    life = scipy_life(dist, fit["mu"].draws[:50], fit["sigma"].draws[:50])
    np.testing.assert_allclose(fit.reliability(70).draws[:50], life.sf(70))
    np.testing.assert_allclose(fit.hazard(70).draws[:50], life.pdf(70) / life.sf(70))
    np.testing.assert_allclose(fit.mean_life().draws[:50], life.mean())


def test_complete_normal_data_give_students_t():
    t = np.array([96.1, 103.4, 99.0, 108.2, 91.7, 101.5, 97.3]) * 1e6
    priors = {"t_p": Flat(), "sigma": LogUniform(1e-3, 1e15)}
    fit = prs.fit_life(prs.LifeData.from_times(t), dist="normal", priors=priors, seed=1)
    assert_quantiles(fit["mu"], stats.t(6, t.mean(), stats.sem(t)).ppf([0.025, 0.5, 0.975]))


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_a_survivor_far_in_the_normal_tail_keeps_its_weight():
    # At z near 50, erfc underflows: the survivor must still count as much as SciPy says.
    t = 1000 + stats.norm.ppf((np.arange(40) + 0.5) / 40)
    data = prs.LifeData.from_times(t, [1060], failure_counts=250)
    fit = prs.fit_life(data, dist="normal", p=0.5, seed=1)
    exact = quadrature(
        data, "normal", stats.uniform(999.9, 0.2), stats.loguniform(1.05, 1.25), p=0.5, size=80
    )
    assert_quantiles(fit["sigma"], exact["sigma"])


def test_the_log_logistic_mean_can_be_infinite():
    data = prs.LifeData.from_times([1, 8, 30, 200, 900])
    mean = prs.fit_life(data, dist="Log-logistic", seed=1).mean_life()
    assert mean.upper_bound() == np.inf
    assert "Infinite in" in repr(mean)


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_negative_lives_are_flagged():
    data = prs.LifeData.from_times(stats.expon.ppf(np.linspace(0.02, 0.98, 25)))
    with pytest.warns(prs.DataWarning, match="negative life"):
        prs.fit_life(data, dist="normal", seed=1)


def test_bad_arguments_are_named():
    with pytest.raises(prs.DataError, match="dist must be one of"):
        prs.fit_life(MIXED, dist="gamma")
    with pytest.raises(prs.DataError, match="no prior for 'sigma'"):
        prs.fit_life(MIXED, dist="exponential", priors={"sigma": Lognormal(1, 1)})
    with pytest.raises(prs.DataError, match="for 'sigma' leaves the posterior improper"):
        prs.fit_life(prs.LifeData.from_times([3, 5]), priors={"sigma": Flat()})
    with pytest.raises(prs.DataError, match="no stresses"):
        prs.fit_life(MIXED, seed=1).cdf(5, at={"temp_c": 40})

import numpy as np
import pytest
from scipy import special, stats

import pyrelstan as prs
from pyrelstan.priors import Beta, Fixed, Flat, LogitNormal, Lognormal, Uniform
from tests.support.montecarlo import assert_mean, assert_quantiles, grid_quantiles

PAPER = {"p": Beta(385.6, 83873.6), "beta": Uniform(0.3, 1.5)}


def drives(known=5, **priors):
    data = prs.datasets.hard_drives(known_times=known)
    return prs.fit_scarce_weibull(data, test_time=1000, priors=PAPER | priors, seed=1)


@pytest.mark.parametrize(
    ("known", "mean", "sd", "median"),
    [
        (0, 0.900, 0.346, 0.900),
        (1, 0.768, 0.318, 0.718),
        (2, 0.775, 0.306, 0.732),
        (3, 0.796, 0.298, 0.761),
        (4, 0.837, 0.293, 0.812),
        (5, 0.888, 0.288, 0.873),
    ],
)
def test_exact_values_of_the_six_scenarios(known, mean, sd, median):
    fit = drives(known)
    beta = fit["beta"]
    assert_mean(beta, mean, rounding=5e-4)
    assert_quantiles(beta, median, 0.5, rounding=5e-4)
    assert_mean(prs.Estimate((beta.draws - mean) ** 2, name="", chains=4), sd**2, rounding=4e-4)
    assert_mean(fit["p"], 0.00457, rounding=5e-6)
    assert_quantiles(fit["p"], [0.00420, 0.00496], [0.05, 0.95], rounding=5e-6)
    assert not fit.retried
    assert any("rests on the prior" in note for note in fit.notes) == (known == 0)


def test_diffuse_priors():
    wide = drives(beta=Uniform(0.1, 4))
    assert_mean(wide["beta"], 0.967, rounding=5e-4)
    assert_quantiles(wide["beta"], 0.914, 0.5, rounding=5e-4)
    default = prs.fit_scarce_weibull(wide.data, test_time=1000, seed=1)
    assert_quantiles(default["p"], 0.00472, 0.5, rounding=5e-6)
    assert default.cdf(1000).draws == pytest.approx(default["p"].draws)
    assert "failed by 1,000 hours" in repr(default)


def test_plug_in_mean_life():
    fit = drives(p=Fixed(0.00457), beta=Fixed(0.88))
    assert fit.mean_life().median == pytest.approx(484_872, abs=0.5)


def test_no_failures_give_the_conjugate_beta():
    data = prs.LifeData.from_times([], [2e6], suspension_counts=59)
    priors = {"p": Beta(0.5, 20), "beta": Uniform(0.1, 4)}
    with pytest.warns(prs.DataWarning, match="no failures"):
        fit = prs.fit_scarce_weibull(data, test_time=2e6, priors=priors, seed=2)
    assert_quantiles(fit["p"], stats.beta.ppf([0.025, 0.5, 0.975], 0.5, 79))
    assert_quantiles(fit["beta"], stats.uniform.ppf([0.025, 0.5, 0.975], 0.1, 3.9))


def test_prior_only_ignores_the_data():
    fit = drives().refit(priors={"p": Beta(2, 3)}, prior_only=True)
    assert_quantiles(fit["p"], stats.beta.ppf([0.025, 0.5, 0.975], 2, 3))


@pytest.mark.parametrize("test_time", [0.002, 0.02])
def test_any_censoring_and_priors_match_quadrature(test_time):
    lower, upper, entry = 1e-3 * np.array(
        [[3, 5, 0, 4, 6, 9], [3, 5, 4, 7, np.inf, np.inf], [0, 2, 0, 1, 0, 5]]
    )
    count = [1, 2, 2, 3, 40, 20]
    data = prs.LifeData.from_intervals(lower, upper, count=count, entry=entry)
    priors = {"p": LogitNormal(0.1, 2), "beta": Lognormal(2, 0.5)}
    fit = prs.fit_scarce_weibull(data, test_time=test_time, priors=priors, seed=3)

    logit, log_beta = np.meshgrid(np.linspace(-10, 8, 700), np.linspace(-1.5, 2, 300))
    p, beta = special.expit(logit), np.exp(log_beta)
    eta = test_time / (-np.log1p(-p)) ** (1 / beta)
    life = stats.weibull_min(beta[..., None], scale=eta[..., None])
    terms = np.where(lower == upper, life.pdf(upper.clip(0, 1)), life.sf(lower) - life.sf(upper))
    with np.errstate(all="ignore"):
        weight = np.nan_to_num(np.log(terms / life.sf(entry)) @ count, nan=-np.inf)
    weight += stats.norm.logpdf(logit, special.logit(0.1), 2)
    weight += stats.norm.logpdf(log_beta, np.log(2), 0.5)
    assert_quantiles(fit["p"], grid_quantiles(p, weight))
    assert_quantiles(fit["beta"], grid_quantiles(beta, weight))


def test_a_large_fleet_is_compressed_and_agrees_with_maximum_likelihood():
    rng = np.random.default_rng(4)
    life, age = 900 * rng.weibull(2.5, 20_000), rng.uniform(0, 500, 20_000)
    data = prs.LifeData.from_times(life[life < age], age[life >= age])
    fit = prs.fit_scarce_weibull(data, test_time=500, seed=4)
    assert any("compressed" in note for note in fit.notes)
    classical = prs.classical.fit_life(data)["beta"]
    # With 1,300 failures the two kinds of interval differ by a few percent of their width.
    assert fit["beta"].interval() == pytest.approx(classical.interval(), abs=0.3 * fit["beta"].sd)


def test_priors_that_steer_the_answer_are_pointed_out():
    with pytest.warns(prs.DataWarning, match="conflict with the data"):
        drives(p=Beta(400, 4000))
    steep = prs.LifeData.from_times([88, 93, 95, 97, 99], [100], suspension_counts=20)
    with pytest.warns(prs.DataWarning, match="against the limit of its prior, 4"):
        prs.fit_scarce_weibull(steep, test_time=100, priors={"beta": Uniform(0.1, 4)}, seed=5)


def test_bad_input_is_named():
    with pytest.raises(prs.DataError, match="test_time must be above 0"):
        prs.fit_scarce_weibull(prs.datasets.hard_drives(), test_time=0)
    with pytest.raises(prs.DataError, match="no prior for 't_p'"):
        drives(t_p=Uniform(1, 2))
    with pytest.raises(prs.DataError, match="improper"):
        drives(0, beta=Flat())


def test_a_test_time_far_beyond_the_data_is_not_taken_for_a_stuck_sampler():
    data = prs.LifeData.from_times([40, 55, 61, 70, 72, 80, 95, 99], [100, 100])
    fit = prs.fit_scarce_weibull(data, test_time=10_000, seed=1)
    assert fit["p"].median == 1
    assert fit.diagnostics.ok
    assert "eta" in fit.diagnostics.by_parameter

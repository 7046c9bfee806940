"""The default priors, against the classical bounds that they promise and against quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import pyrelstan as prs
from pyrelstan.priors import Fixed, Lognormal
from scripts.coverage import cells
from tests.support import faults
from tests.support.life import log_likelihood, scipy_life
from tests.support.montecarlo import assert_quantiles, grid_quantiles

pytestmark = pytest.mark.filterwarnings("ignore:(There are no failures|With one failure)")
PROBS = (0.05, 0.5, 0.95)
times = prs.LifeData.from_times
UNFAILED = times([], [1000], suspension_counts=20)


@pytest.mark.parametrize("entry", [0, [0, 100, 600]], ids=["from new", "late entry"])
def test_no_failures_and_a_known_shape_give_the_weibayes_bound(entry):
    ages, count = np.array([300, 700, 1000]), np.array([5, 12, 3])
    data = prs.LifeData.from_intervals(ages, np.inf, count=count, entry=entry)
    fit = prs.fit_weibull(data, priors={"beta": Fixed(2)}, seed=1)
    exposure = count @ (ages**2 - np.square(entry))
    assert_quantiles(fit["eta"], np.sqrt(exposure / stats.expon.isf(PROBS)), PROBS)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "normal", "sev"])
def test_no_failures_give_the_binomial_bound(dist):
    fit = prs.fit_life(UNFAILED, dist=dist, seed=1)
    assert_quantiles(fit.cdf(1000), stats.beta(1, 20).ppf(PROBS), PROBS)


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_tests_at_one_age_give_the_clopper_pearson_bound(link):
    fit = prs.fit_logistic(prs.PassFailData.from_counts([7], 30, 2), link=link, draws=2000, seed=1)
    assert_quantiles(fit.cdf(7), stats.beta(2 + 1, 28).ppf(PROBS), PROBS)
    assert "one age" in fit.cdf(9).cautions[0]


def test_the_scarce_data_model_shares_them_whatever_its_test_time():
    fit = prs.fit_scarce_weibull(UNFAILED, test_time=30, seed=1)
    assert_quantiles(fit.cdf(1000), stats.beta(1, 20).ppf(PROBS), PROBS)
    steep = times([88, 93, 95, 97, 99], [100], suspension_counts=20)
    assert prs.fit_scarce_weibull(steep, test_time=100, seed=5)["beta"].median > 10


def test_twenty_passes_do_not_show_90_percent_at_95():
    fit = prs.fit_weibull(UNFAILED, seed=1)
    plan = prs.decisions.assurance_test(fit, 0.9, acceptable=0.95, life=1000, test_time=1000)
    assert plan.units > 0


def test_one_exponential_failure_is_near_the_chi_squared_bound():
    fit = prs.fit_life(times([500], [1000], suspension_counts=19), dist="exponential", seed=1)
    # The failure that the prior adds is weighted by the share that survived.
    assert_quantiles(fit.mean_life(), 19_500 / stats.gamma(1 + 19 / 20).isf(PROBS), PROBS)
    assert 19_500 / stats.gamma(1.95).isf(0.05) == pytest.approx(4111, rel=0.02)


def test_no_failures_in_a_growth_test_give_the_chi_squared_bound():
    with pytest.warns(prs.DataWarning, match="no failures"):
        fit = prs.fit_crow_amsaa(prs.GrowthData.from_times([], end=500), seed=1)
    assert_quantiles(fit.cumulative_mtbf(), 500 / stats.expon.isf(PROBS), PROBS)


def test_the_weibull_default_matches_its_closed_form():
    # The total cumulative hazard is Gamma(r + s), and the shape's density has a closed form.
    data = faults.lives("early_failures")
    fit = prs.fit_weibull(data, seed=1)
    failed, survived = data.lower[data.is_exact], 3000 / 3003
    hazard = (data.lower / fit["eta"].draws[:, None]) ** fit["beta"].draws[:, None] @ data.count
    assert_quantiles(prs.Estimate(hazard, chains=4), stats.gamma(3 + survived).ppf(PROBS), PROBS)
    beta = np.geomspace(1e-3, 5, 2000)
    exposure = special.logsumexp(beta[:, None] * np.log(data.lower), b=data.count, axis=1)
    weight = (3 + survived - 1) * np.log(beta) + beta * np.log(failed).sum() - 3 * exposure
    weight += stats.norm.logpdf(np.log(beta), np.log(1.5), 2.5)
    assert_quantiles(fit["beta"], grid_quantiles(beta, weight, PROBS), PROBS)


def test_the_lognormal_default_matches_quadrature():
    data = times([420, 610, 905], [1000], suspension_counts=17)
    fit = prs.fit_life(data, dist="lognormal", seed=1)
    z, log_sigma = np.ix_(np.linspace(-3, 1, 300), np.linspace(-3, 4, 300))
    sigma, typical = np.exp(log_sigma), stats.norm.ppf(4 / 22)
    # The effective age is a power mean of the ages, with the power of the cumulative hazard.
    power = stats.norm.pdf(typical) / stats.norm.sf(typical) / -stats.norm.logsf(typical) / sigma
    logs = special.logsumexp(power[..., None] * np.log(data.lower), b=data.count / 20, axis=-1)
    life = scipy_life("lognormal", logs / power - sigma * z, sigma)
    weight = 17 / 20 * (stats.norm.logpdf(z) - stats.norm.logsf(z) - log_sigma) + log_sigma
    weight += stats.norm.logpdf(log_sigma, -np.log(1.5), 2.5) + log_likelihood(data, lambda _: life)
    assert_quantiles(fit["sigma"], grid_quantiles(sigma, weight, PROBS), PROBS)
    assert_quantiles(fit.life_quantile(0.1), grid_quantiles(life.ppf(0.1), weight, PROBS), PROBS)


def test_the_quantile_that_is_named_changes_no_draw():
    data = faults.lives("early_failures")
    first, *others = (prs.fit_weibull(data, p=p, draws=1000, seed=1) for p in (0.001, 0.1, 0.632))
    for other in others:
        assert_quantiles(other["beta"], first["beta"].quantile(PROBS), PROBS, rounding=0.01)


@pytest.mark.parametrize("dist", ["lognormal", "normal"])
@pytest.mark.filterwarnings("ignore::pyrelstan.errors.DataWarning")
def test_the_reference_changes_no_answer(dist):
    use, data = {"temp_c": 10}, prs.datasets.device_a()
    model = {"stresses": prs.Arrhenius("temp_c"), "dist": dist, "draws": 1000, "seed": 1}
    near, far = prs.fit_alt(data, **model), prs.fit_alt(data, reference=use, **model)
    life = near.life_quantile(0.1, at=use)
    assert abs(far["t_p"].median - life.median) < 4.5 * np.sqrt(2) * life.mc_error()


def test_the_added_failure_of_an_accelerated_test_is_at_the_mildest_level():
    # With exponential lives at two levels, each level's rate is a gamma of its own.
    ages = np.array([400, 900, 1000, 100, 250, 700, 1000])
    data = prs.LifeData.from_intervals(
        ages,
        np.where(ages == 1000, np.inf, ages),
        count=[1, 1, 28, 1, 1, 1, 7],
        extra=pd.DataFrame({"volts": [10] * 3 + [20] * 4}),
    )
    fit = prs.fit_alt(data, stresses=prs.Power("volts"), dist="exponential", seed=1)
    for volts, exposure, failures in [(10, 29_300, 2 + 35 / 40), (20, 8_050, 3)]:
        exact = exposure / stats.gamma(failures).isf(PROBS)
        assert_quantiles(fit.mean_life(at={"volts": volts}), exact, PROBS)


@pytest.mark.parametrize("fit_model", [prs.fit_zi_weibull, prs.fit_logistic])
@pytest.mark.parametrize("unit", [1, 8766])
def test_pass_fail_data_speak_in_any_unit(fit_model, unit):
    tests = faults.wear_out_trials()
    data = prs.PassFailData.from_counts(tests.age * unit, tests.tested, tests.failed)
    fit = fit_model(data, draws=2000, seed=1)
    # Half had failed at 8, and maximum likelihood gives 0.05 and 0.09 at 10.
    assert 0.4 < fit.reliability(8 * unit).median < 0.6
    assert fit.reliability(10 * unit).median < 0.2


def test_the_zero_inflated_default_matches_quadrature():
    data = faults.lives("dead_on_arrival")
    fit = prs.fit_zi_weibull(data, seed=1)
    # Dated lives part the two causes, so pi0 is a beta and the wear is a Weibull of its own.
    assert_quantiles(fit["pi0"], stats.beta(1 + 17, 1 + 3).ppf(PROBS), PROBS)
    aged = data.take(data.upper > 0)
    hazard = (aged.lower / fit["scale"].draws[:, None]) ** fit["shape"].draws[:, None] @ aged.count
    assert_quantiles(prs.Estimate(hazard, chains=4), stats.gamma(7 + 10 / 17).ppf(PROBS), PROBS)


def test_correlated_terms_are_not_shrunk(shared_data):
    data = prs.LifeData.read(shared_data("smrd/superalloy.csv"), time="kilocycles", status="event")
    model = {
        "stresses": [prs.Exponential("lpstress"), prs.Exponential("lpstress2")],
        "dist": "weibull",
    }
    curvature = prs.fit_alt(data, **model, seed=1)["lpstress2"]
    assert curvature.median == pytest.approx(8.48, abs=curvature.sd / 4)  # maximum likelihood


def test_ovens_whose_times_differ_a_thousandfold_agree_with_least_squares():
    celsius, share = (grid.ravel() for grid in np.meshgrid([60, 100, 150], np.arange(12) // 3 + 1))
    x = 11605 / (celsius + 273.15) - 11605 / 373.15
    hours = 25 * share * np.exp(0.95 * x)
    strength = 100 - 10 * share + np.random.default_rng(1).normal(0, 6, len(x))
    frame = pd.DataFrame({"hours": hours, "strength": strength, "temp_c": celsius})
    data = prs.DegradationData.read(frame, time="hours", response="strength")
    scales = {"response_scale": "linear", "time_scale": "linear", "reference": {"temp_c": 100}}
    fit = prs.fit_addt(data, stresses=prs.Arrhenius("temp_c"), **scales, seed=1)
    best, covariance = optimize.curve_fit(
        lambda t, start, slope, energy: start + slope * np.exp(-energy * x) * t,
        hours,
        strength,
        p0=(100, -0.4, 0.95),
    )
    errors = np.sqrt(np.diag(covariance))
    for name, value, error in zip(("beta0", "gamma1", "temp_c"), best, errors, strict=True):
        assert abs(fit[name].median - value) < error / 3


def test_a_fits_own_priors_give_the_same_fit_again():
    fit = prs.fit_weibull(prs.datasets.bearing_cage(), draws=500, seed=1)
    again = prs.fit_weibull(fit.data, priors=fit.priors, draws=500, seed=1)
    assert np.array_equal(again["t_p"].draws, fit["t_p"].draws)


def test_lives_beyond_the_range_of_floats_still_give_reliabilities(tmp_path):
    priors = {"beta": Lognormal(0.002, 0.1)}
    with pytest.warns(prs.DataWarning):
        fit = prs.fit_weibull(UNFAILED, priors=priors, seed=1)
    assert np.isinf(fit["t_p"].draws).any()
    for each in (fit, prs.load(fit.save(tmp_path / "fit.nc"))):
        assert_quantiles(each.cdf(1000), stats.beta(1, 20).ppf(PROBS), PROBS)


@pytest.mark.parametrize(
    ("dist", "design", "shape"),
    [("lognormal", "staggered", 0.5), ("weibull", "staggered", 0.5), ("normal", "one end time", 8)],
)
def test_no_failures_where_two_were_expected_still_bound_the_truth(dist, design, shape):
    # Such a test has no failure 13.5% of the time, so a miss here would take coverage below 90%.
    test = cells.lives(dist, design, shape, 2)
    simulated = (test.simulate(np.random.default_rng(seed)) for seed in range(200))
    fit = test.fit(next(data for data in simulated if not data.n_failures), seed=1)
    for truth, ask in test.questions.values():
        assert ask(fit).lower_bound(0.95) < truth

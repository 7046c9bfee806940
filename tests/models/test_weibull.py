import re
import subprocess
import sys

import numpy as np
import pytest
from scipy import special, stats

import pyrelstan as prs
from pyrelstan.priors import Fixed, Flat, Gamma, Lognormal, LogUniform, Normal, Uniform
from tests.support.life import quadrature
from tests.support.montecarlo import assert_chance, assert_quantiles

INF = np.inf
intervals, times = prs.LifeData.from_intervals, prs.LifeData.from_times
CAGE_PRIORS = {"t_p": LogUniform(1_000, 50_000), "beta": Lognormal.between(1.5, 3)}


@pytest.fixture(scope="module")
def cage():
    return prs.fit_weibull(prs.datasets.bearing_cage(), priors=CAGE_PRIORS, seed=1)


def test_bearing_cage_with_the_informative_prior(cage):
    assert_quantiles(cage.life_quantile(0.1), [2547, 3914, 7367], rounding=0.5)
    assert_quantiles(cage["beta"], [1.623, 2.074, 2.641], rounding=5e-4)
    assert_quantiles(cage.cdf(8000), [0.115, 0.370, 0.839], rounding=5e-4)
    assert_chance(cage.life_quantile(0.1), 8000, 0.015, rounding=5e-4)
    assert cage.diagnostics.ok
    assert cage.life_quantile(0.1).ess_tail > 4000


def test_bearing_cage_with_the_diffuse_prior(cage):
    fit = cage.refit(priors={"beta": LogUniform(0.3, 8)})
    assert_quantiles(fit.life_quantile(0.1), [2314, 5110, 30320], rounding=5)
    assert_quantiles(fit["beta"], [0.890, 1.746, 3.202], rounding=5e-4)
    assert_quantiles(fit.cdf(8000), [0.030, 0.205, 0.993], rounding=5e-4)
    assert_chance(fit.life_quantile(0.1), 8000, 0.271, rounding=5e-4)
    assert fit.life_quantile(0.1).ess_tail > 4000


AGAINST_QUADRATURE = {
    "exact": times([31, 58, 77, 102, 160]),
    "right": times([31, 58], [40, 90], suspension_counts=[3, 12]),
    "left": intervals([0, 0, 70, 95], [40, 120, 70, 95], count=[2, 3, 1, 1]),
    "interval": intervals([0, 10, 30, 100], [10, 30, 100, 300], count=[1, 2, 6, 3]),
    "decades": intervals([1, 10, 100, 1e3, 1e4], [10, 100, 1e3, 1e4, 1e5], count=[2, 5, 7, 4, 1]),
    "late entry": intervals([60, 80, 110, 120], [60, 80, 110, INF], entry=[50, 20, 90, 70]),
    "left with late entry": intervals(
        [0, 0, 50, 80], [30, 60, 50, INF], entry=[10, 20, 5, 40], count=[2, 3, 1, 6]
    ),
    "no failures": times([], [100, 150], suspension_counts=[20, 5]),
    "one failure": times([30], [100], suspension_counts=20),
    "only the oldest fails": times([100], [10, 20, 50, 90]),
    "all tied": times([100] * 4),
    "all found failed": intervals([0, 0], [50, 100], count=5),
}


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.DataWarning")
@pytest.mark.parametrize("case", AGAINST_QUADRATURE)
def test_agrees_with_quadrature(case):
    data = AGAINST_QUADRATURE[case]
    priors = {"t_p": LogUniform(0.5, 5_000), "beta": Lognormal(1.5, 0.6)}
    fit = prs.fit_weibull(data, priors=priors, seed=2)
    sigma_prior = stats.lognorm(0.6, scale=1 / 1.5)
    exact = quadrature(data, "weibull", stats.loguniform(0.5, 5_000), sigma_prior, size=250)
    assert_quantiles(fit["t_p"], exact["t_p"])
    assert_quantiles(fit["beta"], 1 / exact["sigma"][::-1])
    assert_quantiles(fit.life_quantile(0.5), exact["median"])


def test_a_known_shape_gives_the_closed_form():
    # With beta known and t_p log-uniform, the total cumulative hazard is Gamma(failures).
    data = times([31, 58, 77], [90], suspension_counts=12)
    fit = prs.fit_weibull(data, priors={"t_p": LogUniform(1e-3, 1e9), "beta": Fixed(2)}, seed=3)
    exposure = data.count @ data.lower**2
    assert_quantiles(fit["eta"], np.sqrt(exposure / stats.gamma(3).ppf([0.975, 0.5, 0.025])))
    assert fit["beta"].interval() == pytest.approx((2, 2))
    assert fit.diagnostics.ok


def test_a_posterior_piled_against_a_bound():
    data = times([31, 58, 77, 102, 160, 45, 90, 120])
    priors = {"t_p": Uniform(60, 500), "beta": Uniform(0.5, 2)}
    with pytest.warns(prs.DataWarning, match="against the limit of its prior"):
        fit = prs.fit_weibull(data, priors=priors, seed=4)

    class Reciprocal:
        ppf = staticmethod(lambda q: 1 / stats.uniform(0.5, 1.5).ppf(1 - q))
        support = staticmethod(lambda: (0.5, 2))

    exact = quadrature(data, "weibull", stats.uniform(60, 440), Reciprocal)
    assert_quantiles(fit["t_p"], exact["t_p"])
    assert_quantiles(fit["beta"], 1 / exact["sigma"][::-1])


@pytest.mark.parametrize("factor", [3600, 1 / 8766], ids=["seconds", "years"])
def test_the_time_unit_does_not_matter(factor):
    hours = prs.datasets.bearing_cage()
    other = intervals(hours.lower * factor, hours.upper * factor, count=hours.count)
    first, second = prs.fit_weibull(hours, seed=5), prs.fit_weibull(other, seed=6)
    assert second.priors["t_p"].median == pytest.approx(factor * first.priors["t_p"].median)
    for q in (0.025, 0.5, 0.975):
        a, b = first["t_p"], second["t_p"]
        error = np.hypot(a.mc_error(q), b.mc_error(q) / factor)
        assert b.quantile(q) / factor == pytest.approx(a.quantile(q), abs=4.5 * error)


def test_the_seed_decides_the_draws(cage):
    assert np.array_equal(cage.refit()["t_p"].draws, cage["t_p"].draws)
    assert not np.array_equal(cage.refit(seed=2)["t_p"].draws, cage["t_p"].draws)
    unseeded = prs.fit_weibull(cage.data, draws=500)
    assert np.array_equal(unseeded.refit()["beta"].draws, unseeded["beta"].draws)


def test_neither_row_order_nor_grouping_changes_the_draws():
    data = prs.datasets.bearing_cage()
    one_by_one = np.random.default_rng(1).permutation(np.repeat(np.arange(len(data)), data.count))
    listed = intervals(data.lower[one_by_one], data.upper[one_by_one])
    first, second = (prs.fit_weibull(each, seed=1, draws=500) for each in (data, listed))
    assert np.array_equal(first["t_p"].draws, second["t_p"].draws)


def test_answers_agree_with_scipy(cage):
    life = stats.weibull_min(cage["beta"].draws[:, None], scale=cage["eta"].draws[:, None])
    t = np.array([0, 10, 3000, 9000])
    np.testing.assert_allclose(cage.reliability(t).draws, life.sf(t), rtol=1e-9)
    np.testing.assert_allclose(cage.cdf(t).draws, life.cdf(t), rtol=1e-9)
    np.testing.assert_allclose(cage.hazard(t).draws, life.pdf(t) / life.sf(t), rtol=1e-9)
    np.testing.assert_allclose(cage.life_quantile([0.01, 0.9]).draws, life.ppf([0.01, 0.9]))
    mean = cage["eta"].draws * special.gamma(1 + 1 / cage["beta"].draws)
    np.testing.assert_allclose(cage.mean_life().draws, mean)
    further = cage.conditional_reliability(t, age=2000).draws
    np.testing.assert_allclose(further, life.sf(t + 2000) / life.sf(2000), rtol=1e-9)
    np.testing.assert_allclose(cage.life_quantile(0.1).draws, cage["t_p"].draws)


def test_no_failures_names_the_bound_that_the_data_support():
    data = times([], [1000], suspension_counts=20, time_unit="hours")
    with pytest.warns(prs.DataWarning, match="upper end .* from the prior"):
        fit = prs.fit_weibull(data, seed=1)
    assert f"at 1,000 hours is at least {100 * 0.05 ** (1 / 20):.1f}%" in str(fit.summary())
    assert f"above {fit['t_p'].lower_bound():,.1f} hours" in fit.headline()
    assert fit.diagnostics.ok


@pytest.mark.parametrize(
    "data", [times([30], [100] * 9), times([100], [10, 50]), times([100] * 5), times([100] * 60)]
)
def test_scarce_failures_say_that_the_shape_rests_on_the_prior(data):
    with pytest.warns(prs.DataWarning, match="shape .* rests on the prior"):
        fit = prs.fit_weibull(data, seed=1)
    assert fit.diagnostics.ok
    assert fit["beta"].upper_bound(0.999) < 50


def test_a_suspension_at_time_zero_changes_nothing():
    plain = prs.fit_weibull(times([5, 9, 20, 31], [30]), seed=1)
    padded = prs.fit_weibull(times([5, 9, 20, 31], [0, 30, 0]), seed=1)
    assert np.array_equal(plain["beta"].draws, padded["beta"].draws)


def test_a_failure_at_time_zero_points_to_the_zero_inflated_model():
    with pytest.raises(prs.DataError, match=r"row 1.*time 0.*fit_zi_weibull"):
        prs.fit_weibull(times([5, 0, 20]))


def test_a_prior_in_the_wrong_unit_is_flagged():
    hours = prs.datasets.bearing_cage()
    days = intervals(hours.lower / 24, hours.upper / 24, count=hours.count)
    with pytest.warns(prs.DataWarning, match="priors conflict with the data"):
        prs.fit_weibull(days, priors={**CAGE_PRIORS, "beta": Fixed(3)}, seed=1)


def test_late_entry_that_hides_most_of_the_distribution_is_flagged():
    t = 100 + stats.expon(scale=20).ppf(np.linspace(0.05, 0.95, 12))
    priors = {"t_p": Lognormal(20, 0.5), "beta": Lognormal(1.5, 0.2)}
    with pytest.warns(prs.DataWarning, match="No unit was seen before 100"):
        prs.fit_weibull(intervals(t, t, entry=100), priors=priors, seed=1)


@pytest.mark.parametrize(
    ("data", "priors", "message"),
    [
        (times([3, 5]), {"eta": Normal(1, 1)}, "no prior for 'eta'"),
        (times([3, 5]), {"beta": Uniform(-3, -1)}, "for 'beta' has no mass"),
        (times([3, 5]), {"t_p": Normal(-100, 1)}, "for 't_p' has no mass"),
        (times([3, 5]), {"beta": Fixed(0)}, "for 'beta' has no mass"),
        (times([3, 5]), {"beta": 2}, "must come from pyrelstan.priors"),
        (times([], [5]), {"t_p": Flat()}, "for 't_p' leaves the posterior improper"),
        (times([3, 4], [5]), {"t_p": Flat()}, "for 't_p' leaves the posterior improper"),
        (times([3], [5]), {"t_p": Flat(), "beta": Fixed(1)}, "for 't_p' leaves the posterior"),
        (times([], [5]), {"beta": Flat()}, "for 'beta' leaves the posterior improper"),
        (times([9], [5]), {"beta": Flat()}, "for 'beta' leaves the posterior improper"),
        (times([9, 9, 9]), {"beta": Flat()}, "for 'beta' leaves the posterior improper"),
        (times([], [0, 0]), None, "Every time is 0"),
    ],
)
def test_priors_that_cannot_work_are_named(data, priors, message):
    with pytest.raises(prs.DataError, match=re.escape(message)):
        prs.fit_weibull(data, priors=priors)


def test_a_flat_prior_is_flat_in_the_parameter_itself():
    # For an exponential life, flat in eta makes exposure / eta Gamma(failures - 1).
    data = times([31, 58, 77, 102, 160])
    fit = prs.fit_weibull(data, priors={"t_p": Flat(), "beta": Fixed(1)}, seed=1)
    assert_quantiles(fit["eta"], data.lower.sum() / stats.gamma(4).ppf([0.975, 0.5, 0.025]))


def test_a_very_vague_gamma_prior_acts_as_log_uniform(cage):
    fit = cage.refit(priors={"beta": Gamma(0.001, 0.001)})
    assert_quantiles(fit["beta"], [1.746], [0.5], rounding=0.002)


@pytest.mark.parametrize(
    "options",
    [{"p": 10}, {"p": 0}, {"draws": 0}, {"draws": 10**9}, {"chains": 1.5}, {"seed": -1}],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(prs.DataError, match=next(iter(options))):
        prs.fit_weibull(times([3, 5]), **options)


def test_other_data_are_refused():
    with pytest.raises(prs.DataError, match="takes LifeData, not list"):
        prs.fit_weibull([3, 5])


def test_a_fit_is_silent_and_loads_no_heavy_library():
    code = (
        "import sys, pyrelstan as prs\n"
        "prs.fit_weibull(prs.datasets.bearing_cage(), seed=1).summary()\n"
        "print(*{'arviz', 'matplotlib', 'xarray', 'scipy.stats'} & set(sys.modules), end='')"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout + done.stderr == ""

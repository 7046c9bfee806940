import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import pyrelstan as prs
from pyrelstan.base.distributions import LOGISTIC, NORMAL, SEV
from pyrelstan.priors import Fixed, Lognormal, LogUniform, Normal
from pyrelstan.results.checks import misfit
from pyrelstan.results.checks.residuals import Residuals, refit
from pyrelstan.results.checks.review import Review
from scripts import misfit as study
from tests.support import faults
from tests.support.examples import MODELS, example_fit, fit_example

SAVED = Path(__file__).parent / "saved" / "v1"
QUICK = {"draws": 1000, "seed": 1}


def misfitting(fit_function, *data, match, **options):
    with pytest.warns(prs.FitWarning, match=match):
        fit = fit_function(*data, **QUICK, **options)
    assert not fit.checks["fit"].ok and not fit.checks.ok and fit.checks["sampling"].ok
    return fit


@pytest.mark.parametrize(
    ("standard", "scipy_law"),
    [(SEV, stats.gumbel_l), (NORMAL, stats.norm), (LOGISTIC, stats.logistic)],
)
def test_a_refit_gains_what_scipy_finds(standard, scipy_law):
    entry = np.array([-np.inf, -2, -np.inf, -1, -np.inf, -np.inf])
    lower = np.array([-1.5, 0.2, -np.inf, 0.5, 1.0, -0.3])
    upper = np.array([-1.5, 0.2, -0.5, 1.5, np.inf, -0.3])
    count = np.array([2.0, 1, 3, 4, 5, 1])

    def log_likelihood(point):
        law = scipy_law(point[0], np.exp(point[1]))
        terms = np.where(lower == upper, law.pdf(lower), law.cdf(upper) - law.cdf(lower))
        return count @ np.log(terms / law.sf(entry))

    best = optimize.minimize(lambda point: -log_likelihood(point), [0, 0], method="Nelder-Mead")
    residuals = Residuals(standard, entry, lower, upper, count, np.empty((6, 0)))
    gain = refit(residuals, [misfit.location, misfit.scale]).gain
    assert gain == pytest.approx(-best.fun - log_likelihood([0, 0]), abs=3e-3)


def test_the_test_of_a_stress_relation_is_the_f_test_of_lack_of_fit():
    rng = np.random.default_rng(1)
    volts = np.repeat([10.0, 14, 20, 28, 40], 8)
    logs = -2 * np.log(volts) + 0.3 * (volts == 20) + rng.normal(0, 0.4, 40)
    data = prs.LifeData.from_intervals(np.exp(logs), np.exp(logs), extra=pd.DataFrame({"v": volts}))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", prs.FitWarning)
        fit = prs.fit_alt(data, stresses=prs.Power("v"), **QUICK)
    line = np.sum((logs - np.polyval(np.polyfit(np.log(volts), logs, 1), np.log(volts))) ** 2)
    within = np.sum((logs.reshape(5, 8) - logs.reshape(5, 8).mean(axis=1, keepdims=True)) ** 2)
    exact = stats.f.sf((line - within) / 3 / (within / 35), 3, 35)
    assert Review(fit).examination.p_values["stress relation"] == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_has_three_verdicts_at_the_top(model, tmp_path):
    fit = example_fit(model)
    assert list(fit.checks) == ["sampling", "fit", "prior"]
    assert fit.checks["fit"].ok and fit.checks["sampling"].ok
    assert fit.checks.ok == fit.checks["prior"].ok
    assert repr(fit).splitlines()[1:4] == fit.checks.lines()
    for copy in (prs.load(fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fit))):
        assert copy.checks.lines() == fit.checks.lines()


@pytest.mark.parametrize("model", MODELS)
def test_a_fit_of_the_first_format_is_checked_and_keeps_its_priors(model):
    saved = prs.load(SAVED / f"{model}.nc")
    assert not saved.checks["sampling"].ok  # it has 80 draws
    assert saved.checks["fit"].ok or model == "zi_weibull"  # whose earlier default conflicts
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", prs.FitWarning)
        again = saved.refit(draws=800)
    assert again.priors == saved.priors
    assert not any(parameter.is_cautious for parameter in again.parameters.values())


def test_earlier_defaults_do_not_pass_to_another_quantile():
    with pytest.warns(prs.DataWarning, match="The refit uses the present defaults"):
        assert prs.load(SAVED / "life.nc").refit(p=0.5, draws=1000).parameters["t_p"].is_cautious


def test_a_weak_batch_is_found_and_its_forecast_says_so():
    fit = misfitting(prs.fit_weibull, faults.lives("weak_batch"), match="two populations")
    forecast = prs.decisions.forecast_failures(fit, 20_000)
    assert "does not fit" in forecast.cautions[0] and "far beyond" in forecast.cautions[1]
    assert forecast.cost(100).cautions == forecast.cautions
    assert forecast.cautions[0] in repr(forecast)


def test_a_limited_failure_population_is_found(shared_data):
    path = shared_data("smrd/lfp1370.csv")
    data = prs.LifeData.read(path, time="hours", status="event", count="count")
    b10 = misfitting(prs.fit_weibull, data, match="two populations").life_quantile(0.1)
    assert "far beyond the data, which reach 1,370 hours" in b10.cautions[1]


@pytest.mark.parametrize(
    ("law", "fitted", "better"),
    [
        (stats.lognorm(0.8), "weibull", "lognormal"),
        (stats.weibull_min(1.5), "lognormal", "weibull"),
        (stats.weibull_min(3), "exponential", "weibull"),
    ],
)
def test_a_wrong_distribution_is_found_and_the_right_one_named(law, fitted, better):
    data = prs.LifeData.from_times(law.ppf((np.arange(150) + 0.5) / 150))
    misfitting(prs.fit_life, data, dist=fitted, match=f'dist="{better}"')
    assert prs.fit_life(data, dist=better, **QUICK).checks.ok


def test_a_level_off_the_stress_relation_is_found(shared_data):
    frame = pd.read_csv(shared_data("smrd/mylarpoly.csv"))
    every, milder = (
        prs.LifeData.read(f, time="minutes") for f in (frame, frame.query("ratio < 300"))
    )
    fit = misfitting(
        prs.fit_alt, every, stresses=prs.Power("ratio"), match="off the fitted relation"
    )
    assert not prs.decisions.predictive_check(fit).ok
    sound = fit.refit(data=milder)
    assert sound.checks.ok and prs.decisions.predictive_check(sound).ok


def test_unequal_scatter_is_found():
    volts, z = np.repeat([10, 20, 40], 25), np.tile(stats.norm.ppf((np.arange(25) + 0.5) / 25), 3)
    lives = np.exp(z * np.where(volts == 40, 1.0, 0.3)) / volts**2
    data = prs.LifeData.from_intervals(lives, lives, extra=pd.DataFrame({"volts": volts}))
    misfitting(prs.fit_alt, data, stresses=prs.Power("volts"), match="scatter in life differs")


def test_curved_paths_are_found():
    data = prs.DegradationData.read(
        faults.FOLDER / "curved_paths.csv", time="megacycles", response="crack_mm", unit="specimen"
    )
    fit = misfitting(prs.fit_repeated_degradation, data, threshold=2.5, match="paths are curved")
    assert "path shape" in fit.cdf(0.16, threshold=3).cautions[0]


def test_tests_that_improve_with_age_are_found():
    data = prs.PassFailData.from_counts([1, 2], 300, [60, 10])
    misfitting(prs.fit_logistic, data, match="Fewer units fail as they get older")


def test_radar_warns_when_the_data_contradict_its_prior():
    fit = misfitting(prs.fit_radar, faults.wear_out_trials(), match="try fit_zi_weibull")
    assert not fit.checks["prior"].ok


@pytest.mark.parametrize(
    ("model", "priors"),
    [
        ("weibull", {"t_p": Lognormal(40_000, 0.05), "beta": Fixed(2)}),
        ("alt", {"temp_c": Normal(1.5, 0.02)}),
        ("addt", {"temp_c": Normal(0.1, 0.005)}),
        ("repeated_degradation", {"mu_b": Fixed(0.8), "sigma_b": Fixed(0.05)}),
        ("crow_amsaa", {"beta": Lognormal(2, 0.03)}),
        ("logistic", {"beta1": Normal(0.05, 0.003)}),
    ],
)
def test_a_prior_that_overrules_the_data_is_found(model, priors):
    with pytest.warns(prs.FitWarning, match="priors conflict with the data"):
        fit = fit_example(model, priors=priors)
    assert not fit.checks["fit"].ok and not fit.checks["prior"].ok


@pytest.mark.parametrize("share", [0.2, 0.5, 0.9])
def test_the_priors_share_is_its_share_of_the_precision(share):
    values = 100 + 10 * stats.norm.ppf((np.arange(25) + 0.5) / 25)  # their mean has an sd of 2
    priors = {"t_p": Normal(101, 2 * np.sqrt((1 - share) / share)), "sigma": Fixed(10)}
    data = prs.LifeData.from_times(values)
    fit = prs.fit_life(data, dist="normal", p=0.5, priors=priors, seed=1)
    found, error = Review(fit).likelihoods.prior_share(fit["t_p"].draws)
    assert found == pytest.approx(share, abs=4.5 * error)
    assert fit.checks["prior"].ok == (share < 0.6) == (not fit["t_p"].cautions)
    assert "takes sigma as known" in fit.checks["prior"].sentence


def test_three_units_found_failed_leave_the_answer_to_the_prior(shared_data):
    path = shared_data("smrd/rocketmotor.csv")
    fit = prs.fit_weibull(
        prs.LifeData.read(path, time="years", status="event", count="count"), seed=1
    )
    assert not fit.checks["prior"].ok
    assert "default prior" in fit.cdf(20).cautions[0]
    assert fit.cdf(20).lower_bound(0.75) < 0.46 < fit.cdf(20).upper_bound(0.75)


def test_units_found_failed_get_a_predictive_verdict():
    fit = prs.fit_weibull(faults.lives("found_failed_by_age", "years"), **QUICK)
    assert prs.decisions.predictive_check(fit).ok


def test_check_false_does_no_work_until_it_is_asked():
    fit = prs.fit_weibull(faults.lives("weak_batch"), check=False, **QUICK)
    assert "not checked" in repr(fit) and fit.cdf(100).cautions == ()
    assert "examination" not in vars(Review(fit))
    assert not fit.refit().checked
    assert not fit.checks["fit"].ok
    with pytest.raises(prs.DataError, match="check must be True or False"):
        prs.fit_weibull(fit.data, check="no")


def test_a_large_fleet_is_checked_on_merged_rows():
    rng = np.random.default_rng(1)
    lives, ages = 1000 * rng.weibull(2, 30_000), rng.uniform(0, 900, 30_000)
    data = prs.LifeData.from_times(lives[lives < ages], ages[lives >= ages])
    assert prs.fit_weibull(data, **QUICK).checks.ok
    misfitting(prs.fit_life, data, dist="lognormal", match='dist="weibull"')


def test_a_hard_limit_that_sets_the_answer_is_found_in_any_model():
    with pytest.warns(prs.DataWarning, match="push beta against the limit of its prior, 0.5"):
        fit = fit_example("crow_amsaa", priors={"beta": LogUniform(0.1, 0.5)})
    assert not fit.checks["prior"].ok


@pytest.mark.slow
def test_data_from_the_model_seldom_warn():
    rates = [study.warning_rate(name, seed=2, replicates=8) for name in study.SOUND]
    fits = 8 * len(rates)
    assert np.mean(rates) * fits <= stats.binom.isf(1e-4, fits, study.MOST_FALSE_ALARMS)


def test_a_units_own_scatter_is_not_taken_for_the_prior():
    fit = example_fit("repeated_degradation")
    unit = fit.unit_summary().index[0]
    for answer in (fit.remaining_life(unit), fit.path(fit.data.time.max(), unit=unit)):
        assert not any("prior" in caution for caution in answer.cautions)

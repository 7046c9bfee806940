import numpy as np
import pytest
from scipy import stats

import pyrelstan as prs
from pyrelstan import LifeData
from pyrelstan.decisions import predictive_check
from tests.support.decisions import weibull_with


def observe(scheme, lives, rng):
    ends = rng.uniform(0.2, 1.2, len(lives))
    match scheme:
        case "complete":
            return LifeData.from_times(lives)
        case "failure-terminated":
            ordered, r = np.sort(lives), len(lives) // 3
            return LifeData.from_times(
                ordered[:r], ordered[r - 1], suspension_counts=len(lives) - r
            )
        case "staggered":
            return LifeData.from_times(lives[lives < ends], ends[lives >= ends])
        case "inspected once":
            return LifeData.from_intervals(
                ends * (lives > ends), np.where(lives > ends, np.inf, ends)
            )
        case "inspected, with late entry":
            lives, entry = lives[lives > ends / 2], ends[lives > ends / 2] / 2
            lower = np.minimum(np.floor(lives * 4) / 4, 1)
            upper = np.where(lives > 1, np.inf, lower + 0.25)
            return LifeData.from_intervals(lower, upper, entry=entry)


SCHEMES = [
    "complete",
    "failure-terminated",
    "staggered",
    "inspected once",
    "inspected, with late entry",
]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_at_the_true_parameters_a_statistic_is_as_likely_above_its_replicate_as_below(scheme):
    rng, above = np.random.default_rng(1), {}
    template = weibull_with(1, 2)
    for _ in range(300):
        data = observe(scheme, rng.weibull(2, 60), rng)
        fit = weibull_with(template["eta"].draws, 2, data=data)
        for check in fit.definition.predictive(fit.sample, rng):
            above.setdefault(check.name, []).append(np.sign(check.replicated - check.observed)[0])
    assert len(above) >= 5
    for name, signs in above.items():
        assert abs(np.sum(signs)) < 4.5 * np.sqrt(len(signs)), name


@pytest.mark.parametrize("scheme", ["complete", "staggered", "inspected, with late entry"])
@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_two_failure_modes_are_not_a_weibull(scheme):
    rng = np.random.default_rng(2)
    lives = np.minimum(3 * rng.weibull(0.7, 1500), 0.9 * rng.weibull(8, 1500))
    fit = prs.fit_weibull(observe(scheme, lives, rng), seed=1, draws=400)
    assert predictive_check(fit).to_frame().loc["misfit across ages", "surprising"]


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_a_weak_batch_among_lasting_units_is_found():
    early = 20 * np.random.default_rng(3).weibull(1.5, 30)
    fit = prs.fit_weibull(
        LifeData.from_times(early, [1400], suspension_counts=4000), seed=1, draws=400
    )
    assert "failures expected after the last" in repr(predictive_check(fit)).splitlines()[-1]


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_a_wrong_stress_relation_is_found():
    rng, temps = np.random.default_rng(4), np.repeat([40, 60, 80], 80)
    lives = rng.lognormal(np.repeat([8, 7.9, 5], 80), 0.5)
    upper = np.where(lives < 3000, lives, np.inf)
    data = LifeData.from_intervals(np.minimum(lives, 3000), upper, extra={"temp_c": temps})
    fit = prs.fit_alt(data, stresses=[prs.Arrhenius("temp_c")], seed=1, draws=400)
    assert predictive_check(fit).to_frame().loc["misfit across stress levels", "surprising"]


@pytest.mark.parametrize(("beta", "fits"), [(2, True), (2.4, False)])
def test_large_data_are_thinned_and_still_judged_rightly(beta, fits):
    rng = np.random.default_rng(5)
    data = observe("staggered", 3 * rng.weibull(2, 100_000), rng)
    failures = data.n_failures
    eta = (np.sum(data.lower**beta) / stats.gamma(failures).rvs(40, random_state=1)) ** (1 / beta)
    assert predictive_check(weibull_with(eta, beta, data=data)).ok == fits


def test_no_failures_are_surprising_only_where_some_were_expected():
    data = LifeData.from_times([], [1.0], suspension_counts=100)
    assert predictive_check(weibull_with(20, 2, draws=500, data=data)).ok
    assert not predictive_check(weibull_with(2, 2, draws=500, data=data)).ok

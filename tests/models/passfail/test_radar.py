import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special

import pyrelstan as prs
from pyrelstan.models.radar import jumps
from pyrelstan.models.radar.chain import ShockChain, ShockSize
from pyrelstan.priors import Beta, Fixed, Normal, Uniform
from tests.support.montecarlo import STANDARD_ERRORS, assert_chance, assert_quantiles
from tests.support.montecarlo import grid_quantiles as quantiles_of
from tests.support.passfail import RadarByImportance

counts = prs.PassFailData.from_counts
S3 = [0] * 11 + [1, 2]
RISING = [0, 1, 0, 0, 2, 3, 5, 9]
OFTEN = {"c": (2.5, 0.6), "d": (-0.05, 0.03), "correlation": 0.3}


@pytest.mark.parametrize(
    ("tested", "failed", "prior"),
    [
        (11, S3, {"shock": (200, 4), "birth": (50, 2), "p0": 0.8}),
        (11, S3, {"shock": (20, 0.4), "birth": (30, 0.5)} | OFTEN),
        (11, S3, {"shock": (5, 0.05), "birth": (5, 0.05)}),
        (30, RISING, {"shock": (100, 3), "p0": 0.0} | OFTEN),
        (30, RISING, {"shock": (12, 1), "p0": 1.0, "step": 0.5} | OFTEN),
        ([0, 0, 0, 9, 0, 0, 14], [0, 0, 0, 1, 0, 0, 1], {"step": 3.0}),
        (1, [0], {}),
        (1, [1], {}),
        (2, [2, 2, 2], {"shock": (2, 1.5), "birth": (1, 1)} | OFTEN),
    ],
    ids=[
        "b=4",
        "b=0.4",
        "b=0.05",
        "b=3",
        "half years",
        "gaps",
        "one pass",
        "one failure",
        "all failed",
    ],
)
def test_a_changed_prior_agrees_with_importance_sampling(tested, failed, prior):
    defaults = {"c": (5.7, 0.28), "d": (-0.076, 0.008), "correlation": -0.9, "p0": 0.5, "step": 1}
    prior = defaults | {"shock": (99, 1), "birth": (99, 1)} | prior
    c, d, correlation, step = (prior[name] for name in ("c", "d", "correlation", "step"))
    last, shared = len(failed) - 1, correlation * c[1] * d[1]
    fit = prs.fit_radar(
        counts(step * np.arange(len(failed)), tested, failed),
        priors={
            "c": Normal(*c),
            "d": Normal(*d),
            "shock": Beta(*prior["shock"]),
            "birth_shock": Beta(*prior["birth"]),
        },
        p0=prior["p0"],
        correlation=correlation,
        step=step,
        draws=1000 if prior["shock"][1] > 0.1 else None,  # so small a b mixes slowly
        seed=1,
    )
    exact = RadarByImportance(
        tested,
        failed,
        last_step=last + 10,
        mean=(c[0], d[0]),
        covariance=[[c[1] ** 2, shared], [shared, d[1] ** 2]],
        **{name: prior[name] for name in ("p0", "birth", "shock", "step")},
    )
    assert fit.diagnostics.ok
    exact.assert_same(fit["c"].draws, exact.c)
    for t in (0, last // 2, last, last + 10):
        reliability = fit.reliability(t * step).draws
        exact.assert_same(reliability, exact.reliability[t])
        exact.assert_same_chance(reliability < fit.reliability(0).draws, exact.begun[t])
    future = exact.weights @ exact.begun[-1]
    assert fit.onset_probability((last + 10) * step) == pytest.approx(
        future, abs=STANDARD_ERRORS * np.sqrt(0.25 / fit.diagnostics.ess_bulk)
    )


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_the_step_of_a_second_shock_agrees_with_quadrature():
    """Here NUTS alone stays in one mode. Shocks are so rare that there are just two."""
    tested, ages = 1000, np.arange(15)
    failed = np.array([0, 0, 0, 0, 4, 8, 12, 16, 20, 24, 39, 66, 90, 117, 139])
    failed[9] += 5  # which leaves the second shock between years 9 and 11
    first, second = np.meshgrid(np.linspace(5e-4, 0.009, 120), np.linspace(0.005, 0.05, 200))
    log_weights, reliability = [], []
    for early, late in itertools.product(range(1, 5), range(7, 14)):
        hazard = sum(
            size[..., None] * np.maximum(ages - step + 1, 0)
            for size, step in ((first, early), (second, late))
        )
        terms = special.xlogy(failed, -np.expm1(-hazard)) - (tested - failed) * hazard
        log_weights.append(terms.sum(axis=-1) - 99 * (first + second))
        reliability.append(np.exp(-first * (26 - early) - second * (26 - late)))
    probs = (0.05, 0.5, 0.95)
    exact = quantiles_of(np.array(reliability), np.array(log_weights), probs)

    priors = {"c": Fixed(11), "d": Fixed(0)}
    fit = prs.fit_radar(counts(ages, tested, failed), priors=priors, p0=1, draws=500, seed=1)
    assert fit.diagnostics.ok
    assert_quantiles(fit.reliability(25), exact, probs, rounding=2e-4)


@pytest.mark.slow
def test_jumps_alone_reach_the_posterior_from_a_wrong_start():
    root, mean = np.array([[0.6, 0], [0.009, 0.028]]), np.array([2.5, -0.05])
    chain = ShockChain(mean, root, 0.5, ShockSize(40, 0.7), ShockSize(60, 2), 1.0)
    failed, sizes = np.array(RISING, dtype=float), np.zeros((2000, len(RISING)))
    sizes[:, [0, 3]] = 0.02, 0.05
    rng = np.random.default_rng(1)
    walkers = jumps.Walkers(chain, 30 - failed, failed, np.tile(mean, (2000, 1)), sizes, rng)
    walkers.run(150)
    exact = RadarByImportance(
        30, RISING, last_step=7, mean=mean, covariance=root @ root.T, birth=(40, 0.7), shock=(60, 2)
    )
    exact.assert_same(walkers.cd[:, 0], exact.c)
    for t, hazard in enumerate((walkers.sizes @ chain.levers(7)).T):
        exact.assert_same(np.exp(-hazard), exact.reliability[t])
        exact.assert_same_chance(walkers.sizes[:, 1 : t + 1].any(axis=1), exact.begun[t])


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_draws_that_never_settle_are_not_passed_as_sound(monkeypatch):
    monkeypatch.setattr(jumps, "_ROUNDS", (1,))
    monkeypatch.setattr(jumps, "_DRIFT_LIMIT", 0.0)
    with pytest.warns(prs.ConvergenceWarning, match="timing of the shocks"):
        fit = prs.fit_radar(counts(range(8), 30, RISING), draws=50, chains=2, seed=1)
    assert not fit.diagnostics.ok


def test_the_spike_at_one_is_kept(paper_fit):
    prior = paper_fit("radar", "prior")
    assert_chance(prior.reliability(0), np.nextafter(1, 0), 0.5)
    untouched = 0.5 * (1 - prior.onset_probability(25))
    assert_chance(prior.reliability(25), np.nextafter(1, 0), untouched)


def test_a_draw_is_one_curve_whatever_is_asked_and_after_saving(paper_fit, tmp_path):
    fit = paper_fit("radar", "S2")
    curve = fit.reliability([40, 3, 25, 24.5, 24]).draws
    assert np.array_equal(curve[:, 2], fit.reliability(25).draws)
    assert (np.diff(curve[:, [1, 4, 3, 2, 0]]) <= 0).all()
    assert curve[:, 3] == pytest.approx(np.sqrt(curve[:, 2] * curve[:, 4]))
    assert fit.hazard(24.5).draws == pytest.approx(np.log(curve[:, 4] / curve[:, 2]), abs=1e-12)
    assert np.array_equal(fit.life_quantile(0.1).draws < 25, curve[:, 2] < 0.9)
    for copy in (prs.load(fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fit))):
        assert np.array_equal(copy.reliability(40).draws, curve[:, 0])


@pytest.fixture(scope="module")
def small():
    return prs.fit_radar(counts(range(13), 11, S3), draws=400, seed=3)


def test_it_answers_at_any_age(small):
    ages = np.linspace(0, 300, 1201)
    curve = small.reliability(ages).draws
    area = (curve[:, 1:] + curve[:, :-1]).sum(axis=1) * 0.125
    assert small.mean_life().draws == pytest.approx(area, rel=1e-3)
    assert small.reliability([25, 1e9]).median.tolist() == [small.reliability(25).median, 0]
    assert small.onset_probability([0, 1e9]).tolist() == [0, 1]


def test_the_unit_of_time_changes_nothing(small):
    for options, unit in (({}, "Age (months)"), ({"year": 12}, None)):
        data = counts(12 * np.arange(13), 11, S3, time_unit=unit)
        months = prs.fit_radar(data, draws=400, seed=3, **options)
        assert np.array_equal(months.reliability(300).draws, small.reliability(25).draws)
        assert months.onset_probability(240) == small.onset_probability(20)
        assert months.mean_life().median == pytest.approx(12 * small.mean_life().median)


def test_rows_may_be_split_shuffled_or_empty(small):
    frame = pd.DataFrame(
        [(age, "fail" if k < lost else "pass") for age, lost in enumerate(S3) for k in range(11)],
        columns=["age", "result"],
    )
    units = prs.PassFailData.read(frame.sample(frac=1, random_state=1), age="age", result="result")
    planned = counts([*range(13), 900.5], [11] * 13 + [0], [*S3, 0])
    for data in (units, planned):
        assert np.array_equal(small.refit(data=data).cdf(25).draws, small.cdf(25).draws)


def test_rounding_is_on_request_and_is_reported(small):
    ages = np.arange(13) + 0.3
    with pytest.raises(prs.DataError, match=r"row 0 .*0\.3 is off.*step=0\.1.*rounding='nearest'"):
        prs.fit_radar(counts(ages, 11, S3))
    rounded = small.refit(data=counts(ages, 11, S3), rounding="down")
    assert np.array_equal(rounded.cdf(25).draws, small.cdf(25).draws)
    assert "143 of 143 tests were moved" in repr(rounded)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (counts([0, 1 / 12, 7 / 12], 5, 0), {}, "step=1/12"),
        (counts([0, 1e12], 5, 0), {}, "limit of 200"),
        (counts([0, 30], 5, 0), {"step": 0.1}, "300 steps of 0.1, over RADAR's limit of 200"),
        (counts([1, 0], 5, 1), {"p0": 1}, "row 1 .*p0=1"),
        (counts([0], 5, 0), {"p0": 1.5}, "p0"),
        (counts([0], 5, 0), {"correlation": -2}, "correlation"),
        (counts([0], 5, 0), {"step": 0}, "step"),
        (counts([0], 5, 0), {"rounding": "floor"}, "rounding"),
        (counts([0], 5, 0), {"priors": {"shock": Uniform(0, 1)}}, "'shock' is Beta"),
        (counts([0], 5, 0), {"priors": {"p0": Fixed(0.2)}}, "keyword of its own"),
        (prs.LifeData.from_times([1, 2]), {}, "takes PassFailData"),
    ],
)
def test_bad_input_is_refused(data, options, message):
    with pytest.raises(prs.DataError, match=message):
        prs.fit_radar(data, **options)


def test_ages_that_cannot_be_years_get_a_warning():
    with pytest.warns(prs.DataWarning, match="in years, but the ages reach 360.*year="):
        prs.fit_radar(counts([0, 180, 360], 5, 0), step=180, draws=400, seed=1)


def test_a_prior_that_holds_reliability_up_is_pointed_out(small):
    with pytest.warns(prs.FitWarning, match="priors conflict with the data"):
        fit = prs.fit_radar(counts(range(8), 11, 11), draws=400, seed=1)
    assert fit.diagnostics.ok
    assert "birth_shock far larger than its prior expects" in repr(fit)
    assert "far larger" not in repr(small)

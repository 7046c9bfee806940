import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import pyrelstan as prs
from pyrelstan import DataError, DataWarning
from pyrelstan.priors import Fixed, Flat, Lognormal, Normal, Uniform
from scripts.simulate_led import TRUTH
from tests.support.degradation import gauge, paths, read
from tests.support.montecarlo import assert_quantiles, grid_quantiles

FLAT = {"mu_b": Flat(), "sigma_b": Flat(), "sigma_e": Flat()}
PROBS = (0.025, 0.5, 0.975)


def fit_paths(frame, **options):
    return prs.fit_repeated_degradation(read(frame), **{"seed": 1, **options})


def ragged(seed, **options):
    """Units with one to six readings, two of them replicates, at two values of a stress."""
    frame = paths(seed, units=9, times=(1, 2, 2, 4, 5, 6), **options)
    frame = frame[frame.groupby("id").cumcount() <= frame["id"] % 6]
    return frame.assign(load=frame["id"] // 6 * 1.0)


def normal_paths(t, mu_b, sigma_b, sigma_e, mu_a=0.0, sigma_a=0.0, rho=0.0):
    """One unit's readings, as a multivariate normal."""
    design = np.column_stack([np.ones(len(t)), t])
    cross = rho * sigma_a * sigma_b
    covariance = design @ [[sigma_a**2, cross], [cross, sigma_b**2]] @ design.T
    return stats.multivariate_normal(
        design @ [mu_a, mu_b], covariance + sigma_e**2 * np.eye(len(t))
    )


@pytest.fixture(scope="module")
def laser(shared_data):
    data = prs.DegradationData.read(
        shared_data("gaas_laser.csv"), time="hours", response="pct_increase", unit="unit"
    )
    return prs.fit_repeated_degradation(data, start=0, threshold=10, priors=FLAT, seed=1)


@pytest.fixture(scope="module")
def led():
    return prs.fit_repeated_degradation(
        prs.datasets.simulated_led(),
        stresses=[prs.Arrhenius("junction_c"), prs.Power("current_ma")],
        time_scale="sqrt",
        start=1,
        origin=138,
        threshold=0.6,
        reference={"junction_c": 94, "current_ma": 35},
        seed=1,
    )


@pytest.fixture(scope="module")
def own_starts():
    return fit_paths(paths(2, units=30, mu_a=10, sigma_a=1, rho=0.6, sigma_b=0.6), threshold=13)


def test_gaas_laser_meets_the_exact_values(laser):
    assert laser.diagnostics.ok and not laser.retried
    assert_quantiles(laser["mu_b"], (0.001779, 0.002046, 0.002314), rounding=5e-7)
    assert_quantiles(laser["sigma_b"], (0.000347, 0.000492, 0.000773), rounding=5e-7)
    assert_quantiles(laser["sigma_e"], (0.188, 0.206, 0.227), rounding=5e-4)
    assert_quantiles(laser.cdf(4000), (0.060, 0.177, 0.377), rounding=5e-4)
    assert_quantiles(laser.life_quantile(0.1), (3173, 3738, 4185), rounding=0.5)


def test_the_lasers_zeros_are_counted_and_set_the_start(laser):
    assert "15 readings at time 0 are fixed by construction" in repr(laser.summary())
    assert laser.refit(start=None)["sigma_e"].draws == pytest.approx(laser["sigma_e"].draws)


def test_the_simulated_leds_true_parameters_are_recovered(led):
    assert led.diagnostics.ok and not led.retried
    for name, truth in TRUTH.items():
        lower, upper = led[name].interval(0.998)  # 99% for the five together
        assert lower < truth < upper
    assert "360 readings before 138 were left out" in repr(led)


def test_led_life_follows_the_papers_equation_4(led):
    slope = led["mu_b"].draws + led["current_ma"].draws * np.log(20 / 35)
    slope += led["junction_c"].draws * 11605 * (1 / 313.15 - 1 / 367.15)
    at = {"junction_c": 40, "current_ma": 20}
    for t in (2000, 15_000):  # at 2,000 hours the fraction is below 1e-20
        tau = np.sqrt(t) - np.sqrt(138)
        exact = stats.norm.cdf((0.6 - 1 - slope * tau) / (tau * led["sigma_b"].draws))
        assert led.cdf(t, at=at).draws == pytest.approx(exact, rel=1e-8, abs=0)
    assert led.cdf([0, 138], at=at).draws.max() == led.hazard([0, 138], at=at).draws.max() == 0
    life = led.life_quantile(0.1, at=at).draws[0]
    assert led.cdf(life, at=at).draws[0] == pytest.approx(0.1)
    drop = -np.diff(np.log(led.reliability([life - 0.01, life + 0.01], at=at).draws[0]))[0]
    assert led.hazard(life, at=at).draws[0] == pytest.approx(drop / 0.02)


def test_a_slope_extrapolated_through_zero_is_flagged(led):
    with pytest.warns(DataWarning, match="moves away from the threshold"):
        life = led.life_quantile(0.5, at={"junction_c": -40, "current_ma": 5})
    assert life.median == np.inf


@pytest.mark.parametrize(("start", "by_hand"), [(1, np.divide), (0, np.subtract)])
def test_renormalising_is_what_one_would_do_by_hand(start, by_hand):
    frame = paths(3, mu_a=20, sigma_a=2)
    at_origin = frame["id"].map(frame[frame["t"] == 2].set_index("id")["y"])
    late = frame.assign(y=by_hand(frame["y"], at_origin), t=frame["t"] - 2).query("t > 0")
    ours, theirs = fit_paths(frame, start=start, origin=2), fit_paths(late, start=start)
    lives = [fit.life_quantile(0.1, threshold=start + 2) for fit in (ours, theirs)]
    error = np.hypot(*(life.mc_error() for life in lives))
    assert abs(lives[0].median - 2 - lives[1].median) < 4.5 * error


@pytest.mark.parametrize("start", [0.5, "random"])
def test_the_marginal_likelihood_is_a_multivariate_normals(start):
    frame = ragged(4, mu_a=0.5, sigma_a=0.7 * (start == "random"), rho=-0.5)
    fit = fit_paths(frame, start=start, stresses=[prs.Exponential("load")], reference={"load": 0})
    ours = fit.definition.pointwise(fit.sample).evaluate(np.arange(9))
    for draw in (0, 1234):
        values = {"mu_a": 0.5} | {name: fit[name].draws[draw] for name in fit.names}
        load, mu_b = values.pop("load"), values.pop("mu_b")
        direct = [
            normal_paths(unit["t"], mu_b + load * unit["load"].iloc[0], **values).logpdf(unit["y"])
            for _, unit in frame.groupby("id")
        ]
        assert ours[draw] == pytest.approx(direct)


@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("mu_b", (-0.2, 2.0)),
        ("sigma_b", (1e-3, 3)),
        ("sigma_e", (0.1, 1)),
        ("mu_a", (-2, 3)),
        ("sigma_a", (1e-3, 5)),
        ("rho", (-0.9975, 0.9975)),
    ],
)
def test_stans_posterior_matches_a_multivariate_normals_one_parameter_at_a_time(name, grid):
    truth = {"mu_b": 1, "sigma_b": 0.3, "sigma_e": 0.3, "mu_a": 0.5, "sigma_a": 0.7, "rho": -0.5}
    frame = ragged(4, **truth)
    priors = {key: Fixed(value) for key, value in truth.items()} | {name: Flat()}
    values = np.linspace(*grid, 200)
    units = [(unit["t"].to_numpy(), unit["y"].to_numpy()) for _, unit in frame.groupby("id")]
    log_weight = [
        sum(normal_paths(t, **{**truth, name: value}).logpdf(y) for t, y in units)
        for value in values
    ]
    fit = fit_paths(frame, priors=priors)
    assert_quantiles(fit[name], grid_quantiles(values, np.array(log_weight)))


def censored_likelihood(unit, slope, start, sigma_e):
    mean = start[..., None] + slope[..., None] * unit["t"].to_numpy()
    z = (unit["y"].to_numpy() - mean) / sigma_e
    chances = [special.ndtr(-z), special.ndtr(z)]
    kinds = [unit["status"] == "right", unit["status"] == "left"]
    return np.select(kinds, chances, stats.norm.pdf(z) / sigma_e).prod(axis=-1)


def test_censored_readings_match_quadrature_over_each_units_slope():
    frame = paths(5, units=7, times=(2, 3, 4, 6), sigma_b=0.5)
    first = frame["id"] == 0  # read in full
    frame = pd.concat([gauge(frame[first]), gauge(frame[~first], low=2.0, high=2.8)])
    exact = frame.groupby("id")["status"].apply(lambda status: (status == "exact").sum())
    assert exact.min() == 0 and set(frame["status"]) == {"left", "exact", "right"}
    priors = {"mu_b": Normal(1, 0.5), "sigma_b": Lognormal(0.5, 0.4), "sigma_e": Fixed(0.3)}
    fit = fit_paths(frame, start=0, priors=priors)

    slope = np.linspace(-3, 8, 2201)
    mu, sigma = np.meshgrid(np.linspace(-0.3, 2.2, 101), np.linspace(0.1, 1.8, 101))
    population = stats.norm.pdf(slope, mu[..., None], sigma[..., None])
    own = [censored_likelihood(unit, slope, np.array(0), 0.3) for _, unit in frame.groupby("id")]
    marginal = [population @ likelihood for likelihood in own]
    log_weight = np.log(marginal).sum(axis=0) + stats.norm.logpdf(mu, 1, 0.5)
    log_weight += stats.lognorm.logpdf(sigma, 0.4, scale=0.5)
    assert_quantiles(fit["mu_b"], grid_quantiles(mu, log_weight))
    assert_quantiles(fit["sigma_b"], grid_quantiles(sigma, log_weight))

    hidden = int(exact.idxmin())
    others = np.exp(log_weight) / marginal[hidden]
    density = own[hidden] * np.tensordot(others, population, 2)
    assert_quantiles(fit.path(1, unit=hidden), grid_quantiles(slope, np.log(density + 1e-300)))

    first = stats.norm.pdf(slope, fit["mu_b"].draws[0], fit["sigma_b"].draws[0])
    direct = np.log([integrate.trapezoid(first * likelihood, slope) for likelihood in own])
    assert fit.definition.pointwise(fit.sample).evaluate(np.arange(7))[0] == pytest.approx(
        direct, abs=0.03
    )


@pytest.mark.parametrize(
    ("name", "prior"),
    [
        ("sigma_b", Uniform(0.05, 1.2)),
        pytest.param("mu_b", Uniform(0, 2.4), marks=pytest.mark.slow),
        pytest.param("sigma_a", Uniform(0.1, 1.2), marks=pytest.mark.slow),
        pytest.param("rho", Uniform(-0.95, 0.95), marks=pytest.mark.slow),
    ],
)
def test_censored_readings_with_a_random_start_match_quadrature(name, prior):
    truth = {"mu_b": 1.0, "sigma_b": 0.4, "sigma_e": 0.3, "mu_a": 0.0, "sigma_a": 0.6, "rho": 0.5}
    frame = gauge(paths(6, units=6, times=(1, 2, 3, 5), **truth), low=0.7, high=3.2)
    fit = fit_paths(frame, priors={k: Fixed(v) for k, v in truth.items()} | {name: prior})
    start, slope = np.meshgrid(np.linspace(-4.5, 4.5, 121), np.linspace(-1.5, 5, 261))
    own = [censored_likelihood(unit, slope, start, 0.3).ravel() for _, unit in frame.groupby("id")]
    points = np.column_stack([start.ravel(), slope.ravel()])

    def log_likelihood(mu_b, sigma_b, sigma_e, mu_a, sigma_a, rho):
        cross = rho * sigma_a * sigma_b
        lines = stats.multivariate_normal([mu_a, mu_b], [[sigma_a**2, cross], [cross, sigma_b**2]])
        return np.log(own @ lines.pdf(points)).sum()

    values = prior.quantile((np.arange(100) + 0.5) / 100)
    log_weight = np.array([log_likelihood(**{**truth, name: value}) for value in values])
    assert_quantiles(fit[name], grid_quantiles(values, log_weight))


def test_a_units_path_and_remaining_life_are_its_conditional_normals():
    truth = {"mu_b": 1, "sigma_b": 0.3, "sigma_e": 0.3, "mu_a": 0.5, "sigma_a": 0.7, "rho": -0.5}
    frame = ragged(4, **truth)
    fit = fit_paths(frame, priors={k: Fixed(v) for k, v in truth.items()}, threshold=9)
    unit = frame.query("id == 3")
    joint = normal_paths([*unit["t"], 8], **truth)
    gain = np.linalg.solve(joint.cov[:-1, :-1], joint.cov[:-1, -1])
    mean = joint.mean[-1] + gain @ (unit["y"] - joint.mean[:-1])
    at_8 = stats.norm(mean, np.sqrt(joint.cov[-1, -1] - 0.3**2 - gain @ joint.cov[:-1, -1]))
    assert_quantiles(fit.path(8, unit=3), at_8.ppf(PROBS))
    left = fit.remaining_life("3")
    assert_quantiles(left, 8 - unit["t"].max(), probs=at_8.sf(9))
    assert fit.unit_summary().loc["3"].tolist() == [4, left.median, *left.interval(), 0]
    assert fit.remaining_life(3, threshold=2).upper_bound() == 0


@pytest.mark.parametrize("threshold", [13, "130%"])
def test_life_with_a_random_start_matches_simulated_paths(own_starts, threshold):
    mu_a, mu_b, sigma_a, sigma_b, rho = (
        own_starts[name].draws[0] for name in ("mu_a", "mu_b", "sigma_a", "sigma_b", "rho")
    )
    cross, size = rho * sigma_a * sigma_b, 400_000
    covariance = [[sigma_a**2, cross], [cross, sigma_b**2]]
    start, slope = np.random.default_rng(0).multivariate_normal([mu_a, mu_b], covariance, size).T
    limit = 1.3 * start if threshold == "130%" else threshold
    for t in (0.5, 2, 5, 1000):
        share = np.mean(np.maximum(start, start + slope * t) >= limit)
        failed = own_starts.cdf(t, threshold=threshold).draws[0]
        assert abs(failed - share) < 4.5 * np.sqrt(failed * (1 - failed) / size) + 1 / size


def test_units_that_never_fail_give_infinite_lives(own_starts):
    ever = stats.norm.cdf(own_starts["mu_b"].draws / own_starts["sigma_b"].draws)
    life = own_starts.life_quantile(0.97, threshold=30)
    assert 0 < np.isinf(life.draws).mean() < 1
    assert (np.isinf(life.draws) == (ever < 0.97)).all()
    assert own_starts.mean_life().median == np.inf
    assert "never reach the threshold" in repr(own_starts.mean_life())


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (paths(7, units=3), {"start": 0}),
        (paths(7, units=3), {"start": 0, "priors": FLAT}),
        (paths(7, units=3, sigma_a=1, rho=0.5), {}),
        (paths(7, units=3, sigma_b=0), {"start": 0}),
        (paths(7, units=200, sigma_b=1e-7), {"start": 0}),
        (paths(7, units=20, sigma_b=1e-7), {}),
        (paths(7, sigma_e=1e-7), {"start": 0}),
    ],
)
def test_few_units_or_no_spread_give_no_divergence(frame, options):
    fit = fit_paths(frame, **options)
    assert fit.diagnostics.ok and not fit.retried


@pytest.mark.parametrize(
    ("response_scale", "time_scale"), [("linear", "linear"), ("log", "sqrt"), ("sqrt", "log")]
)
@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_answers_do_not_depend_on_units(response_scale, time_scale):
    frame = paths(8, mu_a=10, sigma_a=0.5)
    scales = {"response_scale": response_scale, "time_scale": time_scale}
    plain = fit_paths(frame, threshold=15, **scales)
    rescaled = frame.assign(t=frame["t"] * 3.6e6, y=frame["y"] * 1e-9)
    other = fit_paths(rescaled, threshold=15e-9, seed=2, **scales)
    lives = [fit.life_quantile(0.1) for fit in (plain, other)]
    error = np.hypot(lives[0].mc_error(), lives[1].mc_error() / 3.6e6)
    assert abs(lives[0].median - lives[1].median / 3.6e6) < 4.5 * error


def test_prior_only_draws_the_priors():
    frame = gauge(ragged(4), high=4)
    priors = {"mu_b": Uniform(0, 2), "rho": Normal(0.5, 1)}
    fit = fit_paths(frame, stresses=[prs.Exponential("load")], priors=priors, prior_only=True)
    assert fit.priors["rho"].support == (-1, 1)
    for name, prior in fit.priors.items():
        assert_quantiles(fit[name], prior.quantile(PROBS))


def test_a_fit_survives_saving_and_pickling(tmp_path):
    fit = fit_paths(gauge(paths(9, units=5), high=6), start=0, threshold=8, draws=1000)
    for copy in (prs.load(fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fit))):
        assert repr(copy) == repr(fit)
        pd.testing.assert_frame_equal(copy.unit_summary(), fit.unit_summary())


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_the_predictive_check_finds_curved_paths(own_starts):
    def curvature(fit):
        checks = {
            check.name: check
            for check in fit.definition.predictive(fit.sample, np.random.default_rng(0))
        }
        check = checks["misfit: curvature in time"]
        return np.mean(check.replicated > check.observed)

    assert curvature(own_starts.refit(time_scale="log", origin=1)) < 0.01 < curvature(own_starts)


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_a_start_that_the_first_readings_contradict_is_flagged():
    with pytest.warns(DataWarning, match="further from start=0 than measurement error"):
        fit_paths(paths(1, times=(0, 1, 2, 3), sigma_a=5), start=0)


def with_stress(row=None, value=None):
    frame = paths(1, times=(0, 1, 2, 3))
    frame["load"] = frame["id"] % 2 * 1.0
    if row is not None:
        frame.loc[row, "load"] = value
    return frame


def test_a_stress_may_be_blank_at_time_zero():
    options = {"stresses": [prs.Exponential("load")], "start": 0, "draws": 500}
    blank, full = fit_paths(with_stress(4, np.nan), **options), fit_paths(with_stress(), **options)
    assert blank["load"].draws == pytest.approx(full["load"].draws)


LOAD = {"stresses": [prs.Exponential("load")]}


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (with_stress(6, 7.0), LOAD, r"'load', row 6.*7 differs from 1.*unit '1'.*must not change"),
        (with_stress(4, 7.0), LOAD, r"'load', row 5.*must not change"),
        (with_stress(6, np.nan), LOAD, r"'load', row 6.*blank"),
        (with_stress(), {"stresses": [prs.Eyring("load")]}, "Use Arrhenius"),
        (with_stress(), {"response_scale": "log"}, r"'y', row \d+.*is not positive"),
        (with_stress(), {"time_scale": "log"}, r"'t', row 0.*log time scale"),
        (paths(1), {"time_scale": "log", "start": 0}, "give origin="),
        (paths(1), {"start": 0, "threshold": -3}, "already crossed at the start"),
        (paths(1), {"start": 0, "threshold": 0}, "is the starting value itself"),
        (paths(1), {"start": 0, "threshold": "110%"}, "is the starting value itself"),
        (paths(1), {"start": "zero"}, "start must be a number or 'random'"),
        (paths(1), {"start": 1, "origin": 2.5}, "Unit '0' has no reading at the origin"),
        (paths(1), {"renormalise": "no"}, "True or False"),
        (paths(1), {"origin": 6}, "no reading after time 6"),
        (paths(1), {"start": "random", "origin": 2, "renormalise": True}, "cannot be 'random'"),
        (paths(1), {"priors": {"rho": Fixed(1)}}, "strictly between -1 and 1"),
        (paths(1).drop(columns="id"), {}, "read the data with unit="),
        (paths(1, units=1), {}, "two or more units"),
        (paths(1, units=2), {"start": 0, "priors": FLAT}, "improper for fewer than 3 units"),
        (paths(1, times=[3]), {"start": 0}, "use fit_addt"),
        (paths(1, sigma_e=0), {"start": 0}, "no scatter"),
        (paths(1, times=(0, 1, 2), sigma_e=0, mu_a=100), {"start": 1}, "but start is 1"),
    ],
)
def test_bad_input_is_refused_before_sampling(frame, options, message, monkeypatch):
    monkeypatch.setattr("pyrelstan.engine.embedded.EmbeddedEngine.sample", None)
    with pytest.raises(DataError, match=message):
        fit_paths(frame, **options)


def test_an_unknown_unit_is_named(own_starts):
    with pytest.raises(DataError, match="no unit 'Z'"):
        own_starts.remaining_life("Z")

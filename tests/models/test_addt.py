import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import pyrelstan as prs
from pyrelstan import DataError, DataWarning
from pyrelstan.priors import Fixed, Flat, Normal, Uniform
from tests.support.degradation import gauge, read, specimens
from tests.support.montecarlo import assert_mean, assert_quantiles, grid_quantiles

HEAT = [prs.Arrhenius("temp_c")]
USE = {"temp_c": 25}
FLAT = {"gamma0": Flat(), "gamma1": Flat(), "sigma": Flat()}


def fit_linear(frame, **options):
    defaults = {"stresses": HEAT, "response_scale": "linear", "threshold": 3.3, "seed": 1}
    return prs.fit_addt(read(frame), **{**defaults, **options})


@pytest.fixture(scope="module")
def fit():
    return fit_linear(specimens(0))


@pytest.fixture(scope="module")
def bond(shared_data):
    shared_data("AdhesiveBondB.rda")
    return prs.datasets.adhesive_bond_b()


def half_digit(values):
    return 0.05 * 10 ** np.floor(np.log10(values))


@pytest.mark.parametrize(
    ("prior", "energy", "two_years", "four_years"),
    [
        (Flat(), (0.537, 0.639, 0.767), (2.4e-6, 6.1e-5, 9.2e-4), (1.3e-5, 2.7e-4, 4.3e-3)),
        (
            Normal.between(0.65, 0.75),
            (0.658, 0.694, 0.731),
            (1.6e-6, 3.8e-5, 5.2e-4),
            (7.8e-6, 1.2e-4, 1.2e-3),
        ),
    ],
)
def test_adhesive_bond_b_meets_the_exact_values(bond, prior, energy, two_years, four_years):
    priors = {**FLAT, "temp_c": prior}
    fit = prs.fit_addt(bond, stresses=HEAT, threshold=40, priors=priors, draws=10_000, seed=1)
    assert fit.diagnostics.ok and not fit.retried
    assert_quantiles(fit["temp_c"], energy, rounding=5e-4)
    assert_quantiles(fit.cdf(104, at=USE), two_years, rounding=half_digit(two_years))
    assert_quantiles(fit.cdf(208, at=USE), four_years, rounding=half_digit(four_years))


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_seal_strength_fits_cleanly_and_agrees_with_least_squares(shared_data):
    data = prs.DegradationData.read(
        shared_data("seal_strength.csv"), time="hours", response="response"
    )
    fit = prs.fit_addt(data, stresses=HEAT, threshold="50%", reference={"temp_c": 225}, seed=1)
    assert fit.diagnostics.ok and not fit.retried
    x = 11605 / (data.extra["temp_c"].to_numpy() + 273.15) - 11605 / 498.15
    best, covariance = optimize.curve_fit(
        lambda t, start, slope, energy: start + slope * np.exp(-energy * x) * np.sqrt(t),
        data.time,
        np.log(data.response),
        p0=(3, -0.02, 0.3),
    )
    # With 210 readings a median lies within a fraction of a standard error of least squares.
    for name, value, error in zip(
        ("beta0", "gamma1", "temp_c"), best, np.sqrt(np.diag(covariance)), strict=True
    ):
        assert abs(fit[name].median - value) < error / 4
        assert fit[name].sd == pytest.approx(error, rel=0.15)


def test_censored_readings_on_both_sides_match_quadrature():
    frame = gauge(specimens(3, each=2, sigma=0.2), low=3.0, high=3.85)
    assert set(frame["status"]) == {"left", "exact", "right"}
    fit = fit_linear(frame, priors={**FLAT, "temp_c": Fixed(0.7)}, reference={"temp_c": 60})
    speed = np.exp(0.7 * 11605 * (1 / 333.15 - 1 / (frame["temp_c"].fillna(60) + 273.15)))
    start, slope, sigma = np.meshgrid(
        np.linspace(3.4, 5.2, 91), np.linspace(-0.6, -0.02, 91), np.linspace(0.05, 0.7, 91)
    )
    log_weight = 0
    for tau, y, status in zip(speed * frame["t"] ** 0.5, frame["y"], frame["status"], strict=True):
        term = {"exact": stats.norm.logpdf, "left": stats.norm.logcdf, "right": stats.norm.logsf}
        log_weight = log_weight + term[status](y, start + slope * tau, sigma)
    for name, values in {"beta0": start, "gamma1": slope, "sigma": sigma}.items():
        assert_quantiles(fit[name], grid_quantiles(values, log_weight))


def test_a_prior_on_the_slope_at_a_far_reference_matches_quadrature():
    frame = specimens(4, each=2)
    priors = {"gamma0": Flat(), "gamma1": Normal(-0.02, 0.004), "temp_c": Flat()}
    fit = fit_linear(frame, reference=USE, priors={**priors, "sigma": Fixed(0.1)})
    x = 11605 / (frame["temp_c"].fillna(25).to_numpy() + 273.15) - 11605 / 298.15
    slope, energy = np.meshgrid(np.linspace(-0.04, -0.002, 300), np.linspace(0.35, 1.0, 300))
    drop = slope[..., None] * np.exp(-energy[..., None] * x) * frame["t"].to_numpy() ** 0.5
    residual = frame["y"].to_numpy() - drop
    log_weight = -residual.var(axis=-1) * len(x) / 0.02 + stats.norm.logpdf(slope, -0.02, 0.004)
    assert_quantiles(fit["gamma1"], grid_quantiles(slope, log_weight))
    assert_quantiles(fit["temp_c"], grid_quantiles(energy, log_weight))


def test_life_questions_follow_the_papers_formula(fit):
    reference = fit.settings["reference"]["temp_c"]
    speed = np.exp(fit["temp_c"].draws * 11605 * (1 / (reference + 273.15) - 1 / 298.15))
    rate = -fit["gamma1"].draws * speed
    root_life = stats.norm((fit["beta0"].draws - 3.3) / rate, fit["sigma"].draws / rate)
    assert fit.cdf(4, at=USE).draws == pytest.approx(root_life.cdf(2), rel=1e-8, abs=0)
    assert fit.reliability(2e4, at=USE).draws == pytest.approx(root_life.sf(2e4**0.5), 1e-8, 1e-300)
    assert fit.life_quantile(0.1, at=USE).draws == pytest.approx(root_life.ppf(0.1) ** 2)
    assert fit.hazard(900, at=USE).draws == pytest.approx(root_life.pdf(30) / 60 / root_life.sf(30))
    first = stats.norm(root_life.mean()[0], root_life.std()[0])
    mean = integrate.quad(lambda root: 2 * root * first.sf(root), 0, first.isf(1e-14))[0]
    assert fit.mean_life(at=USE).draws[0] == pytest.approx(mean)


@pytest.mark.parametrize("time_scale", ["linear", "sqrt", "log"])
@pytest.mark.parametrize("response_scale", ["linear", "sqrt", "log"])
@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_answers_do_not_depend_on_units_or_on_the_reference(response_scale, time_scale):
    frame = specimens(5).query("t > 0")
    scales = {"response_scale": response_scale, "time_scale": time_scale, "draws": 1000}
    plain = fit_linear(frame, **scales)
    rescaled = frame.assign(t=frame["t"] * 604_800, y=frame["y"] * 1e-6)
    other = fit_linear(rescaled, threshold=3.3e-6, reference=USE, **{**scales, "seed": 2})
    lives = [f.life_quantile(0.5, at={"temp_c": 40}) for f in (plain, other)]
    error = np.hypot(lives[0].mc_error(), lives[1].mc_error() / 604_800)
    assert abs(lives[0].median - lives[1].median / 604_800) < 4.5 * error


def test_a_rising_response_mirrors_a_falling_one(fit):
    frame = specimens(0)
    rising = fit_linear(frame.assign(y=-frame["y"]), threshold=-3.3)
    lives = [f.life_quantile(0.1, at=USE) for f in (fit, rising)]
    assert abs(lives[0].median - lives[1].median) < 4.5 * np.hypot(*(e.mc_error() for e in lives))


def test_on_a_log_time_scale_a_coefficient_is_that_of_an_accelerated_life_test():
    frame = specimens(6, slope=0, sigma=0.03).query("t > 0")
    slowing = 0.8 * 11605 * (1 / (frame["temp_c"] + 273.15) - 1 / 333.15)
    frame = frame.assign(y=frame["y"] - 0.3 * (np.log(frame["t"]) - slowing))
    fit = fit_linear(frame, time_scale="log")
    assert abs(fit["temp_c"].median - 0.8) < 3.5 * fit["temp_c"].sd
    hot, cool = (fit.life_quantile(0.1, at={"temp_c": c}).draws for c in (60, 25))
    factor = np.exp(fit["temp_c"].draws * 11605 * (1 / 298.15 - 1 / 333.15))
    assert cool / hot == pytest.approx(factor)
    assert (fit.cdf(0, at=USE).draws == 0).all()


@pytest.mark.parametrize(
    ("term", "time_scale"),
    [(prs.Arrhenius, "sqrt"), (prs.Eyring, "linear"), (prs.Eyring, "log")],
)
@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_life_at_the_thermal_index_is_the_target(term, time_scale):
    frame = specimens(7).query("t > 0")
    frame = frame.assign(volts=np.tile([5, 10], len(frame) // 2))
    fit = fit_linear(frame, stresses=[term("temp_c"), prs.Power("volts")], time_scale=time_scale)
    index = fit.thermal_index(600, p=0.2, at={"volts": 4})
    for draw in (0, 77):
        life = fit.life_quantile(0.2, at={"temp_c": index.draws[draw], "volts": 4})
        assert life.draws[draw] == pytest.approx(600)


def test_a_thermal_index_that_no_cooling_reaches_is_flagged(fit):
    with pytest.warns(DataWarning, match="no cooling"):
        index = fit.thermal_index(600, p=1e-30)
    assert index.median == pytest.approx(-273.15)


@pytest.mark.parametrize(("scale", "back"), [("log", np.exp), ("sqrt", np.square)])
@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_a_percentage_threshold_is_of_each_draws_own_start(scale, back):
    fit = fit_linear(specimens(0), response_scale=scale, threshold="80%")
    absolute = 0.8 * back(fit["beta0"].draws[0])
    same = fit.cdf(2000, at=USE, threshold=absolute)
    assert fit.cdf(2000, at=USE).draws[0] == pytest.approx(same.draws[0])


def test_another_threshold_is_what_a_refit_would_give(fit):
    refit = fit.refit(threshold=3.0)
    assert fit.life_quantile(0.1, at=USE, threshold=3.0).draws == pytest.approx(
        refit.life_quantile(0.1, at=USE).draws
    )


def test_without_degradation_quantiles_are_infinite_and_never_nan():
    frame = specimens(0, slope=0)
    frame["y"] -= frame.groupby("t")["y"].transform("mean") - 4 + 1e-3 * frame["t"] ** 0.5
    fit = fit_linear(frame.drop(columns="temp_c"), stresses=())
    life = fit.life_quantile(0.1)
    assert np.isinf(life.draws).mean() == pytest.approx(fit["gamma1"].prob_above(0))
    assert life.upper_bound() == np.inf
    assert "Infinite" in repr(life)


def test_a_coefficient_that_the_data_do_not_give_is_flagged():
    frame = specimens(0)
    frame.loc[frame["temp_c"] < 70, "y"] = specimens(0, slope=0)["y"]
    with pytest.warns(DataWarning, match="'temp_c'.*rest on the default prior"):
        fit_linear(frame)


def test_a_threshold_that_looks_like_a_fraction_is_flagged():
    with pytest.warns(DataWarning, match="write '50%'"):
        fit_linear(specimens(0, start=90), threshold=0.5)


def test_prior_only_draws_the_priors():
    priors = {"gamma0": Normal(3, 1), "gamma1": Uniform(-1, 0), "temp_c": Normal(0.5, 0.1)}
    fit = fit_linear(specimens(0), priors=priors, reference=USE, prior_only=True)
    for name in (*priors, "sigma"):
        assert_quantiles(fit[name], fit.priors[name].quantile([0.025, 0.5, 0.975]))


def test_identical_unaged_readings_are_not_measurements():
    frame = specimens(0)
    with pytest.warns(DataWarning, match="4 identical readings at time 0"):
        fit = fit_linear(frame.assign(y=frame["y"].where(frame["t"] > 0, 4.0)))
    without = fit_linear(frame.query("t > 0"))
    assert fit["sigma"].draws == pytest.approx(without["sigma"].draws)
    assert "fixed by construction" in repr(fit.summary())


def test_pointwise_likelihood_is_in_the_responses_own_unit():
    frame = gauge(specimens(0), high=3.95)
    fit = fit_linear(frame, response_scale="log")
    row, censored = len(frame) - 1, int(np.argmax(frame["status"] == "right"))
    terms = fit.definition.pointwise(fit.sample).evaluate(np.array([row, censored]))
    median = fit.path(16, at={"temp_c": 70}).draws
    assert terms[:, 0] == pytest.approx(
        stats.lognorm(fit["sigma"].draws, scale=median).logpdf(frame["y"].iloc[row])
    )
    unaged = stats.lognorm(fit["sigma"].draws, scale=np.exp(fit["beta0"].draws))
    assert terms[:, 1] == pytest.approx(unaged.logsf(3.95))


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_the_predictive_check_finds_the_wrong_time_scale():
    def curvature(time_scale):
        fit = fit_linear(specimens(0, sigma=0.02), time_scale=time_scale, threshold=None)
        checks = {
            check.name: check
            for check in fit.definition.predictive(fit.sample, np.random.default_rng(0))
        }
        check = checks["misfit: curvature in time"]
        return np.mean(check.replicated > check.observed)

    assert curvature("linear") < 0.01 < curvature("sqrt")


def test_a_fit_survives_saving_and_pickling(fit, tmp_path):
    for copy in (prs.load(fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fit))):
        assert repr(copy) == repr(fit)
        assert_mean(copy.thermal_index(600), fit.thermal_index(600).mean)


def changed(column, value, row=9):
    frame = specimens(0)
    frame.loc[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (changed("y", 0), {"response_scale": "log"}, r"'y', row 9.*0 is not positive"),
        (changed("y", -1), {"response_scale": "sqrt"}, r"'y', row 9.*-1 is negative"),
        (changed("temp_c", np.nan), {}, r"'temp_c', row 9.*blank"),
        (specimens(0), {"time_scale": "log"}, r"'t', row 0.*log time scale"),
        (specimens(0), {"time_scale": "cubic"}, "time_scale must be one of"),
        (specimens(0), {"threshold": 5}, "already crossed at the start"),
        (specimens(0), {"threshold": "150%"}, "move away from the threshold"),
        (specimens(0), {"threshold": "half"}, "percentage of the starting value"),
        (specimens(0), {"threshold": -1, "response_scale": "log"}, "no place on a log scale"),
        (specimens(0), {"priors": {"beta": Flat()}}, "no prior for 'beta'"),
        (specimens(0).query("t > 0"), {"time_scale": "log", "threshold": "50%"}, "no starting"),
        (specimens(0).query("t == 0"), {}, "No specimen was aged"),
        (specimens(0).query("t == 2"), {}, "two or more times"),
        (specimens(0).query("temp_c != 60 and temp_c != 70"), {}, "is constant"),
        (specimens(0).assign(id=1), {}, "row 1.*was measured before"),
        (specimens(0).assign(status="right"), {}, "uncensored readings"),
        (specimens(0), {"threshold": np.nan}, "finite number"),
        (specimens(0, sigma=0).query("t > 0"), {}, "no scatter"),
    ],
)
def test_bad_input_is_refused_before_sampling(frame, options, message, monkeypatch):
    monkeypatch.setattr("pyrelstan.engine.embedded.EmbeddedEngine.sample", None)
    with pytest.raises(DataError, match=message):
        fit_linear(frame, **options)


def test_questions_check_their_threshold_and_condition(fit):
    with pytest.raises(DataError, match="move away"):
        fit.cdf(10, at=USE, threshold=4.5)
    with pytest.warns(DataWarning, match="already crossed it"):
        fit.cdf(10, at=USE, threshold=fit["beta0"].median - 0.02)
    with pytest.raises(DataError, match="needs the stress conditions"):
        fit.cdf(10)
    with pytest.raises(DataError, match="pass threshold="):
        fit.refit(threshold=None).cdf(10, at=USE)

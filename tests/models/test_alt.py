import numpy as np
import pytest
from scipy import stats

import pyrelstan as prs
from pyrelstan.priors import Fixed, Flat, Lognormal, LogUniform, Normal, Uniform
from tests.support.life import joint_grid, location, log_likelihood, prior_grid, scipy_life
from tests.support.montecarlo import assert_quantiles, grid_quantiles

HEAT, USE = [prs.Arrhenius("temp_c")], {"temp_c": 10}
INF = np.inf


def table(lower, upper, *, count=1, entry=0, **extra):
    return prs.LifeData.from_intervals(lower, upper, count=count, entry=entry, extra=extra)


@pytest.fixture(scope="module")
def device_a():
    priors = {"t_p": LogUniform(1, 1e9), "sigma": Flat(), "temp_c": Flat()}
    data = prs.datasets.device_a()
    return prs.fit_alt(data, stresses=HEAT, p=0.01, reference={"temp_c": 40}, priors=priors, seed=1)


def test_device_a_with_the_diffuse_prior(device_a):
    assert_quantiles(device_a.life_quantile(0.01, at=USE), [10060, 22750, 57800], rounding=50)
    assert_quantiles(device_a["temp_c"], [0.498, 0.654, 0.867], rounding=5e-4)
    assert device_a.diagnostics.ok
    assert not device_a.retried


def test_device_a_with_the_informative_prior(device_a):
    wide = Uniform(1e-5, 1e4)
    fit = device_a.refit(priors={"temp_c": Normal.between(0.5, 0.8), "sigma": wide})
    assert_quantiles(fit.life_quantile(0.01, at=USE), [12120, 22310, 39230], rounding=5)
    assert_quantiles(fit["temp_c"], [0.555, 0.648, 0.746], rounding=5e-4)


def test_the_acceleration_factor_is_arrhenius(device_a):
    factor = device_a.acceleration_factor({"temp_c": 80}, use=USE)
    expected = np.exp(device_a["temp_c"].draws * 11605 * (1 / 283.15 - 1 / 353.15))
    np.testing.assert_allclose(factor.draws, expected)
    hot, cold = (device_a.mean_life(at={"temp_c": t}).draws for t in (80, 10))
    np.testing.assert_allclose(cold / hot, expected)


def test_neither_the_reference_nor_the_temperature_unit_matters():
    data = prs.datasets.device_a()
    kelvin = table(data.lower, data.upper, count=data.count, heat=data.extra["temp_c"] + 273.15)
    first = prs.fit_alt(data, stresses=HEAT, seed=1)
    second = prs.fit_alt(
        kelvin, stresses=prs.Arrhenius("heat", unit="K"), reference={"heat": 283.15}, seed=2
    )
    assert first.reference == {"temp_c": 60}
    a, b = first.life_quantile(0.1, at=USE), second["t_p"]
    for q in (0.05, 0.5, 0.95):
        error = np.hypot(a.mc_error(q), b.mc_error(q))
        assert a.quantile(q) == pytest.approx(b.quantile(q), abs=4.5 * error)


MIXED = table(
    [62, 85, 120, 0, 30, 21, 0, 15, 40],
    [62, 85, INF, 90, 30, 21, 25, 35, INF],
    count=[1, 2, 4, 1, 1, 2, 1, 3, 1],
    entry=[0, 30, 80, 50, 0, 10, 0, 0, 0],
    v=[20, 20, 20, 20, 50, 50, 50, 50, 50],
)


@pytest.mark.parametrize(
    ("dist", "term", "slope", "stretch"),
    [
        ("weibull", prs.Power("v"), -1.5, lambda b, v: (v / 30) ** b),
        ("loglogistic", prs.Exponential("v"), -0.04, lambda b, v: np.exp(b * (v - 30))),
        ("normal", prs.Humidity("v"), -1.5, lambda b, v: (v / 30) ** b),
        (
            "sev",
            prs.Eyring("v"),
            0.3,
            lambda b, v: (
                303.15 / (v + 273.15) * np.exp(b * 11605 * (1 / (v + 273.15) - 1 / 303.15))
            ),
        ),
    ],
    ids=["power", "exponential", "humidity", "eyring"],
)
def test_agrees_with_quadrature(dist, term, slope, stretch):
    linear = dist in ("normal", "sev")
    scatter = 15 if linear else 0.3
    priors = {
        "t_p": Uniform(5, 70),
        "sigma": Lognormal(scatter, 0.4),
        "v": Normal(slope, abs(slope) / 4),
    }
    fit = prs.fit_alt(MIXED, stresses=[term], dist=dist, reference={"v": 30}, priors=priors, seed=3)

    t_p, sigma, b, log_prior = joint_grid(
        prior_grid(stats.uniform(5, 65), 70),
        prior_grid(stats.lognorm(0.4, scale=scatter), 150),
        prior_grid(stats.norm(slope, abs(slope) / 4), 80),
    )

    def life(v):
        scale = sigma * stretch(b, v) if linear else sigma
        return scipy_life(dist, location(dist, t_p * stretch(b, v), scale, 0.1), scale)

    weights = log_prior + log_likelihood(MIXED, lambda i: life(MIXED.extra["v"][i]))
    assert_quantiles(fit["v"], grid_quantiles(b, weights))
    assert_quantiles(fit["sigma"], grid_quantiles(sigma, weights))
    assert_quantiles(
        fit.life_quantile(0.5, at={"v": 12}), grid_quantiles(life(12).ppf(0.5), weights)
    )


def test_several_stresses_give_the_regression_posterior():
    # Complete lognormal data under flat priors: each coefficient is Student's t.
    rng = np.random.default_rng(1)
    temp, volts, rh = rng.uniform([60, 5, 50], [120, 15, 95], (25, 3)).T
    volts += temp / 10  # correlated stresses
    x = np.column_stack([np.ones(25), 11605 / (temp + 273.15), np.log(volts), np.log(rh)])
    y = x @ [5, 0.7, -2, -3] + rng.normal(0, 0.4, 25)
    flat = dict.fromkeys(["temp_c", "volts", "rh"], Flat())
    fit = prs.fit_alt(
        table(np.exp(y), np.exp(y), temp_c=temp, volts=volts, rh=rh),
        stresses=[*HEAT, prs.Power("volts"), prs.Humidity("rh")],
        reference={"temp_c": 30, "volts": 5, "rh": 40},
        priors={"t_p": LogUniform(1e-9, 1e30), "sigma": LogUniform(1e-4, 1e4), **flat},
        seed=4,
    )
    best, (residual,), *_ = np.linalg.lstsq(x, y, rcond=None)
    errors = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * residual / 21)
    for name, centre, error in zip(flat, best[1:], errors[1:], strict=True):
        assert_quantiles(fit[name], stats.t(21, centre, error).ppf([0.025, 0.5, 0.975]))
    expected = (y - x @ best) / fit["sigma"].median
    np.testing.assert_allclose(fit.residuals()["lower"], expected, atol=0.03)


ONE_LEVEL = table(
    [90, 140, 210, 300, 300],
    [90, 140, 210, INF, INF],
    count=[1, 1, 1, 2, 9],
    temp_c=[80] * 4 + [40],
)


@pytest.mark.parametrize("priors", [None, {"temp_c": Flat()}, {"temp_c": Uniform(1e-5, 1e4)}])
def test_failures_at_one_level_need_an_informative_prior(priors):
    with pytest.raises(prs.DataError, match=r"one level of the stress 'temp_c'.*informative prior"):
        prs.fit_alt(ONE_LEVEL, stresses=HEAT, priors=priors)


def test_failures_at_one_level_fit_with_an_informative_prior():
    fit = prs.fit_alt(ONE_LEVEL, stresses=HEAT, priors={"temp_c": Normal(0.9, 0.05)}, seed=5)
    # The cool survivors are so far from failing that they leave the prior as it is.
    assert_quantiles(fit["temp_c"], stats.norm(0.9, 0.05).ppf([0.025, 0.5, 0.975]), rounding=0.002)
    assert "rests on its prior" in repr(fit)


def test_no_failures_with_a_known_acceleration_match_the_equivalent_plain_test():
    data = table([500, 200], INF, count=10, temp_c=[60, 80])
    priors = {"t_p": LogUniform(100, 1e7), "sigma": Fixed(0.5), "temp_c": Fixed(0.7)}
    with pytest.warns(prs.DataWarning, match="no failures") as caught:
        fit = prs.fit_alt(
            data, stresses=HEAT, dist="weibull", reference={"temp_c": 40}, priors=priors, seed=6
        )
    assert "with 95% confidence" not in str(caught[0].message)  # no one condition has that bound
    hours = data.lower * np.exp(0.7 * 11605 * (1 / 313.15 - 1 / (data.extra["temp_c"] + 273.15)))
    t_p = np.geomspace(100, 1e7, 5000)
    assert_quantiles(fit["t_p"], grid_quantiles(t_p, np.log(0.9) * 10 * (hours**2).sum() / t_p**2))


@pytest.mark.parametrize(
    ("stresses", "extra", "message"),
    [
        (HEAT, {"other": [1, 2, 3, 4]}, "'temp_c' is missing"),
        (HEAT, {"temp_c": [40, np.nan, 60, 80]}, "'temp_c', row 1.*blank"),
        (HEAT, {"temp_c": ["40", "hot", "60", "80"]}, "row 1.*'hot' is not a number"),
        (HEAT, {"temp_c": 40}, "'temp_c' is constant"),
        (HEAT, {"temp_c": [40, 50, -300, 80]}, "row 2.*absolute zero"),
        ([prs.Power("v")], {"v": [0, 1, 2, 3]}, "row 0.*not positive"),
        ([prs.Humidity("v")], {"v": [50, 60, 70, 185]}, "row 3.*relative humidity"),
        ([*HEAT, prs.Power("v")], {"temp_c": [40, 40, 80, 80], "v": [1, 1, 2, 2]}, "confounded"),
        ([*HEAT, prs.Power("v")], {"temp_c": [40, 50, 60, 70], "v": [1, 2, 3, 4]}, "confounded"),
        ([*HEAT, prs.Power("temp_c")], {"temp_c": [40, 50, 60, 70]}, "two stress terms"),
        (["temp_c"], {"temp_c": [40, 50, 60, 70]}, "takes terms such as"),
        ([], {}, "stresses is empty"),
    ],
)
def test_bad_stresses_are_named(stresses, extra, message):
    with pytest.raises(prs.DataError, match=message):
        prs.fit_alt(table([9, 7, 5, 2], [9, 7, 5, 2], **extra), stresses=stresses)


@pytest.mark.parametrize(
    ("unit", "levels", "message"),
    [("C", [313, 313, 353, 353], "looks like kelvin"), ("K", [40, 40, 80, 80], "looks like °C")],
)
def test_temperatures_in_the_other_unit_are_flagged(unit, levels, message):
    data = table([9, 7, 5, 2], [9, 7, 5, 2], t=levels)
    with pytest.warns(prs.DataWarning, match=message):
        prs.fit_alt(data, stresses=[prs.Arrhenius("t", unit=unit)], seed=7)


def test_questions_need_a_sound_condition(device_a):
    for at, message in [
        (None, "needs the stress conditions"),
        ({}, "lacks 'temp_c'"),
        ({"temp": 10}, "unknown stress 'temp'"),
        ({"temp_c": -280}, "absolute zero"),
        ({"temp_c": "cold"}, "finite number"),
    ]:
        with pytest.raises(prs.DataError, match=message):
            device_a.reliability(100, at=at)
    with pytest.warns(prs.DataWarning, match="another unit"):
        device_a.reliability(100, at={"temp_c": 283})
    with pytest.raises(prs.DataError, match="pass reference="):
        prs.fit_alt(device_a.data, stresses=HEAT, priors={"t_p": Lognormal(1000, 1)})

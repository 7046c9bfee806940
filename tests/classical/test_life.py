import pickle

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import lambertw

import pyrelstan as prs
from pyrelstan.classical import fit_life

times, intervals = prs.LifeData.from_times, prs.LifeData.from_intervals
SCIPY = {
    "weibull": lambda mu, sigma: stats.weibull_min(1 / sigma, scale=np.exp(mu)),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "loglogistic": lambda mu, sigma: stats.fisk(1 / sigma, scale=np.exp(mu)),
    "exponential": lambda mu, sigma: stats.expon(scale=np.exp(mu)),
    "normal": stats.norm,
    "sev": stats.gumbel_l,
}


def mixed(unit=1.0):
    lower, upper = [3, 5, 8, 0, 4, 6, 9, 7], [3, 5, 8, 4, 7, np.inf, np.inf, 7]
    entry = [0, 2, 0, 0, 1, 0, 5, 0]
    lower, upper, entry = unit * np.array([lower, upper, entry])
    return intervals(lower, upper, entry=entry, count=[1, 2, 1, 2, 3, 4, 2, 1])


def scipy_log_likelihood(data, life):
    inside = np.where(data.lower > 0, life.sf(data.lower), 1) - life.sf(data.upper)
    terms = np.where(data.is_exact, life.pdf(data.lower), inside)
    return data.count @ np.log(terms / np.where(data.entry > 0, life.sf(data.entry), 1))


@pytest.fixture(scope="module")
def cage():
    return fit_life(prs.datasets.bearing_cage())


def test_bearing_cage(cage):
    assert cage["beta"].value == pytest.approx(2.03532, abs=5e-6)
    assert cage["eta"].value == pytest.approx(11792.2, abs=0.05)
    assert cage["t_p"].value == pytest.approx(3903.1, abs=0.05)
    assert cage.log_likelihood == pytest.approx(-76.4369, abs=5e-5)
    assert list(cage.summary().index) == ["t_p", "beta", "eta", "mu", "sigma"]
    assert repr(pickle.loads(pickle.dumps(cage))) == repr(cage)


@pytest.mark.parametrize(
    ("question", "of_life"),
    [
        (lambda fit: fit.life_quantile(0.1), lambda b, eta: eta * (-np.log(0.9)) ** (1 / b)),
        (lambda fit: fit["beta"], lambda b, eta: b),
        (lambda fit: fit.cdf(1500), lambda b, eta: stats.weibull_min.cdf(1500, b, 0, eta)),
        (lambda fit: fit.hazard(900), lambda b, eta: b / eta * (900 / eta) ** (b - 1)),
        (lambda fit: fit.mean_life(), lambda b, eta: stats.weibull_min.mean(b, 0, eta)),
        (
            lambda fit: fit.conditional_reliability(500, age=1000),
            lambda b, eta: np.exp((1000 / eta) ** b - (1500 / eta) ** b),
        ),
    ],
)
def test_likelihood_intervals_are_the_extremes_on_the_contour(cage, question, of_life):
    # Given the shape b, the log-likelihood is r log(u) - u + constant, with u = sum (t/eta)^b.
    data, r = cage.data, 6
    b = np.geomspace(0.5, 5, 200_001)
    total = data.count @ data.lower[:, None] ** b
    best = r * np.log(b * r / total) + (b - 1) * np.log(data.lower[data.is_exact]).sum() - r
    room = best - best.max() + stats.chi2.ppf(0.9, 1) / 2
    b, total, room = b[room > 0], total[room > 0], room[room > 0]
    sides = [-r * lambertw(-np.exp(-1 - room / r), k).real for k in (0, -1)]
    values = np.concatenate([of_life(b, (total / u) ** (1 / b)) for u in sides])
    assert question(cage).interval(0.9) == pytest.approx((values.min(), values.max()), rel=1e-4)


@pytest.mark.parametrize("dist", SCIPY)
@pytest.mark.filterwarnings("ignore:This .* a negative life")
def test_every_distribution_agrees_with_scipy_in_any_unit(dist):
    fit = fit_life(mixed(), dist=dist)
    mu, sigma = fit["mu"].value, fit["sigma"].value
    life = SCIPY[dist](mu, sigma)
    assert fit.log_likelihood == pytest.approx(scipy_log_likelihood(mixed(), life))
    slope = optimize.approx_fprime(
        [mu, sigma], lambda x: scipy_log_likelihood(mixed(), SCIPY[dist](*x))
    )
    assert slope == pytest.approx([0, 0], abs=1e-4)
    t = np.array([0, 2, 9.0])
    assert fit.reliability(t).value == pytest.approx(life.sf(t))
    assert fit.hazard(t).value == pytest.approx(life.pdf(t) / life.sf(t))
    assert fit.mean_life().value == pytest.approx(life.mean())
    assert fit.conditional_reliability(t, age=3).value == pytest.approx(life.sf(t + 3) / life.sf(3))
    for unit in (1e-6, 1e9):
        scaled = fit_life(mixed(unit), dist=dist).life_quantile(0.3)
        for method in scaled.methods:
            expected = fit.life_quantile(0.3).interval(method=method)
            assert np.divide(scaled.interval(method=method), unit) == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize(
    ("suspensions", "beta", "eta"),
    [([1100, 1200, 1300], 1.328, 6921), ([9700, 9800, 9900], 0.934, 21_343)],
)
def test_reliawiki_five_unit_cases(suspensions, beta, eta):
    fit = fit_life(times([1000, 10_000], suspensions))
    assert fit["beta"].value == pytest.approx(beta, abs=5e-4)
    assert fit["eta"].value == pytest.approx(eta, abs=0.5)


@pytest.mark.parametrize(("known", "beta"), [*enumerate([0.408, 0.541, 0.628, 0.717, 0.806], 1)])
def test_hard_drives(known, beta):
    fit = fit_life(prs.datasets.hard_drives(known_times=known))
    assert fit["beta"].value == pytest.approx(beta, abs=5e-4)
    assert fit.cdf(1000).value == pytest.approx(0.00417, abs=5e-6)


@pytest.mark.parametrize(
    ("dist", "mu", "sigma"), [("weibull", 10.229863, 0.316409), ("lognormal", 10.144771, 0.530068)]
)
def test_shock_absorber(shared_data, dist, mu, sigma):
    data = prs.LifeData.read(shared_data("shock_absorber.csv"), time="distance", status="status")
    fit = fit_life(data, dist=dist)
    assert (fit["mu"].value, fit["sigma"].value) == pytest.approx((mu, sigma), abs=1e-6)


def test_heat_exchanger(shared_data):
    path = shared_data("heat_exchanger.csv")
    fit = fit_life(prs.LifeData.read(path, lower="lower_years", upper="upper_years", count="count"))
    assert fit["eta"].value == pytest.approx(23.62, abs=0.005)
    assert fit["beta"].value == pytest.approx(1.3455, abs=5e-5)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "normal"])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (times([], [5, 9]), "no unit failed"),
        (times([9], [2, 5]), "no unit outlived it"),
        (times([9, 9], [9, 9]), "no unit outlived it"),
        (intervals([0, 0], [3, 5]), "every unit was found failed"),
        (intervals([0, 4], [4, None], count=[5, 1195]), "shape is not identified"),
        (intervals([1, 2], [2, 3]), "shape is not identified"),
        (intervals([2, 0], [None, 5]), "shape is not identified"),
        (intervals([0, 1, 0, 2], [1, None, 2, None], count=[3, 7, 3, 7]), "does not rise with age"),
        (intervals([0, 1, 0, 2], [1, None, 2, None], count=[5, 5, 3, 7]), "does not rise with age"),
        (intervals([0, 5], [1, None]), "does not rise with age"),
        (intervals([10.1, 10.2, 900], [10.1, 10.2, None], entry=10), "entered late"),
    ],
)
def test_no_finite_maximum_is_refused_with_its_cause(data, cause, dist):
    with pytest.raises(prs.DataError, match=f"no finite answer.*{cause}.*Bayesian"):
        fit_life(data, dist=dist)


def test_a_known_shape_needs_only_one_failure():
    assert fit_life(times([9], [2, 5]), dist="exponential").mean_life().value == pytest.approx(16)


def test_a_very_steep_life_is_still_found():
    lives = 1e6 + np.array([0.0, 1, 3])
    fit = fit_life(times(lives, [10]), dist="lognormal")
    assert fit["sigma"].value == pytest.approx(np.log(lives).std(), rel=1e-5)


def test_a_bound_that_the_data_do_not_give_is_infinite():
    # 3/10 and 4/10 found failed: a fraction that never rises, a shape of 0, fits nearly as well.
    fit = fit_life(intervals([0, 1, 0, 2], [1, None, 2, None], count=[3, 7, 4, 6]))
    assert fit["beta"].interval()[0] == 0
    assert fit.life_quantile(0.1).interval()[0] == 0
    assert fit.life_quantile(0.9).interval()[1] == np.inf


def test_a_ridge_that_doubles_back_is_followed():
    # As sigma grows, the best mu first rises and then runs to minus infinity.
    data = intervals(
        [63, 64, 257, 163], [63, 64, 257, None], entry=[57, 17, 68, 55], count=[1, 1, 1, 500]
    )
    assert fit_life(data, dist="normal")["mu"].interval()[0] == -np.inf


def test_an_infinite_mean_keeps_a_lower_bound():
    fit = fit_life(times([1, 4, 20, 90, 700]), dist="loglogistic")
    mu, sigma = np.meshgrid(np.linspace(0, 6, 601), np.linspace(0.5, 0.999, 500))
    life = SCIPY["loglogistic"](mu[..., None], sigma[..., None])
    inside = life.logpdf(fit.data.lower).sum(axis=2) > fit.log_likelihood - 1.92073
    least = (np.exp(mu) / np.sinc(sigma))[inside].min()
    assert fit.mean_life().value == np.inf
    assert fit.mean_life().interval() == pytest.approx((least, np.inf), rel=0.01)


def test_bad_questions_are_named(cage):
    with pytest.raises(prs.DataError, match="no parameter 'shape'"):
        cage["shape"]
    with pytest.raises(prs.DataError, match="no stresses"):
        cage.reliability(5, at={"temp_c": 10})
    with pytest.raises(prs.DataError, match="failure at time 0"):
        fit_life(times([0, 4, 6]))


@pytest.mark.parametrize(("dist", "shape"), [("weibull", 15), ("lognormal", 0.4)])
def test_a_compressed_fleet_gives_the_full_answer(monkeypatch, dist, shape):
    rng = np.random.default_rng(5)
    life, age = rng.weibull(shape, 6000), 10 ** rng.uniform(-6, 0, 6000)
    entry = np.minimum(life, age) * rng.random(6000) * (rng.random(6000) < 0.3)
    data = intervals(np.minimum(life, age), np.where(life < age, life, np.inf), entry=entry)
    short = fit_life(data, dist=dist)
    monkeypatch.setattr("pyrelstan.models.lives.search._COMPRESS_ABOVE", np.inf)
    full = fit_life(data, dist=dist)
    assert type(short.maximum.function) is not type(full.maximum.function)
    assert short.log_likelihood == pytest.approx(full.log_likelihood, abs=1e-5)
    assert short["t_p"].interval() == pytest.approx(full["t_p"].interval(), rel=1e-5)


@pytest.mark.parametrize("width", [1e-12, 1e-9, 1e-6, 2e-5])
@pytest.mark.parametrize("dist", ["lognormal", "weibull", "normal"])
def test_hairline_intervals_act_as_exact_times(dist, width):
    lives = np.array([1e4, 2e4, 3e4])
    fit = fit_life(intervals(lives, lives * (1 + width)), dist=dist)
    exact = fit_life(times(lives), dist=dist)
    assert fit["t_p"].interval() == pytest.approx(exact["t_p"].interval(), rel=1e-4)
    widths = np.log(fit.data.upper - lives).sum()
    assert fit.log_likelihood == pytest.approx(exact.log_likelihood + widths, abs=0.01)


@pytest.mark.parametrize("dist", ["normal", "sev"])
@pytest.mark.parametrize("method", [fit_life, prs.classical.rank_regression])
def test_negative_lives_are_warned_of(method, dist):
    with pytest.warns(prs.DataWarning, match="negative life"):
        fit = method(times([1, 2, 3, 5, 40, 90, 200]), dist=dist)
    assert f"{SCIPY[dist](fit['mu'].value, fit['sigma'].value).cdf(0):.1%}" in repr(fit)
    assert method(times([90, 95, 103, 110]), dist=dist).notes == ()


def test_negative_lives_are_warned_of_in_an_accelerated_test():
    lives = [1, 2, 5, 200, 0.5, 1, 3, 90]
    data = intervals(lives, lives, extra={"volts": [1] * 4 + [2] * 4})
    with pytest.warns(prs.DataWarning, match="negative life"):
        prs.classical.fit_alt(data, stresses=[prs.Power("volts")], dist="normal")

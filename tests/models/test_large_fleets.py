import numpy as np
import pytest

import pyrelstan as prs
from pyrelstan.base.distributions import life_distribution
from pyrelstan.inference.compression import compress
from pyrelstan.laws.likelihood import LifeLikelihood
from pyrelstan.models.lives import location_scale
from tests.support.montecarlo import assert_quantiles, grid_quantiles


def fleet(size, beta, eta, ages, *, late=False, inspected=False):
    rng = np.random.default_rng(1)
    life, age = eta * rng.weibull(beta, size), ages(rng, size)
    entry = age * rng.uniform(0, 0.9, size) * late
    life, age, entry = (values[life > entry] for values in (life, age, entry))
    lower, upper = np.minimum(life, age), np.where(life < age, life, np.inf)
    if inspected:
        start = life - rng.uniform(0, 30, len(life))
        lower = np.where(life < age, np.maximum(start, 0), age)
        upper = np.where(life < age, start + 30, np.inf)
    return prs.LifeData.from_intervals(lower, upper, entry=entry)


def even(rng, size):
    return rng.uniform(1, 1000, size)


def six_decades(rng, size):
    return 10 ** rng.uniform(-3, 3, size)


FLEETS = {
    "plain": fleet(30_000, 1.5, 3000, even),
    "shape 15 over six decades": fleet(30_000, 15, 700, six_decades),
    "shape 0.3 over six decades": fleet(30_000, 0.3, 500, six_decades),
    "late entry": fleet(30_000, 2, 1500, even, late=True),
}


@pytest.mark.parametrize("name", FLEETS)
def test_the_compressed_posterior_is_the_full_one(name):
    data = FLEETS[name]
    fit = prs.fit_weibull(data, seed=1)
    assert "compressed" in fit.notes[0]
    # The full likelihood by hand. Given beta, the total cumulative hazard is gamma distributed, and
    # so many failures leave the default priors no part.
    beta = np.linspace(*fit["beta"].median + 6 * fit["beta"].sd * np.array([-1, 1]), 200)[:, None]
    top = data.lower.max()
    exposure = np.array([[((data.lower / top) ** b - (data.entry / top) ** b).sum()] for b in beta])
    r = data.n_failures
    hazard = r * np.exp(np.linspace(-6, 6, 200) / np.sqrt(r))
    log_failures = np.log(data.lower[data.is_exact] / top).sum()
    weights = (r - 2) * np.log(beta) + beta * log_failures + r * np.log(hazard / exposure) - hazard
    assert_quantiles(fit["beta"], grid_quantiles(beta, weights))
    assert_quantiles(fit["eta"], grid_quantiles(top * (exposure / hazard) ** (1 / beta), weights))


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "normal", "sev"])
def test_every_kind_of_term_compresses(dist):
    family = life_distribution(dist)
    full = LifeLikelihood.of(fleet(20_000, 2, 800, even, late=True, inspected=True), family)
    mu, sigma = (6.6, 0.5) if family.log_time else (750, 300)
    short = compress(full, mu, sigma, np.empty(0), 2)
    assert short.size < full.size / 20
    assert all((terms.weight > 0).all() for terms in short.terms.values())
    for shift, ratio in [(0, 1), (0.1, 0.9), (-0.1, 1.1)]:
        at = mu + shift * sigma, sigma * ratio
        assert short(*at) == pytest.approx(full(*at), abs=location_scale.MAX_ERROR)


def test_each_stress_level_compresses():
    rng = np.random.default_rng(2)
    volts = rng.choice([5.0, 8.0, 12.0], 9000)
    life = 1e4 * volts**-2 * rng.weibull(2, 9000)
    data = prs.LifeData.from_intervals(life, life, extra={"volts": volts})
    fit = prs.fit_alt(data, stresses=[prs.Power("volts")], dist="weibull", seed=1)
    assert "compressed" in fit.notes[0]
    best = prs.classical.fit_alt(data, stresses=[prs.Power("volts")], dist="weibull")
    assert_quantiles(fit["volts"], best["volts"].interval(), [0.025, 0.975])


def test_a_compression_that_fails_its_check_is_not_used(monkeypatch):
    data = fleet(400, 1.5, 1500, even)
    monkeypatch.setattr(location_scale, "COMPRESS_ABOVE", 10**9)
    full = prs.fit_weibull(data, seed=1, draws=500)
    monkeypatch.undo()

    def wrong(likelihood, *where):
        return compress(LifeLikelihood.of(data.take(np.arange(399)), likelihood.dist), *where)

    monkeypatch.setattr("pyrelstan.inference.compression.compress", wrong)
    checked = prs.fit_weibull(data, seed=1, draws=500)
    assert checked.notes == ()
    error = np.hypot(checked["beta"].mc_error(), full["beta"].mc_error())
    assert checked["beta"].median == pytest.approx(full["beta"].median, abs=4.5 * error)

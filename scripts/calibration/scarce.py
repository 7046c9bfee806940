"""Calibration of the scarce-data Weibull."""

import numpy as np

import pyrelstan as prs
from pyrelstan.priors import Beta, LogitNormal, Lognormal, Uniform
from scripts.calibration.harness import Options, Scenario, Truths


def demonstration_test(rng: np.random.Generator, options: Options) -> Truths:
    """About three failures in 300, often none, and half of their times lost."""
    p, beta = rng.beta(2, 200), rng.uniform(0.3, 1.5)
    life = _lives(rng, 300, p, beta, 1000)
    failed, known = life <= 1000, rng.random(300) < 0.5
    lower = np.where(failed, life * known, 1000)
    upper = np.where(failed, np.where(known, life, 1000), np.inf)
    priors = {"p": Beta(2, 200), "beta": Uniform(0.3, 1.5)}
    data = prs.LifeData.from_intervals(lower, upper)
    return _truths(prs.fit_scarce_weibull(data, test_time=1000, priors=priors, **options), p, beta)


def diffuse_priors(rng: np.random.Generator, options: Options) -> Truths:
    """Anything from no failures to no survivors."""
    p, beta = rng.uniform(), rng.uniform(0.1, 4)
    life = _lives(rng, 12, p, beta, 0.02)
    data = prs.LifeData.from_times(life[life <= 0.02], np.full(np.sum(life > 0.02), 0.02))
    priors = {"p": Beta(1, 1), "beta": Uniform(0.1, 4)}
    return _truths(prs.fit_scarce_weibull(data, test_time=0.02, priors=priors, **options), p, beta)


def inspected_fleet(rng: np.random.Generator, options: Options) -> Truths:
    """Late entry and inspections, all well short of the test time."""
    p, beta = 1 / (1 + np.exp(-rng.normal(0, 1.5))), rng.lognormal(np.log(1.5), 0.4)
    life, entry = _lives(rng, 60, p, beta, 20), rng.integers(0, 3, 60)
    life, entry = life[life > entry], entry[life > entry]
    lower, upper = np.minimum(np.floor(life), 8), np.where(life < 8, np.ceil(life), np.inf)
    priors = {"p": LogitNormal(0.5, 1.5), "beta": Lognormal(1.5, 0.4)}
    data = prs.LifeData.from_intervals(lower, upper, entry=entry)
    return _truths(prs.fit_scarce_weibull(data, test_time=20, priors=priors, **options), p, beta)


def _lives(rng: np.random.Generator, n: int, p: float, beta: float, end: float) -> np.ndarray:
    return end * (rng.exponential(size=n) / -np.log1p(-p)) ** (1 / beta)


def _truths(fit: prs.Fit, p: float, beta: float) -> Truths:
    half_way = 1 - (1 - p) ** (0.5**beta)
    return {
        "p": (p, fit["p"].draws),
        "beta": (beta, fit["beta"].draws),
        "cdf_half_way": (half_way, fit.cdf(fit.settings["test_time"] / 2).draws),
    }


SCENARIOS = [
    Scenario(f"scarce_{replicate.__name__}", "scarce_weibull.stan", replicate)
    for replicate in (demonstration_test, diffuse_priors, inspected_fleet)
]

"""Calibration of crow_amsaa.stan, with the form, size and time unit of the record drawn afresh."""

from collections.abc import Callable
from functools import partial

import numpy as np

import pyrelstan as prs
from pyrelstan.base.arrays import FloatArray
from pyrelstan.priors import Gamma, Lognormal, LogUniform
from scripts.calibration.harness import Options, Scenario, Truths

_CHANGE = 0.4  # as a fraction of the test


def _failure_times(
    rng: np.random.Generator, theta: float, beta: float, before: float
) -> FloatArray:
    """One system's failures in a test of length 1, by inverting the mean function."""
    shares, at_change = np.sort(rng.random(rng.poisson(theta))), _CHANGE**beta
    early = _CHANGE * (shares / at_change) ** (1 / before)
    return np.where(shares < at_change, early, shares ** (1 / beta))


def _record(rng: np.random.Generator, draw: Callable[[], FloatArray], end: float) -> prs.GrowthData:
    form = rng.choice(["times", "gaps", "intervals", "fleet"])
    if form == "intervals":
        ends = np.append(np.sort(rng.random(5)), 1)
        return prs.GrowthData.from_intervals(end * ends, np.histogram(draw(), [0, *ends])[0])
    if form == "fleet":
        spans = end * np.array([(0, 0.5), (0.3, 1), (0.1, 0.8)])
        lives = [end * draw() for _ in spans]
        times = [t[(t > a) & (t <= b)] for t, (a, b) in zip(lives, spans, strict=True)]
        return prs.GrowthData.from_systems(
            times, spans[:, 1], starts=spans[:, 0], operation="fleet"
        )
    gaps = end * np.array([(0.1, 0.3), (0.7, 0.8)]) if form == "gaps" else ()
    return prs.GrowthData.from_times(end * draw(), end=end, gaps=gaps)


def continuous(rng: np.random.Generator, options: Options, *, change: bool) -> Truths:
    end, theta = 10 ** rng.uniform(-2, 7), np.exp(rng.uniform(np.log(1), np.log(200)))
    beta = rng.lognormal(np.log(0.8), 0.5)
    before = rng.gamma(6, 1 / 6) if change else beta
    priors = {"beta": Lognormal(0.8, 0.5), "expected_failures": LogUniform(1, 200)}
    fit = prs.fit_crow_amsaa(
        _record(rng, lambda: _failure_times(rng, theta, beta, before), end),
        change_at=_CHANGE * end if change else None,
        priors=priors | ({"beta_before": Gamma(6, 6)} if change else {}),
        **options,
    )
    truths = {
        "beta": (beta, fit["beta"].draws),
        "expected_failures": (theta, fit["expected_failures"].draws),
        "mtbf": (end / (theta * beta), fit.mtbf().draws),
    }
    if change:
        return truths | {"beta_before": (before, fit["beta_before"].draws)}
    return truths | {"forecast": (rng.poisson(_ahead(fit.data, theta, beta)), _forecast(fit))}


def _ahead(data: prs.GrowthData, theta: float, beta: float) -> float:
    ages = data.ends / data.ends.max()
    return theta * np.sum((ages + 0.5) ** beta - ages**beta)


def _forecast(fit: prs.Fit) -> FloatArray:
    return fit.forecast_failures(fit.data.ends.max() / 2).draws


def one_shot(rng: np.random.Generator, options: Options) -> Truths:
    trials = rng.permutation([1, 1, 1, 1, 4, 9, 13, 20])
    totals = trials.cumsum()
    while True:  # the prior is cut off where a chance of failure would pass 1
        beta, theta = rng.lognormal(np.log(0.8), 0.4), rng.lognormal(np.log(12), 0.7)
        chances = theta * np.diff((totals / totals[-1]) ** beta, prepend=0) / trials
        if chances.max() <= 1:
            break
    fit = prs.fit_crow_amsaa(
        prs.GrowthData.from_trials(totals, rng.binomial(trials, chances)),
        priors={"beta": Lognormal(0.8, 0.4), "expected_failures": Lognormal(12, 0.7)},
        **options,
    )
    return {
        "beta": (beta, fit["beta"].draws),
        "expected_failures": (theta, fit["expected_failures"].draws),
        "reliability": (1 - chances[-1], fit.reliability().draws),
    }


SCENARIOS = [
    Scenario("growth_one_slope", "crow_amsaa.stan", partial(continuous, change=False)),
    Scenario("growth_change_of_slope", "crow_amsaa.stan", partial(continuous, change=True)),
    Scenario("growth_one_shot", "crow_amsaa.stan", one_shot),
]

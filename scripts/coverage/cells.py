"""The simulated tests. They are made with SciPy and NumPy, and none of our own distributions."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import pyrelstan as prs
from scripts.coverage.harness import COMPLETE_SAMPLES, EXPECTED_FAILURES, Cell, Test

ONE_END, STAGGERED, COMPLETE = "one end time", "staggered", "complete"
_SHAPES = (0.5, 2, 8)
_UNITS, _COHORTS = 200, 20
_OVENS, _USE, _UNITS_PER_OVEN, _ACTIVATION_ENERGY = np.array([80, 100, 120]), 50, 20, 0.7


def _life(dist: str, shape: float, scale: Any = 1000.0) -> Any:
    """For the normal, the shapes give an sd of 15%, 3.8% and 0.9% of the mean."""
    return {
        "weibull": stats.weibull_min(shape, scale=scale),
        "lognormal": stats.lognorm(1 / shape, scale=scale),
        "loglogistic": stats.fisk(shape, scale=scale),
        "normal": stats.norm(scale, scale * 0.075 / shape),
    }[dist]


def _solve(expected: Any, failures: float) -> float:
    """The x at which `expected(x)`, which rises with x, gives this many failures."""
    return optimize.brentq(lambda x: expected(x) - failures, -60, 60)


def _censored(lives: np.ndarray, ends: np.ndarray, **columns: Any) -> prs.LifeData:
    lower, upper = np.minimum(lives, ends), np.where(lives <= ends, lives, np.inf)
    return prs.LifeData.from_intervals(
        lower, upper, extra=pd.DataFrame(columns) if columns else None
    )


def _life_questions(life: Any, age: float, **at: Any) -> dict[str, Any]:
    return {
        "B10": (life.ppf(0.10), lambda fit: fit.life_quantile(0.10, **at)),
        "B1": (life.ppf(0.01), lambda fit: fit.life_quantile(0.01, **at)),
        "reliability": (life.sf(age), lambda fit: fit.reliability(age, **at)),
    }


def lives(dist: str, design: str, shape: float, size: float) -> Test:
    """200 units, all of one age or in 20 cohorts. Reliability is that at the oldest age."""
    life = _life(dist, shape)
    if design == COMPLETE:
        ends, age = np.full(int(size), np.inf), life.median()
    else:
        cohort = np.repeat(np.arange(1, _COHORTS + 1), _UNITS // _COHORTS)
        share = cohort / _COHORTS if design == STAGGERED else np.ones(_UNITS)
        age = np.exp(_solve(lambda x: life.cdf(np.exp(x) * share).sum(), size))
        ends = age * share
    return Test(
        lambda rng: _censored(life.rvs(len(ends), random_state=rng), ends),
        prs.fit_weibull if dist == "weibull" else partial(prs.fit_life, dist=dist),
        _life_questions(life, age),
    )


def accelerated(dist: str, design: str, shape: float, size: float) -> Test:
    """Ovens at 80, 100 and 120 °C, and questions at 50 °C. Staggered, cooler ovens run longer."""

    def life_at(celsius: Any) -> Any:
        slowing = _ACTIVATION_ENERGY * 11605 * (1 / (celsius + 273.15) - 1 / 373.15)
        return _life(dist, shape, 1000 * np.exp(slowing))

    celsius = np.resize(_OVENS[[0, 2, 1]], int(size) if design == COMPLETE else 3 * _UNITS_PER_OVEN)
    tested, use = life_at(celsius), life_at(_USE)
    if design == COMPLETE:
        ends = np.full(len(celsius), np.inf)
    elif design == STAGGERED:
        share = (celsius - 60) / np.sum(celsius - 60)  # of the failures: 1 to 2 to 3
        ends = tested.ppf(size * share)
    else:
        end = np.exp(_solve(lambda x: tested.cdf(np.exp(x)).sum(), size))
        ends = np.full(len(celsius), end)
    return Test(
        lambda rng: _censored(tested.rvs(len(ends), random_state=rng), ends, temp_c=celsius),
        partial(prs.fit_alt, dist=dist, stresses=prs.Arrhenius("temp_c")),
        _life_questions(use, use.median(), at={"temp_c": _USE}),
    )


def pass_fail(model: str, design: str, shape: float, size: float) -> Test:
    """200 tests, at age 10 or at ages 1 to 10, and reliability at ages 5, 10 and 15.

    For the logistic, the shape is the rise in the log odds over those ten years. The
    zero-inflated Weibull has a fifth of its failures from birth defects.
    """
    ages = np.arange(1, 11) if design == STAGGERED else np.array([10])
    tested = _UNITS // len(ages)

    def failing(age: Any, level: float) -> Any:
        if model == "logistic":
            return special.expit(level + shape * (age - 10) / 10)
        return 1 - (1 - size / _UNITS / 5) * np.exp(-np.exp(level) * (age / 10) ** shape)

    level = _solve(lambda x: tested * failing(ages, x).sum(), size)
    b10 = optimize.brentq(lambda age: failing(age, level) - 0.10, 0, 1e9)
    questions: dict[str, Any] = {"B10": (b10, lambda fit: fit.life_quantile(0.10))}
    for age in (5, 10, 15):
        truth = 1 - failing(age, level)
        questions[f"reliability at {age}"] = truth, lambda fit, age=age: fit.reliability(age)
    chances = failing(ages, level)
    return Test(
        lambda rng: prs.PassFailData.from_counts(ages, tested, rng.binomial(tested, chances)),
        getattr(prs, f"fit_{model}"),
        questions,
    )


def growth(design: str, shape: float, size: float) -> Test:
    """One system, stopped at a time or at a failure; or a fleet of five of different ages."""
    ends = 1000 * (np.arange(1, 6) / 5 if design == STAGGERED else np.ones(1))
    rate = size / np.sum(ends**shape)  # of the failures expected by t: rate * t ** shape

    def simulate(rng: np.random.Generator) -> prs.GrowthData:
        if design == COMPLETE:
            arrivals = np.cumsum(rng.exponential(size=int(size)))
            return prs.GrowthData.from_times((arrivals / rate) ** (1 / shape))
        counts = rng.poisson(rate * ends**shape)
        times = [
            end * np.sort(rng.random(n)) ** (1 / shape) for end, n in zip(ends, counts, strict=True)
        ]
        if design == STAGGERED:
            return prs.GrowthData.from_systems(times, ends, operation="fleet")
        return prs.GrowthData.from_times(times[0], end=ends[0])

    def mtbf(t: float) -> float:
        return t ** (1 - shape) / (rate * shape)

    questions = {
        "MTBF at the end": (mtbf(1000), lambda fit: fit.mtbf(1000)),
        "MTBF half-way": (mtbf(500), lambda fit: fit.mtbf(500)),
        "cumulative MTBF": (mtbf(1000) * shape, lambda fit: fit.cumulative_mtbf(1000)),
    }
    return Test(simulate, prs.fit_crow_amsaa, questions)


def _cells(
    model: str, build: Any, shapes: Any = _SHAPES[::2], complete: Any = COMPLETE_SAMPLES
) -> Any:
    sizes = [*product((ONE_END, STAGGERED), EXPECTED_FAILURES), *product([COMPLETE], complete)]
    return [Cell(model, design, shape, size, build) for design, size in sizes for shape in shapes]


CELLS: dict[str, list[Cell]] = {
    name: _cells(name, *arguments)
    for name, arguments in {
        "weibull": [partial(lives, "weibull"), _SHAPES],
        **{d: [partial(lives, d)] for d in ("lognormal", "loglogistic", "normal")},
        "alt_weibull": [partial(accelerated, "weibull")],
        "alt_lognormal": [partial(accelerated, "lognormal")],
        "logistic": [partial(pass_fail, "logistic"), _SHAPES, ()],
        "zi_weibull": [partial(pass_fail, "zi_weibull"), _SHAPES, ()],
        "crow_amsaa": [growth, (0.3, 1, 3)],
    }.items()
}

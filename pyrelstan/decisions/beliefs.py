"""What is believed of a product's reliability, as weighted cases that a test plan can sum over."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.decisions import parts as kinds
from pyrelstan.decisions.cautions import cautions_of, joined
from pyrelstan.decisions.systems import System
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError
from pyrelstan.laws.life import LifeLaw
from pyrelstan.priors.base import Prior
from pyrelstan.priors.families import Fixed
from pyrelstan.priors.parameters import Domain, Parameter
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit

_NODES_EACH_SIDE = 80
_SHAPES = 21


@dataclass(frozen=True)
class Belief:
    """In each case: its weight, the reliability, and a unit's chance of failing the test."""

    weight: FloatArray
    reliability: FloatArray
    failing: Callable[[float | None], FloatArray]  # of the test's length
    is_sample: bool  # whether the cases are random draws, or the nodes of a quadrature
    time_unit: str | None = None


def belief_of(
    source: Any,
    limits: tuple[float, float],
    *,
    life: float | None,
    shape: Any,
    at: Condition,
    test_at: Condition,
) -> Belief:
    """`limits` are the reliabilities that part bad products from middling, and those from good."""
    if isinstance(source, Fit | System):
        if shape is not None:
            raise DataError(
                "A fit has a shape of its own: shape= goes with a prior on reliability."
            )
        return _of_model(source, life, at, test_at)
    if at is not None or test_at is not None:
        raise DataError("at= and test_at= apply to a fit with stresses, not to a prior.")
    source = kinds.checked_source(source, "The belief about reliability")
    if isinstance(source, Prior):
        reliability, weight = _nodes(source, limits)
    else:
        reliability = np.atleast_1d(getattr(source, "draws", source)).astype(float)
        weight = np.full(len(reliability), 1 / len(reliability))
    is_sample = isinstance(source, Estimate)
    shapes, shape_weights = _shapes(shape)
    if is_sample and len(shapes) > 1:
        raise DataError(
            "An Estimate of reliability and an uncertain shape may depend on each other. Pass the "
            "fit itself, or a prior for the reliability."
        )
    reliability, weight = np.repeat(reliability, len(shapes)), np.outer(weight, shape_weights)
    shapes = np.resize(shapes, len(reliability))

    def failing(test_time: float | None) -> FloatArray:
        if test_time is None or life is None or (shape is None and test_time == life):
            return 1 - reliability
        if shape is None:
            raise DataError("To test for another time than life, give the Weibull shape=.")
        with np.errstate(over="ignore", divide="ignore"):
            log_hazard = np.log(np.abs(np.log(reliability))) + shapes * np.log(test_time / life)
            return -np.expm1(-np.exp(log_hazard))

    return Belief(weight.ravel(), reliability, failing, is_sample)


def cautions_behind(source: Any, age: float | None, at: Condition) -> tuple[str, ...]:
    """The cautions of a belief, at an age and a condition that a plan asks about."""
    if isinstance(source, System):
        return joined(*source.sampled(at).cautions(age or 0.0).values())
    return joined(cautions_of(source, age, at))


def _of_model(model: Any, life: float | None, at: Condition, test_at: Condition) -> Belief:
    ages = model.ages if isinstance(model, System) else kinds.ages(model)
    if ages and life is None:
        raise DataError("Give life=, the age at which the reliability is required.")

    def law(where: Condition) -> LifeLaw:
        if isinstance(model, System):
            return model.law(model.sampled(where))
        kinds.Part(model, at=where)  # refuses a condition that the model has no use for
        return model.law(where)

    def logs(t: float | None, under: LifeLaw) -> FloatArray:
        return under.log_reliability(np.full((1, 1), t or 0.0))[:, 0]

    in_use = law(at)
    on_test = in_use if test_at is None else law(test_at)
    reliability = np.exp(logs(life, in_use))
    weight = np.full(len(reliability), 1 / len(reliability))
    return Belief(weight, reliability, lambda t: -np.expm1(logs(t, on_test)), True, model.time_unit)


def _nodes(prior: Prior, limits: tuple[float, float]) -> tuple[FloatArray, FloatArray]:
    """A tanh-sinh rule between the limits. Its nodes crowd where a large test's risks lie."""
    steps = np.linspace(-2.9, 2.9, 2 * _NODES_EACH_SIDE + 1)
    share = special.expit(np.pi * np.sinh(steps))
    density = share * share[::-1] * np.cosh(steps)
    ends = [0.0, *limits, 1.0]
    values, weights = [], []
    for lo, hi in pairwise(ends):
        below, mass = prior.cdf(lo), prior.cdf(hi) - prior.cdf(lo)
        if mass > 0:
            inside = np.nextafter(lo, 1), np.nextafter(hi, 0)
            chances = np.clip(below + mass * share, 1e-300, np.nextafter(1, 0))
            values.append(np.clip(prior.quantile(chances), *inside))
            weights.append(mass * density / density.sum())
    return np.concatenate(values), np.concatenate(weights)


def _shapes(shape: Any) -> tuple[FloatArray, FloatArray]:
    """A Gauss-Hermite rule on the shape's normal score."""
    shape = shape.value if isinstance(shape, Fixed) else shape
    if not isinstance(shape, Prior | Estimate):
        return np.array([1.0 if shape is None else arguments.positive(shape, "shape")]), np.ones(1)
    scores, weights = np.polynomial.hermite_e.hermegauss(_SHAPES)
    if isinstance(shape, Prior):
        shape = Parameter("shape", Domain.POSITIVE, shape).effective
    elif shape.draws.ndim != 1 or shape.draws.min() <= 0:
        raise DataError("shape must be one positive quantity, such as fit['beta'].")
    return shape.quantile(special.ndtr(scores)), weights / weights.sum()

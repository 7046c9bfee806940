"""The uncertain inputs of a design, and one joint sample of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.data.life import LifeData
from pyrelstan.decisions.draws import Pairing, generator, origin_of, refuse_unclear_pairs
from pyrelstan.decisions.parts import Part
from pyrelstan.errors import DataError
from pyrelstan.inference.model import Model
from pyrelstan.laws.life import LifeLaw
from pyrelstan.priors.base import Prior
from pyrelstan.priors.families import Fixed, Flat
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit
from pyrelstan.results.sample import Sample


@dataclass(frozen=True)
class Known:
    """One value at each draw: a number, or an Estimate."""

    values: FloatArray

    def at_rows(self, rows: Any) -> "Known":
        return Known(self.values[rows])

    def quantile(self, q: FloatArray) -> FloatArray:
        return self.values + 0 * q

    def cdf(self, x: FloatArray) -> FloatArray:
        return (self.values <= x).astype(float)


@dataclass(frozen=True)
class Population:
    """A fitted distribution of units at each draw."""

    model: Model[Any]
    sample: Sample
    levels: FloatArray

    @cached_property
    def law(self) -> LifeLaw:
        return self.model.law_at(self.sample, self.levels)

    def at_rows(self, rows: Any) -> "Population":
        return replace(self, sample=self.sample.take(rows))

    def quantile(self, q: FloatArray) -> FloatArray:
        return self.law.quantile(np.atleast_2d(q))

    def cdf(self, x: FloatArray) -> FloatArray:
        return -np.expm1(
            self.law.log_reliability(np.maximum(x, 0) if self.law.starts_at_zero else x)
        )


@dataclass(frozen=True)
class Inputs:
    """Each input as something with `quantile` and `cdf`, its parameters paired row by row."""

    each: dict[str, Any]
    pairing: Pairing

    def sample(self, seed: int) -> dict[str, FloatArray]:
        """A value of each input for each row. Even equal priors vary independently."""
        shape = self.pairing.size, 1
        chances = (generator(seed, 4, k).random(shape) for k in range(len(self.each)))
        return {
            name: each.quantile(np.maximum(q, 2.0**-54).reshape(shape[: 1 + _by_row(each)])).ravel()
            for (name, each), q in zip(self.each.items(), chances, strict=True)
        }


def paired_inputs(given: Mapping[str, Any], *, least: int, seed: int) -> Inputs:
    each = {name: _checked(name, source) for name, source in given.items()}
    refuse_unclear_pairs({repr(n): s for n, s in given.items() if isinstance(s, Estimate)})
    drawn = {}
    for name, source in given.items():
        source = source.source if isinstance(source, Part) else source
        if isinstance(source, Fit | Estimate):
            rows = len(source.draws) if isinstance(source, Estimate) else source.sample.size
            drawn[name] = origin_of(source), rows, source.chains
    pairing = Pairing.of(list(drawn.values()), least=least, seed=seed)
    for name, (origin, rows, _) in drawn.items():
        each[name] = each[name].at_rows(pairing.rows(origin, rows))
    return Inputs(each, pairing)


def _by_row(each: Any) -> bool:
    return not isinstance(each, Prior)


def _checked(name: str, source: Any) -> Any:
    part = source if isinstance(source, Part) else Part(source)
    source = part.source.value if isinstance(part.source, Fixed) else part.source
    if part.usage is not None:
        raise DataError(f"The input {name!r} has usage=, which applies only within a system.")
    if isinstance(source, Fit) and isinstance(source.data, LifeData):
        try:
            model = source.definition
            return Population(model, source.sample, model.design.levels(part.at))
        except DataError as error:
            raise DataError(f"For {name!r}, given as Part(fit, at=...): {error}") from None
    if isinstance(source, Estimate) and source.draws.ndim == 1:
        return Known(source.draws[:, None].astype(float))
    if isinstance(source, Prior) and not isinstance(source, Flat):
        return source
    if isinstance(source, Real):
        return Known(np.full((1, 1), arguments.number(source, name)))
    raise DataError(
        f"The input {name!r} must be a number, a proper prior, one Estimate such as fit['beta'], "
        f"or a fit to life data, such as that of fit_life; not this {type(source).__name__}."
    )

"""The uncertain inputs of a design, and one joint sample of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import LifeDistribution
from pyrelstan.decisions.draws import Pairing, generator, origin_of, refuse_unclear_pairs
from pyrelstan.decisions.parts import Part
from pyrelstan.errors import DataError
from pyrelstan.models.life_family.fit import LocationScaleFit
from pyrelstan.priors.base import Prior
from pyrelstan.priors.families import Fixed, Flat
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit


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

    dist: LifeDistribution
    mu: FloatArray
    sigma: FloatArray

    def at_rows(self, rows: Any) -> "Population":
        return Population(self.dist, self.mu[rows], self.sigma[rows])

    def quantile(self, q: FloatArray) -> FloatArray:
        return self.dist.quantile(q, self.mu, self.sigma)

    def cdf(self, x: FloatArray) -> FloatArray:
        x = np.maximum(x, 0) if self.dist.log_time else x
        return -np.expm1(self.dist.log_sf(x, self.mu, self.sigma))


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
            rows = len(source.draws if isinstance(source, Estimate) else each[name].mu)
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
    if isinstance(source, LocationScaleFit):
        try:
            return Population(source.dist, *source._life_at(part.at))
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
        f"or a fit of fit_life, fit_weibull or fit_alt; not this {type(source).__name__}."
    )

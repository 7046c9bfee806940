"""A model's parameters, each with the prior that it was given or its default.

Stan samples each on a working scale: a positive one by its log, a probability by its log odds.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from pyrelstan.base.arrays import FloatArray
from pyrelstan.errors import DataError
from pyrelstan.priors.base import Prior
from pyrelstan.priors.cautious import Cautious
from pyrelstan.priors.families import Fixed, Flat, Uniform

# With less than this where the parameter lives, a prior was surely meant for something else.
_LEAST_MASS = 0.01


class Domain(StrEnum):
    """Where a parameter lives."""

    REAL = "real"
    POSITIVE = "positive"
    UNIT = "unit"

    @property
    def bounds(self) -> tuple[float, float]:
        return {"real": (-math.inf, math.inf), "positive": (0, math.inf), "unit": (0, 1)}[self]

    @property
    def phrase(self) -> str:
        return {"real": "any number", "positive": "above 0", "unit": "between 0 and 1"}[self]

    def to_working(self, x: Any) -> Any:
        if self is Domain.REAL:
            return x
        with np.errstate(divide="ignore"):
            return np.log(x) if self is Domain.POSITIVE else special.logit(x)

    def from_working(self, w: Any) -> Any:
        if self is Domain.REAL:
            return w
        with np.errstate(over="ignore"):
            return np.exp(w) if self is Domain.POSITIVE else special.expit(w)

    def log_slope(self, w: Any) -> Any:
        """log dx/dw."""
        if self is Domain.UNIT:
            return special.log_expit(w) + special.log_expit(-w)
        return w if self is Domain.POSITIVE else 0.0


@dataclass(frozen=True)
class Parameter:
    """A named parameter with its prior."""

    name: str
    domain: Domain
    prior: Prior
    is_default: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.prior, Prior):
            raise DataError(
                f"The prior for {self.name!r} must come from pyrelstan.priors, such as "
                f"Lognormal.between(1.5, 3) or Fixed(2), not {self.prior!r}."
            )
        lowest, highest = self.domain.bounds
        if isinstance(self.prior, Fixed):
            inside = lowest < self.prior.value < highest
        else:
            inside = self.mass >= _LEAST_MASS
        if not inside:
            raise DataError(
                f"The prior {self.prior!r} for {self.name!r} has no mass, or next to none, where "
                f"{self.name!r} lives, which is {self.domain.phrase}."
            )

    @cached_property
    def mass(self) -> float:
        """The share of the prior that lies in the domain."""
        if isinstance(self.prior, Flat | Fixed):
            return 1.0
        return float(np.diff(self.prior.cdf(self.domain.bounds))[0])

    @property
    def is_fixed(self) -> bool:
        return isinstance(self.prior, Fixed)

    @property
    def is_flat(self) -> bool:
        """Whether the prior is improper."""
        return isinstance(self.effective, Flat)

    @property
    def is_cautious(self) -> bool:
        """Whether the model is to use its own joint default, for which `prior` only stands in."""
        return isinstance(self.prior, Cautious)

    @cached_property
    def support(self) -> tuple[float, float]:
        (lo, hi), (lowest, highest) = self.prior.support, self.domain.bounds
        return max(lo, lowest), min(hi, highest)

    @cached_property
    def effective(self) -> Prior:
        """The prior as it acts: cut off at the ends of the domain."""
        if isinstance(self.prior, Flat):
            return Uniform(0, 1) if self.domain is Domain.UNIT else self.prior
        if self.support == self.prior.support:
            return self.prior
        return self.prior.truncated(*self.support)

    @cached_property
    def working_bounds(self) -> tuple[float, float]:
        lo, hi = self.domain.to_working(np.array(self.support, dtype=float))
        return float(lo), float(hi)

    @cached_property
    def _working_quantiles(self) -> FloatArray:
        quantiles = self.effective.quantile(special.ndtr([-1, 0, 1]))
        if self.domain is not Domain.REAL:
            # A very vague Gamma or Beta has quantiles that round to the end of its domain.
            top = 1 - 1e-16 if self.domain is Domain.UNIT else np.inf
            quantiles = np.clip(quantiles, 1e-300, top)
        return self.domain.to_working(quantiles)

    @property
    def centre(self) -> float:
        """The prior's median on the working scale; 0 if it is flat."""
        return 0.0 if self.is_flat else float(self._working_quantiles[1])

    @property
    def spread(self) -> float:
        """A robust sd of the prior on the working scale: infinite if flat, 0 if fixed."""
        return math.inf if self.is_flat else float(np.ptp(self._working_quantiles) / 2)

    def log_density(self, w: float) -> float:
        """The log prior density of the working value w, up to a constant."""
        lo, hi = self.working_bounds
        if not lo <= w <= hi:
            return -math.inf
        with np.errstate(all="ignore"):
            value = self.prior._log_pdf(self.domain.from_working(w)) + self.domain.log_slope(w)
        return float(value) if math.isfinite(value) else -math.inf

    def values(self, working: FloatArray) -> FloatArray:
        """The parameter's own values from working ones, free of rounding past its support."""
        return np.clip(self.domain.from_working(working), *self.support)

    def stan_vector(self) -> FloatArray:
        """The prior as stan/functions/priors.stan reads it."""
        vector = np.zeros(6)
        terms = self.prior._stan_terms()
        vector[: len(terms)] = terms
        vector[4:] = self.support
        return vector


def resolve_priors(
    given: Mapping[str, Prior] | None,
    defaults: Mapping[str, tuple[Domain, Prior]],
    *,
    prior_only: bool = False,
) -> dict[str, Parameter]:
    """Each parameter named in `defaults`, with the user's prior where one is given."""
    given = {} if given is None else given
    names = ", ".join(map(repr, defaults))
    if not isinstance(given, Mapping):
        raise DataError(f"priors must be a dict from names ({names}) to priors, not {given!r}.")
    for name in given:
        if name not in defaults:
            raise DataError(f"This model takes no prior for {name!r}. Its parameters are {names}.")
    # As from priors=fit.priors: the mark of a default asks for that default again.
    given = {name: prior for name, prior in given.items() if not isinstance(prior, Cautious)}
    if prior_only:
        defaults = {
            name: (domain, prior.stand_in if isinstance(prior, Cautious) else prior)
            for name, (domain, prior) in defaults.items()
        }
    parameters = {
        name: Parameter(name, domain, given.get(name, default), is_default=name not in given)
        for name, (domain, default) in defaults.items()
    }
    for name, parameter in parameters.items():
        if prior_only and parameter.is_flat:
            raise DataError(
                f"The Flat() prior for {name!r} is improper: prior_only=True cannot draw from it."
            )
    return parameters

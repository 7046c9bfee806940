"""One joint sample of a system's parts, and the arithmetic that combines them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import FloatArray
from pyrelstan.decisions import parts as kinds
from pyrelstan.decisions.cautions import cautions_of
from pyrelstan.decisions.draws import Pairing, evenly, origin_of, thinned
from pyrelstan.decisions.parts import Part
from pyrelstan.errors import DataError
from pyrelstan.priors.base import Prior
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit

# The chances of working and of having failed. Both are kept, since 1 - x loses a small one.
Chances: TypeAlias = tuple[FloatArray, FloatArray]

_PRIOR_DRAWS = 10_000


@dataclass(frozen=True)
class SystemDraws:
    leaves: Mapping[str, Part]  # each with its final condition
    pairing: Pairing
    typical_age: float

    @classmethod
    def of(cls, leaves: Mapping[str, Part]) -> Self:
        sources, priors, typical_age = [], [], 1.0
        for name, part in _distinct(leaves).items():
            source = part.source
            if isinstance(source, Fit):
                rows = len(_log_reliability(name, part, np.zeros(1)))
                sources.append((origin_of(source), rows, source.chains))
                if kinds.ages(source):
                    typical_age = _oldest(source) / (part.usage or 1)
            elif isinstance(source, Estimate):
                sources.append((origin_of(source), len(source.draws), source.chains))
            elif isinstance(source, Prior):
                priors.append(origin_of(source))
        pairing = Pairing.of(sources, priors=priors, least=_PRIOR_DRAWS if priors else 1)
        return cls(leaves, pairing, typical_age)

    def chances(self, t: FloatArray) -> dict[str, Chances]:
        """Each unit's chances at the ages t, broadcastable to (draws, ages)."""
        found = {
            _key(part): self._one(name, part, t) for name, part in _distinct(self.leaves).items()
        }
        return {name: found[_key(part)] for name, part in self.leaves.items()}

    def cautions(self, ages: ArrayLike) -> dict[str, list[str]]:
        """Those of each distinct part that has any, up to these ages of the system."""
        age = np.max(ages, initial=0, where=np.isfinite(ages))
        found = {
            name: cautions_of(part.source, age * (part.usage or 1), part.at)
            for name, part in _distinct(self.leaves).items()
        }
        return {name: cautions for name, cautions in found.items() if cautions}

    def thinned(self, places: FloatArray) -> Self:
        """Only the rows at `places`, which run from 0 to 1."""
        rows = (places * self.pairing.size).astype(int)
        kept = {origin: where[rows] for origin, where in self.pairing.places.items()}
        leaves, fits = dict(self.leaves), {}
        for name, part in self.leaves.items():
            if isinstance(part.source, Fit):
                if id(part.source) not in fits:
                    fits[id(part.source)] = thinned(part.source, kept[origin_of(part.source)])
                leaves[name] = replace(part, source=fits[id(part.source)])
        kept |= {origin_of(fit): evenly(len(rows)) for fit in fits.values()}
        return replace(self, leaves=leaves, pairing=Pairing(kept, len(rows), 1))

    def _one(self, name: str, part: Part, t: FloatArray) -> Chances:
        source, origin = part.source, origin_of(part.source)
        if isinstance(source, Fit):
            logs = _log_reliability(name, part, t)
            logs = logs[self.pairing.rows(origin, len(logs))]
            return np.exp(logs), 0.0 - np.expm1(logs)
        if isinstance(source, Estimate):
            works = source.draws[self.pairing.rows(origin, len(source.draws))].astype(float)
        elif isinstance(source, Prior):
            works = source.quantile(self.pairing.places[origin])
        else:
            works = np.array([source])
        return works[:, None], 1 - works[:, None]


def at_least(k: int, members: Sequence[Chances]) -> Chances:
    """The chances that k or more independent members work, and that fewer do."""
    fatal = len(members) - k + 1
    if fatal < k:  # counting failures takes fewer states
        fails, works = at_least(fatal, [(fails, works) for works, fails in members])
        return works, fails
    exactly = [np.ones((1, 1))]  # the chances that 0, 1, ... k - 1 members work so far
    enough = np.zeros((1, 1))
    for works, fails in members:
        if len(exactly) == k:
            enough = enough + exactly[-1] * works
        stays, rises = [each * fails for each in exactly], [each * works for each in exactly]
        exactly = [stays[0], *map(np.add, stays[1:], rises), rises[-1]][:k]
    return enough, sum(exactly[1:], exactly[0])


def _key(part: Part) -> tuple[int, str, float | None]:
    return id(part.source), repr(part.at), part.usage


def _distinct(leaves: Mapping[str, Part]) -> dict[str, Part]:
    """The first of each set of identical units."""
    first: dict[object, str] = {}
    for name, part in leaves.items():
        first.setdefault(_key(part), name)
    return {name: leaves[name] for name in first.values()}


def _log_reliability(name: str, part: Part, t: FloatArray) -> FloatArray:
    try:
        return kinds.log_reliability(part.source, t * (part.usage or 1), part.at)
    except DataError as error:
        raise DataError(f"For {name!r} ({part.source.title}): {error}") from None


def _oldest(fit: Fit) -> float:
    """The scale of a fit's time: the greatest age in its data."""
    field = next(name for name in ("lower", "age", "time", "ends") if hasattr(fit.data, name))
    return float(getattr(fit.data, field).max()) or 1.0

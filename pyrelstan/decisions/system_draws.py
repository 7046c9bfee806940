"""One joint sample of a system's parts, as a law for each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import FloatArray
from pyrelstan.decisions import parts as kinds
from pyrelstan.decisions.cautions import cautions_of
from pyrelstan.decisions.draws import Pairing, law_of, origin_of
from pyrelstan.decisions.parts import Part
from pyrelstan.errors import DataError
from pyrelstan.laws.life import LifeLaw, Stretched
from pyrelstan.laws.systems import Constant, Reordered
from pyrelstan.priors.base import Prior
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit

_PRIOR_DRAWS = 10_000


@dataclass(frozen=True)
class SystemDraws:
    leaves: Mapping[str, Part]  # each with its final condition
    pairing: Pairing
    typical_age: float

    @classmethod
    def of(cls, leaves: Mapping[str, Part]) -> Self:
        sources, priors, typical_age = [], [], 1.0
        for part in _distinct(leaves).values():
            source = part.source
            if isinstance(source, Fit):
                sources.append((origin_of(source), source.sample.size, source.chains))
                if kinds.ages(source):
                    typical_age = (source.definition.oldest or 1.0) / (part.usage or 1)
            elif isinstance(source, Estimate):
                sources.append((origin_of(source), len(source.draws), source.chains))
            elif isinstance(source, Prior):
                priors.append(origin_of(source))
        pairing = Pairing.of(sources, priors=priors, least=_PRIOR_DRAWS if priors else 1)
        return cls(leaves, pairing, typical_age)

    def laws(self, places: FloatArray | None = None) -> dict[str, LifeLaw]:
        """Each unit's law, which like units share. `places` picks rows, from 0 to 1."""
        rows = slice(None) if places is None else (places * self.pairing.size).astype(int)
        found = {
            _key(part): self._law(name, part, rows) for name, part in _distinct(self.leaves).items()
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

    def _law(self, name: str, part: Part, rows: slice | np.ndarray) -> LifeLaw:
        source = part.source
        if not isinstance(source, Fit | Estimate | Prior):
            return Constant(np.full((1, 1), source))
        places = self.pairing.places[origin_of(source)][rows]
        if isinstance(source, Prior):
            return Constant(source.quantile(places)[:, None])
        if isinstance(source, Estimate):
            return Constant(source.draws[(places * len(source.draws)).astype(int), None] * 1.0)
        try:
            law = law_of(source, part.at, None if isinstance(rows, slice) else places)
        except DataError as error:
            raise DataError(f"For {name!r} ({source.title}): {error}") from None
        order, size = source.sample.rows_at(places), source.sample.size
        if isinstance(rows, slice) and not np.array_equal(order, np.arange(size)):
            law = Reordered(law, order, size)
        return law if part.usage is None else Stretched(law, np.asarray(1 / part.usage))


def _key(part: Part) -> tuple[int, str, float | None]:
    return id(part.source), repr(part.at), part.usage


def _distinct(leaves: Mapping[str, Part]) -> dict[str, Part]:
    """The first of each set of identical units."""
    first: dict[object, str] = {}
    for name, part in leaves.items():
        first.setdefault(_key(part), name)
    return {name: leaves[name] for name in first.values()}

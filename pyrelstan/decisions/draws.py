"""Posterior draws as raw material: pick some, pair those of several sources."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from pyrelstan.base import arguments
from pyrelstan.base.arrays import AnyArray, FloatArray, IntArray, evenly
from pyrelstan.design.design import Condition
from pyrelstan.design.terms import Stress
from pyrelstan.errors import DataError
from pyrelstan.laws.life import LifeLaw
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit

_STREAM = 7919  # keeps these random numbers apart from those that a fit makes of the same seed


def generator(seed: object, *purpose: int) -> np.random.Generator:
    return np.random.default_rng([arguments.whole(seed, "seed"), _STREAM, *purpose])


def require_fit(fit: object, question: str) -> None:
    if not isinstance(fit, Fit):
        raise DataError(
            f"{question} takes a Bayesian fit, such as that of pyrelstan.fit_weibull, "
            f"not {type(fit).__name__}."
        )


def stresses_of(fit: object) -> tuple[Stress, ...]:
    return fit.definition.design.terms if isinstance(fit, Fit) else ()


def law_of(fit: Fit, at: Condition, places: FloatArray | None = None) -> LifeLaw:
    """A fit's law; with `places`, which run from 0 (the first draw) to 1, only at those draws."""
    if places is None:
        return fit.law(at)
    model = fit.definition
    return model.law_at(fit.sample.at(places), model.design.levels(at, quiet=True))


def origin_of(source: object) -> int:
    """A key that is equal for sources whose draws belong together row by row.

    It goes by identity. Two fits with equal draws are still two fits.
    """
    if isinstance(source, Fit):
        return id(source.posterior)
    origin = getattr(source, "origin", None)
    return id(source if origin is None else origin)


def refuse_unclear_pairs(estimates: Mapping[str, Estimate]) -> None:
    """Estimates of unknown origin that move together may be of one fit, or only of one seed."""
    for (one, first), (other, second) in combinations(estimates.items(), 2):
        known = first.origin is not None and second.origin is not None
        if known or first is second or len(first.draws) != len(second.draws):
            continue
        effective = min(first.ess_bulk, second.ess_bulk)
        if abs(rank_correlation(first.draws, second.draws)) > 5 / np.sqrt(effective):
            raise DataError(
                f"The draws of {one} and {other} move together, and it is unknown whether they "
                "come from one fit. If they do, combine their draws into one Estimate; if they "
                "do not, shuffle the draws of one."
            )


def rank_correlation(x: AnyArray, y: AnyArray) -> float:
    from scipy.stats import rankdata

    ranks = rankdata([x, y], axis=1)
    return float(np.corrcoef(ranks)[0, 1]) if np.ptp(ranks, axis=1).all() else 0.0


@dataclass(frozen=True)
class Pairing:
    """Which draw of each source goes into each row of a joint sample.

    The largest source keeps its order, so that its chains still show the Monte Carlo error. Every
    other one is shuffled, which undoes any likeness that an equal seed gave them.
    """

    places: dict[int, FloatArray]  # by origin, from 0 to 1
    size: int
    chains: int

    @classmethod
    def of(
        cls,
        sources: Sequence[tuple[int, int, int]],
        *,
        priors: Sequence[int] = (),
        least: int = 1,
        seed: int = 0,
    ) -> Self:
        """`sources` holds (origin, rows, chains). The sample has `least` rows or more.

        Each of `priors`, given by origin, gets evenly spread chances to take its quantiles at.
        """
        ordered = sorted(sources, key=lambda source: -source[1])
        first, most, chains = ordered[0] if ordered else (0, least, 1)
        size = most * -(-least // most)
        places = {first: evenly(size)}
        for origin, rows, _ in [*ordered, *((prior, size, 1) for prior in priors)]:
            if origin not in places:
                rng = generator(seed, 1, len(places))
                picked = rng.permutation(np.resize(rng.permutation(rows), size))
                places[origin] = (picked + 0.5) / rows
        return cls(places, size, chains)

    def rows(self, origin: int, available: int) -> IntArray:
        return (self.places[origin] * available).astype(np.int64)

"""New life data from the same test, for ArviZ's predictive plots.

Nobody knows when a failed unit would have been suspended, so it borrows the age of a survivor that
outlasted it. That is exact for one end time and for complete data, and rough otherwise.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyrelstan.base.arrays import AnyArray
from pyrelstan.data.life import LifeData
from pyrelstan.laws.life import LifeLaw


def one_a_row(data: LifeData) -> LifeData:
    units = data.take(np.repeat(np.arange(len(data)), data.count))
    return replace(units, count=np.ones(len(units), dtype=np.int64))


def observed(data: LifeData) -> dict[str, AnyArray]:
    """For each unit, the age at which it was last seen, and whether it had failed by then."""
    units = one_a_row(data)
    return {"time": units.last_seen, "failed": (~units.is_right).astype(np.int8)}


def simulate(
    data: LifeData, law_of_rows: Callable[[LifeData], LifeLaw], draws: int, rng: np.random.Generator
) -> dict[str, AnyArray]:
    units = one_a_row(data)
    law = law_of_rows(units)
    alive = np.where(units.entry > 0, law.log_reliability(units.entry[None]), 0.0)
    chances = -np.expm1(alive - rng.exponential(size=(draws, len(units))))
    lives = law.quantile(np.clip(chances, 1e-300, 1 - 1e-16))
    if (units.is_left | units.is_right).all():  # each unit was inspected once
        failed = lives <= units.last_seen
        return {"time": units.last_seen + 0.0 * failed, "failed": failed.astype(np.int8)}

    ends = np.append(np.sort(units.lower[units.is_right]), np.inf)
    first = np.searchsorted(ends, units.last_seen)
    borrowed = first + (rng.random(lives.shape) * (len(ends) - 1 - first)).astype(np.int64)
    until = np.where(units.is_right, units.lower, ends[borrowed])
    if not units.is_exact.any():  # a failure shows at the next inspection
        visits = np.unique(np.append(units.lower[units.lower > 0], units.last_seen))
        found = visits[np.minimum(np.searchsorted(visits, lives), len(visits) - 1)]
        lives, until = np.maximum(lives, found), np.minimum(until, visits[-1])
    return {"time": np.minimum(lives, until), "failed": (lives <= until).astype(np.int8)}

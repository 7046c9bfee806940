"""The law of a system, from those of parts that fail independently given their parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from pyrelstan.base.arrays import FloatArray, IntArray, pieces
from pyrelstan.laws.life import LifeLaw

# The chances of working and of having failed. Both are kept, since 1 - x loses a small one.
Chances: TypeAlias = tuple[FloatArray, FloatArray]


@dataclass(frozen=True, eq=False)
class Constant(LifeLaw):
    """A chance of working that does not change with age."""

    works: FloatArray

    def log_reliability(self, t: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(self.works) + np.zeros(np.shape(t))


@dataclass(frozen=True, eq=False)
class Reordered(LifeLaw):
    """A law with its draws in the order `rows`, which may repeat some."""

    law: LifeLaw
    rows: IntArray
    draws: int  # that `law` has

    def log_reliability(self, t: FloatArray) -> FloatArray:
        if len(t) == 1:
            return self.law.log_reliability(t)[self.rows]
        # Each use of a draw has ages of its own, so each gets columns of its own.
        ages = np.zeros((self.draws, self._use.max() + 1, t.shape[1]))
        ages[self.rows, self._use] = t
        logs = self.law.log_reliability(ages.reshape(self.draws, -1))
        return logs.reshape(ages.shape)[self.rows, self._use]

    @property
    def horizon(self) -> Any:
        return self.law.horizon

    @cached_property
    def _use(self) -> IntArray:
        """For each row, how many earlier rows hold the same draw."""
        order = np.argsort(self.rows, kind="stable")
        use, rising = np.empty_like(order), self.rows[order]
        use[order] = np.arange(len(order)) - np.searchsorted(rising, rising)
        return use


@dataclass(frozen=True, eq=False)
class KOutOfN(LifeLaw):
    """It works while k or more members do. One law may stand for several like members."""

    k: int
    members: Sequence[LifeLaw]
    draws: int = 1
    start: float = 1.0

    def chances(self, t: FloatArray) -> FloatArray:
        """The chances of working and of having failed, of shape (2, draws, ages)."""
        both = np.empty((2, self.draws, t.shape[1]))
        for some in pieces(t.shape[1], self.draws * (1 + self._distinct // 8)):
            both[0, :, some], both[1, :, some] = chances_of(self, t[:, some], {})
        return np.minimum(both, 1)

    def log_reliability(self, t: FloatArray) -> FloatArray:
        works, fails = self.chances(t)
        with np.errstate(divide="ignore"):
            return np.where(fails < 0.5, np.log1p(-fails), np.log(works))

    @property
    def typical_age(self) -> float:
        return self.start

    @property
    def horizon(self) -> Any:
        return min(member.horizon for member in self.members)

    @cached_property
    def _distinct(self) -> int:
        return sum(m._distinct if isinstance(m, KOutOfN) else 1 for m in set(self.members))


def chances_of(law: LifeLaw, t: FloatArray, known: dict[LifeLaw, Chances]) -> Chances:
    """A law's chances at the ages t. `known` gathers each law's, so that none is asked twice."""
    if law not in known:
        if isinstance(law, KOutOfN):
            known[law] = at_least(law.k, [chances_of(each, t, known) for each in law.members])
        elif isinstance(law, Constant):
            known[law] = law.works, 1 - law.works
        else:
            logs = law.log_reliability(t)
            known[law] = np.exp(logs), 0.0 - np.expm1(logs)
    return known[law]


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

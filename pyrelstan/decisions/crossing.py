"""The age at which each draw's curve of the fraction failed reaches a given level.

A fit answers for all its draws at the same ages. So the search keeps a bracket for each draw, and
narrows them all on one shared grid of log ages.
"""

from collections.abc import Callable

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.decisions.draws import pieces
from pyrelstan.errors import DataError

_ROUNDS, _POINTS = 4, 64
_FARTHEST = 690.0  # in log age, near the limit of a float

Curve = Callable[[FloatArray], FloatArray]


def crossing_ages(log_reliability: Curve, p: float, start: float) -> FloatArray:
    """0 where a fraction p has failed at birth, and infinite where it never does."""
    brackets = _Brackets(log_reliability, p)
    brackets.widen(np.log(start))
    for _ in range(_ROUNDS):
        brackets.narrow()
    return brackets.ages()


class _Brackets:
    """Each draw's nearest log ages on both sides, with log(-log R) there less its target."""

    def __init__(self, log_reliability: Curve, p: float) -> None:
        self.log_reliability, self.target = log_reliability, np.log(-np.log1p(-p))
        self.at_birth = self._excess(np.array([-np.inf]))[:, 0] >= 0
        size = len(self.at_birth)
        self.low, self.high = np.full(size, -np.inf), np.full(size, np.inf)
        self.at_low, self.at_high = np.zeros(size), np.zeros(size)

    def widen(self, centre: float) -> None:
        self._try(np.array([centre]))
        for direction, ends in ((-1, self.low), (1, self.high)):
            point, step, refusals = centre, 1.0, 0
            while np.isinf(ends[~self.at_birth]).any() and abs(point) < _FARTHEST and refusals < 4:
                farther = float(np.clip(point + direction * step, -_FARTHEST, _FARTHEST))
                try:
                    self._try(np.array([farther]))
                except DataError:  # past the last age that a model answers for, which is "never"
                    step, refusals = step / 2, refusals + 1
                else:
                    point, step = farther, step * (0.5 if refusals else 1.5)
                    refusals += bool(refusals)

    def narrow(self) -> None:
        is_open = np.isfinite(self.high - self.low) & ~self.at_birth
        if not is_open.any():
            return
        lows, first, draws = np.unique(self.low[is_open], return_index=True, return_counts=True)
        widths = self.high[is_open][first] - lows
        need = widths * np.sqrt(draws)
        cuts = (_POINTS * need / max(need.sum(), 1e-300)).astype(int)
        cuts[np.argsort(need)[-_POINTS // 2 :]] += 1
        grids = [
            low + width * np.arange(1, k + 1) / (k + 1)
            for low, width, k in zip(lows, widths, cuts, strict=True)
        ]
        self._try(np.concatenate(grids))

    def ages(self) -> FloatArray:
        with np.errstate(invalid="ignore"):
            share = self.at_low / (self.at_low - self.at_high)
            share = np.where(np.isfinite(self.at_low + self.at_high), share, 0.5)
            ages = np.exp(self.low + share * (self.high - self.low))
        ages = np.where(np.isinf(self.high), np.inf, ages)
        return np.where(self.at_birth | np.isinf(self.low), 0.0, ages)

    def _excess(self, log_ages: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore"):
            return np.log(np.abs(self.log_reliability(np.exp(log_ages)))) - self.target

    def _try(self, log_ages: FloatArray) -> None:
        for some in pieces(len(log_ages), len(self.low)):
            for point, excess in zip(log_ages[some], self._excess(log_ages[some]).T, strict=True):
                inside = (self.low < point) & (point < self.high)
                above, below = inside & (excess >= 0), inside & (excess < 0)
                self.high[above], self.at_high[above] = point, excess[above]
                self.low[below], self.at_low[below] = point, excess[below]

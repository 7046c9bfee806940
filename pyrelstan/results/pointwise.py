"""What a model says of its data, term by term, for checks and comparisons."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pyrelstan.base.arrays import FloatArray, IntArray, pieces
from pyrelstan.data.life import LifeData
from pyrelstan.laws.life import LifeLaw
from pyrelstan.laws.likelihood import row_log_likelihood


@dataclass(frozen=True)
class PointwiseLikelihood:
    """The likelihood split into terms, for leave-one-out checks.

    Term i stands for `counts[i]` exchangeable units. `evaluate(which)` gives the normalised
    log-likelihood of ONE unit of each chosen term, of shape (draws, len(which)), so that a caller
    can work through a large fleet in pieces. `unit` says what is left out, such as "specimen".
    """

    counts: IntArray
    evaluate: Callable[[IntArray], FloatArray]
    unit: str = "unit"

    @classmethod
    def of_lives(cls, data: LifeData, law_of_rows: Callable[[LifeData], LifeLaw]) -> Self:
        """A term for each row that holds units."""
        data = data if data.count.all() else data.take(data.count > 0)

        def evaluate(which: IntArray) -> FloatArray:
            rows = data.take(which)
            return row_log_likelihood(law_of_rows(rows), rows)

        return cls(data.count, evaluate)

    def in_pieces(
        self, draws: int, terms: IntArray | None = None
    ) -> Iterator[tuple[IntArray, FloatArray]]:
        """Some terms at a time, with their log-likelihoods."""
        terms = np.arange(len(self.counts)) if terms is None else terms
        for some in pieces(len(terms), draws // 4 + 1):
            yield terms[some], self.evaluate(terms[some])

    def total(self, draws: int) -> FloatArray:
        """The log-likelihood of all the data, at each draw."""
        return np.sum([part @ self.counts[which] for which, part in self.in_pieces(draws)], axis=0)


@dataclass(frozen=True)
class PredictiveCheck:
    """A statistic of the data (one value, or one per draw), and of data simulated at each draw."""

    name: str
    observed: float | FloatArray
    replicated: FloatArray
    surprising: bool | None = None  # where the statistic has a rule of its own

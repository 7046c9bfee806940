"""One uncertain answer, or a curve of them, held as posterior draws."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import AnyArray, FloatArray
from pyrelstan.base.formatting import caution_lines, percent, show, with_unit
from pyrelstan.errors import DataError
from pyrelstan.results import convergence

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """Posterior draws of a quantity, and what follows from them.

    `draws` has one row per draw, chain after chain. For a curve it has one column per value of
    `index`, and every answer below is an array of that length; otherwise answers are numbers.
    Draws may be infinite ("never"), and then so may a quantile or the mean.

    `cautions` says, a sentence each, if the answer rests on the prior, lies far outside the data,
    or comes from a doubtful fit. They print with it, and pass into whatever is built from it.
    """

    draws: AnyArray
    _: KW_ONLY
    name: str = "estimate"
    unit: str | None = None
    chains: int = 1
    index: AnyArray | None = None
    index_name: str = "point"
    note: str | None = None
    cautions: tuple[str, ...] = ()
    # What the quantity is, where that is known: a "kind" such as "reliability", and any settings
    # that it depends on. It keeps one quantity from being taken for another.
    meaning: dict[str, Any] | None = None
    origin: object = None  # estimates that share this object are paired, draw by draw

    def __post_init__(self) -> None:
        draws = np.asarray(self.draws).view()
        if draws.dtype.kind not in "iuf" or draws.ndim not in (1, 2) or len(draws) == 0:
            raise DataError("draws must be numbers, one row per draw.")
        if len(draws) % self.chains:
            raise DataError(f"{len(draws)} draws do not divide into {self.chains} chains.")
        if np.isnan(draws).any():
            raise DataError(f"{self.name} is undefined (NaN) in some of the draws.")
        draws.setflags(write=False)  # they may be a view of a fit's own
        object.__setattr__(self, "draws", draws)
        if draws.ndim == 2 and self.index is None:
            object.__setattr__(self, "index", np.arange(draws.shape[1]))

    @property
    def median(self) -> Any:
        return self.quantile(0.5)

    @property
    def mean(self) -> Any:
        with np.errstate(over="ignore", invalid="ignore"):
            return _plain(self.draws.mean(axis=0))

    @property
    def sd(self) -> Any:
        with np.errstate(over="ignore", invalid="ignore"):
            sd = self.draws.std(axis=0, ddof=min(1, len(self.draws) - 1))
        is_constant = self._sorted[0] == self._sorted[-1]
        return _plain(np.where(is_constant, 0.0, np.where(np.isnan(sd), np.inf, sd)))

    def quantile(self, q: ArrayLike) -> Any:
        """The value with a posterior chance q below it. A count's quantiles are whole numbers."""
        return _plain(self._quantile(arguments.probabilities(q, "q")))

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The central credible interval."""
        tail = (1 - arguments.level(level)) / 2
        return self.quantile(tail), self.quantile(1 - tail)

    def lower_bound(self, level: float = 0.95) -> Any:
        """The one-sided bound that the quantity exceeds with probability `level`."""
        return self.quantile(1 - arguments.level(level))

    def upper_bound(self, level: float = 0.95) -> Any:
        """The one-sided bound that the quantity stays below with probability `level`."""
        return self.quantile(arguments.level(level))

    def prob_above(self, x: float) -> Any:
        """The posterior chance that the quantity exceeds x."""
        return _plain((self.draws > self._threshold(x)).mean(axis=0))

    def prob_below(self, x: float) -> Any:
        """The posterior chance that the quantity is less than x."""
        return _plain((self.draws < self._threshold(x)).mean(axis=0))

    def mc_error(self, q: float = 0.5) -> Any:
        """The Monte Carlo standard error of the q quantile: its sd from seed to seed."""
        q = arguments.probability(q, "q")

        def error(chains: FloatArray) -> float:
            effective = np.nan_to_num(convergence.ess_quantile(chains, q), nan=chains.size)
            step = np.sqrt(q * (1 - q) / effective)
            ends = np.clip([q - step, q + step], 0, 1)
            lo, hi = np.quantile(chains, ends, method="inverted_cdf")
            return 0.0 if lo == hi else (hi - lo) / 2

        return self._each(error)

    @property
    def ess_bulk(self) -> Any:
        """How many independent draws these are worth, for the median."""
        return self._each(convergence.ess_bulk)

    @property
    def ess_tail(self) -> Any:
        """How many independent draws these are worth, for the 5% and 95% quantiles."""
        return self._each(convergence.ess_tail)

    def to_frame(self, level: float = 0.95) -> pd.DataFrame:
        """The median, the central interval, the mean and the sd: a row per point."""
        lower, upper = self.interval(level)
        columns = {"median": self.median, "lower": lower, "upper": upper}
        columns |= {"mean": self.mean, "sd": self.sd, "mc_error": self.mc_error()}
        is_curve = self.draws.ndim == 2
        index = pd.Index(self.index, name=self.index_name) if is_curve else pd.Index([self.name])
        return pd.DataFrame(columns, index=index)

    def describe(self, level: float = 0.95) -> str:
        """A scalar's median and interval, as words to put in a sentence."""
        if self.draws.ndim == 2:
            raise DataError("This estimate is a curve: use to_frame(), or pick a point with [i].")
        lower, upper = self.interval(level)
        median = with_unit(show(self.median), self.unit if np.isfinite(self.median) else None)
        return f"{median} ({percent(level)} interval {show(lower)} to {show(upper)})"

    def plot(self, *, level: float = 0.95, ax: "Axes | None" = None) -> "Axes":
        """A scalar's density with its interval marked, or a curve with its band."""
        return upward.posterior_plots.plot_estimate(self, level=level, ax=ax)

    def __getitem__(self, position: int) -> "Estimate":
        """One point of a curve."""
        if self.index is None or self.draws.ndim == 1:
            raise TypeError("This estimate is one number, not a curve; its draws are in .draws.")
        name = f"{self.name}, {self.index_name} = {self.index[position]}"
        return replace(self, draws=self.draws[:, position], name=name, index=None)

    def __repr__(self) -> str:
        if self.draws.ndim == 1:
            text = f"{self.name}: {self.describe()}"
        else:
            table = self.to_frame()[["median", "lower", "upper"]]
            text = f"{self._curve_title}\n{table.to_string(max_rows=20, float_format=show)}"
        remarks = [self.note, *caution_lines(self.cautions)]
        return "\n".join([text, *filter(None, remarks)])

    @property
    def _curve_title(self) -> str:
        return f"{self.name}{f' in {self.unit}' if self.unit else ''}, with 95% intervals"

    @cached_property
    def _sorted(self) -> AnyArray:
        return np.sort(self.draws, axis=0)

    def _quantile(self, q: FloatArray) -> AnyArray:
        ordered, size = self._sorted, len(self.draws)
        if ordered.dtype.kind != "f":
            return ordered[np.maximum(np.ceil(q * size - 1e-9).astype(int) - 1, 0)]
        position = q * (size - 1)
        below, above = (
            ordered[np.floor(position).astype(int)],
            ordered[np.ceil(position).astype(int)],
        )
        share = (position % 1).reshape(q.shape + (1,) * (ordered.ndim - 1))
        with np.errstate(invalid="ignore"):
            between = below + share * (above - below)
        return np.where(np.isinf(below) | (below == above), below, between)

    def _threshold(self, x: float) -> FloatArray:
        threshold = arguments.numbers(x, "x")
        if threshold.ndim and threshold.shape != self.draws.shape[1:]:
            raise DataError("x must be one number, or one for each point of a curve.")
        return threshold

    def _each(self, statistic: Callable[[FloatArray], float]) -> Any:
        columns = self.draws.reshape(len(self.draws), -1).T.astype(float)
        values = np.array([statistic(column.reshape(self.chains, -1)) for column in columns])
        return _plain(values.reshape(self.draws.shape[1:]))


def _plain(value: Any) -> Any:
    return value.item() if np.ndim(value) == 0 else value

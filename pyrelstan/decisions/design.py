"""Design capability: push uncertain inputs through a function, and judge what comes out."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.formatting import caution_lines, percent, show
from pyrelstan.decisions.cautions import cautions_of, joined
from pyrelstan.decisions.draws import rank_correlation
from pyrelstan.decisions.inputs import paired_inputs
from pyrelstan.errors import DataError
from pyrelstan.results.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DRAWS = 100_000
_MOST_DRAWS = 20_000_000
_FEW_MISSES = 10


@dataclass(frozen=True, eq=False, repr=False)
class Capability:
    """A design's simulated `output`, against its specification from `lower` to `upper`."""

    output: Estimate
    inputs: dict[str, FloatArray]
    lower: float | None
    upper: float | None

    @property
    def probability(self) -> float:
        """The chance of meeting the specification; its limits count as meeting it."""
        return 1 - self._misses / len(self.output.draws)

    @property
    def mc_error(self) -> float:
        """The Monte Carlo standard error of `probability`. It is not 0 even if no draw missed."""
        size = len(self.output.draws)
        chance = (self._misses + 1) / (size + 2)
        return math.sqrt(chance * (1 - chance) / size)

    @property
    def cpk(self) -> float:
        """The distance from the mean to the nearer limit, in units of three standard deviations."""
        mean, sd = self.output.mean, self.output.sd
        if not math.isfinite(sd):
            raise DataError("Cpk needs a finite sd, but the output is infinite in some draws.")
        lower, upper = self._limits
        margin = min(mean - lower, upper - mean)
        return margin / (3 * sd) if sd else math.copysign(math.inf, margin)

    @cached_property
    def drivers(self) -> pd.DataFrame:
        """A row per input that varies, the strongest first.

        `share` is the part of the output's variance that the input explains by itself, whether
        its effect is straight or curved. `correlation` is Spearman's, and gives the direction.
        """
        output = self.output.draws
        rows = {
            name: (_explained(values, output), rank_correlation(values, output))
            for name, values in self.inputs.items()
            if values.min() < values.max()
        }
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["share", "correlation"])
        return table.rename_axis("input").sort_values("share", ascending=False)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The output's distribution, with the specification's limits."""
        return upward.decisions_plots.plot_capability(self, ax=ax)

    def plot_drivers(self, *, ax: "Axes | None" = None) -> "Axes":
        """Each input's share of the output's variance."""
        return upward.decisions_plots.plot_drivers(self.drivers, ax=ax)

    def __repr__(self) -> str:
        lines = [self._verdict(), f"{self.output.name.capitalize()}: {self.output.describe()}."]
        if math.isfinite(self.output.sd):
            lines.append(f"Cpk is {show(self.cpk, 3)}.{self._doubt_of_cpk()}")
        if len(self.drivers):
            shares = self.drivers["share"].head(5).items()
            lines.append(f"Driven by {', '.join(f'{n} ({share:.0%})' for n, share in shares)}.")
        return "\n".join([*lines, *caution_lines(self.output.cautions)])

    @property
    def _limits(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )

    @property
    def _misses(self) -> int:
        lower, upper = self._limits
        return int(np.sum((self.output.draws < lower) | (self.output.draws > upper)))

    def _verdict(self) -> str:
        size, misses = len(self.output.draws), self._misses
        if misses >= _FEW_MISSES:
            return f"The chance of meeting the specification is {percent(self.probability)}."
        most = special.betaincinv(misses + 1, size - misses, 0.95)
        return (
            f"{misses} of {size:,} draws miss the specification: the chance of a miss is under "
            f"{1e6 * most:,.3g} ppm (95% bound). Use more draws to see further."
        )

    def _doubt_of_cpk(self) -> str:
        if not self.output.sd:
            return ""
        lower, upper = (np.array(self._limits) - self.output.mean) / self.output.sd
        expected = (special.ndtr(lower) + special.ndtr(-upper)) * len(self.output.draws)
        gap = abs(self._misses - expected)
        if gap < 5 * math.sqrt(expected + 1) or gap < max(expected, self._misses) / 3:
            return ""
        return " The output is not normal, so go by the chance and not by Cpk."


def capability(
    function: Callable[..., Any],
    inputs: Mapping[str, Any],
    *,
    lower: float | None = None,
    upper: float | None = None,
    draws: int = DRAWS,
    seed: int = 0,
) -> Capability:
    """The chance that `function(**inputs)` lies from `lower` to `upper`, its Cpk, and its drivers.

    An input is a number, a prior, an Estimate, or a life fit, which stands for the value of a new
    unit. Estimates of one fit keep their correlation; all else is independent. A function written
    with NumPy is called once on whole arrays, and any other once for each draw.
    """
    if not callable(function):
        raise DataError(f"function must be a function of the inputs, not {function!r}.")
    if not isinstance(inputs, Mapping) or not inputs:
        raise DataError('inputs must be a dict such as {"load": Normal(40, 5), "area": 2.0}.')
    if lower is None and upper is None:
        raise DataError("Give the specification: lower=, upper= or both.")
    lower = None if lower is None else arguments.number(lower, "lower")
    upper = None if upper is None else arguments.number(upper, "upper")
    if lower is not None and upper is not None and lower >= upper:
        raise DataError(f"lower ({lower:g}) must be below upper ({upper:g}).")
    if (draws := arguments.whole(draws, "draws", least=1000)) > _MOST_DRAWS:
        raise DataError(f"draws is {draws:,}, over the limit of {_MOST_DRAWS:,}.")
    try:
        inspect.signature(function).bind(**inputs)
    except TypeError as error:
        raise DataError(f"The inputs do not match the function's arguments: {error}.") from None
    except ValueError:  # a built-in function may have no signature to check
        pass
    values = paired_inputs(inputs, least=draws, seed=seed).sample(seed)
    cautions = joined(*map(cautions_of, inputs.values()))
    output = Estimate(_evaluate(function, values), name="output", cautions=cautions)
    return Capability(output, values, lower, upper)


def _evaluate(function: Callable[..., Any], values: Mapping[str, FloatArray]) -> FloatArray:
    size = len(next(iter(values.values())))

    def on(which: Any) -> FloatArray:
        # Copies, since a function may change its arguments in place.
        result = np.asarray(function(**{name: v[which].copy() for name, v in values.items()}))
        if result.dtype.kind not in "biuf":
            raise DataError(f"The function must return a real number, not {result.dtype.name}.")
        return result.astype(float)

    with np.errstate(all="ignore"):
        try:
            output = on(slice(None))
            # np.max([a, b]) and the like accept arrays, but mix one draw with the others.
            alone = np.array([on(k) for k in range(5)])
            by_draw = output.shape == (size,) and np.allclose(output[:5], alone, 1e-6, 0, True)
        except (TypeError, ValueError):
            by_draw = False
        if not by_draw:
            output = np.array([on(k) for k in range(size)])
    if output.shape != (size,):
        raise DataError("The function must return one number for each set of inputs.")
    if (undefined := np.isnan(output)).any():
        example = ", ".join(f"{name} = {v[undefined][0]:.4g}" for name, v in values.items())
        raise DataError(
            f"The function is undefined (NaN) in {undefined.sum():,} of {size:,} draws, as at "
            f"{example}. Keep the inputs in range, as with prior.truncated(lo=0)."
        )
    return output


def _explained(values: FloatArray, output: FloatArray) -> float:
    """The variance of the output's mean within bins of the input, over its whole variance."""
    finite = np.isfinite(output)
    values, output = values[finite], output[finite]
    if len(output) < 100 or not np.ptp(output):
        return 0.0
    bins = int(np.sqrt(len(output)))
    group = np.searchsorted(np.sort(values)[:: len(output) // bins], values, side="right")
    count = np.bincount(group)
    means = np.bincount(group, output) / np.maximum(count, 1)
    within = np.sum((output - means[group]) ** 2) / (len(output) - np.count_nonzero(count))
    return max(0.0, float(1 - within / output.var(ddof=1)))

"""Probability plots: paper on which a life distribution is a straight line."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import LifeDistribution, Standard
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.classical.nonparametric import plotting_positions
from pyrelstan.data.life import LifeData
from pyrelstan.errors import DataError
from pyrelstan.plots.axes import (
    COLOURS,
    INK,
    axis_label,
    centre,
    colour,
    draw_band,
    get_axes,
    literal,
    log_axis,
    percent_axis,
)

_MOST_POINTS = 400  # more would only overprint each other
_LOWEST, _HIGHEST = 1e-12, 1 - 1e-12
Goal = tuple[float, float] | None


def plot_life(
    fit: Any,
    *,
    level: float = 0.95,
    method: str | None = None,
    ax: Axes | None = None,
    goal: Goal = None,
    until: float | None = None,
    label: str | None = None,
) -> Axes:
    """A Bayesian or classical life fit over its data."""
    earlier = [] if ax is None else [line for line in ax.lines if line.get_gid() == "fit"]
    shown = (ax.get_xlim(), ax.get_ylim()) if ax is not None and earlier else None
    ax = probability_paper(ax, fit.dist, fit.data.time_unit)
    color = colour(len(earlier))
    times = time_grid(fit.data, fit.dist, goal=goal, until=until)
    fractions = draw_points(
        ax,
        fit.data,
        cdf=lambda t: centre(fit.cdf(t)),
        color=color if label else INK,
        label=None if label else "Data (nonparametric)",
    )
    cdf = fit.cdf(times)
    name = literal(label) if label else None
    draw_band(ax, times, cdf, level=level, method=method, color=color, label=name, gid="fit")
    if not len(fractions):
        # With no failures the median is the prior's; the band's top edge is what the data say.
        fractions = np.array([0.1 / fit.data.n_units, 3 / (fit.data.n_units + 3)])
    frame(ax, fit.dist, times, [*fractions, centre(cdf)[-1]], goal, fit.data.time_unit)
    if shown:
        ax.set_xlim(min(shown[0][0], times[0]), max(shown[0][1], times[-1]))
        ax.set_ylim(min(shown[1][0], ax.get_ylim()[0]), max(shown[1][1], ax.get_ylim()[1]))
    ax.set_title(f"{fit.dist.title} probability plot")
    ax.legend(loc="upper left", fontsize="small")
    return ax


def probability_paper(ax: Axes | None, dist: LifeDistribution, time_unit: str | None) -> Axes:
    """Axes that take times and fractions failed, so that users can add lines of their own."""
    ax = get_axes(ax)
    if dist.log_time:
        log_axis(ax, "x")
    probability_axis(ax, dist.standard)
    ax.set_xlabel(axis_label("Time", time_unit))
    return ax


def probability_axis(ax: Axes, standard: Standard) -> None:
    """Make the y axis linear in the standard quantile, and label it in percent."""

    def forward(p: FloatArray) -> FloatArray:
        return standard.quantile(np.clip(p, _LOWEST**2, _HIGHEST))

    def inverse(z: FloatArray) -> FloatArray:
        return np.exp(standard.log_cdf(np.asarray(z, dtype=float)))

    ax.set_yscale("function", functions=(forward, inverse))
    ax.yaxis.set_major_locator(_Percentages(standard))
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    percent_axis(ax.yaxis)
    ax.set_ylabel("Percent failed")


def draw_points(
    ax: Axes, data: LifeData, *, cdf: Any = None, color: str = INK, label: str | None = None
) -> FloatArray:
    """Draw the nonparametric estimate, and return its fractions.

    If every unit entered late, the data say nothing of earlier failures, and the fitted `cdf`
    supplies the fraction failed before the first entry.
    """
    times, fractions = plotting_positions(data)
    first_entry = data.entry[data.count > 0].min()
    if cdf is not None and first_entry > 0:
        before = cdf(first_entry)
        fractions = before + (1 - before) * fractions
    times, fractions = thin_points(times, fractions)
    if len(times):
        size = 5 if len(times) < 60 else 3
        ax.plot(times, fractions, "o", color=color, markersize=size, label=label, zorder=3)
    return fractions


def thin_points(times: FloatArray, fractions: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Few enough points to draw, keeping both tails, where the paper spreads them out."""
    if len(times) <= _MOST_POINTS:
        return times, fractions
    half = np.geomspace(1, len(times) / 2 + 1, _MOST_POINTS // 2).astype(int)
    kept = np.unique([half - 1, len(times) - half])
    return times[kept], fractions[kept]


def time_grid(
    data: LifeData, dist: LifeDistribution, *, goal: Goal = None, until: float | None = None
) -> FloatArray:
    """Times from a little before the first failure to a little past the last time or the goal."""
    present = (data.count > 0) & (data.last_seen > 0)
    failed = data.upper[present & ~data.is_right]
    last = max(data.last_seen[present].max(), _checked(goal)[0] if goal else 0.0)
    first = failed.min() if len(failed) else data.last_seen[present].max() / 5
    y_first, y_last = dist.to_scale([first, last])
    margin = 0.15 * (y_last - y_first) or (0.7 if dist.log_time else 0.3 * last)
    start, end = dist.from_scale([y_first - margin, y_last + margin])
    if until is not None:
        end = arguments.positive(until, "until")
        start = min(start, end / 2)
    return (np.geomspace if dist.log_time else np.linspace)(max(start, 0.0), end, 80)


def frame(
    ax: Axes,
    dist: LifeDistribution,
    times: FloatArray,
    fractions: Any,
    goal: Goal = None,
    time_unit: str | None = None,
) -> None:
    """Set the limits to hold `times` and `fractions`, and mark the goal."""
    if goal is not None:
        time, fraction = _checked(goal)
        fractions = [*fractions, fraction]
        name = f"Goal: {percent(fraction)} by {with_unit(show(time), time_unit)}"
        corner = [times[0], time, time], [fraction, fraction, _LOWEST]
        ax.plot(*corner, "--", color=COLOURS[1], linewidth=1.2, label=literal(name))
    ax.set_xlim(times[0], times[-1])
    fraction_limits(ax, dist.standard, fractions)


def fraction_limits(ax: Axes, standard: Standard, fractions: Any) -> None:
    fractions = np.asarray(fractions, dtype=float)
    z = standard.quantile(np.clip(fractions, 1e-9, 0.9999))
    margin = max(0.18 * np.ptp(z), 0.6)
    ends = np.exp(standard.log_cdf(np.array([z.min() - margin, z.max() + margin])))
    ax.set_ylim(*np.clip(ends, _LOWEST, 0.99999))


def _checked(goal: Any) -> tuple[float, float]:
    if np.shape(goal) != (2,):
        raise DataError(
            f"goal must be (time, fraction failed), such as (8000, 0.10), not {goal!r}."
        )
    time, fraction = goal
    return arguments.positive(time, "The goal's time"), arguments.probability(fraction, "The goal")


class _Percentages(ticker.Locator):
    """Round percentages, the roundest first, wherever there is room for them."""

    _DECADES = 10.0 ** np.arange(-1, -13, -1)
    _CANDIDATES = (
        *_DECADES,
        *(0.5, 0.9, 0.99, 0.999, 0.9999),
        *(3 * _DECADES),
        *(0.7, 0.2, 0.95, 0.8),
        *(5 * _DECADES[1:]),
        *(2 * _DECADES[1:]),
    )

    def __init__(self, standard: Standard) -> None:
        self._standard = standard

    def __call__(self) -> Any:
        return self.tick_values(*self.axis.get_view_interval())  # type: ignore[union-attr]

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = self._standard.quantile(np.clip(sorted([vmin, vmax]), _LOWEST, _HIGHEST))
        placed: dict[float, float] = {}
        for p, z in zip(self._CANDIDATES, self._standard.quantile(self._CANDIDATES), strict=True):
            if low <= z <= high and all(abs(z - at) > (high - low) / 20 for at in placed.values()):
                placed[p] = z
        return sorted(placed)

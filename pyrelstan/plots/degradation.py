"""Plots of a degradation test: paths, residuals, and the life distribution that they imply."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pyrelstan.base import arguments
from pyrelstan.base.arrays import AnyArray, FloatArray
from pyrelstan.base.distributions import NORMAL, life_distribution
from pyrelstan.base.formatting import percent
from pyrelstan.data.degradation import DegradationData
from pyrelstan.data.scales import Scale
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError, collected_warnings
from pyrelstan.models.degradation import lines
from pyrelstan.models.degradation.threshold import Level, Threshold
from pyrelstan.plots.axes import (
    COLOURS,
    GREY,
    INK,
    axis_label,
    colour,
    draw_band,
    get_axes,
    literal,
    log_axis,
)
from pyrelstan.plots.probability import fraction_limits, probability_paper

Band = Callable[[FloatArray, Condition], tuple[Any, ...]]  # (centre, lower, upper)
_MARKERS = {0: ("o", None), 1: ("^", "True value is higher"), -1: ("v", "True value is lower")}
_MOST_POINTS = 5000


def plot_data(data: DegradationData, *, ax: Axes | None) -> Axes:
    """The readings as they were recorded, joined by unit."""
    ax, colours = get_axes(ax), np.full(len(data), COLOURS[0], dtype=object)
    _draw_readings(ax, data, colours)
    _join_readings(ax, data, colours)
    ax.set(xlabel=axis_label("Time", data.time_unit), ylabel=literal(data.response_name))
    if data.side.any():
        ax.legend(fontsize="small")
    return ax


def plot_paths(
    test: Any,
    band: Band,
    threshold: Level,
    start: float,
    *,
    at: Condition,
    transformed: bool,
    until: float | None,
    ax: Axes | None,
) -> Axes:
    """Readings by condition, each condition's median path with its band, and the threshold."""
    ax = get_axes(ax)
    times = _times(test, 1.05 * test.data.time.max() if until is None else until)
    curves = _conditions(test, at)
    colours = _row_colours(test)
    _draw_readings(ax, test.data, colours)
    _join_readings(ax, test.data, colours)
    for where, color, label in curves:
        with collected_warnings():  # only `at` is the user's, and it has been checked
            middle, lower, upper = band(times, where)
        ax.fill_between(times, lower, upper, color=color, alpha=0.18, linewidth=0)
        ax.plot(times, middle, color=color, label=label or "Median path", zorder=4)
    return _finish(ax, test, threshold, start, times, transformed)


def plot_units(
    fit: Any, units: Any, *, level: float, transformed: bool, until: float | None, ax: Axes | None
) -> Axes:
    """Chosen units' readings, with their own paths carried on to the threshold."""
    test, threshold = fit.definition.test, fit.settings["threshold"]
    named = test.units if units is None else [units] if np.ndim(units) == 0 else list(units)
    if not named:
        raise DataError("units is empty: name a unit, or leave it out for all.")
    chosen = np.array([test.position(unit) for unit in named])
    start, slope = (part[chosen] for part in lines.of_all(test, fit.sample.medians, None))
    last = test.data.time.max()
    ends = np.full(len(chosen), np.inf)
    if threshold is not None:
        with np.errstate(divide="ignore"):
            tau = fit.definition.threshold.distance(start) / slope
        ends = np.where(tau > 0, test.clock.ages(np.abs(tau)), np.inf)
    if until is None:
        # One nearly level path must not squeeze the others into a corner.
        near = ends[np.isfinite(ends)]
        furthest = min(near.max(), 4 * np.median(near)) if len(near) else last
        until = 1.05 * max(last, furthest)
    times, ax = _times(test, until), get_axes(ax)
    shown = np.isin(test.unit, chosen)
    if len(chosen) <= len(COLOURS):
        colours = np.full(len(test.unit), GREY, dtype=object)
        for k, position in enumerate(chosen):
            name, own = test.units[position], times[times <= 1.1 * max(ends[k], last)]
            colours[test.unit == position] = colour(k)
            path, label = fit.path(own, unit=name), literal(f"Unit {name}")
            draw_band(ax, own, path, level=level, color=colour(k), label=label)
    else:
        colours = _row_colours(test)
        by_unit = np.full(len(test.units), GREY, dtype=object)
        by_unit[test.unit] = colours
        for k, position in enumerate(chosen):
            own = np.minimum(times, max(ends[k], last))
            path = test.response_scale.back(start[k] + slope[k] * test.clock.tau(own))
            ax.plot(own, path, color=by_unit[position], linewidth=0.6, alpha=0.6)
        for _, color, name in _conditions(test, None):
            ax.plot([], [], color=color, label=name or "Each unit's path")
    _draw_readings(ax, test.data, colours, shown)
    return _finish(ax, test, threshold, float(np.median(start)), times, transformed)


def plot_residuals(fit: Any, *, against: str, ax: Axes | None) -> Axes:
    """Residuals on the transformed scale. A censored reading stands at its limit."""
    against = arguments.choice(against, "against", ("time", "fitted", "normal"))
    test, (mean, sigma) = fit.definition.test, fit.definition.fitted(fit.sample)
    residuals, exact = (test.y - mean) / sigma, test.data.side == 0
    ax, shown = get_axes(ax), None
    if against == "normal":
        x, shown = np.zeros(len(mean)), exact
        x[exact] = ndtri((residuals[exact].argsort().argsort() + 0.5) / exact.sum())
        ax.axline((0, 0), slope=1, color=GREY, linewidth=1)
        ax.set_xlabel("Normal quantile" + " (censored readings left out)" * (not exact.all()))
    else:
        by_time = against == "time"
        x = test.data.time if by_time else test.response_scale.back(mean)
        ax.axhline(0, color=GREY, linewidth=1)
        fitted = literal(f"Fitted {test.data.response_name}")
        ax.set_xlabel(axis_label("Time", test.data.time_unit) if by_time else fitted)
    _draw_readings(ax, test.data, _row_colours(test), shown, x=x, y=residuals)
    for _, color, label in _conditions(test, None):
        ax.plot([], [], "o", color=color, markersize=4, label=label or "Readings")
    ax.set(ylabel="Residual (standard deviations)", title="Residuals")
    ax.legend(fontsize="small")
    return ax


def plot_life(
    fit: Any, t: ArrayLike | None, *, at: Condition, level: float, ax: Axes | None
) -> Axes:
    """The fraction failed by condition; `at`, or the only curve, has a band."""
    curves = _conditions(fit.definition.test, at)
    title = f"Life to a threshold of {fit.definition.threshold.text}"
    if t is None:
        with collected_warnings():
            lives = [fit.life_quantile([0.001, 0.1, 0.9], at=where).median for where, *_ in curves]
        t = [life for life in np.ravel(lives) if 0 < life < np.inf] or [fit.data.time.max()]
        t = [0.7 * min(t), 1.3 * max(t)]
    span = np.atleast_1d(arguments.times(t, "t"))
    if not 0 < span.min() < span.max():
        raise DataError(f"t must span a range of times above 0, such as (10, 1000), not {t!r}.")
    times = np.geomspace(span.min(), span.max(), 100)
    ax = probability_paper(ax, life_distribution("lognormal"), fit.time_unit)
    fractions = []
    for k, (where, color, label) in enumerate(curves):
        if k == len(curves) - 1 and (at is not None or k == 0):
            failed = fit.cdf(times, at=where)
            label = label and f"{label}, {percent(level)} band"
            draw_band(ax, times, failed, level=level, color=color, label=label)
            fractions += [failed.median[0]]
        else:
            with collected_warnings():
                failed = fit.cdf(times, at=where)
            ax.plot(times, failed.median, color=color, label=label)
        fractions += [max(failed.median[0], 1e-3), failed.median[-1]]
    ax.set_xlim(times[0], times[-1])
    fraction_limits(ax, NORMAL, np.clip(fractions, 1e-4, 0.95))
    simulated = "simulated" in fit.data.response_name.lower()
    ax.set_title(literal(title + " (simulated data)" * simulated))
    ax.legend(loc="best", fontsize="small")
    return ax


def _tested(test: Any) -> tuple[FloatArray, AnyArray]:
    """The most used conditions, one for each colour; and each reading's, or -1 for none."""
    aged = (test.data.time > 0) | hasattr(test, "units") | (not test.stresses)
    levels, group, count = np.unique(
        test.row_levels[aged], axis=0, return_inverse=True, return_counts=True
    )
    kept = np.sort(np.argsort(-count, kind="stable")[: len(COLOURS)])
    place = np.full(len(levels), -1)
    place[kept] = np.arange(len(kept))
    by_row = np.full(len(aged), -1)
    by_row[aged] = place[group.ravel()]
    return levels[kept], by_row


def _row_colours(test: Any) -> AnyArray:
    return np.array([*COLOURS, GREY], dtype=object)[_tested(test)[1]]


def _conditions(test: Any, at: Condition) -> list[tuple[Condition, str, str | None]]:
    """(condition, colour, label) for each tested condition, and last for `at`."""
    colours = {tuple(levels): colour(k) for k, levels in enumerate(_tested(test)[0])}
    if at is not None:
        use = tuple(test.design.levels(at))
        colours[use] = colours.pop(use, INK)
    return [
        (
            test.design.condition(levels),
            color,
            literal(test.design.describe(np.array(levels))) or None,
        )
        for levels, color in colours.items()
    ]


def _times(test: Any, until: float) -> FloatArray:
    scale = test.time_scale
    first = getattr(test, "origin", 0.8 * test.data.time.min() if scale.name == "log" else 0.0)
    if arguments.number(until, "until") <= first:
        raise DataError(f"until must be after {first:g}, where the paths start, not {until:g}.")
    low, high = scale.forward([first, until])
    return np.maximum(scale.back(np.linspace(low, high, 60)), first)


def _draw_readings(
    ax: Axes,
    data: DegradationData,
    colours: Any,
    shown: Any = None,
    *,
    x: FloatArray | None = None,
    y: FloatArray | None = None,
) -> None:
    x, y = data.time if x is None else x, data.response if y is None else y
    rows = np.arange(len(data)) if shown is None else np.flatnonzero(shown)
    if len(rows) > _MOST_POINTS:
        rows = np.random.default_rng(0).choice(rows, _MOST_POINTS, replace=False)
    size = 18 if len(rows) < 300 else 5
    for side, (marker, label) in _MARKERS.items():
        if len(these := rows[data.side[rows] == side]):
            edge = list(colours[these])
            face: Any = "none" if side else edge
            ax.scatter(x[these], y[these], size, marker=marker, fc=face, ec=edge, lw=0.8, zorder=3)
            if label:
                ax.plot([], [], marker, color=INK, markerfacecolor="none", label=label)


def _join_readings(ax: Axes, data: DegradationData, colours: AnyArray) -> None:
    if data.unit is None:
        return
    order = np.lexsort([data.time, data.unit])
    by_unit = np.split(order, np.flatnonzero(data.unit[order][1:] != data.unit[order][:-1]) + 1)
    points = np.column_stack([data.time, data.response])
    edges: Sequence[str] = [colours[rows[0]] for rows in by_unit]
    lines = LineCollection([points[rows] for rows in by_unit], colors=edges, lw=0.5, alpha=0.35)
    ax.add_collection(lines)


def _finish(
    ax: Axes, test: Any, threshold: Level, start: float, times: FloatArray, transformed: bool
) -> Axes:
    if threshold is not None:
        failure = Threshold.parse(threshold, test.response_scale)
        height = float(test.response_scale.back(start + failure.distance(start)))
        ax.axhline(height, color=INK, linestyle="--", lw=1, label=f"Threshold: {failure.text}")
    if transformed:
        _space(ax, "x", test.time_scale)
        _space(ax, "y", test.response_scale)
    spaced = test.time_scale.name if transformed else "linear"
    ax.set_xlim(times[0] - 0.02 * np.ptp(times) * (spaced == "linear"), times[-1])
    for marks in ax.collections:
        if marks.get_zorder() == 3 and times[-1] >= test.data.time.max():
            marks.set_clip_on(False)  # readings at the very start would be cut in half
    ax.set_xlabel(axis_label("Time", test.data.time_unit))
    ax.set_ylabel(literal(test.data.response_name))
    scales = f" ({test.response_scale.name} response, {spaced} time)" * transformed
    ax.set_title(f"Degradation paths{scales}")
    ax.legend(loc="best", fontsize="small")
    return ax


def _space(ax: Axes, which: str, scale: Scale) -> None:
    """Space an axis by a scale, with its labels still in the data's unit."""
    if scale.name == "log":
        log_axis(ax, which)
    elif scale.name == "sqrt":
        functions = (lambda v: np.sign(v) * np.sqrt(np.abs(v)), lambda v: v * np.abs(v))
        (ax.set_xscale if which == "x" else ax.set_yscale)("function", functions=functions)
        axis = ax.xaxis if which == "x" else ax.yaxis
        axis.set_major_locator(_RootSteps())
        axis.set_major_formatter("{x:,.8g}")


class _RootSteps(ticker.Locator):
    """Round numbers that are about evenly spaced in their square roots."""

    def __call__(self) -> Any:
        return self.tick_values(*self.axis.get_view_interval())  # type: ignore[union-attr]

    def tick_values(self, vmin: float, vmax: float) -> Any:
        even = np.linspace(np.sqrt(max(vmin, 0)), np.sqrt(vmax), 8) ** 2
        step = 10 ** np.floor(np.log10(np.gradient(even)))
        return np.unique(np.round(even / step) * step)

"""Reliability growth plots, for the Bayesian and the classical Crow-AMSAA fit alike."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.base.formatting import percent
from pyrelstan.data.growth_record import Record, record_of, require_trials
from pyrelstan.errors import DataError
from pyrelstan.plots import axes
from pyrelstan.results.estimate import Estimate

_POINTS = 80
_MOST_MARKERS = 500
_WIDEST = 30  # a band may run this many times beyond the curve and data before it is cut off


def plot_mtbf(
    fit: Any,
    *,
    target: float | None,
    until: float | None,
    level: float,
    method: str | None,
    ax: Axes | None,
) -> Axes:
    view = _View(fit, until, level, method)
    target = None if target is None else arguments.positive(target, "target")
    t = view.grid(log=True)
    mtbf = view.curve(fit.mtbf(t))
    cumulative = view.curve(fit.cumulative_mtbf(t))[0]
    ax = axes.get_axes(ax)
    view.draw(ax, t, mtbf, "Instantaneous MTBF")
    ax.plot(t, cumulative, color=axes.COLOURS[1], linewidth=1.2, label="Cumulative MTBF")
    times, counts = view.observed()
    seen = times[counts > 0] / counts[counts > 0]
    view.draw_observed(ax, times[counts > 0], seen, "Cumulative MTBF seen", axes.COLOURS[1])
    if target is not None:
        _draw_target(ax, target, f"{target:g}")
    axes.log_axis(ax, "y")
    _limit_y(ax, mtbf, np.concatenate([cumulative, seen, [target] if target else []]))
    ax.set_ylabel(axes.axis_label("MTBF", fit.data.time_unit))
    return view.finish(ax, t, log=True)


def plot_failures(
    fit: Any, *, until: float | None, log: bool, level: float, method: str | None, ax: Axes | None
) -> Axes:
    view = _View(fit, until, level, method)
    t = view.grid(log=log)
    expected = view.curve(fit.expected_failures(t))
    ax = axes.get_axes(ax)
    view.draw(ax, t, expected, "Expected failures")
    times, counts = view.observed()
    filled = ", unwatched time filled in" if view.has_holes else ""
    shown = (counts > 0) | (not log)
    view.draw_observed(ax, times[shown], counts[shown], f"Seen{filled}", axes.INK)
    if log:
        axes.log_axis(ax, "y")
        _limit_y(ax, expected, counts[shown])
    else:
        ax.set_ylim(0, 1.05 * min(expected[2].max(), 4 * np.append(expected[0], counts).max()))
    ax.set_ylabel("Cumulative failures" + " per system" * (fit.data.operation == "fleet"))
    return view.finish(ax, t, log=log)


def plot_reliability(
    fit: Any,
    *,
    target: float | None,
    until: float | None,
    level: float,
    method: str | None,
    ax: Axes | None,
) -> Axes:
    require_trials(fit.data)
    view = _View(fit, until, level, method)
    target = None if target is None else arguments.probability(target, "target")
    record = view.record
    trials = np.linspace(1, np.floor(view.until), 4 * _POINTS).round()
    if len(record.upper) <= _POINTS:  # both sides of each step between configurations
        trials = np.concatenate([trials, record.upper, record.lower + 1])
    trials = np.unique(np.append(trials, record.end))
    reliability = view.curve(fit.reliability(trials))
    ax = axes.get_axes(ax)
    view.draw(ax, trials, reliability, "Reliability")
    shown = _spread_out(len(record.upper))
    lower, upper = record.lower[shown], record.upper[shown]
    ax.scatter(
        (lower + 1 + upper) / 2,
        1 - record.counts[shown] / (upper - lower),
        s=10 + 50 * (upper - lower) / (upper - lower).max() * (record.end > len(record.upper)),
        color=axes.INK,
        zorder=3,
        label="Successes in each group",
    )
    if target is not None:
        _draw_target(ax, target, percent(target))
    axes.percent_axis(ax.yaxis)
    ax.set_ylabel("Reliability")
    return view.finish(ax, trials, log=False)


class _View:
    """What the three plots share: the span, the band, the forecast and the marks."""

    def __init__(self, fit: Any, until: float | None, level: float, method: str | None) -> None:
        self.fit, self.method = fit, method
        self.level = arguments.probability(level, "level")
        self.record: Record = record_of(fit.data)
        self.change_at = fit.settings["change_at"]
        now = self.record.end
        self.until = now if until is None else arguments.positive(until, "until")
        if self.until < now:
            raise DataError(f"until is a total time, so it must be {now:g} or more, not {until:g}.")
        self.has_holes = bool(np.any(self.record.lower != np.append(0, self.record.upper[:-1])))
        self._band = ""

    def grid(self, *, log: bool) -> FloatArray:
        record = self.record
        seen = record.upper if record.times is None else record.times
        first = min(record.end / 10, *seen[:1], self.change_at or np.inf) / 1.25
        t = np.geomspace(first, self.until, _POINTS) if log else np.linspace(0, self.until, _POINTS)
        jump = [] if self.change_at is None else [self.change_at, self.change_at * (1 + 1e-9)]
        return np.unique([*t, record.end, *jump])

    def curve(self, estimate: Any) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The centre, and the two edges of the band."""
        if isinstance(estimate, Estimate):
            if self.method is not None:
                raise DataError("method= picks a classical fit's bounds; this fit is Bayesian.")
            self._band = f"{percent(self.level)} credible band"
            return estimate.median, *estimate.interval(self.level)
        bounds = estimate.interval(self.level, method=self.method)
        self._band = f"{percent(self.level)} {(self.method or estimate.methods[0]).title()} bounds"
        return estimate.value, *bounds

    def observed(self) -> tuple[FloatArray, FloatArray]:
        """Cumulative failures per system. Time that nobody watched adds what the fit expects."""
        record = self.record
        if record.times is None:
            times, period, steps = record.upper, np.arange(len(record.upper)), record.counts * 1.0
        else:
            times, period = record.times, np.searchsorted(record.upper, record.times)
            steps = 1 / record.systems[period]
        missed = np.zeros(len(record.upper))
        left_off = np.append(0, record.upper[:-1])
        if (holes := record.lower > left_off).any():
            stops, starts = (
                self.curve(self.fit.expected_failures(edge[holes]))[0]
                for edge in (record.lower, left_off)
            )
            missed[holes] = stops - starts
        shown = _spread_out(len(times))
        return times[shown], (np.cumsum(steps) + np.cumsum(missed)[period])[shown]

    def draw(self, ax: Axes, t: FloatArray, curve: tuple[FloatArray, ...], label: str) -> None:
        centre, lower, upper = curve
        colour, past, ahead = axes.COLOURS[0], t <= self.record.end, t >= self.record.end
        ax.plot(t[past], centre[past], color=colour, label=label)
        if ahead.sum() > 1:
            ax.plot(t[ahead], centre[ahead], "--", color=colour, label="Forecast")
        # A bound of 0 or infinity must run off the axes, not vanish from them.
        lower, upper = np.maximum(lower, centre * 1e-9), np.minimum(upper, 1 + centre * 1e9)
        ax.fill_between(t, lower, upper, color=colour, alpha=0.18, linewidth=0, label=self._band)

    def draw_observed(self, ax: Axes, t: FloatArray, y: FloatArray, label: str, color: str) -> None:
        if len(t):
            ax.plot(t, y, "o", color=color, markersize=3.5, markerfacecolor="none", label=label)

    def finish(self, ax: Axes, t: FloatArray, *, log: bool) -> Axes:
        data = self.fit.data
        for k, (start, stop) in enumerate(data.gaps):
            label = None if k else "Gap"
            ax.axvspan(max(start, t[0]), stop, color=axes.GREY, alpha=0.2, linewidth=0, label=label)
        if self.change_at is not None:
            ax.axvline(self.change_at, color=axes.GREY, linestyle=":", label="Change of slope")
        if log:
            axes.log_axis(ax, "x")
        clock = "Age" if data.operation == "fleet" else "Cumulative test time"
        ax.set_xlabel("Trial" if data.form == "trials" else axes.axis_label(clock, data.time_unit))
        ax.legend(fontsize="small")
        return ax


def _draw_target(ax: Axes, target: float, text: str) -> None:
    ax.axhline(target, color=axes.COLOURS[2], linestyle="-.", label=f"Target, {text}")


def _limit_y(ax: Axes, curve: tuple[FloatArray, ...], others: FloatArray) -> None:
    centre, lower, upper = curve
    core = np.append(centre, others)
    core = core[np.isfinite(core) & (core > 0)]
    bottom = max(min(lower.min(), core.min()), core.min() / _WIDEST)
    top = min(max(upper.max(), core.max()), core.max() * _WIDEST)
    ax.set_ylim(bottom / 1.2, top * 1.2)


def _spread_out(count: int) -> IntArray:
    """The positions of the points to mark: all of them, or enough to show a large record."""
    if count <= _MOST_MARKERS:
        return np.arange(count)
    spaced = [space(1, count, _MOST_MARKERS // 2) for space in (np.linspace, np.geomspace)]
    return np.unique(np.round(spaced).astype(int)) - 1

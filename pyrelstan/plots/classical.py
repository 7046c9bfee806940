"""Plots of the nonparametric estimates and of rank regression."""

import numpy as np
from matplotlib.axes import Axes

from pyrelstan.base.formatting import percent
from pyrelstan.classical.nonparametric import NonparametricFit
from pyrelstan.classical.ranks import RankRegression
from pyrelstan.plots.axes import INK, axis_label, colour, get_axes, literal, percent_axis
from pyrelstan.plots.probability import frame, probability_paper, thin_points, time_grid

_MOST_STEPS = 500
_MOST_TICKS = 100


def step_plot(
    fit: NonparametricFit, *, level: float, method: str | None, label: str | None, ax: Axes | None
) -> Axes:
    """Reliability against time. A step that lies somewhere in an interval is drawn dotted."""
    data, steps = fit.data.take(fit.data.count > 0), fit.steps
    some = np.unique(np.linspace(0, len(steps.end), _MOST_STEPS, endpoint=False).astype(int))
    some = np.union1d(some, [len(steps.end) - 1]) if len(steps.end) else some[:0]
    last = max(data.lower.max(), steps.end.max(initial=0))
    # The estimate is level from each of `starts` to the matching one of `ends`.
    starts, ends = np.append(data.entry.min(), steps.end[some]), np.append(steps.start[some], last)
    value = fit.reliability(starts).value
    times = np.column_stack([starts, ends]).ravel()

    ax = get_axes(ax)
    color = colour(sum(line.get_gid() == "estimate" for line in ax.lines))
    heights = np.repeat(value, 2)
    vague = np.flatnonzero(starts[1:] > ends[:-1]) * 2 + 2
    if fit.name == "Turnbull" and vague.size:
        note = None if label else "Falls somewhere in here"
        ax.plot(times, heights, ":", color=color, label=note)
    else:
        vague = vague[:0]
    broken = np.insert([times, heights], vague, np.nan, axis=1)
    name = literal(label) if label else f"{fit.name} estimate"
    ax.plot(*broken, color=color, label=name, gid="estimate")
    if vague.size and len(steps.end) <= 30:
        ax.plot(steps.end, np.exp(-steps.hazard[1:]), "o", color=color, markersize=4)
    suspended = np.unique(data.lower[data.is_right])
    # The lower bound also falls at each suspension.
    falls = suspended[(suspended > starts[0]) & (suspended < last)]
    falls = falls[:: -(len(falls) // _MOST_STEPS + 1)]
    knots = np.unique(np.r_[starts, ends, falls])
    # Between two knots the band covers both ends, for a step may lie anywhere in an interval.
    closes_interval = np.isin(knots[1:], steps.end[steps.start < steps.end])
    probes = np.where(closes_interval, knots[1:], np.nextafter(knots[1:], 0))
    lower = fit.reliability(np.append(probes, last)).interval(level, method=method)[0]
    upper = fit.reliability(knots).interval(level, method=method)[1]
    band = None if label else f"{percent(level)} pointwise confidence band"
    ax.fill_between(knots, lower, upper, step="post", color=color, alpha=0.18, lw=0, label=band)

    if 0 < len(suspended) <= _MOST_TICKS:
        at = np.exp(-steps.hazard[np.searchsorted(steps.end, suspended, side="right")])
        ax.plot(suspended, at, "|", color=color, markersize=9, label=None if label else "Suspended")
    percent_axis(ax.yaxis)
    ax.set(xlabel=axis_label("Time", data.time_unit), ylabel="Reliability")
    ax.legend(loc="best", fontsize="small")
    return ax


def rank_plot(fit: RankRegression, *, ax: Axes | None) -> Axes:
    """The median ranks and their line, on probability paper."""
    ax = probability_paper(ax, fit.dist, fit.data.time_unit)
    points = thin_points(fit.ranks["time"].to_numpy(), fit.ranks["median_rank"].to_numpy())
    times = time_grid(fit.data, fit.dist)
    ax.plot(*points, "o", color=INK, markersize=5, label="Median ranks", zorder=3)
    ax.plot(times, fit.cdf(times).value, color=colour(0), label=f"Rank regression on {fit.on}")
    frame(ax, fit.dist, times, points[1])
    ax.set_title(f"{fit.dist.title} probability plot")
    ax.legend(loc="upper left", fontsize="small")
    return ax

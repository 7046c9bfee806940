"""Plots of forecasts, systems, capability, prior sensitivity and predictive checks."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from pyrelstan.base import arguments
from pyrelstan.base.arrays import AnyArray, FloatArray
from pyrelstan.base.formatting import percent, show
from pyrelstan.plots.axes import (
    COLOURS,
    GREY,
    INK,
    axis_label,
    colour,
    draw_band,
    get_axes,
    get_panels,
    literal,
    log_axis,
    percent_axis,
)
from pyrelstan.results.estimate import Estimate

if TYPE_CHECKING:
    from pyrelstan.decisions.checks import PredictiveChecks
    from pyrelstan.decisions.design import Capability
    from pyrelstan.decisions.forecast import Forecast
    from pyrelstan.decisions.sensitivity import Sensitivity

_MOST_BARS = 60
_BLUE, _RED, _PALE = COLOURS[0], COLOURS[1], "#BBBBBB"


def plot_forecast(forecast: "Forecast", *, level: float, ax: Axes | None) -> Axes:
    lower, upper = forecast.interval(level)
    ax = get_axes(ax)
    band = f"{percent(level)} prediction interval"
    if forecast.index is None:
        edges, chances = _histogram(forecast.draws, min(0.001, (1 - level) / 4))
        inside = (edges[1:] > lower) & (edges[:-1] < upper)
        _bars(ax, edges, chances, inside, _BLUE, f"{band}: {lower:,} to {upper:,}")
        _bars(ax, edges, chances, ~inside, _PALE, None)
        ax.set(xlabel=literal(_capital(forecast.name)), ylabel="Chance")
        percent_axis(ax.yaxis)
        _whole_numbers(ax.xaxis)
    else:
        ends = forecast.index
        if forecast.is_cumulative:
            ax.fill_between(ends, lower, upper, color=_BLUE, alpha=0.18, linewidth=0, label=band)
            ax.plot(ends, forecast.mean, "o-", color=_BLUE, markersize=4, label="Expected")
        else:
            widths = np.diff(ends, prepend=0)
            middles = ends - widths / 2
            ax.bar(middles, forecast.mean, 0.9 * widths, color=_BLUE, alpha=0.6, label="Expected")
            ax.vlines(middles, lower, upper, color=INK, label=band)
        ax.set_xlabel(axis_label("Time from now", forecast.time_unit))
        ax.set_ylabel("Failures so far" if forecast.is_cumulative else "Failures in the period")
        ax.set_xlim(left=0)
        ax.set_ylim(0, 1.2 * max(upper.max(), forecast.mean.max(), 1))
        _whole_numbers(ax.yaxis)
    ax.legend(loc="upper right" if forecast.index is None else "upper left")
    return ax


def plot_system(
    curve: Estimate,
    members: Mapping[str, FloatArray],
    unit: str | None,
    *,
    level: float,
    ax: Axes | None,
) -> Axes:
    ax, ages = get_axes(ax), np.asarray(curve.index)
    draw_band(ax, ages, curve, level=level, label=f"System, with {percent(level)} band", lw=2)
    for k, name in enumerate(sorted(members, key=lambda name: members[name][-1])[:7], 1):
        ax.plot(ages, members[name], "--", color=colour(k), linewidth=1.2, label=literal(name))
    ax.set(xlabel=axis_label("Time", unit), ylabel="Reliability", xlim=(0, ages[-1]))
    percent_axis(ax.yaxis)
    ax.legend(loc="lower left")
    return ax


def plot_capability(result: "Capability", *, ax: Axes | None) -> Axes:
    ax = get_axes(ax)
    lower, upper = result._limits
    edges, chances = _histogram(result.output.draws, 0.0005)
    draws = result.output.draws
    meets = np.histogram(draws[(draws >= lower) & (draws <= upper)], edges)[0] / len(draws)
    _bars(ax, edges, chances, chances > meets, _RED, "Misses it")
    _bars(ax, edges, meets, meets > 0, _BLUE, f"Meets it: {percent(result.probability)}")
    for k, limit in enumerate(x for x in (result.lower, result.upper) if x is not None):
        ax.axvline(limit, color=INK, linestyle="--", label=None if k else "Specification")
    ax.set(xlabel=_capital(result.output.name), ylabel="Chance", ylim=(0, 1.3 * chances.max()))
    percent_axis(ax.yaxis)
    ax.legend(loc="upper right")
    return ax


def plot_drivers(drivers: pd.DataFrame, *, ax: Axes | None) -> Axes:
    ax = get_axes(ax, size=(6.8, 1.4 + 0.4 * len(drivers)))
    rows = np.arange(len(drivers))
    direction = np.sign(drivers["correlation"].round(1))
    kinds = {1: (_BLUE, "Raises the output"), -1: (_RED, "Lowers it"), 0: (GREY, "No one way")}
    for sign, (color, label) in kinds.items():
        if (these := (direction == sign).to_numpy()).any():
            ax.barh(rows[these], drivers["share"][these], color=color, label=label)
    ax.set_yticks(rows, [literal(name) for name in drivers.index])
    ax.set(xlabel="Share of the output's variance", ylim=(len(rows) - 0.4, -0.6))
    percent_axis(ax.xaxis)
    if len(rows):
        ax.legend(loc="lower right")
    return ax


def plot_sensitivity(result: "Sensitivity", *, goal: float | None, ax: Axes | None) -> Axes:
    table = result.to_frame()
    ax = get_axes(ax, size=(7.2, 1.8 + 0.45 * len(table)))
    rows, first = np.arange(len(table)), next(iter(result.estimates.values()))
    median, bound, conflict = (table[name].to_numpy() for name in ("median", "bound", "conflict"))
    colours = [_RED if conflicts else _BLUE for conflicts in conflict]
    ax.hlines(rows, bound, median, colors=colours, linewidth=1.5)
    ax.scatter(median, rows, facecolors="white", edgecolors=colours, zorder=3)
    ax.scatter(bound, rows, c=colours, marker="D", zorder=3)
    ax.axvline(bound[0], color=GREY, linewidth=1, linestyle=":")
    ax.plot([], [], "D", color=_BLUE, label=f"{percent(result.level)} {result.side} bound")
    ax.plot([], [], "o", color=_BLUE, markerfacecolor="white", label="Median")
    if conflict.any():
        ax.plot([], [], color=_RED, label="Conflicts with the data")
    if goal is not None:
        ax.axvline(arguments.number(goal, "goal"), color=INK, linestyle="--", label="Goal")
    values = np.append(median, bound).astype(float)
    for row in rows[~np.isfinite(median + bound)]:
        text = f"median {show(median[row])}, bound {show(bound[row])} "
        ax.text(1, row, text, ha="right", va="center", transform=ax.get_yaxis_transform())
    if values.min() > 0 and values[np.isfinite(values)].max(initial=0) > 20 * values.min():
        log_axis(ax, "x")
    ax.set_yticks(rows, [literal(textwrap.fill(label, 32)) for label in table.index])
    ax.set(xlabel=axis_label(_capital(first.name), first.unit), ylim=(len(rows) - 0.5, -0.5))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, fontsize="small")
    return ax


def plot_checks(result: "PredictiveChecks", *, ax: Any) -> Any:
    panels = get_panels(ax, len(result.checks))
    for panel, check, row in zip(
        panels, result.checks, result.to_frame().itertuples(), strict=True
    ):
        # Where the data's own statistic varies from draw to draw, only the pairs can be compared.
        is_paired = np.ndim(check.observed) > 0
        edges, chances = _histogram(check.replicated - check.observed * is_paired, 0.005)
        _bars(panel, edges, chances, chances >= 0, _PALE, None)
        mark = 0 if is_paired else float(check.observed)
        panel.axvline(mark, color=_RED if row.surprising else _BLUE, linewidth=2)
        title = f"{textwrap.fill(_capital(check.name), 44)}\np = {row.p_value:.2f}"
        panel.set_title(literal(title), fontsize="medium")
        panel.set_xlabel("Simulated less observed" if is_paired else "Simulated, and observed")
        panel.set_ylabel("Chance")
        percent_axis(panel.yaxis)
    return panels[0] if len(panels) == 1 else panels


def _histogram(draws: AnyArray, tail: float) -> tuple[FloatArray, FloatArray]:
    """Edges and chances, without the far tails. Counts get bars of whole numbers."""
    finite = draws[np.isfinite(draws)]
    low, high = np.quantile(finite, [tail, 1 - tail], method="inverted_cdf")
    if high - low > 0.5 and np.allclose(finite, finite.round(), rtol=0):
        low, high = low.round(), high.round()
        width = np.ceil((high - low + 1) / _MOST_BARS)
        edges = low - 0.5 + width * np.arange((high - low) // width + 2)
    else:
        bars = _MOST_BARS * 2 // 3 if low < high else 1
        edges = np.histogram_bin_edges(finite, bars, (low, high))
    return edges, np.histogram(finite, edges)[0] / len(draws)


def _bars(
    ax: Axes, edges: FloatArray, chances: FloatArray, which: AnyArray, color: str, label: str | None
) -> None:
    if which.any():
        middles, widths = (edges[1:] + edges[:-1]) / 2, 0.92 * np.diff(edges)
        ax.bar(middles[which], chances[which], widths[which], color=color, label=label)


def _whole_numbers(axis: Any) -> None:
    axis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:] if " " in text or text in ("output", "margin") else text

"""Plots of an accelerated life test, Bayesian or classical."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray, distinct_rows
from pyrelstan.base.distributions import LifeDistribution
from pyrelstan.base.formatting import percent
from pyrelstan.classical.nonparametric import plotting_positions
from pyrelstan.data.life import LifeData
from pyrelstan.design.design import Condition
from pyrelstan.design.terms import Arrhenius, Stress
from pyrelstan.errors import collected_warnings
from pyrelstan.plots.axes import (
    COLOURS,
    GREY,
    INK,
    axis_label,
    centre,
    colour,
    draw_band,
    get_axes,
    literal,
    log_axis,
)
from pyrelstan.plots.probability import (
    Goal,
    draw_points,
    fraction_limits,
    frame,
    probability_axis,
    probability_paper,
    thin_points,
    time_grid,
)

_MOST_POINTS = 3000


def plot_conditions(
    fit: Any,
    *,
    at: Condition = None,
    level: float = 0.95,
    method: str | None = None,
    goal: Goal = None,
    until: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The multiple probability plot: points and a line for each tested condition."""
    data, present = fit.data.take(fit.data.count > 0), fit.tested[fit.data.count > 0]
    at = fit.reference if at is None else at
    design = fit.definition.design
    use = design.levels(at, quiet=True)
    ax = probability_paper(ax, fit.dist, data.time_unit)
    lowest = min(0.01, 0.5 / data.n_units)
    if until is None and goal is None:
        # Reach far enough for the line at `at` to enter the plot.
        early = centre(fit.life_quantile(10 * lowest, at=at))
        until = 2 * early if data.last_seen.max() < 2 * early < np.inf else None
    times = time_grid(data, fit.dist, goal=goal, until=until)

    first, group = distinct_rows(present)
    failures = np.bincount(group, np.where(data.is_right, 0, data.count))
    shown = np.sort(np.argsort(-failures, kind="stable")[: len(COLOURS)])[::-1]
    fractions = [lowest]
    use_colour = INK
    for position, k in enumerate(shown):
        values = present[first[k]]
        here = design.condition(values)
        color = colour(position)

        def cdf(t: Any, here: Condition = here) -> Any:
            return centre(fit.cdf(t, at=here))

        fractions += list(draw_points(ax, data.take(group == k), cdf=cdf, color=color))
        if np.array_equal(values, use):
            use_colour = color
        else:
            label = literal(design.describe(values))
            ax.plot(times, cdf(times), color=color, label=label)
    label = literal(f"{design.describe(use)}, {percent(level)} band")
    curve = fit.cdf(times, at=at)
    draw_band(ax, times, curve, level=level, method=method, color=use_colour, label=label)
    frame(ax, fit.dist, times, fractions, goal, data.time_unit)
    left_out = f" ({len(shown)} of {len(first)} conditions)" * (len(shown) < len(first))
    ax.set_title(f"{fit.dist.title} probability plot{left_out}")
    ax.legend(loc="upper left", fontsize="small")
    return ax


def plot_life_stress(
    fit: Any,
    stress: str | None = None,
    *,
    at: Condition = None,
    p: Sequence[float] = (0.1, 0.5, 0.9),
    level: float = 0.95,
    method: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Life quantiles against one stress. Data at other levels of other stresses are scaled."""
    design = fit.definition.design
    columns = design.columns
    k = 0 if stress is None else columns.index(arguments.choice(stress, "stress", columns))
    term: Stress = fit.stresses[k]
    held = design.levels(fit.reference if at is None else at)
    fractions = np.atleast_1d(arguments.probabilities(p, "p"))
    data, tested = fit.data.take(fit.data.count > 0), fit.tested[fit.data.count > 0]

    span = term.transform([*tested[:, k], held[k]])
    grid = term.invert(span.min() + np.ptp(span) * np.linspace(-0.04, 1.04, 25))
    grid = grid[~term.impossible(grid)]
    conditions = np.tile(held, (len(grid), 1))
    conditions[:, k] = grid
    ax = get_axes(ax)
    with collected_warnings():  # the grid's ends are ours, not conditions that the user gave
        places = [design.condition(values) for values in conditions]
        for position, fraction in enumerate(fractions):
            lives = [fit.life_quantile(fraction, at=place) for place in places]
            label = f"{percent(fraction)} failed"
            if position == 0:
                options = {} if method is None else {"method": method}
                band = np.transpose([life.interval(level, **options) for life in lives])
                ax.fill_between(grid, *band, color=COLOURS[0], alpha=0.18, linewidth=0)
                label += f", {percent(level)} band"
            ax.plot(grid, list(map(centre, lives)), color=colour(position), label=label)

    others = [j for j in range(len(columns)) if j != k]
    rest = design.only(others)
    usual = {column: centre(fit[column]) for column in rest.columns}
    times = data.last_seen * np.exp(
        -rest.effect(usual, *rest.matrix(tested[:, others], held[others]))
    )
    for mask, marker, name in (
        (data.is_exact, "o", "Failed"),
        (data.is_left | data.is_interval, "v", "Failed by then"),
        (data.is_right, "^", "Still running"),
    ):
        rows = np.flatnonzero(mask & (times > 0))
        rows = rows[:: 1 + len(rows) // _MOST_POINTS]
        if len(rows):
            face = "none" if marker == "^" else INK
            style: dict[str, Any] = {"color": INK, "markerfacecolor": face, "markersize": 4}
            ax.plot(tested[rows, k], times[rows], marker, label=name, **style)

    log_axis(ax, "y")
    _stress_axis(ax, term, grid)
    ax.set_ylabel(axis_label("Life", data.time_unit))
    where = rest.describe(held[others])
    ax.set_title(literal(f"Life against {term.column}{f', scaled to {where}' * bool(others)}"))
    ax.legend(fontsize="small")
    return ax


def plot_residuals(residuals: pd.DataFrame, dist: LifeDistribution, *, ax: Axes | None) -> Axes:
    """Censored standardised residuals on probability paper, with the standard line."""
    # The nonparametric estimate depends only on order, and wants positive times.
    ends = [np.clip(residuals[name], -700, 700) for name in ("lower", "upper", "entry")]
    lower, upper, entry = (
        np.where(z == -700, 0, np.where(z == 700, np.inf, np.exp(z))) for z in ends
    )
    pooled = LifeData.from_intervals(lower, upper, count=residuals["count"], entry=entry)
    times, fractions = thin_points(*plotting_positions(pooled))
    if entry.min() > 0:
        survived = np.exp(dist.standard.log_sf(np.log(entry.min())))
        fractions = 1 - survived * (1 - fractions)
    z = np.log(times)
    line = np.linspace(z.min(initial=-1) - 0.5, z.max(initial=0) + 0.5, 50)
    ax = get_axes(ax)
    probability_axis(ax, dist.standard)
    ax.plot(line, np.exp(dist.standard.log_cdf(line)), color=GREY, label="Expected")
    ax.plot(z, fractions, "o", color=COLOURS[0], markersize=4, label="Residuals")
    ax.set_xlim(line[0], line[-1])
    fraction_limits(ax, dist.standard, fractions if len(z) else [0.1, 0.5])
    ax.set(xlabel="Standardised residual", ylabel="Percent below")
    ax.set_title(f"Residuals on {dist.title} paper")
    ax.legend(loc="upper left", fontsize="small")
    return ax


def _stress_axis(ax: Axes, term: Stress, grid: FloatArray) -> None:
    """An axis that rises with the stress and is linear in its regressor."""
    lowest, highest = grid.min(), grid.max()
    sign = np.sign(np.diff(term.transform([lowest, highest]))[0])

    def forward(values: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            return sign * term.transform(values)

    def inverse(x: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            return term.invert(sign * np.asarray(x))

    ax.set_xlim(lowest, highest)
    ax.set_xscale("function", functions=(forward, inverse))
    ax.set_xlim(lowest, highest)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(8, steps=[1, 2, 5, 10]))
    unit = term.describe(0).removeprefix("0 ") if isinstance(term, Arrhenius) else None
    ax.set_xlabel(axis_label(term.column, unit))

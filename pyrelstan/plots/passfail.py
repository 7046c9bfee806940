"""Reliability against age, for pass/fail ageing."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.time_units import units_per_year
from pyrelstan.data.life import LifeData
from pyrelstan.errors import DataError
from pyrelstan.models.pass_fail.fit import AgeingFit
from pyrelstan.plots.axes import (
    COLOURS,
    INK,
    axis_label,
    colour,
    draw_band,
    get_axes,
    literal,
    percent_axis,
)

_LINES = ("-", "--", ":", "-.")
_MOST_POINTS = 60


def plot_reliability(fit: AgeingFit, *, level: float, until: float | None, ax: Axes | None) -> Axes:
    ages = _ages([fit], until)
    curve, ax = fit.reliability(ages), get_axes(ax)
    draw_band(ax, ages, curve, level=level)
    if fit.prior_only:
        ax.lines[-1].set_label("Prior median")
    ax.plot(ages, curve.lower_bound(0.90), "--", color=COLOURS[0], label="90% lower bound")
    _draw_data(ax, fit)
    return _finish(ax, fit, ages, title=_title(fit))


def plot_quantiles(
    fit: AgeingFit, quantiles: Sequence[float], *, until: float | None, ax: Axes | None
) -> Axes:
    ages, lines = _ages([fit], until), _lines(quantiles)
    curve, ax = fit.reliability(ages), get_axes(ax)
    for q, line in lines.items():
        ax.plot(ages, curve.quantile(q), line, color=COLOURS[0], label=_quantile_name(q))
    _draw_data(ax, fit)
    return _finish(ax, fit, ages, title=_title(fit))


def plot_trajectories(fit: AgeingFit, count: int, *, until: float | None, ax: Axes | None) -> Axes:
    count = arguments.whole(count, "count", least=1)
    ages = _ages([fit], until)
    draws, ax = fit.reliability(ages).draws, get_axes(ax)
    chosen = np.unique(np.linspace(0, len(draws) - 1, count).astype(int))
    lines = ax.plot(ages, draws[chosen].T, color=COLOURS[0], alpha=0.35, linewidth=0.8)
    lines[0].set_label(f"{len(chosen)} possible curves")
    _draw_data(ax, fit)
    return _finish(ax, fit, ages, title=_title(fit))


def compare_reliability(
    fits: Mapping[str, AgeingFit] | Sequence[AgeingFit],
    *,
    quantiles: Sequence[float] = (0.5, 0.10),
    until: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Several pass/fail fits' reliability on one set of axes: a colour a fit, a line a quantile.

    `fits` is a list, or a dict from label to fit. The curves run to age `until`. The observed
    fractions are drawn too when all the fits are to the same data.
    """
    listed = list(fits.values() if isinstance(fits, Mapping) else np.ravel(np.array(fits, object)))
    if not listed or not all(isinstance(fit, AgeingFit) for fit in listed):
        raise DataError("fits must hold results of fit_radar, fit_zi_weibull or fit_logistic.")
    _refuse_mixed_units(listed)
    ages, lines = _ages(listed, until), _lines(quantiles)
    ax = get_axes(ax)
    labels = fits if isinstance(fits, Mapping) else map(_title, listed)
    for k, (label, fit) in enumerate(zip(labels, listed, strict=True)):
        curve = fit.reliability(ages)
        for q, line in lines.items():
            ax.plot(ages, curve.quantile(q), line, color=colour(k))
            if line == "-" and q == max(lines):
                ax.lines[-1].set_label(literal(label))
    fitted = [fit for fit in listed if not fit.prior_only]
    if fitted and all(fit.data.to_frame().equals(fitted[0].data.to_frame()) for fit in fitted):
        _draw_data(ax, fitted[0])
    key = [Line2D([], [], ls=line, color=INK, label=_quantile_name(q)) for q, line in lines.items()]
    return _finish(ax, listed[0], ages, key=key)


def _refuse_mixed_units(fits: Sequence[AgeingFit]) -> None:
    known = {units_per_year(fit.time_unit): fit.time_unit for fit in fits}
    known.pop(None, None)
    if len(known) > 1:
        raise DataError(f"These fits' ages are in different units: {list(known.values())}.")


def _ages(fits: Sequence[AgeingFit], until: float | None) -> FloatArray:
    last = (
        max(f.definition.horizon for f in fits)
        if until is None
        else arguments.positive(until, "until")
    )
    return np.linspace(0, last, 101)


def _lines(quantiles: Sequence[float]) -> dict[float, str]:
    """The highest quantile is solid and the lowest is dashed, as in Abes et al."""
    ordered = np.unique(arguments.probabilities(quantiles, "quantiles")).tolist()
    ordered = [ordered.pop(), *ordered]
    return {q: _LINES[k % len(_LINES)] for k, q in enumerate(ordered)}


def _quantile_name(q: float) -> str:
    return "Median" if q == 0.5 else f"{q:g} quantile"


def _title(fit: AgeingFit) -> str:
    return fit.title.split(":")[0] + ", prior" * fit.prior_only


def _draw_data(ax: Axes, fit: AgeingFit) -> None:
    if fit.prior_only:
        return
    if isinstance(fit.data, LifeData):
        ages, working = _surviving(fit.data)
        label = "Nonparametric estimate"
    else:
        ages, working, label = _passing(*fit.definition.tests)
    ax.plot(ages, working, "o", color=INK, markersize=4, label=label, zorder=3)


def _passing(
    ages: FloatArray, tested: FloatArray, failed: FloatArray
) -> tuple[FloatArray, FloatArray, str]:
    """The fraction that passed. Lone tests are pooled, or each would sit at 0% or 100%."""
    if len(ages) <= 10 or (len(ages) <= 2 * _MOST_POINTS and np.median(tested) >= 3):
        return ages, 1 - failed / tested, "Fraction that passed"
    bands = int(np.clip(tested.sum() // 20, 5, 20))
    starts = np.arange(bands) * len(ages) // bands
    total, lost, years = (np.add.reduceat(x, starts) for x in (tested, failed, ages * tested))
    return years / total, 1 - lost / total, "Fraction that passed, pooled by age"


def _surviving(data: LifeData) -> tuple[FloatArray, FloatArray]:
    from pyrelstan.classical.nonparametric import plotting_positions

    ages, failed = plotting_positions(data)
    kept = np.unique(np.linspace(0, len(ages) - 1, min(len(ages), _MOST_POINTS)).astype(int))
    return ages[kept], 1 - failed[kept]


def _finish(
    ax: Axes, fit: AgeingFit, ages: FloatArray, *, title: str = "", key: Sequence[Any] = ()
) -> Axes:
    ax.set_xlabel(axis_label("Age", fit.definition.age_unit))
    ax.set_ylabel("Reliability")
    ax.set_xlim(-0.02 * ages[-1], 1.02 * ages[-1])
    percent_axis(ax.yaxis)
    if title:
        ax.set_title(title)
    ax.legend(handles=[*ax.get_legend_handles_labels()[0], *key], loc="lower left")
    return ax

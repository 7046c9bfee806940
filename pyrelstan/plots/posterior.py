"""Densities of posteriors and priors, and curves with their bands."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter1d

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.formatting import percent, show
from pyrelstan.errors import DataError
from pyrelstan.plots.axes import (
    COLOURS,
    GREY,
    INK,
    axis_label,
    draw_band,
    get_axes,
    get_panels,
    log_axis,
    percent_axis,
)
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit

_BINS = 300


def plot_estimate(estimate: Estimate, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """A scalar's density with its interval marked, or a curve with its band."""
    ax = get_axes(ax)
    label = axis_label(estimate.name[:1].upper() + estimate.name[1:], estimate.unit)
    is_fraction = estimate.name.startswith(("reliability", "fraction"))
    if estimate.index is not None and estimate.draws.ndim == 2:
        draw_band(ax, estimate.index, estimate, level=level)
        ax.set(xlabel=axis_label(estimate.index_name, None), ylabel=label)
        if is_fraction:
            percent_axis(ax.yaxis)
    else:
        finite = estimate.draws[np.isfinite(estimate.draws)]
        if not len(finite):
            raise DataError(f"The {estimate.name} is infinite in every draw: there is no density.")
        ends = np.quantile(finite, [0.0005, 0.9995])
        logarithmic = wants_log_axis(*ends) and finite.dtype.kind == "f" and not is_fraction
        _draw_density(ax, finite, logarithmic, share=len(finite) / len(estimate.draws))
        lower, upper = estimate.interval(level)
        name = f"{percent(level)} interval: {show(lower)} to {show(upper)}"
        for end, text in ((lower, name), (upper, None)):
            if np.isfinite(end):
                ax.axvline(end, color=INK, linestyle="--", linewidth=1, label=text)
        _finish_density(ax, label, logarithmic)
        if is_fraction:
            percent_axis(ax.xaxis)
    ax.legend(fontsize="small")
    return ax


def plot_prior_posterior(fit: Fit, name: str | None, *, ax: Any = None) -> Any:
    """One axes for a named parameter, else an array of them."""
    if name is not None and name not in fit.parameters:
        raise DataError(f"{name!r} has no prior. Those that do are {', '.join(fit.parameters)}.")
    names = [name] if name else [name for name in free_names(fit) if name in fit.parameters]
    panels = get_panels(ax, len(names))
    for each, panel in zip(names, panels, strict=True):
        parameter, estimate = fit.parameters[each], fit[each]
        low, high = estimate.quantile([0.0005, 0.9995])
        logarithmic = wants_log_axis(low, high)
        scale, unscale = (np.log, np.exp) if logarithmic else (np.asarray, np.asarray)
        low, high = scale([low, high])
        proper = not (parameter.is_flat or parameter.is_cautious)
        if proper:
            # Show the whole prior, unless that would shrink the posterior to a needle.
            reach = (high - low) * 1.5
            prior_ends = np.array(parameter.effective.interval(0.998))
            prior_low, prior_high = scale(
                np.maximum(prior_ends, 1e-300) if logarithmic else prior_ends
            )
            low, high = (
                np.clip(prior_low, low - reach, low),
                np.clip(prior_high, high, high + reach),
            )
        peak = _draw_density(panel, estimate.draws, logarithmic)
        if high > low:
            grid = np.linspace(low - 0.04 * (high - low), high + 0.04 * (high - low), 400)
            if proper:
                log_density = parameter.effective.log_pdf(unscale(grid)) + grid * logarithmic
                panel.plot(unscale(grid), np.exp(log_density), "--", color=GREY, label="Prior")
            panel.set_xlim(*unscale(grid[[0, -1]]))
            panel.set_ylim(0, min(panel.get_ylim()[1], 2 * peak))
        _finish_density(panel, axis_label(each, estimate.unit), logarithmic)
        unbounded = "Flat prior" if parameter.is_flat else "Default prior: no range"
        panel.legend(fontsize="small", title=None if proper else unbounded)
    return panels[0] if name else np.array(panels)


def free_names(fit: Fit) -> list[str]:
    """The scalar parameters that were sampled."""
    scalars = [name for name in fit.names if fit.posterior[name].ndim == 2]
    free = [name for name, p in fit.parameters.items() if not p.is_fixed and name in scalars]
    return free or scalars


def wants_log_axis(low: float, high: float) -> bool:
    return bool(low > 0 and high > 12 * low)


def _draw_density(ax: Axes, draws: FloatArray, logarithmic: bool, *, share: float = 1.0) -> float:
    """Draw the density, of the log where the axis is logarithmic, and return its peak."""
    values = np.log(draws[draws > 0]) if logarithmic else draws
    low, high = np.quantile(values, [0.0002, 0.9998], method="nearest")
    if low == high or (values.dtype.kind != "f" and high - low <= _BINS):
        points, counts = np.unique(draws, return_counts=True)
        chances = share * counts / len(draws)
        ax.vlines(points, 0, chances, color=COLOURS[0], linewidth=3, label="Posterior")
        return float(chances.max())
    counts, edges = np.histogram(values, _BINS, (low, high))
    width = edges[1] - edges[0]
    spread = min(values.std(), np.ptp(np.quantile(values, [0.25, 0.75])) / 1.34)
    # Silverman's bandwidth; reflecting at the ends keeps a hard edge of the posterior sharp.
    bandwidth = max(1.2 * spread * len(values) ** -0.2 / width, 0.5)
    density = share * gaussian_filter1d(counts / (len(values) * width), bandwidth, mode="reflect")
    middles = (edges[1:] + edges[:-1]) / 2
    x = np.exp(middles) if logarithmic else middles
    ax.fill_between(x, density, color=COLOURS[0], alpha=0.18, linewidth=0)
    ax.plot(x, density, color=COLOURS[0], label="Posterior")
    return float(density.max())


def _finish_density(ax: Axes, label: str, logarithmic: bool) -> None:
    if logarithmic:
        log_axis(ax, "x")
    ax.set_ylim(bottom=0)
    ax.set(xlabel=label, ylabel="Density", yticks=[])

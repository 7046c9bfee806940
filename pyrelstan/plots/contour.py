"""The likelihood's contours, with prior or posterior draws over them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtr

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.formatting import show, with_unit
from pyrelstan.classical.life import ClassicalLifeFit, fit_life
from pyrelstan.errors import DataError
from pyrelstan.inference.compression import compress
from pyrelstan.laws.likelihood import LifeLikelihood
from pyrelstan.models.lives.fit import LifeFit
from pyrelstan.models.lives.location_scale import LocationScaleModel
from pyrelstan.plots.axes import INK, axis_label, colour, get_axes, log_axis, percent_axis

_GRID = 140
_DOTS = 600
Span = tuple[float, float]


def likelihood_contour(
    fit: ClassicalLifeFit | LifeFit,
    *,
    draws: str | None = "posterior",
    levels: Sequence[float] = (0.01, 0.1, 0.5, 0.9),
    xlim: Span | None = None,
    ylim: Span | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Contours of the likelihood over its maximum, as in Li & Meeker (2014), Figures 3 and 4.

    `fit` is a Bayesian or classical fit of a two-parameter life distribution. The contour at 0.1
    is about a 90% joint confidence region. For a Bayesian fit, `draws` chooses the dots:
    "posterior", "prior" or None. The posterior lies where the prior's dots and the contours meet.
    """
    plane = _Plane(fit)
    heights = np.unique(arguments.probabilities(levels, "levels"))
    kind = draws and arguments.choice(draws, "draws", ("posterior", "prior"))
    dots = plane.dots(kind)
    try:
        best = fit_life(fit.data, dist=fit.dist.name, p=plane.p)
    except DataError:
        best = None  # the contours still show what the data rule out
    region = None if best is None else plane.region(best, heights[0])
    seen = plane.dots("prior") if region is None and dots is None else dots
    view = plane.view(region, seen, (xlim, ylim))

    # The grid covers only the contours, which may be a speck beside a wide prior.
    box = view if region is None else np.clip(_padded(region, 0.05), view[:, :1], view[:, 1:])
    x, y = plane.from_even(*np.linspace(box[:, 0], box[:, 1], _GRID).T)
    surface = plane.log_likelihood(x, y, best)
    surface -= surface.max() if best is None else best.log_likelihood

    ax = get_axes(ax)
    if dots is not None:
        label = "Prior draws" if kind == "prior" or plane.prior_only else "Posterior draws"
        some = np.linspace(0, dots.shape[1] - 1, min(_DOTS, dots.shape[1])).astype(int)
        ax.plot(*dots[:, some], ".", color=colour(0), alpha=0.45, markersize=4, label=label)
    if np.ptp(box, axis=1).all():
        lines = ax.contour(
            x, y, surface.clip(-50), np.log(heights), colors=INK, linewidths=0.9, linestyles="-"
        )
    if best is not None:
        top = [estimate.value for estimate in plane.estimates(best)]
        ax.plot(*top, "X", color=colour(1), markersize=8, label="Maximum likelihood")
    relative = "Relative likelihood" + " (to the highest in view)" * (best is None)
    ax.plot([], [], color=INK, linewidth=0.9, label=relative)
    plane.label(ax, view)
    if np.ptp(box, axis=1).all():
        ax.clabel(lines, fmt=lambda level: f"{np.exp(level):.3g}", fontsize=8)
    ax.legend(loc="upper right", fontsize="small")
    return ax


class _Plane:
    """A fit's two parameters: t_p or the fraction p across, and beta or sigma up.

    Spans are arrays [[left, right], [bottom, top]] on the even scale: logs, where positive.
    """

    def __init__(self, fit: Any) -> None:
        self.bayesian = isinstance(fit, LifeFit)
        if not isinstance(getattr(fit, "definition", None), LocationScaleModel):
            raise DataError(
                "likelihood_contour takes a life fit of a bundled distribution, not "
                f"{getattr(fit, 'title', type(fit).__name__)}."
            )
        count = len(fit.parameters) if self.bayesian else len(fit.maximum.point)
        if count != 2 or fit.dist.fixed_sigma:
            raise DataError("A contour needs a life fit with two parameters and no stresses.")
        settings = fit.settings if self.bayesian else {"p": fit.p}
        self.fit, self.dist = fit, fit.dist
        self.prior_only = self.bayesian and fit.prior_only
        self.p, self.test_time = settings.get("p", 0.10), settings.get("test_time")
        shape = "beta" if self.dist.name == "weibull" else "sigma"
        self.names = ("p" if self.test_time else "t_p", shape)

    def to_even(self, x: Any, y: Any) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.array([self.dist.to_scale(x), np.log(y)])

    def from_even(self, x: Any, y: Any) -> FloatArray:
        x = self.dist.from_scale(x)
        return np.array([np.minimum(x, 1 - 1e-12) if self.test_time else x, np.exp(y)])

    def estimates(self, best: ClassicalLifeFit) -> list[Any]:
        return [best.cdf(self.test_time) if self.test_time else best["t_p"], best[self.names[1]]]

    def dots(self, kind: str | None) -> FloatArray | None:
        if not (self.bayesian and kind):
            return None
        if kind == "posterior":
            return np.array([self.fit[name].draws for name in self.names])
        rng = np.random.default_rng(self.fit.seed)
        drawn = {k: p.effective.sample(_DOTS, seed=rng) for k, p in self.fit.parameters.items()}
        x, y = self.names
        return np.array([drawn[x], drawn[y] if y in drawn else 1 / drawn["sigma"]])

    def region(self, best: ClassicalLifeFit, height: float) -> FloatArray:
        """The span of the outermost contour, cut short where it runs off without end."""
        level = 2 * ndtr(np.sqrt(-2 * np.log(height))) - 1
        estimates = self.estimates(best)
        span = self.to_even(*(estimate.interval(level) for estimate in estimates))
        wald = self.to_even(*(estimate.interval(level, method="wald") for estimate in estimates))
        return np.clip(span, *np.clip(_padded(wald, 1.0), -700, None).T[..., None])

    def view(
        self, region: FloatArray | None, dots: FloatArray | None, limits: Sequence[Span | None]
    ) -> FloatArray:
        parts = [] if region is None else [region]
        if dots is not None:
            parts.append(self.to_even(*np.quantile(dots, [0.005, 0.995], axis=1).T))
        ends = np.hstack(parts)
        view = _padded(np.column_stack([ends.min(axis=1), ends.max(axis=1)]), 0.04)
        for k, (name, given) in enumerate(zip(("xlim", "ylim"), limits, strict=True)):
            if given is not None:
                pair = arguments.numbers(given, name)
                with np.errstate(invalid="ignore"):
                    even = self.to_even(pair, pair)[k]
                if even.shape != (2,) or not np.isfinite(even).all() or even[0] >= even[1]:
                    raise DataError(f"{name} must be (low, high) for a log axis, not {given!r}.")
                view[k] = even
        return view

    def log_likelihood(
        self, x: FloatArray, y: FloatArray, best: ClassicalLifeFit | None
    ) -> FloatArray:
        across, up = np.meshgrid(x, y)
        sigma = 1 / up if self.names[1] == "beta" else up
        t, p = (self.test_time, across) if self.test_time else (across, self.p)
        mu = self.dist.to_scale(t) - sigma * self.dist.standard.quantile(p)
        likelihood = LifeLikelihood.of(self.fit.data, self.dist)
        if likelihood.size > 1000:
            middle = (np.median(mu), np.median(sigma))
            near = middle if best is None else (best["mu"].value, best["sigma"].value)
            likelihood = compress(likelihood, near[0], near[1], np.empty(0), 2)
        return np.vectorize(likelihood)(mu, sigma)

    def label(self, ax: Axes, view: FloatArray) -> None:
        unit = self.fit.data.time_unit
        if self.dist.log_time:
            log_axis(ax, "x")
        log_axis(ax, "y")
        xlim, ylim = self.from_even(*view)
        ax.set(xlim=xlim, ylim=ylim)
        if self.test_time:
            percent_axis(ax.xaxis)
            until = with_unit(show(self.test_time), unit)
            ax.set_xlabel(axis_label(f"Fraction failed by {until}", None))
        else:
            ax.set_xlabel(axis_label(f"B{100 * self.p:g} life", unit))
        scale = axis_label("Scale σ", None if self.dist.log_time else unit)
        ax.set_ylabel("Weibull shape β" if self.names[1] == "beta" else scale)


def _padded(span: FloatArray, share: float) -> FloatArray:
    width = np.ptp(span, axis=1, keepdims=True)
    return span + np.where(width > 0, share * width, 0.5) * [-1, 1]

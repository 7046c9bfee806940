"""What all plots share: axes, colours, labels and bands."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from pyrelstan.base.formatting import percent
from pyrelstan.data.headers import unit_of
from pyrelstan.errors import DataError
from pyrelstan.results.estimate import Estimate

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F3C8D", "#8C6D31")
INK = "#222222"
GREY = "#777777"

_USE_PYPLOT = ContextVar("use_pyplot", default=True)
_NUMBERING = threading.Lock()  # pyplot can hand two threads the same figure


def colour(k: int) -> str:
    return COLOURS[k % len(COLOURS)]


@contextmanager
def without_pyplot() -> Iterator[None]:
    """Keep this thread's new figures from pyplot, whose list of figures all threads share.

    Such a figure opens no window, shows in no notebook, and needs no closing.
    """
    token = _USE_PYPLOT.set(False)
    try:
        yield
    finally:
        _USE_PYPLOT.reset(token)


def _new_figure(size: tuple[float, float]) -> Figure:
    if not _USE_PYPLOT.get():
        return Figure(figsize=size, layout="constrained")
    import matplotlib.pyplot as plt

    with _NUMBERING:
        return plt.figure(figsize=size, layout="constrained")


def get_axes(ax: Axes | None, *, size: tuple[float, float] = (6.8, 4.6)) -> Axes:
    """The user's axes, or those of a new figure."""
    if ax is None:
        ax = _new_figure(size).add_subplot()
    ax.grid(True, color="#DDDDDD", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def get_panels(ax: Axes | Sequence[Axes] | None, count: int) -> list[Axes]:
    """`count` axes: the user's, or a grid of them in a new figure."""
    if ax is None:
        columns = min(count, 2 if count == 4 else 3)
        rows = -(-count // columns)
        size = (4.0 * columns + 0.8, 2.9 * rows + 0.4)
        figure = _new_figure(size)
        ax = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    panels = [ax] if isinstance(ax, Axes) else list(np.ravel(np.array(ax, dtype=object)))
    if len(panels) != count:
        raise DataError(f"This plot needs {count} axes, not {len(panels)}; or name one parameter.")
    return [get_axes(panel) for panel in panels]


def literal(text: object) -> str:
    """A user's text, safe from being read as mathematics."""
    return str(text).replace("$", r"\$")


def axis_label(quantity: str, unit: str | None) -> str:
    """ "Time (hours)", or the quantity alone where the unit adds nothing."""
    said = {name.casefold().lstrip("°") for name in (quantity, unit_of(quantity))}
    known = unit and unit.casefold().lstrip("°") not in said and not quantity.endswith(f" {unit}")
    return literal(f"{quantity} ({unit})" if known else quantity)


def percent_axis(axis: Axis) -> None:
    """Label fractions as percentages."""
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{100 * value:.8g}%"))


def log_axis(ax: Axes, which: str) -> None:
    """Make axis "x" or "y" logarithmic, with plain numbers for labels."""
    (ax.set_xscale if which == "x" else ax.set_yscale)("log")
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_locator(_RoundNumbers())
    axis.set_major_formatter(
        ticker.FuncFormatter(lambda value, _: _plain_number(value, *axis.get_view_interval()))
    )
    axis.set_minor_formatter(ticker.NullFormatter())


def draw_band(
    ax: Axes,
    x: ArrayLike,
    estimate: Any,
    *,
    level: float = 0.95,
    method: str | None = None,
    color: str = COLOURS[0],
    label: str | None = None,
    **line: Any,
) -> None:
    """A Bayesian or classical curve and its band. With no label, the legend names both."""
    if isinstance(estimate, Estimate):
        (lower, upper), kind, name = estimate.interval(level), "credible", "Posterior median"
    else:
        lower, upper = estimate.interval(level, method=method)
        kind, name = "confidence", "Maximum likelihood"
    band_label = None if label else f"{percent(level)} {kind} band"
    ax.plot(x, centre(estimate), color=color, label=label or name, **line)
    ax.fill_between(x, lower, upper, color=color, alpha=0.18, linewidth=0, label=band_label)


def centre(estimate: Any) -> Any:
    """A Bayesian estimate's median, or a classical one's value."""
    return estimate.median if isinstance(estimate, Estimate) else estimate.value


class _RoundNumbers(ticker.LogLocator):
    """Decades, with 2s and 5s or plain steps as the range narrows."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        decades = abs(np.log10(vmax / vmin)) if min(vmin, vmax) > 0 else np.inf
        if decades < 0.8:
            return ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
        # Labels along an x axis need their own width, in points, between them.
        room = self.axis.get_tick_space() * 30  # type: ignore[union-attr]
        width = 6.5 * len(_plain_number(float(f"{max(vmin, vmax):.1g}"), vmin, vmax))
        across = getattr(self.axis, "axis_name", "") == "x"
        crowded = across and room * np.log10(2) / decades < width
        subs = (1,) if decades > 2.4 else (1, 3) if crowded else (1, 2, 5)
        most = int(np.clip(room / width, 3, 8)) if across and decades > 2.4 else 8
        return ticker.LogLocator(subs=subs, numticks=most).tick_values(vmin, vmax)


def _plain_number(value: float, *ends: float) -> str:
    """One notation for the whole axis, chosen by its ends."""
    if min(ends) >= 1e-5 and max(ends) < 1e7:
        return f"{value:,.10f}".rstrip("0").rstrip(".")
    return np.format_float_scientific(value, 3, trim="-", exp_digits=1).replace("+", "")

"""The plot methods that the Bayesian and the classical Crow-AMSAA fit share."""

from typing import TYPE_CHECKING, Any

from pyrelstan.base import upward
from pyrelstan.base.arguments import goal_or_target

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class GrowthPlotting:
    """`level` is the band's two-sided level; `method` picks a classical fit's bounds."""

    data: Any

    def plot(self, *, level: float = 0.95, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """`plot_reliability` for one-shot trials, and otherwise `plot_mtbf`."""
        draw = self.plot_reliability if self.data.form == "trials" else self.plot_mtbf
        return draw(level=level, ax=ax, **options)

    @goal_or_target
    def plot_mtbf(
        self,
        *,
        target: float | None = None,
        until: float | None = None,
        level: float = 0.95,
        method: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """The MTBF on log-log axes, with its band, a `target`, and the forecast up to `until`."""
        return upward.growth_plots.plot_mtbf(
            self, target=target, until=until, level=level, method=method, ax=ax
        )

    def plot_failures(
        self,
        *,
        until: float | None = None,
        log: bool = True,
        level: float = 0.95,
        method: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Cumulative failures, seen and expected, and the forecast up to `until`."""
        return upward.growth_plots.plot_failures(
            self, until=until, log=log, level=level, method=method, ax=ax
        )

    @goal_or_target
    def plot_reliability(
        self,
        *,
        target: float | None = None,
        until: float | None = None,
        level: float = 0.95,
        method: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """One-shot reliability by trial, with its band, a `target` and the forecast."""
        return upward.growth_plots.plot_reliability(
            self, target=target, until=until, level=level, method=method, ax=ax
        )

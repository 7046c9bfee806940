"""The answers of a fit to life data."""

from typing import TYPE_CHECKING, Any

from pyrelstan.base import upward
from pyrelstan.base.arguments import goal_or_target
from pyrelstan.base.distributions import LifeDistribution
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.data.life import LifeData
from pyrelstan.design.design import Condition
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.lifetime import LifetimeFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyrelstan.models.lives.model import LivesModel


class LifeFit(LifetimeFit):
    """A fitted life distribution. From `fit_life` it has `t_p`, `sigma` and `mu`."""

    data: LifeData
    definition: "LivesModel[Any]"

    @property
    def dist(self) -> LifeDistribution:
        """The distribution. For a model of your own, it is that of the probability paper."""
        return self.definition.dist

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        life = self.life_quantile(self.definition.p, at=at)
        return f"The {life.name} is {self._stated(life, level)}."

    @goal_or_target
    def plot(
        self,
        *,
        level: float = 0.95,
        ax: "Axes | None" = None,
        goal: tuple[float, float] | None = None,
        until: float | None = None,
        label: str | None = None,
    ) -> "Axes":
        """The data on probability paper, with the posterior median and a pointwise band.

        `goal=(8000, 0.10)` marks a requirement of at most 10% failed by 8,000. `until` is the
        last time shown. Give each fit a `label` to draw several on one `ax`.
        """
        return upward.probability_plots.plot_life(
            self, level=level, ax=ax, goal=goal, until=until, label=label
        )

    def _stated(self, life: Estimate, level: float) -> str:
        """A life, for a headline. With no failures, only its lower bound means much."""
        if self.data.n_failures or self.prior_only:
            return life.describe(level)
        bound = with_unit(show(life.lower_bound(level)), life.unit)
        return f"above {bound} ({percent(level)} lower bound, from no failures and the prior)"

    def _main_answer(self, at: Condition = None) -> Estimate:
        at = self.settings.get("reference") if at is None else at
        return self.life_quantile(self.definition.p, at=at)

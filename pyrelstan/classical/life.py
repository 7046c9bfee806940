"""Maximum likelihood for a life distribution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pyrelstan.base import upward
from pyrelstan.base.arguments import goal_or_target
from pyrelstan.classical.inputs import require_life_data
from pyrelstan.classical.lifetime import ClassicalDistribution
from pyrelstan.classical.optimum import Maximised
from pyrelstan.data.life import LifeData
from pyrelstan.design.design import Condition
from pyrelstan.inference.maximise import maximise
from pyrelstan.models.life import Life
from pyrelstan.results.classical_estimate import ClassicalEstimate
from pyrelstan.results.sample import Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClassicalLifeFit(Maximised, ClassicalDistribution):
    """A maximum-likelihood fit. Every answer is a `ClassicalEstimate`, whose `.interval(level)`
    is a likelihood-ratio interval; `method="wald"` gives the normal approximation."""

    @property
    def coordinates(self) -> Any:
        """Those in which `maximum` is stated."""
        return vars(self.optimum.values)["coordinates"]

    @property
    def notes(self) -> tuple[str, ...]:
        return (*super().notes, *self.optimum.cautions(["sigma", *self.definition.design.columns]))

    @goal_or_target
    def plot(
        self,
        *,
        level: float = 0.95,
        method: str | None = None,
        ax: "Axes | None" = None,
        goal: tuple[float, float] | None = None,
        until: float | None = None,
        label: str | None = None,
    ) -> "Axes":
        """The data on probability paper, with the fitted line and a pointwise confidence band.

        `goal=(8000, 0.10)` marks a requirement of at most 10% failed by 8,000. `until` is the
        last time shown. Give each fit a `label` to draw several on one `ax`.
        """
        return upward.probability_plots.plot_life(
            self, level=level, method=method, ax=ax, goal=goal, until=until, label=label
        )

    def _estimate(
        self, quantity: Callable[..., Any], at: Condition, **how: Any
    ) -> ClassicalEstimate:
        model, design = self.definition, self.definition.design
        x, offset = design.matrix(design.levels(at))  # once, since a bound asks very many times

        def of_values(values: Values, *index: float) -> Any:
            law = model.law(values)
            return quantity(
                law.stretched(design.effect(values, x, offset)) if x.size else law, *index
            )

        return self.optimum.estimate(of_values, **how)

    def _title(self) -> str:
        return (
            f"{self.dist.title} by maximum likelihood (log-likelihood {self.log_likelihood:.3f}); "
            f"t_p is the B{100 * self.p:g} life; 95% likelihood-ratio intervals"
        )


def fit_life(data: LifeData, *, dist: str = "weibull", p: float = 0.10) -> ClassicalLifeFit:
    """Fit a life distribution by maximum likelihood, with any censoring and late entry.

    `dist` is "weibull", "lognormal", "loglogistic", "exponential", "normal" or "sev".
    `fit["t_p"]` is the age by which a fraction `p` fails; there are also `"mu"` and `"sigma"`,
    and for a Weibull `"beta"` and `"eta"`. Data whose likelihood has no finite maximum raise a
    `DataError` that says why.
    """
    model = Life(require_life_data(data), dist=dist, p=p)
    return ClassicalLifeFit(
        data=data, dist=model.dist, p=model.p, definition=model, optimum=maximise(model)
    )

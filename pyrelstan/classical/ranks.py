"""Median ranks, adjusted for suspensions, and the least-squares line through them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from pyrelstan.base import arguments, upward
from pyrelstan.base.distributions import life_distribution
from pyrelstan.classical.inputs import require_life_data
from pyrelstan.classical.lifetime import ClassicalDistribution
from pyrelstan.data.life import LifeData
from pyrelstan.design.design import Condition, Design
from pyrelstan.errors import DataError
from pyrelstan.laws.likelihood import refuse_failures_at_zero
from pyrelstan.laws.location_scale import LocationScale
from pyrelstan.results.classical_estimate import ClassicalEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FAILURES = 5_000_000  # each has a row of its own


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RankRegression(ClassicalDistribution):
    """A line through median ranks. Its answers have a `.value` but no confidence bounds: ranks
    are not independent, so the usual regression bounds do not hold."""

    on: str
    ranks: pd.DataFrame
    correlation: float
    mu: float
    sigma: float

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The probability plot: the median ranks and the fitted line."""
        return upward.classical_plots.rank_plot(self, ax=ax)

    def _estimate(
        self, quantity: Callable[..., Any], at: Condition, **how: Any
    ) -> ClassicalEstimate:
        Design().levels(at)  # refuses any stress
        law = LocationScale(self.dist, self.mu, np.float64(self.sigma))
        index: Any = how.get("index")
        points = [()] if index is None else [(value,) for value in index.ravel()]
        with np.errstate(all="ignore"):
            values = [quantity(law, *point) for point in points]
        estimate = ClassicalEstimate(
            np.reshape(values, np.shape(index)), {}, index=index, index_name=how.get("index_name")
        )
        return estimate.transformed(how.get("back", np.asarray), name=how.get("name"))

    def _title(self) -> str:
        return (
            f"{self.dist.title} by rank regression on {self.on} (correlation "
            f"{self.correlation:.4f}); t_p is the B{100 * self.p:g} life"
        )


def adjusted_ranks(data: LifeData, *, method: str = "exact") -> pd.DataFrame:
    """A row for each failed unit: its `time`, mean `order` number and `median_rank`.

    Suspensions raise the order numbers of later failures (Johnson's method). Tied failures take
    successive ranks, ahead of a suspension at the same time. `method` is "exact", the median of
    the beta distribution, or "benard", the approximation (order - 0.3) / (n + 0.4).
    """
    data, method = require_life_data(data), arguments.choice(method, "method", ("exact", "benard"))
    used, other = data.count > 0, "use classical.fit_life or classical.turnbull"
    data.rows.refuse(
        used & ~(data.is_exact | data.is_right),
        data.header("upper"),
        data.upper,
        f"is not an exact failure time, which ranks need; {other}",
    )
    data.rows.refuse(
        used & (data.entry > 0),
        data.header("entry"),
        data.entry,
        f"is a late entry, which ranks cannot allow for; {other}",
    )
    if data.n_failures > _MOST_FAILURES:
        raise DataError(f"{data.n_failures:,} failures are too many to rank one by one; {other}.")
    rows = np.lexsort((data.is_right, data.lower))
    count, fails, n = data.count[rows], data.is_exact[rows], data.n_units
    suspended = np.repeat(np.cumsum(count * ~fails)[fails], count[fails])
    at_risk = n - suspended - np.arange(data.n_failures)
    # Each failure takes 1 / (at_risk + 1) of the ranks that are left below n + 1.
    order = -(n + 1) * np.expm1(-np.cumsum(np.log1p(1 / at_risk)))
    exact = method == "exact"
    rank = betaincinv(order, n + 1 - order, 0.5) if exact else (order - 0.3) / (n + 0.4)
    time = np.repeat(data.lower[rows][fails], count[fails])
    return pd.DataFrame({"time": time, "order": order, "median_rank": rank})


def rank_regression(
    data: LifeData, *, dist: str = "weibull", p: float = 0.10, on: str = "x", ranks: str = "exact"
) -> RankRegression:
    """Fit a straight line to the adjusted median ranks on probability paper.

    `on="x"` minimises the errors in time (RRX), and `on="y"` those in probability (RRY). `ranks`
    is the `method` of `adjusted_ranks`. The ages of suspensions count only through their order,
    so prefer `fit_life` when there are many.
    """
    family, on = life_distribution(dist), arguments.choice(on, "on", ("x", "y"))
    p = arguments.probability(p, "p")
    table = adjusted_ranks(data, method=arguments.choice(ranks, "ranks", ("exact", "benard")))
    refuse_failures_at_zero(data, family)
    if (found := table["time"].nunique()) < 2:
        raise DataError(
            f"Rank regression needs failures at two or more different times, and there are "
            f"{found}. Use the Bayesian fit (prs.fit_life or prs.fit_weibull)."
        )
    x = family.to_scale(table["time"].to_numpy())
    z = family.standard.quantile(table["median_rank"].to_numpy())
    if family.fixed_sigma:  # exponential paper is linear in time, and the line starts at 0
        x, z = np.exp(x), np.exp(z)
        mu, sigma = np.log((x @ z) / (z @ z) if on == "x" else (x @ x) / (x @ z)), 1.0
    else:
        (xx, xz), (_, zz) = np.cov(x, z)
        sigma = xz / zz if on == "x" else xx / xz
        mu = x.mean() - sigma * z.mean()
    return RankRegression(
        data=data,
        dist=family,
        p=p,
        on=on,
        ranks=table,
        correlation=float(np.corrcoef(x, z)[0, 1]),
        mu=float(mu),
        sigma=float(sigma),
    )

"""The questions and plots that the fits of pass/fail ageing share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.lifetime import LifetimeFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyrelstan.models.pass_fail.model import AgeingModel


class AgeingFit(LifetimeFit):
    """The chance that a stored unit works, as it ages.

    `reliability(t).lower_bound(0.90)` is the bound that Abes et al. use, and here `level` is
    one-sided and 0.90 by default, except for the band in `plot`.
    """

    definition: "AgeingModel[Any]"

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        age = self.definition.horizon
        reliability = self.reliability(age, at=at)
        lower, upper = (show(end, 3) for end in reliability.interval(level))
        return (
            f"Reliability at age {with_unit(show(age), self.definition.age_unit)}: median "
            f"{show(reliability.median, 3)} ({percent(level)} interval {lower} to {upper}), "
            f"90% lower bound {show(reliability.quantile(0.1), 3)}."
        )

    def reliability_bounds(self, ages: ArrayLike, *, level: float = 0.90) -> pd.DataFrame:
        """A row per age: median reliability, its lower bound, and the bound's Monte Carlo error."""
        curve = self.reliability(np.atleast_1d(arguments.times(ages, "ages")))
        columns = {"median": curve.median, "lower_bound": curve.lower_bound(level)}
        columns |= {"level": level, "mc_error": curve.mc_error(1 - level)}
        return pd.DataFrame(columns, index=pd.Index(curve.index, name="age"))

    def age_bound_falls_below(self, requirement: float, *, level: float = 0.90) -> float:
        """The first age at which the lower bound on reliability is below `requirement`.

        It is 0 if the bound starts below the requirement, and infinite if it never gets there.
        """
        requirement = arguments.probability(requirement, "requirement")
        share = 1 - arguments.probability(level, "level")
        starts, ends = map(np.sort, self.definition.ages_below(self.sample, requirement))
        below = np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, side="left")
        return float(starts[below > share * (len(starts) - 1)].min(initial=np.inf))

    def bound_after_tests(
        self,
        tested: int,
        *,
        failures: ArrayLike | None = None,
        test_age: float | None = None,
        age: float | None = None,
        level: float = 0.90,
    ) -> pd.DataFrame:
        """What the lower bound would become after `tested` more tests.

        The tests are at `test_age`, by default a year after the last ones. The bound is on the
        reliability at `age`, by default `test_age`. There is a row for each number of `failures`,
        by default 0, 1 and 2, with today's chance of that outcome. Each row is a full refit.
        """
        tested = arguments.whole(tested, "tested", least=1)
        arguments.probability(level, "level")
        given = range(min(tested, 2) + 1) if failures is None else failures
        counts = [arguments.whole(k, "failures") for k in arguments.numbers(given, "failures").flat]
        if max(counts) > tested:
            raise DataError(
                f"failures holds {max(counts)}, which is more than the {tested} tested."
            )
        model = self.definition
        test_age = _one_age(model.next_test_age if test_age is None else test_age, "test_age")
        age = _one_age(test_age if age is None else age, "age")

        failing = self.cdf(test_age).draws
        rows = []
        for failed in counts:
            data = model.with_tests(test_age, tested, failed, alone=self.prior_only)
            after = self.refit(data=data, prior_only=False).reliability_bounds(age, level=level)
            chance = _binomial(failed, tested, failing).mean()
            rows.append({"chance": chance, **after.iloc[0]})
        return pd.DataFrame(rows, index=pd.Index(counts, name="failures"))

    def plot(
        self, *, level: float = 0.95, until: float | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """The observed fractions, with the median reliability, its band and its 90% lower bound."""
        return upward.passfail_plots.plot_reliability(self, level=level, until=until, ax=ax)

    def plot_quantiles(
        self,
        quantiles: Sequence[float] = (0.5, 0.25, 0.10),
        *,
        until: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Quantile curves of reliability up to age `until`, over the observed fractions."""
        return upward.passfail_plots.plot_quantiles(self, quantiles, until=until, ax=ax)

    def plot_trajectories(
        self,
        count: int = 100,
        *,
        prior: bool = False,
        until: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """`count` possible reliability curves, from the posterior or from the `prior`."""
        fit = self.refit(prior_only=True) if prior and not self.prior_only else self
        return upward.passfail_plots.plot_trajectories(fit, count, until=until, ax=ax)

    def _main_answer(self, at: Condition = None) -> Estimate:
        return self.reliability(self.definition.horizon)


def _one_age(value: object, name: str) -> float:
    return float(arguments.times(arguments.number(value, name), name))


def _binomial(k: int, n: int, p: FloatArray) -> FloatArray:
    ways = -np.log1p(n) - special.betaln(k + 1, n - k + 1)
    return np.exp(ways + special.xlogy(k, p) + special.xlog1py(n - k, -p))

"""What the fits of pass/fail ageing share: their questions, their plots and their checks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.base.distributions import SEV, Standard, log1m_exp
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.base.time_units import units_per_year, why_not_years
from pyrelstan.data.life import LifeData
from pyrelstan.data.passfail import PassFailData
from pyrelstan.errors import DataError
from pyrelstan.models import ageing_misfit
from pyrelstan.models.run import DRAWS
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.checks.reach import late_caution
from pyrelstan.results.checks.verdicts import NO_FAILURES, Verdict, few_failures
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import PointwiseLikelihood, PredictiveCheck
from pyrelstan.results.lifetime import Condition, LifetimeFit
from pyrelstan.tables.rows import Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With fewer failures than this, a bound years ahead lies in a thin tail and needs many draws.
FEW_FAILURES = 8
_NO_FAILURE_SEEN = (
    "With no failure seen, the prior decides how reliability falls after the last test. Use lower "
    "bounds only, and see how far other priors move them, with decisions.prior_sensitivity."
)
_ROUND_AGES = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])


class AgeingFit(LifetimeFit):
    """The chance that a stored unit works, as it ages.

    `reliability(t).lower_bound(0.90)` is the bound that Abes et al. use, and here `level` is
    one-sided and 0.90 by default, except for the band in `plot`.
    """

    _defaults_follow_data = False
    _ruled_out = (
        "Fewer units fail as they get older, which no ageing model allows. Look at fit.plot(), and "
        "try fit_logistic with a Normal prior for beta1, or fit each lot apart."
    )
    _rivals: ClassVar[str]  # the models to try if this one does not fit

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        age = self._horizon
        reliability = self.reliability(age, at=at)
        lower, upper = (show(end, 3) for end in reliability.interval(level))
        return (
            f"Reliability at age {with_unit(show(age), self._age_unit)}: median "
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
        starts, ends = map(np.sort, self._ages_below(requirement))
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
        test_age = _one_age(self._next_test_age if test_age is None else test_age, "test_age")
        age = _one_age(test_age if age is None else age, "age")

        failing = self.cdf(test_age).draws
        rows = []
        for failed in counts:
            data = self._with_tests(test_age, tested, failed)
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

    @property
    def _age_unit(self) -> str | None:
        """The time unit, unless it is only a column called "age"."""
        return None if (self.time_unit or "").casefold() in ("age", "time") else self.time_unit

    @property
    def _ages(self) -> FloatArray:
        """The ages at which units were seen."""
        return self._tests()[0]

    @cached_property
    def _last_age(self) -> float:
        return float(self._ages.max())

    @property
    def _horizon(self) -> float:
        """A round age of about twice the last test's, for the headline and the plots."""
        twice = 2 * self._last_age or 25 * self._next_test_age
        candidates = _ROUND_AGES * 10 ** np.floor(np.log10(twice))
        return float(candidates[candidates >= twice * (1 - 1e-9)][0])

    @property
    def _next_test_age(self) -> float:
        year = units_per_year(self.time_unit)
        if year is None and (reason := why_not_years(self.time_unit, self._ages)):
            raise DataError(f"Give test_age=: the length of a year is unknown, since {reason}.")
        return self._last_age + (year or 1)

    def _main_answer(self, at: Condition = None) -> Estimate:
        return self.reliability(self._horizon)

    def _beyond(self, ages: ArrayLike, at: Condition) -> list[str]:
        return late_caution(ages, self._last_age, self._age_unit)

    def _silence(self) -> Verdict | None:
        if not any(parameter.is_cautious for parameter in self.parameters.values()):
            return None if self.data.n_failures else Verdict(False, _NO_FAILURE_SEEN, NO_FAILURES)
        if self.data.n_failures and np.ptp(self._ages) == 0:
            return Verdict(
                False,
                "Every unit was seen at one age, so answers at other ages come from the prior. "
                "Test at another age, or give priors that say what you know.",
                "The data hold one age only, so an answer at any other rests on the prior.",
            )
        return few_failures(self.data.n_failures)

    def _examine(self) -> Examination:
        tests = self._tests()
        return ageing_misfit.examine(tests, *self._standard_values(tests[0]), self._rivals)

    def _standard_values(self, ages: FloatArray) -> tuple[Standard, FloatArray]:
        """The first draw's curve, as a standard distribution and its value at each age."""
        hazard = -self._log_reliability(ages.reshape(1, -1), None)[0].reshape(ages.shape)
        return SEV, np.log(np.clip(hazard, 1e-12, 1e3))

    def _ages_below(self, requirement: float) -> tuple[FloatArray, FloatArray]:
        """For each draw, the ages from which and until which reliability is too low."""
        starts = self._life_quantile(np.array([[1 - requirement]]), None)[:, 0]
        return starts, np.full(len(starts), np.inf)

    def _with_tests(self, age: float, tested: int, failed: int) -> Any:
        """The data that this fit used, with one more row."""
        new = PassFailData.from_counts([age], tested, failed, time_unit=self.time_unit)
        if self.prior_only:
            return new
        columns = {
            name: np.append(getattr(self.data, name), getattr(new, name))
            for name in ("age", "tested", "failed")
        }
        rows = Rows(np.array([*map(str, self.data.rows.labels), "of the new tests"]), "file")
        return replace(self.data, **columns, rows=rows, extra=pd.DataFrame(index=range(len(rows))))

    def _tests(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each distinct age as the model took it, with its tests and failures."""
        return self.data.by_age()

    def _log_likelihood(self) -> PointwiseLikelihood:
        ages, tested, failed = self._tests()
        counts = np.concatenate([tested - failed, failed]).astype(np.int64)
        terms = np.flatnonzero(counts)

        def evaluate(which: IntArray) -> FloatArray:
            is_failure, position = np.divmod(terms[which], len(ages))
            log_pass = self._log_reliability(ages[None, position], None)
            return np.where(is_failure, log1m_exp(log_pass), log_pass)

        return PointwiseLikelihood(counts[terms], evaluate, unit="test")

    def _predictive(self, rng: np.random.Generator) -> list[PredictiveCheck]:
        ages, tested, failed = self._tests()
        # Up to twenty bands of age, so that one row a unit is checked as well as yearly counts.
        bands = np.array_split(np.arange(len(ages)), min(len(ages), 20))
        observed = np.array([failed[band].sum() for band in bands])
        expected, replicated = np.empty((2, self.chains * self.draws, len(bands)))
        for k, band in enumerate(bands):
            chance = self.cdf(ages[band]).draws
            expected[:, k] = chance @ tested[band]
            replicated[:, k] = rng.binomial(tested[band].astype(np.int64), chance).sum(axis=1)

        def misfit(counts: FloatArray) -> FloatArray:
            return ((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum(axis=1)

        late = slice(2 * len(bands) // 3, None)
        return [
            PredictiveCheck("failures", observed.sum(), replicated.sum(axis=1)),
            PredictiveCheck(
                "failures in the last third of the ages",
                observed[late].sum(),
                replicated[:, late].sum(axis=1),
            ),
            PredictiveCheck("misfit across ages", misfit(observed), misfit(replicated)),
        ]


def as_lives(data: PassFailData | LifeData) -> LifeData:
    """A pass is a life that outlasts its test, and a failure is one that ended before it."""
    if isinstance(data, LifeData):
        return data
    ages, tested, failed = data.by_age()
    return LifeData.from_intervals(
        np.concatenate([ages, np.zeros(len(ages))]),
        np.concatenate([np.full(len(ages), np.inf), ages]),
        count=np.concatenate([tested - failed, failed]),
    )


def default_draws(failures: int, prior_only: bool, *, when_scarce: int) -> int:
    return when_scarce if prior_only or failures < FEW_FAILURES else DRAWS


def refuse_condition(at: Condition) -> None:
    if at is not None and not (isinstance(at, Mapping) and not at):
        raise DataError(f"This model has no stresses, so it takes no at= (given {at!r}).")


def no_failure_note(failures: int, prior_only: bool) -> list[str]:
    return [_NO_FAILURE_SEEN] if failures == 0 and not prior_only else []


def _one_age(value: object, name: str) -> float:
    return float(arguments.times(arguments.number(value, name), name))


def _binomial(k: int, n: int, p: FloatArray) -> FloatArray:
    ways = -np.log1p(n) - special.betaln(k + 1, n - k + 1)
    return np.exp(ways + special.xlogy(k, p) + special.xlog1py(n - k, -p))

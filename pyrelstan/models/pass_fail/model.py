"""What the models of pass/fail ageing share."""

from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import AnyArray, FloatArray, IntArray
from pyrelstan.base.distributions import SEV, Standard, log1m_exp
from pyrelstan.base.time_units import units_per_year, why_not_years
from pyrelstan.data.life import LifeData
from pyrelstan.data.passfail import PassFailData
from pyrelstan.errors import DataError
from pyrelstan.inference.model import Model, Parameters, Remarks
from pyrelstan.inference.options import DRAWS
from pyrelstan.laws.life import LifeLaw
from pyrelstan.models.pass_fail import misfit
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.checks.reach import late_caution
from pyrelstan.results.checks.verdicts import NO_FAILURES, Verdict, few_failures
from pyrelstan.results.fit import FitType
from pyrelstan.results.pointwise import PointwiseLikelihood, PredictiveCheck
from pyrelstan.results.sample import Sample
from pyrelstan.tables.rows import Rows

# With fewer failures than this, a bound years ahead lies in a thin tail and needs many draws.
FEW_FAILURES = 8
EXAMPLE_FILE = "passfail.csv --age years --tested tested --failed failed"
_NO_FAILURE_SEEN = (
    "With no failure seen, the prior decides how reliability falls after the last test. Use lower "
    "bounds only, and see how far other priors move them, with decisions.prior_sensitivity."
)
_ROUND_AGES = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])


class AgeingModel(Model[FitType]):
    takes: ClassVar[tuple[type, ...]] = (PassFailData,)
    defaults_follow_data = False
    ruled_out = (
        "Fewer units fail as they get older, which no ageing model allows. Look at fit.plot(), and "
        "try fit_logistic with a Normal prior for beta1, or fit each lot apart."
    )
    rivals: ClassVar[str]  # the models to try if this one does not fit
    scarce_draws: int

    @cached_property
    def tests(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each distinct age as the model takes it, with its tests and failures."""
        return self.data.by_age()

    @property
    def ages_seen(self) -> FloatArray:
        return self.tests[0]

    @cached_property
    def oldest(self) -> float:
        return float(self.ages_seen.max())

    @property
    def age_unit(self) -> str | None:
        """The time unit, unless it is only a column called "age"."""
        unit = self.data.time_unit
        return None if (unit or "").casefold() in ("age", "time") else unit

    @property
    def horizon(self) -> float:
        """A round age of about twice the last test's, for the headline and the plots."""
        twice = 2 * self.oldest or 25 * self.next_test_age
        candidates = _ROUND_AGES * 10 ** np.floor(np.log10(twice))
        return float(candidates[candidates >= twice * (1 - 1e-9)][0])

    @property
    def next_test_age(self) -> float:
        year = units_per_year(self.data.time_unit)
        if year is None and (reason := why_not_years(self.data.time_unit, self.ages_seen)):
            raise DataError(f"Give test_age=: the length of a year is unknown, since {reason}.")
        return self.oldest + (year or 1)

    def with_tests(self, age: float, tested: int, failed: int, *, alone: bool) -> Any:
        """The data with one more row, or that row `alone`."""
        data = self.data
        new = PassFailData.from_counts([age], tested, failed, time_unit=data.time_unit)
        if alone:
            return new
        names = ("age", "tested", "failed")
        columns = {name: np.append(getattr(data, name), getattr(new, name)) for name in names}
        rows = Rows(np.array([*map(str, data.rows.labels), "of the new tests"]), "file")
        return replace(data, **columns, rows=rows, extra=pd.DataFrame(index=range(len(rows))))

    def ages_below(self, sample: Sample, requirement: float) -> tuple[FloatArray, FloatArray]:
        """For each draw, the ages from which and until which reliability is too low."""
        starts = self.law(sample).quantile(np.array([[1 - requirement]]))[:, 0]
        return starts, np.full(len(starts), np.inf)

    def default_draws(self, prior_only: bool) -> int:
        return self.scarce_draws if prior_only or self.data.n_failures < FEW_FAILURES else DRAWS

    def remarks(self, fit: FitType) -> Remarks:
        return Remarks([] if self.data.n_failures or fit.prior_only else [_NO_FAILURE_SEEN])

    def beyond(self, sample: Sample, ages: ArrayLike, levels: FloatArray) -> list[str]:
        return late_caution(ages, self.oldest, self.age_unit)

    def silence(self, parameters: Parameters) -> Verdict | None:
        if not any(parameter.is_cautious for parameter in parameters.values()):
            return None if self.data.n_failures else Verdict(False, _NO_FAILURE_SEEN, NO_FAILURES)
        if self.data.n_failures and np.ptp(self.ages_seen) == 0:
            return Verdict(
                False,
                "Every unit was seen at one age, so answers at other ages come from the prior. "
                "Test at another age, or give priors that say what you know.",
                "The data hold one age only, so an answer at any other rests on the prior.",
            )
        return few_failures(self.data.n_failures)

    def examine(self, best: Sample) -> Examination:
        return misfit.examine(self.tests, *self.scores(self.law(best), self.tests[0]), self.rivals)

    def scores(self, law: LifeLaw, ages: FloatArray) -> tuple[Standard, FloatArray]:
        """One draw's curve, as a standard distribution and its value at each age."""
        hazard = -law.log_reliability(ages.reshape(1, -1))[0].reshape(ages.shape)
        return SEV, np.log(np.clip(hazard, 1e-12, 1e3))

    def pointwise(self, sample: Sample) -> PointwiseLikelihood:
        ages, tested, failed = self.tests
        counts = np.concatenate([tested - failed, failed]).astype(np.int64)
        terms = np.flatnonzero(counts)

        def evaluate(which: IntArray) -> FloatArray:
            is_failure, position = np.divmod(terms[which], len(ages))
            log_pass = self.law(sample).log_reliability(ages[None, position])
            return np.where(is_failure, log1m_exp(log_pass), log_pass)

        return PointwiseLikelihood(counts[terms], evaluate, unit="test")

    def observed(self) -> dict[str, AnyArray]:
        return {"failures": self.tests[2].astype(np.int64)}

    def simulate(self, sample: Sample, rng: np.random.Generator) -> dict[str, AnyArray]:
        ages, tested, _ = self.tests
        return {"failures": rng.binomial(tested.astype(np.int64), self.failing(sample, ages))}

    def failing(self, sample: Sample, ages: FloatArray) -> FloatArray:
        """The chance of failing a test, of shape (draws, ages)."""
        return 0.0 - np.expm1(self.law(sample).log_reliability(ages[None]))

    def predictive(self, sample: Sample, rng: np.random.Generator) -> list[PredictiveCheck]:
        ages, tested, failed = self.tests
        # Up to twenty bands of age, so that one row a unit is checked as well as yearly counts.
        bands = np.array_split(np.arange(len(ages)), min(len(ages), 20))
        observed = np.array([failed[band].sum() for band in bands])
        expected, replicated = np.empty((2, sample.size, len(bands)))
        for k, band in enumerate(bands):
            chance = self.failing(sample, ages[band])
            expected[:, k] = chance @ tested[band]
            replicated[:, k] = rng.binomial(tested[band].astype(np.int64), chance).sum(axis=1)

        def distance(counts: FloatArray) -> FloatArray:
            return ((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum(axis=1)

        late = slice(2 * len(bands) // 3, None)
        return [
            PredictiveCheck("failures", observed.sum(), replicated.sum(axis=1)),
            PredictiveCheck(
                "failures in the last third of the ages",
                observed[late].sum(),
                replicated[:, late].sum(axis=1),
            ),
            PredictiveCheck("misfit across ages", distance(observed), distance(replicated)),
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

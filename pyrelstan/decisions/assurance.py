"""Bayesian assurance tests: the smallest that hold the consumer's and the producer's risk."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from scipy import special

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.formatting import caution_lines, percent, show, with_unit
from pyrelstan.decisions.beliefs import Belief, belief_of, cautions_behind
from pyrelstan.decisions.cautions import cautions_of, joined
from pyrelstan.decisions.demonstration import smallest_whole
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError, warn

_LONGEST, _SHORTEST = 1e3, 1e-9  # test times, as multiples of the life
_HOPELESS = 0.05  # a chance of passing
_LEAST_DRAWS = 100  # effective draws among those that pass


@dataclass(frozen=True, repr=False)
class AssurancePlan:
    """Test `units` for `test_time` each, and pass if at most `failures` fail.

    The risks are the ones that the plan achieves. With `units` 0, no test is needed. `cautions` are
    those of the fit or the prior that the plan rests on.
    """

    units: int
    failures: int
    test_time: float | None
    chance_of_passing: float
    consumer_risk: float
    producer_risk: float
    time_unit: str | None = None
    cautions: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return "\n".join([self._described(), *caution_lines(self.cautions)])

    def _described(self) -> str:
        risk = percent(self.consumer_risk)
        if not self.units:
            return f"No test is needed: the consumer's risk is already {risk}."
        length = with_unit(show(self.test_time), self.time_unit) if self.test_time else ""
        length = f"a time of {length}" if length and not self.time_unit else length
        rule = {0: "none fails", 1: "at most 1 fails"}
        return (
            f"Test {self.units:,} unit{'s' * (self.units > 1)}{length and f' for {length}'}; pass "
            f"if {rule.get(self.failures, f'at most {self.failures} fail')}.\n"
            f"Chance of passing {percent(self.chance_of_passing)}; consumer's risk {risk}; "
            f"producer's risk {percent(self.producer_risk)}."
        )


def assurance_test(
    belief: Any,
    reliability: float,
    *,
    acceptable: float | None = None,
    consumer_risk: float = 0.05,
    producer_risk: float = 0.05,
    life: float | None = None,
    test_time: float | None = None,
    units: int | None = None,
    shape: Any = None,
    at: Condition = None,
    test_at: Condition = None,
    max_units: int = 1_000_000,
    max_failures: int = 200,
) -> AssurancePlan:
    """The smallest test that holds both posterior risks, given what is already known.

    Args:
        belief: A fit or a system; or, for the reliability itself, a prior or an Estimate.
        reliability: The requirement. The consumer's risk is the chance that a product which
            passed is below it.
        acceptable: The producer's risk is the chance that a product which failed is this reliable
            or better. By default it is `reliability`; a higher one gives a much smaller test.
        consumer_risk: The most that the consumer's risk may be.
        producer_risk: The most that the producer's risk may be.
        life: The age at which the reliability is required. Leave it out for pass/fail.
        test_time: How long each unit is tested; by default `life`.
        units: Fix the number of units instead, and find the shortest test time.
        shape: With a prior, the Weibull shape that links `test_time` to `life`: a number, a
            prior, or an Estimate such as `fit["beta"]`.
        at: The condition of use, for a fit with stresses.
        test_at: The condition of the test; by default `at`.
        max_units: The search's limit on units.
        max_failures: The search's limit on allowed failures.
    """
    required = arguments.probability(reliability, "reliability")
    good = required if acceptable is None else arguments.probability(acceptable, "acceptable")
    if good < required:
        raise DataError(f"acceptable ({good:g}) must not be below reliability ({required:g}).")
    consumer_risk = arguments.probability(consumer_risk, "consumer_risk")
    producer_risk = arguments.probability(producer_risk, "producer_risk")
    max_units = arguments.whole(max_units, "max_units", least=1)
    max_failures = arguments.whole(max_failures, "max_failures")
    if life is not None:
        life = arguments.positive(life, "life")
    elif any(option is not None for option in (test_time, units, shape)):
        raise DataError("test_time, units and shape need life=, the age that reliability is for.")
    if units is not None and test_time is not None:
        raise DataError("Give test_time or units, not both: the search finds the other.")
    test_time = life if test_time is None else arguments.positive(test_time, "test_time")
    units = None if units is None else arguments.whole(units, "units", least=1)

    cases = belief_of(belief, (required, good), life=life, shape=shape, at=at, test_at=test_at)
    judge = _Judge(cases, cases.reliability < required, cases.reliability >= good, consumer_risk)
    failing = cases.failing(test_time)
    if judge.is_bad.all():
        raise DataError(
            f"No test can meet this target: what is known gives no chance that the reliability "
            f"reaches {required:g} (at best {show(cases.reliability.max())}). For a new design, "
            "give a prior that allows it."
        )
    cautions = joined(cautions_behind(belief, life, at), cautions_of(shape))
    if (untested := float(cases.weight @ judge.is_bad)) <= consumer_risk:
        return AssurancePlan(0, 0, None, 1.0, untested, 0.0, cases.time_unit, cautions)

    if units is None:
        candidates = judge.fewest_units(failing, test_time, max_units, max_failures)
        limit = f"{max_units:,} units (max_units)"
    else:
        candidates = judge.shortest_times(units, life or 1.0, max_failures)
        limit = f"{_LONGEST:,.0f} times the life"
    tried = []
    for plan in candidates:
        if plan.producer_risk <= producer_risk:
            judge.warn_if_doubtful(plan)
            on_test = cautions_behind(belief, plan.test_time, at if test_at is None else test_at)
            return replace(plan, cautions=joined(cautions, on_test))
        tried.append(plan)
    best = min(tried, key=lambda plan: plan.producer_risk, default=None)
    found = "None holds the consumer's risk."
    if best is not None:
        found = (
            f"Those that hold the consumer's risk leave a producer's risk of "
            f"{percent(best.producer_risk)} at best."
        )
    raise DataError(
        f"No test holds both risks within the search's limits of {limit} and {max_failures:,} "
        f"allowed failures (max_failures). {found} Allow more risk, raise acceptable=, or test "
        "more units for a time nearer the life."
    )


@dataclass(frozen=True)
class _Judge:
    """For each number of allowed failures, finds the least test that the consumer can accept.

    More testing only adds to the producer's risk, so no larger one with that number can do better.
    """

    cases: Belief
    is_bad: Any
    is_good: Any
    consumer_risk: float

    def fewest_units(
        self, failing: FloatArray, test_time: float | None, max_units: int, max_failures: int
    ) -> Iterator[AssurancePlan]:
        units = before = 0
        for c in range(max_failures + 1):

            def holds(n: int, c: int = c) -> bool:
                return self._excess(n, c, failing) <= 0

            found = smallest_whole(holds, c + 1, max_units, guess=2 * units - before)
            if found is None:
                return
            before, units = units, found
            yield self._plan(units, c, test_time, failing)

    def shortest_times(self, units: int, life: float, max_failures: int) -> Iterator[AssurancePlan]:
        from scipy.optimize import brentq

        short = _SHORTEST * life
        for c in range(min(max_failures + 1, units)):

            def excess(log_time: float, c: int = c) -> float:
                return self._excess(units, c, self.cases.failing(math.exp(log_time)))

            low = high = math.log(short)
            while excess(high) > 0:
                if high >= math.log(_LONGEST * life):
                    return
                low, high = high, high + 0.25
            if low < high:
                root = brentq(excess, low, high, xtol=1e-9) + 2e-9
                high = root if excess(root) <= 0 else high
            short = math.exp(high)
            yield self._plan(units, c, short, self.cases.failing(short))

    def warn_if_doubtful(self, plan: AssurancePlan) -> None:
        if plan.chance_of_passing < _HOPELESS:
            warn(
                f"This test would be passed with a chance of only {percent(plan.chance_of_passing)}"
                ": what is known says that the product does not meet the requirement."
            )
        if self.cases.is_sample:
            passing = _passing(plan.units, plan.failures, self.cases.failing(plan.test_time))
            effective = passing.sum() ** 2 / (passing**2).sum()
            if effective < _LEAST_DRAWS:
                warn(
                    f"Only about {effective:.0f} of the {len(passing):,} draws would pass this "
                    "test, so its risks are rough. Refit with more draws."
                )

    def _excess(self, units: int, failures: int, failing: FloatArray) -> float:
        """The consumer's risk, less what it may be. A test that none can pass assures nothing."""
        passing = self.cases.weight * _passing(units, failures, failing)
        total = passing.sum()
        if total < 1e-280:
            return 1.0
        return float(passing @ self.is_bad / total) - self.consumer_risk

    def _plan(self, n: int, c: int, test_time: float | None, failing: FloatArray) -> AssurancePlan:
        passes = self.cases.weight * _passing(n, c, failing)
        fails = self.cases.weight * special.betainc(c + 1, n - c, failing)
        return AssurancePlan(
            n,
            c,
            test_time,
            chance_of_passing=float(passes.sum()),
            consumer_risk=float(passes @ self.is_bad / passes.sum()),
            producer_risk=float(fails @ self.is_good / fails.sum()) if fails.any() else 0.0,
            time_unit=self.cases.time_unit,
        )


def _passing(units: int, failures: int, failing: FloatArray) -> FloatArray:
    """The binomial chance of `failures` or fewer."""
    return special.betainc(units - failures, failures + 1, 1 - failing)

"""The questions that a batch or the command line can put to a fit, as plain values."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeAlias

import numpy as np

from pyrelstan.base import arguments
from pyrelstan.data.life import LifeData
from pyrelstan.design.terms import Arrhenius
from pyrelstan.errors import DataError
from pyrelstan.inference.model import Model
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit
from pyrelstan.tables.cells import match_key

# An uncertain quantity, or a chance, which is a plain number.
Answer: TypeAlias = Estimate | float


@dataclass(frozen=True)
class Question:
    """A method of a fit. `takes` names its numbers, which an `optional` one can do without."""

    meaning: str
    takes: tuple[str, ...] = ()
    optional: bool = False
    has_goal: bool = False


QUESTIONS = {
    "life_quantile": Question("the age by which a fraction P has failed", ("p",), has_goal=True),
    "reliability": Question("the fraction that survive to age T", ("t",)),
    "cdf": Question("the fraction that fail by age T", ("t",)),
    "hazard": Question("the failure rate at age T", ("t",)),
    "mean_life": Question("the mean time to failure", has_goal=True),
    "conditional_reliability": Question(
        "the chance that a unit of age AGE survives a further time T", ("t", "age")
    ),
    "forecast_failures": Question("the number of failures in the next HORIZON", ("horizon",)),
    "onset_probability": Question("the chance that ageing has begun by AGE", ("age",)),
    "thermal_index": Question("the temperature at which median life is TIME", ("time",)),
    "mtbf": Question("the MTBF now, or at time T", ("t",), optional=True, has_goal=True),
    "intensity": Question("the failure intensity now, or at time T", ("t",), optional=True),
    "time_to_mtbf": Question("the test time at which the MTBF reaches TARGET", ("target",)),
    "prob_growing": Question("the chance that reliability is growing"),
}

_Asked: TypeAlias = tuple[str, tuple[float, ...]]


@dataclass(frozen=True)
class Questions:
    """What to ask of each fit. With nothing `asked`, a fit gets its model's usual question."""

    asked: tuple[_Asked, ...]
    at: Mapping[str, float] | None
    goal: float | None

    @classmethod
    def of(
        cls,
        model: type[Model[Any]],
        questions: Mapping[str, Any] | None,
        at: Mapping[str, float] | None,
        goal: float | None,
    ) -> Self:
        """Checked now, so that a slip costs no sampling."""
        if not isinstance(questions, Mapping | None):
            raise DataError('questions must be a mapping, such as {"life_quantile": 0.1}.')
        known, asked = questions_for(model), []
        for name, value in (questions or {}).items():
            if name not in known:
                raise DataError(
                    f"The model {model.name} does not answer {name!r}. It answers "
                    f"{', '.join(known)}."
                )
            asked += [(name, numbers) for numbers in _argument_lists(name, value)]
        if goal is not None:
            goal = arguments.positive(goal, "goal")
            if asked and not any(QUESTIONS[name].has_goal for name, _ in asked):
                raise DataError(_GOAL_UNUSED)
        return cls(tuple(asked), at or None, goal)

    def put_to(self, fit: Fit) -> dict[str, Answer]:
        """The answers, under labels such as "life_quantile(0.1, temp_c=40)"."""
        asked = self.asked or self._usual(fit)
        if self.goal is not None and not any(QUESTIONS[name].has_goal for name, _ in asked):
            raise DataError(_GOAL_UNUSED)
        answers: dict[str, Answer] = {}
        for name, numbers in asked:
            at = self._condition(fit, name)
            given = [f"{number:.15g}" for number in numbers]
            given += [f"{column}={value:.15g}" for column, value in at.items()]
            label = f"{name}({', '.join(given)})" if given else name
            answers[label] = answer = _ask(fit, name, numbers, at)
            if self.goal is not None and QUESTIONS[name].has_goal:
                answers[f"P({label} > {self.goal:.15g})"] = answer.prob_above(self.goal)
        return answers

    def _condition(self, fit: Fit, name: str) -> Mapping[str, float]:
        # A forecast is for the fit's own survivors, each at its own stresses.
        if not self.at or name == "forecast_failures":
            return {}
        if name == "thermal_index":  # the temperature is the answer
            heat = [term.column for term in fit.settings["stresses"] if isinstance(term, Arrhenius)]
            heat = [match_key(column) for column in heat]
            return {name: value for name, value in self.at.items() if match_key(name) not in heat}
        return self.at

    def _usual(self, fit: Fit) -> tuple[_Asked, ...]:
        if hasattr(fit, "mtbf"):
            return () if fit.data.form == "trials" else (("mtbf", ()),)
        # Pass/fail fits are asked about an age, and no one age is the usual one.
        lacking = (
            hasattr(fit, "reliability_bounds")
            or (fit.settings.get("stresses") and not self.at)
            or fit.settings.get("threshold", True) is None
        )
        return () if lacking else (("life_quantile", (0.1,)),)


_GOAL_UNUSED = "A goal is for a life quantile, the mean life or the MTBF: ask for one of them."


def questions_for(model: type[Model[Any]]) -> list[str]:
    """The names of the questions that the model's fits answer."""
    has_survivors = LifeData in model.takes  # which decisions.forecast_failures needs
    return [
        name
        for name in QUESTIONS
        if hasattr(model.fit_class, name) or (name == "forecast_failures" and has_survivors)
    ]


def parameters_of(fit: Fit) -> dict[str, Answer]:
    """Each parameter that is one number."""
    return {name: fit[name] for name in fit.names if fit.posterior[name].ndim == 2}


def _ask(fit: Fit, name: str, numbers: tuple[float, ...], at: Mapping[str, float]) -> Any:
    if hasattr(fit, name):
        method = getattr(fit, name)
    else:
        from pyrelstan import decisions

        method = partial(getattr(decisions, name), fit)
    keywords: dict[str, Any] = dict(zip(QUESTIONS[name].takes[1:], numbers[1:], strict=True))
    if at:
        keywords["at"] = at
    return method(*numbers[:1], **keywords)


def _argument_lists(name: str, value: object) -> list[tuple[float, ...]]:
    """One tuple of numbers for each time that the question is asked."""
    question = QUESTIONS[name]
    if value is False:
        return []
    if value is True and (question.optional or not question.takes):
        return [()]
    if not question.takes:
        raise DataError(f"The question {name} takes no number: give it True, not {value!r}.")
    flat = np.asarray(value, dtype=object).ravel()
    values = [arguments.number(item, f"Each value of {name}") for item in flat]
    check = arguments.probabilities if question.takes == ("p",) else arguments.times
    numbers = check(values, name).tolist()
    size = len(question.takes)
    if len(numbers) % size:
        raise DataError(f"{name} takes its numbers in pairs: {' and '.join(question.takes)}.")
    return [tuple(numbers[k : k + size]) for k in range(0, len(numbers), size)]

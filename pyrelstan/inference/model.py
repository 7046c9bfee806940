"""What a model is. The two drivers, and every check, plot and decision, ask only this of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Generic, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import AnyArray, FloatArray
from pyrelstan.design.design import Condition, Design
from pyrelstan.engine import stan_file
from pyrelstan.errors import DataError
from pyrelstan.inference.options import DRAWS, Options
from pyrelstan.laws.life import LifeLaw
from pyrelstan.priors.base import Prior
from pyrelstan.priors.parameters import Domain, Parameter, resolve_priors
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.checks.reach import late_caution
from pyrelstan.results.checks.verdicts import Verdict
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit, FitType
from pyrelstan.results.pointwise import PointwiseLikelihood, PredictiveCheck
from pyrelstan.results.sample import Sample, Values

Draws: TypeAlias = dict[str, AnyArray]  # each of shape (chain, draw, ...)
Priors: TypeAlias = Mapping[str, Prior] | None
Defaults: TypeAlias = dict[str, tuple[Domain, Prior]]
Parameters: TypeAlias = Mapping[str, Parameter]


@dataclass(frozen=True)
class Program:
    """One run of a model's Stan file."""

    data: Mapping[str, Any]  # the driver adds the priors and prior_only
    sampler: Mapping[str, Any] = field(default_factory=dict)  # fields of SamplerSettings
    # Whether the file's log_likelihood is that of the fit's own draws. The checks then use it.
    gives_likelihood: bool = True
    # Notes on the run, from Stan's draws and lp__; or None for a shortcut that proved too rough.
    verify: Callable[[Draws], list[str] | None] = lambda draws: []


class Remarks(NamedTuple):
    """Cautions are notes that also raise a DataWarning."""

    notes: Sequence[str] = ()
    cautions: Sequence[str] = ()


class Model(ABC, Generic[FitType]):
    """One model, set up for some data.

    `Model(data, **settings)` only reads its arguments, and gives the same model again from its own
    `data` and `settings`. That is how a saved fit gets its model back.
    """

    name: ClassVar[str]  # it also names the Stan file, the module and the fit function
    summary: ClassVar[str] = ""  # what it is for, in a line
    example: ClassVar[tuple[str, ...]] = ()  # the lines of a command, on a bundled data set
    takes: ClassVar[tuple[type, ...]]
    fit_class: type[FitType]

    defaults_are_vague: ClassVar[bool] = True  # if not, the data can conflict with them
    defaults_follow_data: ClassVar[bool] = True
    scales_time: ClassVar[bool] = False  # whether its stresses only speed or slow the clock
    # What to say of data that even the default priors keep the model from following, if they can.
    ruled_out: ClassVar[str] = ""
    conflict_advice: ClassVar[str] = (
        "Check that the priors are in the data's units, and compare a fit with the default ones."
    )

    settings: dict[str, Any]
    design = Design()
    ages = True  # whether reliability depends on time
    set_aside = 0  # rows of the data that the likelihood leaves out

    def __init__(self, data: Any) -> None:
        require_data(data, *self.takes)
        self.data = data

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    def stan_path(self) -> Path:
        return stan_file(self.name)

    @classmethod
    def fit_class_for(cls, settings: Mapping[str, Any]) -> type[FitType]:
        return cls.fit_class

    @classmethod
    def fingerprint(cls) -> list[str]:
        """What, beside its name and pyrelstan's version, a batch's kept results depend on."""
        return []

    # Sampling.

    def check(self) -> None:
        """Refuse data that the model cannot be fitted to, by either driver."""

    @abstractmethod
    def defaults(self, given: Mapping[str, Prior]) -> Defaults:
        """Each parameter's domain and default prior. `given` holds the user's priors."""

    def parameters(self, priors: Priors, prior_only: bool) -> dict[str, Parameter]:
        """Each parameter with its prior. Override it to refuse an improper posterior."""
        defaults = self.defaults(priors if isinstance(priors, Mapping) else {})
        return resolve_priors(priors, defaults, prior_only=prior_only)

    def default_draws(self, prior_only: bool) -> int:
        return DRAWS

    @abstractmethod
    def program(self, parameters: Parameters, options: Options) -> Program: ...

    def shortcuts(self, parameters: Parameters, options: Options) -> Iterator[Program]:
        """Faster programs for large data, to be tried in turn before the exact one."""
        return iter(())

    def names(self, parameters: Parameters) -> Sequence[str]:
        """The Stan variables that a fit keeps. An underscore before one hides it from the user."""
        return list(parameters)

    def posterior(self, stan: Draws, parameters: Parameters, options: Options) -> Draws:
        """The fit's variables, free of any rounding past a prior's limits."""
        kept = {}
        for name in self.names(parameters):
            if name in self.design.columns:
                draws = stan["coefficient"][..., self.design.columns.index(name)]
            else:
                draws = stan[name.lstrip("_")]
            kept[name] = np.clip(draws, *parameters[name].support) if name in parameters else draws
        return kept

    def monitored(self, posterior: Draws) -> Draws:
        """The variables that the diagnostics check."""
        return {name: draws for name, draws in posterior.items() if name != "_mu"}

    def remarks(self, fit: FitType) -> Remarks:
        return Remarks()

    @classmethod
    def confirm(cls, fit: Fit) -> None:
        """Refuse a fit, new or just opened, whose draws are not this model's."""

    # What the draws mean.

    @abstractmethod
    def law(self, values: Values) -> LifeLaw:
        """The life of one unit; with stresses, at the reference condition."""

    def law_at(self, values: Values, levels: FloatArray) -> LifeLaw:
        """The same at the stress `levels`, which may have a row for each age asked about."""
        if not self.design.terms:
            return self.law(values)
        return self.law(values).stretched(self.design.effect(values, *self.design.matrix(levels)))

    def law_of_rows(self, values: Values, rows: Any) -> LifeLaw:
        """The law of each row of some of the data."""
        return self.law_at(values, self.design.read(rows))

    def traits(self, rows: Any) -> FloatArray:
        """Numbers that are equal for rows with the same law."""
        return self.design.read(rows)

    @property
    def synonyms(self) -> Mapping[str, Callable[[Values], FloatArray]]:
        """Further names that a fit answers to."""
        return {}

    def unit(self, name: str) -> str | None:
        """A variable's unit, for labels."""
        return None

    def meaning(self, name: str) -> dict[str, Any]:
        """What a parameter depends on, which a prior that is made from it must share."""
        unit = self.data.time_unit
        return {"time_unit": unit} if unit is not None and self.unit(name) == unit else {}

    def forecast(self, fit: FitType, horizons: FloatArray, **request: Any) -> Estimate | None:
        """Failures to come, where the model knows more of its own units than their ages."""
        return None

    # Checks.

    @abstractmethod
    def pointwise(self, sample: Sample) -> PointwiseLikelihood: ...

    @abstractmethod
    def observed(self) -> dict[str, AnyArray]:
        """The data, as `simulate` imitates them."""

    @abstractmethod
    def simulate(self, sample: Sample, rng: np.random.Generator) -> dict[str, AnyArray]:
        """New data from the same test, with a row for each draw."""

    @abstractmethod
    def predictive(self, sample: Sample, rng: np.random.Generator) -> list[PredictiveCheck]: ...

    @abstractmethod
    def examine(self, best: Sample) -> Examination:
        """Test the model against the data, at the one draw that fits best."""

    def silence(self, parameters: Parameters) -> Verdict | None:
        """A failed verdict, where the data are plainly too few to outweigh the prior."""
        return None

    @property
    @abstractmethod
    def oldest(self) -> float:
        """The greatest age in the data."""

    def beyond(self, sample: Sample, ages: ArrayLike, levels: FloatArray) -> list[str]:
        """Cautions, if these ages, or any stresses given, lie far outside the data."""
        return late_caution(ages, self.oldest, self.data.time_unit)

    def rare(self, failed: FloatArray) -> list[str]:
        """A caution, if these draws of a fraction failed lie far below what the data can show."""
        return []

    def survival(self, fit: Any, age: float, at: Condition) -> Estimate | None:
        """The answer whose cautions a decision about this age takes over, if there is one."""
        return fit.reliability(age, at=at)


def require_data(data: object, *kinds: type) -> None:
    """Refuse data of another kind than the model takes."""
    if not isinstance(data, kinds):
        names = " or ".join(kind.__name__ for kind in kinds)
        raise DataError(
            f"This model takes {names}, not {type(data).__name__}. "
            f"Build it with pyrelstan.{kinds[0].__name__}.read(...)."
        )


def tuning_matrix(*rows: ArrayLike) -> FloatArray:
    """A Stan file's input `tuning`, with zeros after each short row."""
    each = [np.atleast_1d(np.asarray(row, dtype=float)) for row in rows]
    matrix = np.zeros((len(each), max(map(len, each))))
    for filled, row in zip(matrix, each, strict=True):
        filled[: len(row)] = row
    return matrix


def location_if_lost(life: FloatArray, mu: FloatArray) -> Draws:
    """Draws of the location as "_mu", if a life that would give it has left the range of floats."""
    size = np.abs(life)
    return {} if ((size > 1e-300) & (size < 1e300)).all() else {"_mu": mu}

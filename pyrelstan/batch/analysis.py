"""One analysis as plain values: how to read a table, what to fit, and what to ask."""

import difflib
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, cast

from pyrelstan.base import arguments
from pyrelstan.batch.questions import Questions
from pyrelstan.data import finding, nevada
from pyrelstan.data.degradation import DegradationData
from pyrelstan.data.growth import GrowthData
from pyrelstan.data.life import LifeData
from pyrelstan.data.passfail import PassFailData
from pyrelstan.design.design import Design
from pyrelstan.errors import DataError
from pyrelstan.inference.model import Model
from pyrelstan.inference.options import CHAINS, check_options
from pyrelstan.models import registry
from pyrelstan.priors.base import Prior
from pyrelstan.results.fit import Fit
from pyrelstan.tables import ReadOptions, Source, Table
from pyrelstan.tables.dates import possible_orders
from pyrelstan.tables.options import DATE_ORDERS

Reader = Callable[..., Any]

# For each kind of data, a reader for each layout of table. A model's first is its usual one.
_READERS: dict[type, dict[str, Reader]] = {
    LifeData: {"life": LifeData.read, "nevada": LifeData.read_nevada},
    PassFailData: {"passfail": PassFailData.read},
    DegradationData: {"long": DegradationData.read, "wide": DegradationData.read_wide},
    GrowthData: {"growth": GrowthData.read},
}
# A keyword that only one layout has says which layout is meant.
_TELLING_KEYWORDS = {
    **dict.fromkeys(["shipped", "period", "returns_by", "shipped_at", "warranty"], "nevada"),
    **dict.fromkeys(["age", "tested", "passed", "result"], "passfail"),
    **dict.fromkeys(["readings", "response_name"], "wide"),
}

_DATE_COLUMNS = ("in_service", "failed_on", "removed_on")


@dataclass(frozen=True)
class Analysis:
    """Small and picklable, so that it can be sent to another machine."""

    model: type[Model[Any]]
    layout: str
    reading: dict[str, Any]
    fitting: dict[str, Any]
    questions: Questions
    level: float

    @classmethod
    @arguments.goal_or_target
    def of(
        cls,
        model: object,
        *,
        layout: str | None = None,
        questions: Mapping[str, Any] | None = None,
        at: Mapping[str, float] | None = None,
        goal: float | None = None,
        level: float = 0.95,
        **options: Any,
    ) -> Self:
        """Share `options` between the reader and the fit function, by the names that each takes."""
        kind = model_of(model)
        model, layout = kind.name, _layout(kind, layout, options)
        for_fit, for_reader = fit_keywords(kind), keywords_of(readers_of(kind)[layout])
        for name in options:
            if name not in for_fit and name not in for_reader:
                close = difflib.get_close_matches(name, [*for_fit, *for_reader], 1, 0.8)
                hint = f" Did you mean {close[0]}=?" if close else ""
                raise DataError(f"The model {model}, on {layout} data, takes no {name}=.{hint}")
        for name, required in (for_reader | for_fit).items():
            if required and name not in options:
                raise DataError(f"The model {model}, on {layout} data, needs {name}=.")
        fitting = {name: value for name, value in options.items() if name in for_fit}
        reading = {name: value for name, value in options.items() if name not in for_fit}
        _check_what_needs_no_data(fitting)
        asked = Questions.of(kind, questions, at, goal)
        names = {name for name, _ in asked.asked} - {"forecast_failures", "thermal_index"}
        if asked.at or names:
            Design.of(fitting.get("stresses") or ()).levels(asked.at)
        return cls(kind, layout, reading, fitting, asked, arguments.probability(level, "level"))

    @property
    def columns(self) -> list[str]:
        """The columns that the analysis uses, in an order that does not depend on the caller's."""
        return finding.named_columns(self.reading) + self._stress_columns

    @property
    def _stress_columns(self) -> list[str]:
        return list(Design.of(self.fitting.get("stresses") or ()).columns)

    @property
    def file_options(self) -> dict[str, Any]:
        """The options that say how the table is written, and not what its columns mean."""
        names = ReadOptions.__annotations__
        return {name: value for name, value in self.reading.items() if name in names}

    def with_columns_of(self, table: Table, *, by: Sequence[str] = ()) -> tuple[Self, Table]:
        """With the layout and the columns found, if they were not named; the table notes them."""
        if not finding.is_needed(self.layout, self.reading):
            return self, table
        layout, stresses = self.layout, self._stress_columns
        if not finding.named_columns(self.reading):
            readers = readers_of(self.model)
            others = [n for n in readers if self.reading.keys() <= keywords_of(readers[n]).keys()]
            layout = finding.layout_of(table, [layout, *others], besides=[*by, *stresses])
        found, note = finding.columns_of(table, layout, self.reading, stresses=stresses, by=by)
        return replace(self, layout=layout, reading=self.reading | found), table.noting(note)

    def with_conventions_of(self, table: Table) -> Self:
        """Settle from a whole table what a few of its rows may leave open, or show otherwise."""
        if self.layout != "nevada":
            return self._with_date_order_of(table)
        return replace(self, reading=self.reading | nevada.conventions(table, self.reading))

    def _with_date_order_of(self, table: Table) -> Self:
        names = [self.reading[role] for role in _DATE_COLUMNS if self.reading.get(role)]
        if not names or self.reading.get("date_order"):
            return self
        orders = set(DATE_ORDERS)
        for name in names:
            cells = table.text(name, blank=True)
            for cell in dict.fromkeys(cells):
                if not (fitting := orders.intersection(possible_orders([cell]))):
                    problem = (
                        f"is not in the order of the other dates, {' or '.join(sorted(orders))}"
                    )
                    table.rows.refuse(cells == cell, table.find(name), cells, problem)
                orders = fitting
        if len(orders) != 1:
            return self
        return replace(self, reading={**self.reading, "date_order": orders.pop()})

    def fit(self, source: Source, **run_options: Any) -> Fit:
        found = self
        if finding.is_needed(self.layout, self.reading):
            table = finding.table_of(source, self.reading, cast(ReadOptions, self.file_options))
            found, source = self.with_columns_of(table)
        data = readers_of(self.model)[found.layout](source, **found.reading)
        return registry.fit_function(self.model)(data, **{**self.fitting, **run_options})


def model_of(model: object) -> type[Model[Any]]:
    """From "crow_amsaa", "crow-amsaa", the function `fit_crow_amsaa`, or a user's own class."""
    model = getattr(model, "__self__", model)  # of its method `fit`
    if isinstance(model, type) and issubclass(model, Model):
        return model
    if getattr(model, "__module__", "").startswith("pyrelstan.models"):
        model = getattr(model, "__name__", model)
    if isinstance(model, str) and model not in registry.names():
        model = model.replace("-", "_").removeprefix("fit_")
    return registry.model_named(arguments.choice(model, "The model", registry.names()))


def readers_of(model: type[Model[Any]]) -> dict[str, Reader]:
    kinds = (kind for kind in _READERS if kind in model.takes)
    return {layout: reader for kind in kinds for layout, reader in _READERS[kind].items()}


def fit_keywords(model: type[Model[Any]]) -> dict[str, bool]:
    """As `keywords_of`. A user's model has its own keywords in its constructor."""
    own = [] if model.name in registry.MODELS else model.__mro__[-1::-1]
    makers = [
        vars(each)["__init__"]
        for each in own
        if issubclass(each, Model) and "__init__" in vars(each)
    ]
    found = [
        p
        for f in [*makers, registry.fit_function(model)]
        for p in inspect.signature(f).parameters.values()
    ]
    return {p.name: p.default is p.empty for p in found if p.kind is p.KEYWORD_ONLY}


def keywords_of(function: Reader) -> dict[str, bool]:
    """Each keyword that a reader takes, and whether it must be given."""
    keywords: dict[str, bool] = {}
    for name, parameter in list(inspect.signature(function).parameters.items())[1:]:
        if parameter.kind is parameter.VAR_KEYWORD:
            keywords |= dict.fromkeys(ReadOptions.__annotations__, False)
        else:
            keywords[name] = parameter.default is parameter.empty
    return keywords


def _check_what_needs_no_data(fitting: Mapping[str, Any]) -> None:
    """So that a batch meets these slips once, and not in each of its groups."""
    check_options(
        fitting.get("seed"),
        fitting.get("engine", "auto"),
        fitting.get("draws"),
        fitting.get("chains", CHAINS),
        fitting.get("prior_only", False),
        fitting.get("progress"),
        fitting.get("check", True),
    )
    priors = fitting.get("priors") or {}
    if not isinstance(priors, Mapping) or not all(isinstance(p, Prior) for p in priors.values()):
        raise DataError('priors must map names to priors, as in {"beta": Uniform(1, 3)}.')


def _layout(model: type[Model[Any]], chosen: str | None, given: Collection[str]) -> str:
    layouts = readers_of(model)
    if chosen is not None:
        return arguments.choice(chosen, "layout", layouts)
    told = (layout for name, layout in _TELLING_KEYWORDS.items() if name in given)
    return next((layout for layout in told if layout in layouts), next(iter(layouts)))

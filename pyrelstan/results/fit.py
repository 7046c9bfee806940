"""The record of one fit, and what every model's fit can do."""

import importlib
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from pyrelstan.base import upward
from pyrelstan.base.arrays import AnyArray, FloatArray, IntArray
from pyrelstan.errors import DataError
from pyrelstan.priors.base import Prior
from pyrelstan.priors.parameters import Parameter
from pyrelstan.results import printing
from pyrelstan.results.checks.influence import Likelihoods
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.checks.review import Review
from pyrelstan.results.checks.verdicts import Checks, Verdict
from pyrelstan.results.diagnostics import Diagnostics
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.refit import DEFAULT_PRIORS_VERSION, refit_arguments
from pyrelstan.results.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MODELS = (
    "weibull",
    "life",
    "scarce_weibull",
    "alt",
    "radar",
    "zi_weibull",
    "logistic",
    "addt",
    "repeated_degradation",
    "crow_amsaa",
)
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class PointwiseLikelihood:
    """The likelihood split into terms, for leave-one-out checks.

    Term i stands for `counts[i]` exchangeable units. `evaluate(which)` gives the normalised
    log-likelihood of ONE unit of each chosen term, of shape (draws, len(which)), so that a caller
    can work through a large fleet in pieces. `unit` says what is left out, such as "specimen".
    """

    counts: IntArray
    evaluate: Callable[[IntArray], FloatArray]
    unit: str = "unit"


@dataclass(frozen=True)
class PredictiveCheck:
    """A statistic of the data (one value, or one per draw), and of data simulated at each draw."""

    name: str
    observed: float | FloatArray
    replicated: FloatArray
    surprising: bool | None = None  # where the statistic has a rule of its own


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(ABC):
    """A model fitted to data. `fit["name"]` is a parameter's Estimate.

    These fields are the whole of a fit: a model's subclass adds methods and no state, so that
    every fit can be saved, loaded and refitted in the same way.
    """

    # `model` names stan/<model>.stan, pyrelstan.models.<model> and its fit_<model>.
    model: ClassVar[str]
    _classes: ClassVar[dict[str, type["Fit"]]] = {}
    _defaults_follow_data: ClassVar[bool] = True
    # What to say of data that even the default priors keep the model from following, if they can.
    _ruled_out: ClassVar[str] = ""
    _conflict_advice: ClassVar[str] = (
        "Check that the priors are in the data's units, and compare a fit with the default ones."
    )

    data: Any
    settings: dict[str, Any]  # the model's own keyword arguments
    parameters: dict[str, Parameter]
    posterior: dict[str, AnyArray]  # each of shape (chain, draw, ...)
    sample_stats: dict[str, AnyArray]
    notes: tuple[str, ...]
    prior_only: bool
    seed: int
    engine: str
    engine_version: str
    pyrelstan_version: str
    retried: bool
    checked: bool = True  # the fit function's `check`
    default_priors_version: int = 1  # see results/refit.py

    def __init_subclass__(cls) -> None:
        if "model" in vars(cls):
            Fit._classes[cls.model] = cls

    @staticmethod
    def model_class(model: str) -> type["Fit"]:
        """The class of the named model's fits."""
        Fit.fit_function(model)
        return Fit._classes[model]

    @staticmethod
    def fit_function(model: str) -> Callable[..., Any]:
        """The function that fits the named model."""
        if model not in MODELS:
            raise DataError(f"There is no model {model!r}. The models are {', '.join(MODELS)}.")
        return getattr(importlib.import_module(f"pyrelstan.models.{model}"), f"fit_{model}")

    @property
    @abstractmethod
    def title(self) -> str:
        """The model in a few words."""

    @abstractmethod
    def headline(self, *, at: Mapping[str, float] | None = None, level: float = 0.95) -> str:
        """The main answer, in a sentence. A model with stresses answers at `at` if it is given."""

    @abstractmethod
    def plot(self, *, level: float = 0.95, ax: "Axes | None" = None) -> "Axes":
        """The data, with the fitted model and its credible band."""

    @property
    def priors(self) -> dict[str, Prior]:
        """Each parameter's prior, defaults included."""
        return {name: parameter.prior for name, parameter in self.parameters.items()}

    @property
    def chains(self) -> int:
        return self.sample_stats["diverging"].shape[0]

    @property
    def draws(self) -> int:
        """The number of draws in each chain."""
        return self.sample_stats["diverging"].shape[1]

    @property
    def time_unit(self) -> str | None:
        return self.data.time_unit

    @property
    def names(self) -> tuple[str, ...]:
        """What `fit[name]` can give."""
        return tuple(name for name in self.posterior if not name.startswith("_"))

    def __getitem__(self, name: str) -> Estimate:
        if name not in self.names:
            raise _UnknownName(f"This fit has no {name!r}. It has {', '.join(self.names)}.")
        unit, meaning = self._unit(name), self._meaning(name)
        return self._from_draws(self._flat(name), name=name, unit=unit, meaning=meaning)

    def __contains__(self, name: object) -> bool:
        return name in self.names

    @cached_property
    def diagnostics(self) -> Diagnostics:
        diverging = self.sample_stats["diverging"]
        return Diagnostics.of(self._monitored(), diverging, retried=self.retried)

    @property
    def checks(self) -> Checks:
        """Three verdicts, each with `ok` and a `sentence` that says what to do next.

        `"sampling"` is on the draws, `"fit"` on whether the model and its priors suit the data,
        and `"prior"` on how much of the main answer is the prior. `checks.ok` is all three. After
        `check=False` they are worked out only when they are asked for here.
        """
        return self._review.checks

    @cached_property
    def idata(self) -> Any:
        """The draws and the sampler's statistics, for ArviZ."""
        from pyrelstan.results.inference_data import to_inference_data

        posterior = {name: self.posterior[name] for name in self.names}
        return to_inference_data({"posterior": posterior, "sample_stats": self.sample_stats})

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per parameter: its median, credible interval, diagnostics and prior.

        The data's description and the fit's notes print under it, and are in `attrs["notes"]`.
        """
        names = [name for name in self.names if self.posterior[name].ndim == 2]
        table = pd.concat([self[name].to_frame(level) for name in names])
        for kind in ("ess_bulk", "ess_tail", "r_hat"):
            measures = self.diagnostics.by_parameter
            table[kind] = [measures[name][kind] if name in measures else np.nan for name in names]
        table["prior"] = [self._describe_prior(name) for name in names]
        summary = Summary(table)
        summary.attrs["notes"] = printing.remarks(self)
        return summary

    def refit(self, *, data: Any = None, **changes: Any) -> Self:
        """The same analysis with some arguments changed. New `priors` replace only their own."""
        arguments = refit_arguments(self, data, changes)
        return self.fit_function(self.model)(self.data if data is None else data, **arguments)

    def plot_prior_posterior(self, name: str | None = None, *, ax: Any = None) -> Any:
        """A parameter's prior and posterior densities; with no name, a panel for each."""
        return upward.posterior_plots.plot_prior_posterior(self, name, ax=ax)

    def plot_trace(self, name: str | None = None, *, ax: Any = None) -> Any:
        """A parameter's draws in order, chain by chain; with no name, a panel for each."""
        return upward.chains_plots.plot_trace(self, name, ax=ax)

    def plot_autocorrelation(self, name: str | None = None, *, ax: Any = None) -> Any:
        """How much each draw resembles the ones before it; with no name, a panel for each."""
        return upward.chains_plots.plot_autocorrelation(self, name, ax=ax)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the whole fit to a NetCDF file, which `pyrelstan.load` and ArviZ open."""
        from pyrelstan.results.storage import save

        save(self, path)
        return Path(path)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        answers: Sequence[Estimate] | Mapping[str, Estimate | float] | None = None,
        at: Mapping[str, float] | None = None,
        level: float = 0.95,
    ) -> Path:
        """Write one self-contained HTML page about the fit, with a table of any `answers`.

        The main answer and the plots are for the stresses `at`; by default, for the reference.
        """
        upward.report.write_report(self, path, title=title, answers=answers, at=at, level=level)
        return Path(path)

    def __repr__(self) -> str:
        return printing.as_text(self)

    def _repr_html_(self) -> str:
        return printing.as_html(self)

    def _flat(self, name: str) -> AnyArray:
        """A variable's draws, chain after chain. Names that start with _ are internal."""
        values = self.posterior[name]
        return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])

    def _from_draws(
        self,
        draws: AnyArray,
        *,
        kind: str = "other",
        beyond: Sequence[str] = (),
        meaning: Mapping[str, Any] | None = None,
        **labels: Any,
    ) -> Estimate:
        """An Estimate whose draws are in step with this fit's. `beyond` holds its own cautions."""
        return Estimate(
            draws,
            chains=self.chains,
            origin=self.posterior,
            cautions=(*self._review.cautions(draws), *beyond),
            meaning={"kind": kind, **(meaning or {})},
            **labels,
        )

    def _with_draws(self, at: IntArray) -> Self:
        """The fit with only these draws, as raw material: nothing about it is checked."""

        def pick(values: AnyArray) -> AnyArray:
            return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])[at][None]

        return replace(
            self,
            posterior={name: pick(values) for name, values in self.posterior.items()},
            sample_stats={name: pick(values) for name, values in self.sample_stats.items()},
            checked=False,
        )

    def _meaning(self, name: str) -> dict[str, Any]:
        """What a parameter depends on, which a prior that is made from it must share."""
        is_time = self.time_unit is not None and self._unit(name) == self.time_unit
        return {"time_unit": self.time_unit} if is_time else {}

    def _unit(self, name: str) -> str | None:
        """The unit of a parameter, for labels."""
        return None

    def _monitored(self) -> dict[str, FloatArray]:
        """The quantities that the diagnostics check, each of shape (chain, draw)."""
        free = [name for name, parameter in self.parameters.items() if not parameter.is_fixed]
        return {
            name: values
            for name, values in self.posterior.items()
            # A derived quantity may be constant by right; a free parameter may not.
            if values.ndim == 2
            and name != "_mu"
            and (name in free or (values != values[0, 0]).any())
        }

    def _log_likelihood(self) -> PointwiseLikelihood:
        raise DataError(f"A fit of this model ({self.title}) has no pointwise likelihood.")

    def _predictive(self, rng: np.random.Generator) -> list[PredictiveCheck]:
        raise DataError(f"A fit of this model ({self.title}) has no predictive check.")

    def _likelihoods(self, count: int) -> Likelihoods:
        """The log-likelihood of all the data, at `count` evenly spaced draws."""
        at = ((np.arange(count) + 0.5) / count * self.chains * self.draws).astype(np.int64)
        pointwise = self._with_draws(at)._log_likelihood()
        terms = np.arange(len(pointwise.counts))
        pieces = np.array_split(terms, 1 + len(terms) * count // _CELLS_AT_ONCE)
        totals = [pointwise.evaluate(some) @ pointwise.counts[some] for some in pieces]
        return Likelihoods(at, np.sum(totals, axis=0))

    @property
    def _review(self) -> Review:
        return Review(self, vars(self).setdefault("_reviewed", {}))

    def _amended(self, **changes: Any) -> Self:
        """The fit with other notes or settings, keeping what is known of its draws."""
        other = replace(self, **changes)
        known = {name: value for name, value in vars(self._review).items() if name != "checks"}
        vars(other).update(diagnostics=self.diagnostics, _reviewed=known)
        return other

    def _examine(self) -> Examination:
        """Test the model against the data. It is asked of a fit that holds only the best draw."""
        return Examination()

    def _main_answer(self, at: Mapping[str, float] | None = None) -> Estimate:
        """The quantity in the headline."""
        return self[self.names[0]]

    def _silence(self) -> Verdict | None:
        """A failed verdict, where the data are plainly too few to outweigh the prior."""
        return None

    def _opinions(self) -> list[Parameter]:
        """The parameters whose priors say something that the data could contradict."""
        earlier = self.default_priors_version < DEFAULT_PRIORS_VERSION
        return [p for p in self.parameters.values() if earlier or not p.is_default]

    def _describe_prior(self, name: str) -> str:
        if name not in self.parameters:
            return ""
        parameter = self.parameters[name]
        return f"{parameter.prior!r}{' (default)' * parameter.is_default}"


class _UnknownName(DataError, KeyError):
    """Bad input, which code that indexes a fit may also catch as a KeyError."""

    def __str__(self) -> str:
        return str(self.args[0])

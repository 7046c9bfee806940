"""The record of one fit, and what every model's fit can do."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import pandas as pd

from pyrelstan.base import upward
from pyrelstan.base.arrays import AnyArray
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError, collected_warnings
from pyrelstan.laws.life import LifeLaw
from pyrelstan.priors.base import Prior
from pyrelstan.priors.parameters import Parameter
from pyrelstan.results import printing
from pyrelstan.results.checks.review import Review
from pyrelstan.results.checks.verdicts import Checks
from pyrelstan.results.diagnostics import Diagnostics
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.refit import refit_arguments
from pyrelstan.results.sample import Sample
from pyrelstan.results.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyrelstan.inference.model import Model

FitType = TypeVar("FitType", bound="Fit")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(ABC):
    """A model fitted to data. `fit["name"]` is a parameter's Estimate.

    These fields are the whole of a fit: a model's subclass adds methods and no state, so that
    every fit can be saved, loaded and refitted in the same way.
    """

    model_type: "type[Model[Any]]"  # a saved file holds only its name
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

    @staticmethod
    def model_class(model: str) -> type["Fit"]:
        """The class of the named model's fits."""
        return upward.registry.model_named(model).fit_class

    @staticmethod
    def fit_function(model: str) -> Callable[..., Any]:
        """The function that fits the named model."""
        return upward.registry.fit_function(upward.registry.model_named(model))

    @property
    def model(self) -> str:
        """The model's name, such as "weibull"."""
        return self.model_type.name

    @property
    def title(self) -> str:
        """The model in a few words."""
        return self.definition.title

    @cached_property
    def definition(self) -> "Model[Any]":
        """The model, set up for these data and settings."""
        with collected_warnings():  # they were given when the model was fitted
            return self.model_type(self.data, **self.settings)

    @cached_property
    def sample(self) -> Sample:
        """The draws, as the model takes them."""
        return Sample(self.posterior, self.parameters, self.seed, self.prior_only)

    def law(self, at: Condition = None) -> LifeLaw:
        """The life of one unit at each draw, under the stresses `at`."""
        return self.definition.law_at(self.sample, self.definition.design.levels(at))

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
        if name not in self:
            raise _UnknownName(f"This fit has no {name!r}. It has {', '.join(self.names)}.")
        model, sample = self.definition, self.sample
        draws = sample.flat(name) if name in self.names else model.synonyms[name](sample)[:, 0]
        draws = draws.reshape(len(draws), -1) if draws.ndim > 2 else draws
        return self._from_draws(
            draws, name=name, unit=model.unit(name), meaning=model.meaning(name)
        )

    def __contains__(self, name: object) -> bool:
        return name in self.names or (isinstance(name, str) and name in self.definition.synonyms)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        free = [name for name, parameter in self.parameters.items() if not parameter.is_fixed]
        monitored = self.definition.monitored(self.posterior)
        diverging = self.sample_stats["diverging"]
        return Diagnostics.of(monitored, diverging, retried=self.retried, free=free)

    @property
    def checks(self) -> Checks:
        """Three verdicts, each with `ok` and a `sentence` that says what to do next.

        `"sampling"` is on the draws, `"fit"` on whether the model and its priors suit the data,
        and `"prior"` on how much of the main answer is the prior. `checks.ok` is all three. After
        `check=False` they are worked out only when they are asked for here.
        """
        return Review(self).checks

    @cached_property
    def idata(self) -> Any:
        """The fit for ArviZ: its draws, its log-likelihood, and prior and predictive draws."""
        from pyrelstan.results.inference_data import inference_data

        return inference_data(self)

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
        fit_function = upward.registry.fit_function(self.model_type)
        return fit_function(self.data if data is None else data, **arguments)

    def export_stan(self, folder: str | os.PathLike[str]) -> Path:
        """Write `model.stan` and `data.json`, which give this fit on bare CmdStan."""
        return upward.export.export_stan(self, folder)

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
            cautions=(*Review(self).cautions(draws), *beyond),
            meaning={"kind": kind, **(meaning or {})},
            **labels,
        )

    def _main_answer(self, at: Condition = None) -> Estimate:
        """The quantity in the headline."""
        return self[self.names[0]]

    def _describe_prior(self, name: str) -> str:
        if name not in self.parameters:
            return ""
        parameter = self.parameters[name]
        return f"{parameter.prior!r}{' (default)' * parameter.is_default}"


def amended(fit: FitType, model: "Model[Any] | None" = None, **changes: Any) -> FitType:
    """The fit with other notes, or the settings of `model`. What is known of its draws is kept."""
    model = model or fit.definition
    other = replace(fit, settings=model.settings, **changes)
    known = {name: value for name, value in vars(Review(fit)).items() if name != "checks"}
    vars(other).update(definition=model, sample=fit.sample, diagnostics=fit.diagnostics)
    vars(Review(other)).update(known)
    return other


class _UnknownName(DataError, KeyError):
    """Bad input, which code that indexes a fit may also catch as a KeyError."""

    def __str__(self) -> str:
        return str(self.args[0])

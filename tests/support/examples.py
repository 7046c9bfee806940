"""A small, quick fit of each model, for tests of what all models share."""

from functools import cache

import numpy as np
import pandas as pd

import pyrelstan as prs
from pyrelstan.models.registry import MODELS
from pyrelstan.priors import Lognormal, LogUniform, Uniform

__all__ = ["MODELS", "answers", "example_arguments", "example_fit", "fit_example"]

USE = {"temp_c": 40}
_HEAT = [prs.Arrhenius("temp_c")]


def _ageing_design(times, copies):
    """Each temperature and time, with how far the ageing has gone; the rate doubles in 10 °C."""
    index = pd.MultiIndex.from_product(
        [[50, 60, 70], range(copies), times], names=["temp_c", "copy", "weeks"]
    )
    frame = index.to_frame(index=False)
    return frame, 2 ** ((frame["temp_c"] - 60) / 10)


def _destructive():
    frame, rate = _ageing_design([0, 2, 6, 12], copies=4)
    noise = np.random.default_rng(1).normal(0, 0.1, len(frame))
    frame["newtons"] = np.exp(4.5 - 0.15 * rate * np.sqrt(frame["weeks"]) + noise).round(1)
    return prs.DegradationData.read(frame.drop(columns="copy"), time="weeks", response="newtons")


def _repeated():
    frame, _ = _ageing_design([0, 2, 4, 6, 8], copies=5)
    rng = np.random.default_rng(2)
    slope = 0.5 + 0.015 * (frame["temp_c"] - 60) + np.repeat(rng.normal(0, 0.05, 15), 5)
    noise = rng.normal(0, 0.1, len(frame)) * (frame["weeks"] > 0)
    frame["drift"] = (slope * frame["weeks"] + noise).round(3)
    frame["unit"] = np.repeat([f"U{number}" for number in range(15)], 5)
    return prs.DegradationData.read(
        frame.drop(columns="copy"), time="weeks", response="drift", unit="unit"
    )


def _scarce():
    return prs.LifeData.from_times([410, 780], [1000], suspension_counts=48, time_unit="hours")


def example_arguments(model):
    """The data of the model's example, and the keyword arguments of its fit function."""
    datasets = prs.datasets
    priors = {"t_p": LogUniform(1_000, 50_000), "beta": Lognormal.between(1.5, 3)}
    examples = {
        "weibull": lambda: (datasets.bearing_cage(), {"priors": priors}),
        "life": lambda: (datasets.bearing_cage(), {"dist": "lognormal", "p": 0.01}),
        "scarce_weibull": lambda: (
            _scarce(),
            {"test_time": 1000, "priors": {"beta": Uniform(1, 3)}},
        ),
        "alt": lambda: (
            datasets.device_a(),
            {"stresses": _HEAT, "dist": "lognormal", "reference": USE},
        ),
        "radar": lambda: (datasets.passfail_scenario("S2"), {}),
        "zi_weibull": lambda: (datasets.passfail_scenario("40-a-year"), {}),
        "logistic": lambda: (datasets.passfail_scenario("40-a-year"), {}),
        "addt": lambda: (_destructive(), {"stresses": _HEAT, "threshold": 40}),
        "repeated_degradation": lambda: (
            _repeated(),
            {"stresses": _HEAT, "start": 0, "threshold": 10},
        ),
        "crow_amsaa": lambda: (datasets.growth_example("prototypes"), {}),
    }
    return examples[model]()


def fit_example(model, **options):
    """A fresh fit; `options` override the example's arguments."""
    data, arguments = example_arguments(model)
    defaults = {"seed": 1, "draws": 1000, "progress": False}
    return getattr(prs, f"fit_{model}")(data, **(defaults | arguments | options))


@cache
def example_fit(model):
    """The example, fitted once in a test run."""
    return fit_example(model)


def answers(fit):
    """An example's Estimates: each parameter, and the model's main questions."""
    found = {name: fit[name] for name in fit.parameters if name in fit}
    if fit.model == "crow_amsaa":
        return found | {"mtbf": fit.mtbf(620)}
    reference = fit.settings.get("reference")
    at = {"at": USE if reference.keys() == USE.keys() else reference} if reference else {}
    age = {"hours": 5_000, "years": 15, "weeks": 60}[fit.time_unit]
    return found | {"cdf": fit.cdf(age, **at), "b10": fit.life_quantile(0.1, **at)}

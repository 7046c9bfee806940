"""The Weibull by the fraction that fails a test: the wrapper of stan/scarce_weibull.stan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyrelstan.base.arguments import positive
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.data.life import LifeData
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError
from pyrelstan.inference.mode import Mode
from pyrelstan.inference.model import (
    Defaults,
    Draws,
    Parameters,
    Priors,
    Program,
)
from pyrelstan.inference.options import CHAINS, DRAWS, check_options
from pyrelstan.inference.sample import sample
from pyrelstan.laws.likelihood import LifeLikelihood
from pyrelstan.laws.location_scale import LocationScale
from pyrelstan.models.lives.coordinates import Coordinates, FractionCoordinates, location_of_odds
from pyrelstan.models.lives.defaults import default_beta
from pyrelstan.models.lives.fit import LifeFit
from pyrelstan.models.lives.location_scale import LocationScaleModel
from pyrelstan.models.registry import register
from pyrelstan.priors.base import Prior
from pyrelstan.priors.cautious import Cautious
from pyrelstan.priors.families import Beta
from pyrelstan.priors.parameters import Domain, Parameter
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.sample import Values


class ScarceWeibullFit(LifeFit):
    """A Weibull fit: the fraction `p` that fails the test, the shape `beta`, and `eta`."""

    definition: "ScarceWeibull"

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        self.definition.design.levels(at)  # refuses any stress
        p = self["p"]
        lower, upper = map(percent, p.interval(level))
        return (
            f"The fraction failed by {self.definition.test_end} is {percent(p.median)} "
            f"({percent(level)} interval {lower} to {upper})."
        )

    def _main_answer(self, at: Condition = None) -> Estimate:
        return replace(self.cdf(self.definition.test_time), draws=self.sample.flat("p"))


@register
class ScarceWeibull(LocationScaleModel[ScarceWeibullFit]):
    name = "scarce_weibull"
    summary = "very few failures, with a prior on the fraction p that fails in a test"
    example = (
        "bearing_cage.csv --time hours --status status --count count",
        "--test-time 2000 --prior 'p=Beta(2, 80)' --prior 'beta=Uniform(1, 3)' --cdf 3000",
    )
    fit_class = ScarceWeibullFit
    location = "p"
    conflict_advice = (
        "Check that the prior for p describes this test, and that test_time is in the data's unit."
    )

    def __init__(self, data: LifeData, *, test_time: float) -> None:
        super().__init__(data)
        self.test_time = positive(test_time, "test_time")
        self.test_end = with_unit(show(self.test_time), data.time_unit)
        self.settings = {"test_time": self.test_time}

    @property
    def title(self) -> str:
        return f"Weibull life from scarce data (p is the fraction failed by {self.test_end})"

    def defaults(self, given: Mapping[str, Prior]) -> Defaults:
        return {"p": (Domain.UNIT, Cautious(Beta(1, 1))), "beta": default_beta(self.evidence)}

    def parameters(self, priors: Priors, prior_only: bool) -> dict[str, Parameter]:
        parameters = super().parameters(priors, prior_only)
        if parameters["beta"].is_flat and not self.evidence.shape_identified:
            raise DataError(
                "The Flat() prior for 'beta' leaves the posterior improper: the data have too few "
                "distinct failure times to bound it. Give 'beta' a range, such as Uniform(0.1, 4)."
            )
        return parameters

    def coordinates(self, parameters: Parameters) -> Coordinates:
        if parameters["p"].is_cautious:
            return super().coordinates(parameters)
        ordered = [parameters["beta"], parameters["p"]]
        return FractionCoordinates(ordered, self.dist, self.p, self.test_time)

    def program_for(
        self, likelihood: LifeLikelihood, coordinates: Coordinates, mode: Mode
    ) -> Program:
        data = {**super().program_for(likelihood, coordinates, mode).data, **self.settings}
        is_cautious = coordinates.parameters[-1].is_cautious
        return Program(data, {"adapt_delta": 0.95 if is_cautious else 0.9})

    def names(self, parameters: Parameters) -> Sequence[str]:
        return ("p", "beta", "eta", "_mu")

    def monitored(self, posterior: Draws) -> Draws:
        # eta overflows where a small shape meets a small p; the two that it comes from suffice.
        if "_mu" in posterior and np.isin(posterior["p"], (0, 1)).any():
            # Far from the data p rounds to 0 or 1, and its draws would seem to be stuck.
            return {"beta": posterior["beta"], "eta": posterior["_mu"]}
        return {name: posterior[name] for name in ("p", "beta")}

    def law(self, values: Values) -> LocationScale:
        if "_mu" in values:
            return super().law(values)
        sigma = 1 / values["beta"]  # a saved fit may hold the log odds of p instead
        mu = location_of_odds(values["_logit_p"], sigma, self.test_time)
        return LocationScale(self.dist, mu, sigma)

    def meaning(self, name: str) -> dict[str, Any]:
        if name != "p":
            return super().meaning(name)
        return {"kind": "fraction failed", "time_unit": self.data.time_unit, **self.settings}


def fit_scarce_weibull(
    data: LifeData,
    *,
    test_time: float,
    priors: Mapping[str, Prior] | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> ScarceWeibullFit:
    """Fit a Weibull to a test with few failures, or none (Zhang, Pan & Goh 2020).

    `priors` names `"p"`, the fraction that fails by `test_time`, and the shape `"beta"`; see
    `priors.fraction_from_mechanisms` and `priors.shape_from_mechanisms`. The defaults are
    those of `fit_weibull`. Enter a failure whose time is unknown as left-censored at the
    end of the test. The other arguments are those of `fit_weibull`.
    """
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    return sample(ScarceWeibull(data, test_time=test_time), priors, options)

"""What the location-scale life models share: their law, their coordinates and their compression."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import exp_or_inf
from pyrelstan.errors import DataError
from pyrelstan.inference.compression import Near, compressions
from pyrelstan.inference.maximise import Search
from pyrelstan.inference.mode import Mode
from pyrelstan.inference.model import (
    Defaults,
    Draws,
    Parameters,
    Priors,
    Program,
    Remarks,
    location_if_lost,
)
from pyrelstan.inference.options import Options
from pyrelstan.laws.likelihood import LifeLikelihood, refuse_failures_at_zero
from pyrelstan.laws.location_scale import LocationScale
from pyrelstan.models.lives import misfit
from pyrelstan.models.lives.cautions import extrapolation_cautions
from pyrelstan.models.lives.coordinates import CautiousCoordinates, Coordinates
from pyrelstan.models.lives.defaults import default_beta, default_sigma, default_t_p
from pyrelstan.models.lives.exposure import NO_EXPOSURE, Exposure
from pyrelstan.models.lives.model import LivesModel
from pyrelstan.priors.base import Prior
from pyrelstan.priors.families import Fixed
from pyrelstan.priors.parameters import Domain, Parameter
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.checks.verdicts import Verdict
from pyrelstan.results.fit import FitType
from pyrelstan.results.sample import Sample, Values

COMPRESS_ABOVE = 300  # distinct rows
MAX_ERROR = 1e-3  # in the log-likelihood, which bounds the posterior density's error at 0.1%


class LocationScaleModel(LivesModel[FitType]):
    """Log life, or life, has location mu and scale sigma."""

    location = "t_p"  # the parameter that says where the distribution lies
    conflict_advice = (
        "Check that the priors are in the data's units, and that the one for t_p is for the "
        "quantile given by p."
    )

    def check(self) -> None:
        super().check()
        refuse_failures_at_zero(self.data, self.dist)

    def defaults(self, given: Mapping[str, Prior]) -> Defaults:
        evidence, dist = self.evidence, self.dist
        defaults = {"t_p": default_t_p(evidence, dist, self.p), **self.coefficient_defaults()}
        if dist.name == "weibull" and "beta" in given:
            if "sigma" in given:
                raise DataError("sigma is 1 / beta, so give a prior for only one of the two.")
            return defaults | {"beta": default_beta(evidence)}
        return defaults | ({} if dist.fixed_sigma else {"sigma": default_sigma(evidence, dist)})

    def parameters(self, priors: Priors, prior_only: bool) -> dict[str, Parameter]:
        parameters = super().parameters(priors, prior_only)
        if not prior_only and "t_p" in parameters:
            shape, log_time = self._shape(parameters), self.dist.log_time
            self.evidence.refuse_improper(parameters["t_p"], shape, log_time=log_time)
        return parameters

    def origin(self, parameters: Parameters) -> FloatArray:
        """The stresses that the priors are for."""
        return self.design.reference

    def coordinates(self, parameters: Parameters) -> Coordinates:
        coefficients = (parameters[column] for column in self.design.columns)
        ordered = [self._shape(parameters), *coefficients, parameters[self.location]]
        if not ordered[-1].is_cautious:
            return Coordinates(ordered, self.dist, self.p)
        exposure = Exposure.of(self.units, self.dist, *self._regressors(parameters))
        return CautiousCoordinates(ordered, self.dist, self.p, exposure)

    def program(self, parameters: Parameters, options: Options) -> Program:
        likelihood = self._likelihood(parameters, options)
        coordinates = self.coordinates(parameters)
        mode = coordinates.mode(likelihood, coordinates.start(self.evidence))
        return self.program_for(likelihood, coordinates, mode)

    def shortcuts(self, parameters: Parameters, options: Options) -> Iterator[Program]:
        """Ever finer compressions, each to be kept if it proves accurate at its own draws."""
        if 3 * len(self.units) <= COMPRESS_ABOVE:  # a row gives three terms at most
            return
        full, coordinates = self._likelihood(parameters, options), self.coordinates(parameters)
        start = coordinates.start(self.evidence)

        def guess() -> Near:
            return coordinates.unpack(start)

        for short in compressions(full, guess, above=COMPRESS_ABOVE):
            mode = coordinates.mode(short, start)
            start = mode.point
            # A cheap look near the mode saves sampling a compression that is bound to fail.
            steps = mode.root * np.array([[not p.is_fixed] for p in coordinates.parameters])
            near = map(coordinates.unpack, np.vstack([start + steps.T, start - steps.T]))
            if _error(short, full, list(near)) <= MAX_ERROR / 10:
                program = self.program_for(short, coordinates, mode)
                yield replace(program, verify=_verifier(short, full))

    def program_for(
        self, likelihood: LifeLikelihood, coordinates: Coordinates, mode: Mode
    ) -> Program:
        shape, *_, location = parameters = coordinates.parameters
        if likelihood(*coordinates.unpack(mode.point)) < -1e15:
            priors = ", ".join(f"{p.name} ~ {p.prior!r}" for p in parameters[::-1])
            raise DataError(
                f"The priors give these data no chance at all: {priors}. {self.conflict_advice}"
            )
        data = likelihood.stan_data() | {
            "p": self.p,
            "log_time": self.dist.log_time,
            "shape_prior": shape.stan_vector(),
            "on_beta": shape.name == "beta",
            "tuning": coordinates.tuning(likelihood, mode),
            **NO_EXPOSURE,
            "typical_x": np.empty((0, len(self.design.terms))),
        }
        if isinstance(coordinates, CautiousCoordinates):
            data |= coordinates.exposure.stan_data()
            data[f"{location.name}_prior"] = coordinates.exposure.stan_vector()
        evidence = self.evidence
        # Few failures, or late entry, can give the posterior a steep side, which needs short steps.
        if not evidence.shape_identified or evidence.failures < len(parameters) + 3:
            return Program(data, {"adapt_delta": 0.97})
        if self.units.entry.any():
            return Program(data, {"adapt_delta": 0.9})
        # Otherwise it is all but round, and learning a metric would only add noise.
        return Program(data, {"warmup": 200, "adapt_delta": 0.83, "unit_metric": True})

    def names(self, parameters: Parameters) -> Sequence[str]:
        weibull = ("beta", "eta") if self.dist.name == "weibull" else ()
        return ("t_p", "sigma", "mu", *weibull, *self.design.columns)

    def posterior(self, stan: Draws, parameters: Parameters, options: Options) -> Draws:
        kept = super().posterior(stan, parameters, options)
        is_log = self.dist.log_time and "t_p" in kept
        return kept | (location_if_lost(kept["t_p"], stan["mu"]) if is_log else {})

    def remarks(self, fit: FitType) -> Remarks:
        if fit.prior_only:
            return Remarks()
        evidence, law, t_p = self.evidence, self.law(fit.sample), fit.parameters.get("t_p")
        if t_p and t_p.is_flat and self.dist.log_time and law.sigma.max() >= evidence.failures:
            raise evidence.long_tail_error(t_p, self._shape(fit.parameters))
        notes, cautions = evidence.remarks(fit.parameters)
        far = extrapolation_cautions(law, self.data, stressed=bool(self.design.terms))
        return Remarks(notes, [*cautions, *far])

    def search(self) -> Search:
        from pyrelstan.models.lives.search import life_search  # it loads SciPy's optimisers

        return life_search(self.units, self.dist, self.design, self.levels)

    def law(self, values: Values) -> LocationScale:
        sigma = values["sigma"] if "sigma" in values else 1 / values["beta"]
        if "_mu" in values:
            return LocationScale(self.dist, values["_mu"], sigma)
        z_p = self.dist.standard.quantile(self.p)
        return LocationScale(self.dist, self.dist.to_scale(values["t_p"]) - sigma * z_p, sigma)

    @property
    def synonyms(self) -> Mapping[str, Callable[[Values], FloatArray]]:
        if self.dist.name not in ("weibull", "exponential"):
            return {}
        return {
            "beta": lambda values: 1 / self.law(values).sigma,
            "sigma": lambda values: self.law(values).sigma,
            "eta": lambda values: exp_or_inf(self.law(values).mu),
            "mu": lambda values: self.law(values).mu,
        }

    def unit(self, name: str) -> str | None:
        times = {"t_p", "eta"} | (set() if self.dist.log_time else {"mu", "sigma"})
        return self.data.time_unit if name in times else super().unit(name)

    def meaning(self, name: str) -> dict[str, Any]:
        meaning = super().meaning(name)
        if name == "t_p":
            meaning |= {"kind": "life", "p": self.p}
        if name in ("beta", "sigma"):
            meaning |= {"dist": self.dist.name, "name": name}
        if self.design.terms and (name == "t_p" or (name == "sigma" and not self.dist.log_time)):
            meaning["reference"] = self.settings["reference"]
        return meaning

    def examine(self, best: Sample) -> Examination:
        return misfit.examine(self, best)

    def silence(self, parameters: Parameters) -> Verdict | None:
        return self.evidence.silence(parameters)

    def _shape(self, parameters: Parameters) -> Parameter:
        shape = parameters.get("beta") or parameters.get("sigma")
        return shape or Parameter("sigma", Domain.POSITIVE, Fixed(self.dist.fixed_sigma or 1))

    def _regressors(self, parameters: Parameters) -> Sequence[FloatArray]:
        return self.design.matrix(self.levels, self.origin(parameters)) if self.design.terms else ()

    def _likelihood(self, parameters: Parameters, options: Options) -> LifeLikelihood:
        likelihood = LifeLikelihood.of(self.units, self.dist, *self._regressors(parameters))
        return likelihood.without_rows() if options.prior_only else likelihood


def _error(short: LifeLikelihood, full: LifeLikelihood, points: Sequence[Near]) -> float:
    values = [(short(*at), full(*at)) for at in points]
    return max(0.0 if ours == true else abs(ours - true) for ours, true in values)


def _verifier(short: LifeLikelihood, full: LifeLikelihood) -> Callable[[Draws], list[str] | None]:
    def verify(stan: Draws) -> list[str] | None:
        mu, sigma = (stan.get(f"{name}_0", stan[name]).ravel() for name in ("mu", "sigma"))
        slopes = np.concatenate(stan.get("coefficient", [np.empty((len(mu), 0))]))
        # Standardised at an age in the data, the location does not follow a curved ridge.
        age = np.mean(np.concatenate([terms.y[:, 0] for terms in short.terms.values()]))
        points = np.column_stack([np.log(sigma), (mu - age) / sigma, slopes])
        axes = np.linalg.qr(points - points.mean(axis=0))[0]
        both = np.hstack([points, axes, mu[:, None]])
        outermost = np.unique([both.argmin(axis=0), both.argmax(axis=0)])
        worst = _error(short, full, [(mu.item(k), sigma.item(k), slopes[k]) for k in outermost])
        note = (
            f"For speed, {full.size:,} distinct terms were compressed to {short.size:,}. At "
            f"the most extreme draws the log-likelihood's error is {worst:.1g} or less."
        )
        return [note] if worst <= MAX_ERROR else None

    return verify

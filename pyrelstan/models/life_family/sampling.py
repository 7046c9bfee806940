"""Sample a location-scale life model: in stable coordinates, and compressed if it is large."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.data.life import LifeData
from pyrelstan.errors import DataError
from pyrelstan.likelihood import LifeLikelihood
from pyrelstan.models.life_family.cautions import extrapolation_cautions
from pyrelstan.models.life_family.compression import compress
from pyrelstan.models.life_family.coordinates import Coordinates
from pyrelstan.models.life_family.evidence import Evidence
from pyrelstan.models.life_family.exposure import Exposure
from pyrelstan.models.life_family.fit import LocationScaleFit
from pyrelstan.models.mode import Mode
from pyrelstan.models.run import Draws, Options, announce, sample_model
from pyrelstan.priors.parameters import Parameter

FitType = TypeVar("FitType", bound=LocationScaleFit)

COMPRESS_ABOVE = 300  # distinct rows
MAX_ERROR = 1e-3  # in the log-likelihood, which bounds the posterior density's error at 0.1%
# The first compression is made at a guess, so the second is no finer, only better placed.
_FINENESS = (1, 1, 2, 4, 8)


def sample_life(
    fit_class: type[FitType],
    likelihood: LifeLikelihood,
    evidence: Evidence,
    name_draws: Callable[[Draws, Mapping[str, Parameter]], Draws],
    *,
    data: LifeData,
    parameters: Mapping[str, Parameter],
    settings: Mapping[str, Any],
    options: Options,
    design: Sequence[FloatArray] = (),
    restate: Callable[[FitType], FitType] = lambda fit: fit,
    notes: Sequence[str] = (),
) -> FitType:
    """Fit a model whose `parameters` are t_p, beta or sigma, and any stress coefficients.

    `design` holds the stresses' x and offset. `restate` turns the fit as it was sampled into the
    one that was asked for.
    """
    dist = likelihood.dist
    exposure = Exposure.of(evidence.data, dist, *design) if parameters["t_p"].is_cautious else None
    coordinates = Coordinates.of(parameters, dist, settings["p"], exposure)
    shape, t_p = coordinates.parameters[0], coordinates.parameters[-1]
    if options.prior_only:
        likelihood = likelihood.without_rows()
    else:
        evidence.refuse_improper(t_p, shape, log_time=dist.log_time)

    def sample(used: LifeLikelihood, mode: Mode) -> FitType:
        if used(*coordinates.unpack(mode.point)) < -1e15:
            raise DataError(
                "The priors give these data no chance at all. Check that they are in the data's "
                f"units: {', '.join(f'{k} ~ {v.prior!r}' for k, v in parameters.items())}."
            )
        named = {parameter.name: parameter for parameter in coordinates.parameters}
        return sample_model(
            fit_class,
            used.stan_data() | coordinates.stan_data(used, mode),
            lambda draws: name_draws(draws, named),
            data=data,
            settings=settings,
            parameters=parameters,
            options=options,
            **_tuning(evidence, len(coordinates.parameters)),
        )

    fit = restate(sample_compressed(likelihood, coordinates, coordinates.start(evidence), sample))
    if options.prior_only:
        return announce(fit)
    if t_p.is_flat and dist.log_time and fit._reference_life()[1].max() >= evidence.failures:
        raise evidence.long_tail_error(t_p, shape)
    more_notes, cautions = evidence.remarks(parameters)
    cautions += extrapolation_cautions(fit)
    return announce(fit, notes=[*notes, *more_notes], cautions=cautions)


def _tuning(evidence: Evidence, dimensions: int) -> dict[str, Any]:
    # Few failures, or late entry, can leave a posterior with one steep side: it needs short steps.
    if not evidence.shape_identified or evidence.failures < dimensions + 3:
        return {"adapt_delta": 0.97}
    if evidence.data.entry.any():
        return {"adapt_delta": 0.9}
    # Otherwise the guides leave it all but round, and learning a metric would only add noise.
    return {"warmup": 200, "adapt_delta": 0.83, "unit_metric": True}


def sample_compressed(
    full: LifeLikelihood,
    coordinates: Coordinates,
    start: FloatArray,
    sample: Callable[[LifeLikelihood, Mode], FitType],
) -> FitType:
    """Sample the shortest likelihood that proves accurate at its own draws, else the full one."""

    def error(short: LifeLikelihood, points: FloatArray) -> float:
        values = [(short(*at), full(*at)) for at in map(coordinates.unpack, points)]
        return max(0.0 if ours == true else abs(ours - true) for ours, true in values)

    for fineness in _FINENESS if full.size > COMPRESS_ABOVE else ():
        short = compress(full, *coordinates.unpack(start), fineness)
        if short.size > 0.7 * full.size:
            break
        mode = coordinates.mode(short, start)
        start = mode.point
        # A cheap look near the mode saves sampling a compression that is bound to fail.
        steps = mode.root * np.array([[not p.is_fixed] for p in coordinates.parameters])
        if error(short, np.vstack([start + steps.T, start - steps.T])) > MAX_ERROR / 10:
            continue
        fit = sample(short, mode)
        worst = error(short, _extremes(coordinates.points(fit), mode))
        if worst <= MAX_ERROR:
            note = (
                f"For speed, {full.size:,} distinct terms were compressed to {short.size:,}. At "
                f"the most extreme draws the log-likelihood's error is {worst:.1g} or less."
            )
            return replace(fit, notes=(note,))
    return sample(full, coordinates.mode(full, start))


def _extremes(points: FloatArray, mode: Mode) -> FloatArray:
    """The outermost draws, along each parameter and along each axis of the posterior."""
    both = np.hstack([points, np.linalg.solve(mode.root, (points - mode.point).T).T])
    return points[np.unique([both.argmin(axis=0), both.argmax(axis=0)])]

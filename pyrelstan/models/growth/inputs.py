"""The data that stan/crow_amsaa.stan takes: periods, priors and sampling coordinates."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from pyrelstan.base.arrays import FloatArray
from pyrelstan.errors import DataError
from pyrelstan.inference.mode import find_mode
from pyrelstan.inference.model import tuning_matrix
from pyrelstan.laws.power_law import GrowthLikelihood, PowerLaw
from pyrelstan.priors.families import Flat
from pyrelstan.priors.parameters import Parameter

_MOST_PERIODS = 150
_NODES = chebyshev.chebpts1(12)


def stan_data(
    model: GrowthLikelihood, slopes: list[Parameter], theta: Parameter, *, prior_only: bool
) -> dict[str, Any]:
    record, law = model.record, model.law
    lower, upper, systems, failures = record.lower, record.upper, record.systems, model.grouped
    if record.times is not None and len(upper) > _MOST_PERIODS:
        upper, systems = condensed(law, lower, upper, systems)
        lower, failures = np.zeros(len(upper)), np.zeros(len(upper), dtype=int)
    if cautious := theta.is_cautious:
        theta = replace(theta, prior=Flat())
    if model.binomial and law.change_at is None:
        slopes = [_possible(slopes[0], theta.support[0], model.trials)]
    return {
        "K": len(slopes),
        "end_time": law.end,
        "change_at": law.change_at or 0.0,
        "P": len(upper),
        "log_end": law.log_times(upper),
        "log_span": law.log_spans(lower, upper),
        "from_zero": (lower == 0).astype(float),
        "systems": systems,
        "failures": failures.astype(float),
        "one_shot": int(model.binomial),
        "trials": model.trials if model.binomial else np.empty(0),
        "n_timed": model.timed,
        "sum_log_times": model.log_time_sums,
        "slope_prior": [slope.stan_vector() for slope in slopes],
        "theta_prior": theta.stan_vector(),
        "cautious": int(cautious),
        "tuning": _tuning(model, slopes, theta, prior_only, cautious),
    }


def condensed(
    law: PowerLaw, lower: FloatArray, upper: FloatArray, systems: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """A few times t and weights w with Σ w M(t) = Σ systems (M(upper) − M(lower)) at any slopes.

    M is an exponential in the distance of log t from the end of its stretch. Where that distance
    no more than doubles, twelve Chebyshev nodes match it to about 1e-10 θ, whatever the slope.
    """
    times, owner = np.unique(np.append(upper, lower[lower > 0]), return_inverse=True)
    weights = np.bincount(owner, np.append(systems, -systems[lower > 0]))
    early = times <= (law.change_at or 0)
    distance = np.log(np.where(early, law.change_at or 0, law.end) / times)
    pieces = 2 * np.floor(np.log2(np.maximum(distance, 2**-6))) + early
    parts = []
    for piece in np.unique(pieces):
        logs, piece_weights = np.log(times[pieces == piece]), weights[pieces == piece]
        if len(logs) > len(_NODES):
            middle, half = (logs[-1] + logs[0]) / 2, (logs[-1] - logs[0]) / 2
            degree = len(_NODES) - 1
            moments = piece_weights @ chebyshev.chebvander((logs - middle) / half, degree)
            piece_weights = np.linalg.solve(chebyshev.chebvander(_NODES, degree).T, moments)
            logs = middle + half * _NODES
        parts.append([np.exp(logs), piece_weights])
    nodes, node_weights = np.concatenate(parts, axis=1)
    return nodes, node_weights


def _possible(beta: Parameter, least_theta: float, trials: FloatArray) -> Parameter:
    """β, less the values at which even the least θ would make a chance of failure pass 1."""
    total, first, last = trials.sum(), trials[0], trials[-1]
    lo = np.log(least_theta / first) / np.log(total / first) if least_theta > first else 0.0
    hi = np.log1p(-last / least_theta) / np.log1p(-last / total) if least_theta > last else np.inf
    if lo <= beta.support[0] and beta.support[1] <= hi:
        return beta
    if hi <= beta.support[0] or beta.support[1] <= lo:
        raise DataError(
            "The priors for 'beta' and 'expected_failures' together make some trials fail with a "
            f"chance above 1. With {least_theta:g} expected failures or more, beta must lie "
            f"between {lo:.3g} and {hi:.3g}."
        )
    return replace(beta, prior=beta.prior.truncated(lo, hi))


def _tuning(
    model: GrowthLikelihood,
    slopes: list[Parameter],
    theta: Parameter,
    prior_only: bool,
    cautious: bool,
) -> FloatArray:
    record = model.record

    def log_watched(log_slopes: FloatArray) -> float:
        return float(special.logsumexp(model.log_shares(np.exp(log_slopes)), b=record.systems))

    def log_likelihood(point: FloatArray) -> float:
        log_theta, betas = point[-1], np.exp(point[:-1])
        value = 0.0 if prior_only else model(log_theta, betas)
        if model.binomial:  # half a success at each end keeps the mode off the cap
            chances = np.exp(log_theta + model.log_shares(betas)) / model.trials
            value += np.log1p(-chances[[0, -1]]).sum() / 2 if chances.max() < 1 else -np.inf
        elif cautious:
            value += log_watched(point[:-1])
        return value if np.isfinite(value) else -np.inf

    parameters = [*slopes, theta]
    log_slopes = np.array([_near_zero(slope) for slope in slopes])
    log_theta = np.log(record.n + 0.5) - log_watched(log_slopes)
    if model.binomial:
        log_risks = model.log_shares(np.exp(log_slopes)) - np.log(model.trials)
        log_theta = min(log_theta, -log_risks.max() - 0.5)
    scale = np.full(len(parameters), 1 / np.sqrt(record.n + 1))
    with np.errstate(all="ignore"):
        mode = find_mode(log_likelihood, parameters, [*log_slopes, log_theta], scale)
    theta_sd = mode.root[-1, -1]
    slide = float(np.clip(1 - mode.prior_precision[-1] * theta_sd**2, 0, 1))
    slide *= not (prior_only or model.binomial)
    centre = mode.point[-1] + slide * log_watched(mode.point[:-1])
    return tuning_matrix(*np.column_stack([mode.point, mode.sd])[:-1], [centre, theta_sd, slide])


def _near_zero(slope: Parameter) -> float:
    """A log slope to start from: no growth, if the prior allows that."""
    lo, hi = slope.working_bounds
    return 0.0 if lo < 0 < hi else slope.centre

"""Rough posteriors, from which the Stan files set their sampling coordinates.

These only steer the sampler. A poor one costs time; it cannot change the posterior.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from pyrelstan.base.arrays import FloatArray, distinct_rows
from pyrelstan.priors.parameters import Parameter


def pull(parameter: Parameter) -> list[float]:
    """A prior's rough [mean, precision]."""
    spread = parameter.spread
    # Stan ignores a fixed parameter's coordinates, which need only be finite.
    return [parameter.centre, 1 / spread**2 if spread > 0 else 1.0]


def grid_guide(
    parameter: Parameter,
    grid: FloatArray,
    log_likelihood: Callable[[FloatArray], FloatArray] | None,
) -> list[float]:
    """The [mean, sd] of a posterior on its working scale; with no likelihood, of the prior."""
    if parameter.is_fixed or log_likelihood is None:
        return [parameter.centre, parameter.spread or 1.0]
    if not parameter.is_flat:
        quantiles = parameter.effective.quantile(ndtr(np.linspace(-5, 5, 41)))
        grid = np.append(grid, parameter.domain.to_working(quantiles))
    grid = np.unique(grid[np.isfinite(grid)])
    with np.errstate(all="ignore"):
        log_weight = parameter.effective.log_pdf(parameter.domain.from_working(grid))
        log_weight = log_weight + parameter.domain.log_slope(grid) + log_likelihood(grid)
    log_weight = np.where(np.isfinite(log_weight), log_weight, -np.inf)
    width = np.gradient(grid)
    weight = np.exp(log_weight - log_weight.max()) * width
    mean = np.average(grid, weights=weight)
    variance = np.average((grid - mean) ** 2 + width**2 / 12, weights=weight)
    return [float(mean), float(np.sqrt(variance))]


def sd_guide(
    parameter: Parameter, df: float, variance: float, *, floor: float = 0.0, use_data: bool
) -> list[float]:
    """For an sd, when `variance` estimates its square plus `floor` on `df` degrees of freedom."""
    df = max(df, 2.0)
    estimate = max(variance - floor, floor / np.sqrt(df))
    steps = np.concatenate([np.linspace(-8, 8, 81), np.linspace(-4, 4, 33) / np.sqrt(df)])

    def log_likelihood(log_sd: FloatArray) -> FloatArray:
        total = np.exp(2 * log_sd) + floor
        return -df / 2 * (np.log(total) + variance / total)

    return grid_guide(parameter, np.log(estimate) / 2 + steps, log_likelihood if use_data else None)


def longest_by_condition(levels: FloatArray, tau: FloatArray) -> FloatArray:
    """The latest time at each condition."""
    _, condition = distinct_rows(levels)
    longest = np.full(condition.max() + 1, -np.inf)
    np.maximum.at(longest, condition, tau)
    return longest

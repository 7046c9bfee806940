"""Where to start the search for a destructive test's stress coefficients.

Given the coefficients, the mean path is a straight line in the exposure. So the likelihood can have
several maxima only along the coefficients, and a grid over those shows where they are.
"""

import numpy as np

from pyrelstan.base.arrays import AnyArray, FloatArray
from pyrelstan.base.distributions import NORMAL
from pyrelstan.base.peaks import grid_peaks
from pyrelstan.likelihood import distinct_rows

_GRID_POINTS = 5000
_MOST_CELLS = 300
_MOST_STARTS = 6


def likely_changes(
    y: FloatArray,
    side: AnyArray,
    tau: FloatArray,
    x: FloatArray,
    slowing: FloatArray,
    precision: FloatArray,
    *,
    logarithmic: bool,
) -> FloatArray:
    """The changes in the coefficients at which the likelihood has a peak, the highest first.

    Each column of `x` spans 1, and `slowing` is each reading's with no change. `precision` is that
    of a normal prior on the changes.
    """
    first, cell = distinct_rows(np.column_stack([tau, x, side, side * y]))
    if len(first) > _MOST_CELLS:  # a sample shows where the peaks are
        first, cell = (
            np.random.default_rng(0).permutation(len(y))[:_MOST_CELLS],
            np.arange(_MOST_CELLS),
        )
        y = y[first]

    # Steps are finest near 0. At the ends, one stress level has e^60 times the rate of another.
    size, points = x.shape[1], _GRID_POINTS // (3 if side.any() else 1)
    axis = 4 * np.sinh(np.linspace(-3.4, 3.4, min(int(points ** (1 / size)), 129)))
    shape = [len(axis)] * size
    grid = axis[np.indices(shape).reshape(size, -1).T]
    slowed = slowing[first] + grid @ x[first].T
    exposure = tau[first] - slowed if logarithmic else tau[first] * np.exp(-slowed)
    height = _best_line(exposure, y, cell, side[first]) - grid**2 @ precision / 2
    return grid[grid_peaks(height.reshape(shape), _MOST_STARTS)]


def _best_line(exposure: FloatArray, y: FloatArray, cell: AnyArray, side: AnyArray) -> FloatArray:
    """The log-likelihood, less a constant, of the best line in each row of the cells' exposures."""
    count = np.bincount(cell)
    share, cell_mean = count / len(y), np.bincount(cell, y) / count
    within = np.mean((y - cell_mean[cell]) ** 2) + 1e-18 * y.var()
    exposure = exposure - (exposure @ share)[:, None]
    exposure /= np.sqrt(exposure**2 @ share + 1e-300)[:, None]
    censored, filled = side != 0, np.tile(cell_mean, (len(exposure), 1))
    hidden = 0.0  # the variance of the censored readings about their filled values
    # EM steps fill in the censored readings; a small grid can afford more of them.
    for _ in range(np.clip(200_000 // exposure.size, 15, 100) if censored.any() else 1):
        mean = (filled @ share)[:, None] + ((filled * exposure) @ share)[:, None] * exposure
        variance = within + (filled - mean) ** 2 @ share + hidden
        sigma = np.sqrt(variance)[:, None]
        z = side[censored] * (cell_mean[censored] - mean[:, censored]) / sigma
        hazard = np.exp(NORMAL.log_hazard(z))
        filled[:, censored] = mean[:, censored] + side[censored] * sigma * hazard
        hidden = variance * ((1 + hazard * (z - hazard)).clip(0) @ share[censored])
    exact = share * ~censored
    misfit = (within + (cell_mean - mean) ** 2 @ exact) / variance + exact.sum() * np.log(variance)
    return NORMAL.log_sf(z) @ count[censored] - len(y) * misfit / 2

"""The optima of a destructive test: by least squares, and then for maximum likelihood.

Given the coefficients, the mean path is a straight line in the exposure. So the likelihood can have
several maxima only along the coefficients, and a grid over those shows where they are.
"""

from typing import Any, NamedTuple

import numpy as np

from pyrelstan.base.arrays import AnyArray, FloatArray, distinct_rows
from pyrelstan.base.distributions import NORMAL
from pyrelstan.base.peaks import grid_peaks
from pyrelstan.errors import DataError
from pyrelstan.inference.maximise import Search
from pyrelstan.models.degradation.destructive import DestructiveTest

_GRID_POINTS = 5000
_MOST_CELLS = 300
_MOST_STARTS = 6


class RoughFit(NamedTuple):
    """Least squares at the test's centre. A censored reading stands at its expected value."""

    level: float
    slope: float
    coefficients: FloatArray
    coefficient_errors: FloatArray
    sigma: float
    filled: FloatArray


def rough_fits(
    test: DestructiveTest, prior_mean: FloatArray, prior_sd: FloatArray
) -> list[RoughFit]:
    """Each local optimum, best first; a normal prior on the coefficients keeps them finite."""
    test = test.centred()
    fits = [_settle(test, prior_mean, prior_mean, prior_sd)]
    if not test.stresses:
        return fits
    x, offset = test.design.matrix(test.levels, test.centre)
    span = np.ptp(x, axis=0)
    layout = test.y, test.data.side, test.tau, x / span, x @ prior_mean + offset
    changes = _likely_changes(*layout, (prior_sd * span) ** -2, logarithmic=test.logarithmic)

    def height(fit: RoughFit) -> float:
        named = test.named(fit.level, fit.slope, fit.coefficients, fit.sigma)
        strain = (fit.coefficients - prior_mean) / prior_sd
        return float(test.log_likelihood(named).sum() - strain @ strain / 2)

    for change in changes:
        found = _settle(test, prior_mean + change / span, prior_mean, prior_sd)
        if not any(
            np.abs((found.coefficients - fit.coefficients) * span).max() < 0.5
            and height(found) < height(fit) + 0.1
            for fit in fits
        ):
            fits.append(found)
    return sorted(fits, key=height, reverse=True)


def _settle(
    test: DestructiveTest, start: FloatArray, prior_mean: FloatArray, prior_sd: FloatArray
) -> RoughFit:
    """The optimum that Gauss-Newton steps reach from the coefficients `start`."""
    side, filled = test.data.side, test.y.copy()
    x, _ = test.design.matrix(test.levels, test.centre)
    span, unit = np.ptp(x, axis=0), float(test.y.std())
    coefficients, precision = start.copy(), 1 / (prior_sd * span) ** 2
    for _ in range(60):
        named = test.named(0.0, 1.0, coefficients, 1.0)
        exposure = test.exposure(named, test.tau, test.levels)
        spread = exposure - exposure.mean()
        slope = spread @ filled / (spread @ spread)
        level = filled.mean() - slope * exposure.mean()
        residual = filled - level - slope * exposure
        sigma = max(float(np.sqrt(np.mean(residual**2))), 1e-9 * unit)
        lever = np.ones(len(x)) if test.logarithmic else exposure + test.mean_tau
        change = -slope / sigma * lever[:, None] * x / span
        change -= change.mean(axis=0) + np.outer(spread, spread @ change / (spread @ spread))
        covariance = np.linalg.inv(change.T @ change + np.diag(precision))
        pull = precision * (prior_mean - coefficients) * span
        step = covariance @ (change.T @ residual / sigma + pull)
        size = np.abs(step).max(initial=0)
        coefficients = coefficients + step / span / (1 + 1.5 * size)
        mean, before = filled - residual, filled
        beyond = sigma * np.exp(NORMAL.log_hazard(side * (test.y - mean) / sigma))
        filled = np.where(side == 0, test.y, mean + side * beyond)
        if size < 1e-2 * sigma / unit and np.abs(filled - before).max() < 1e-2 * sigma:
            break
    if sigma <= 1e-9 * unit:
        raise DataError("The readings lie exactly on the fitted paths: there is no scatter.")
    errors = np.sqrt(np.diag(covariance)) / span
    return RoughFit(level, slope, coefficients, errors, sigma, filled)


def search(test: DestructiveTest) -> Search:
    """`test` is centred."""
    coordinates = _Coordinates(test)
    return Search(
        coordinates.log_likelihood,
        coordinates.starts(),
        coordinates.values,
        winding=bool(test.stresses),
    )


class _Coordinates:
    """Parameters of order 1, whatever the units of time, response and stress.

    The line is stated by its mean and its rise over the exposures that the coefficients give, so
    the likelihood's ridges run straight however far the coefficients go.
    """

    def __init__(self, test: DestructiveTest) -> None:
        self.test = test
        self.level, self.unit = float(test.y.mean()), float(test.y.std())
        self.x, self.offset = test.design.matrix(test.levels, test.centre)
        self.span = np.ptp(self.x, axis=0)

    def values(self, point: FloatArray) -> dict[str, Any]:
        coefficients = point[3:] / self.span
        mean, spread = self._exposures(coefficients)
        slope = self.unit * point[1] / spread
        level = self.level + self.unit * point[0] - slope * mean
        return self.test.named(level, slope, coefficients, self.unit * np.exp(point[2]))

    def log_likelihood(self, point: FloatArray) -> float:
        return self.test.log_likelihood(self.values(point)).sum()

    def starts(self) -> list[FloatArray]:
        """A point near each maximum."""
        return [self._point(fit) for fit in rough_fits(self.test, 0 * self.span, 100 / self.span)]

    def _point(self, fit: RoughFit) -> FloatArray:
        mean, spread = self._exposures(fit.coefficients)
        line = np.array([fit.level + fit.slope * mean - self.level, fit.slope * spread]) / self.unit
        return np.array([*line, np.log(fit.sigma / self.unit), *fit.coefficients * self.span])

    def _exposures(self, coefficients: FloatArray) -> tuple[float, float]:
        """Their mean and standard deviation."""
        tau, slowing = self.test.tau, self.x @ coefficients + self.offset
        aged = tau - slowing if self.test.logarithmic else tau * np.exp(-slowing)
        mean = aged.sum() / len(aged)
        return mean - self.test.mean_tau, np.sqrt((aged - mean) @ (aged - mean) / len(aged))


def _likely_changes(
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

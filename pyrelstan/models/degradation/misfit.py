"""Test a degradation fit against its readings, at one draw of its parameters."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import NORMAL
from pyrelstan.models.degradation.destructive import DestructiveTest
from pyrelstan.models.degradation.effects import UnitSums
from pyrelstan.models.degradation.repeated import RepeatedTest
from pyrelstan.results.checks import misfit
from pyrelstan.results.checks.residuals import Residuals

_PATHS = "path shape"
# Precise readings show up any bend. One under this share of the paths' rise hardly moves a life.
_SLIGHT_BEND = 0.01
_SCALES = 'response_scale= or time_scale= ("linear", "sqrt" or "log")'
_CURVED = (
    "The paths are curved, so straight lines misjudge when they reach the threshold. Look at "
    f"fit.plot_residuals(), and try the model with another {_SCALES}."
)
_RELATION = (
    "The rate of degradation at some stress levels lies off the fitted relation. Look at "
    "fit.plot(), and try the model with another stress term, or without the levels that are "
    "farthest from use."
)
_SCATTER = (
    "The scatter of the readings changes with the stress or as they degrade, so the low quantiles "
    'of life are wrong. Look at fit.plot_residuals(against="fitted"), and try fit_addt with '
    "another response_scale=."
)
_NOT_NORMAL = (
    "The readings do not scatter normally about the path. Look for outliers in "
    'fit.plot_residuals(against="normal"), and try fit_addt with another response_scale=.'
)
_SLOPES_SCATTER = (
    "The units' slopes scatter more at some stress levels than at others, as when stress "
    "multiplies the rate. Try fit_repeated_degradation on each level apart, or fit_alt on the "
    "times at which the units reach the threshold."
)
_SLOPES_NOT_NORMAL = (
    "The units' slopes do not scatter normally, as when there are two populations. Look at "
    "fit.plot_units(), and try fit_repeated_degradation on each group of like units."
)


def examine_destructive(test: DestructiveTest, values: Mapping[str, float]) -> misfit.Examination:
    exposure, side = test.exposure(values, test.tau, test.levels), test.data.side
    z = (test.y - test.mean(values, test.tau, test.levels)) / values["sigma"]
    x, _ = test.design.matrix(test.levels, test.centre)
    lower, upper = np.where(side < 0, -np.inf, z), np.where(side > 0, np.inf, z)
    rows = np.column_stack([exposure, test.data.time > 0, x])
    residuals = Residuals(NORMAL, np.full(len(z), -np.inf), lower, upper, np.ones(len(z)), rows)
    residuals = residuals.merged()
    exposure, aged, x = np.split(residuals.x, [1, 2], axis=1)
    lever = aged if test.logarithmic else exposure + test.mean_tau
    worn = (exposure - exposure.min()) / np.ptp(exposure)
    stress = misfit.stress_departures(
        residuals, x, misfit.shift(lever), relation=_RELATION, scatter=_SCATTER
    )
    departures = [
        misfit.Departure(_PATHS, misfit.shift(np.hstack([worn**2, worn**0.5])), lambda: _CURVED),
        *stress,
        misfit.Departure("scatter", lambda z: worn * misfit.scale(z), lambda: _SCATTER),
        *misfit.bends(residuals, "distribution", lambda: _NOT_NORMAL),
    ]
    return misfit.examine(residuals, departures, moves=[misfit.shift(np.hstack([worn, lever * x]))])


def examine_repeated(
    test: RepeatedTest, values: Mapping[str, float], y: FloatArray
) -> misfit.Examination:
    """`y` holds the readings, with each censored one drawn from beyond its limit."""
    known = None if test.start is None else float(test.response_scale.forward(test.start))
    sums, scatter = _own_lines(test, y, known)
    sloped, error = sums.spread > 0, values["sigma_e"]
    sd = np.sqrt(values["sigma_b"] ** 2 + error**2 / sums.spread[sloped])[:, None]
    z = (sums.slope - test.population(values, test.levels).slope)[sloped] / sd[:, 0]
    x, _ = test.design.matrix(test.levels[sloped], test.centre)
    slopes = Residuals(NORMAL, np.full(len(z), -np.inf), z, z, np.ones(len(z)), x)
    departures = [
        *misfit.stress_departures(
            slopes, x, misfit.shift(1 / sd), relation=_RELATION, scatter=_SLOPES_SCATTER
        ),
        *misfit.bends(slopes, "distribution", lambda: _SLOPES_NOT_NORMAL),
    ]
    found = misfit.examine(slopes, departures, moves=[misfit.shift(np.hstack([1 / sd, x / sd]))])

    spare = int(len(y) - sloped.sum() - (known is None) * np.count_nonzero(sums.readings))
    ratio = max(float(scatter @ scatter) / max(spare, 1) / error**2, 1e-12)
    found = replace(found, headroom=found.headroom + spare * (ratio - 1 - np.log(ratio)) / 2)
    # Each unit's path bends in proportion to its own rise.
    longest = np.zeros(len(test.units))
    np.maximum.at(longest, test.unit, test.tau)
    rise = sums.slope[test.unit] * test.tau
    bowed = rise * test.tau / np.where(longest > 0, longest, 1)[test.unit]
    _, bend = _own_lines(test, bowed, None if known is None else 0.0)
    if spare < 2 or not bend @ bend > 1e-12 * (rise @ rise):
        return found
    explained = (bend @ scatter) ** 2 / (bend @ bend)
    left = max(float(scatter @ scatter - explained), 1e-300) / (spare - 1)
    matters = explained > _SLIGHT_BEND**2 * (rise @ rise)
    p_value = float(special.fdtrc(1, spare - 1, explained / left)) if matters else 1.0
    return replace(found, findings=(misfit.Finding(_PATHS, p_value, _CURVED), *found.findings))


def _own_lines(
    test: RepeatedTest, y: FloatArray, start: float | None
) -> tuple[UnitSums, FloatArray]:
    """Each unit's least-squares line, through `start` if there is one, and y's scatter about it."""
    sums = UnitSums.of(test.unit, test.tau, y, len(test.units))
    if start is None:
        level = (sums.mean_y - sums.slope * sums.mean_tau)[test.unit]
        return sums, y - level - sums.slope[test.unit] * test.tau
    sums = sums.through(start)
    return sums, y - start - sums.slope[test.unit] * test.tau

"""Test a fit of pass/fail ageing against its tests."""

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import Standard
from pyrelstan.results.checks import misfit
from pyrelstan.results.checks.residuals import Residuals

_TOPIC = "change with age"
_MOST_BANDS, _FAILURES_PER_BAND = 12, 5


def examine(
    tests: tuple[FloatArray, FloatArray, FloatArray], standard: Standard, z: FloatArray, rivals: str
) -> misfit.Examination:
    """`tests` holds the ages, tests and failures, and `z` the standard value at each age."""
    ages, tested, failed = tests
    endless = np.full(len(ages), np.inf)
    rows = Residuals(
        standard,
        entry=-np.append(endless, endless),
        lower=np.append(z, -endless),
        upper=np.append(endless, z),
        count=np.append(tested - failed, failed),
        x=np.append(ages, ages)[:, None],
    )
    residuals = rows.take(rows.count > 0)
    age = residuals.x[:, 0]
    complaint = (
        "The fraction that fails does not follow the fitted curve. Look at fit.plot() for a bad "
        f"year or lot, and try {rivals}."
    )
    # Only ages that hold passes as well as failures can show the curve's shape.
    telling = np.minimum(np.maximum(failed, tested * np.exp(standard.log_cdf(z))), tested - failed)
    departures = []
    knots = misfit.event_knots(ages[telling > 0], telling[telling > 0], 1)
    if knots is not None:
        curve = np.column_stack([age, misfit.spline(knots)(age)])
        departures.append(misfit.Departure(_TOPIC, misfit.shift(curve), lambda: complaint))
    if (bands := min(int(telling.sum() / _FAILURES_PER_BAND), _MOST_BANDS)) > 2:
        band = np.floor((np.cumsum(telling) - telling / 2) / telling.sum() * bands * (1 - 1e-9))
        own = band[np.searchsorted(ages, age)][:, None] == np.unique(band)
        departures.append(misfit.Departure(_TOPIC, misfit.shift(own * 1.0), lambda: complaint))
    # As a shift, the slope is free to be negative, which shows data that improve with age.
    slope = misfit.shift(np.append(z, z)[rows.count > 0, None])
    return misfit.examine(residuals, departures, moves=[slope], free_scale=False)

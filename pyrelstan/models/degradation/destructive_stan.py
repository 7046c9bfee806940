"""The data for stan/addt.stan."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyrelstan.base.arrays import FloatArray, distinct_rows
from pyrelstan.inference.model import Parameters, tuning_matrix
from pyrelstan.models.degradation.destructive import DestructiveTest
from pyrelstan.models.degradation.guides import pull, sd_guide
from pyrelstan.models.degradation.optima import RoughFit, rough_fits
from pyrelstan.priors.parameters import Parameter


def rough_fit(test: DestructiveTest, coefficients: Sequence[Parameter]) -> RoughFit:
    span = np.ptp(test.design.matrix(test.levels, test.centre)[0], axis=0)
    spread = np.clip([parameter.spread for parameter in coefficients], 1e-9 / span, 10 / span)
    # A prior as vague as the clip says nothing, wherever its middle is.
    centre = np.where(spread < 10 / span, [parameter.centre for parameter in coefficients], 0.0)
    return rough_fits(test, centre, spread)[0]


def stan_data(
    test: DestructiveTest, parameters: Parameters, rough: RoughFit, *, use_data: bool
) -> dict[str, Any]:
    level, slope, *coefficients, sigma = parameters.values()
    first, cell = distinct_rows(np.column_stack([test.tau, test.levels]))
    exact, readings = test.data.side == 0, len(cell)

    def total(values: FloatArray) -> FloatArray:
        return np.bincount(cell, values).astype(float)

    count = total(exact * 1.0)
    y_mean = total(exact * test.y) / np.maximum(count, 1)
    x, shift = test.design.matrix(test.levels[first], test.centre)
    x_reference, shift_reference = test.design.matrix(test.design.reference, test.centre)
    guides = np.column_stack([rough.coefficients, rough.coefficient_errors])
    if not use_data:
        guides = np.array([[p.centre, p.spread or 1.0] for p in coefficients])
    centred = rough.filled - rough.filled.mean()
    return {
        "N_cells": len(first),
        "x": x,
        "tau": test.tau[first],
        "shift": shift,
        "mean_tau": test.mean_tau,
        "log_time": test.logarithmic,
        "x_reference": x_reference,
        "shift_reference": shift_reference,
        "count": count,
        "y_mean": y_mean,
        "within": np.sum((test.y - y_mean[cell])[exact] ** 2),
        "N_censored": np.sum(~exact),
        "censored_cell": cell[~exact] + 1,
        "limit": test.y[~exact],
        "side": test.data.side[~exact],
        "gamma0_prior": level.stan_vector(),
        "gamma1_prior": slope.stan_vector(),
        "gamma0_at_centre": level.name.endswith("_centre"),
        "gamma1_at_centre": slope.name.endswith("_centre"),
        "tuning": tuning_matrix(
            sd_guide(sigma, exact.sum() - 2, rough.sigma**2, use_data=use_data),
            pull(level),
            pull(slope),
            [readings * use_data, rough.filled.mean()],
            *guides,
            *np.column_stack([np.bincount(cell), total(centred)]) / readings,
        ),
    }

"""The data for stan/repeated_degradation.stan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.errors import DataError
from pyrelstan.inference.model import tuning_matrix
from pyrelstan.models.degradation.effects import UnitSums
from pyrelstan.models.degradation.guides import grid_guide, pull, sd_guide
from pyrelstan.models.degradation.repeated import RepeatedTest
from pyrelstan.priors import Fixed
from pyrelstan.priors.parameters import Domain, Parameter


@dataclass(frozen=True)
class RoughLines:
    """Each unit's least-squares line, and moment estimates from them."""

    sums: UnitSums
    residual_df: float
    noise: float  # the variance of a reading
    line_noise: FloatArray  # per unit of `noise`: a slope's variance, its covariance, a start's
    units: int
    df: int
    x_mean: FloatArray
    mean_slope: float
    coefficients: FloatArray
    information: FloatArray  # on each coefficient, in units of one slope's precision
    slope_variance: float
    start: float
    start_variance: float
    covariance: float

    @classmethod
    def of(cls, test: RepeatedTest) -> Self:
        sums = test.sums
        if test.start is not None:
            sums = sums.through(float(test.response_scale.forward(test.start)))
        sloped = sums.spread > 0
        residual_df = (
            sums.readings.sum() - sloped.sum() - (test.start is None) * (sums.readings > 0).sum()
        )
        noise = sums.residual.sum() / residual_df
        if noise <= (1e-12 * np.ptp(test.y)) ** 2:
            raise DataError("The readings lie exactly on straight paths: there is no scatter.")
        own = sums.take(sloped)
        x, _ = test.design.matrix(test.levels)
        span, x = np.ptp(x, axis=0), x[sloped]
        df = max(len(x) - 1 - x.shape[1], 1)

        # A unit with few readings, close together, says little; weigh each by its precision.
        weight = own.spread / own.spread.mean()
        for _ in range(4):
            x_mean, mean_slope = weight @ x / len(x), weight @ own.slope / len(x)
            scaled = (x - x_mean) / span
            inverse = np.linalg.inv((scaled.T * weight) @ scaled + 1e-6 * np.eye(len(span)))
            coefficients = inverse @ (scaled.T @ (weight * own.slope))
            miss = own.slope - mean_slope - scaled @ coefficients
            slope_noise = np.mean(weight / own.spread)
            variance = weight @ miss**2 / df
            between = max(variance - noise * slope_noise, 0.0)
            weight = 1 / (between + noise / own.spread)
            weight /= weight.mean()

        starts = own.mean_y - own.slope * own.mean_tau
        start = weight @ starts / len(x)
        cross_noise = -np.mean(weight * own.mean_tau / own.spread)
        start_noise = np.mean(weight * (1 / own.readings + own.mean_tau**2 / own.spread))
        slope_noise = np.mean(weight / own.spread)
        return cls(
            sums=sums,
            residual_df=residual_df,
            noise=noise,
            line_noise=np.array([slope_noise, cross_noise, start_noise]),
            units=len(x),
            df=df,
            x_mean=x_mean,
            mean_slope=mean_slope,
            coefficients=coefficients / span,
            information=span**2 / np.diag(inverse),
            slope_variance=max(variance, 0.5 * noise * slope_noise),
            start=start if test.start is None else test.response_scale.value(test.start, "start"),
            start_variance=max(weight @ (starts - start) ** 2 / df, 0.5 * noise * start_noise),
            covariance=weight @ ((starts - start) * miss) / df,
        )


def stan_data(
    test: RepeatedTest, parameters: Mapping[str, Parameter], rough: RoughLines, *, use_data: bool
) -> dict[str, Any]:
    x, _ = test.design.matrix(test.levels)
    idle = {name: Parameter(name, Domain.REAL, Fixed(1)) for name in ("mu_a", "sigma_a", "rho")}
    named = {**idle, **parameters}
    coefficients = [named.pop(term.column) for term in test.stresses]
    return {
        "random_start": test.start is None,
        "start": rough.start,
        **_groups(test, x, rough),
        **_censored(test, x, rough),
        **{f"{name}_prior": parameter.stan_vector() for name, parameter in named.items()},
        "tuning": _tuning(named, coefficients, rough, use_data),
    }


def _groups(test: RepeatedTest, x: FloatArray, rough: RoughLines) -> dict[str, Any]:
    """Units that share a design are summed, so the cost of a step does not grow with them."""
    chosen = rough.sums.readings > 0
    sums = rough.sums.take(chosen)
    design = np.column_stack([sums.readings, sums.mean_tau, sums.spread, x[chosen]])
    design, group = np.unique(design, axis=0, return_inverse=True)
    group = group.ravel()
    units = np.bincount(group)
    slope, y_mean = (np.bincount(group, values) / units for values in (sums.slope, sums.mean_y))
    run, rise = sums.slope - slope[group], sums.mean_y - y_mean[group]
    return {
        "G": len(design),
        "x": design[:, 3:],
        "units": units,
        "readings": design[:, 0],
        "tau_mean": design[:, 1],
        "spread": design[:, 2],
        "slope": slope,
        "y_mean": y_mean,
        "scatter": [np.bincount(group, product) for product in (run**2, run * rise, rise**2)],
        # Stan's terms for a unit stand for one reading, or two, even where it has fewer.
        "residual_df": np.sum(sums.readings - 1 - (test.start is None)),
        "residual_squares": sums.residual.sum(),
    }


def _censored(test: RepeatedTest, x: FloatArray, rough: RoughLines) -> dict[str, Any]:
    units, rows = test.censored_units, np.flatnonzero(test.data.side)
    unit, tau, side = test.unit[rows], test.tau[rows], test.data.side[rows]

    # The reading that says most is the one least expected, given its unit's exact readings.
    sigma = np.sqrt(rough.noise)
    values = {term.column: b for term, b in zip(test.stresses, rough.coefficients, strict=True)}
    values |= {"mu_b": rough.mean_slope - rough.x_mean @ rough.coefficients, "rho": 0.0}
    values |= {"sigma_b": np.sqrt(rough.slope_variance), "mu_a": rough.start}
    values |= {"sigma_a": np.sqrt(rough.start_variance)}
    line, _ = test.population(values, test.levels[unit]).given(test.sums.take(unit), sigma)
    mean, variance = line.predict(1.0, tau, sigma)
    order = np.lexsort([side * (mean - test.y[rows]) / np.sqrt(variance), unit])
    first = order[np.unique(unit[order], return_index=True)[1]]
    other = np.setdiff1d(order, first)

    sums = test.sums.take(units)
    weight, lever = np.sqrt(sums.readings), np.sqrt(sums.spread)
    return {
        "N_units_censored": len(units),
        "x_censored": x[units],
        "exact_u": [0 * weight, weight],
        "exact_v": [lever, weight * sums.mean_tau],
        "exact_value": [lever * sums.slope, weight * sums.mean_y],
        "first_tau": tau[first],
        "first_limit": test.y[rows[first]],
        "first_side": side[first],
        "N_other": len(other),
        "other_unit": np.searchsorted(units, unit[other]) + 1,
        "other_tau": tau[other],
        "other_limit": test.y[rows[other]],
        "other_side": side[other],
    }


def _tuning(
    named: Mapping[str, Parameter], coefficients: list[Parameter], rough: RoughLines, use_data: bool
) -> FloatArray:
    """See stan/coordinates/repeated.stan."""
    floor_b, floor_cross, floor_a = rough.noise * rough.line_noise
    var_a, var_b = rough.start_variance, rough.slope_variance
    both = np.sqrt(max(var_a - floor_a, floor_a) * max(var_b - floor_b, floor_b))

    def correlation(rho: FloatArray) -> FloatArray:
        cross = np.clip((rho * both + floor_cross) / np.sqrt(var_a * var_b), -0.9999, 0.9999)
        seen = np.clip(rough.covariance / np.sqrt(var_a * var_b), -0.9999, 0.9999)
        return rough.df * (np.log1p(-(cross**2)) / 2 - np.log1p(-cross * seen))

    scatters = {
        "sigma_e": (rough.residual_df, rough.noise, 0.0),
        "sigma_b": (rough.df, var_b, floor_b),
        "sigma_a": (rough.df, var_a, floor_a),
    }
    effects = zip(rough.coefficients, rough.information, coefficients, rough.x_mean, strict=True)
    return tuning_matrix(
        *(
            sd_guide(named[name], df, variance, floor=floor, use_data=use_data)
            for name, (df, variance, floor) in scatters.items()
        ),
        grid_guide(
            named["rho"], np.tanh(np.linspace(-5, 5, 201)), correlation if use_data else None
        ),
        rough.line_noise,
        [rough.mean_slope, rough.units * use_data, *pull(named["mu_b"]), 0],
        [rough.start, rough.units * use_data, *pull(named["mu_a"])],
        *([b, information * use_data, *pull(p), x] for b, information, p, x in effects),
    )

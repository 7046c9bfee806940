"""A fit in the containers of xarray and ArviZ."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from pyrelstan.base.arrays import AnyArray
from pyrelstan.engine import installed_engine
from pyrelstan.errors import DataError, EngineError, collected_warnings
from pyrelstan.results.arviz_import import import_arviz

if TYPE_CHECKING:
    from pyrelstan.results.fit import Fit

MOST_CELLS = 25_000_000  # units times draws
_PREDICTIVE_DRAWS = 100  # of each chain
_PRIOR_DRAWS = 1000


def inference_data(fit: "Fit") -> Any:
    """An InferenceData under ArviZ 0.x, and the DataTree that replaces it under 1.x."""
    arviz, model = import_arviz(), fit.definition
    groups = {"posterior": _named(fit), "sample_stats": _dataset(fit.sample_stats)}
    if (prior := _prior_fit(fit)) is not None:
        groups["prior"] = _named(prior)
    pointwise = model.pointwise(fit.sample)
    if (units := int(pointwise.counts.sum())) * fit.sample.size > MOST_CELLS:
        groups["posterior"].attrs["note"] = (
            f"{units:,} units times {fit.sample.size:,} draws are over the limit of {MOST_CELLS:,} "
            "for the pointwise groups. Use decisions.loo and decisions.predictive_check."
        )
    else:
        observed = model.observed()
        groups["observed_data"] = _dataset(observed, ())
        if prior is not None:
            groups["prior_predictive"] = _predictive(prior)
        if not fit.prior_only:
            groups["posterior_predictive"] = _predictive(fit)
            # ArviZ leaves out one column at a time, so a row of many units is repeated.
            terms = pointwise.evaluate(np.arange(len(pointwise.counts)))
            each = np.repeat(terms, pointwise.counts, axis=1).reshape(fit.chains, fit.draws, units)
            name, values = next(iter(observed.items()))
            groups["log_likelihood"] = _dataset({name if len(values) == units else "unit": each})
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(groups)


def _prior_fit(fit: "Fit") -> "Fit | None":
    """None where a prior is improper, or no engine is at hand."""
    if fit.prior_only:
        return fit
    try:
        with collected_warnings():
            run = {"draws": _PRIOR_DRAWS, "engine": installed_engine(), "progress": False}
            return fit.refit(prior_only=True, check=False, **run)
    except (DataError, EngineError):
        return None


def _named(fit: "Fit") -> xr.Dataset:
    return _dataset({name: fit.posterior[name] for name in fit.names})


def _predictive(fit: "Fit") -> xr.Dataset:
    draws = np.arange(0, fit.draws, -(-fit.draws // _PREDICTIVE_DRAWS))
    rows = (np.arange(fit.chains)[:, None] * fit.draws + draws).ravel()
    simulated = fit.definition.simulate(fit.sample.take(rows), np.random.default_rng([fit.seed, 2]))
    shaped = {name: each.reshape(fit.chains, len(draws), -1) for name, each in simulated.items()}
    return _dataset(shaped).assign_coords(draw=draws)


def _dataset(
    variables: Mapping[str, AnyArray], leading: tuple[str, ...] = ("chain", "draw")
) -> xr.Dataset:
    """With the dimension names that ArviZ expects."""
    arrays = {}
    for name, values in variables.items():
        dims = [*leading, *(f"{name}_dim_{k}" for k in range(values.ndim - len(leading)))]
        coords = {dim: np.arange(size) for dim, size in zip(dims, values.shape, strict=True)}
        arrays[name] = xr.DataArray(values, dims=dims, coords=coords)
    return xr.Dataset(arrays)

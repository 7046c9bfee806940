"""A fit's draws in the containers of xarray and ArviZ."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pyrelstan.base.arrays import AnyArray
from pyrelstan.results.arviz_import import import_arviz


def to_dataset(variables: Mapping[str, AnyArray]) -> xr.Dataset:
    """Arrays of shape (chain, draw, ...), with the dimension names that ArviZ expects."""
    arrays = {}
    for name, values in variables.items():
        dims = ["chain", "draw", *(f"{name}_dim_{k}" for k in range(values.ndim - 2))]
        coords = {dim: np.arange(size) for dim, size in zip(dims, values.shape, strict=True)}
        arrays[name] = xr.DataArray(values, dims=dims, coords=coords)
    return xr.Dataset(arrays)


def to_inference_data(groups: Mapping[str, Mapping[str, AnyArray]]) -> Any:
    """An InferenceData under ArviZ 0.x, and the DataTree that replaces it under 1.x."""
    arviz = import_arviz()
    datasets: dict[str, Any] = {name: to_dataset(variables) for name, variables in groups.items()}
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**datasets)
    return xr.DataTree.from_dict(datasets)

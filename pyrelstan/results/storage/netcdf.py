"""Arrays in a NetCDF-4 file, laid out as ArviZ expects. Neither side of it needs ArviZ."""

import contextlib
import math
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, BinaryIO, TypeAlias

import h5netcdf
import h5py
import numpy as np

from pyrelstan.base.arrays import AnyArray
from pyrelstan.errors import DataError

OWN_GROUP = "pyrelstan"
MAX_ARRAY_BYTES = 2_000_000_000

# Where an array is, its NumPy type, and its checksum.
Stored: TypeAlias = dict[str, Any]

_NOT_IN_NAMES = re.compile(r"[/\x00-\x1f\x7f\ud800-\udfff]|^\W|\s$")
_LONGEST_NAME = 60
_WORTH_COMPRESSING = 4_000  # bytes


class TooLarge(DataError):
    def __init__(self) -> None:
        super().__init__(
            f"The fit's draws and data come to more than {MAX_ARRAY_BYTES:,} bytes, which is the "
            "limit for a saved fit."
        )


class ArrayWriter:
    def __init__(self, file: h5netcdf.File) -> None:
        self._file = file
        self._bytes = 0

    def put_draws(self, group: str, variables: Mapping[str, AnyArray]) -> dict[str, Stored]:
        """Arrays of shape (chain, draw, ...). Internal ones stay out of ArviZ's way."""
        return {
            name: self.put(f"{group}.{name}", values)
            if name.startswith("_")
            else self._put(group, name, values, ("chain", "draw"))
            for name, values in variables.items()
        }

    def put(self, name: str, values: AnyArray) -> Stored:
        return self._put(OWN_GROUP, name, values, ())

    def _put(self, where: str, name: str, values: AnyArray, shared: Sequence[str]) -> Stored:
        self._bytes += values.nbytes
        if self._bytes > MAX_ARRAY_BYTES:
            raise TooLarge
        group = self._file.groups.get(where) or self._file.create_group(where)
        name = _NOT_IN_NAMES.sub("_", name[:_LONGEST_NAME]) or "_"
        while name in {*group.variables, *group.dimensions, *shared}:
            name += "_"
        dims = [*shared, *(f"{name}_dim_{k}" for k in range(values.ndim - len(shared)))]
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in group.dimensions:
                group.dimensions[dim] = size
                if dim in shared:
                    _create(group, dim, [dim], np.arange(size))
        plain = _plain(values)
        variable = _create(group, name, dims, plain)
        if values.dtype.kind == "b":
            variable.attrs["dtype"] = "bool"  # how xarray marks them, as NetCDF has no such type
        return {"array": f"{where}/{name}", "dtype": values.dtype.name, "crc32": _checksum(plain)}


class ArrayReader:
    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._bytes = 0

    @property
    def attributes(self) -> dict[str, Any]:
        return {name: _scalar(value) for name, value in self._file.attrs.items()}

    def get(self, stored: Stored) -> AnyArray:
        dataset = self._file[stored["array"]]
        # The declared size is checked first: a small file can unpack to any size.
        self._bytes += math.prod(dataset.shape) * dataset.dtype.itemsize
        if self._bytes > MAX_ARRAY_BYTES:
            raise TooLarge
        dtype = np.dtype(stored["dtype"])
        if dataset.dtype.kind not in "iuf" or dtype.kind not in "biufmM":
            raise ValueError(f"{stored['array']} does not hold numbers")
        plain = np.asarray(dataset[()])
        if _checksum(plain) != stored["crc32"]:
            raise ValueError(f"{stored['array']} has changed since it was saved")
        return plain.astype(dtype, copy=False)


@contextlib.contextmanager
def open_arrays(stream: BinaryIO) -> Iterator[ArrayReader]:
    # NetCDF-4 is HDF5, and h5py reads no more of it than is asked for.
    with h5py.File(stream, "r") as file:
        yield ArrayReader(file)


def _create(group: h5netcdf.Group, name: str, dims: list[str], values: AnyArray) -> Any:
    packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
    options = packing if values.nbytes > _WORTH_COMPRESSING else {}
    variable = group.create_variable(name, dims, values.dtype, **options)
    if values.size:
        variable[...] = values
    return variable


def _plain(values: AnyArray) -> AnyArray:
    """The array in a type that NetCDF has."""
    return values.astype(
        {"b": np.int8, "m": np.int64, "M": np.int64}.get(values.dtype.kind, values.dtype),
        copy=False,
    )


def _checksum(values: AnyArray) -> int:
    little_endian = values.astype(values.dtype.newbyteorder("<"), copy=False)
    return zlib.crc32(little_endian.tobytes())


def _scalar(value: Any) -> Any:
    """NetCDF writers differ on whether an attribute is an array of one, and text is bytes."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.size == 1 else None
    return value.decode() if isinstance(value, bytes) else value

"""A whole fit to a file, and back."""

import dataclasses
import io
import json
import os
from pathlib import Path
from typing import Any, BinaryIO

import h5netcdf
import numpy as np

from pyrelstan.base import upward
from pyrelstan.base.atomic import write_atomically
from pyrelstan.errors import DataError
from pyrelstan.results.fit import Fit
from pyrelstan.results.storage import netcdf
from pyrelstan.results.storage.codec import Decoder, Encoder
from pyrelstan.results.suffixes import check_suffix

FORMAT = "pyrelstan fit"
FORMAT_VERSION = 1

_HDF5 = b"\x89HDF\r\n\x1a\n"
_RECORD = f"{netcdf.OWN_GROUP}/record"
_DRAWS = ("posterior", "sample_stats")
# What h5py, json or a constructor raises for content that is not as it was written.
_DAMAGE = (OSError, LookupError, ValueError, TypeError, AttributeError, RuntimeError, OverflowError)


class _Refusal(DataError):
    """A file that is sound, but not one that this version opens."""


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Write the fit, replacing any file at `path` only once the new one is complete."""
    check_suffix(path, "A saved fit", ".nc")
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        arrays = netcdf.ArrayWriter(file)
        encoder = Encoder(arrays)
        record = {}
        for field in dataclasses.fields(fit):
            value = getattr(fit, field.name)
            if field.name in _DRAWS:
                record[field.name] = arrays.put_draws(field.name, value)
            elif field.name != "model_type":
                record[field.name] = encoder.encode(value, field.name)
        text = json.dumps(record, allow_nan=False).encode()
        stored = arrays.put("record", np.frombuffer(text, np.uint8))
        file.attrs.update(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            model=fit.model,
            pyrelstan_version=fit.pyrelstan_version,
            record_crc32=stored["crc32"],
        )
    write_atomically(path, buffer.getbuffer())


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `fit.save` wrote. It answers every question as the original did.

    The file holds only numbers and text, so opening it runs no code from it. A file that is cut
    short, altered, of another kind or of a newer format raises a DataError.
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"path must be the name of a saved fit, not a {type(path).__name__}.")
    name = repr(os.fspath(path))
    try:
        stream = Path(path).expanduser().open("rb")
    except OSError as error:
        raise DataError(f"Cannot read {name}: {error.strerror}.") from None
    with stream:
        try:
            fit = _read(stream)
        except (_Refusal, netcdf.TooLarge) as refusal:
            raise DataError(f"Cannot open {name}. {refusal}") from None
        except _DAMAGE as error:
            raise DataError(
                f"Cannot open {name}. It is truncated or damaged ({error}). Copy it again, or "
                "refit and save."
            ) from None
    fit.model_type.confirm(fit)
    return fit


def _read(stream: BinaryIO) -> Fit:
    start = stream.read(len(_HDF5))
    if not start:
        raise _Refusal("It is empty, not a saved pyrelstan fit.")
    foreign = _Refusal("It is not a saved pyrelstan fit; only fit.save writes those.")
    if not _HDF5.startswith(start):
        raise foreign
    with netcdf.open_arrays(stream) as arrays:
        attributes = arrays.attributes
        if attributes.get("format") != FORMAT:
            raise foreign
        if int(attributes["format_version"]) > FORMAT_VERSION:
            raise _Refusal(
                f"It is in format version {attributes['format_version']}, which is newer than "
                f"the version {FORMAT_VERSION} that this pyrelstan reads. Upgrade pyrelstan."
            )
        stored = {"array": _RECORD, "dtype": "uint8", "crc32": attributes["record_crc32"]}
        record = json.loads(arrays.get(stored).tobytes())
        decoder = Decoder(arrays)
        fields: dict[str, Any] = {
            name: {key: arrays.get(draws) for key, draws in value.items()}
            if name in _DRAWS
            else decoder.decode(value)
            for name, value in record.items()
        }
    try:
        model_type = upward.registry.saved_model(attributes["model"])
    except DataError as error:
        raise _Refusal(str(error)) from None
    return model_type.fit_class_for(fields["settings"])(model_type=model_type, **fields)

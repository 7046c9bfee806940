"""The file that lets a batch resume: one line of JSON for each group that is done."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyrelstan.errors import DataError
from pyrelstan.inference.model import Model

_HEADER = b'{"format": "pyrelstan batch", "version": 1}\n'


class Journal:
    """Rows of results, each filed under a digest of everything that it was computed from."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise DataError(f"resume must be the path of a file to keep results in, not {path!r}.")
        self._path = Path(path).expanduser()
        self._rows: dict[str, dict[str, Any]] = {}
        try:
            self._read()
        except OSError as error:
            raise self._unusable(error) from None

    def pop(self, digest: str) -> dict[str, Any] | None:
        return self._rows.pop(digest, None)

    def add(self, digest: str, row: Mapping[str, Any]) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(json.dumps([digest, row]).encode() + b"\n")
        except OSError as error:
            raise self._unusable(error) from None

    def _read(self) -> None:
        with self._path.open("a+b") as file:
            file.seek(0)
            line = file.read(len(_HEADER))
            if not line:
                file.write(_HEADER)
                return
            if line != _HEADER:
                raise DataError(
                    f"{self._path} is not a batch's resume file, or is in another version's "
                    "format, so it was left as it is. Name a new file."
                )
            for line in file:
                try:
                    digest, row = json.loads(line)
                    self._rows[digest] = dict(row)
                except (TypeError, ValueError):
                    continue  # A kill cut this line short, so its group is fitted again.
            if not line.endswith(b"\n"):
                file.write(b"\n")

    def _unusable(self, error: OSError) -> DataError:
        return DataError(f"Cannot keep results in {str(self._path)!r}: {error.strerror}.")


def digest(*parts: object) -> str:
    """A name that changes with any digit of any part, which a rounded repr would not."""
    return hashlib.sha256(json.dumps(_plain(parts), sort_keys=True).encode()).hexdigest()[:32]


def _plain(value: object) -> object:
    if isinstance(value, type) and issubclass(value, Model):
        return [value.name, *value.fingerprint()]
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return [type(value).__name__, _plain(fields)]
    if isinstance(value, pd.DataFrame):
        return value.to_csv(index=False)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return repr(value)

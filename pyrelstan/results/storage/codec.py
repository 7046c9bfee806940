"""A fit's fields as JSON, with their arrays stored beside it. Nothing is pickled."""

import dataclasses
import datetime
import math
from collections.abc import Mapping
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from pyrelstan.base.arrays import AnyArray
from pyrelstan.errors import warn
from pyrelstan.results.storage.classes import class_named, name_of
from pyrelstan.results.storage.netcdf import ArrayReader, ArrayWriter
from pyrelstan.tables.cells import tidy

_TEXT_TYPES = ("str", "string")
_NULLABLE_TYPES = {
    *("boolean", "Float32", "Float64"),
    *(f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)),
}
_MOMENTS = {"datetime": datetime.datetime, "date": datetime.date, "time": datetime.time}


class Encoder:
    """Each JSON object is tagged by its first key; the rest of JSON stands for itself."""

    def __init__(self, arrays: ArrayWriter) -> None:
        self._arrays = arrays

    def encode(self, value: Any, name: str) -> Any:
        """`name` is the path to the value, such as data.lower, and names its array."""
        if isinstance(value, Enum):
            return {"enum": name_of(value), "value": value.value}
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, list | tuple):
            items = [self.encode(item, f"{name}.{k}") for k, item in enumerate(value)]
            return items if isinstance(value, list) else {"tuple": items}
        if isinstance(value, Mapping):
            pairs = value.items()
            return {
                "dict": [[self.encode(k, name), self.encode(v, f"{name}.{k}")] for k, v in pairs]
            }
        if isinstance(value, np.ndarray):
            return self._array(value, name)
        if isinstance(value, pd.DataFrame):
            columns = [[str(k), self._column(v, f"{name}.{k}")] for k, v in value.items()]
            return {"frame": columns, "rows": len(value)}
        kind = name_of(value)
        fields = [field.name for field in dataclasses.fields(value) if field.init]
        encoded = {field: self.encode(getattr(value, field), f"{name}.{field}") for field in fields}
        return {"class": kind, "fields": encoded}

    def _array(self, values: AnyArray, name: str) -> dict[str, Any]:
        if values.dtype.kind not in "OU":
            return self._arrays.put(name, values)
        cells = pd.Series(values.ravel(), dtype=object)
        try:
            codes, distinct = cells.factorize()
        except TypeError:  # cells such as lists
            codes, distinct = np.arange(len(cells)), pd.Index(cells, tupleize_cols=False)
        return {
            "labels": self._cells(distinct.tolist(), name),
            "codes": self._arrays.put(name, codes.astype(np.int32).reshape(values.shape)),
            "dtype": "str" if values.dtype.kind == "U" else "object",
        }

    def _column(self, column: pd.Series, name: str) -> dict[str, Any]:
        dtype = column.dtype
        if isinstance(dtype, pd.CategoricalDtype):
            return {
                "categories": self._column(pd.Series(dtype.categories), f"{name}.categories"),
                "codes": self._arrays.put(name, column.cat.codes.to_numpy()),
                "ordered": bool(dtype.ordered),
            }
        if isinstance(dtype, np.dtype) and dtype.kind in "biufmM":
            return self._arrays.put(name, column.to_numpy())
        return {"column": self._array(column.to_numpy(object), name), "dtype": dtype.name}

    def _cells(self, cells: list[Any], name: str) -> list[Any]:
        encoded, strange = [], set()
        for cell in cells:
            kind = next((k for k, moment in _MOMENTS.items() if isinstance(cell, moment)), None)
            if isinstance(cell, str | bool | int | float | np.bool_):
                encoded.append(self.encode(cell, name))
            elif kind is not None:
                encoded.append({kind: cell.isoformat()})
            elif isinstance(number := tidy(cell), int | float):
                encoded.append(self.encode(number, name))
            else:
                encoded.append(str(cell))
                strange.add(type(cell).__name__)
        if strange:
            warn(f"The {', '.join(sorted(strange))} values in {name} are saved as text.")
        return encoded


class Decoder:
    def __init__(self, arrays: ArrayReader) -> None:
        self._arrays = arrays

    def decode(self, value: Any) -> Any:
        match value:
            case list():
                return [self.decode(item) for item in value]
            case {"array": _}:
                return self._arrays.get(value)
            case {"float": text}:
                return float(text)
            case {"tuple": items}:
                return tuple(self.decode(items))
            case {"dict": pairs}:
                return dict(self.decode(pairs))
            case {"enum": kind, "value": member}:
                return class_named(kind)(member)
            case {"class": kind, "fields": fields}:
                return class_named(kind)(**{name: self.decode(v) for name, v in fields.items()})
            case {"labels": labels, "codes": codes, "dtype": dtype}:
                # The code -1, for a blank, picks the None at the end.
                cells = np.array([*self.decode(labels), None], dtype=object)[self.decode(codes)]
                return cells.astype(str) if dtype == "str" else cells
            case {"frame": columns, "rows": rows}:
                # With no column, the number of rows is all that there is to the frame.
                return pd.DataFrame(dict(self.decode(columns)), pd.RangeIndex(rows))
            case {"categories": categories, "codes": codes, "ordered": ordered}:
                return pd.Categorical.from_codes(
                    self.decode(codes), self.decode(categories), ordered
                )
            case {"column": cells, "dtype": dtype}:
                return _column(self.decode(cells), dtype)
            case dict():
                ((kind, text),) = value.items()
                return _MOMENTS[kind].fromisoformat(text)  # type: ignore[attr-defined]
        return value


def _column(cells: AnyArray, dtype: str) -> pd.Series:
    if dtype in _TEXT_TYPES:
        return pd.Series(cells)  # in whatever type this pandas uses for text
    return pd.Series(cells, dtype=dtype if dtype in _NULLABLE_TYPES else object)

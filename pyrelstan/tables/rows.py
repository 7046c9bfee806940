"""Where each value came from, so that an error can name the row as the user sees it."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import AnyArray, BoolArray, FloatArray, IntArray
from pyrelstan.errors import DataError

_ORIGIN_HINTS = {"file": "", "frame": " (DataFrame index)", "array": " (counting from 0)"}
_MAX_COUNT = 2**53  # above this a float no longer holds every whole number


@dataclass(frozen=True, eq=False)
class Rows:
    """The user's own label for each row: a spreadsheet's row number, an index or a position."""

    labels: AnyArray
    origin: Literal["file", "frame", "array"]

    @classmethod
    def of_array(cls, length: int) -> Self:
        return cls(np.arange(length), "array")

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, which: AnyArray) -> Self:
        """The rows picked by a mask or by positions."""
        return type(self)(self.labels[which], self.origin)

    def name(self, position: int) -> str:
        return f"row {self.labels[position]}{_ORIGIN_HINTS[self.origin]}"

    def refuse(self, bad: BoolArray, column: str, values: ArrayLike, problem: str) -> None:
        """Raise for the first bad row, if any: "Column 'hours', row 7: -3 <problem>"."""
        positions = np.flatnonzero(bad)
        if positions.size == 0:
            return
        first = int(positions[0])
        message = (
            f"Column {column!r}, {self.name(first)}: {_show(np.asarray(values)[first])} {problem}"
        )
        if not message.endswith((".", "?")):
            message += "."
        if positions.size > 1:
            message += f" Rows with this fault: {positions.size:,}."
        raise DataError(message)

    def require_finite(self, values: FloatArray, column: str) -> None:
        self.refuse(np.isnan(values), column, values, "is blank; a number is needed")
        self.refuse(np.isinf(values), column, values, "is infinite")

    def require_times(self, values: FloatArray, column: str) -> None:
        """Refuse a blank, infinite or negative time."""
        self.require_finite(values, column)
        self.refuse(values < 0, column, values, "is negative; a time must be 0 or more")

    def require_counts(self, values: FloatArray, column: str) -> IntArray:
        """Refuse a blank, negative or fractional count, and return the counts as integers."""
        self.require_finite(values, column)
        self.refuse(values < 0, column, values, "is negative; a count must be 0 or more")
        fractional = values != np.floor(values)
        self.refuse(fractional, column, values, "is fractional; a count is a whole number")
        self.refuse(values > _MAX_COUNT, column, values, "is too large for a count")
        return values.astype(np.int64)


def float_column(values: ArrayLike, column: str, length: int | None = None) -> FloatArray:
    """A user's array as a fresh flat float array; a single value is repeated to `length`."""
    given = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if given.dtype.kind in "mM":
        raise DataError(f"{column} holds dates or durations; give plain numbers in one unit.")
    if given.ndim > 1:
        raise DataError(f"{column} must be a flat list of numbers, not of shape {given.shape}.")
    if given.ndim == 0:
        given = np.repeat(given, 1 if length is None else length)
    if length is not None and len(given) != length:
        raise DataError(f"{column} has {len(given)} values, where {length} are needed.")
    if isinstance(values, np.ma.MaskedArray):
        given = np.where(np.ma.getmaskarray(values), np.nan, given)
    try:
        return given.astype(float)
    except (TypeError, ValueError):
        bad = np.array([not _is_number(value) for value in given])
        Rows.of_array(len(given)).refuse(bad, column, given, "is not a number")
        raise


def _is_number(value: object) -> bool:
    try:
        np.array([value], dtype=object).astype(float)
    except (TypeError, ValueError):
        return False
    return True


def _show(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "the value" if np.isnan(value) else f"{value:.12g}"
    return repr(str(value)) if isinstance(value, str) else str(value)

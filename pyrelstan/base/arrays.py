"""Names for the array types used throughout, and a few ways to go through arrays."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]
AnyArray: TypeAlias = NDArray[Any]

_CELLS_AT_ONCE = 500_000


def distinct_rows(table: FloatArray) -> tuple[IntArray, IntArray]:
    """(first, group): a position for each distinct row, in sorted order, and each row's group."""
    varying = table[:, (table != table[:1]).any(axis=0)]
    if varying.shape[1] == 0:
        return np.arange(min(len(table), 1)), np.zeros(len(table), dtype=np.int64)
    order = np.argsort(varying[:, 0]) if varying.shape[1] == 1 else np.lexsort(varying.T[::-1])
    ordered = varying[order]
    is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    group = np.empty(len(table), dtype=np.int64)
    group[order] = np.cumsum(is_new) - 1
    return order[is_new], group


def pieces(columns: int, rows: int) -> Iterator[slice]:
    """Slices of `columns`, each small enough to hold with `rows` rows."""
    width = max(1, _CELLS_AT_ONCE // rows)
    return (slice(first, first + width) for first in range(0, columns, width))


def evenly(count: int) -> FloatArray:
    """The middles of `count` equal parts of the range from 0 to 1."""
    return (np.arange(count) + 0.5) / count


def typical(draws: FloatArray) -> FloatArray:
    """The median of a few hundred of the draws, which is near enough for a caution."""
    some = draws[:: max(1, len(draws) // 400)]
    return np.sort(some, axis=0)[len(some) // 2]

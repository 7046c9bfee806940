"""Random numbers that are spread evenly over the draws, to steady a quantile at no cost."""

import numpy as np

from pyrelstan.base.arrays import FloatArray

# Multiples of these fill a line and a square more evenly than chance does.
_STRIDES = {1: [0.6180339887498949], 2: [0.7548776662466927, 0.5698402909980532]}


def spread_uniforms(rng: np.random.Generator, dimensions: int, *keys: FloatArray) -> FloatArray:
    """Uniforms of shape (dimensions, draws), of which draws with like keys get unlike values.

    One random shift makes each draw's numbers exactly uniform and independent of its keys, so
    nothing is biased. The last key matters most.
    """
    count = len(keys[0])
    rank = np.empty(count)
    rank[np.lexsort((rng.random(count), *keys))] = np.arange(count)
    return (rng.random((dimensions, 1)) + np.outer(_STRIDES[dimensions], rank)) % 1

"""How far the columns of a design matrix vary apart from each other."""

import numpy as np

from pyrelstan.base.arrays import FloatArray


def spread_rank(x: FloatArray) -> int:
    """In how many independent directions the rows of x differ from each other."""
    if x.size == 0:
        return 0
    span = np.ptp(x, axis=0)
    scaled = (x - x[0]) / np.where(span > 0, span, 1.0)
    return int(np.linalg.matrix_rank(scaled, tol=1e-8 * np.sqrt(len(x))))


def own_ranges(x: FloatArray) -> FloatArray:
    """The range of each column of x, less the part that the other columns explain.

    Terms that move together can have large coefficients that all but cancel, so a default prior
    is scaled by this and not by the term's whole range.
    """
    ranges, centred = np.ptp(x, axis=0), x - x.mean(axis=0)
    for k in range(x.shape[1] if x.shape[1] > 1 else 0):
        others = np.delete(centred, k, axis=1)
        explained = others @ np.linalg.lstsq(others, centred[:, k], rcond=None)[0]
        # Rounded, so that the order of the rows cannot change the draws.
        ranges[k] = float(f"{np.ptp(centred[:, k] - explained):.6g}")
    return ranges

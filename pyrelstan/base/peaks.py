"""The local maxima of a function that has been tabulated on a grid."""

import numpy as np

from pyrelstan.base.arrays import FloatArray, IntArray


def grid_peaks(height: FloatArray, most: int) -> IntArray:
    """The flat positions of the points that no neighbour exceeds, the highest first."""
    nearby = height
    for axis, length in enumerate(height.shape):
        shifted = [nearby.take(np.arange(length) + way, axis, mode="clip") for way in (-1, 0, 1)]
        nearby = np.max(shifted, axis=0)
    peaks = np.flatnonzero(height == nearby)
    return peaks[np.argsort(-height.ravel()[peaks], kind="stable")][:most]

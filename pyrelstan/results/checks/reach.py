"""Cautions for an answer that lies far outside the data."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.formatting import show, with_unit
from pyrelstan.stresses import Stress

_FAR = 3.0  # times the oldest age
_RARE = 0.01  # failures, expected among all the units


def typical(draws: FloatArray) -> FloatArray:
    """The median of a few hundred of the draws, which is near enough for a caution."""
    some = draws[:: max(1, len(draws) // 400)]
    return np.sort(some, axis=0)[len(some) // 2]


def late_caution(
    ages: ArrayLike, oldest: float, unit: str | None, *, at_stress: bool = False
) -> list[str]:
    """`oldest` is the greatest age in the data or, `at_stress`, its equal at the stress asked."""
    if not np.max(ages, initial=0) > _FAR * oldest:
        return []
    age = with_unit(show(oldest, 3), unit)
    reached = f"the equal of {age} at this stress" if at_stress else age
    return [
        f"This answer extrapolates far beyond the data, which reach {reached}; it holds only if "
        "the model does."
    ]


def rare_caution(fractions: FloatArray, units: int) -> list[str]:
    """For a fraction failed so small that the data would hardly hold one such failure."""
    if not ((fractions > 0) & (fractions * units < _RARE)).any():
        return []
    return [
        f"This answer extrapolates far into the early tail, of which {units:,} "
        f"unit{'s' * (units != 1)} can show nothing; it holds only if the distribution does."
    ]


def stress_cautions(
    stresses: Sequence[Stress], values: FloatArray, tested: FloatArray
) -> list[str]:
    """For each stress that is farther from its tested range than that range is wide."""
    cautions = []
    for term, value, levels in zip(stresses, values, tested.T, strict=True):
        ends = np.array([np.nanmin(levels), np.nanmax(levels)])
        x, x_ends = term.transform(value), term.transform(ends)
        if np.abs(x - x_ends).min() > np.ptp(x_ends):
            cautions.append(
                f"This answer extrapolates to {term.describe(value)}, far outside the tested "
                f"{ends[0]:g} to {ends[1]:g}; it holds only if the stress relation does."
            )
    return cautions

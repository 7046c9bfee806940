"""Cautions for an answer that lies far outside the data."""

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.formatting import show, with_unit

_FAR = 3.0  # times the oldest age
_RARE = 0.01  # failures, expected among all the units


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

"""Life data from the papers."""

import numpy as np

from pyrelstan.base.arguments import whole
from pyrelstan.data.life import LifeData
from pyrelstan.datasets.bundled import bundled_frame
from pyrelstan.errors import DataError

_DRIVE_FAILURES = (86, 286, 341, 446, 536)


def bearing_cage() -> LifeData:
    """Bearing cages in 1,703 aircraft engines, with 6 failures (Abernethy et al. 1983)."""
    return _read("bearing_cage")


def device_a() -> LifeData:
    """165 devices tested for 5,000 hours at four values of `temp_c` (Hooper & Amster 1990)."""
    return _read("device_a")


def hard_drives(*, known_times: int = 5) -> LifeData:
    """1,200 drives tested for 1,000 hours, with 5 failures (Zhang, Pan & Goh 2020).

    The first `known_times` failures keep their times, and the rest are known only to have
    happened by the end of the test. The paper's scenario Sk has `known_times=k - 1`.
    """
    known = whole(known_times, "known_times")
    unknown = len(_DRIVE_FAILURES) - known
    if unknown < 0:
        raise DataError(f"known_times is {known}, but only {len(_DRIVE_FAILURES)} drives failed.")
    rows = [(time, time, 1) for time in _DRIVE_FAILURES[:known]]
    rows += [(0, 1000, unknown)] * (unknown > 0)
    lower, upper, count = zip(*rows, (1000, np.inf, 1195), strict=True)
    return LifeData.from_intervals(lower, upper, count=count, time_unit="hours")


def _read(name: str) -> LifeData:
    return LifeData.read(bundled_frame(name), time="hours", status="status", count="count")

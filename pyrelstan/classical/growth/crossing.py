"""When a curve of MTBF against time reaches a target."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from pyrelstan.base.arrays import FloatArray

_LOG_RANGE = 200  # a crossing more than e^200 test lengths away is never


def crossing(
    log_curve: Callable[[FloatArray], FloatArray], target: float, now: float, earliest: float
) -> float:
    """The time nearest to `now` at which the curve rises through the target.

    A curve under the target that never gets there gives infinity. One that has been over it ever
    since `earliest` gives `earliest`.
    """

    def excess(log_ratio: FloatArray | float) -> FloatArray:
        # Clipped, because a bound may be 0 or infinite.
        return np.clip(log_curve(now * np.exp(log_ratio)) - np.log(target), -1e6, 1e6)

    met = bool(excess(0.0) >= 0)
    reach = _LOG_RANGE
    if met and earliest > 0:
        reach = np.log(now / earliest) * (1 - 1e-9)
    steps = np.append(0, np.geomspace(1e-6, 1, 400)) * (-reach if met else reach)
    changed = np.flatnonzero((excess(steps) >= 0) != met)
    if changed.size == 0:
        return earliest if met else np.inf
    log_ratio = optimize.brentq(excess, steps[changed[0] - 1], steps[changed[0]], xtol=1e-13)
    return float(now * np.exp(log_ratio))

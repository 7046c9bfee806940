"""The classical demonstration test: n units, passed with at most c failures."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pyrelstan.base import arguments
from pyrelstan.errors import DataError

_MOST_UNITS = 10**15


def demonstration_sample_size(
    reliability: float,
    confidence: float,
    failures: int = 0,
    *,
    life: float | None = None,
    test_time: float | None = None,
    shape: float | None = None,
) -> int:
    """The fewest units that show `reliability` at `confidence`, if at most `failures` fail.

    By default each unit is tested once, or for the life that the claim is about. To trade units
    against time, give that `life`, the `test_time` of each unit and the known Weibull `shape`.
    """
    log_survival = math.log(arguments.probability(reliability, "reliability"))
    risk = 1 - arguments.probability(confidence, "confidence")
    failures = arguments.whole(failures, "failures")
    trade = {"life": life, "test_time": test_time, "shape": shape}
    if any(value is not None for value in trade.values()):
        if missing := [name for name, value in trade.items() if value is None]:
            raise DataError(
                f"To trade units against time, give life, test_time and shape; {missing[0]} is "
                "missing."
            )
        life, test_time, shape = (arguments.positive(v, name) for name, v in trade.items())
        log_survival *= math.exp(min(shape * (math.log(test_time) - math.log(life)), 700))
    failing = -math.expm1(log_survival)

    def shows(units: int) -> bool:
        # A plan that meets the confidence exactly must not be lost to rounding.
        return bool(special.betaincc(failures + 1, units - failures, failing) <= risk * (1 + 1e-12))

    units = smallest_whole(shows, failures + 1, _MOST_UNITS)
    if units is None:
        raise DataError(
            f"No test of up to {_MOST_UNITS:.0e} units, the search's limit, can show this: a unit "
            f"at the claimed reliability fails the test with a chance of only {failing:.3g}."
        )
    return units


def demonstration_test_time(
    reliability: float,
    confidence: float,
    failures: int = 0,
    *,
    units: ArrayLike,
    life: float,
    shape: float,
) -> Any:
    """How long to test each of `units` to show `reliability` at age `life`, at `confidence`.

    Life is Weibull with a known `shape`, and the test is passed with at most `failures` failures.
    For a list of `units` the answer is an array: the trade of units against time.
    """
    log_survival = math.log(arguments.probability(reliability, "reliability"))
    confidence = arguments.probability(confidence, "confidence")
    failures = arguments.whole(failures, "failures")
    life, shape = arguments.positive(life, "life"), arguments.positive(shape, "shape")
    sizes = arguments.numbers(units, "units")
    for size in sizes.flat:
        if arguments.whole(float(size), "units", least=1) <= failures:
            raise DataError(
                f"A test of {size:g} units that allows {failures} failures is always passed, so it "
                "shows nothing: units must be more than failures."
            )
    failing = special.betaincinv(failures + 1, sizes - failures, confidence)
    with np.errstate(over="ignore", divide="ignore"):
        times = life * (np.log1p(-failing) / log_survival) ** (1 / shape)
    if not np.all(np.isfinite(times) & (times > 0)):
        raise DataError(f"With a shape of {shape:g}, the test time is beyond what a number holds.")
    return times if sizes.ndim else float(times)


def smallest_whole(
    holds: Callable[[int], bool], least: int, most: int, *, guess: int | None = None
) -> int | None:
    """The number from `least` to `most` at which `holds` turns true; None if it never does."""
    if least > most:
        return None
    below, above, step = least - 1, min(max(guess or least, least), most), 1
    while not holds(above):
        if above == most:
            return None
        below, above, step = above, min(above + step, most), 2 * step
    if step == 1:  # the guess held, so look down from it
        while above - step > below and holds(above - step):
            above, step = above - step, 2 * step
        below = max(below, above - step)
    while above - below > 1:
        middle = (above + below) // 2
        below, above = (below, middle) if holds(middle) else (middle, above)
    return above

"""Newton's method, for posterior modes and for maximum likelihood.

The parameters should be unconstrained (a log for what is positive) and of order 1. Derivatives
are central differences along axes that follow the curvature, so strong correlation does no harm.
"""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pyrelstan.base.arrays import FloatArray

Function = Callable[[FloatArray], float]

FLAT = 1e4  # a standard error this large, on a parameter of order 1, is no information at all
_STEEP = 100.0  # a gain in one step


class Top(NamedTuple):
    point: FloatArray
    height: float
    axes: FloatArray
    converged: bool


def quietly(function: Function, point: FloatArray) -> float:
    with np.errstate(all="ignore"):
        try:
            return float(function(point))
        except (OverflowError, ZeroDivisionError):
            return math.nan


def height_at(function: Function, point: FloatArray) -> float:
    value = quietly(function, point)
    return value if math.isfinite(value) else -math.inf


def climb(
    function: Function, point: FloatArray, axes: FloatArray, *, tolerance: float, steps: int = 60
) -> Top:
    """Newton's method with step halving, rescaling the axes to unit curvature as it goes."""
    height = height_at(function, point)
    if not math.isfinite(height):
        return Top(point, height, axes, False)
    for _ in range(steps):
        rounding = 1e-15 * (abs(height) + 1)
        slope, curvature = _differences(function, point, height, axes, max(1e-3, rounding**0.25))
        if not np.isfinite(curvature).all():
            axes = axes / 10
            continue
        bends, directions = np.linalg.eigh(curvature)
        stretch = directions / np.sqrt(np.maximum(np.abs(bends), 1e-2))
        axes, slope = axes @ stretch, slope @ stretch
        if np.abs(axes).max() > FLAT**4:  # left to grow, they would overflow
            break
        gain = float(slope @ slope)
        scaled = bool(bends[0] > 0.5 and bends[-1] < 2)
        if gain < tolerance + 10 * rounding:
            if scaled or np.abs(axes).max() > FLAT:
                return Top(point, height, axes, scaled)
            continue
        step = axes @ slope / max(1.0, np.abs(axes @ slope).max() / (3 + np.abs(point).max()))
        for _ in range(40):
            higher = height_at(function, point + step)
            if higher > height:
                # On the steep side of an exponential, Newton's steps are far too short.
                while (
                    higher - height > _STEEP
                    and (further := height_at(function, point + 2 * step)) > higher
                ):
                    step, higher = 2 * step, further
                point, height = point + step, higher
                break
            step = step / 2
        else:
            if scaled:
                return Top(point, height, axes, gain < 1e-6)
    return Top(point, height, axes, False)


def _differences(
    function: Function, point: FloatArray, height: float, axes: FloatArray, h: float
) -> tuple[FloatArray, FloatArray]:
    """The gradient and the negative Hessian, in units of the axes."""
    moves = h * axes.T
    up = np.array([height_at(function, point + move) for move in moves]) - height
    down = np.array([height_at(function, point - move) for move in moves]) - height
    with np.errstate(all="ignore"):
        bend = up + down
        hessian = np.diag(bend)
        for i, j in combinations(range(len(point)), 2):
            both = moves[i] + moves[j]
            across = (
                height_at(function, point + both) + height_at(function, point - both) - 2 * height
            )
            hessian[i, j] = hessian[j, i] = (across - bend[i] - bend[j]) / 2
        return (up - down) / (2 * h), -hessian / h**2

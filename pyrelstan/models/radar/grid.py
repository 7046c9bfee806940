"""Put the ages of the tests on RADAR's grid of time steps, never in silence."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.data.passfail import PassFailData
from pyrelstan.errors import DataError

MAX_STEPS = 200
ROUNDINGS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "nearest": lambda steps: np.floor(steps + 0.5),
    "down": np.floor,
    "up": np.ceil,
}
_SLACK = 1e-6  # of a step: what arithmetic in a spreadsheet leaves behind


def in_steps(ages: FloatArray, step: float) -> FloatArray:
    """Ages as numbers of steps, which are whole where the ages lie on the grid."""
    steps = ages / step
    return np.where(np.abs(steps - np.round(steps)) <= _SLACK, np.round(steps), steps)


def step_of_each_row(data: PassFailData, step: float, rounding: str | None) -> IntArray:
    """A row with no test is put at step 0, where it changes nothing."""
    steps = np.where(data.tested > 0, in_steps(data.age, step), 0)
    if rounding is not None:
        steps = ROUNDINGS[rounding](steps)
    if steps.max() > MAX_STEPS:
        raise DataError(
            f"Ages up to {data.last_age:,.6g} make {steps.max():,.0f} steps of {step:g}, over "
            f"RADAR's limit of {MAX_STEPS}. Choose a longer step=, with rounding='nearest' if the "
            "ages are off its grid. If they are not in years, give a year's length as year=."
        )
    if (off := steps % 1 != 0).any():
        common = _common_step(data.age[data.tested > 0])
        choose = f"step={common}" if common else "a step= that divides every age"
        data.rows.refuse(
            off,
            data.age_header,
            data.age,
            f"is off RADAR's grid of steps of {step:g}. Choose {choose}, or move ages to the grid "
            "with rounding='nearest', 'down' or 'up'",
        )
    return steps.astype(np.int64)


def counts_by_step(
    data: PassFailData, step: float, rounding: str | None
) -> tuple[FloatArray, FloatArray]:
    """The tests and the failures at steps 0, 1, 2, ..., with at least one step after birth."""
    steps = step_of_each_row(data, step, rounding)
    tested, failed = (np.bincount(steps, counts, 2) for counts in (data.tested, data.failed))
    return tested.astype(float), failed.astype(float)


def rounding_note(data: PassFailData, step: float, rounding: str | None) -> list[str]:
    moved = (step_of_each_row(data, step, rounding) != in_steps(data.age, step)) & (data.tested > 0)
    text = (
        f"The ages of {data.tested[moved].sum():,} of {data.n_units:,} tests were moved to a "
        f"multiple of {step:g} (rounding={rounding!r})."
    )
    return [text] if moved.any() else []


def _common_step(ages: FloatArray) -> str | None:
    """The longest step that divides every age, if it is within the limit."""
    distinct = np.unique(ages)
    if len(distinct) > MAX_STEPS + 1:
        return None
    parts = [Fraction(float(age)).limit_denominator(1000) for age in distinct]
    step = Fraction(
        math.gcd(*(part.numerator for part in parts)),
        math.lcm(*(part.denominator for part in parts)),
    )
    if step * MAX_STEPS < distinct[-1] or (in_steps(distinct, float(step)) % 1).any():
        return None
    return f"{float(step):g}" if 1000 % step.denominator == 0 else str(step)

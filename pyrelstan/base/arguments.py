"""Checks on the arguments of public functions; each raises a DataError that names the argument."""

import functools
import inspect
import math
from collections.abc import Callable, Collection
from numbers import Real
from typing import ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import FloatArray
from pyrelstan.errors import DataError, warn

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def number(value: object, name: str) -> float:
    """A finite number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise DataError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def positive(value: object, name: str) -> float:
    """A finite number above 0."""
    checked = number(value, name)
    if checked <= 0:
        raise DataError(f"{name} must be above 0, not {checked:g}.")
    return checked


def probability(value: object, name: str) -> float:
    """A number strictly between 0 and 1."""
    return float(probabilities(number(value, name), name))


def level(value: object) -> float:
    """The level of an interval or a bound. A small one is probably the risk, given by mistake."""
    checked = probability(value, "level")
    if checked <= 0.1:
        warn(f"level is a confidence, not a risk: for {checked:g} did you mean {1 - checked:g}?")
    return checked


def whole(value: object, name: str, *, least: int = 0) -> int:
    """A whole number, `least` or more."""
    checked = number(value, name)
    if not checked.is_integer() or checked < least:
        raise DataError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value) if isinstance(value, int | np.integer) else int(checked)


def choice(value: object, name: str, allowed: Collection[str]) -> str:
    """One of the allowed words, in any case."""
    word = value.strip().lower() if isinstance(value, str) else None
    for option in allowed:
        if option.lower() == word:
            return option
    raise DataError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}.")


def numbers(values: ArrayLike, name: str) -> FloatArray:
    """A number or a flat list of them, none NaN; a scalar stays zero-dimensional."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{name} must be a number or a list of numbers, not {values!r}.") from None
    if array.ndim > 1 or array.size == 0:
        raise DataError(f"{name} must be a number or a flat, non-empty list of numbers.")
    if np.isnan(array).any():
        raise DataError(f"{name} is blank or NaN.")
    return array


def times(values: ArrayLike, name: str) -> FloatArray:
    """A finite time of 0 or more, or a flat list of them."""
    array = numbers(values, name)
    bad = (array < 0) | np.isinf(array)
    if bad.any():
        raise DataError(f"{name} must be finite and not negative, not {array[bad][0]:g}.")
    return array


def probabilities(values: ArrayLike, name: str) -> FloatArray:
    """A number strictly between 0 and 1, or a flat list of them."""
    array = numbers(values, name)
    bad = (array <= 0) | (array >= 1)
    if bad.any():
        first = array[bad][0]
        hint = f" For {first:g}% write {first / 100:g}." if 1 < first < 100 else ""
        raise DataError(f"{name} must lie strictly between 0 and 1, not {first:g}.{hint}")
    return array


def goal_or_target(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let a function that takes one of `goal=` and `target=` take the other for it."""
    own = "goal" if "goal" in inspect.signature(function).parameters else "target"
    other = "target" if own == "goal" else "goal"

    @functools.wraps(function)
    def either(*args: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        if other in keywords:
            if keywords.get(own) is not None:
                raise DataError("goal= and target= are one argument; give only one of them.")
            keywords[own] = keywords.pop(other)
        return function(*args, **keywords)

    return either

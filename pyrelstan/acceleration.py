"""Acceleration factors from a known coefficient: life at `use` over life at `test`.

Each argument is a number or a list. To estimate the coefficient from data, use `fit_alt`.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.distributions import exp_or_inf
from pyrelstan.design.terms import Arrhenius, Exponential, Eyring, Humidity, Power, Stress
from pyrelstan.errors import DataError, warn

__all__ = ["arrhenius", "exponential", "eyring", "inverse_power", "peck"]


def arrhenius(
    activation_energy: ArrayLike, *, use: ArrayLike, test: ArrayLike, unit: str = "C"
) -> Any:
    """exp(E / k × (1 / T_use − 1 / T_test)), with E in eV. `unit` is "C", "K" or "F"."""
    energy = _finite(activation_energy, "activation_energy")
    return _factor(Arrhenius("temperature", unit), energy, use, test)


def eyring(
    activation_energy: ArrayLike,
    *,
    use: ArrayLike,
    test: ArrayLike,
    unit: str = "C",
    exponent: float = 1.0,
) -> Any:
    """The Arrhenius factor times (T_test / T_use) ** exponent, with T in kelvin."""
    energy = _finite(activation_energy, "activation_energy")
    return _factor(Eyring("temperature", unit, exponent=exponent), energy, use, test)


def inverse_power(exponent: ArrayLike, *, use: ArrayLike, test: ArrayLike) -> Any:
    """(test / use) ** exponent, for a life proportional to 1 / stress ** exponent."""
    return _factor(Power("stress"), -_shortening(exponent, "exponent"), use, test)


def exponential(rate: ArrayLike, *, use: ArrayLike, test: ArrayLike) -> Any:
    """exp(rate × (test − use)), for a life proportional to exp(−rate × stress)."""
    return _factor(Exponential("stress"), -_shortening(rate, "rate"), use, test)


def peck(
    activation_energy: ArrayLike,
    exponent: ArrayLike,
    *,
    use: tuple[ArrayLike, ArrayLike],
    test: tuple[ArrayLike, ArrayLike],
    unit: str = "C",
) -> Any:
    """The Arrhenius factor times (RH_test / RH_use) ** exponent.

    `use` and `test` are (temperature, relative humidity), such as (85, 85).
    """
    for name, pair in (("use", use), ("test", test)):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise DataError(f"{name} must be (temperature, relative humidity), not {pair!r}.")
    heat = arrhenius(activation_energy, use=use[0], test=test[0], unit=unit)
    damp = _factor(Humidity("humidity"), -_shortening(exponent, "exponent"), use[1], test[1])
    _require_one_length(heat, damp)
    return heat * damp


def _factor(term: Stress, coefficient: ArrayLike, use: ArrayLike, test: ArrayLike) -> Any:
    use, test = _finite(use, "use"), _finite(test, "test")
    _require_one_length(coefficient, use, test)
    for name, values in (("use", use), ("test", test)):
        if (bad := term.impossible(values)).any():
            raise DataError(f"The {name} {term.column}, {values[bad][0]:g}, {term.requirement}.")
    both = np.append(use, test)
    if doubt := term.doubt(both):
        warn(f"The {term.column} ({both.min():g} to {both.max():g}) {doubt}.")
    change = np.multiply(coefficient, term.transform(use) - term.transform(test))
    factor = exp_or_inf(change + term.offset(use) - term.offset(test))
    return factor if factor.ndim else float(factor)


def _finite(values: ArrayLike, name: str) -> np.ndarray:
    array = arguments.numbers(values, name)
    if np.isinf(array).any():
        raise DataError(f"{name} must be finite.")
    return array


def _shortening(values: ArrayLike, name: str) -> np.ndarray:
    array = _finite(values, name)
    if np.median(array) < 0:
        warn(
            f"{name} is negative, which makes life longer under more stress. A coefficient from "
            "fit_alt has the opposite sign to the one that this function takes."
        )
    return array


def _require_one_length(*values: ArrayLike) -> None:
    lengths = {np.size(value) for value in values} - {1}
    if len(lengths) > 1:
        raise DataError(f"The lists must have one length, not {sorted(lengths)}.")

"""Stress terms: how a condition such as temperature stretches or shrinks life.

Each term turns a column into a regressor x, so that log life changes by `coefficient * x`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import BoolArray, FloatArray
from pyrelstan.data.headers import temperature_unit
from pyrelstan.errors import DataError

# The reciprocal of Boltzmann's constant, rounded as the reliability literature rounds it.
KELVIN_PER_EV = 11605.0


@dataclass(frozen=True)
class Stress(ABC):
    """A relation between life and the stress in `column`."""

    column: str
    coefficient_meaning: ClassVar[str]
    requirement: ClassVar[str] = ""

    def __post_init__(self) -> None:
        if not isinstance(self.column, str):
            raise DataError(f"A stress term takes the name of a column, not {self.column!r}.")

    @abstractmethod
    def transform(self, values: ArrayLike) -> FloatArray:
        """The regressor x."""

    @abstractmethod
    def invert(self, x: ArrayLike) -> FloatArray:
        """The stress whose regressor is x."""

    def offset(self, values: ArrayLike) -> FloatArray:
        """The part of log life that needs no coefficient."""
        return np.zeros(np.shape(values))

    def impossible(self, values: FloatArray) -> BoolArray:
        """Which values break `requirement`."""
        return np.zeros(np.shape(values), dtype=bool)

    def doubt(self, values: FloatArray) -> str | None:
        """Why these values look as if they were in another unit, if they do."""
        return None

    def doubt_beside(self, value: float, tested: FloatArray) -> str | None:
        """Why one condition looks as if it were in another unit than the tested ones."""
        near = tested.min() <= value <= tested.max() + np.ptp(tested) / 2
        return None if near or self.doubt(tested) else self.doubt(np.array([value]))

    def describe(self, value: float) -> str:
        return f"{self.column} = {value:g}"


@dataclass(frozen=True)
class Arrhenius(Stress):
    """Life is proportional to exp(E × 11605 / kelvin); E is the activation energy in eV.

    `unit` is the column's: "C", "K" or "F". By default it is the one that the column's name gives,
    as "Temp (°F)" and "temp_k" do, or else "C".
    """

    unit: str = ""
    coefficient_meaning: ClassVar[str] = "activation energy, eV"
    requirement: ClassVar[str] = "is at or below absolute zero"
    # kelvin = (value + shift) * size
    _UNITS: ClassVar[dict[str, tuple[float, float]]] = {
        "C": (273.15, 1.0),
        "K": (0.0, 1.0),
        "F": (459.67, 5 / 9),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        unit = temperature_unit(self.column) or "C" if self.unit == "" else self.unit
        object.__setattr__(self, "unit", arguments.choice(unit, "unit", self._UNITS))

    def kelvin(self, values: ArrayLike) -> FloatArray:
        shift, size = self._UNITS[self.unit]
        return (np.asarray(values, dtype=float) + shift) * size

    def transform(self, values: ArrayLike) -> FloatArray:
        return KELVIN_PER_EV / self.kelvin(values)

    def invert(self, x: ArrayLike) -> FloatArray:
        shift, size = self._UNITS[self.unit]
        return KELVIN_PER_EV / np.asarray(x, dtype=float) / size - shift

    def impossible(self, values: FloatArray) -> BoolArray:
        return self.kelvin(values) <= 0

    def doubt(self, values: FloatArray) -> str | None:
        if self.unit == "C" and values.min() >= 250 and values.max() <= 700:
            return 'looks like kelvin, but is read as °C; if it is kelvin, pass unit="K"'
        if self.unit == "K" and values.min() < 200 and values.max() < 400:
            return 'looks like °C, but is read as kelvin; if it is Celsius, pass unit="C"'
        if (stated := temperature_unit(self.column)) not in (None, self.unit):
            return f'is read with unit="{self.unit}", though its name says {stated}'
        return None

    def describe(self, value: float) -> str:
        return f"{value:g} {'K' if self.unit == 'K' else '°' + self.unit}"


@dataclass(frozen=True)
class Eyring(Arrhenius):
    """The Arrhenius life, divided by kelvin to the known power `exponent`."""

    exponent: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "exponent", arguments.number(self.exponent, "exponent"))

    def offset(self, values: ArrayLike) -> FloatArray:
        return -self.exponent * np.log(self.kelvin(values))


@dataclass(frozen=True)
class Power(Stress):
    """Life is proportional to stress ** n. An inverse power law has a negative n."""

    coefficient_meaning: ClassVar[str] = "exponent of the stress"
    requirement: ClassVar[str] = "is not positive, as a power law needs"

    def transform(self, values: ArrayLike) -> FloatArray:
        return np.log(np.asarray(values, dtype=float))

    def invert(self, x: ArrayLike) -> FloatArray:
        return np.exp(np.asarray(x, dtype=float))

    def impossible(self, values: FloatArray) -> BoolArray:
        return values <= 0


@dataclass(frozen=True)
class Humidity(Power):
    """Peck's term: life is proportional to relative humidity ** n, with n near -3."""

    requirement: ClassVar[str] = "is not a relative humidity above 0 and at most 100%"

    def impossible(self, values: FloatArray) -> BoolArray:
        return (values <= 0) | (values > 100)

    def doubt(self, values: FloatArray) -> str | None:
        mixed = values.min() < 1 < values.max()
        return "seems to mix fractions with percentages; use one of the two" if mixed else None

    def doubt_beside(self, value: float, tested: FloatArray) -> str | None:
        return self.doubt(np.append(tested, value))


@dataclass(frozen=True)
class Exponential(Stress):
    """Life is proportional to exp(b × stress)."""

    coefficient_meaning: ClassVar[str] = "change in log life per unit of the stress"

    def transform(self, values: ArrayLike) -> FloatArray:
        return np.asarray(values, dtype=float)

    def invert(self, x: ArrayLike) -> FloatArray:
        return np.asarray(x, dtype=float)

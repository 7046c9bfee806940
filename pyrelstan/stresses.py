"""Stress terms: how a condition such as temperature stretches or shrinks life.

Each term turns a column into a regressor x, so that log life changes by `coefficient * x`.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import AnyArray, BoolArray, FloatArray
from pyrelstan.data.headers import temperature_unit
from pyrelstan.errors import DataError, warn
from pyrelstan.tables.cells import match_key
from pyrelstan.tables.rows import Rows

# The reciprocal of Boltzmann's constant, rounded as the reliability literature rounds it.
KELVIN_PER_EV = 11605.0
_STRESS_NAME = re.compile(
    r"\b(temp|oven\b|volt|humid|rh\b|stress\b|kelvin\b|celsius\b|fahrenheit\b)|°[cf]\b"
)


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


def check_stresses(
    stresses: Stress | Sequence[Stress], *, reserved: Collection[str] = ()
) -> tuple[Stress, ...]:
    """The terms as a tuple. Each names a parameter, so it may repeat no other name."""
    terms = tuple(stresses) if isinstance(stresses, list | tuple) else (stresses,)
    seen: set[str] = set()
    checked = []
    for term in terms:
        if not isinstance(term, Stress):
            raise DataError(f'stresses takes terms such as Arrhenius("temp_c"), not {term!r}.')
        if match_key(term.column) in seen:
            raise DataError(f"Column {term.column!r} has two stress terms; it can have only one.")
        if term.column in reserved:
            raise DataError(f"The stress column {term.column!r} has a parameter's name; rename it.")
        seen.add(match_key(term.column))
        checked.append(term)
    return tuple(checked)


def stress_values(
    stresses: Sequence[Stress], extra: pd.DataFrame, rows: Rows, *, needed: BoolArray | None = None
) -> FloatArray:
    """The checked stresses, a row per row and a column per term. Rows not `needed` are NaN."""
    needed = np.ones(len(rows), dtype=bool) if needed is None else needed
    values = np.full((len(rows), len(stresses)), np.nan)
    rows = rows.take(needed)
    for k, term in enumerate(stresses):
        cells = extra[_find_column(term.column, extra)][needed]
        column = np.asarray(pd.to_numeric(cells, errors="coerce").astype(float))
        if np.isnan(column).any():
            written = (cells.notna() & (cells.astype(str).str.strip() != "")).to_numpy()
            rows.refuse(np.isnan(column) & written, term.column, cells, "is not a number")
        rows.require_finite(column, term.column)
        rows.refuse(term.impossible(column), term.column, column, term.requirement)
        values[needed, k] = column
    return values


def check_levels(stresses: Sequence[Stress], values: FloatArray) -> None:
    """Refuse a constant or confounded stress, and warn of one that seems to be in another unit."""
    values = values[~np.isnan(values).any(axis=1)]
    if not stresses:
        return
    if not len(values):
        raise DataError("No row was exposed to the stresses, so their effect cannot be estimated.")
    x, _ = design(stresses, values, values[0])
    for k, term in enumerate(stresses):
        if np.ptp(x[:, k]) == 0:
            raise DataError(
                f"The stress column {term.column!r} is constant ({values[0, k]:g}), so its effect "
                "cannot be estimated. Drop the term, or add data at another level."
            )
        # Stresses raised in step are confounded even where their transforms differ in curvature.
        if min(spread_rank(x[:, : k + 1]), spread_rank(values[:, : k + 1])) <= k:
            others = ", ".join(repr(other.column) for other in stresses[:k])
            raise DataError(
                f"The stress {term.column!r} is confounded with {others}: they change together, "
                "so their effects cannot be told apart. Drop one, or add a level that parts them."
            )
        if doubt := term.doubt(values[:, k]):
            span = f"{values[:, k].min():g} to {values[:, k].max():g}"
            warn(f"The stress column {term.column!r} ({span}) {doubt}.")


def unused_stress_cautions(stresses: Sequence[Stress], extra: pd.DataFrame) -> list[str]:
    """A caution for each column that varies and is named like a stress, but has no term."""
    used = {match_key(term.column) for term in stresses}
    return [
        f"The column {name!r} looks like a stress, but the model has no term for it, so its levels "
        "are pooled. Use a model with stresses=, fit each level apart, or drop the column."
        for name, column in extra.items()
        if _STRESS_NAME.search(match_key(str(name)))
        and match_key(str(name)) not in used
        and pd.to_numeric(column, errors="coerce").nunique() > 1
    ]


def spread_rank(x: FloatArray) -> int:
    """In how many independent directions the rows of x differ from each other."""
    if x.size == 0:
        return 0
    span = np.ptp(x, axis=0)
    scaled = (x - x[0]) / np.where(span > 0, span, 1.0)
    return int(np.linalg.matrix_rank(scaled, tol=1e-8 * np.sqrt(len(x))))


def own_ranges(x: FloatArray) -> FloatArray:
    """The range of each column of x, less the part that the other columns explain.

    Terms that move together can have large coefficients that all but cancel, so a default prior
    is scaled by this and not by the term's whole range.
    """
    ranges, centred = np.ptp(x, axis=0), x - x.mean(axis=0)
    for k in range(x.shape[1] if x.shape[1] > 1 else 0):
        others = np.delete(centred, k, axis=1)
        explained = others @ np.linalg.lstsq(others, centred[:, k], rcond=None)[0]
        # Rounded, so that the order of the rows cannot change the draws.
        ranges[k] = float(f"{np.ptp(centred[:, k] - explained):.6g}")
    return ranges


def condition(
    stresses: Sequence[Stress],
    at: Mapping[str, float] | None,
    *,
    name: str = "at",
    tested: FloatArray | None = None,
) -> FloatArray:
    """One checked value per term from `at={"temp_c": 40}`; `tested` is `stress_values`."""
    columns = [term.column for term in stresses]
    if not stresses:
        if at:
            raise DataError(f"This model has no stresses, so it cannot answer for {name}={at!r}.")
        return np.empty(0)
    example = ", ".join(f'"{column}": ...' for column in columns)
    if not isinstance(at, Mapping):
        raise DataError(f"This model needs the stress conditions: pass {name}={{{example}}}.")
    given = {match_key(str(key)): value for key, value in at.items()}
    missing = [column for column in columns if match_key(column) not in given]
    unknown = [key for key in at if match_key(str(key)) not in map(match_key, columns)]
    if missing or unknown:
        fault = f"has the unknown stress {unknown[0]!r}" if unknown else f"lacks {missing[0]!r}"
        raise DataError(f"{name}= {fault}: pass {name}={{{example}}}.")
    values = np.array([arguments.number(given[match_key(c)], f"{name}[{c!r}]") for c in columns])
    for k, term in enumerate(stresses):
        where = f"{name}[{term.column!r}] = {values[k]:g}"
        if term.impossible(values[k]):
            raise DataError(f"{where} {term.requirement}.")
        if tested is not None and term.doubt_beside(values[k], tested[~np.isnan(tested[:, k]), k]):
            warn(f"{where} seems to be in another unit than the column {term.column!r}.")
    return values


def design(
    stresses: Sequence[Stress], values: FloatArray, reference: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """(x, offset) such that log life at `values` exceeds that at `reference` by x @ b + offset."""
    x = np.empty(values.shape)
    offset = np.zeros(values.shape[:-1])
    for k, term in enumerate(stresses):
        x[..., k] = term.transform(values[..., k]) - term.transform(reference[k])
        offset += term.offset(values[..., k]) - term.offset(reference[k])
    return x, offset


def central_condition(values: FloatArray, weights: AnyArray) -> FloatArray:
    """The weighted median of each stress: a tested level, to serve as the default reference."""
    order = np.argsort(np.where(weights[:, None] > 0, values, np.inf), axis=0, kind="stable")
    middle = np.argmax(np.cumsum(weights[order], axis=0) >= weights.sum() / 2, axis=0)
    columns = np.arange(values.shape[1])
    return values[order[middle, columns], columns]


def describe_condition(stresses: Sequence[Stress], values: FloatArray) -> str:
    return ", ".join(term.describe(value) for term, value in zip(stresses, values, strict=True))


def _find_column(name: str, extra: pd.DataFrame) -> object:
    if name in extra.columns:
        return name
    matches = [column for column in extra.columns if match_key(str(column)) == match_key(name)]
    if len(matches) != 1:
        known = ", ".join(map(repr, extra.columns)) or "none"
        raise DataError(f"The stress column {name!r} is missing. The other columns are: {known}.")
    return matches[0]

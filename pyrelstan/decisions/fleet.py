"""The units that a forecast is for, and each one's chance of failing within a horizon."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from pyrelstan.base.arrays import AnyArray, FloatArray, IntArray, distinct_rows
from pyrelstan.base.time_units import units_differ
from pyrelstan.data.life import LifeData
from pyrelstan.decisions.draws import law_of, stresses_of
from pyrelstan.decisions.systems import System
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError, warn
from pyrelstan.laws.life import LifeLaw
from pyrelstan.results.fit import Fit
from pyrelstan.tables.rows import Rows, float_column

LogSurvival: TypeAlias = Callable[[FloatArray, FloatArray], FloatArray]

_FORMS = "a list of ages, {age: count}, a table with the columns 'age' and 'count', or LifeData"
# Words that, anywhere in a column's name, suggest that it was meant as the count or the usage.
_LIKE_A_COUNT = {"count", "counts", "n", "qty", "quantity", "units", "shipped", "freq", "frequency"}
_LIKE_A_COUNT |= {"number", "num", "size", "weight", "population", "survivors", "installed"}
_LIKE_A_USAGE = {"usage", "rate", "duty", "per"}
_LIKE_A_LABEL = {"serial", "part", "unit", "lot", "batch", "model", "order", "id"}


@dataclass(frozen=True)
class Units:
    """Groups of like units. The columns of `traits` are age, usage, and then any stress terms."""

    traits: FloatArray
    count: IntArray

    def __len__(self) -> int:
        return len(self.count)

    def take(self, which: slice | AnyArray) -> "Units":
        return Units(self.traits[which], self.count[which])

    def merged(self) -> "Units":
        first, group = distinct_rows(self.traits)
        return Units(self.traits[first], np.bincount(group, self.count).astype(np.int64))


@dataclass(frozen=True)
class Outlook:
    """How units will fare at each draw.

    `log_survival(traits, further)` is log R once each unit has run a `further` time of its own,
    of shape (draws, units). `thin(places)` gives the same function for a few of the draws.
    """

    log_survival: LogSurvival
    thin: Callable[[FloatArray], LogSurvival]
    chains: int
    warranty: float = np.inf

    def thinned(self, places: FloatArray) -> Self:
        """Only the draws at `places`, which run from 0 to 1."""
        return replace(self, log_survival=self.thin(places))

    def log_lasting(self, units: Units, horizons: FloatArray) -> Any:
        """For each rising horizon in turn, the log chance that a working unit lasts that long."""
        age, usage = units.traits[:, 0], units.traits[:, 1]
        # A unit of age 0 is untried, so those dead on arrival count among its failures.
        so_far = np.where(age > 0, self.log_survival(units.traits, np.zeros(len(age))), 0.0)
        lasting = np.zeros_like(so_far)
        for horizon in horizons:
            further = np.clip(self.warranty - age, 0, usage * horizon)
            with np.errstate(invalid="ignore"):
                step = self.log_survival(units.traits, further) - so_far
            if np.isnan(step).any():  # where a draw gives no chance of this age, none of going on
                step = np.where(np.isnan(step), np.where(further > 0, -np.inf, 0.0), step)
            lasting = np.minimum(lasting, step)
            yield lasting


def fleet_of(model: Fit | System, fleet: Any) -> tuple[LifeData | None, FloatArray]:
    """The working units as life data, or None if there are none; and each row's usage."""
    if isinstance(fleet, LifeData):
        others = {str(column).strip().casefold() for column in fleet.extra}
        if "usage" in others - _stress_columns(model):
            warn(
                "The fleet's column 'usage' is not used, because the fleet is LifeData. To use it, "
                "pass a table with the columns 'age' and 'usage'."
            )
    if fleet is None:
        fleet = getattr(model, "data", None)
        if not isinstance(fleet, LifeData):
            what = "A system" if isinstance(model, System) else f"This model ({model.title})"
            raise DataError(
                f"{what} has no survivors of its own to forecast for. Pass fleet=: {_FORMS}."
            )
    if isinstance(fleet, LifeData):
        if units_differ(fleet.time_unit, model.time_unit):
            raise DataError(
                f"The fleet's ages are in {fleet.time_unit!r}, but the fit is in "
                f"{model.time_unit!r}. Convert them."
            )
        usage = np.ones(len(fleet))
    else:
        fleet, usage = _from_table(_as_table(fleet), _stress_columns(model))
    working = fleet.is_right & (fleet.count > 0)
    return (fleet.take(working) if working.any() else None), usage[working]


def outlook_of(
    model: Fit | System, fleet: LifeData, usage: FloatArray, at: Condition
) -> tuple[Outlook, Units, bool]:
    """The outlook, the units, and whether each unit has a stress of its own."""
    traits = np.column_stack([fleet.lower, usage])
    if isinstance(model, System):
        draws = model.sampled(at)
        outlook = _outlook(lambda places: _by_age(model.law(draws, places)), draws.pairing.chains)
        return outlook, Units(traits, fleet.count), False
    columns = _stress_columns(model)
    if not any(str(column).strip().casefold() in columns for column in fleet.extra):
        outlook = _outlook(lambda places: _by_age(law_of(model, at, places)), model.chains)
        return outlook, Units(traits, fleet.count), False
    if not model.definition.scales_time:
        raise DataError(
            f"This model ({model.title}) forecasts for one condition at a time. Leave the stress "
            "columns out of the fleet, and pass at=."
        )
    design = model.definition.design
    traits = np.column_stack([traits, *design.matrix(design.read(fleet))])
    future = None if at is None else design.levels(at)
    outlook = _outlook(lambda places: _under_stress(model, places, future), model.chains)
    return outlook, Units(traits, fleet.count), True


def _outlook(at_draws: Callable[[FloatArray | None], LogSurvival], chains: int) -> Outlook:
    return Outlook(at_draws(None), at_draws, chains)


def _by_age(law: LifeLaw) -> LogSurvival:
    return lambda traits, further: law.log_reliability((traits[:, 0] + further)[None])


def _stress_columns(model: Fit | System) -> set[str]:
    return {term.column.casefold() for term in stresses_of(model)}


def _under_stress(fit: Fit, places: FloatArray | None, future: FloatArray | None) -> LogSurvival:
    """By cumulative exposure: time at any stress counts as a longer or shorter reference time."""
    sample = fit.sample.at(places)
    design, law = fit.definition.design, fit.definition.law(sample)
    later = None if future is None else np.exp(-design.effect(sample, *design.matrix(future)))

    def log_survival(traits: FloatArray, further: FloatArray) -> FloatArray:
        pace = np.exp(-design.effect(sample, traits[:, 2:-1], traits[:, -1]))
        return law.log_reliability(
            traits[:, 0] * pace + further * (pace if later is None else later)
        )

    return log_survival


def _as_table(fleet: Any) -> pd.DataFrame:
    if isinstance(fleet, pd.DataFrame):
        return fleet
    if isinstance(fleet, pd.Series) and _may_be_counts(fleet):
        raise DataError(
            "This Series could hold ages, or counts indexed by age. For counts pass "
            "fleet.to_dict(), and for ages pass fleet.to_numpy()."
        )
    if isinstance(fleet, Mapping):
        if not any(isinstance(key, str) for key in fleet):
            return pd.DataFrame({"age": list(fleet), "count": list(fleet.values())})
        try:
            return pd.DataFrame(fleet, index=None if any(map(np.ndim, fleet.values())) else [0])
        except ValueError:
            raise DataError("The columns of fleet must be flat and of one length.") from None
    if np.isscalar(fleet) or not hasattr(fleet, "__len__"):
        raise DataError(f"fleet must be {_FORMS}, not {fleet!r}. For 500 new units: {{0: 500}}.")
    return pd.DataFrame({"age": float_column(fleet, "fleet")})


def _may_be_counts(series: pd.Series) -> bool:
    """As from `value_counts()`, `groupby("age").size()` or `pd.Series({age: count})`."""
    if series.name is None and series.index.name is None:
        return not series.index.equals(pd.RangeIndex(len(series)))
    return _suggests(series.name, _LIKE_A_COUNT) or _suggests(series.index.name, {"age"})


def _suggests(name: object, words: set[str]) -> bool:
    found = set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold()))
    # A "serial number" names a unit, but a "unit count" counts them.
    is_label = found & _LIKE_A_LABEL and not found & {"count", "qty", "quantity", "usage"}
    return bool(found & words) and not is_label


def _from_table(table: pd.DataFrame, stresses: set[str]) -> tuple[LifeData, FloatArray]:
    headers = {str(column).strip().casefold(): column for column in table.columns}
    if table.empty:
        raise DataError("The fleet is empty.")
    if "age" not in headers:
        raise DataError(f"The fleet needs a column 'age'. It has {list(table.columns)}.")
    if states := sorted({"status", "failed", "censored"} & set(headers)):
        raise DataError(
            f"The fleet has the column {headers[states[0]]!r}, but every row of a table counts as "
            "working. Read it with LifeData.read, or keep only the working units and drop it."
        )
    unused = [name for name in headers if name not in {"age", "count", "usage", *stresses}]
    for wanted, others in (("count", _LIKE_A_COUNT), ("usage", _LIKE_A_USAGE)):
        alike = [name for name in unused if _suggests(headers[name], others)]
        if wanted not in headers and alike:
            raise DataError(
                f"The fleet's column {headers[alike[0]]!r} would be ignored. Rename it to "
                f"{wanted!r} if that is what it holds, or drop it."
            )
    rows = Rows.of_array(len(table))
    age, count, usage = (
        float_column(table[headers[name]] if name in headers else 1, name, len(table))
        for name in ("age", "count", "usage")
    )
    rows.require_times(age, "age")
    rows.require_times(usage, "usage")
    if not rows.require_counts(count, "count").any():
        raise DataError("The fleet is empty: every count is 0.")
    return LifeData.from_intervals(age, np.inf, count=count, extra=table), usage

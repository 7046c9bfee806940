"""Repeated readings, made ready for the model: truncated, renormalised, checked and summed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.data.degradation import DegradationData
from pyrelstan.data.degradation_cells import unit_names
from pyrelstan.data.scales import Scale
from pyrelstan.design.design import Design
from pyrelstan.design.terms import Eyring, Stress
from pyrelstan.errors import DataError
from pyrelstan.laws.crossing import Clock
from pyrelstan.models.degradation.effects import Line, UnitSums

PARAMETERS = ("mu_b", "sigma_b", "sigma_e", "mu_a", "sigma_a", "rho")


@dataclass(frozen=True, eq=False)
class RepeatedTest:
    """The readings that count as measurements, on the scales where paths are straight."""

    data: DegradationData
    design: Design
    response_scale: Scale
    time_scale: Scale
    origin: float
    start: float | None  # None where each unit has its own
    renormalised: bool
    units: tuple[str, ...]
    unit: IntArray  # each reading's place in `units`
    y: FloatArray
    tau: FloatArray
    last_seen: FloatArray  # by unit, as are the stress levels
    levels: FloatArray
    centre: FloatArray
    early_readings: int
    fixed_readings: int

    @classmethod
    def of(
        cls,
        data: DegradationData,
        *,
        stresses: Stress | Sequence[Stress],
        response_scale: str,
        time_scale: str,
        start: float | str | None,
        origin: float | None,
        renormalise: bool | None,
        reference: Mapping[str, float] | None,
    ) -> Self:
        if data.unit is None:
            raise DataError(
                "Repeated measures need to know which unit each reading is of: read the data with "
                "unit=. For one reading per specimen, use fit_addt."
            )
        design = Design.of(stresses, reserved=PARAMETERS)
        response = Scale.named(response_scale, "response_scale")
        time = Scale.named(time_scale, "time_scale")
        origin = _origin(data, time, origin, known_start=start not in (None, "random"))
        unit, names = pd.factorize(data.unit)
        levels = _unit_levels(data, design, unit)
        last_seen = np.zeros(len(names))
        np.maximum.at(last_seen, unit, data.time)

        # A time that has been through a change of unit may miss the origin by a rounding error.
        at_origin = np.abs(data.time - origin) <= 1e-9 * origin
        early = (data.time < origin) & ~at_origin
        if renormalise not in (None, True, False):
            raise DataError(f"renormalise must be True or False, not {renormalise!r}.")
        if renormalise is None:
            renormalise = bool(early.any()) and start not in (None, "random")
        first = data.response[at_origin & (data.side == 0)]
        common = float(first[0]) if len(first) > 1 and np.ptp(first) == 0 else None
        known = _start(start, response, 1.0 if renormalise else common)
        if renormalise:
            data = _renormalised(data, unit, at_origin, known)
        elif known is not None and common is not None and not np.isclose(known, common, 1e-9, 0):
            problem = f"is every unit's reading at time {origin:g}, but start is {known:g}"
            data.refuse_readings(at_origin, problem)
        fixed = at_origin & (data.side == 0) & (renormalise or common is not None)
        kept = ~early & ~fixed
        if not (kept & ~at_origin).any():
            raise DataError(f"There is no reading after time {origin:g}, where the paths start.")
        data = data.take(kept)
        centre = design.mean(levels)
        return cls(
            data=data,
            design=design.on(levels, reference, centre),
            response_scale=response,
            time_scale=time,
            origin=origin,
            start=known,
            renormalised=bool(renormalise),
            units=tuple(map(str, names)),
            unit=unit[kept],
            y=response.responses(data),
            tau=np.where(at_origin[kept], 0.0, time.forward(data.time) - time.forward(origin)),
            last_seen=last_seen,
            levels=levels,
            centre=centre,
            early_readings=int(early.sum()),
            fixed_readings=int(fixed.sum()),
        )

    @property
    def stresses(self) -> tuple[Stress, ...]:
        return self.design.terms

    @property
    def clock(self) -> Clock:
        return Clock(self.time_scale, float(self.time_scale.forward(self.origin)), self.origin)

    @property
    def title(self) -> str:
        scales = f"{self.response_scale.name} response, {self.time_scale.name} time"
        return f"Repeated-measures degradation: {scales}"

    @property
    def row_levels(self) -> FloatArray:
        return self.levels[self.unit]

    @cached_property
    def sums(self) -> UnitSums:
        exact = self.data.side == 0
        return UnitSums.of(self.unit[exact], self.tau[exact], self.y[exact], len(self.units))

    @cached_property
    def censored_units(self) -> IntArray:
        return np.unique(self.unit[self.data.side != 0])

    def check(self) -> None:
        """Refuse a test from which the model's parameters cannot be told apart."""
        for term in self.stresses:
            if isinstance(term, Eyring):
                raise DataError(
                    "This model's slope is linear in each stress, which leaves no place for "
                    f"Eyring's fixed power of temperature. Use Arrhenius({term.column!r})."
                )
        measured = np.unique(self.unit[self.tau > 0])
        self.design.check(self.levels[measured])
        if len(measured) < 2:
            raise DataError("The spread between units needs readings of two or more units.")
        sums, least = self.sums, 1 + (self.start is None)
        sloped = sums.spread > 0 if self.start is None else sums.mean_tau > 0
        if sums.readings.max() <= least or not sloped.any():
            raise DataError(
                "Measurement error cannot be told from the spread between units: some unit needs "
                f"{least + 1} or more uncensored readings, and a slope of its own. For one "
                "reading per specimen, use fit_addt."
            )

    def notes(self) -> list[str]:
        notes = []
        if self.early_readings:
            notes.append(f"{self.early_readings:,} readings before {self.origin:g} were left out.")
        if self.renormalised:
            notes.append(f"Each path was renormalised to {self.start:g} at {self.origin:g}.")
        if self.fixed_readings:
            notes.append(
                f"{self.fixed_readings:,} readings at time {self.origin:g} are fixed by "
                "construction, and do not count as measurements."
            )
        if self.start is None:
            notes.append("Each unit has its own start, correlated with its slope.")
        return notes

    def cautions(self) -> list[str]:
        first = self.y[(self.tau == 0) & (self.data.side == 0)]
        if self.start is None or len(first) < 3:
            return []
        where = f"at time {self.origin:g}"
        missed = first - self.response_scale.forward(self.start)
        if np.mean(missed == 0) > 0.75:
            return [
                f"Nearly all readings {where} equal the start exactly, but not all, so they count "
                "as measurements. If they are fixed by construction, mend the others."
            ]
        sums = self.sums
        df = np.maximum(sums.readings - 2, 0).sum()
        if df >= 5 and np.mean(missed**2) > 16 * sums.residual.sum() / df:
            return [
                f"The readings {where} lie further from start={self.start:g} than measurement "
                "error explains. Check the start; or pass start='random' or renormalise=True."
            ]
        return []

    def position(self, unit: object) -> int:
        """Where a unit stands in `units`."""
        name = (
            str(unit_names([unit])[0]) if isinstance(unit, str | int | float | np.generic) else ""
        )
        if name not in self.units:
            some = ", ".join(self.units[:5]) + (", ..." if len(self.units) > 5 else "")
            raise DataError(f"There is no unit {unit!r}. The units are {some}.")
        return self.units.index(name)

    def population(self, parameters: Mapping[str, Any], levels: FloatArray) -> Line:
        """The distribution of paths at `levels`, before any reading."""
        slope = parameters["mu_b"] + self.design.effect(parameters, *self.design.matrix(levels))
        sigma_b = parameters["sigma_b"]
        if self.start is not None:
            return Line(slope, sigma_b**2, self.response_scale.forward(self.start))
        sigma_a, rho = parameters["sigma_a"], parameters["rho"]
        lean = rho * sigma_a / sigma_b
        base = parameters["mu_a"] - lean * slope
        return Line(slope, sigma_b**2, base, lean, sigma_a**2 * (1 - rho**2))

    def log_likelihood(self, columns: Mapping[str, FloatArray], unit: int) -> FloatArray:
        """One unit's marginal log-likelihood on the transformed scale, at columns of draws."""
        sigma = columns["sigma_e"]
        line, exact = self.population(columns, self.levels[unit]).given(self.sums.take(unit), sigma)
        if unit not in self.censored_units:
            return exact[:, 0]
        rows = (self.unit == unit) & (self.data.side != 0)
        beyond = line.log_chance_beyond(self.tau[rows], self.y[rows], self.data.side[rows], sigma)
        return exact[:, 0] + beyond


def _origin(data: DegradationData, time: Scale, origin: float | None, known_start: bool) -> float:
    if origin is not None:
        time.value(origin, "origin")
        return float(arguments.times(origin, "origin"))
    if time.name != "log":
        return 0.0
    advice = "give origin=, the time above 0 at which the paths start"
    problem = f"has no place on a log time scale; {advice}"
    data.rows.refuse(data.time == 0, data.time_name, data.time, problem)
    if known_start:
        raise DataError(f"A log time scale has no time 0, so with start= {advice}.")
    return float(data.time.min())


def _start(start: float | str | None, response: Scale, otherwise: float | None) -> float | None:
    if start is None:
        return otherwise
    if isinstance(start, str):
        if start != "random":
            raise DataError(f"start must be a number or 'random', not {start!r}.")
        return None
    response.value(start, "start")
    return float(start)


def _unit_levels(data: DegradationData, design: Design, unit: IntArray) -> FloatArray:
    """Each unit's stresses. They may be left blank at time 0, and may never change."""
    levels = np.empty((unit.max() + 1, len(design.terms)))
    never_aged = np.bincount(unit, data.time)[unit] == 0
    for k, term in enumerate(design.terms):
        written = data.extra[term.column].notna().to_numpy() if term.column in data.extra else False
        needed = (data.time > 0) | never_aged | written
        values = design.only([k]).read(data, needed=needed)[:, 0]
        levels[:, k] = pd.Series(values).groupby(unit).first()
        changed = needed & (values != levels[unit, k])
        if changed.any():
            which = unit[np.argmax(changed)]
            problem = (
                f"differs from {levels[which, k]:g}, in an earlier row of unit "
                f"{data.units[which]!r}; a unit's stress must not change"
            )
            data.rows.refuse(changed, term.column, values, problem)
    return levels


def _renormalised(
    data: DegradationData, unit: IntArray, at_origin: Any, start: float | None
) -> DegradationData:
    """Each path scaled to `start` at the origin; or shifted, where the start is 0."""
    if start is None:
        raise DataError("Renormalised paths all have one start, so start cannot be 'random'.")
    count = np.bincount(unit, at_origin)
    if (count == 0).any():
        raise DataError(
            f"Unit {data.units[np.argmax(count == 0)]!r} has no reading at the origin to "
            "renormalise by. Choose an origin at which every unit was read; or, if the paths "
            "already pass through the start there, pass renormalise=False."
        )
    data.refuse_readings(at_origin & (data.side != 0), "is censored, so it cannot renormalise")
    base = (np.bincount(unit, data.response * at_origin) / count)[unit]
    if start == 0:
        return replace(data, response=data.response - base)
    data.refuse_readings(at_origin & (base * start <= 0), f"cannot be scaled to {start:g}")
    return replace(data, response=start * data.response / base)

"""How many units will fail, the spares that covers, and what it costs."""

import zlib
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import FloatArray, IntArray, evenly, pieces
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.data.life import LifeData
from pyrelstan.decisions.beliefs import cautions_behind
from pyrelstan.decisions.cautions import cautions_of, joined
from pyrelstan.decisions.draws import generator
from pyrelstan.decisions.fleet import Outlook, Units, fleet_of, outlook_of
from pyrelstan.decisions.pooling import pool
from pyrelstan.decisions.systems import System
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError, warn
from pyrelstan.priors.base import Prior
from pyrelstan.results.checks.reach import late_caution
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_IN_TAIL = 10  # draws beyond a service level
_REPEAT_SHARE = 0.10  # past this, failures of the replacements matter for spares and cost


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Estimate):
    """A predictive count of failures. For several horizons it is the running total at each."""

    time_unit: str | None = None
    is_cumulative: bool = True
    # The chance that a new unit fails within the longest horizon, as a replacement might.
    repeat_chance: float = 0.0

    def per_period(self) -> "Forecast":
        """The failures between each horizon and the one before it."""
        if self.index is None or not self.is_cumulative:
            return self
        counts = np.diff(self.draws, axis=1, prepend=0)
        return replace(self, draws=counts, name="failures in each period", is_cumulative=False)

    def spares(self, service_level: float = 0.95) -> Any:
        """The fewest spares that cover all the failures with a chance of `service_level`."""
        level = arguments.probability(service_level, "service_level")
        if (1 - level) * len(self.draws) < _LEAST_IN_TAIL * (1 - 1e-9):
            warn(
                f"{len(self.draws):,} draws are too few to place a service level of "
                f"{percent(level)}. Refit with {_LEAST_IN_TAIL / (1 - level):,.0f} or more in all."
            )
        self._warn_of_repeats()
        return self.quantile(level)

    def cost(self, per_failure: float | Prior, *, seed: int = 0) -> Estimate:
        """The cost of the failures. A prior stands for doubt about the mean cost of one."""
        if isinstance(per_failure, Prior):
            each = per_failure.sample(len(self.draws), seed=generator(seed, 3))
        else:
            each = np.array([arguments.number(per_failure, "per_failure")])
        if each.min() < 0:
            raise DataError(f"per_failure must not be negative, but reaches {each.min():g}.")
        self._warn_of_repeats()
        kept: dict[str, Any] = {field.name: getattr(self, field.name) for field in fields(Estimate)}
        kept.update(draws=(self.draws.T * each).T, name=f"cost of {self.name}")
        kept["cautions"] = joined(self.cautions, cautions_of(per_failure))
        return Estimate(**kept)

    def plot(self, *, level: float = 0.95, ax: "Axes | None" = None) -> "Axes":
        """The chance of each count; for several horizons, the count at each with its interval."""
        return upward.decisions_plots.plot_forecast(self, level=level, ax=ax)

    def _warn_of_repeats(self) -> None:
        if self.repeat_chance > _REPEAT_SHARE:
            warn(
                "Only each unit's first failure is counted. A new unit fails within the horizon "
                f"with a chance of {percent(self.repeat_chance, 2)}, so if failed units are "
                "replaced, expect more. Forecast a shorter horizon, or add a margin."
            )


def forecast_failures(
    fit: Fit | System,
    horizon: ArrayLike,
    *,
    fleet: Any = None,
    at: Condition = None,
    warranty: float | None = None,
    seed: int | None = None,
) -> Forecast:
    """The number of working units that will fail within `horizon`, given each one's age.

    The count allows both for what is unknown about the parameters and for chance. Failed units
    are not replaced. A growth fit forecasts its next phase of testing or service instead.

    Args:
        fit: A fit, or a system.
        horizon: The further time, in the fit's unit. A rising list gives the running total.
        fleet: The units, if not the fit's own survivors: a list of ages, `{age: count}`, LifeData
            (its survivors), or a table with the column "age" and optionally "count", "usage"
            (how much a unit ages in one unit of `horizon`) and the fit's stresses.
        at: The stress condition from now on. Units with a stress of their own stay at it unless
            this is given, and keep the wear that it has caused either way.
        warranty: The age beyond which a failure is not counted.
        seed: By default the fit's own, so that one fit always gives one forecast.
    """
    horizons = arguments.times(horizon, "horizon")
    if (np.diff(horizons.ravel()) <= 0).any():
        raise DataError("horizon must rise: give the end of each period, such as [100, 200, 300].")
    if isinstance(fit, Fit):
        request = {"fleet": fleet, "at": at, "warranty": warranty, "seed": seed}
        if (own := fit.definition.forecast(fit, horizons, **request)) is not None:
            forecast = _forecast(fit, horizons, own.draws, fit.chains)
            return replace(forecast, note=own.note, cautions=own.cautions)
    elif not isinstance(fit, System):
        raise DataError(
            f"forecast_failures takes a Bayesian fit or a system, not {type(fit).__name__}."
        )
    seed = arguments.whole(getattr(fit, "seed", 0) if seed is None else seed, "seed")
    limit = np.inf if warranty is None else arguments.positive(warranty, "warranty")
    working, usage = fleet_of(fit, fleet)
    if working is None:
        raise DataError(
            "Every unit in these data has failed, so none is left to forecast for. Pass fleet=, "
            "such as {0: 500} for 500 new units."
        )
    outlook, units, own_stress = outlook_of(fit, working, usage, at)
    outlook = replace(outlook, warranty=limit)
    covered = units.traits[:, 0] < limit
    note = _describe(working, int(units.count[~covered].sum()), own_stress, at)
    units = units.take(covered) if covered.any() else Units(units.traits[:1], units.count[:1] * 0)

    pooled = pool(units.merged(), outlook, horizons.ravel())
    if pooled.error > 1:
        caution = (
            f"These units differ in too many ways to pool within the usual tolerance: the count "
            f"may be off by about {show(pooled.shift, 2)}. Forecast the fleet in parts, or round "
            "its stresses."
        )
        warn(caution)
        note = f"{note} {caution}"
    # Each fleet has its own luck, so that the draws of one fit's forecasts can be added.
    marks = pooled.units.traits.tobytes(), pooled.units.count.tobytes(), note.encode()
    rng = generator(seed, 2, *map(zlib.crc32, marks))
    counts = _simulate(pooled.units, outlook, horizons.ravel(), rng)
    result = _forecast(fit, horizons, counts if horizons.ndim else counts[:, 0], outlook.chains)
    repeats = _repeats(pooled.units, outlook, horizons)
    oldest = min(float(np.max(units.traits[:, 0] + units.traits[:, 1] * horizons.max())), limit)
    if own_stress:  # no one condition is asked about, so the ages are compared as they stand
        late = late_caution(oldest, float(fit.data.lower.max()), fit.time_unit)  # type: ignore[union-attr]
        cautions = joined(cautions_of(fit), late, cautions_of(fit, 0.0, at) if at else ())
    else:
        cautions = cautions_behind(fit, oldest, at)
    return replace(result, note=note, repeat_chance=repeats, cautions=cautions)


def _forecast(fit: Any, horizons: FloatArray, counts: IntArray, chains: int) -> Forecast:
    within = "" if horizons.ndim else with_unit(show(float(horizons)), fit.time_unit)
    return Forecast(
        counts,
        name=f"failures within {within or 'the horizon'}",
        chains=chains,
        index=horizons if horizons.ndim else None,
        index_name="horizon",
        origin=getattr(fit, "posterior", None),
        time_unit=fit.time_unit,
    )


def _simulate(
    units: Units, outlook: Outlook, horizons: FloatArray, rng: np.random.Generator
) -> IntArray:
    """Running totals of shape (draws, horizons): each period thins the units still working."""
    draws = len(outlook.log_survival(units.traits[:1], np.zeros(1)))
    counts = np.zeros((draws, len(horizons)), dtype=np.int64)
    for some in pieces(len(units), draws):
        part = units.take(some)
        working, before = part.count, 0.0
        for k, lasting in enumerate(outlook.log_lasting(part, horizons)):
            with np.errstate(invalid="ignore"):
                chance = np.nan_to_num(-np.expm1(lasting - before), nan=1.0)
            failed = rng.binomial(working, chance)
            counts[:, k] += failed.sum(axis=1)
            working, before = working - failed, lasting
    return counts.cumsum(axis=1)


def _repeats(units: Units, outlook: Outlook, horizons: FloatArray) -> float:
    """The chance that a new unit, put where the failures happen, fails within the horizon."""
    units = units.take(np.unique((evenly(100) * len(units)).astype(int)))
    new = Units(units.traits * (np.arange(units.traits.shape[1]) > 0), units.count)
    (old,), (fresh,) = (outlook.log_lasting(u, horizons.ravel()[-1:]) for u in (units, new))
    failures = -np.expm1(old) * units.count
    return float((failures * -np.expm1(fresh)).sum() / max(failures.sum(), 1e-300))


def _describe(working: LifeData, expired: int, own_stress: bool, at: Condition) -> str:
    text = f"Among {working.n_units:,} working unit{'s' * (working.n_units != 1)}"
    if expired:
        text += f", of which {expired:,} are past the warranty"
    condition = ", ".join(f"{name} = {value:g}" for name, value in (at or {}).items())
    if own_stress:
        text += ", each aged at its own stress and "
        text += f"from now on at {condition}" if at else "staying at it"
    elif at:
        text += f", all their lives at {condition}"
    return f"{text}."

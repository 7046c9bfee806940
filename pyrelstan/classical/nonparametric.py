"""Estimates of a life distribution that assume no family: Kaplan-Meier and Turnbull."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, ndtri

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import BoolArray, FloatArray, IntArray
from pyrelstan.classical import beta_product
from pyrelstan.classical.inputs import require_life_data
from pyrelstan.classical.steps import Steps, find_steps
from pyrelstan.data.life import LifeData
from pyrelstan.errors import warn
from pyrelstan.results.classical_estimate import Bound, ClassicalEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREENWOOD_SCALES = ("log", "log-log", "logit", "plain")


@dataclass(frozen=True, eq=False, repr=False)
class NonparametricFit:
    """A step estimate of reliability, from `kaplan_meier` or `turnbull`.

    Its intervals are pointwise. The default, `method="beta-product"`, is the exact binomial
    interval when nothing is censored. "log", "log-log", "logit" and "plain" are normal
    approximations on those scales, from Greenwood's variance (for interval data, from the observed
    information); with few failures they cover less often than they say. With late entry, the
    estimate is conditional on surviving to the earliest entry.
    """

    name: str
    data: LifeData
    steps: Steps

    def reliability(self, t: ArrayLike) -> ClassicalEstimate:
        """The fraction surviving beyond `t`.

        It is NaN, with a warning, where the data do not fix it: past the last survivor, or
        inside an inspection interval that holds failures.
        """
        t = arguments.times(t, "t")
        unknown = self._unknown(t)
        if unknown.any():
            warn(
                f"The data do not fix the {self.name} estimate at t = {t[unknown][0]:g}, which is "
                "past the last survivor or between inspections, so it is NaN there. A fitted "
                "distribution can answer."
            )
        after = np.searchsorted(self.steps.end, t, side="right")
        value = np.where(unknown, np.nan, np.exp(-self.steps.hazard[after]))
        # Once the estimate is 0 it has no variance, but the last upper bound still holds.
        usable = np.minimum(after, np.isfinite(self.steps.hazard).sum() - 1)
        variance = cache(lambda: self.steps.variance(np.atleast_1d(usable)).reshape(t.shape))

        def bound(method: str) -> Bound:
            def at(q: float) -> FloatArray:
                ends = _greenwood(self.steps.hazard[usable], variance(), q, method)
                ends = np.where(usable == 0, self._zero_failure_bound(t, q), ends)
                return np.where(unknown, np.nan, np.where((value == 0) & (q <= 0.5), 0.0, ends))

            return at

        @cache
        def evidence() -> tuple[FloatArray, FloatArray]:
            fewest = self._fewest_at_risk(t)
            if not self.steps.spans.count.size:
                return self._products[:, after], fewest
            # Failures that span several steps leave no counts at risk. Take the binomial sample
            # that has this estimate and this variance.
            hazard = self.steps.hazard[usable]
            failed = np.expm1(hazard) * -np.expm1(-hazard) / np.where(usable, variance(), 1)
            survivors = np.divide(failed, np.expm1(hazard), out=fewest.copy(), where=usable > 0)
            return beta_product.factors(survivors, failed), np.minimum(fewest, survivors)

        def product_bound(q: float) -> FloatArray:
            ends = beta_product.bound(*evidence(), q)
            unaged = (after == 0) & (t <= self.data.entry[self.data.count > 0].min())
            return np.select([unknown, unaged, (value == 0) & (q <= 0.5)], [np.nan, 1, 0], ends)

        methods = {"beta-product": product_bound} | {m: bound(m) for m in _GREENWOOD_SCALES}
        return ClassicalEstimate(value, methods, name="reliability", index=t, index_name="t")

    def cdf(self, t: ArrayLike) -> ClassicalEstimate:
        """The fraction failed by `t`."""
        return self.reliability(t).transformed(lambda r: 1 - r, name="cdf", decreasing=True)

    def summary(self, level: float = 0.95, *, method: str | None = None) -> pd.DataFrame:
        """A row for each step, by the time at which it ends.

        Kaplan-Meier gives the units `at_risk` and `failed`; Turnbull gives the time at which the
        step may `start`, and the `probability` that it holds.
        """
        steps = self.steps
        reliability = np.exp(-steps.hazard)
        if self.name == "Kaplan-Meier":
            at_risk = (steps.survivors + steps.failed).astype(np.int64)
            columns = {"at_risk": at_risk, "failed": steps.failed.astype(np.int64)}
        else:
            columns = {"start": steps.start, "probability": -np.diff(reliability)}
        table = pd.DataFrame(columns, index=pd.Index(steps.end, name="time"))
        spread = np.sqrt(steps.variance(np.arange(1, len(reliability))))
        table["reliability"] = reliability[1:]
        table["std_error"] = reliability[1:] * np.where(np.isinf(spread), np.nan, spread)
        ends = self.reliability(steps.end if len(table) else [0]).interval(level, method=method)
        return table.assign(lower=ends[0][: len(table)], upper=ends[1][: len(table)])

    def plot(
        self,
        *,
        level: float = 0.95,
        method: str | None = None,
        label: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Reliability against time, with its pointwise band and a tick at each suspension."""
        return upward.classical_plots.step_plot(
            self, level=level, method=method, label=label, ax=ax
        )

    def _unknown(self, t: FloatArray) -> BoolArray:
        steps, data = self.steps, self.data
        after = np.searchsorted(steps.end, t, side="right")
        inside = t > np.append(steps.start, np.inf)[after]
        last = max(data.lower[data.count > 0].max(), steps.end.max(initial=0))
        return inside | ((t > last) & np.isfinite(steps.hazard[after]))

    @cached_property
    def _products(self) -> FloatArray:
        """The beta product after 0, 1, 2, ... steps."""
        factors = beta_product.factors(self.steps.survivors, self.steps.failed)
        return np.cumsum(np.column_stack([np.zeros(3), factors]), axis=1)

    def _fewest_at_risk(self, t: FloatArray) -> FloatArray:
        """The fewest units known to have lived through any one age, from the first entry to `t`.

        Without late entry, these are the units known to have outlived `t`.
        """
        data, count = self.data, self.data.count.astype(float)
        first_entry = data.entry[count > 0].min()
        # A unit is known to have lived through the ages from `enters` up to, not at, `leaves`.
        enters = np.where(data.entry > first_entry, np.nextafter(data.entry, np.inf), first_entry)
        leaves = np.where(data.is_exact, data.lower, np.nextafter(data.lower, np.inf))
        count[leaves <= enters] = 0
        ages, place = np.unique(np.r_[enters, leaves].clip(first_entry), return_inverse=True)
        fewest = np.minimum.accumulate(np.cumsum(np.bincount(place, np.r_[count, -count])))
        return np.asarray(fewest[(np.searchsorted(ages, t, side="right") - 1).clip(0)])

    def _zero_failure_bound(self, t: FloatArray, q: float) -> FloatArray:
        """Before the first failure Greenwood's variance is 0, so use the binomial bound on the
        units that were watched all the way to `t`."""
        data = self.data
        first_entry = data.entry[data.count > 0].min()
        from_start = np.flatnonzero(data.entry == first_entry)
        order = from_start[np.argsort(data.lower[from_start])]
        remaining: IntArray = np.append(np.cumsum(data.count[order][::-1])[::-1], 0)
        watched = remaining[np.searchsorted(data.lower[order], t)]
        bound = np.where(watched > 0, q ** (1 / np.maximum(watched, 1)), 0.0)
        return np.where((q > 0.5) | (t <= first_entry), 1.0, bound)

    def __repr__(self) -> str:
        head = f"{self.name} estimate of {self.data.describe()}"
        if not 0 < len(self.steps.end) <= 30:
            return f"{head}\n{len(self.steps.end):,} steps; see .summary()"
        return f"{head}\n{self.summary().to_string(float_format='{:.4g}'.format)}"


def kaplan_meier(data: LifeData) -> NonparametricFit:
    """The product-limit estimate, for exact failure times and survivors.

    Counts, ties and late entry are allowed. A unit suspended at a failure time is at risk at that
    time, and a unit that enters at it is not.
    """
    require_life_data(data).rows.refuse(
        ~(data.is_exact | data.is_right) & (data.count > 0),
        data.header("upper"),
        data.upper,
        "is not an exact failure time, which Kaplan-Meier needs; use classical.turnbull",
    )
    return _fit("Kaplan-Meier", data)


def turnbull(data: LifeData) -> NonparametricFit:
    """The nonparametric maximum-likelihood estimate, for any mix of censoring and late entry."""
    return _fit("Turnbull", require_life_data(data))


def plotting_positions(data: LifeData) -> tuple[FloatArray, FloatArray]:
    """(times, fraction failed) for a probability plot, with fractions strictly inside (0, 1).

    An exact failure time sits halfway up its step, and an inspection that found failures sits at
    the estimate itself. With late entry, fractions are of those alive at the earliest entry.
    """
    steps = _steps(data)
    failed = -np.expm1(-steps.hazard)
    inspections = data.upper[~(data.is_exact | data.is_right) & (data.count > 0)]
    times = np.union1d(steps.end, inspections)
    after = np.searchsorted(steps.end, times, side="right")
    is_exact = np.append(np.nan, steps.start)[after] == times
    fraction = np.where(is_exact, (failed[after - 1] + failed[after]) / 2, failed[after])
    keep = (fraction > 0) & (fraction < 1)
    return times[keep], fraction[keep]


def _steps(data: LifeData) -> Steps:
    used = data.count > 0
    count = data.count[used].astype(float)
    return find_steps(data.lower[used], data.upper[used], count, data.entry[used])


def _fit(name: str, data: LifeData) -> NonparametricFit:
    steps = _steps(data)
    watched = (data.count > 0) & (data.last_seen > data.entry)
    if data.entry[watched].any():
        order = np.argsort(data.entry[watched])
        entry, seen = data.entry[watched][order], data.last_seen[watched][order]
        reach = np.maximum.accumulate(seen)[:-1]
        emptied = steps.end[np.isinf(steps.rise)].min(initial=np.inf)
        if entry[0] > 0:
            warn(
                f"No unit was watched before {entry[0]:g}, so the {name} estimate is conditional "
                "on surviving to that age."
            )
        if emptied <= entry[-1]:
            warn(
                f"Every unit under watch had failed by {emptied:g}, so the {name} estimate is 0 "
                "from there on and ignores the units that entered later. Fit a distribution."
            )
        elif (gaps := np.flatnonzero(entry[1:] > reach)).size:
            warn(
                f"No unit was watched from {reach[gaps[0]]:g} to {entry[gaps[0] + 1]:g}; the "
                f"{name} estimate assumes that none would have failed then."
            )
    return NonparametricFit(name, data, steps)


def _greenwood(hazard: FloatArray, variance: FloatArray, q: float, method: str) -> FloatArray:
    """The bound on exp(-hazard), from a normal approximation on the scale named."""
    shift = ndtri(q) * np.sqrt(variance)
    with np.errstate(all="ignore"):  # a hazard of 0 gives NaN, which the caller replaces
        match method:
            case "log":
                bound = np.exp(shift - hazard)
            case "log-log":
                bound = np.exp(-hazard * np.exp(-shift / hazard))
            case "logit":
                bound = expit(-np.log(np.expm1(hazard)) - shift / np.expm1(-hazard))
            case _:
                bound = np.exp(-hazard) * (1 + shift)
    return np.clip(bound, 0, 1)

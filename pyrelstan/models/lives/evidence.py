"""What life data can and cannot say: it decides the default priors and the cautions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pyrelstan.base.arrays import FloatArray, distinct_rows
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.data.life import LifeData
from pyrelstan.design.spread import spread_rank
from pyrelstan.errors import DataError
from pyrelstan.priors.parameters import Parameter
from pyrelstan.results.checks.verdicts import NO_FAILURES, Verdict, few_failures


@dataclass(frozen=True)
class Evidence:
    """A few facts about the failures in some data."""

    data: LifeData
    failures: int
    located: int  # failures with a known time, or a known earliest time
    has_survival: bool  # whether any unit is known to have lasted for any time
    one_time_fits: bool  # whether a life with no scatter at all could explain every row
    shape_identified: bool
    conditions: int

    @classmethod
    def of(cls, data: LifeData, x: FloatArray | None = None) -> Self:
        """`x` holds each row's transformed stresses, if there are any."""
        x = np.empty((len(data), 0)) if x is None else x
        present = data.count > 0
        failed = present & ~data.is_right
        lasted = present & ((data.lower > data.entry) | data.is_exact)
        _, level = distinct_rows(x)
        latest_alive = np.zeros(level.max() + 1)
        earliest_failed = np.full(level.max() + 1, np.inf)
        np.maximum.at(latest_alive, level[lasted], data.lower[lasted])
        np.minimum.at(earliest_failed, level[failed], data.upper[failed])
        failure_rows = np.column_stack([data.lower[failed], data.upper[failed], level[failed]])
        kinds_of_failure = len(distinct_rows(failure_rows)[0])
        # A line through the failures takes one of them for each direction in which stress varies.
        spare_failures = kinds_of_failure - 1 - spread_rank(x[failed])
        scatter_in_level = bool((latest_alive > earliest_failed).any())
        scatter_about_line = len(np.unique(level[failed])) - 1 - spread_rank(x[failed]) > 0
        one_time_fits = not (scatter_in_level or scatter_about_line)
        return cls(
            data,
            failures=int(data.count[failed].sum()),
            located=int(data.count[failed & lasted].sum()),
            has_survival=bool(lasted.any()),
            one_time_fits=one_time_fits,
            shape_identified=spare_failures > 0 and not one_time_fits and bool(lasted.any()),
            conditions=int(level.max()) + 1,
        )

    @cached_property
    def exposure(self) -> tuple[FloatArray, FloatArray]:
        """Times that stand for the rows, and their units; sorted, so that row order is lost."""
        data = self.data
        # An interval's upper end may be a stand-in for "ever", so it counts only where it is alone.
        times = np.where(data.lower > 0, data.lower, data.last_seen)
        used = (times > 0) & (data.count > 0)
        if not used.any():
            raise DataError("Every time is 0, so the data say nothing, not even the scale of time.")
        distinct, group = np.unique(times[used], return_inverse=True)
        return distinct, np.bincount(group, data.count[used]).astype(float)

    def silence(self, parameters: Mapping[str, Parameter]) -> Verdict | None:
        """A failed verdict, where these data are too few to outweigh the priors."""
        by_default = any(parameter.is_cautious for parameter in parameters.values())
        if self.failures == 0:
            return Verdict(False, self._no_failures(by_default), NO_FAILURES)
        if not self.has_survival:
            return Verdict(
                False,
                "Every unit was found already failed, so the data give only an upper bound on "
                "life: the lower end of each interval, and the shape, come from the prior.",
                "Every unit was found already failed, so this answer rests on the prior.",
            )
        shape = _shape(parameters)
        if shape and shape.is_default and not self.shape_identified:
            return Verdict(
                False,
                f"{self._unknown_shape(shape)} Give a prior for {shape.name} that says what you "
                "know.",
                "The data say little of the shape, so this answer rests on the default prior.",
            )
        censored = self.located < self.data.n_units / 2
        return few_failures(self.failures) if by_default and censored else None

    def remarks(self, parameters: Mapping[str, Parameter]) -> tuple[list[str], list[str]]:
        """(notes, cautions) on the parts of the answer that come from the prior."""
        silence, shape = self.silence(parameters), _shape(parameters)
        unknown = shape is not None and not shape.is_fixed and not self.shape_identified
        if silence is not None and (unknown or not self.failures or not self.has_survival):
            return [], [silence.sentence]
        return [self._unknown_shape(shape)] if shape and unknown else [], []

    def refuse_improper(self, t_p: Parameter, shape: Parameter, *, log_time: bool) -> None:
        """Refuse a Flat() prior unless the data are sure to make the posterior proper."""
        if shape.is_flat:
            # Each located failure costs 1 / sigma, and a vague location pays one of those back.
            enough = self.located >= 3 if shape.name == "sigma" else self.failures >= 1
            if not enough or self.one_time_fits:
                raise _improper(shape, "too few distinct failure times to bound it")
        if not t_p.is_flat:
            return
        if self.failures == 0 or not (log_time or self.has_survival):
            raise _improper(t_p, "too few failures, or survivors, to bound it")
        if log_time and self.failures < 10 and _long_tail_chance(shape, self.failures) > 1e-9:
            raise self.long_tail_error(t_p, shape)

    def long_tail_error(self, t_p: Parameter, shape: Parameter) -> DataError:
        # The likelihood falls as t_p ** (-failures / sigma), which must outpace 1 / t_p.
        count = f"{self.failures} failure{'s' * (self.failures != 1)}"
        return _improper(t_p, f"too few failures ({count}) to bound it, given {shape.name}'s prior")

    def _unknown_shape(self, shape: Parameter) -> str:
        cause = "With one failure" if self.failures == 1 else "With too few distinct failure times"
        return (
            f"{cause}, the data say little of the scatter in life, so the shape ({shape.name}) "
            "rests on the prior, as does every answer far from the observed times."
        )

    def _no_failures(self, by_default: bool) -> str:
        data = self.data
        lean = "those far from the units' ages lean" if by_default else "they too lean"
        text = (
            "There are no failures, so the data can only say that life is not short: the median "
            "and the upper end of each interval come from the prior. Use lower bounds on life and "
            f"reliability only, and know that {lean} on the prior."
        )
        from_new = (data.entry == 0) & (data.lower > 0) & (data.count > 0)
        if not from_new.any() or self.conditions > 1:
            return text
        order = np.argsort(-data.lower[from_new])
        ages, reached = data.lower[from_new][order], np.cumsum(data.count[from_new][order])
        best = np.argmax(ages * reached)
        return (
            f"{text} The lower bound that the data support with no prior: reliability at "
            f"{with_unit(show(ages[best]), data.time_unit)} is at least "
            f"{percent(0.05 ** (1 / reached[best]))}, with 95% confidence."
        )


def _shape(parameters: Mapping[str, Parameter]) -> Parameter | None:
    return parameters.get("beta") or parameters.get("sigma")


def _long_tail_chance(shape: Parameter, failures: int) -> float:
    """The prior chance that sigma is at least the number of failures."""
    if shape.is_flat:
        return 1.0
    if shape.name == "beta":
        return shape.effective.cdf(1 / failures)
    return 1 - shape.effective.cdf(math.nextafter(failures, 0))


def _improper(parameter: Parameter, cause: str) -> DataError:
    return DataError(
        f"The Flat() prior for {parameter.name!r} leaves the posterior improper: the data have "
        f"{cause}. Give {parameter.name!r} a proper prior, such as a wide LogUniform(lo, hi)."
    )

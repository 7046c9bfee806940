"""The likelihood of each unit, for fits that are to be compared unit by unit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyrelstan.base.arrays import distinct_rows
from pyrelstan.data.life import LifeData
from pyrelstan.decisions.draws import require_fit
from pyrelstan.errors import DataError
from pyrelstan.results.fit import Fit
from pyrelstan.results.pointwise import PointwiseLikelihood
from pyrelstan.results.sample import Sample

_LIVES = ("lower", "upper", "entry", "count")


@dataclass(frozen=True)
class Terms:
    """A fit, and its data with equal rows merged."""

    fit: Fit
    data: Any

    def at(self, sample: Sample) -> PointwiseLikelihood:
        model = self.fit.definition
        if not isinstance(self.data, LifeData):
            return model.pointwise(sample)
        return PointwiseLikelihood.of_lives(self.data, lambda rows: model.law_of_rows(sample, rows))


def on_common_terms(fits: Mapping[str, Fit], question: str) -> dict[str, Terms]:
    """The fits, with equal rows of their data merged alike. Fits of different data are refused."""
    for name, fit in fits.items():
        require_fit(fit, question)
        if fit.prior_only:
            raise DataError(f"{name!r} is a prior-only fit, which has no data to leave out.")
    (first, reference), *others = fits.items()
    terms = {name: Terms(fit, fit.data) for name, fit in fits.items()}
    if all(isinstance(fit.data, LifeData) for fit in fits.values()):
        terms = _merged(fits)
    for name, fit in others:
        same_rows = reference.definition.set_aside == fit.definition.set_aside
        if not (same_rows and _same(terms[first].data, terms[name].data)):
            raise DataError(
                f"{first!r} and {name!r} are fits of different data, so their scores cannot be "
                f"compared. One has {reference.data.describe()}; the other {fit.data.describe()}. "
                "The units, values and censoring must all be the same."
            )
    return terms


def _merged(fits: Mapping[str, Fit]) -> dict[str, Terms]:
    """Rows are equal if their times are, and all else that any of the models uses."""
    units = {name: fit.data.take(fit.data.count > 0) for name, fit in fits.items()}
    first = next(iter(units.values()))
    if not all(_same(first, data) for data in units.values()):
        # The same units may have been listed in another order, or with counts.
        return {name: _merged({name: fit})[name] for name, fit in fits.items()}
    columns = [getattr(first, name) for name in _LIVES[:3]]
    columns += [fit.definition.traits(units[name]) for name, fit in fits.items()]
    rows, group = distinct_rows(np.column_stack(columns))
    count = np.bincount(group, first.count).astype(np.int64)
    return {
        name: Terms(fit, replace(units[name].take(rows), count=count)) for name, fit in fits.items()
    }


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, LifeData) and isinstance(second, LifeData):
        return all(np.array_equal(getattr(first, n), getattr(second, n)) for n in _LIVES)
    if type(first) is not type(second):
        return False
    if hasattr(first, "by_age"):
        return all(map(np.array_equal, first.by_age(), second.by_age()))
    if hasattr(first, "response"):
        fields = ("time", "response", "side", "unit")
        return all(np.array_equal(getattr(first, n), getattr(second, n)) for n in fields)
    return first.to_frame().equals(second.to_frame()) and first.describe() == second.describe()

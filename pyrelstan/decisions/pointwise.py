"""The likelihood of each unit, for fits that are to be compared unit by unit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.data.life import LifeData
from pyrelstan.decisions.draws import pieces, require_fit, stresses_of
from pyrelstan.errors import DataError
from pyrelstan.likelihood import distinct_rows
from pyrelstan.results.fit import Fit, PointwiseLikelihood
from pyrelstan.stresses import stress_values

_LIVES = ("lower", "upper", "entry", "count")


def in_pieces(
    pointwise: PointwiseLikelihood, terms: IntArray | None = None
) -> Iterator[tuple[IntArray, FloatArray]]:
    """Some terms at a time, with their log-likelihoods of shape (draws, terms)."""
    terms = np.arange(len(pointwise.counts)) if terms is None else terms
    draws = len(pointwise.evaluate(terms[:1]))
    for some in pieces(len(terms), draws // 4 + 1):
        yield terms[some], pointwise.evaluate(terms[some])


def on_common_terms(fits: Mapping[str, Fit], question: str) -> dict[str, Fit]:
    """The fits, with equal rows of their data merged alike. Fits of different data are refused."""
    for name, fit in fits.items():
        require_fit(fit, question)
        if fit.prior_only:
            raise DataError(f"{name!r} is a prior-only fit, which has no data to leave out.")
    (first, reference), *others = fits.items()
    if all(isinstance(fit.data, LifeData) for fit in fits.values()):
        fits = _merged(fits)
    for name, fit in others:
        if not _same(fits[first].data, fits[name].data) or _readings(reference) != _readings(fit):
            raise DataError(
                f"{first!r} and {name!r} are fits of different data, so their scores cannot be "
                f"compared. One has {reference.data.describe()}; the other {fit.data.describe()}. "
                "The units, values and censoring must all be the same."
            )
    return dict(fits)


def _merged(fits: Mapping[str, Fit]) -> dict[str, Fit]:
    fits = {name: replace(f, data=f.data.take(f.data.count > 0)) for name, f in fits.items()}
    first = next(iter(fits.values())).data
    if not all(_same(first, fit.data) for fit in fits.values()):
        # The same units may have been listed in another order, or with counts.
        return {name: _merged({name: fit})[name] for name, fit in fits.items()}
    columns = [getattr(first, name) for name in _LIVES[:3]]
    columns += [stress_values(stresses_of(f), f.data.extra, f.data.rows) for f in fits.values()]
    rows, group = distinct_rows(np.column_stack(columns))
    count = np.bincount(group, first.count).astype(np.int64)
    return {
        name: replace(fit, data=replace(fit.data.take(rows), count=count))
        for name, fit in fits.items()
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


def _readings(fit: Fit) -> int | None:
    """A degradation model may set aside the readings that are fixed by construction."""
    test = getattr(fit, "_test", None)
    return len(test.y) if hasattr(fit.data, "response") and test is not None else None

"""A design turns stress terms and a table into a matrix, and a condition into one row of it.

It alone knows about units, levels, references and extrapolation. Levels are stresses as the user
gives them, with a column for each term.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from pyrelstan.base import arguments
from pyrelstan.base.arrays import AnyArray, BoolArray, FloatArray
from pyrelstan.design.spread import spread_rank
from pyrelstan.design.terms import Arrhenius, Stress
from pyrelstan.errors import DataError, warn
from pyrelstan.tables.cells import match_key

Condition: TypeAlias = Mapping[str, float] | None
Stresses: TypeAlias = Stress | Sequence[Stress]
_STRESS_NAME = re.compile(
    r"\b(temp|oven\b|volt|humid|rh\b|stress\b|kelvin\b|celsius\b|fahrenheit\b)|°[cf]\b"
)


@dataclass(frozen=True, eq=False)
class Design:
    """With no terms, it is the design of a model that has no stresses."""

    terms: tuple[Stress, ...] = ()
    tested: FloatArray = field(default_factory=lambda: np.empty((0, 0)))  # NaN if not exposed
    reference: FloatArray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, stresses: Stresses, *, reserved: Collection[str] = ()) -> Self:
        """Only the terms, checked. Each names a parameter, so it may repeat no `reserved` name."""
        terms: Any = tuple(stresses) if isinstance(stresses, list | tuple) else (stresses,)
        seen: set[str] = set()
        for term in terms:
            if not isinstance(term, Stress):
                raise DataError(f'stresses takes terms such as Arrhenius("temp_c"), not {term!r}.')
            column = term.column
            if match_key(column) in seen:
                raise DataError(f"Column {column!r} has two stress terms; it can have only one.")
            if column in reserved:
                raise DataError(f"The stress column {column!r} has a parameter's name; rename it.")
            seen.add(match_key(column))
        return cls(terms, np.empty((0, len(terms))), np.full(len(terms), np.nan))

    def on(self, tested: FloatArray, reference: Condition, centre: FloatArray) -> Self:
        """The design of a test at these levels, measured from `reference` or else from `centre`."""
        design = replace(self, tested=tested)
        chosen = centre if reference is None else design.levels(reference, name="reference")
        return replace(design, reference=chosen)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(term.column for term in self.terms)

    def read(self, data: Any, *, needed: BoolArray | None = None) -> FloatArray:
        """The checked levels of each row of some data. Rows not `needed` are NaN."""
        needed = np.ones(len(data.rows), dtype=bool) if needed is None else needed
        levels = np.full((len(needed), len(self.terms)), np.nan)
        for k, term in enumerate(self.terms):
            rows, cells = data.rows.take(needed), _column(term.column, data.extra)[needed]
            column = np.asarray(pd.to_numeric(cells, errors="coerce").astype(float))
            if np.isnan(column).any():
                written = (cells.notna() & (cells.astype(str).str.strip() != "")).to_numpy()
                rows.refuse(np.isnan(column) & written, term.column, cells, "is not a number")
            rows.require_finite(column, term.column)
            rows.refuse(term.impossible(column), term.column, column, term.requirement)
            levels[needed, k] = column
        return levels

    def levels(self, at: Condition, *, name: str = "at", quiet: bool = False) -> FloatArray:
        """One checked level per term from `at={"temp_c": 40}`. It warns of a doubtful unit."""
        columns = self.columns
        if not columns:
            if at is not None and at != {}:
                raise DataError(
                    f"This model has no stresses, so it cannot answer for {name}={at!r}."
                )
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
        levels = np.array(
            [arguments.number(given[match_key(c)], f"{name}[{c!r}]") for c in columns]
        )
        # The reference was warned of when the model was set up.
        quiet = quiet or not len(self.tested) or np.array_equal(levels, self.reference)
        for term, level, tested in zip(self.terms, levels, self.tested.T, strict=True):
            where = f"{name}[{term.column!r}] = {level:g}"
            if term.impossible(level):
                raise DataError(f"{where} {term.requirement}.")
            if not quiet and term.doubt_beside(level, tested[~np.isnan(tested)]):
                warn(f"{where} seems to be in another unit than the column {term.column!r}.")
        return levels

    def condition(self, levels: FloatArray) -> dict[str, float]:
        """The inverse of `levels`."""
        return dict(zip(self.columns, map(float, levels), strict=True))

    def describe(self, levels: FloatArray) -> str:
        return ", ".join(t.describe(level) for t, level in zip(self.terms, levels, strict=True))

    def coefficient_unit(self, name: str) -> str | None:
        """That of a term's coefficient, where stresses scale time."""
        thermal = [term.column for term in self.terms if isinstance(term, Arrhenius)]
        return "eV" if name in thermal else None

    def matrix(
        self, levels: FloatArray, origin: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """(x, offset): the effect of `levels` is x @ coefficients + offset.

        It is 0 at `origin`, by default the reference.
        """
        origin = self.reference if origin is None else origin
        x, offset = np.empty(levels.shape), np.zeros(levels.shape[:-1])
        for k, term in enumerate(self.terms):
            x[..., k] = term.transform(levels[..., k]) - term.transform(origin[k])
            offset += term.offset(levels[..., k]) - term.offset(origin[k])
        return x, offset

    def effect(self, draws: Mapping[str, Any], x: FloatArray, offset: FloatArray) -> FloatArray:
        """x @ coefficients + offset, where `draws` holds each coefficient under its column."""
        return sum((draws[name] * x[..., k] for k, name in enumerate(self.columns)), offset)

    def mean(self, levels: FloatArray) -> FloatArray:
        """The levels whose regressors are the means of those of `levels`."""
        pairs = zip(self.terms, levels.T, strict=True)
        return np.array([term.invert(term.transform(some).mean()) for term, some in pairs])

    @staticmethod
    def median(levels: FloatArray, weights: AnyArray) -> FloatArray:
        """The weighted median of each stress, which is a tested level."""
        order = np.argsort(np.where(weights[:, None] > 0, levels, np.inf), axis=0, kind="stable")
        middle = np.argmax(np.cumsum(weights[order], axis=0) >= weights.sum() / 2, axis=0)
        columns = np.arange(levels.shape[1])
        return levels[order[middle, columns], columns]

    def check(self, levels: FloatArray) -> None:
        """Refuse a constant or confounded stress, and warn of one that seems in another unit."""
        levels = levels[~np.isnan(levels).any(axis=1)]
        if not self.terms:
            return
        if not len(levels):
            raise DataError(
                "No row was exposed to the stresses, so their effect cannot be estimated."
            )
        x, _ = self.matrix(levels, levels[0])
        for k, term in enumerate(self.terms):
            if np.ptp(x[:, k]) == 0:
                raise DataError(
                    f"The stress column {term.column!r} is constant ({levels[0, k]:g}), so its "
                    "effect cannot be estimated. Drop the term, or add data at another level."
                )
            # Stresses raised in step are confounded even where their transforms differ in curve.
            if min(spread_rank(x[:, : k + 1]), spread_rank(levels[:, : k + 1])) <= k:
                others = ", ".join(map(repr, self.columns[:k]))
                raise DataError(
                    f"The stress {term.column!r} is confounded with {others}: they change "
                    "together, so their effects cannot be told apart. Drop one, or add a level "
                    "that parts them."
                )
            if doubt := term.doubt(levels[:, k]):
                span = f"{levels[:, k].min():g} to {levels[:, k].max():g}"
                warn(f"The stress column {term.column!r} ({span}) {doubt}.")

    def beyond(self, levels: FloatArray) -> list[str]:
        """A caution for each stress that is farther from its tested range than that is wide."""
        cautions = []
        for term, level, tested in zip(self.terms, levels, self.tested.T, strict=True):
            ends = np.array([np.nanmin(tested), np.nanmax(tested)])
            x, x_ends = term.transform(level), term.transform(ends)
            if np.abs(x - x_ends).min() > np.ptp(x_ends):
                cautions.append(
                    f"This answer extrapolates to {term.describe(level)}, far outside the tested "
                    f"{ends[0]:g} to {ends[1]:g}; it holds only if the stress relation does."
                )
        return cautions

    def only(self, positions: Sequence[int]) -> Self:
        """The design of some of its terms."""
        terms, kept = tuple(self.terms[k] for k in positions), list(positions)
        return type(self)(terms, self.tested[:, kept], self.reference[kept])

    def unused(self, extra: pd.DataFrame) -> list[str]:
        """A caution for each column that varies and is named like a stress, but has no term."""
        return [
            f"The column {name!r} looks like a stress, but the model has no term for it, so its "
            "levels are pooled. Use a model with stresses=, fit each level apart, or drop the "
            "column."
            for name, column in extra.items()
            if _STRESS_NAME.search(match_key(str(name)))
            and match_key(str(name)) not in map(match_key, self.columns)
            and pd.to_numeric(column, errors="coerce").nunique() > 1
        ]


def _column(name: str, extra: pd.DataFrame) -> pd.Series:
    if name in extra.columns:
        return extra[name]
    matches = [column for column in extra.columns if match_key(str(column)) == match_key(name)]
    if len(matches) != 1:
        known = ", ".join(map(repr, extra.columns)) or "none"
        raise DataError(f"The stress column {name!r} is missing. The other columns are: {known}.")
    return extra[matches[0]]

"""A fit's censored residuals, and how much likelier they become when they are allowed to move.

Under the model, every residual z follows one standard distribution. A richer model moves each to
z + terms(z) @ gamma, and the best gamma gives a likelihood-ratio test. That needs nothing of the
model but its residuals, so one piece of code tests them all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from pyrelstan.base.arrays import BoolArray, FloatArray, distinct_rows
from pyrelstan.base.distributions import Standard

# From a z for each row, a column for each way in which it may move.
Terms: TypeAlias = Callable[[FloatArray], FloatArray]

NARROWEST = 1e-7  # an interval that is narrower counts as an exact value
_EXACT_WIDTH = 1e-4
_MERGE_ABOVE = 2_000  # rows
_MOST_STEPS = 40


@dataclass(frozen=True)
class Residuals:
    """`count` units had z from `lower` to `upper`, given that it was above `entry`.

    An open end is infinite, and an exact value has equal ends. `x` describes each row.
    """

    standard: Standard
    entry: FloatArray
    lower: FloatArray
    upper: FloatArray
    count: FloatArray
    x: FloatArray

    @property
    def is_event(self) -> BoolArray:
        """Which rows hold failures, or readings that are not censored from the right."""
        return np.isfinite(self.upper)

    @property
    def is_dated(self) -> BoolArray:
        return np.isfinite(self.lower) & np.isfinite(self.upper)

    @property
    def ends(self) -> FloatArray:
        """Entry, lower and upper, with each exact value as a narrow interval."""
        is_exact = self.upper - self.lower < NARROWEST
        return np.array([self.entry, self.lower, self.upper + is_exact * _EXACT_WIDTH])

    @property
    def information(self) -> float:
        """About how many exact values the rows are worth. Found failed needs a survivor to tell."""
        found_failed = self.count[self.is_event & ~self.is_dated].sum()
        survivors = self.count[~self.is_event].sum()
        return float(self.count[self.is_dated].sum() + min(found_failed, survivors))

    @property
    def variety(self) -> float:
        """The same, with tied exact values counted once: a spike at a tie has no peak."""
        exact = self.lower == self.upper
        return self.information - self.count[exact].sum() + len(np.unique(self.lower[exact]))

    def take(self, which: BoolArray) -> Self:
        arrays = (self.entry, self.lower, self.upper, self.count, self.x)
        return type(self)(self.standard, *(values[which] for values in arrays))

    def merged(self) -> Self:
        """Many rows as fewer: those that are all but equal become one, at their mean."""
        if len(self.count) <= _MERGE_ABOVE:
            return self
        with np.errstate(divide="ignore", invalid="ignore"):
            spans = np.log([self.upper - self.lower, self.lower - self.entry]) * 5
            start = np.where(np.isfinite(self.lower), self.lower, self.upper) * 50
            cells = np.nan_to_num(np.round([start, *spans]), nan=998, posinf=999, neginf=-999)
        # One number for each cell sorts far faster than four columns.
        cell = ((cells[0] * 2000 + cells[1]) * 2000 + cells[2]) * 2 + self.is_event
        first, group = distinct_rows(np.column_stack([cell, self.x]))
        count = np.bincount(group, self.count).astype(float)
        ends = {
            name: np.bincount(group, self.count * getattr(self, name)) / count
            for name in ("entry", "lower", "upper")
        }
        return replace(self, **ends, count=count, x=self.x[first])


@dataclass(frozen=True)
class Refit:
    """The residuals' best move along some terms."""

    terms: tuple[Terms, ...]
    gamma: FloatArray
    log_likelihood: float
    gain: float  # over the move that this one started from
    rank: int  # how many of the terms' columns differ on these rows


def refit(residuals: Residuals, terms: Sequence[Terms], start: Refit | None = None) -> Refit:
    """Move the residuals along `terms` as well as those of `start`, by Newton's method."""
    every = (*(start.terms if start else ()), *terms)
    surface = _Surface(residuals, every)
    gamma = np.zeros(surface.columns.shape[-1])
    if start:
        gamma[: len(start.gamma)] = start.gamma
    with np.errstate(all="ignore"):
        first = value = surface.value(gamma)
        for _ in range(_MOST_STEPS if np.isfinite(value) else 0):
            step, promised = surface.newton_step(gamma)
            if not promised > 2e-3:
                break
            for _ in range(12):
                if (reached := surface.value(gamma + step)) > value:
                    break
                step = step / 3
            else:
                break
            gamma, value = gamma + step, reached
    return Refit(every, gamma, value, value - first if value > first else 0.0, surface.rank())


class _Surface:
    """The log-likelihood in gamma. The first axis of its arrays is entry, lower, upper."""

    def __init__(self, residuals: Residuals, terms: Sequence[Terms]) -> None:
        self.standard, self.count = residuals.standard, residuals.count
        ends = residuals.ends
        self.finite = np.isfinite(ends)
        self.z = np.where(self.finite, ends, 0.0)
        self.columns = np.array([np.hstack([term(z) for term in terms]) for z in self.z])
        self.columns *= self.finite[..., None]
        # How each column changes with z, so that no move may turn the order of the values round.
        ahead = np.array([np.hstack([term(z + _EXACT_WIDTH) for term in terms]) for z in self.z])
        self.slopes = (ahead - self.columns)[self.finite] / _EXACT_WIDTH
        self.late, has_lower, has_upper = self.finite
        self.late_with_lower = self.late & has_lower
        self.right, self.left = has_lower & ~has_upper, has_upper & ~has_lower
        self.between = has_lower & has_upper

    def value(self, gamma: FloatArray) -> float:
        z = self.z + self.columns @ gamma
        if (self.slopes @ gamma <= -1).any() or (z[0] > z[1] + 1e-9)[self.late_with_lower].any():
            return -np.inf
        total = self.count @ self._log_chance(z)
        total -= self.count[self.late] @ self.standard.log_sf(z[0, self.late])
        return float(total) if np.isfinite(total) else -np.inf

    def newton_step(self, gamma: FloatArray) -> tuple[FloatArray, float]:
        """The step, and the rise that it would bring if the surface were a paraboloid."""
        z = self.z + self.columns @ gamma
        log_chance = self._log_chance(z)
        # Each end's density, over the chance of the event that it bounds.
        over = np.array([self.standard.log_sf(z[0]), log_chance, log_chance])
        pull = np.where(self.finite, np.exp(self.standard.log_pdf(z) - over), 0.0)
        pull[1] *= -1
        bend = pull * self.standard.log_pdf_slope(z)
        bend[0] += pull[0] ** 2
        entry, lower, upper = pull[..., None] * self.columns
        gradient = self.count @ (entry + lower + upper)
        flat = self.columns.reshape(-1, len(gamma))
        information = (lower + upper).T @ (self.count[:, None] * (lower + upper))
        information -= flat.T @ ((bend * self.count).reshape(-1, 1) * flat)
        if not np.isfinite(information).all():
            return gamma * 0, 0.0
        size = np.sqrt(np.abs(np.diag(information))) + 1e-150
        curvature, axes = np.linalg.eigh(information / np.outer(size, size))
        # Late entry can bend the surface the wrong way, and equal columns leave it flat.
        step = axes @ (axes.T @ (gradient / size) / (np.abs(curvature) + 1e-7)) / size
        return step, float(step @ gradient) / 2

    def rank(self) -> int:
        columns = self.columns[self.finite]
        columns = columns / (np.linalg.norm(columns, axis=0) + 1e-150)
        return int(np.sum(np.linalg.eigvalsh(columns.T @ columns) > 1e-9))

    def _log_chance(self, z: FloatArray) -> FloatArray:
        logs = np.zeros(len(self.count))
        logs[self.right] = self.standard.log_sf(z[1, self.right])
        logs[self.left] = self.standard.log_cdf(z[2, self.left])
        logs[self.between] = self.standard.log_between(z[1, self.between], z[2, self.between])
        return logs

"""Stand a few dozen re-weighted rows in for millions.

Each kind of likelihood term is a smooth function of time, so over a short stretch it is all but a
polynomial. Any rows that give the same weighted sums of Chebyshev polynomials then give the same
likelihood, and by Carathéodory's theorem as many of the rows as there are polynomials are enough.
Their weights are positive, so the short likelihood has no false peak far from the data.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from pyrelstan.base.arrays import FloatArray, IntArray, distinct_rows
from pyrelstan.laws.likelihood import LifeLikelihood, Terms, standardise

_DEGREE = {1: 13, 2: 8}  # by dimension: a time, or an interval's middle and width
_STRETCH = 3.0  # about the length, in sigmas, of the pieces nearest the bulk of the failures
_BLOCK = 50_000  # rows expanded into polynomials at once, which bounds the memory
# The first compression is made at a guess, so the second is no finer, only better placed.
_FINENESS = (1, 1, 2, 4, 8)

Near: TypeAlias = tuple[float, float, FloatArray]  # mu, sigma and the stress coefficients


def compressions(
    full: LifeLikelihood, near: Callable[[], Near], *, above: int
) -> Iterator[LifeLikelihood]:
    """Ever finer compressions of a likelihood of more than `above` terms, while they save work.

    `near` gives the caller's latest guess at the parameters. The caller judges each one's error.
    """
    for fineness in _FINENESS if full.size > above else ():
        short = compress(full, *near(), fineness)
        if short.size > 0.7 * full.size:
            return
        yield short


def compress(
    full: LifeLikelihood, mu: float, sigma: float, coefficients: FloatArray, fineness: float
) -> LifeLikelihood:
    """A short likelihood that is close to `full` near the given parameters."""
    short = {}
    for kind, terms in full.terms.items():
        if len(terms):
            z = np.column_stack(standardise(full.dist, terms, mu, sigma, coefficients))
            short[kind] = _compress_terms(terms, z, fineness)
    return replace(full, **short)  # type: ignore[arg-type]


def _compress_terms(terms: Terms, z: FloatArray, fineness: float) -> Terms:
    if z.shape[1] == 2:
        width = np.maximum(z[:, 1] - z[:, 0], 1e-300)
        z = np.column_stack([z.mean(axis=1), np.log(width)])
    # The terms curve most near z = 0, or at the oldest units if none is that old; pieces grow
    # geometrically away from there.
    distance = (z[:, 0] - min(z[:, 0].max(), 0.0)) / _STRETCH
    pieces = [np.ceil(np.arcsinh(distance) * fineness - 1e-12)]
    if z.shape[1] == 2:
        pieces.append(np.floor(z[:, 1] * fineness / 2))
    _, cell = distinct_rows(np.column_stack([terms.x, *pieces]))
    order, sizes = np.argsort(cell, kind="stable"), np.bincount(cell)
    ends = np.cumsum(sizes)
    weight = terms.weight.copy()
    for k in np.flatnonzero(sizes > 2 * _DEGREE[z.shape[1]]):
        rows = order[ends[k] - sizes[k] : ends[k]]
        kept, kept_weight = _reduce(_to_unit_box(z[rows]), weight[rows])
        weight[rows] = 0
        weight[rows[kept]] = kept_weight
    return terms.take(weight > 0, weight[weight > 0])


def _to_unit_box(points: FloatArray) -> FloatArray:
    span = np.ptp(points, axis=0)
    return 2 * (points - points.min(axis=0)) / np.where(span > 0, span, 1.0) - 1


def _polynomials(points: FloatArray) -> FloatArray:
    """Each Chebyshev polynomial (a row) at each point (a column)."""
    degree = _DEGREE[points.shape[1]]
    first, *others = (chebyshev.chebvander(axis, degree).T for axis in points.T)
    if not others:
        return first
    return np.vstack([first[k] * others[0][: degree + 1 - k] for k in range(degree + 1)])


def _reduce(points: FloatArray, weight: FloatArray) -> tuple[IntArray, FloatArray]:
    """Which points to keep, and their new weights."""
    from scipy.optimize import nnls

    if len(points) > _BLOCK:
        starts = range(0, len(points), _BLOCK)
        parts = [_reduce(points[s : s + _BLOCK], weight[s : s + _BLOCK]) for s in starts]
        kept = np.concatenate([s + rows for s, (rows, _) in zip(starts, parts, strict=True)])
        rows, weight = _reduce(points[kept], np.concatenate([w for _, w in parts]))
        return kept[rows], weight

    values, kept = _polynomials(points), np.arange(len(points))
    # Choose among groups of rows, then among the rows of the chosen groups, and so on. Keeping
    # every group is always a solution, so an exact one with few groups exists at each round.
    while len(kept) > len(values):
        groups = min(len(kept), 12 * len(values))
        starts_at = np.arange(groups) * len(kept) // groups
        sums = np.add.reduceat(values * weight, starts_at, axis=1)
        totals = sums[0]  # the first polynomial is 1
        try:
            shares, _ = nnls(sums / totals, sums.sum(axis=1) / totals.sum(), maxiter=50 * groups)
        except RuntimeError:
            break  # the rows so far are still exact, only more of them
        weight = weight * np.repeat(
            shares * totals.sum() / totals, np.diff([*starts_at, len(kept)])
        )
        chosen = weight > 0
        if chosen.all():
            break
        values, weight, kept = values[:, chosen], weight[chosen], kept[chosen]
    return kept, weight

"""Leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari et al. 2024)."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.decisions.pointwise import Terms, on_common_terms
from pyrelstan.errors import warn
from pyrelstan.results.arviz_import import import_arviz
from pyrelstan.results.fit import Fit

SMOOTHED_TERMS = 1000  # in larger data, only this many of the most influential get all the draws
_CELLS = 5e7
_MILD_VARIANCE = 0.05  # of a term's log-likelihood; below it a second-order formula is accurate
_MILD_RATIO = 2.0  # of the largest weight to the mean; below it no draw can dominate


@dataclass(frozen=True, eq=False, repr=False)
class Loo:
    """How well a model predicts each unit from the others. A higher `elpd` is better.

    Term i stands for `counts[i]` like units, each with the score `pointwise[i]`. `pareto_k` is NaN
    for a term that needed no smoothing. `unreliable` counts the units whose score is in doubt.
    """

    pointwise: FloatArray
    counts: IntArray
    pareto_k: FloatArray
    p_loo: float  # the effective number of parameters
    unreliable: int
    unit: str
    warning: str | None = None
    note: str | None = None

    @property
    def elpd(self) -> float:
        return float(self.pointwise @ self.counts)

    @property
    def se(self) -> float:
        return error_of_sum(self.pointwise, self.counts)

    def __repr__(self) -> str:
        text = (
            f"Leave-one-out score (elpd) {self.elpd:,.2f} ± {self.se:,.2f}, over "
            f"{self.counts.sum():,} terms, each one {self.unit}; {self.p_loo:.1f} effective "
            "parameters."
        )
        return "\n".join(filter(None, [text, self.warning, self.note]))


def loo(fit: Fit) -> Loo:
    """The fit's leave-one-out score, with one unit left out at a time however rows were merged."""
    result = score(on_common_terms({"The fit": fit}, "loo")["The fit"])
    if result.warning:
        warn(result.warning)
    return result


def error_of_sum(values: FloatArray, counts: IntArray) -> float:
    """The standard error of a sum over units, where each value stands for `counts` of them."""
    return math.sqrt(counts @ (values - np.average(values, weights=counts)) ** 2)


def score(terms: Terms) -> Loo:
    fit = terms.fit
    pointwise = terms.at(fit.sample)
    counts, size = pointwise.counts, len(pointwise.counts)
    mean, variance, chosen, note = np.zeros(size), np.zeros(size), np.arange(size), None
    is_large = size > SMOOTHED_TERMS
    if is_large:
        mean, variance, note = _moments(terms, size)
        chosen = np.sort(np.argsort(variance)[-SMOOTHED_TERMS:])
    # To second order in a unit's influence, which is tiny in large data.
    scores, penalty = mean - variance / 2, variance.copy()
    pareto_k, in_doubt = np.full(size, np.nan), variance > _MILD_VARIANCE

    total = fit.chains * fit.draws
    efficiency = float(np.clip(np.nan_to_num(fit.diagnostics.ess_bulk / total, nan=1), 0.05, 1))
    limit = min(1 - 1 / math.log10(max(total, 11)), 0.7)
    for which, values in pointwise.in_pieces(total, chosen):
        for term, log_likelihood in zip(which, np.ascontiguousarray(values.T), strict=True):
            log_weights, pareto_k[term] = _smoothed(log_likelihood, efficiency)
            left_out = special.logsumexp(log_weights + log_likelihood)
            penalty[term] = special.logsumexp(log_likelihood, b=1 / len(values)) - left_out
            # All the means come from the same draws, so that their errors cancel in the sum.
            scores[term] = left_out + (mean[term] - log_likelihood.mean() if is_large else 0)
            dominated = math.exp(log_weights.max()) * len(values) > _MILD_RATIO
            in_doubt[term] = dominated and not pareto_k[term] <= limit

    unreliable, warning = int(counts[in_doubt].sum()), None
    if unreliable:
        worst = np.nanmax(pareto_k[in_doubt], initial=limit)
        warning = (
            f"The score is unreliable, and probably too high, for {unreliable:,} of the "
            f"{counts.sum():,} terms: each is one {pointwise.unit} that sways the fit so much that "
            f"leaving it out cannot be imitated (Pareto k up to {worst:.2f}, where {limit:.2f} is "
            "the limit). Do not choose between models on a small difference; more data or firmer "
            "priors would help."
        )
    p_loo = float(penalty @ counts)
    return Loo(scores, counts, pareto_k, p_loo, unreliable, pointwise.unit, warning, note)


def _moments(terms: Terms, size: int) -> tuple[FloatArray, FloatArray, str]:
    """Each term's mean and variance over as many draws as can be afforded."""
    count = min(max(int(_CELLS / size), 100), terms.fit.sample.size)
    pointwise = terms.at(terms.fit.sample.thinned(count))
    mean, variance, total = np.empty(size), np.empty(size), np.zeros(1)
    for which, values in pointwise.in_pieces(count):
        mean[which], variance[which] = values.mean(axis=0), values.var(axis=0, ddof=1)
        total = total + values @ pointwise.counts[which]
    # The second part is the error of the variances, whose sum is about the number of parameters.
    error = math.sqrt((total.var() + variance @ pointwise.counts / 2) / count)
    note = (
        f"The {SMOOTHED_TERMS:,} most influential of {size:,} distinct terms were smoothed, and "
        f"the rest found from {count:,} draws, with a Monte Carlo error in elpd near {error:.2g}."
    )
    return mean, variance, note


def _smoothed(log_likelihood: FloatArray, efficiency: float) -> tuple[FloatArray, float]:
    """Normalised log weights for leaving one unit out, and their Pareto k."""
    raw = -log_likelihood - special.logsumexp(-log_likelihood)
    if len(raw) < 25:
        return raw, math.inf
    if np.ptp(np.partition(raw, -6)[-6:]) < 1e-10:  # no tail to fit: the largest weights are equal
        return raw, 0.0
    arviz = import_arviz()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # k is reported by the caller
        smoothed: Any
        if arviz.__version__.startswith("0."):
            smoothed, k = arviz.psislw(-log_likelihood, reff=efficiency)
        else:
            from arviz_stats.base import array_stats

            # This one takes the log-likelihood, and negates it itself.
            smoothed, k = array_stats.psislw(log_likelihood, r_eff=efficiency)
    return (smoothed, float(k)) if np.isfinite(smoothed).all() else (raw, math.inf)

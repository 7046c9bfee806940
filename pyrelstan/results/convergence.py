"""R-hat and effective sample size, as Vehtari et al. (2021) define them.

ArviZ has these too, but takes longer to import than a fit takes to run. The tests compare the two.
Each function takes draws of shape (chain, draw), and gives NaN where they are all the same.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from pyrelstan.base.arrays import FloatArray, IntArray, pieces


def ess(draws: FloatArray) -> float:
    """The effective sample size of the mean."""
    chains = _split(draws)
    length = chains.shape[1]
    if length < 4 or not np.isfinite(chains).all() or chains.min() == chains.max():
        return np.nan
    chains = chains / np.abs(chains).max()  # squares of huge draws would overflow
    means = chains.mean(axis=1)
    padded = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(chains - means[:, None], padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
    autocovariance = np.fft.irfft(power)[:length] / length
    within = autocovariance[0] * length / (length - 1)
    correlation = 1 - (within - autocovariance) / (autocovariance[0] + means.var(ddof=1))
    correlation[0] = 1
    # Geyer's rule: sums of neighbouring pairs are positive and falling, so the rest is noise.
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    end = int(np.argmax(np.append(pairs[:-1], 0) <= 0))
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(correlation[2 * end], 0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))


def ess_bulk(draws: FloatArray) -> float:
    """The effective sample size for the centre of the distribution."""
    return ess(normal_scores(draws))


def ess_quantile(draws: FloatArray, q: float) -> float:
    """The effective sample size for one quantile."""
    position = int(q * (draws.size - 1))
    return ess((draws <= np.partition(draws, position, axis=None)[position]).astype(float))


def ess_tail(draws: FloatArray) -> float:
    """The lesser effective sample size of the 5% and 95% quantiles."""
    return float(np.fmin(ess_quantile(draws, 0.05), ess_quantile(draws, 0.95)))


def r_hat(draws: FloatArray) -> float:
    """How much the chains, and their halves, disagree in location or spread; 1 is agreement."""
    order = np.argsort(draws, axis=None)
    values = draws.ravel()[order]
    with np.errstate(invalid="ignore", over="ignore"):
        median = (values[(draws.size - 1) // 2] + values[draws.size // 2]) / 2
        # An infinite draw is at no distance from an infinite median.
        distances = np.where(values == median, 0.0, np.abs(values - median))
    # The distances fall and then rise, so a stable sort has only two runs to merge.
    outward = np.argsort(distances, kind="stable")
    bulk = _scores_of_sorted(values, order).reshape(draws.shape)
    folded = _scores_of_sorted(distances[outward], order[outward]).reshape(draws.shape)
    return float(np.fmax(_split_r_hat(bulk), _split_r_hat(folded)))


def worst_mixed(draws: FloatArray, count: int) -> IntArray:
    """Up to `count` elements of draws of shape (chain, draw, element), by a cheap screen.

    They are those whose chains differ most in location or in spread, or move most slowly.
    """
    if draws.shape[-1] <= count or draws.shape[1] < 8:
        return np.arange(min(draws.shape[-1], count))
    signs = np.empty((3, draws.shape[-1]))
    for some in pieces(draws.shape[-1], draws.shape[0] * draws.shape[1]):
        chains = _split(draws[..., some])
        thin = chains[:, :: max(1, chains.shape[1] // 50)]
        low, middle, high = np.quantile(thin, [0.05, 0.5, 0.95], axis=(0, 1), method="lower")
        # Clipped, so that a long tail cannot hide the rest, as ranks would ensure at more cost.
        bulk = np.clip(chains, low, high) - middle
        with np.errstate(all="ignore"):
            for row, each in enumerate([bulk, np.abs(bulk)]):
                signs[row, some] = each.mean(axis=1).var(axis=0) / each.var(axis=(0, 1))
            signs[2, some] = 1 / np.mean(np.diff(bulk, axis=1) ** 2, axis=(0, 1))
            signs[2, some] *= bulk.var(axis=(0, 1))
    signs = np.where(np.isnan(draws).any(axis=(0, 1)), np.inf, np.nan_to_num(signs))
    return np.unique(np.argsort(-signs, axis=1)[:, : count // 3])


def _split(draws: FloatArray) -> FloatArray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, draws.shape[1] - half :]])


def _split_r_hat(draws: FloatArray) -> float:
    chains = _split(draws)
    length = chains.shape[1]
    if length < 2 or chains.min() == chains.max():
        return np.nan
    within = chains.var(axis=1, ddof=1).mean()
    if within == 0:
        return np.inf
    return np.sqrt((length - 1) / length + chains.mean(axis=1).var(ddof=1) / within)


def normal_scores(draws: FloatArray) -> FloatArray:
    """Each draw's rank, as a normal quantile; tied draws share their mean rank."""
    order = np.argsort(draws, axis=None)
    return _scores_of_sorted(draws.ravel()[order], order).reshape(draws.shape)


def _scores_of_sorted(rising: FloatArray, places: IntArray) -> FloatArray:
    """The normal scores of sorted values, each put back at its place."""
    changes = (rising[1:] != rising[:-1]) & ~np.isnan(rising[:-1])
    edges = np.flatnonzero(np.concatenate([[True], changes, [True]]))
    doubled_rank = edges[:-1] + edges[1:] + 1
    scores = np.empty(len(rising))
    scores[places] = np.repeat(_score_table(len(rising))[doubled_rank], np.diff(edges))
    return scores


@lru_cache(maxsize=2)
def _score_table(size: int) -> FloatArray:
    ranks = np.maximum(np.arange(2 * size + 1) / 2, 1)
    return special.ndtri((ranks - 3 / 8) / (size + 1 / 4))

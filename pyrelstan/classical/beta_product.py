"""Beta-product confidence bounds on a step estimate (Fay, Brittain & Proschan 2013).

A step that d units fail and s survive contributes a factor Beta(s + 1, d). The upper bound on
reliability is a quantile of the product of these factors. The lower bound allows for one more
failure, which is a further factor. With no censoring the product is itself a beta, and the bounds
are Clopper and Pearson's.
"""

import numpy as np
from scipy import special

from pyrelstan.base.arrays import FloatArray

_LARGE = 3000  # with both shapes above this, a beta quantile comes from its expansion


def factors(survivors: FloatArray, failed: FloatArray | float) -> FloatArray:
    """Three rows that describe each Beta(survivors + 1, failed), and that add when betas multiply.

    With m_k for the k-th moment, they are the logs of m_1, m_2 / m_1² and m_3 m_1 / m_2². In this
    form they keep their digits among billions of units.
    """
    a = survivors + 1
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.array(
            [
                -np.log1p(failed / a),
                np.log1p(failed / (a * (a + failed + 1))),
                np.log1p(failed / ((a + 1) * (a + failed + 2))),
            ]
        )


def bound(product: FloatArray, fewest: FloatArray, q: float) -> FloatArray:
    """The bound that lies above reliability with confidence `q`.

    `product` is a sum of `factors`, and `fewest` the smallest number of units at risk so far:
    there one more failure would have counted most.
    """
    if q > 0.5:
        return np.where(product[0] < 0, _quantile(product, q), 1.0)
    return np.where(fewest > 0, _quantile(product + factors(fewest - 1, 1.0), q), 0.0)


def _quantile(product: FloatArray, q: float) -> FloatArray:
    """From the multiple of a beta that has the product's first three moments.

    Matching only two makes the lower bound too high when few units are left.
    """
    log_mean, second, third = product
    with np.errstate(all="ignore"):  # an empty product gives NaN, which the caller replaces
        size = 2 * np.expm1(third) / (-np.expm1(-second) - np.expm1(third))
        variance = np.expm1(second)  # over the squared mean
        # The log of the beta's own mean. The multiple is at most 1, as reliability is.
        own = np.maximum(np.where(size > 0, -np.log1p((size + 1) * variance), -np.inf), log_mean)
        size = np.expm1(-own) / variance - 1
        return np.exp(log_mean - own) * _beta_quantile(size * np.exp(own), -size * np.expm1(own), q)


def _beta_quantile(a: FloatArray, b: FloatArray, q: float) -> FloatArray:
    """Large shapes, for which SciPy is slow, take Abramowitz & Stegun's formula 26.5.22."""
    z = -special.ndtri(q)
    bend, h = (z**2 - 3) / 6, 2 / (1 / (2 * a - 1) + 1 / (2 * b - 1))
    skew = (1 / (2 * b - 1) - 1 / (2 * a - 1)) * (bend + 5 / 6 - 2 / (3 * h))
    result = np.array(a / (a + b * np.exp(2 * (z * np.sqrt(h + bend) / h - skew))))
    small = np.minimum(a, b) < _LARGE
    result[small] = special.betaincinv(a[small], b[small], q)
    return result

"""A maximum of the likelihood, and the confidence bounds on what follows from it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from pyrelstan.base.arrays import FloatArray
from pyrelstan.classical.growth import factors
from pyrelstan.classical.growth.likelihood import Likelihood
from pyrelstan.data.growth import GrowthData
from pyrelstan.data.growth_record import Record
from pyrelstan.errors import DataError
from pyrelstan.inference.maximum import several_maxima
from pyrelstan.results.classical_estimate import Bound


@dataclass(frozen=True)
class Answer:
    """A positive quantity's logarithm, and that of its bound by each method, default first."""

    log_value: FloatArray
    log_bounds: dict[str, Callable[[float], FloatArray]]


class Solution:
    """The estimates for one record."""

    def __init__(self, record: Record, change_at: float | None, *, binomial: bool) -> None:
        likelihood = Likelihood(record, change_at, binomial=binomial)
        self.record, self.law = record, likelihood.law
        best, *rivals = likelihood.maxima()
        self.log_theta, self.slopes = best
        self.log_likelihood = likelihood(*best)
        self.cautions = [
            f"{caution} The bounds describe only the highest."
            for rival in rivals[:1]
            for caution in several_maxima(
                _in_words(self.slopes),
                _in_words(rival[1]),
                self.log_likelihood - likelihood(*rival),
            )
        ]
        self.on_edge = likelihood.on_edge(*best)
        self._fisher = _inverse(likelihood.derivatives(*best)[1])
        self._crow = _inverse(likelihood.crow_information(*best))
        # Crow worked out bounds for an unbroken record with one slope: exact ones for its times.
        plain = record.unbroken and change_at is None
        self.is_exact = plain and record.times is not None
        self._methods = ("crow", "fisher") if plain and not binomial else ("fisher", "crow")

    def mean_count(self, t: FloatArray) -> Answer:
        """The failures expected by t."""
        log_times = self.law.log_times(t)
        gradient = _with_theta(log_times)
        at_end = _with_theta(self.law.log_times(np.asarray(self.law.end)))
        log_value = self.log_theta + log_times @ self.slopes
        return self._answer(log_value, gradient, at_end, self.log_count_factor)

    def intensity(self, t: FloatArray) -> Answer:
        log_value = self.log_theta + self.law.log_rate(self.slopes, t)
        return self._rate(log_value, self._intensity_gradient(t))

    def mean_intensity(self, lower: FloatArray, upper: FloatArray) -> Answer:
        log_share = self.law.log_share(self.slopes, lower, upper)
        gradient = _with_theta(self.law.log_share_gradient(self.slopes, lower, upper))
        return self._rate(self.log_theta + log_share - np.log(upper - lower), gradient)

    def scale(self) -> Answer:
        """λ. Crow's bounds take β as known, so they are far too narrow to be the default."""
        log_end = np.log(self.law.end)
        log_value = np.asarray(self.log_theta - self.slopes[0] * log_end)
        gradient = np.array([1, -log_end, 0][: len(self._fisher)])
        spread = _spread(gradient, self._fisher)
        return Answer(
            log_value,
            {
                "fisher": lambda q: log_value + special.ndtri(q) * spread,
                "crow": lambda q: log_value + self.log_count_factor(q),
            },
        )

    def slope_bounds(self, fractions: FloatArray | None) -> dict[str, Bound]:
        """Bounds on β; `fractions`, from `fractions_of_life`, give the exact ones."""
        beta, n, ended = self.slopes[0], self.record.n, self.record.failure_terminated
        fisher, crow = np.sqrt([self._fisher[1, 1], self._crow[1, 1]]) / beta
        bounds: dict[str, Bound] = {}
        if fractions is not None:
            total = -np.log(fractions).sum()
            bounds["exact"] = lambda q: special.gammaincinv(len(fractions), q) / total
        bounds["fisher"] = lambda q: beta * np.exp(special.ndtri(q) * fisher)
        if not self.is_exact:
            bounds["crow"] = lambda q: beta * max(0, 1 + special.ndtri(q) * crow)
        elif n > 1 + ended:
            bounds["crow"] = lambda q: (
                beta * factors.printed_slope_factor(n, q, failure_terminated=ended)
            )
        return bounds

    def log_count_factor(self, q: float) -> float:
        ended = self.record.failure_terminated
        return float(np.log(factors.count_factor(self.record.n, q, failure_terminated=ended)))

    def _intensity_gradient(self, t: FloatArray) -> FloatArray:
        return _with_theta(self.law.log_times(t) + self.law.in_force(t) / self.slopes)

    def _rate(self, log_value: FloatArray, gradient: FloatArray) -> Answer:
        at_end = self._intensity_gradient(np.asarray(self.law.end))

        def log_factor(q: float) -> float:  # an upper bound on a rate is a lower one on the MTBF
            if self.is_exact:
                ended = self.record.failure_terminated
                factor = factors.mtbf_factor(self.record.n, 1 - q, failure_terminated=ended)
            else:
                factor = float(1 - special.ndtri(q) * _spread(at_end, self._crow))
            return -float(np.log(factor)) if factor > 0 else np.inf

        return self._answer(log_value, gradient, at_end, log_factor)

    def _answer(
        self,
        log_value: FloatArray,
        gradient: FloatArray,
        gradient_at_end: FloatArray,
        log_factor: Callable[[float], float],
    ) -> Answer:
        # Crow's factors hold at the end of the test. Used unchanged at another time they would
        # ignore the error of extrapolating, so they are stretched as the standard error is.
        stretch = _spread(gradient, self._crow) / _spread(gradient_at_end, self._crow)
        spread = _spread(gradient, self._fisher)
        bounds = {
            "crow": lambda q: log_value + log_factor(q) * stretch,
            "fisher": lambda q: log_value + special.ndtri(q) * spread,
        }
        return Answer(log_value, {method: bounds[method] for method in self._methods})


def watched_spans(data: GrowthData) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A fleet's failures with their systems' starts and ends, but for those that end a record."""
    assert data.system is not None
    ends = data.ends[data.system]
    is_last = np.append(data.system[1:] != data.system[:-1], True)[: len(ends)]
    free = ~(is_last & (data.times == ends))
    return data.times[free], data.starts[data.system][free], ends[free]


def fractions_of_life(record: Record, data: GrowthData | None = None) -> FloatArray | None:
    """Each failure's time over the end of its record, or None where the record has holes.

    Given how many there are, these fractions to the power β are independent and uniform. A
    failure that ends a record is left out, because its fraction is 1 by construction.
    """
    if record.times is not None and record.unbroken:
        fractions = record.times[: record.n - record.failure_terminated] / record.end
    elif data is not None and data.operation == "fleet" and not data.starts.any():
        times, _, ends = watched_spans(data)
        fractions = times / ends
    else:
        return None
    return fractions if np.any(fractions < 1) else None


def _in_words(slopes: FloatArray) -> str:
    return "β = " + ", then ".join(f"{slope:.3g}" for slope in slopes[::-1])


def _with_theta(by_slope: FloatArray) -> FloatArray:
    return np.concatenate([np.ones((*by_slope.shape[:-1], 1)), by_slope], axis=-1)


def _spread(gradient: FloatArray, covariance: FloatArray) -> FloatArray:
    return np.sqrt(np.sum(gradient @ covariance * gradient, axis=-1))


def _inverse(information: FloatArray) -> FloatArray:
    scale = np.sqrt(np.abs(np.diag(information))) + 1e-300
    if not np.linalg.eigvalsh(information / np.outer(scale, scale)).min() > 1e-10:
        raise DataError(
            "These data cannot tell the parameters apart: the likelihood has no single maximum. "
            "The Bayesian fit, pyrelstan.fit_crow_amsaa, can use them."
        )
    return np.linalg.inv(information).astype(float)

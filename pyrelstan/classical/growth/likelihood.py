"""The maximum of the Crow-AMSAA likelihood, and its information."""

import numpy as np
from scipy import optimize, special

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.peaks import grid_peaks
from pyrelstan.errors import DataError
from pyrelstan.laws.power_law import GrowthLikelihood

# Slopes are looked for between exp(-9) and exp(9); a maximum beyond that is at 0 or infinity.
_LOG_SLOPE_GRID = np.linspace(-9, 9, 37)
_MOST_STARTS = 4
_CERTAIN = 1 - 1e-12  # stands for a failure probability of 1


class Likelihood(GrowthLikelihood):
    """θ is solved for, so the search for the maximum is over the slopes alone."""

    def best_log_theta(self, slopes: FloatArray) -> float:
        log_shares, counts = self.log_shares(slopes), self.record.counts
        if not self.binomial:
            return float(
                np.log(counts.sum()) - special.logsumexp(log_shares, b=self.record.systems)
            )
        log_risks = log_shares - np.log(self.trials)
        relative = np.exp(log_risks - log_risks.max())

        def score(worst: float) -> float:  # `worst` is the highest failure probability
            chance = worst * relative
            return float(counts.sum() - (self.trials - counts) @ (chance / (1 - chance)))

        worst = _CERTAIN
        if score(worst) < 0:
            worst = optimize.brentq(score, 0, _CERTAIN, xtol=1e-300, rtol=1e-14)
        return float(np.log(worst) - log_risks.max())

    def maxima(self) -> list[tuple[float, FloatArray]]:
        """Log θ and the slopes at each maximum, the highest first."""
        record = self.record
        if record.times is not None and record.unbroken and np.all(self.log_time_sums < 0):
            found = [self.timed / -self.log_time_sums]
        else:
            best, *others = self._search()
            found = [self._polish(best), *others]
        return [(self.best_log_theta(slopes), slopes) for slopes in found]

    def on_edge(self, log_theta: float, slopes: FloatArray) -> bool:
        """Whether the estimate makes some group of trials certain to fail."""
        means = np.exp(log_theta + self.log_shares(slopes))
        return self.binomial and bool(np.any(means / self.trials > 1 - 1e-6))

    def derivatives(self, log_theta: float, slopes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The score and the observed information."""
        means, gradients = self._means_and_gradients(log_theta, slopes)
        counts = self.grouped
        if self.binomial:
            chance = np.minimum(means / self.trials, _CERTAIN)
            odds = (self.trials - counts) * chance / (1 - chance)
            first, second = counts - odds, odds / (1 - chance)
            if self.on_edge(log_theta, slopes):
                # The score is not zero there. This is the curvature in the means themselves.
                first, second = np.zeros(len(counts)), counts + second * chance
        else:
            first, second = counts - self.record.systems * means, self.record.systems * means
        spans = self.law.log_spans(self.record.lower, self.record.upper)
        rise = spans @ slopes
        bend = (self.record.lower > 0) * np.exp(-rise) / np.expm1(-rise) ** 2
        information = (gradients.T * second) @ gradients
        information[1:, 1:] += (spans.T * first * bend) @ spans + np.diag(self.timed / slopes**2)
        timed = np.append(self.timed.sum(), self.timed / slopes + self.log_time_sums)
        return first @ gradients + timed, information

    def crow_information(self, log_theta: float, slopes: FloatArray) -> FloatArray:
        """The expected Poisson information of n failures, on which Crow's grouped bounds rest."""
        if self.record.times is not None:
            return self.derivatives(log_theta, slopes)[1]  # the two agree at the maximum
        means, gradients = self._means_and_gradients(log_theta, slopes)
        return (gradients.T * means) @ gradients * self.record.n / means.sum()

    def _means_and_gradients(
        self, log_theta: float, slopes: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        by_slope = self.law.log_share_gradient(slopes, self.record.lower, self.record.upper)
        gradients = np.column_stack([np.ones(len(by_slope)), by_slope])
        return np.exp(log_theta + self.log_shares(slopes)), gradients

    def _loss(self, log_slopes: FloatArray) -> float:
        slopes = np.exp(log_slopes)
        return -self(self.best_log_theta(slopes), slopes)

    def _search(self) -> list[FloatArray]:
        size, grid = len(self.timed), _LOG_SLOPE_GRID
        found, *ends = sorted(map(self._descend, self._starts()), key=lambda end: end.fun)
        for axis in range(size):
            for edge, where, limit in ((grid[0], "start", "0"), (grid[-1], "end", "infinity")):
                at_edge = np.where(np.arange(size) == axis, edge, found.x)
                if self._loss(at_edge) <= found.fun + 1e-8 * (1 + abs(found.fun) * 1e-4):
                    raise DataError(
                        f"The failures crowd at the {where} of the record, so the likelihood keeps "
                        f"rising as β goes to {limit} and there is no maximum-likelihood estimate. "
                        "The Bayesian fit, pyrelstan.fit_crow_amsaa, can use these data."
                    )
        tops = [found]
        for end in ends:  # a maximum of its own has a valley between it and each higher one
            if all(self._loss((end.x + top.x) / 2) > end.fun + 1e-4 for top in tops):
                tops.append(end)
        return [np.exp(top.x) for top in tops]

    def _starts(self) -> FloatArray:
        """The peaks on a grid. Two slopes need a full grid only where the record has holes."""
        size = len(self.timed)
        axes = [_LOG_SLOPE_GRID] * size
        if not self.record.unbroken:
            axes = list(np.meshgrid(*axes))
        points = np.stack(axes, axis=-1)
        peaks = grid_peaks(-np.apply_along_axis(self._loss, -1, points), _MOST_STARTS)
        return points.reshape(-1, size)[peaks]

    def _descend(self, start: FloatArray) -> optimize.OptimizeResult:
        return optimize.minimize(
            self._loss,
            start,
            method="Nelder-Mead",
            options={
                "xatol": 1e-9,
                "fatol": np.inf,
                "maxiter": 600,
                "initial_simplex": np.vstack([start, start + 0.25 * np.eye(start.size)]),
            },
            bounds=[(_LOG_SLOPE_GRID[0], _LOG_SLOPE_GRID[-1])] * start.size,
        )

    def _polish(self, slopes: FloatArray) -> FloatArray:
        """A Newton step: values of the likelihood place its maximum to only half the digits."""
        log_theta = self.best_log_theta(slopes)
        if self.on_edge(log_theta, slopes):
            return slopes
        score, information = self.derivatives(log_theta, slopes)
        step = np.linalg.lstsq(information, score, rcond=None)[0][1:]
        return slopes + step if np.all(np.abs(step) < 1e-3 * slopes) else slopes

"""Each draw's reliability curve: its own shocks up to the last test, and simulated ones after it.

The simulation takes the steps in order from one seeded stream. So a draw has the same future at
every call, whatever ages are asked for, and nothing needs to be stored.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.errors import DataError
from pyrelstan.laws.life import LifeLaw
from pyrelstan.models.radar.chain import ShockChain
from pyrelstan.models.radar.grid import in_steps
from pyrelstan.models.radar.spread import spread_uniforms

HORIZON_YEARS = 1000  # what has not happened by then counts as never
_MOST_STEPS = 20_000
_ALL_GONE = 746.0  # exp(-746) rounds to 0
_NEGLIGIBLE = 40.0  # exp(-40) is lost in rounding beside 1


@dataclass(frozen=True)
class Paths:
    """Here time is in steps, and "hazard" is cumulative: -log reliability.

    A step's shock acts evenly over the step that it ends, so the hazard is linear between steps.
    """

    chain: ShockChain
    c: FloatArray
    d: FloatArray
    sizes: FloatArray  # (draw, step), from birth to the last test
    seed: int

    @classmethod
    def from_prior(cls, chain: ShockChain, count: int) -> "Paths":
        """Curves that no data have touched. The same prior always gives the same ones."""
        rng = np.random.default_rng(0)
        c, d = chain.cd_mean[:, None] + chain.cd_root @ rng.normal(size=(2, count))
        return cls(chain, c, d, chain.sample_birth(rng, count)[:, None], seed=0)

    def hazard(self, times: FloatArray) -> FloatArray:
        """(draw, time), for times that all draws share or that have a row for each."""
        shape = len(self.c), times.shape[-1]
        values, waiting = np.full(shape, np.inf), times.max()
        for (step, start, rate), at in zip(self._walk(), _by_step(times), strict=False):
            draws = (slice(None), None) if isinstance(at[0], slice) else at[0]
            values[at] = start[draws] + (np.atleast_2d(times)[at] - step) * rate[draws]
            if waiting < step + 1 or (waiting > self.last_step and start.min() > _ALL_GONE):
                return values
        raise self._too_far()

    def rate(self, times: FloatArray) -> FloatArray:
        """The hazard's slope just after each time: (draw, time)."""
        values = np.empty((len(self.c), times.shape[-1]))
        for (step, _, rate), at in zip(self._walk(), _by_step(times), strict=False):
            values[at] = rate[:, None] if isinstance(at[0], slice) else rate[at[0]]
            if times.max() < step + 1:
                return values
        raise self._too_far()

    def time_to_reach(self, hazards: FloatArray) -> FloatArray:
        """(draw, hazard); 0 where the birth shock alone is enough."""
        times = np.where(self.sizes[:, :1] >= hazards, 0.0, np.inf)
        hazards = np.broadcast_to(hazards, times.shape)
        for step, start, rate in self._walk():
            waiting = np.isinf(times)
            if not waiting.any():
                break
            draw, k = np.nonzero(waiting & ((start + rate)[:, None] >= hazards))
            times[draw, k] = step + (hazards[draw, k] - start[draw]) / rate[draw]
        return times

    def mean_life(self) -> FloatArray:
        area = np.zeros(len(self.c))
        for _, start, rate in self._walk():
            mean_left = np.divide(-np.expm1(-rate), rate, out=np.ones_like(rate), where=rate > 0)
            area += np.exp(-start) * mean_left
            if start.min() > _NEGLIGIBLE:
                break
        # A path that is still falling at the horizon goes on at its last rate.
        with np.errstate(divide="ignore", over="ignore"):
            rest = np.exp(-np.minimum(start + rate, _NEGLIGIBLE)) / rate
        return area + np.where(start > _NEGLIGIBLE, 0, rest)

    def onset_probability(self, times: FloatArray) -> FloatArray:
        """Past the last test this uses the chances of shocks, and so needs no simulation."""
        calm, by_step = np.ones(len(self.c)), [0.0]
        for step in range(1, self.last_step + 1):
            if step < self.sizes.shape[1]:
                calm *= self.sizes[:, step] == 0
            else:
                calm *= np.exp(self.chain.log_calm(self.c, self.d, step))
            by_step.append(1 - calm.mean())
            if step >= times.max() or by_step[-1] == 1:
                return np.interp(times, np.arange(len(by_step)), by_step)
        raise self._too_far()

    @property
    def last_step(self) -> int:
        ahead = min(HORIZON_YEARS / self.chain.years_per_step, _MOST_STEPS)
        return self.sizes.shape[1] + int(ahead)

    def _walk(self) -> Iterator[tuple[int, FloatArray, FloatArray]]:
        """Each step, the hazard there, and how much it rises by the next."""
        start, rate = self.sizes[:, 0], np.zeros(len(self.c))
        shocks = itertools.chain(self.sizes.T[1:], self._future_shocks())
        for step, shock in zip(range(self.last_step), shocks, strict=False):
            rate = rate + self.chain.years_per_step * shock
            yield step, start, rate
            start = start + rate

    def _future_shocks(self) -> Iterator[FloatArray]:
        """The next shock comes when the steps' -log chances of calm use up an exponential wait."""
        rng, later = np.random.default_rng([self.seed, 1]), self.chain.later
        # The next shock's time and size decide most of a bound, so those two are spread evenly.
        when, how_big = spread_uniforms(rng, 2, self.sizes[:, 0], self.sizes[:, 1:].sum(axis=1))
        wait = -np.log1p(-when)
        for step in itertools.count(self.sizes.shape[1]):
            wait += self.chain.log_calm(self.c, self.d, step)
            due, shock = np.flatnonzero(wait < 0), np.zeros(len(wait))
            is_next = due[~np.isnan(how_big[due])]
            shock[due] = later.sample(rng, len(due))
            shock[is_next] = later.quantile(how_big[is_next])
            wait[due], how_big[due] = rng.exponential(size=len(due)), np.nan
            yield shock

    def _too_far(self) -> DataError:
        years = self.last_step * self.chain.years_per_step
        return DataError(f"This RADAR fit can answer that only up to an age of {years:,.0f} years.")


@dataclass(frozen=True, eq=False)
class RadarLaw(LifeLaw):
    """The paths, with time in the data's own unit."""

    paths: Paths
    step: float

    def log_reliability(self, t: FloatArray) -> FloatArray:
        return -self.paths.hazard(in_steps(t, self.step))

    def hazard(self, t: FloatArray) -> FloatArray:
        return self.paths.rate(in_steps(t, self.step)) / self.step

    def quantile(self, p: FloatArray) -> FloatArray:
        return self.paths.time_to_reach(-np.log1p(-p)) * self.step

    def mean(self) -> FloatArray:
        return self.paths.mean_life()[:, None] * self.step

    def onset_probability(self, ages: FloatArray) -> FloatArray:
        return self.paths.onset_probability(in_steps(ages, self.step))

    @property
    def horizon(self) -> float:
        return (self.paths.last_step - 1) * self.step


def _by_step(times: FloatArray) -> Iterator[tuple[Any, IntArray]]:
    """For steps 0, 1, 2, ..., the index of the (draw, time) cells that lie in each."""
    times = np.atleast_2d(times)
    order = np.argsort(times, axis=None)
    rising, first = times.ravel()[order], 0
    for end in itertools.count(1):
        last = int(np.searchsorted(rising, end))
        draws, columns = np.divmod(order[first:last], times.shape[1])
        yield slice(None) if len(times) == 1 else draws, columns
        first = last

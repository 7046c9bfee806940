"""Metropolis jumps that move, add and remove shocks in the draws that Stan returns.

Stan sums over the step of the first shock. When strong data call for a second one, its step is a
set of separate modes, which NUTS seldom crosses. These jumps cross them. Each leaves the posterior
unchanged, so right draws stay right, and any drift shows that Stan had not yet mixed: the jumps go
on until the drift has died away.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from pyrelstan.base.arrays import BoolArray, FloatArray, IntArray
from pyrelstan.models.radar.chain import ShockChain
from pyrelstan.models.radar.patterns import PatternMixture

_ROUNDS = (30, 30, 60, 120, 240)  # each is as long as all before it, so slow drift shows too
_DRIFT_LIMIT = 4.0  # standard errors
_RUNS = 24
_CLUMPING_LIMIT = 4.0  # draws to each effective one
_MAKING_ROOM = 4  # the earliest shocks, which the data know best, adjust to make room for a jump
_ADD = _REMOVE = 0.25  # the other jumps move a shock
_NEARBY = np.array([-3, -2, -1, -1, -1, 0, 1, 1, 1, 2, 3])


@dataclass(frozen=True)
class Settled:
    cd: FloatArray
    sizes: FloatArray
    drifting: bool


def settle(
    chain: ShockChain,
    passed: FloatArray,
    failed: FloatArray,
    cd: FloatArray,
    sizes: FloatArray,
    rng: np.random.Generator,
) -> Settled:
    """Jump from each draw; `cd` is (draw, 2) and `sizes` is (draw, step)."""
    walkers = Walkers(chain, passed, failed, cd, sizes, rng)
    for jumps in _ROUNDS:
        before = _features(walkers.sizes)
        walkers.run(jumps)
        after = _features(walkers.sizes)
        change = after - before
        error = change.std(axis=1) / np.sqrt(len(sizes))
        drifting = bool(np.any(np.abs(change.mean(axis=1)) > _DRIFT_LIMIT * error))
        if not drifting and not _clumped(after):
            break
    return Settled(walkers.cd, walkers.sizes, drifting)


def _features(sizes: FloatArray) -> FloatArray:
    """Birth shock or none, the number of later ones, where they lie, and the final rate."""
    later = sizes[:, 1:] > 0
    return np.array(
        [sizes[:, 0] > 0, later.sum(1), later.argmax(1), later[:, ::-1].argmax(1), sizes.sum(1)]
    )


def _clumped(features: FloatArray) -> bool:
    """Whether runs of successive draws differ far more than independent draws would."""
    means = np.array([run.mean(axis=1) for run in np.array_split(features, _RUNS, axis=1)])
    independent = features.var(axis=1) * _RUNS / features.shape[1]
    return bool(np.any(means.var(axis=0) > _CLUMPING_LIMIT * independent))


class Walkers:
    """Many draws, each making its own jumps.

    A jump takes one shock out, puts one in, or both. The other shocks change along a line, so as
    to keep the fitted curve, and the new size is drawn from a normal approximation on that line.
    The approximation only proposes; the exact density decides.
    """

    def __init__(
        self,
        chain: ShockChain,
        passed: FloatArray,
        failed: FloatArray,
        cd: FloatArray,
        sizes: FloatArray,
        rng: np.random.Generator,
    ) -> None:
        self.chain, self.rng, self.cd, self.sizes = chain, rng, cd.copy(), sizes.copy()
        self._each = np.arange(len(sizes))
        levers = chain.levers(len(passed) - 1)
        self._levers, self._failures = levers[:, failed > 0], failed[failed > 0]
        self._exposure = levers @ passed
        self._log_likelihood = self._likelihood(self.sizes)

        # The log posterior of the sizes is about sizes @ slope - sizes @ precision @ sizes / 2.
        shocks = [chain.birth] + [chain.later] * (len(passed) - 1)
        a, b = np.array([(shock.a, max(shock.b, 1)) for shock in shocks]).T
        mean = sizes.mean(axis=0)
        hazard = np.minimum(mean @ self._levers, 300)
        pull = self._failures / np.expm1(hazard)
        curvature = (self._levers * pull / -np.expm1(-hazard)) @ self._levers.T
        gradient = self._levers @ pull - self._exposure
        typical = np.log1p(b / a)
        self._precision = curvature + np.diag((b - 0.999) / typical**2)
        self._slope = (
            gradient + curvature @ mean - a + (b - 1) * (1 / np.expm1(typical) + 1 / typical)
        )
        # A shock that the passes press against 0 has no room to give.
        self._stiffness = self._precision + np.diag(np.minimum(gradient, 0) ** 2)

    def run(self, jumps: int) -> None:
        # A jump to an impossible state has a NaN or infinite ratio, and is refused.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            for done in range(jumps):
                proposed, log_ratio = self._propose(self.sizes)
                if done % 3 == 2:  # two at once can turn one shock into a pair on either side
                    proposed, onward = self._propose(proposed)
                    log_ratio += onward
                self._decide(proposed, log_ratio)
                if done % 10 == 9:
                    self._update_cd()
                    self._leap(self._each[0::2], guides=self._each[1::2])
                    self._leap(self._each[1::2], guides=self._each[0::2])

    def _leap(self, movers: IntArray, *, guides: IntArray) -> None:
        """Propose a fresh start in any of the modes that the other half of the draws has found."""
        mixture = PatternMixture(self.sizes[guides])
        if not len(mixture):
            return
        log_odds = self._log_odds(np.arange(self.sizes.shape[1])[:, None]).T[movers]
        for _ in range(2):
            proposed, log_ratio = self.sizes.copy(), np.full(len(self.sizes), -np.inf)
            now, then = self.sizes[movers], mixture.sample(self.rng, len(movers))
            change = np.sign(then) - np.sign(now)
            proposed[movers] = then
            log_ratio[movers] = np.where(change == 0, 0, change * log_odds).sum(axis=1)
            log_ratio[movers] += mixture.log_density(now) - mixture.log_density(then)
            self._decide(proposed, log_ratio)

    def _propose(self, sizes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """New sizes, and their log acceptance ratio apart from `_likelihood`."""
        each = self._each
        takes, old, puts, new, log_ratio = self._choose(sizes)
        others = sizes > 0
        others[each, old] &= ~takes
        possible = ~(puts & others[each, new])
        old_line, new_line = self._lines(others, old, new)

        old_size = np.where(takes, sizes[each, old], 0)
        base = sizes - old_size[:, None] * old_line
        forward, backward = self._proposal(base, new_line), self._proposal(base, old_line)
        new_size = np.where(puts, forward.sample(self.rng), 0)
        proposed = base + new_size[:, None] * new_line
        others[each, new] |= puts
        possible &= (np.sign(proposed) == others).all(axis=1)

        log_ratio += np.where(takes, backward.log_density(old_size) - self._log_odds(old), 0)
        log_ratio -= np.where(puts, forward.log_density(new_size) - self._log_odds(new), 0)
        return np.where(possible[:, None], proposed, sizes), np.where(possible, log_ratio, -np.inf)

    def _decide(self, proposed: FloatArray, log_ratio: FloatArray) -> None:
        which = np.flatnonzero(log_ratio > -np.inf)
        log_likelihood = self._likelihood(proposed[which])
        gain = log_ratio[which] + log_likelihood - self._log_likelihood[which]
        accepted = -self.rng.exponential(size=len(which)) < gain
        self.sizes[which[accepted]] = proposed[which[accepted]]
        self._log_likelihood[which[accepted]] = log_likelihood[accepted]

    def _choose(
        self, sizes: FloatArray
    ) -> tuple[BoolArray, IntArray, BoolArray, IntArray, FloatArray]:
        """Whether and where a shock is taken out and put in, and the log odds of the way back."""
        count, steps = sizes.shape
        rank = np.cumsum(sizes > 0, axis=1)
        shocks = rank[:, -1]
        old = (rank > (self.rng.random(count) * shocks)[:, None]).argmax(axis=1)
        kind: FloatArray = self.rng.random(size=(count,))
        adds, removes = kind < _ADD, kind > 1 - _REMOVE
        anywhere = adds | (self.rng.random(count) < 0.2)
        nearby = (old + self.rng.choice(_NEARBY, count)) % steps
        new = np.where(anywhere, self.rng.integers(steps, size=count), nearby)
        odds_back = np.select([adds, removes], [steps / (shocks + 1), shocks / steps], 1.0)
        return ~adds, old, ~removes, new, np.log(odds_back * (adds | (shocks > 0)))

    def _lines(self, others: BoolArray, old: IntArray, new: IntArray) -> FloatArray:
        """For both steps: how all sizes change when that step's grows by 1."""
        each = self._each[:, None]
        room = np.argsort(~others, axis=1, kind="stable")[:, :_MAKING_ROOM]
        used = others[each, room]
        among = self._stiffness[room[:, :, None], room[:, None, :]]
        among = np.where(used[:, :, None] & used[:, None, :], among, np.eye(room.shape[1]))
        steps = np.stack([old, new], axis=1)
        overlap = self._stiffness[room[:, :, None], steps[:, None, :]] * used[:, :, None]
        given_up = np.linalg.solve(among, overlap)
        lines = np.zeros((2, *others.shape))
        for side, line in enumerate(lines):
            line[each, room] = -given_up[:, :, side]
            line[self._each, steps[:, side]] = 1
        return lines

    def _proposal(self, base: FloatArray, line: FloatArray) -> "_PositiveNormal":
        bent = line @ self._precision
        precision = np.einsum("ns,ns->n", bent, line)
        slope = line @ self._slope - np.einsum("ns,ns->n", bent, base)
        precision = np.maximum(precision, np.minimum(slope / 100, 0) ** 2)  # keeps tail digits
        return _PositiveNormal(slope / precision, precision**-0.5)

    def _likelihood(self, sizes: FloatArray) -> FloatArray:
        """The log likelihood, with the log prior density of the sizes that are not 0."""
        total = np.log(-np.expm1(-sizes @ self._levers)) @ self._failures - sizes @ self._exposure
        draw, step = np.nonzero(sizes)
        size = sizes[draw, step]
        prior = np.where(
            step == 0, self.chain.birth.log_density(size), self.chain.later.log_density(size)
        )
        return total + np.bincount(draw, prior, minlength=len(sizes))

    def _log_odds(self, step: IntArray) -> FloatArray:
        """The prior log odds of a shock at each draw's step."""
        log_calm = self.chain.log_calm(self.cd[:, 0], self.cd[:, 1], step)
        log_calm = np.where(step == 0, np.log(self.chain.p0), log_calm)
        return np.log(-np.expm1(log_calm)) - log_calm

    def _update_cd(self) -> None:
        """A step that keeps the normal prior, so that only the shocks' chances enter the ratio."""
        mean, shocked = self.chain.cd_mean, self.sizes[:, 1:] > 0
        angle = self.rng.uniform(0, np.pi / 2, size=(len(self.cd), 1))
        fresh = self.rng.normal(size=self.cd.shape) @ self.chain.cd_root.T
        proposed = mean + np.cos(angle) * (self.cd - mean) + np.sin(angle) * fresh

        def log_chance(cd: FloatArray) -> FloatArray:
            terms = self.chain.log_calm(cd[:, :1], cd[:, 1:], np.arange(1, shocked.shape[1] + 1))
            terms[shocked] = np.log(-np.expm1(terms[shocked]))
            return terms.sum(axis=1)

        gain = log_chance(proposed) - log_chance(self.cd)
        accepted = -self.rng.exponential(size=len(gain)) < gain
        self.cd[accepted] = proposed[accepted]


@dataclass(frozen=True)
class _PositiveNormal:
    """A normal cut off at 0. With its mean far below 0 it is an exponential."""

    mean: FloatArray
    sd: FloatArray

    def sample(self, rng: np.random.Generator) -> FloatArray:
        log_tail = log_ndtr(self.mean / self.sd) - rng.exponential(size=len(self.mean))
        return self.mean - self.sd * ndtri_exp(log_tail)

    def log_density(self, size: FloatArray) -> FloatArray:
        z = (size - self.mean) / self.sd
        return -(z**2) / 2 - np.log(self.sd * np.sqrt(2 * np.pi)) - log_ndtr(self.mean / self.sd)

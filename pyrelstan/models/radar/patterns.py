"""A rough copy of the posterior, learned from draws, to propose leaps between distant modes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from pyrelstan.base.arrays import FloatArray, IntArray

_DEGREES = 6  # of a Student t, whose tails outlast the target's
_LEAST_DRAWS = 3  # for each shock in a pattern, and as many again for two more


@dataclass(frozen=True)
class _Pattern:
    """The steps that have a shock, and a multivariate t for those shocks' log sizes."""

    steps: IntArray
    mean: FloatArray
    root: FloatArray

    def sample(self, rng: np.random.Generator, count: int) -> FloatArray:
        z = rng.normal(size=(count, len(self.steps)))
        z /= np.sqrt(rng.chisquare(_DEGREES, size=(count, 1)) / _DEGREES)
        return np.exp(self.mean + z @ self.root.T)

    def log_density(self, sizes: FloatArray) -> FloatArray:
        logs, power = np.log(sizes), (_DEGREES + len(self.steps)) / 2
        z = (logs - self.mean) @ np.linalg.inv(self.root).T
        constant = gammaln(power) - gammaln(_DEGREES / 2)
        constant -= np.log(np.diag(self.root) * np.sqrt(_DEGREES * np.pi)).sum()
        return constant - power * np.log1p((z**2).sum(axis=1) / _DEGREES) - logs.sum(axis=1)


class PatternMixture:
    """The patterns of shocks that are common among some draws, `sizes`."""

    def __init__(self, sizes: FloatArray) -> None:
        self._steps = sizes.shape[1]
        self._patterns: dict[bytes, _Pattern] = {}
        counts = []
        for key, members in _groups(sizes).items():
            steps = np.flatnonzero(sizes[members[0]])
            if len(members) >= _LEAST_DRAWS * (len(steps) + 2):
                logs = np.log(sizes[np.ix_(members, steps)])
                centred = logs - logs.mean(axis=0)
                spread = centred.T @ centred / len(logs) + 1e-10 * np.eye(len(steps))
                self._patterns[key] = _Pattern(steps, logs.mean(axis=0), np.linalg.cholesky(spread))
                counts.append(len(members))
        # Flatter than the counts, which may be just what is wrong.
        self._chances = np.sqrt(counts) / np.sqrt(counts).sum()

    def __len__(self) -> int:
        return len(self._patterns)

    def sample(self, rng: np.random.Generator, count: int) -> FloatArray:
        sizes = np.zeros((count, self._steps))
        chosen = rng.choice(len(self), size=count, p=self._chances)
        for index, pattern in enumerate(self._patterns.values()):
            members = np.flatnonzero(chosen == index)
            sizes[np.ix_(members, pattern.steps)] = pattern.sample(rng, len(members))
        return sizes

    def log_density(self, sizes: FloatArray) -> FloatArray:
        density, groups = np.full(len(sizes), -np.inf), _groups(sizes)
        for chance, (key, pattern) in zip(self._chances, self._patterns.items(), strict=True):
            if (members := groups.get(key)) is not None:
                own = pattern.log_density(sizes[np.ix_(members, pattern.steps)])
                density[members] = np.log(chance) + own
        return density


def _groups(sizes: FloatArray) -> dict[bytes, IntArray]:
    """The draws that share each pattern."""
    packed = np.packbits(sizes > 0, axis=1)
    keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(keys[order[1:]] != keys[order[:-1]]) + 1
    return {keys[members[0]].tobytes(): members for members in np.split(order, starts)}

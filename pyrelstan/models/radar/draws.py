"""What Python adds to radar.stan's draws: a start for each, and the jumps between modes."""

import numpy as np
from scipy.special import softmax

from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.inference.model import Draws
from pyrelstan.models.pass_fail.model import FEW_FAILURES
from pyrelstan.models.radar.chain import ShockChain, ShockSize
from pyrelstan.models.radar.jumps import Settled, settle
from pyrelstan.models.radar.spread import spread_uniforms
from pyrelstan.models.radar.stan_data import possible_starts

_LEAST_TO_JUMP = 100  # draws


def named_draws(
    stan: Draws, chain: ShockChain, passed: FloatArray, failed: FloatArray, rng: np.random.Generator
) -> Draws:
    shape, cd = stan["cd"].shape[:2], stan["cd"].reshape(-1, 2)
    _, onset = possible_starts(chain.p0, len(passed) - 1, np.flatnonzero(failed))
    sizes = _picked_shocks(stan, onset, rng).reshape(-1, len(passed))
    # A few failures never pin down a second shock, unless the prior has pinned down its size.
    has_modes = failed.sum() >= (FEW_FAILURES if chain.later.b <= 1 else 1)
    if has_modes and len(sizes) >= _LEAST_TO_JUMP:
        settled = settle(chain, passed, failed, cd, sizes, rng)
    else:
        settled = Settled(cd, sizes, drifting=False)
    sizes, later = settled.sizes, settled.sizes[:, 1:]

    def factor(size: FloatArray, prior: ShockSize) -> FloatArray:
        """Where a draw has no such shock, the data say nothing of its size."""
        return np.exp(-np.where(size > 0, size, prior.sample(rng, len(size))))

    first = later[np.arange(len(later)), (later > 0).argmax(axis=1)]
    named = {
        "c": settled.cd[:, 0],
        "d": settled.cd[:, 1],
        "birth_shock": factor(sizes[:, 0], chain.birth),
        "shock": factor(first, chain.later),
        "pi0": np.exp(-sizes[:, 0]),
        "pi_last": np.exp(-sizes @ chain.levers(len(passed) - 1)[:, -1]),
        "rho_last": np.exp(-later.sum(axis=1)),
        "_sizes": sizes,
        "_drifting": np.full(len(sizes), float(settled.drifting)),
    }
    return {name: values.reshape(*shape, *values.shape[1:]) for name, values in named.items()}


def _picked_shocks(stan: Draws, onset: IntArray, rng: np.random.Generator) -> FloatArray:
    """The shocks of one start for each draw, picked by the starts' weights."""
    chances = softmax(stan["log_weight"], axis=-1).cumsum(axis=-1)
    uniform = spread_uniforms(rng, 1, stan["z_first"].ravel()).reshape(*stan["z_first"].shape, 1)
    start = (chances < uniform * chances[..., -1:]).sum(axis=-1, keepdims=True)
    birth, first = (np.take_along_axis(stan[name], start, -1) for name in ("birth", "first"))
    since = np.arange(1, stan["later"].shape[-1] + 1) - onset[start]
    later = np.select([since > 0, since == 0], [stan["later"], first])
    return np.concatenate([birth, later], axis=-1)

"""What radar.stan reads: the tests, the prior, and coordinates that suit both.

The coordinates are rough fits. They set how fast the sampler runs, and not what it converges to.
"""

from typing import Any

import numpy as np
from scipy.special import betaln

from pyrelstan.base.arrays import BoolArray, FloatArray, IntArray
from pyrelstan.models.radar.chain import ShockChain

# How much of the data's precision goes into a later shock's scale. More gives a gentler wall at
# the threshold, and less gives more frequent visits beyond it but, near 0.15, some divergences.
_STRETCH = 0.7
_ITERATIONS = 60


def stan_data(chain: ShockChain, passed: FloatArray, failed: FloatArray) -> dict[str, Any]:
    """`passed` and `failed` are counts at steps 0, 1, 2, ..."""
    last_step = len(passed) - 1
    failure_step = np.flatnonzero(failed)
    has_birth, onset = possible_starts(chain.p0, last_step, failure_step)
    starts = _start_coordinates(chain, passed, failed, has_birth, onset)
    return {
        "U": last_step,
        "h": chain.years_per_step,
        "passes": passed,
        "N_failed": len(failure_step),
        "failure_step": failure_step,
        "failed": failed[failure_step],
        "cd_mean": chain.cd_mean,
        "cd_root": chain.cd_root,
        "p0": chain.p0,
        "birth_a": chain.birth.a,
        "birth_b": chain.birth.b,
        "a": chain.later.a,
        "b": chain.later.b,
        "M": len(onset),
        "has_birth": has_birth.astype(int),
        "onset": onset,
        "tuning": np.vstack([starts, np.append(np.zeros(5), _later_scale(chain, passed, failed))]),
    }


def starting_point(
    chain: ShockChain, later_scale: FloatArray, rng: np.random.Generator
) -> dict[str, Any]:
    """A start with every later shock near its threshold.

    Below the threshold the density is flat in the data, so a shock that they call for would be
    found only by chance. From here the needed ones grow at once, and the rest fade.
    """
    c, d = chain.cd_mean
    log_calm = chain.log_calm(c, d, np.arange(1, len(later_scale) + 1))
    threshold = log_calm - np.log(-np.expm1(log_calm))
    threshold += chain.later.b * (_log_prior_scale(chain) - np.log(later_scale))
    return {
        "z_cd": rng.normal(size=2),
        "z_birth": rng.normal(),
        "z_first": rng.normal(),
        "v": np.maximum(threshold, 0) + rng.normal(size=len(threshold)),
    }


def possible_starts(
    p0: float, last_step: int, failure_step: IntArray
) -> tuple[BoolArray, IntArray]:
    """Birth shock or none, by first onset. With no birth shock, onset precedes any failure."""
    never = last_step + 1
    with_birth = np.arange(1, never + 1 if p0 < 1 else 1)
    without = np.arange(1, failure_step.min(initial=never) + 1 if p0 > 0 else 1)
    has_birth = np.repeat([True, False], [len(with_birth), len(without)])
    onset = np.concatenate([with_birth, without])
    order = np.argsort(onset, kind="stable")
    return has_birth[order], onset[order]


def _start_coordinates(
    chain: ShockChain, passed: FloatArray, failed: FloatArray, has_birth: BoolArray, onset: IntArray
) -> FloatArray:
    """Centre and scale each start's two shocks on their fit when there is no later one."""
    levers = np.vstack([chain.levers(len(passed) - 1), np.zeros(len(passed))])
    at_failures, failures = levers[:, failed > 0], failed[failed > 0]
    lever = at_failures[onset]
    birth_shape, first_shape = max(chain.birth.b, 1), max(chain.later.b, 1)
    birth_rate, first_rate = chain.birth.a + passed.sum(), chain.later.a + levers[onset] @ passed

    # Share the failures out between the two shocks, and refit each to its share (damped EM).
    birth, first = birth_shape / birth_rate * np.ones(len(onset)), first_shape / first_rate
    for _ in range(_ITERATIONS):
        hazard = np.minimum((has_birth * birth)[:, None] + first[:, None] * lever, 300)
        pull = failures / np.expm1(hazard)
        birth = np.sqrt(birth * (birth_shape + has_birth * birth * pull.sum(1)) / birth_rate)
        first = np.sqrt(first * (first_shape + first * (pull * lever).sum(1)) / first_rate)

    curvature = pull / -np.expm1(-hazard)
    first_precision = first_shape / first**2 + (curvature * lever**2).sum(1)
    shared = has_birth * (curvature * lever).sum(1)
    birth_precision = birth_shape / birth**2 + has_birth * curvature.sum(1)
    birth_scale, birth_centre = _softplus(birth, birth_precision - shared**2 / first_precision)
    first_scale, first_centre = _softplus(first, first_precision)

    per_unit = 1 / (first_precision * first_scale)
    is_later = np.arange(1, len(passed)) > onset[:, None]
    trade_off = shared * per_unit
    later = (curvature * lever) @ at_failures[1:-1].T * per_unit[:, None] * is_later
    first_centre = first_centre + trade_off * birth
    return np.column_stack([birth_scale, birth_centre, first_scale, first_centre, trade_off, later])


def _softplus(mean: FloatArray, precision: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Scale and centre for size = scale * log(1 + exp(centre + z)), with z standard logistic.

    This is exact for an exponential size (sd = mean), and tends to the normal's match as sd falls.
    """
    spread = precision**-0.5 / mean
    scale = mean * spread * (0.6 + 0.4 * spread**2)
    return scale, mean / scale + np.log(-np.expm1(-mean / scale)) - np.log(np.e - 1) * spread


def _later_scale(chain: ShockChain, passed: FloatArray, failed: FloatArray) -> FloatArray:
    """The size of shock at each step that the prior or the data would begin to notice."""
    tested = passed + failed
    # The pooled rate so far is a steadier guess at a rising failure rate than each step's own.
    so_far = (np.cumsum(failed) + 0.5) / (np.cumsum(tested) + 1)
    chance = np.maximum(so_far, (failed + 0.5) / (tested + 1))
    information = chain.levers(len(passed) - 1)[1:] ** 2 @ (tested * (1 - chance) / chance)
    stretch = _STRETCH / max(chain.later.b, 1)  # visits fall as the scale to the power b
    return 1 / (np.exp(-_log_prior_scale(chain)) + stretch * np.sqrt(information))


def _log_prior_scale(chain: ShockChain) -> float:
    """log s, where the prior's chance of a size below a small e is (e / s)^b."""
    a, b = chain.later.a, chain.later.b
    return float((np.log(b) + betaln(a, b)) / b)

"""Fit stan/radar.stan."""

from collections.abc import Mapping

import numpy as np
from scipy.special import softmax

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.base.time_units import units_per_year, why_not_years
from pyrelstan.data.passfail import PassFailData
from pyrelstan.models.ageing import FEW_FAILURES, no_failure_note
from pyrelstan.models.radar import grid
from pyrelstan.models.radar.chain import ShockChain, ShockSize
from pyrelstan.models.radar.fit import RadarFit
from pyrelstan.models.radar.jumps import Settled, settle
from pyrelstan.models.radar.prior import CORRELATION, P0, radar_parameters, shock_chain
from pyrelstan.models.radar.spread import spread_uniforms
from pyrelstan.models.radar.stan_data import stan_data, starting_point
from pyrelstan.models.run import CHAINS, Draws, announce, check_options, require_data, sample_model
from pyrelstan.priors.base import Prior

_LEAST_TO_JUMP = 100  # draws
_CONFLICT = 0.0005  # the prior's chance of a shock as large as the fitted one


def fit_radar(
    data: PassFailData,
    *,
    priors: Mapping[str, Prior] | None = None,
    p0: float = P0,
    correlation: float = CORRELATION,
    step: float | None = None,
    year: float | None = None,
    rounding: str | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int | None = None,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> RadarFit:
    """Fit RADAR (Vander Wiel et al. 2011): reliability that starts to decline at a random age.

    At birth, reliability is 1 with chance `p0`, and otherwise a `birth_shock`. Year t passes
    calmly with chance inv_logit(c + d t). If not, it brings a `shock` r, which multiplies
    reliability in that year and in every year after it.

    The default prior is the paper's. `priors` may hold a Normal or Fixed for "c" and "d", whose
    correlation is `correlation`, and a Beta for "birth_shock" and "shock". It is always in years.

    `year` is a year's length in the unit of the ages. By default the data's `time_unit` gives it
    (12 for "months"), or else it is 1. `step` is the grid on which shocks come, in the unit of
    the ages; by default a year. An age off the grid is refused unless `rounding` is "nearest",
    "down" or "up".

    `draws` is per chain. By default it is large when failures are few, so that a bound far ahead
    barely moves from seed to seed. The other options are those of every model.
    """
    require_data(data, PassFailData)
    parameters = radar_parameters(priors)
    year, notes, cautions = _year(data, year)
    step = year if step is None else arguments.positive(step, "step")
    rounding = None if rounding is None else arguments.choice(rounding, "rounding", grid.ROUNDINGS)
    settings = {"p0": p0, "correlation": correlation, "step": step, "year": year}
    chain = shock_chain(parameters, settings)
    tested, failed = grid.counts_by_step(data, step, rounding)
    draws = _default_draws(failed, prior_only) if draws is None else draws
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    if prior_only:
        tested, failed = np.zeros_like(tested), np.zeros_like(failed)
    elif chain.p0 == 1:
        at_birth = (grid.step_of_each_row(data, step, rounding) == 0) & (data.failed > 0)
        problem = "is step 0 and has a failure, which p0=1 (no birth shock, ever) rules out"
        data.rows.refuse(at_birth, data.age_header, data.age, problem)

    inputs = stan_data(chain, tested - failed, failed)
    rng = np.random.default_rng([options.seed, 0])
    fit = sample_model(
        RadarFit,
        inputs,
        lambda stan: _name_draws(
            _pick_starts(stan, inputs["onset"], rng), chain, tested - failed, failed, rng
        ),
        data=data,
        settings=settings
        | {"p0": chain.p0, "correlation": float(correlation), "rounding": rounding},
        parameters=parameters,
        options=options,
        target_splits=False,
        # The coordinates are standardised already, and their rare excursions mislead a metric.
        unit_metric=True,
        warmup=200,
        inits=[starting_point(chain, inputs["later_scale"], rng) for _ in range(options.chains)],
    )
    notes = [
        f"The prior is in years, with p0 = {chain.p0:g} and a correlation of {correlation:.3g} "
        "between c and d.",
        *notes,
        *grid.rounding_note(data, step, rounding),
        *no_failure_note(data.n_failures, prior_only),
        *_conflict_notes(fit),
    ]
    return announce(fit, notes=notes, cautions=cautions)


def _conflict_notes(fit: RadarFit) -> list[str]:
    return [
        f"The data call for a {name} far larger than its prior expects, so the prior holds "
        "reliability above what the tests show. Give it a wider Beta."
        for name in ("birth_shock", "shock")
        if fit.priors[name].cdf(fit[name].median) < _CONFLICT
    ]


def _year(data: PassFailData, year: float | None) -> tuple[float, list[str], list[str]]:
    """A year's length in the data's unit, with the notes and cautions that a guess needs."""
    if year is not None:
        return arguments.positive(year, "year"), [], []
    named = units_per_year(data.time_unit)
    if named not in (None, 1):
        return named, [f"From the unit {data.time_unit!r}, a year was taken as {named:g}."], []
    reason = why_not_years(data.time_unit, data.by_age()[0])
    caution = f"RADAR's prior is in years, but {reason}. Give a year's length as year=."
    return 1.0, [], [caution] if reason else []


def _default_draws(failed: FloatArray, prior_only: bool) -> int:
    if prior_only or failed.sum() < FEW_FAILURES:
        return int(np.clip(round(120_000 / len(failed), -3), 2000, 3000))
    return 1500 if len(failed) <= 50 else 1000


def _pick_starts(stan: Draws, onset: IntArray, rng: np.random.Generator) -> Draws:
    """Stan's (c, d), and the shocks of one start for each draw, picked by the starts' weights."""
    chances = softmax(stan["log_weight"], axis=-1).cumsum(axis=-1)
    uniform = spread_uniforms(rng, 1, stan["z_first"].ravel()).reshape(*stan["z_first"].shape, 1)
    start = (chances < uniform * chances[..., -1:]).sum(axis=-1, keepdims=True)
    birth, first = (np.take_along_axis(stan[name], start, -1) for name in ("birth", "first"))
    since = np.arange(1, stan["later"].shape[-1] + 1) - onset[start]
    later = np.select([since > 0, since == 0], [stan["later"], first])
    return {"cd": stan["cd"], "e": np.concatenate([birth, later], axis=-1)}


def _name_draws(
    stan: Draws, chain: ShockChain, passed: FloatArray, failed: FloatArray, rng: np.random.Generator
) -> Draws:
    shape = stan["cd"].shape[:2]
    cd, sizes = stan["cd"].reshape(-1, 2), stan["e"].reshape(-1, len(passed))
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

"""Priors for RADAR's rivals that imply the same reliability curves as a RADAR prior."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import Standard
from pyrelstan.errors import DataError, warn
from pyrelstan.models.logistic import LINKS
from pyrelstan.models.radar import RadarFit
from pyrelstan.models.radar.chain import ShockChain
from pyrelstan.models.radar.paths import Paths
from pyrelstan.models.radar.prior import CORRELATION, P0, radar_parameters, shock_chain
from pyrelstan.models.zi_weibull.model import zero_inflated_distribution
from pyrelstan.priors.base import Prior
from pyrelstan.priors.families import LogitNormal, Lognormal, Normal

_QUANTILES = (0.10, 0.50)
_RADAR_DRAWS = 200_000
_RIVAL_DRAWS = 4096
_AGES = 26
_POOR_MATCH = 0.05  # in reliability
_PULL = 0.002  # towards the starting values, for what the two curves leave open


@dataclass(frozen=True)
class _Rival:
    """Parameters that are normal on a working scale. Ages are fractions of the horizon."""

    centres: list[float]
    sds: list[float]
    log_reliability: Callable[[FloatArray, FloatArray], FloatArray]  # of (working values, ages)
    priors: Callable[[FloatArray, FloatArray, float], dict[str, Prior]]


def match_priors(
    radar: RadarFit | Mapping[str, Prior] | None,
    rival: str,
    *,
    dist: str = "weibull",
    link: str = "logit",
    horizon: float | None = None,
) -> dict[str, Prior]:
    """Priors for a rival whose 0.10 and 0.50 reliability curves follow a RADAR prior's.

    Args:
        radar: A RADAR fit, whose prior and time unit are used and whose data are not; or
            `priors` as `fit_radar` takes them; or None for the paper's.
        rival: `"zi_weibull"`, with its `dist`, or `"logistic"`, with its `link`.
        horizon: The curves are matched from age 0 to this one, in the unit of the fit's ages. By
            default 25 years.

    Returns `priors=` for the rival's fit function, and warns if no close match exists.
    """
    chain, year = _chain(radar)
    horizon = 25 * year if horizon is None else arguments.positive(horizon, "horizon")
    if arguments.choice(rival, "rival", ("zi_weibull", "logistic")) == "logistic":
        family = _logistic(LINKS[arguments.choice(link, "link", LINKS)])
    else:
        family = _zero_inflated(zero_inflated_distribution(dist).standard)
    ages = np.linspace(0, 1, _AGES)
    target = _radar_curves(chain, ages * horizon / year / chain.years_per_step)
    centres, sds, curves = _fit_curves(family, ages, target)

    gaps = np.abs(curves - target)
    if gaps.max() > _POOR_MATCH:
        which, age = np.unravel_index(gaps.argmax(), gaps.shape)
        warn(
            f"The {rival} model cannot follow this RADAR prior closely: at age "
            f"{ages[age] * horizon:.3g} its {_QUANTILES[which]:g} quantile of reliability is "
            f"{curves[which, age]:.3f}, against {target[which, age]:.3f}. Try a shorter horizon=."
        )
    return family.priors(centres, sds, horizon)


def _chain(radar: RadarFit | Mapping[str, Prior] | None) -> tuple[ShockChain, float]:
    if isinstance(radar, RadarFit):
        return shock_chain(radar.parameters, radar.settings), radar.settings["year"]
    if radar is not None and not isinstance(radar, Mapping):
        raise DataError(f"radar must be a RADAR fit or its priors, not {type(radar).__name__}.")
    settings = {"p0": P0, "correlation": CORRELATION, "step": 1, "year": 1}
    return shock_chain(radar_parameters(radar), settings), 1.0


def _radar_curves(chain: ShockChain, steps: FloatArray) -> FloatArray:
    paths = Paths.from_prior(chain, _RADAR_DRAWS)
    return np.quantile(np.exp(-paths.hazard(steps)), _QUANTILES, axis=0)


def _fit_curves(
    rival: _Rival, ages: FloatArray, target: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The centres and sds that fit best, and the curves that they give."""
    from scipy.optimize import least_squares
    from scipy.stats import qmc

    size = len(rival.centres)
    z = special.ndtri(qmc.Sobol(size, seed=0).random(_RIVAL_DRAWS)).T
    start = np.concatenate([rival.centres, np.log(rival.sds)])
    # A mean over neighbouring ranks is a quantile that moves smoothly with the parameters.
    ranks = np.round(np.array(_QUANTILES) * (_RIVAL_DRAWS - 1)).astype(int)[:, None]
    ranks = ranks + np.arange(-20, 21)

    def curves(point: FloatArray) -> FloatArray:
        working = point[:size, None] + np.exp(point[size:, None]) * z
        ordered = np.sort(np.exp(rival.log_reliability(working, ages[:, None])), axis=1)
        return ordered[:, ranks].mean(axis=2).T

    def misfit(point: FloatArray) -> FloatArray:
        # On this scale a gap is as easy for tests to see near 100% reliability as anywhere else.
        gaps = np.arcsin(np.sqrt(curves(point))) - np.arcsin(np.sqrt(target))
        return np.append(gaps, _PULL * (point - start))

    reach = np.repeat([30.0, 3.0], size)
    best = least_squares(misfit, start, bounds=(start - reach, start + reach), ftol=1e-5).x
    return best[:size], np.exp(best[size:]), curves(best)


def _zero_inflated(standard: Standard) -> _Rival:
    def log_reliability(working: FloatArray, ages: FloatArray) -> FloatArray:
        logit_pi0, log_shape, log_scale = working
        with np.errstate(divide="ignore"):
            z = np.exp(log_shape) * (np.log(ages) - log_scale)
        return special.log_expit(logit_pi0) + standard.log_sf(z)

    def priors(centres: FloatArray, sds: FloatArray, horizon: float) -> dict[str, Prior]:
        return {
            "pi0": LogitNormal(special.expit(min(centres[0], 30)), sds[0]),
            "shape": Lognormal(np.exp(centres[1]), sds[1]),
            "scale": Lognormal(np.exp(centres[2]) * horizon, sds[2]),
        }

    return _Rival([6.7, 1.4, 0.9], [2.0, 0.5, 0.3], log_reliability, priors)


def _logistic(link: Standard) -> _Rival:
    def log_reliability(working: FloatArray, ages: FloatArray) -> FloatArray:
        return link.log_sf(working[0] + np.exp(working[1]) * ages)

    def priors(centres: FloatArray, sds: FloatArray, horizon: float) -> dict[str, Prior]:
        return {
            "beta0": Normal(centres[0], sds[0]),
            "beta1": Lognormal(np.exp(centres[1]) / horizon, sds[1]),
        }

    rare = float(link.quantile(0.001))
    return _Rival([rare, np.log(-rare / 5)], [-rare / 3, 0.9], log_reliability, priors)

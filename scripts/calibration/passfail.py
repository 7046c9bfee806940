"""Calibration of the pass/fail models. The simulations use NumPy and none of the package."""

from functools import partial

import numpy as np
from scipy import special, stats

import pyrelstan as prs
from pyrelstan.priors import Beta, LogitNormal, Lognormal, Normal
from scripts.calibration.harness import Options, Scenario, Truths

LIVES = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}


def radar(
    rng: np.random.Generator,
    options: Options,
    *,
    tested: int,
    c: tuple[float, float] = (5.7, 0.28),
    shock: tuple[float, float] = (99, 1),
    step: float = 1.0,
) -> Truths:
    steps, ahead, d, correlation = 14, 8, (-0.076, 0.008), -0.9
    covariance = correlation * c[1] * d[1]
    true_c, true_d = rng.multivariate_normal(
        [c[0], d[0]], [[c[1] ** 2, covariance], [covariance, d[1] ** 2]]
    )
    ages = step * np.arange(steps + ahead + 1)
    shocked = rng.random(len(ages) - 1) > special.expit(true_c + true_d * ages[1:]) ** step
    rho = np.cumprod(np.where(shocked, rng.beta(*shock, len(shocked)), 1.0))
    birth = 1.0 if rng.random() < 0.5 else rng.beta(*shock)
    reliability = birth * np.append(1, np.cumprod(rho**step))

    failed = rng.binomial(tested, 1 - reliability[: steps + 1])
    fit = prs.fit_radar(
        prs.PassFailData.from_counts(ages[: steps + 1], tested, failed),
        priors={
            "c": Normal(*c),
            "d": Normal(*d),
            "birth_shock": Beta(*shock),
            "shock": Beta(*shock),
        },
        correlation=correlation,
        step=step,
        **options,
    )
    curve = {
        f"reliability at step {k}": (reliability[k], fit.reliability(ages[k]).draws)
        for k in (0, steps // 2, steps, steps + ahead)
    }
    return {
        "c": (true_c, fit["c"].draws),
        "rho_last": (rho[steps - 1], fit["rho_last"].draws),
        **curve,
    }


def zero_inflated(rng: np.random.Generator, options: Options, *, dist: str, lives: bool) -> Truths:
    pi0 = special.expit(rng.normal(special.logit(0.95), 1))
    shape, scale = rng.lognormal(np.log(3), 0.4), rng.lognormal(np.log(25), 0.4)
    count = 150
    life = scale * np.exp(LIVES[dist].rvs(size=count, random_state=rng) / shape)
    life *= rng.random(count) < pi0
    if lives:
        data = _censored(life, rng)
    else:
        ages = rng.integers(0, 20, count)
        data = prs.PassFailData.from_counts(ages, 1, life <= ages)
    priors = {
        "pi0": LogitNormal(0.95, 1),
        "shape": Lognormal(3, 0.4),
        "scale": Lognormal(25, 0.4),
    }
    fit = prs.fit_zi_weibull(data, dist=dist, priors=priors, **options)
    truths = {"pi0": pi0, "shape": shape, "scale": scale}
    return {name: (truth, fit[name].draws) for name, truth in truths.items()}


def _censored(life: np.ndarray, rng: np.random.Generator) -> prs.LifeData:
    """A third are watched from birth, a third from a later age, and a third inspected twice."""
    group = np.arange(len(life)) % 3
    entry = np.where(group == 1, rng.integers(1, 10, len(life)), 0)
    end = rng.choice([15.0, 25.0], len(life))
    lower, upper = np.minimum(life, end), np.where(life > end, np.inf, life)
    found = (group == 2) & (life <= end)
    lower = np.where(found, np.where(life <= 8, 0, 8), lower)
    upper = np.where(found, np.where(life <= 8, 8, end), upper)
    seen = (entry == 0) | (life > entry)
    return prs.LifeData.from_intervals(lower[seen], upper[seen], entry=entry[seen])


def regression(rng: np.random.Generator, options: Options, *, link: str) -> Truths:
    if link == "logit":  # the paper's priors
        beta0 = rng.normal(special.logit(1 - 0.9999838), 5)
        beta1 = special.expit(rng.normal(special.logit(0.05), 0.9))
        priors, chance = prs.priors.abes("logistic"), special.expit
    else:
        beta0, beta1 = rng.normal(-2, 0.7), rng.normal(0.03, 0.05)
        priors, chance = {"beta0": Normal(-2, 0.7), "beta1": Normal(0.03, 0.05)}, special.ndtr
    ages = np.arange(20)
    data = prs.PassFailData.from_counts(ages, 25, rng.binomial(25, chance(beta0 + beta1 * ages)))
    fit = prs.fit_logistic(data, link=link, priors=priors, **options)
    return {"beta0": (beta0, fit["beta0"].draws), "beta1": (beta1, fit["beta1"].draws)}


SCENARIOS = [
    Scenario("radar_scarce", "radar.stan", partial(radar, tested=11)),
    # These three expect one or two shocks during the tests, which the paper's prior seldom gives.
    Scenario("radar_large", "radar.stan", partial(radar, tested=500, c=(3.0, 0.4))),
    Scenario("radar_b_4", "radar.stan", partial(radar, tested=30, c=(3.0, 0.4), shock=(200, 4))),
    Scenario(
        "radar_b_half_in_half_years",
        "radar.stan",
        partial(radar, tested=30, c=(1.5, 0.4), shock=(20, 0.5), step=0.5),
    ),
    *(
        Scenario(
            f"zi_{dist}_{'lives' if lives else 'tests'}",
            "zi_weibull.stan",
            partial(zero_inflated, dist=dist, lives=lives),
            draws=1000,
        )
        for dist, lives in [
            ("weibull", False),
            ("weibull", True),
            ("lognormal", True),
            ("loglogistic", False),
        ]
    ),
    Scenario("logistic_logit", "logistic.stan", partial(regression, link="logit")),
    Scenario("logistic_probit", "logistic.stan", partial(regression, link="probit")),
]

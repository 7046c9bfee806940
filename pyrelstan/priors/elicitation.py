"""Priors from what an engineer knows: failure mechanisms, two quantiles or an earlier fit."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import special

from pyrelstan.base import arguments
from pyrelstan.errors import DataError, warn
from pyrelstan.priors.base import Prior
from pyrelstan.priors.families import (
    Beta,
    Gamma,
    LogitNormal,
    Lognormal,
    LogUniform,
    Normal,
    Uniform,
    _solve,
)
from pyrelstan.priors.parameters import Domain
from pyrelstan.tables import ReadOptions, Source, read_table

# Zhang et al.'s factor rho, and "unchanged" for a mechanism that keeps its past rate.
_IMPROVEMENTS = {
    "significant": "1",
    "moderate": "2",
    "minor": "3",
    "uncertain": "4",
    "unchanged": "0",
    "none": "0",
} | {str(rho): str(rho) for rho in range(1, 5)}

# Conventional ranges of the Weibull shape, not measurements.
_SHAPES = {
    "infant mortality": (0.3, 1.0),
    "random": (0.8, 1.2),
    "fatigue": (1.5, 3.0),
    "wear-out": (1.0, 5.0),
}
_PASSED_ON = ("cautions", "meaning")
_NORMAL_ON: dict[Any, Domain] = {
    Normal: Domain.REAL,
    Lognormal: Domain.POSITIVE,
    LogitNormal: Domain.UNIT,
}


def fraction_from_mechanisms(
    source: Source | Mapping[str, Sequence[Any]],
    *,
    past: str = "past",
    best: str = "best",
    improvement: str = "improvement",
    **options: Unpack[ReadOptions],
) -> Beta:
    """A Beta prior on the fraction that fails a test, from a row per failure mechanism.

    The keywords name the columns. `past` is the fraction of the earlier product that failed the
    same test by that mechanism, and `best` is the lowest that it could now be. `improvement` says
    how well the fix is proven: "significant" (or 1), "moderate" (2), "minor" (3) or "uncertain"
    (4) makes the new fraction uniform from `best` to that many quarters of the way to `past`;
    "unchanged" keeps it at `past`, and needs no `best`. The Beta has the mean and variance of the
    sum (Zhang, Pan & Goh 2020, equations 1 to 4).
    """
    if isinstance(source, Mapping):
        source = pd.DataFrame({name: pd.Series(values) for name, values in source.items()})
    table = read_table(source, columns=[past, best, improvement], **options)
    table.require_distinct([past, best, improvement])
    quarters = table.words(improvement, _IMPROVEMENTS, hint="Use 1, 2, 3 or 4.").astype(int)
    before = table.numbers(past)
    lowest = np.where(quarters == 0, before, table.numbers(best, blank=True))
    table.rows.require_finite(lowest, best)
    for name, values in ((past, before), (best, lowest)):
        outside = (values < 0) | (values >= 1)
        table.rows.refuse(outside, name, values, "is not a fraction from 0 to under 1")
    table.rows.refuse(lowest > before, best, lowest, f"is above that row's {past!r}")
    width = quarters * (before - lowest) / 4
    mean, variance = np.sum(lowest + width / 2), np.sum(width**2) / 12
    if (most := np.sum(lowest + width)) >= 1:
        raise DataError(
            f"The mechanisms' fractions add up to {most:g}, which is not under 1. If they are "
            "percentages, divide them by 100."
        )
    if variance == 0:
        raise DataError(
            f"No mechanism is uncertain, so the table fixes the fraction at {mean:g}. Give a "
            f"{best!r} below {past!r}, or use Fixed({mean:g})."
        )
    strength = mean * (1 - mean) / variance - 1
    return Beta(mean * strength, (1 - mean) * strength)


def shape_from_mechanisms(*mechanisms: str | tuple[float, float]) -> Uniform:
    """A uniform prior on the Weibull shape, which spans those of all the mechanisms at work.

    Each is a range of your own, such as (1.2, 2), or a kind with a conventional range: "infant
    mortality" (0.3 to 1), "random" (0.8 to 1.2), "fatigue" (1.5 to 3) or "wear-out" (1 to 5).
    With several at work, the slope of the Weibull plot lies between theirs at every age.
    """
    if not mechanisms:
        raise DataError(f"Name at least one mechanism: {', '.join(map(repr, _SHAPES))}.")
    kinds = {"".join(filter(str.isalpha, name)): name for name in _SHAPES}
    ends: list[float] = []
    for one in mechanisms:
        if isinstance(one, str):
            name = kinds.get("".join(filter(str.isalpha, one)).lower(), one)
            ends += _SHAPES[arguments.choice(name, "A mechanism", _SHAPES)]
        elif isinstance(one, tuple | list) and len(one) == 2 and not isinstance(one[0], str):
            ends += [arguments.positive(end, "Each end of a shape's range") for end in one]
        else:
            raise DataError(f"Give each mechanism singly, as a kind or (lo, hi), not {one!r}.")
    return Uniform(min(ends), max(ends))


def from_quantiles(quantiles: Mapping[float, float], *, family: type[Prior] = Lognormal) -> Prior:
    """The prior with two stated quantiles: {0.05: 2000, 0.5: 6000} is "one chance in twenty of
    under 2,000, and even odds of under 6,000".

    `family` is Lognormal, Normal, LogitNormal, Gamma, Beta, Uniform or LogUniform.
    """
    if not isinstance(quantiles, Mapping) or len(quantiles) != 2:
        raise DataError(
            f"quantiles must map two probabilities to values, as {{0.05: 2000, 0.5: 6000}} does, "
            f"not {quantiles!r}."
        )
    checks: dict[type, Callable[[object, str], float]] = {
        **dict.fromkeys([Lognormal, Gamma, LogUniform], arguments.positive),
        **dict.fromkeys([Normal, Uniform], arguments.number),
        **dict.fromkeys([LogitNormal, Beta], arguments.probability),
    }
    if not isinstance(family, type) or family not in checks:
        known = ", ".join(kind.__name__ for kind in checks)
        raise DataError(f"family must be one of the classes {known}, not {family!r}.")
    (q1, x1), (q2, x2) = sorted(
        (arguments.probability(q, "Each key of quantiles"), checks[family](x, f"The {q} quantile"))
        for q, x in quantiles.items()
    )
    if not x1 < x2:
        raise DataError(f"The {q1:g} quantile, {x1:g}, must be below the {q2:g} one, {x2:g}.")
    if family is Gamma:
        shape = _solve(
            Gamma, lambda k: special.gammainc(k, special.gammaincinv(k, q1) * x2 / x1) - q2
        )
        return Gamma(shape, special.gammaincinv(shape, q1) / x1)
    if family is Beta:
        a = _solve(Beta, lambda a: special.betainc(a, special.btdtrib(a, q1, x1), x2) - q2)
        return Beta(a, special.btdtrib(a, q1, x1))
    domain = {**_NORMAL_ON, Uniform: Domain.REAL, LogUniform: Domain.POSITIVE}[family]
    u1, u2 = special.ndtri([q1, q2]) if family in _NORMAL_ON else (q1, q2)
    w1, w2 = domain.to_working(np.array([x1, x2]))
    with np.errstate(all="ignore"):  # the family itself refuses what has overflowed
        slope = (w2 - w1) / (u2 - u1)
        first = w1 - slope * u1
        second = slope if family in _NORMAL_ON else domain.from_working(first + slope)
    build: Callable[..., Prior] = family
    return build(domain.from_working(first), second)


def from_fit(fit: Any, name: str | None = None, *, weight: float = 0.5) -> Any:
    """A prior from an earlier Bayesian fit, holding the share `weight` of its information.

    With a `name`, the prior for that parameter; without, a dict of them all, ready for `priors=`.
    `fit` may also be one Estimate, such as `old.life_quantile(0.01)`. The prior is normal on the
    parameter's log, log odds or own scale, with the posterior's mean there and its variance
    divided by `weight`. It keeps the earlier answer's cautions. A new fit refuses it if its `p`,
    `test_time`, reference or time unit makes the parameter another quantity.
    """
    weight = arguments.positive(weight, "weight")
    if weight > 1:
        raise DataError(f"weight must be at most 1, not {weight:g}: a discount cannot add data.")
    if name is None and isinstance(getattr(fit, "draws", None), np.ndarray):
        return _discounted(fit, None, weight)
    if not isinstance(getattr(fit, "parameters", None), Mapping):
        raise DataError(f"from_fit takes a Bayesian fit or an Estimate, not {type(fit).__name__}.")
    if name is not None:
        parameter = fit.parameters.get(name)
        if parameter is not None and parameter.is_fixed:
            return parameter.prior
        return _discounted(fit[name], parameter and parameter.domain, weight)
    free = {name: p.domain for name, p in fit.parameters.items() if not p.is_fixed}
    working = pd.DataFrame({name: on.to_working(fit[name].draws) for name, on in free.items()})
    tied = np.triu(working.corr().abs().to_numpy(), 1)
    # The posterior's longest axis has 1 + |r| times the variance that separate priors give it.
    if weight * (1 + tied.max(initial=0)) > 1.5:
        first, second = working.columns[list(np.unravel_index(tied.argmax(), tied.shape))]
        warn(
            f"{first} and {second} are strongly correlated in the earlier fit, and separate priors "
            "lose that, so they can be too sure of some answers. Use a weight of 0.5 or less."
        )
    return {name: from_fit(fit, name, weight=weight) for name in fit.parameters}


def _discounted(estimate: Any, domain: Domain | None, weight: float) -> Prior:
    draws = np.asarray(estimate.draws, dtype=float)
    if draws.ndim != 1 or not np.isfinite(draws).all() or np.ptp(draws) == 0:
        raise DataError("A prior needs one quantity whose draws are finite and vary, not a curve.")
    if domain is None:
        domain = Domain.POSITIVE if draws.min() > 0 else Domain.REAL
    working = domain.to_working(draws)
    family = next(kind for kind, on in _NORMAL_ON.items() if on is domain)
    centre, sd = domain.from_working(working.mean()), working.std() / math.sqrt(weight)
    return family(
        centre, sd, **{key: getattr(estimate, key) for key in _PASSED_ON if hasattr(estimate, key)}
    )

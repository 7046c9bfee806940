"""The prior families. Each `between(lo, hi)` holds 99% of its mass in that range by default."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn, Self

import numpy as np
from scipy import special

from pyrelstan.base.arguments import number, positive, probability
from pyrelstan.base.arrays import FloatArray
from pyrelstan.errors import DataError
from pyrelstan.priors.base import Prior

Check = Callable[[object, str], float]


@dataclass(frozen=True, repr=False)
class Normal(Prior):
    """A normal density. On a positive parameter it is cut off at 0."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        _check(self, mean=number, sd=positive)

    @classmethod
    def between(cls, lo: float, hi: float, prob: float = 0.99) -> Self:
        lo, hi, tail = _range(cls, lo, hi, prob, number)
        return cls(*_normal_holding(lo, hi, tail))

    def _log_pdf(self, x: Any) -> Any:
        return _normal_log_pdf(x, self.mean, self.sd)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return special.ndtr((x - self.mean) / self.sd)

    def _quantile(self, q: FloatArray) -> FloatArray:
        return self.mean + self.sd * special.ndtri(q)

    def _stan_terms(self) -> tuple[float, ...]:
        return 3, self.mean, self.sd


@dataclass(frozen=True, repr=False)
class Lognormal(Prior):
    """The parameter's log is normal, about log(median) with standard deviation `sd_log`."""

    median: float
    sd_log: float

    def __post_init__(self) -> None:
        _check(self, median=positive, sd_log=positive)

    @classmethod
    def between(cls, lo: float, hi: float, prob: float = 0.99) -> Self:
        lo, hi, tail = _range(cls, lo, hi, prob, positive)
        centre, sd = _normal_holding(math.log(lo), math.log(hi), tail)
        return cls(math.exp(centre), sd)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _log_pdf(self, x: Any) -> Any:
        return _normal_log_pdf(np.log(x), math.log(self.median), self.sd_log) - np.log(x)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return special.ndtr(np.log(x / self.median) / self.sd_log)

    def _quantile(self, q: FloatArray) -> FloatArray:
        return self.median * np.exp(self.sd_log * special.ndtri(q))

    def _stan_terms(self) -> tuple[float, ...]:
        return 4, math.log(self.median), self.sd_log


@dataclass(frozen=True, repr=False)
class LogitNormal(Prior):
    """A probability whose log odds are normal, with standard deviation `sd_logit`."""

    median: float
    sd_logit: float

    def __post_init__(self) -> None:
        _check(self, median=probability, sd_logit=positive)

    @classmethod
    def between(cls, lo: float, hi: float, prob: float = 0.99) -> Self:
        lo, hi, tail = _range(cls, lo, hi, prob, probability)
        centre, sd = _normal_holding(special.logit(lo), special.logit(hi), tail)
        return cls(special.expit(centre), sd)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _log_pdf(self, x: Any) -> Any:
        on_logit = _normal_log_pdf(special.logit(x), special.logit(self.median), self.sd_logit)
        return on_logit - np.log(x) - np.log1p(-x)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return special.ndtr((special.logit(x) - special.logit(self.median)) / self.sd_logit)

    def _quantile(self, q: FloatArray) -> FloatArray:
        return special.expit(special.logit(self.median) + self.sd_logit * special.ndtri(q))

    def _stan_terms(self) -> tuple[float, ...]:
        return 5, special.logit(self.median), self.sd_logit


@dataclass(frozen=True, repr=False)
class Uniform(Prior):
    """Every value from lo to hi is as likely as any other."""

    lo: float
    hi: float

    def __post_init__(self) -> None:
        _check(self, lo=number, hi=number)
        _require_order(type(self), self.lo, self.hi)

    @property
    def support(self) -> tuple[float, float]:
        return self.lo, self.hi

    def _log_pdf(self, x: Any) -> Any:
        return -math.log(self.hi - self.lo)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return (x - self.lo) / (self.hi - self.lo)

    def _quantile(self, q: FloatArray) -> FloatArray:
        return self.lo + q * (self.hi - self.lo)

    def _stan_terms(self) -> tuple[float, ...]:
        return (1,)


@dataclass(frozen=True, repr=False)
class LogUniform(Prior):
    """Every decade from lo to hi is as likely as any other."""

    lo: float
    hi: float

    def __post_init__(self) -> None:
        _check(self, lo=positive, hi=positive)
        _require_order(type(self), self.lo, self.hi)

    @property
    def support(self) -> tuple[float, float]:
        return self.lo, self.hi

    @property
    def _width(self) -> float:
        return math.log(self.hi) - math.log(self.lo)

    def _log_pdf(self, x: Any) -> Any:
        return -np.log(x) - math.log(self._width)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return (np.log(x) - math.log(self.lo)) / self._width

    def _quantile(self, q: FloatArray) -> FloatArray:
        return np.exp(math.log(self.lo) + q * self._width)

    def _stan_terms(self) -> tuple[float, ...]:
        return (2,)


@dataclass(frozen=True, repr=False)
class Beta(Prior):
    """A probability with mean a / (a + b), as firm as if a + b trials had been seen."""

    a: float
    b: float

    def __post_init__(self) -> None:
        _check(self, a=positive, b=positive)

    @classmethod
    def between(cls, lo: float, hi: float, prob: float = 0.99) -> Self:
        lo, hi, tail = _range(cls, lo, hi, prob, probability)

        def b_for(a: float) -> float:
            return special.btdtrib(a, tail, lo)

        a = _solve(cls, lambda a: special.betainc(a, b_for(a), hi) - (1 - tail))
        return cls(a, b_for(a))

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def _log_pdf(self, x: Any) -> Any:
        kernel = special.xlogy(self.a - 1, x) + special.xlog1py(self.b - 1, -x)
        return kernel - special.betaln(self.a, self.b)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return special.betainc(self.a, self.b, x)

    def _quantile(self, q: FloatArray) -> FloatArray:
        return special.betaincinv(self.a, self.b, q)

    def _stan_terms(self) -> tuple[float, ...]:
        return 6, self.a, self.b


@dataclass(frozen=True, repr=False)
class Gamma(Prior):
    """A gamma density with mean shape / rate."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        _check(self, shape=positive, rate=positive)

    @classmethod
    def between(cls, lo: float, hi: float, prob: float = 0.99) -> Self:
        lo, hi, tail = _range(cls, lo, hi, prob, positive)

        def rate_for(shape: float) -> float:
            return special.gammaincinv(shape, tail) / lo

        shape = _solve(cls, lambda k: special.gammainc(k, rate_for(k) * hi) - (1 - tail))
        return cls(shape, rate_for(shape))

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def _log_pdf(self, x: Any) -> Any:
        kernel = special.xlogy(self.shape - 1, x) - self.rate * x
        return kernel + self.shape * math.log(self.rate) - math.lgamma(self.shape)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return special.gammainc(self.shape, self.rate * x)

    def _quantile(self, q: FloatArray) -> FloatArray:
        return special.gammaincinv(self.shape, q) / self.rate

    def _stan_terms(self) -> tuple[float, ...]:
        return 7, self.shape, self.rate


@dataclass(frozen=True, repr=False)
class StudentT(Prior):
    """Like a normal, with heavier tails: it gives way to data that disagree with it."""

    df: float
    loc: float
    scale: float

    def __post_init__(self) -> None:
        _check(self, df=positive, loc=number, scale=positive)

    @classmethod
    def between(cls, lo: float, hi: float, prob: float = 0.99, *, df: float = 4) -> Self:
        lo, hi, tail = _range(cls, lo, hi, prob, number)
        reach = special.stdtrit(positive(df, "StudentT's df"), 1 - tail)
        return cls(df, (lo + hi) / 2, (hi - lo) / (2 * reach))

    def _log_pdf(self, x: Any) -> Any:
        kernel = -(self.df + 1) / 2 * np.log1p(((x - self.loc) / self.scale) ** 2 / self.df)
        return kernel - special.betaln(self.df / 2, 0.5) - math.log(self.scale * self.df**0.5)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return special.stdtr(self.df, (x - self.loc) / self.scale)

    def _quantile(self, q: FloatArray) -> FloatArray:
        return self.loc + self.scale * special.stdtrit(self.df, q)

    def _stan_terms(self) -> tuple[float, ...]:
        return 8, self.df, self.loc, self.scale


@dataclass(frozen=True, repr=False)
class Flat(Prior):
    """An improper prior, constant in the parameter itself. For flat in its log, see LogUniform."""

    def _log_pdf(self, x: Any) -> Any:
        return 0.0

    def _cdf(self, x: FloatArray) -> NoReturn:
        raise DataError("Flat() is improper: it has no probabilities, quantiles or draws.")

    _quantile = _cdf  # type: ignore[assignment]

    def _stan_terms(self) -> tuple[float, ...]:
        return (1,)


@dataclass(frozen=True, repr=False)
class Fixed(Prior):
    """The parameter is known to be `value`."""

    value: float

    def __post_init__(self) -> None:
        _check(self, value=number)

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def cdf(self, x: Any) -> Any:
        return self._cdf(np.asarray(x, dtype=float))[()]

    def _log_pdf(self, x: Any) -> Any:
        return 0.0

    def _cdf(self, x: FloatArray) -> FloatArray:
        return np.where(x >= self.value, 1.0, 0.0)

    def _quantile(self, q: FloatArray) -> FloatArray:
        return np.full(np.shape(q), self.value)

    def _stan_terms(self) -> tuple[float, ...]:
        return 0, self.value


def _check(prior: Prior, **checks: Check) -> None:
    for name, check in checks.items():
        value = check(getattr(prior, name), f"{type(prior).__name__}'s {name}")
        object.__setattr__(prior, name, value)


def _require_order(family: type, lo: float, hi: float) -> None:
    if not lo < hi:
        raise DataError(f"{family.__name__} needs lo below hi, not {lo:g} and {hi:g}.")


def _range(family: type, lo: float, hi: float, prob: float, check: Check) -> tuple[float, ...]:
    """The checked ends, and the mass left out at each."""
    lo, hi = (check(end, f"Each end of {family.__name__}.between") for end in (lo, hi))
    _require_order(family, lo, hi)
    tail = (1 - probability(prob, "prob")) / 2
    if tail == 0.5:
        raise DataError(f"prob is {prob:g}, which is too small to tell from 0.")
    return lo, hi, tail


def _normal_holding(lo: float, hi: float, tail: float) -> tuple[float, float]:
    return (lo + hi) / 2, (hi - lo) / (-2 * special.ndtri(tail))


def _normal_log_pdf(x: Any, mean: float, sd: float) -> Any:
    return -0.5 * ((x - mean) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))


def _solve(family: type, excess: Callable[[float], float]) -> float:
    """The shape at which `excess`, which rises with the shape, is 0."""
    from scipy.optimize import brentq

    shapes = np.geomspace(1e-2, 1e12, 57)
    with np.errstate(all="ignore"):  # a shape at which the numbers overflow is just not a crossing
        signs = np.array([excess(shape) for shape in shapes])
    crossings = np.flatnonzero((signs[:-1] < 0) & (signs[1:] >= 0))
    if not crossings.size:
        raise DataError(f"No {family.__name__} prior holds that range; it is too wide or narrow.")
    with np.errstate(all="ignore"):
        return brentq(excess, *shapes[crossings[0] : crossings[0] + 2], rtol=1e-12)

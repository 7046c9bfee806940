"""Whether a censored location-scale regression has a finite maximum of its likelihood.

Write z = b y - x.a, with b = 1/sigma. Every family here has a log-concave density, so the
log-likelihood is concave in (a, b), and it lacks a single finite maximum exactly when some
direction never lowers any unit's term (Silvapulle & Burridge 1986). That is a linear programme.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.optimize import linprog

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import LifeDistribution, log1m_exp
from pyrelstan.data.life import LifeData
from pyrelstan.design.terms import Stress
from pyrelstan.errors import DataError
from pyrelstan.inference.newton import climb
from pyrelstan.laws.likelihood import LifeLikelihood

_TIE = 1e-9  # as a share of the spread of the times
_FIRST_TRY = 2000  # conditions; if these already pin the fit down, more of them do too


def no_answer(cause: str, stresses: Sequence[Stress]) -> DataError:
    bayesian = "prs.fit_alt" if stresses else "prs.fit_life or prs.fit_weibull"
    return DataError(
        f"Maximum likelihood has no finite answer: {cause}. Use the Bayesian fit ({bayesian}), "
        "where a prior supplies what the data lack."
    )


def require_identified(
    data: LifeData,
    dist: LifeDistribution,
    stresses: Sequence[Stress],
    x: FloatArray,
    offset: FloatArray,
) -> None:
    """Refuse data that leave a coefficient unbounded, or that let sigma run to 0."""
    # Survival up to entry is a condition, not an observation.
    lasted = np.where((data.lower > data.entry) | data.is_exact, data.lower, 0.0)
    with np.errstate(divide="ignore"):
        lower, upper = np.log(lasted) - offset, np.log(data.upper) - offset
    # A failure at time 0, which a normal life allows, comes before every other time.
    at_zero = data.upper == 0
    lower[at_zero] = upper[at_zero] = -1e3
    design_matrix = np.column_stack([np.ones(len(x)), x])
    longest, earliest, conditions = _limits_by_condition(lower, upper, design_matrix)
    if np.isinf(longest).all():
        raise no_answer("every unit was found failed at its first inspection", stresses)
    direction = _free_direction(longest, earliest, conditions)
    if direction is not None:
        moving = np.abs(direction[1:]) > 1e-6 * np.abs(direction).max()
        names = " and ".join(repr(s.column) for s, m in zip(stresses, moving, strict=True) if m)
        raise no_answer(
            f"the data do not bound the effect of {names}, because too few stress levels have "
            "both failures and time survived (for one stress, two levels are needed)",
            stresses,
        )
    if not dist.fixed_sigma and _fits_without_scatter(longest, earliest, conditions):
        raise no_answer(_why_no_scatter(data, stresses), stresses)


def _why_no_scatter(data: LifeData, stresses: Sequence[Stress]) -> str:
    if stresses:
        return (
            "a life-stress line with no scatter agrees with every unit, so the data do not "
            "identify the shape (sigma runs to 0)"
        )
    if data.is_exact.any():
        return (
            f"the only known failure time is {data.upper[data.is_exact][0]:g}, and no unit "
            "outlived it, so the shape runs to infinity (sigma to 0)"
        )
    return (
        f"every failure could have come at the one age {data.upper.min():g}, which no unit is "
        "known to have outlived, so the shape is not identified"
    )


def why_unsettled(data: LifeData) -> str:
    """The cause, when data pass `require_identified` and yet the search finds no top."""
    if data.entry.any():
        return (
            "among units that entered late, the failure rate falls with age about as fast as "
            "this distribution allows, or faster, so the shape is not identified"
        )
    if not (data.is_exact | data.is_interval).any():
        return (
            "no failure time is known and the fraction found failed does not rise with age, so "
            "the shape is not identified"
        )
    return "the likelihood keeps rising in some direction, so a parameter is not identified"


def ageless_limit(likelihood: LifeLikelihood) -> float:
    """The best log-likelihood with a hazard that is constant on the distribution's time scale.

    When every unit enters late, each family comes as near to that as it likes, as mu runs to
    minus infinity. A top that is no higher is not the maximum.
    """
    exact, right, _, interval, entry = likelihood.terms.values()
    if entry.weight.sum() < exact.weight.sum() + right.weight.sum() + interval.weight.sum():
        return -np.inf
    exposure = sum(part.weight @ part.y[:, 0] for part in (exact, right, interval))
    exposure -= entry.weight @ entry.y[:, 0]
    widths = interval.y[:, 1] - interval.y[:, 0]

    def log_likelihood(point: FloatArray) -> float:
        rate = np.exp(point[0])
        inside = interval.weight @ log1m_exp(-rate * widths)
        return exact.weight.sum() * point[0] - rate * exposure + inside + likelihood.constant

    start = np.log([(exact.weight.sum() + interval.weight.sum()) / (exposure + widths.sum())])
    return climb(log_likelihood, start, 0.1 * np.eye(1), tolerance=1e-10).height


def _limits_by_condition(
    lower: FloatArray, upper: FloatArray, x: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each distinct row of `x`: the longest life seen, the earliest failure, and the row."""
    table = pd.DataFrame(x).assign(lower=lower, upper=upper)
    groups = table.groupby(list(range(x.shape[1]))).agg({"lower": "max", "upper": "min"})
    conditions = groups.index.to_frame().to_numpy(dtype=float)
    return groups["lower"].to_numpy(), groups["upper"].to_numpy(), conditions


def _free_direction(longest: FloatArray, earliest: FloatArray, x: FloatArray) -> FloatArray | None:
    """A way for the coefficients to grow for ever at no cost in likelihood, if there is one.

    It may lengthen life only where nothing failed, and shorten it only where nothing survived.
    """
    some = _sample(len(x))
    if some.size < len(x) and _free_direction(longest[some], earliest[some], x[some]) is None:
        return None
    rows = np.vstack([x[np.isfinite(earliest)], -x[np.isfinite(longest)]])
    unseen = null_space(np.linalg.qr(rows, mode="r"), rcond=_TIE)
    if unseen.size:
        return unseen[:, 0]
    best = linprog(rows.sum(axis=0), A_ub=rows, b_ub=np.zeros(len(rows)), bounds=(-1, 1))
    return best.x if best.success and best.fun < -1e-7 else None


def _fits_without_scatter(longest: FloatArray, earliest: FloatArray, x: FloatArray) -> bool:
    """Whether lives with no scatter at all agree with every unit, so that sigma runs to 0."""
    if (longest > earliest + _TIE).any():
        return False
    some = _sample(len(x))
    if some.size < len(x) and not _fits_without_scatter(longest[some], earliest[some], x[some]):
        return False
    fails, lasts = np.isfinite(earliest), np.isfinite(longest)
    rows = np.vstack([x[fails], -x[lasts]])
    # Find the widest margin by which a life-stress line can pass between the two limits.
    best = linprog(
        np.r_[np.zeros(x.shape[1]), -1.0],
        A_ub=np.column_stack([rows, np.ones(len(rows))]),
        b_ub=np.r_[earliest[fails], -longest[lasts]],
        bounds=[(None, None)] * x.shape[1] + [(None, 1)],
    )
    return bool(best.success and best.x[-1] > -_TIE)


def _sample(length: int) -> np.ndarray:
    return np.arange(0, length, -(-length // _FIRST_TRY))

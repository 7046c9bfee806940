"""The prior's part in an answer, and whether it conflicts with the data, from the draws in hand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pyrelstan.base.arrays import AnyArray, FloatArray, IntArray
from pyrelstan.priors.families import Beta, Fixed, Flat, Gamma, LogUniform, Uniform
from pyrelstan.priors.parameters import Domain, Parameter
from pyrelstan.results.convergence import normal_scores

_MOST_DRAWS = 4_000
_VAGUE_GAMMA = 0.1


@dataclass(frozen=True)
class Likelihoods:
    """The log-likelihood of all the data, at the draws numbered `at`."""

    at: IntArray
    values: FloatArray

    @property
    def best(self) -> int:
        """The number of the draw that fits best."""
        return int(self.at[np.argmax(self.values)])

    def prior_share(self, draws: AnyArray) -> tuple[float, float] | None:
        """The prior's share of an answer's precision, and the Monte Carlo error of that share.

        Raising the likelihood to a power shrinks a posterior's variance at a rate that is the
        data's share of its precision, and that rate is a covariance over the draws (after
        Kallioinen et al. 2023). Ranks make it the same on any scale. None if the answer is mostly
        one value, whose ranks say nothing.
        """
        if not np.isfinite(self.values).all():
            return None
        at, values = self._some
        answer = draws[at]
        if np.mean(answer == np.quantile(answer, 0.5, method="lower")) > 0.3:
            return None
        scores = normal_scores(answer)
        scores = (scores - scores.mean()) / scores.std()
        # What only shifts the answer would add noise, and nothing else.
        terms = (scores**2 - 1) * (values - scores * np.mean(scores * values))
        return float(np.clip(1 + terms.mean(), 0, 1)), float(terms.std() / np.sqrt(len(terms)))

    def distance(self, scores: Mapping[str, FloatArray], peak: float) -> float:
        """How far apart the priors and the data are; `peak` is the highest log-likelihood.

        At the best compromise, add what the likelihood has lost from its peak (as a deviance) to
        each prior's squared normal score. For a normal prior and likelihood the sum is exactly the
        squared distance between the two over its predictive variance, which is chi-squared.
        """
        squares = sum((each**2 for each in scores.values()), np.zeros(len(self.at)))
        if not np.isfinite(peak):  # no draw gives the data any chance
            return np.inf
        return float(np.min(2 * (peak - self.values) + squares))

    @cached_property
    def _some(self) -> tuple[IntArray, FloatArray]:
        step = -(-len(self.at) // _MOST_DRAWS)
        return self.at[::step], self.values[::step] - self.values[::step].mean()


def prior_scores(
    parameters: Sequence[Parameter], draws: Mapping[str, FloatArray]
) -> dict[str, FloatArray]:
    """Where each draw lies in its prior, as a normal score. Flat priors are left out."""
    return {
        p.name: special.ndtri(np.clip(p.effective.cdf(draws[p.name]), 1e-16, 1 - 1e-16))
        for p in parameters
        if p.name in draws and _has_tails(p)
    }


def pressed_limit(parameter: Parameter, draws: FloatArray) -> float | None:
    """The hard limit of the prior that the draws are piled against, if there is one."""
    if parameter.is_fixed or parameter.is_flat:
        return None
    # A correlation's own ends are no choice of the user's.
    natural = (-1, 1) if parameter.support == (-1, 1) and parameter.domain is Domain.REAL else ()
    for end, rank in zip(parameter.support, (0, 1), strict=True):
        if end in (*parameter.domain.bounds, *natural):
            continue
        # Draws that rise towards a limit have their median within one sd of it. Asking this
        # on two scales rules out a posterior that is merely skewed, or a prior that is.
        with np.errstate(invalid="ignore"):
            gaps = (
                np.abs(parameter.domain.to_working(draws) - parameter.domain.to_working(end)),
                np.abs(parameter.effective.cdf(draws) - rank),
            )
            if all(np.median(gap) < gap.std() for gap in gaps):
                return end
    return None


def _has_tails(parameter: Parameter) -> bool:
    """A flat prior finds no value in its range more surprising than another."""
    prior = parameter.prior
    if isinstance(prior, Beta):
        return max(prior.a, prior.b) > 1
    if isinstance(prior, Gamma):
        return prior.shape > _VAGUE_GAMMA
    return not isinstance(prior, Uniform | LogUniform | Flat | Fixed)

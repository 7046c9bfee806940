"""Stress against strength: the chance that a unit is stronger than the load that it meets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from pyrelstan.base.arrays import FloatArray, pieces
from pyrelstan.base.formatting import percent
from pyrelstan.decisions.cautions import cautions_of, joined
from pyrelstan.decisions.design import DRAWS, Capability
from pyrelstan.decisions.inputs import Known, Population, paired_inputs
from pyrelstan.priors.base import Prior
from pyrelstan.results.estimate import Estimate

_REACH = 8.0  # normal scores


@dataclass(frozen=True, eq=False, repr=False)
class Interference(Capability):
    """The margin of strength over stress. `reliability` is the chance of holding, draw by draw."""

    reliability: Estimate

    @property
    def probability(self) -> float:
        """The chance that a unit holds. It is integrated, so a tiny chance of failure is kept."""
        return self.reliability.mean

    @property
    def mc_error(self) -> float:
        sd = self.reliability.sd
        return sd and sd / np.sqrt(self.reliability.ess_bulk)

    def _verdict(self) -> str:
        text = f"The chance that strength withstands stress is {percent(self.probability)}."
        if self.reliability.sd:
            text += f" The share of units that do is {self.reliability.describe()}."
        return text


def stress_strength(stress: Any, strength: Any, *, seed: int = 0) -> Interference:
    """The capability of the margin, strength less stress, with a lower limit of 0.

    Each is a prior, which here is the scatter between units, a number, an Estimate, or a fit of
    measured values such as `fit_life(strengths, dist="normal")`. With a fit or an Estimate,
    `reliability` has a credible interval.
    """
    given = {"stress": stress, "strength": strength}
    values = paired_inputs(given, least=DRAWS, seed=seed).sample(seed)
    cautions = joined(*map(cautions_of, given.values()))
    margin = Estimate(values["strength"] - values["stress"], name="margin", cautions=cautions)
    paired = paired_inputs(given, least=1, seed=seed)
    size = paired.pairing.size
    holds = np.empty(size)
    nodes = 257 if size > 1 else 16_385
    for some in pieces(size, nodes):
        load, capacity = (_rows(each, some) for each in paired.each.values())
        holds[some] = 1 - _failing(load, capacity, nodes)
    reliability = Estimate(
        holds, name="reliability", chains=paired.pairing.chains, cautions=cautions
    )
    return Interference(margin, values, 0.0, None, reliability)


def _rows(each: Any, some: slice) -> Any:
    is_single = isinstance(each, Known) and len(each.values) == 1
    return each.at_rows(some) if isinstance(each, Known | Population) and not is_single else each


def _failing(stress: Any, strength: Any, nodes: int) -> FloatArray:
    """P(strength < stress), integrated over the narrower of the two so that the other is smooth."""
    scores = np.linspace(-_REACH, _REACH, nodes)
    chances, weights = special.ndtr(scores), np.exp(-(scores**2) / 2)
    stresses, strengths = (np.atleast_2d(each.quantile(chances)) for each in (stress, strength))
    middle = [nodes // 2 - nodes // 16, nodes // 2 + nodes // 16]
    with np.errstate(invalid="ignore"):  # where most units never fail
        spreads = [np.ptp(values[:, middle], axis=1) for values in (stresses, strengths)]
    over_stress = strength.cdf(stresses) @ weights / weights.sum()
    over_strength = (1 - stress.cdf(strengths)) @ weights / weights.sum()
    is_point = not isinstance(strength, Prior | Population)
    return np.clip(np.where(is_point | (spreads[1] < spreads[0]), over_strength, over_stress), 0, 1)

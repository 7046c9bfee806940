"""Each measured unit's own start and slope. Stan samples them only for a censored unit."""

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.models.degradation.repeated import RepeatedTest
from pyrelstan.results.sample import Sample, Values


def of_unit(test: RepeatedTest, sample: Sample, position: int) -> tuple[FloatArray, FloatArray]:
    """Draws of one unit's line, the same at every call."""
    if position in test.censored_units and not sample.prior_only:
        column = np.searchsorted(test.censored_units, position)
        return sample["_censored_a"][:, column], sample["_censored_b"][:, column]
    draws = {name: sample.flat(name) for name in sample}
    line = test.population(draws, test.levels[position])
    if not sample.prior_only:
        line, _ = line.given(test.sums.take(position), draws["sigma_e"])
    return line.draw(np.random.default_rng([sample.seed, position]))


def of_all(
    test: RepeatedTest, values: Values, rng: np.random.Generator | None, *, new: bool = False
) -> tuple[FloatArray, FloatArray]:
    """Every line given one set of parameters: drawn, or else its mean. `new` ignores the data."""
    line = test.population(values, test.levels)
    if not new:
        line, _ = line.given(test.sums, values["sigma_e"])
    start, slope = line.draw(rng) if rng else (line.base + line.lean * line.slope, line.slope)
    if "_censored_a" in values:
        start[test.censored_units] = values["_censored_a"]
        slope[test.censored_units] = values["_censored_b"]
    return start, slope

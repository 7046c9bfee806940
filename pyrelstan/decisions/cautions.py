"""The cautions that a decision takes over from what it was built on."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.errors import collected_warnings
from pyrelstan.models.growth.fit import GrowthFit
from pyrelstan.results.fit import Fit
from pyrelstan.results.lifetime import Condition, LifetimeFit


def cautions_of(source: object, ages: ArrayLike | None = None, at: Condition = None) -> list[str]:
    """Those of a fit that is asked about these ages, or those of an Estimate or a prior."""
    if not isinstance(source, Fit):
        return list(getattr(source, "cautions", ()))
    with collected_warnings():  # the decision itself gives them
        if ages is not None and isinstance(source, LifetimeFit):
            return list(source.reliability(np.max(ages), at=at).cautions)
        if ages is not None and isinstance(source, GrowthFit) and source.data.operation == "fleet":
            return list(source.expected_failures(np.max(ages)).cautions)
    return list(source._review.cautions())


def joined(*cautions: Iterable[str]) -> tuple[str, ...]:
    """Each one once, in order."""
    return tuple(dict.fromkeys(caution for some in cautions for caution in some))

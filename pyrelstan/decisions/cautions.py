"""The cautions that a decision takes over from what it was built on."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.design.design import Condition
from pyrelstan.errors import collected_warnings
from pyrelstan.results.checks.review import Review
from pyrelstan.results.fit import Fit


def cautions_of(source: object, ages: ArrayLike | None = None, at: Condition = None) -> list[str]:
    """Those of a fit that is asked about these ages, or those of an Estimate or a prior."""
    if not isinstance(source, Fit):
        return list(getattr(source, "cautions", ()))
    with collected_warnings():  # the decision itself gives them
        answer = None if ages is None else source.definition.survival(source, np.max(ages), at)
    return list(Review(source).cautions() if answer is None else answer.cautions)


def joined(*cautions: Iterable[str]) -> tuple[str, ...]:
    """Each one once, in order."""
    return tuple(dict.fromkeys(caution for some in cautions for caution in some))

"""Cautions that only a finished life fit can show the need for."""

import numpy as np

from pyrelstan.base.distributions import LifeDistribution
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.data.life import LifeData
from pyrelstan.laws.location_scale import LocationScale


def negative_life_caution(dist: LifeDistribution, share: float) -> list[str]:
    """A caution if a normal or extreme-value fit puts more than a little `share` below age 0."""
    if not share > 0.05:
        return []
    return [
        f"This {dist.title.lower()} fit gives {percent(share)} of the units a negative life, so "
        "its low quantiles mean little. Try a Weibull or a lognormal."
    ]


def extrapolation_cautions(law: LocationScale, data: LifeData, *, stressed: bool) -> list[str]:
    """Cautions where much of the fitted distribution lies at ages that no data can reach."""

    def failed_by(age: float) -> float:
        return float(-np.expm1(np.median(law.log_reliability(np.full((1, 1), age)))))

    cautions = [] if law.dist.log_time else negative_life_caution(law.dist, failed_by(0))
    first_entry = data.entry[data.count > 0].min()
    if first_entry > 0 and not stressed and (unseen := failed_by(first_entry)) > 0.5:
        age = with_unit(show(first_entry), data.time_unit)
        cautions.append(
            f"No unit was seen before {age}, and the fit has {percent(unseen)} failing by "
            "then. Answers about earlier ages rest on the distribution's form and on the "
            "prior; conditional_reliability at the observed ages does not."
        )
    return cautions

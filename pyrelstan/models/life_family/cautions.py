"""Cautions that only a finished life fit can show the need for."""

import numpy as np

from pyrelstan.base.distributions import LifeDistribution
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.models.life_family.fit import LocationScaleFit


def negative_life_caution(dist: LifeDistribution, share: float) -> list[str]:
    """A caution if a normal or extreme-value fit puts more than a little `share` below age 0."""
    if not share > 0.05:
        return []
    return [
        f"This {dist.title.lower()} fit gives {percent(share)} of the units a negative life, so "
        "its low quantiles mean little. Try a Weibull or a lognormal."
    ]


def extrapolation_cautions(fit: LocationScaleFit) -> list[str]:
    """Cautions where much of the fitted distribution lies at ages that no data can reach."""
    mu, sigma = fit._reference_life()
    negative = 0.0 if fit.dist.log_time else -np.expm1(np.median(fit.dist.log_sf(0, mu, sigma)))
    cautions = negative_life_caution(fit.dist, negative)
    first_entry = fit.data.entry[fit.data.count > 0].min()
    if first_entry > 0 and "stresses" not in fit.settings:
        unseen = -np.expm1(np.median(fit.dist.log_sf(first_entry, mu, sigma)))
        if unseen > 0.5:
            age = with_unit(show(first_entry), fit.time_unit)
            cautions.append(
                f"No unit was seen before {age}, and the fit has {percent(unseen)} failing by "
                "then. Answers about earlier ages rest on the distribution's form and on the "
                "prior; conditional_reliability at the observed ages does not."
            )
    return cautions

"""Priors that a paper gives for one product, by name."""

import math

from pyrelstan.base import arguments
from pyrelstan.priors.base import Prior
from pyrelstan.priors.families import LogitNormal, Lognormal, Normal

_AT_BIRTH = 0.9999838  # the logistic's median reliability


def abes(model: str, *, link: str = "logit", year: float = 1.0) -> dict[str, Prior]:
    """The priors of Abes, Hamada & Hills (2017), for stored devices that last some 66 years.

    They were chosen to resemble RADAR's prior. They are informative, and suit no other product.

    Args:
        model: `"zi_weibull"` or `"logistic"`.
        link: For the logistic, `"logit"` or `"probit"`. The paper gives the logit's only.
        year: The length of a year in the unit of the ages, such as 12 for months.

    Returns:
        `priors=` for the model's fit function.

    Example:
        `fit_zi_weibull(tests, priors=abes("zi_weibull"))`
    """
    year = arguments.positive(year, "year")
    if arguments.choice(model, "model", ("zi_weibull", "logistic")) == "zi_weibull":
        # The paper prints the last two under each other's symbols; see the errata.
        return {
            "pi0": LogitNormal(0.9987827, 2),
            "shape": Lognormal(7.3920744, 0.5),
            "scale": Lognormal(65.8089922 * year, 0.3),
        }
    if arguments.choice(link, "link", ("logit", "probit")) == "logit":
        intercept, yearly = Normal(math.log((1 - _AT_BIRTH) / _AT_BIRTH), 5), 0.05
    else:
        # The same median and 0.10 quantile of reliability at birth, and a slope scaled by the
        # ratio of the two links' slopes at 2% failed.
        intercept, yearly = Normal(-4.156, 1.42), 0.02
    # A logit-normal has no counterpart in another unit; this lognormal has nearly its quantiles.
    slope = LogitNormal(yearly, 0.9) if year == 1 else Lognormal(yearly / year, 0.85)
    return {"beta0": intercept, "beta1": slope}

"""Zero-inflated life distributions: some units are dead from birth, and the rest wear out."""

from pyrelstan.models.zi_weibull.model import ZeroInflatedFit, fit_zi_weibull

__all__ = ["ZeroInflatedFit", "fit_zi_weibull"]

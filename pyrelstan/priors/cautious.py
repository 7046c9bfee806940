"""The mark of a default prior that is joint with the other parameters, and often improper."""

from dataclasses import dataclass
from typing import Any

from pyrelstan.base.arrays import FloatArray
from pyrelstan.priors.base import Prior


@dataclass(frozen=True, repr=False)
class Cautious(Prior):
    """The model's default, which gives the classical bound where the data are silent.

    It has no density for this parameter alone. Quantiles, draws and densities are those of
    `stand_in`, a wide prior over the same ground, which `prior_only=True` draws from and which
    plays no part in a fit to data.
    """

    stand_in: Prior

    @property
    def support(self) -> tuple[float, float]:
        return self.stand_in.support

    def _log_pdf(self, x: Any) -> Any:
        return self.stand_in._log_pdf(x)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return self.stand_in._cdf(x)

    def _quantile(self, q: FloatArray) -> FloatArray:
        return self.stand_in._quantile(q)

    def _stan_terms(self) -> tuple[float, ...]:
        return self.stand_in._stan_terms()

    def __getattr__(self, name: str) -> Any:
        """The stand-in's own fields, such as `median`."""
        return getattr(object.__getattribute__(self, "stand_in"), name)

    def __repr__(self) -> str:
        return "Cautious()"

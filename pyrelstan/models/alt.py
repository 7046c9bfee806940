"""Accelerated life tests: the wrapper of stan/alt.stan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pyrelstan.base.arguments import probability
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import life_distribution
from pyrelstan.data.life import LifeData
from pyrelstan.design.design import Condition, Stresses
from pyrelstan.design.spread import spread_rank
from pyrelstan.design.terms import Stress
from pyrelstan.errors import DataError
from pyrelstan.inference.mode import Mode
from pyrelstan.inference.model import (
    Draws,
    Parameters,
    Priors,
    Program,
    Remarks,
)
from pyrelstan.inference.options import CHAINS, DRAWS, Options, check_options
from pyrelstan.inference.sample import sample
from pyrelstan.laws.likelihood import LifeLikelihood
from pyrelstan.models.lives.accelerated import AltFit
from pyrelstan.models.lives.coordinates import Coordinates
from pyrelstan.models.lives.location_scale import LocationScaleModel
from pyrelstan.models.registry import register
from pyrelstan.priors.base import Prior
from pyrelstan.priors.parameters import Parameter

# A prior is vague if its sd spans a factor of exp(10) in life across the tested range.
_VAGUE = 10.0


@register
class Alt(LocationScaleModel[AltFit]):
    name = "alt"
    summary = "an accelerated life test"
    example = (
        "device_a.csv --time hours --status status --count count",
        "--stress 'Arrhenius(temp_c)' --prior 'temp_c=Normal.between(0.5, 0.8)'",
        "--life-quantile 0.01 --at temp_c=10",
    )
    fit_class = AltFit

    def __init__(
        self, data: LifeData, *, stresses: Stresses, dist: str, p: float, reference: Condition
    ) -> None:
        super().__init__(data)
        self.dist, self.p = life_distribution(dist), probability(p, "p")
        terms, where = self.set_stresses(
            stresses, reference, reserved=("t_p", "mu", "sigma", "beta", "eta")
        ).values()
        if not terms:
            raise DataError("stresses is empty: name a stress term, or use fit_life.")
        self.has_reference = reference is not None
        self.settings = {"stresses": terms, "dist": self.dist.name, "p": self.p, "reference": where}

    @property
    def title(self) -> str:
        design = self.design
        terms = ", ".join(f"{type(term).__name__} in {term.column}" for term in design.terms)
        where = f"p = {self.p:g} and {design.describe(design.reference)}"
        return f"{self.dist.title} accelerated life test: {terms} (t_p at {where})"

    def parameters(self, priors: Priors, prior_only: bool) -> dict[str, Parameter]:
        if not self.has_reference and isinstance(priors, Mapping) and "t_p" in priors:
            raise DataError(
                "A prior for 't_p' needs the condition at which it holds: pass reference=."
            )
        parameters = super().parameters(priors, prior_only)
        if not prior_only:
            _require_identified(*self._coefficients(parameters))
        return parameters

    def origin(self, parameters: Parameters) -> FloatArray:
        return self.centre if self._is_restated(parameters) else self.design.reference

    def program_for(
        self, likelihood: LifeLikelihood, coordinates: Coordinates, mode: Mode
    ) -> Program:
        program = super().program_for(likelihood, coordinates, mode)
        origin = self.origin({parameter.name: parameter for parameter in coordinates.parameters})
        x, offset = self.design.matrix(self.design.reference, origin)
        return replace(program, data={**program.data, "x_reference": x, "offset_reference": offset})

    def posterior(self, stan: Draws, parameters: Parameters, options: Options) -> Draws:
        kept = super().posterior(stan, parameters, options)
        # The limits of sigma's prior then hold at the centre, and not at the reference.
        return kept | {"sigma": stan["sigma"]} if self._is_restated(parameters) else kept

    def remarks(self, fit: AltFit) -> Remarks:
        if fit.prior_only:
            return Remarks()
        coefficients, _, x_failed = self._coefficients(fit.parameters)
        rank, (notes, cautions) = spread_rank(x_failed), super().remarks(fit)
        unspanned = [
            f"The failures do not span the levels of {b.name!r}, so its coefficient rests on its "
            "prior."
            for k, b in enumerate(coefficients)
            if not b.is_fixed and spread_rank(np.delete(x_failed, k, axis=1)) == rank
        ]
        return Remarks([*unspanned, *notes], cautions)

    def _is_restated(self, parameters: Parameters) -> bool:
        """On plain time stresses scale sigma too, so the defaults hold only near the failures."""
        return not self.dist.log_time and all(parameters[n].is_default for n in ("t_p", "sigma"))

    def _coefficients(
        self, parameters: Parameters
    ) -> tuple[list[Parameter], FloatArray, FloatArray]:
        """With the regressors of all the rows, and of the failures."""
        x, _ = self.design.matrix(self.levels)
        return [parameters[column] for column in self.design.columns], x, x[~self.units.is_right]


def fit_alt(
    data: LifeData,
    *,
    stresses: Stress | Sequence[Stress],
    dist: str = "lognormal",
    p: float = 0.10,
    reference: Mapping[str, float] | None = None,
    priors: Mapping[str, Prior] | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> AltFit:
    """Fit an accelerated life test (Li & Meeker 2014, section 6.1).

    Args:
        data: Lives, with a column for each stress.
        stresses: Terms such as `Arrhenius("temp_c")` and `Power("volts")`, whose effects multiply.
        dist: A distribution of `fit_life`.
        p: The fraction failed at `t_p`.
        reference: The condition at which `t_p` holds, such as `{"temp_c": 40}`. By default it is
            the median condition of the failures.
        priors: Priors for `"t_p"`, `"sigma"` (or a Weibull's `"beta"`) and each stress's
            coefficient, named by its column. An Arrhenius coefficient is an activation energy
            in eV.

    The other arguments are those of `fit_weibull`.
    """
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    model = Alt(data, stresses=stresses, dist=dist, p=p, reference=reference)
    return sample(model, priors, options)


def _require_identified(
    coefficients: Sequence[Parameter], x: FloatArray, x_failed: FloatArray
) -> None:
    """Refuse a coefficient that neither the failures nor its prior pin down."""
    vague = [k for k, b in enumerate(coefficients) if b.spread * np.ptp(x[:, k]) > _VAGUE]
    for position, k in enumerate(vague):
        if spread_rank(x_failed[:, vague[: position + 1]]) <= position:
            name = coefficients[k].name
            if not len(x_failed):
                cause = "There are no failures"
            elif np.ptp(x_failed[:, k]) == 0:
                cause = f"All the failures are at one level of the stress {name!r}"
            else:
                cause = f"Among the failures, {name!r} changes only together with another stress"
            raise DataError(
                f"{cause}, so the data cannot give the coefficient of {name!r}. It needs failures "
                f"at another level, or an informative prior, as in priors={{{name!r}: "
                "Normal.between(lo, hi)}."
            )

"""The Weibull by a quantile and its shape: the wrapper of stan/weibull.stan."""

from collections.abc import Mapping, Sequence

from pyrelstan.base.arguments import probability
from pyrelstan.data.life import LifeData
from pyrelstan.inference.model import (
    Defaults,
    Parameters,
)
from pyrelstan.inference.options import CHAINS, DRAWS, check_options
from pyrelstan.inference.sample import sample
from pyrelstan.models.lives.defaults import default_beta, default_t_p
from pyrelstan.models.lives.fit import LifeFit
from pyrelstan.models.lives.location_scale import LocationScaleModel
from pyrelstan.models.registry import register
from pyrelstan.priors.base import Prior


class WeibullFit(LifeFit):
    """A Weibull fit: `t_p`, the shape `beta` and the characteristic life `eta`."""


@register
class Weibull(LocationScaleModel[WeibullFit]):
    name = "weibull"
    summary = "Weibull lives, with priors on a quantile t_p and the shape beta"
    example = (
        "bearing_cage.csv --time hours --status status --count count",
        "--prior 't_p=LogUniform(1000, 50000)' --prior 'beta=Lognormal.between(1.5, 3)'",
        "--life-quantile 0.1 --goal 8000",
    )
    fit_class = WeibullFit

    def __init__(self, data: LifeData, *, p: float) -> None:
        super().__init__(data)
        self.p = probability(p, "p")
        self.settings = {"p": self.p}

    @property
    def title(self) -> str:
        return f"Weibull life (t_p at p = {self.p:g})"

    def defaults(self, given: Mapping[str, Prior]) -> Defaults:
        return {
            "t_p": default_t_p(self.evidence, self.dist, self.p),
            "beta": default_beta(self.evidence),
        }

    def names(self, parameters: Parameters) -> Sequence[str]:
        return ("t_p", "beta", "eta")


def fit_weibull(
    data: LifeData,
    *,
    p: float = 0.10,
    priors: Mapping[str, Prior] | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> WeibullFit:
    """Fit a Weibull life distribution (Li & Meeker 2014, section 3).

    Args:
        data: Lives with any mix of censoring and late entry.
        p: The fraction failed at `t_p`. Choose the quantile that you have knowledge of; the fit
            answers for every other one too.
        priors: Priors for `"t_p"`, in the data's time unit, and for the shape `"beta"`. One left
            out gets a default that lets the data speak, and is cautious where they are silent.
        seed: The same seed gives the same draws. With none, the fit records the one it drew.
        engine: `"cmdstan"`, `"embedded"`, or `"auto"` for CmdStan where it is installed.
        draws: Draws kept from each chain.
        chains: Independent runs of the sampler.
        prior_only: Ignore the data, to see what the priors alone imply.
        progress: Show a progress bar. By default one appears when a fit takes long.
        check: Test the model against the data and weigh the prior, as `fit.checks` reports.
    """
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    return sample(Weibull(data, p=p), priors, options)

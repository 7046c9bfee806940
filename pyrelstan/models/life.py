"""Six life distributions by a quantile and their scale: the wrapper of stan/life.stan."""

from collections.abc import Mapping

from pyrelstan.base.arguments import probability
from pyrelstan.base.distributions import life_distribution
from pyrelstan.data.life import LifeData
from pyrelstan.inference.options import CHAINS, DRAWS, check_options
from pyrelstan.inference.sample import sample
from pyrelstan.models.lives.fit import LifeFit
from pyrelstan.models.lives.location_scale import LocationScaleModel
from pyrelstan.models.registry import register
from pyrelstan.priors.base import Prior


@register
class Life(LocationScaleModel[LifeFit]):
    name = "life"
    summary = "lognormal, log-logistic and other lives, with priors on t_p and sigma"
    example = (
        "bearing_cage.csv --time hours --status status --count count",
        "--dist lognormal --reliability 1000 2000",
    )
    fit_class = LifeFit

    def __init__(self, data: LifeData, *, dist: str, p: float) -> None:
        super().__init__(data)
        self.dist, self.p = life_distribution(dist), probability(p, "p")
        self.settings = {"dist": self.dist.name, "p": self.p}

    @property
    def title(self) -> str:
        return f"{self.dist.title} life (t_p at p = {self.p:g})"


def fit_life(
    data: LifeData,
    *,
    dist: str = "weibull",
    p: float = 0.10,
    priors: Mapping[str, Prior] | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> LifeFit:
    """Fit a life distribution by its p quantile `t_p` and its scale `sigma`.

    `dist` is "weibull", "lognormal", "loglogistic" or "exponential", where `sigma` is the scale of
    log life (1 / beta for the Weibull, and 1 for the exponential); or "normal" or "sev" (smallest
    extreme value), where it is in the data's time unit. `priors` names `"t_p"` and `"sigma"`,
    or for the Weibull `"beta"` in its place. The other arguments are those of `fit_weibull`.
    """
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    return sample(Life(data, dist=dist, p=p), priors, options)

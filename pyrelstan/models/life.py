"""Six life distributions by a quantile and their scale: the wrapper of stan/life.stan."""

from collections.abc import Mapping
from functools import partial

from pyrelstan.base.arguments import probability
from pyrelstan.base.distributions import LifeDistribution, exp_or_inf, life_distribution
from pyrelstan.data.life import LifeData
from pyrelstan.likelihood import LifeLikelihood
from pyrelstan.models.life_family.defaults import default_sigma, default_t_p
from pyrelstan.models.life_family.evidence import Evidence
from pyrelstan.models.life_family.fit import LocationScaleFit
from pyrelstan.models.life_family.sampling import sample_life
from pyrelstan.models.run import CHAINS, DRAWS, Draws, check_options, location_if_lost, require_data
from pyrelstan.priors.base import Prior
from pyrelstan.priors.parameters import Parameter, resolve_priors


class LifeFit(LocationScaleFit):
    """A life fit: `t_p`, the scale `sigma` and the location `mu`."""

    model = "life"

    @property
    def title(self) -> str:
        return f"{self.dist.title} life (t_p at p = {self.settings['p']:g})"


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
    extreme value), where it is in the data's time unit. `priors` names `"t_p"` and `"sigma"`.
    The other arguments are those of `fit_weibull`.
    """
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    require_data(data, LifeData)
    family, p = life_distribution(dist), probability(p, "p")
    likelihood, evidence = LifeLikelihood.of(data, family), Evidence.of(data)
    defaults = {"t_p": default_t_p(evidence, family, p)}
    if not family.fixed_sigma:
        defaults["sigma"] = default_sigma(evidence, family)
    return sample_life(
        LifeFit,
        likelihood,
        evidence,
        partial(name_life_draws, dist=family, p=p),
        data=data,
        parameters=resolve_priors(priors, defaults, prior_only=options.prior_only),
        settings={"dist": family.name, "p": p},
        options=options,
    )


def name_life_draws(
    stan: Draws, parameters: Mapping[str, Parameter], *, dist: LifeDistribution, p: float
) -> Draws:
    """t_p and sigma, with mu and the Weibull's usual names derived from them."""
    sigma = parameters["sigma"].values(stan["log_sigma"])
    mu = stan["y_p"] - sigma * dist.standard.quantile(p)
    named = {"t_p": parameters["t_p"].values(stan["y_p"]), "sigma": sigma, "mu": mu}
    if dist.name == "weibull":
        named |= {"beta": 1 / sigma, "eta": exp_or_inf(mu)}
    return named | (location_if_lost(named["t_p"], mu) if dist.log_time else {})

"""The Weibull by a quantile and its shape: the wrapper of stan/weibull.stan."""

from collections.abc import Mapping

from pyrelstan.base.arguments import probability
from pyrelstan.base.distributions import DISTRIBUTIONS, exp_or_inf
from pyrelstan.data.life import LifeData
from pyrelstan.likelihood import LifeLikelihood
from pyrelstan.models.life_family.defaults import default_beta, default_t_p
from pyrelstan.models.life_family.evidence import Evidence
from pyrelstan.models.life_family.fit import LocationScaleFit
from pyrelstan.models.life_family.sampling import sample_life
from pyrelstan.models.run import CHAINS, DRAWS, Draws, check_options, location_if_lost, require_data
from pyrelstan.priors.base import Prior
from pyrelstan.priors.parameters import Parameter, resolve_priors

_WEIBULL = DISTRIBUTIONS["weibull"]


class WeibullFit(LocationScaleFit):
    """A Weibull fit: `t_p`, the shape `beta` and the characteristic life `eta`."""

    model = "weibull"

    @property
    def title(self) -> str:
        return f"Weibull life (t_p at p = {self.settings['p']:g})"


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
    require_data(data, LifeData)
    p = probability(p, "p")
    likelihood, evidence = LifeLikelihood.of(data, _WEIBULL), Evidence.of(data)
    defaults = {
        "t_p": default_t_p(evidence, _WEIBULL, p),
        "beta": default_beta(evidence),
    }

    def name_draws(stan: Draws, parameters: Mapping[str, Parameter]) -> Draws:
        beta = parameters["beta"].values(stan["log_beta"])
        mu = stan["log_t_p"] - _WEIBULL.standard.quantile(p) / beta
        t_p = parameters["t_p"].values(stan["log_t_p"])
        return {"t_p": t_p, "beta": beta, "eta": exp_or_inf(mu), **location_if_lost(t_p, mu)}

    return sample_life(
        WeibullFit,
        likelihood,
        evidence,
        name_draws,
        data=data,
        parameters=resolve_priors(priors, defaults, prior_only=options.prior_only),
        settings={"p": p},
        options=options,
    )

"""What every wrapper shares: check the options, sample, retry once, and warn."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from pyrelstan._version import __version__
from pyrelstan.base import arguments
from pyrelstan.base.arrays import AnyArray, FloatArray
from pyrelstan.base.formatting import percent
from pyrelstan.data.degradation import DegradationData
from pyrelstan.data.life import LifeData
from pyrelstan.engine import SamplerSettings, get_engine, stan_file
from pyrelstan.errors import ConvergenceWarning, DataError, EngineError, FitWarning, warn
from pyrelstan.priors.meaning import require_same_meaning
from pyrelstan.priors.parameters import Parameter
from pyrelstan.results.fit import Fit
from pyrelstan.results.refit import DEFAULT_PRIORS_VERSION
from pyrelstan.stresses import unused_stress_cautions

DRAWS = 3000
CHAINS = 4
MAX_TOTAL_DRAWS = 2_000_000
MAX_CHAINS = 64
_RETRY_THINNING = 4

FitType = TypeVar("FitType", bound=Fit)
Draws = dict[str, AnyArray]


@dataclass(frozen=True)
class Options:
    """The checked options that every fit function takes."""

    seed: int
    engine: str
    draws: int
    chains: int
    prior_only: bool
    progress: bool | None
    check: bool


def check_options(
    seed: int | None,
    engine: str,
    draws: int,
    chains: int,
    prior_only: bool,
    progress: bool | None,
    check: bool = True,
) -> Options:
    """Check the options before any work is done; with no seed, draw one for the fit to record."""
    seed = secrets.randbelow(2**31) if seed is None else arguments.whole(seed, "seed")
    if seed >= 2**32:
        raise DataError(f"seed must be below 2**32, not {seed}.")
    draws = arguments.whole(draws, "draws", least=1)
    chains = arguments.whole(chains, "chains", least=1)
    if chains > MAX_CHAINS or draws * chains > MAX_TOTAL_DRAWS:
        raise DataError(
            f"{chains:,} chains of {draws:,} draws are over the limit of {MAX_CHAINS} chains and "
            f"{MAX_TOTAL_DRAWS:,} draws in all."
        )
    for name, value in (("prior_only", prior_only), ("check", check)):
        if not isinstance(value, bool | np.bool_):
            raise DataError(f"{name} must be True or False, not {value!r}.")
    get_engine(engine)
    return Options(seed, engine, draws, chains, bool(prior_only), progress, bool(check))


def require_data(data: object, *kinds: type) -> None:
    """Refuse data of another kind than the model takes."""
    if not isinstance(data, kinds):
        names = " or ".join(kind.__name__ for kind in kinds)
        raise DataError(
            f"This model takes {names}, not {type(data).__name__}. "
            f"Build it with pyrelstan.{kinds[0].__name__}.read(...)."
        )


def run_model(
    fit_class: type[FitType],
    stan_data: Mapping[str, Any],
    name_draws: Callable[[Draws], Draws],
    *,
    data: Any,
    settings: Mapping[str, Any],
    parameters: Mapping[str, Parameter],
    options: Options,
    notes: Sequence[str] = (),
    cautions: Sequence[str] = (),
    **tuning: Any,
) -> FitType:
    """`sample_model`, then `announce`: all that most wrappers need."""
    fit = sample_model(
        fit_class,
        stan_data,
        name_draws,
        data=data,
        settings=settings,
        parameters=parameters,
        options=options,
        **tuning,
    )
    return announce(fit, notes=notes, cautions=cautions)


def sample_model(
    fit_class: type[FitType],
    stan_data: Mapping[str, Any],
    name_draws: Callable[[Draws], Draws],
    *,
    data: Any,
    settings: Mapping[str, Any],
    parameters: Mapping[str, Parameter],
    options: Options,
    target_splits: bool = True,
    **tuning: Any,
) -> FitType:
    """Sample stan/<model>.stan, and once more with stricter settings if the draws are doubtful.

    `name_draws` turns Stan's variables into the fit's posterior. `tuning` overrides fields of
    SamplerSettings for the first try. `target_splits` says that the file's target is its
    `log_prior` plus the log-likelihood of the fit's own draws, which the checks then get for free.
    """
    for parameter in parameters.values():
        require_same_meaning(parameter, settings, data.time_unit)
    engine = get_engine(options.engine)

    def attempt(sampler: SamplerSettings, *, thin: int = 1, retried: bool = False) -> FitType:
        longer = replace(sampler, draws=sampler.draws * thin)
        file = stan_file(fit_class.model)
        run = engine.sample(file, dict(stan_data), longer, progress=options.progress)
        posterior = name_draws(_thinned(run.draws, thin))
        if lost := [name for name in parameters if np.isnan(posterior.get(name, 0.0)).any()]:
            raise EngineError(f"{run.version} gave undefined (NaN) draws of {', '.join(lost)}.")
        stats = _thinned(run.stats, thin)
        # A divergence counts against the fit even where its draw was thinned away.
        stats["diverging"] = run.stats["diverging"].reshape(sampler.chains, -1, thin).max(axis=2)
        if target_splits:
            stats["data_lp"] = stats["lp"] - run.draws["log_prior"][:, ::thin]
        return fit_class(
            data=data,
            settings=dict(settings),
            parameters=dict(parameters),
            posterior=posterior,
            sample_stats=stats,
            notes=(),
            prior_only=options.prior_only,
            seed=options.seed,
            engine=run.engine,
            engine_version=run.version,
            pyrelstan_version=__version__,
            retried=retried,
            checked=options.check,
            default_priors_version=DEFAULT_PRIORS_VERSION,
        )

    first = SamplerSettings(seed=options.seed, chains=options.chains, draws=options.draws, **tuning)
    fit = attempt(first)
    if fit.diagnostics.ok:
        return fit
    stricter = replace(
        first,
        adapt_delta=max(0.99, 1 - (1 - first.adapt_delta) / 20),
        warmup=max(1000, 2 * first.warmup),
        max_depth=first.max_depth + 1,
    )
    # Thinning a longer run keeps the number of draws that the user asked for.
    return attempt(stricter, thin=1 if fit.diagnostics.mixed else _RETRY_THINNING, retried=True)


def announce(fit: FitType, *, notes: Sequence[str] = (), cautions: Sequence[str] = ()) -> FitType:
    """The fit, checked, with its notes. Cautions are notes that also raise a DataWarning."""
    cut = [
        f"The prior for {name} is cut off, since {name} is {parameter.domain.phrase}; "
        f"{percent(1 - parameter.mass)} of it lay outside."
        for name, parameter in fit.parameters.items()
        if parameter.mass < 0.99
    ]
    if isinstance(fit.data, LifeData | DegradationData) and not fit.prior_only:
        terms = fit.settings.get("stresses", ())
        cautions = [*cautions, *unused_stress_cautions(terms, fit.data.extra)]
    misfit = []
    if fit.checked and not fit.prior_only:
        review = fit._review
        misfit = [] if review.suitability.ok else [review.suitability.sentence]
        if review.conflict is None:
            cautions = [*cautions, *(verdict.sentence for verdict in review.limits)]
    if all_notes := (*fit.notes, *misfit, *cautions, *notes, *cut):
        fit = fit._amended(notes=all_notes)
    for sentence in misfit:
        warn(sentence, FitWarning)
    for caution in cautions:
        warn(caution)
    if not fit.diagnostics.ok:
        verdict = "Do not rely on this fit: a retry with stricter settings left it doubtful."
        warn(" ".join([verdict, *fit.diagnostics.problems]), ConvergenceWarning)
    return fit


def location_if_lost(life: FloatArray, mu: FloatArray) -> Draws:
    """Draws of the location as "_mu", if a life that would give it has left the range of floats."""
    size = np.abs(life)
    return {} if ((size > 1e-300) & (size < 1e300)).all() else {"_mu": mu}


def _thinned(variables: Mapping[str, AnyArray], thin: int) -> Draws:
    return {name: np.ascontiguousarray(values[:, ::thin]) for name, values in variables.items()}

"""The Bayesian driver: priors, sampling, one retry, diagnostics and checks, for every model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pyrelstan._version import __version__
from pyrelstan.base.arrays import AnyArray
from pyrelstan.base.formatting import percent
from pyrelstan.data.degradation import DegradationData
from pyrelstan.data.life import LifeData
from pyrelstan.engine import SamplerSettings, get_engine
from pyrelstan.errors import ConvergenceWarning, EngineError, FitWarning, warn
from pyrelstan.inference.model import Draws, Model, Parameters, Priors, Program
from pyrelstan.inference.options import Options
from pyrelstan.priors.meaning import require_same_meaning
from pyrelstan.results.checks.review import Review
from pyrelstan.results.fit import FitType, amended
from pyrelstan.results.refit import DEFAULT_PRIORS_VERSION

_RETRY_THINNING = 4


def sample(model: Model[FitType], priors: Priors, options: Options) -> FitType:
    """Fit a model, check the fit, and warn of what is wrong with it."""
    model.check()
    parameters = model.parameters(priors, options.prior_only)
    for parameter in parameters.values():
        require_same_meaning(parameter, model.settings, model.data.time_unit)
    for program in _programs(model, parameters, options):
        fit, stan = _run(model, program, parameters, options)
        if (notes := program.verify(stan)) is not None:
            break
    model.confirm(fit)
    return _announced(fit, notes or [])


def stan_inputs(
    model: Model[Any], program: Program, parameters: Parameters, prior_only: bool
) -> dict[str, Any]:
    """All that the Stan file reads."""
    priors = {name: parameter.stan_vector() for name, parameter in parameters.items()}
    coefficients = [priors.pop(column) for column in model.design.columns]
    return {
        **{f"{name}_prior": prior for name, prior in priors.items()},
        "K": len(coefficients),
        "coefficient_prior": coefficients,
        "prior_only": prior_only,
        **program.data,
    }


def sampler_settings(model: Model[Any], program: Program, options: Options) -> SamplerSettings:
    draws = options.draws or model.default_draws(options.prior_only)
    return SamplerSettings(seed=options.seed, chains=options.chains, draws=draws, **program.sampler)


def stricter(first: SamplerSettings) -> SamplerSettings:
    """The settings of a retry."""
    return replace(
        first,
        adapt_delta=max(0.99, 1 - (1 - first.adapt_delta) / 20),
        warmup=max(1000, 2 * first.warmup),
        max_depth=first.max_depth + 1,
    )


def _programs(model: Model[Any], parameters: Parameters, options: Options) -> Iterator[Program]:
    yield from model.shortcuts(parameters, options)
    yield model.program(parameters, options)


def _run(
    model: Model[FitType], program: Program, parameters: Parameters, options: Options
) -> tuple[FitType, Draws]:
    """Sample, and once more with stricter settings if the draws are doubtful."""
    engine = get_engine(options.engine)
    inputs = stan_inputs(model, program, parameters, options.prior_only)

    def attempt(sampler: SamplerSettings, thin: int, retried: bool) -> tuple[FitType, Draws]:
        longer = replace(sampler, draws=sampler.draws * thin)
        run = engine.sample(model.stan_path, inputs, longer, progress=options.progress)
        stan, stats = _thinned(run.draws, thin), _thinned(run.stats, thin)
        posterior = model.posterior(stan, parameters, options)
        if lost := [name for name in parameters if np.isnan(posterior.get(name, 0.0)).any()]:
            raise EngineError(f"{run.version} gave undefined (NaN) draws of {', '.join(lost)}.")
        # A divergence counts against the fit even where its draw was thinned away.
        stats["diverging"] = run.stats["diverging"].reshape(sampler.chains, -1, thin).max(axis=2)
        if program.gives_likelihood:
            stats["data_lp"] = stan["log_likelihood"]
        fit = model.fit_class_for(model.settings)(
            model_type=type(model),
            data=model.data,
            settings=model.settings,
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
        vars(fit)["definition"] = model  # spares setting it up again
        return fit, stan | {"lp__": stats["lp"]}

    first = sampler_settings(model, program, options)
    fit, stan = attempt(first, 1, False)
    if fit.diagnostics.ok:
        return fit, stan
    # Thinning a longer run keeps the number of draws that the user asked for.
    return attempt(stricter(first), 1 if fit.diagnostics.mixed else _RETRY_THINNING, True)


def _announced(fit: FitType, on_run: list[str]) -> FitType:
    """The fit with its notes, of which the misfit and the cautions are also warnings."""
    notes, cautions = fit.definition.remarks(fit)
    cut = [
        f"The prior for {name} is cut off, since {name} is {parameter.domain.phrase}; "
        f"{percent(1 - parameter.mass)} of it lay outside."
        for name, parameter in fit.parameters.items()
        if parameter.mass < 0.99
    ]
    if isinstance(fit.data, LifeData | DegradationData) and not fit.prior_only:
        cautions = [*cautions, *fit.definition.design.unused(fit.data.extra)]
    misfit = []
    if fit.checked and not fit.prior_only:
        review = Review(fit)
        misfit = [] if review.suitability.ok else [review.suitability.sentence]
        if review.conflict is None:
            cautions = [*cautions, *(verdict.sentence for verdict in review.limits)]
    for sentence in misfit:
        warn(sentence, FitWarning)
    for caution in cautions:
        warn(caution)
    if not fit.diagnostics.ok:
        verdict = "Do not rely on this fit: a retry with stricter settings left it doubtful."
        warn(" ".join([verdict, *fit.diagnostics.problems]), ConvergenceWarning)
    return amended(fit, notes=(*on_run, *misfit, *cautions, *notes, *cut))


def _thinned(variables: Mapping[str, AnyArray], thin: int) -> Draws:
    return {name: np.ascontiguousarray(values[:, ::thin]) for name, values in variables.items()}

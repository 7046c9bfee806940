"""Reliability growth by the Crow-AMSAA model: the wrapper of stan/crow_amsaa.stan."""

from collections.abc import Mapping

import numpy as np

from pyrelstan.data import growth_record as records
from pyrelstan.data.growth import GrowthData
from pyrelstan.errors import DataError
from pyrelstan.models.growth.evidence import slope_cautions, unbounded_slopes
from pyrelstan.models.growth.fit import GrowthFit
from pyrelstan.models.growth.inputs import stan_data
from pyrelstan.models.run import CHAINS, DRAWS, Draws, check_options, run_model
from pyrelstan.power_law import GrowthLikelihood
from pyrelstan.priors.base import Prior
from pyrelstan.priors.cautious import Cautious
from pyrelstan.priors.families import Gamma, Lognormal
from pyrelstan.priors.parameters import Domain, Parameter, resolve_priors

_TYPICAL_FAILURES = 10  # for prior_only=True
_SLOPE = Lognormal(1, 1.5)
# The failure that ends a test says nothing of the slope, yet its likelihood favours steep ones.
_SLOPE_IF_FAILURE_TERMINATED = Lognormal(1 / 3, 1.5)


def fit_crow_amsaa(
    data: GrowthData,
    *,
    change_at: float | None = None,
    operation: str | None = None,
    likelihood: str | None = None,
    priors: Mapping[str, Prior] | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> GrowthFit:
    """Fit the Crow-AMSAA model, in which λt^β failures are expected by time t.

    `priors` may name "beta" (under 1 means growth) and "expected_failures", which is λT^β: the
    failures expected in the whole test, gaps included. For a fleet it is those of one system by
    the greatest age in the data. Neither depends on the time unit.

    `change_at` is the time of a change of slope, in total test time for concurrent systems. Then
    "beta" and "lambda" hold after it, and "beta_before" and "lambda_before" up to it.

    `operation` is "concurrent" or "fleet", for several systems (see `GrowthData.from_systems`).
    `likelihood` is for one-shot trials: "binomial" (the default) or the "poisson" approximation.
    """
    data = records.with_operation(data, operation)
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    record = records.record_of(data)
    change_at = records.checked_change(record, change_at)
    likelihood = records.resolve_likelihood(data, likelihood, "binomial")
    model = GrowthLikelihood(record, change_at, binomial=likelihood == "binomial")
    parameters = resolve_priors(
        priors, _defaults(data, record, change_at), prior_only=options.prior_only
    )
    *slopes, theta = parameters.values()
    _require_proper(model, slopes, theta)

    def name_draws(raw: Draws) -> Draws:
        log_theta = raw["log_theta"]
        betas = [slope.values(raw["log_beta"][..., k]) for k, slope in enumerate(slopes)]
        posterior = {"beta": betas[0], theta.name: theta.values(log_theta)}
        with np.errstate(over="ignore"):
            posterior["lambda"] = np.exp(log_theta - betas[0] * np.log(record.end))
            if change_at is not None:
                log_at_change = log_theta + betas[0] * np.log(change_at / record.end)
                posterior["beta_before"] = betas[1]
                posterior["lambda_before"] = np.exp(log_at_change - betas[1] * np.log(change_at))
        # θ itself can round to 0 under a vague prior.
        return posterior | {"growth_rate": 1 - betas[0], "_log_theta": log_theta}

    return run_model(
        GrowthFit,
        stan_data(model, slopes, theta, prior_only=options.prior_only),
        name_draws,
        data=data,
        settings={"change_at": change_at, "operation": operation, "likelihood": likelihood},
        parameters=parameters,
        options=options,
        cautions=() if options.prior_only else slope_cautions(model, slopes),
    )


def _defaults(
    data: GrowthData, record: records.Record, change_at: float | None
) -> dict[str, tuple[Domain, Prior]]:
    """Even odds on growth, and one failure more than was seen, as in the classical bound."""
    median = float(_TYPICAL_FAILURES)
    if data.operation == "fleet":
        median /= data.total_time / data.ends.max()
    elif data.form == "trials":
        median = min(median, data.total_time / 2)
    defaults: dict[str, Prior] = {
        "beta": _SLOPE_IF_FAILURE_TERMINATED if record.failure_terminated else _SLOPE
    }
    if change_at is not None:
        # Flat near 0, which adds a failure after the change too: the MTBF now rests on those alone.
        defaults = {"beta": Gamma(1, 0.2), "beta_before": _SLOPE}
    defaults["expected_failures"] = Cautious(Lognormal(median, 2))
    return {name: (Domain.POSITIVE, prior) for name, prior in defaults.items()}


def _require_proper(model: GrowthLikelihood, slopes: list[Parameter], theta: Parameter) -> None:
    record = model.record
    unbounded = unbounded_slopes(model, slopes)
    if record.lower[0] > 0 or record.upper[-1] < record.end:
        unbounded.append(theta)
    for parameter in unbounded:
        if parameter.is_flat:
            raise DataError(
                f"These data put no upper limit on {parameter.name!r}, so its Flat() prior may "
                "leave the posterior improper. Give it a proper prior, or leave the default."
            )
    if model.binomial and theta.support[0] >= record.end:
        raise DataError(
            f"The prior {theta.prior!r} for 'expected_failures' needs as many failures as there "
            f"are trials ({record.end:g}), or more."
        )

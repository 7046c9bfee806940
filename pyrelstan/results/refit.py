"""What a refit takes over from the fit before it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pyrelstan.base.formatting import listed
from pyrelstan.errors import warn
from pyrelstan.priors.base import Prior

if TYPE_CHECKING:
    from pyrelstan.results.fit import Fit

# Raise this when a default prior changes, so that a saved fit is still refitted with its own.
DEFAULT_PRIORS_VERSION = 2
_TWINS = {"beta": "sigma", "sigma": "beta"}  # a new prior on either replaces one on the other


def refit_arguments(fit: "Fit", data: Any, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The fit function's keyword arguments. `data` is None if they are the fit's own."""
    # A fit saved under CmdStan must still refit on a machine that has none.
    engine = fit.engine if fit.engine == "embedded" else "auto"
    run = {"seed": fit.seed, "draws": fit.draws, "chains": fit.chains, "engine": engine}
    run |= {"prior_only": fit.prior_only, "check": fit.checked}
    arguments = {**fit.settings, **run, **changes}
    given = changes.get("priors") or {}
    if not isinstance(given, Mapping):  # the fit function says what is wrong with them
        return arguments
    stated: dict[str, Prior] = {}
    defaults: dict[str, Prior] = {}
    for name, parameter in fit.parameters.items():
        if name not in given and _TWINS.get(name) not in given:
            (defaults if parameter.is_default else stated)[name] = parameter.prior
    for name in stated:
        if moved := [
            key for key, old in fit.definition.meaning(name).items() if changes.get(key, old) != old
        ]:
            warn(
                f"The prior for {name} was stated for another {moved[0]}=, and now describes "
                "another quantity. Give the refit a new prior for it."
            )
    return arguments | {
        "priors": {**_kept_defaults(fit, defaults, data, changes), **stated, **given}
    }


def _kept_defaults(
    fit: "Fit", defaults: dict[str, Prior], data: Any, changes: Mapping[str, Any]
) -> dict[str, Prior]:
    """Earlier defaults that a fit was saved with, where they still mean what they meant then."""
    if fit.default_priors_version == DEFAULT_PRIORS_VERSION or not defaults:
        return {}
    same_model = all(changes.get(name, value) == value for name, value in fit.settings.items())
    if same_model and (data is None or not fit.definition.defaults_follow_data):
        return defaults
    warn(
        f"This fit was saved with earlier default priors for {listed(list(defaults))}, which were "
        "set for its own data and settings. The refit uses the present defaults."
    )
    return {}

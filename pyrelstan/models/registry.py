"""The one list of models. Batches, saved fits, the command line and the manual's tests read it."""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from pyrelstan.errors import DataError

if TYPE_CHECKING:
    from pyrelstan.inference.model import Model

ModelType = TypeVar("ModelType", bound="type[Model[Any]]")

# Each names stan/<name>.stan, and pyrelstan.models.<name> with its function fit_<name>.
MODELS = (
    "weibull",
    "life",
    "scarce_weibull",
    "alt",
    "radar",
    "zi_weibull",
    "logistic",
    "addt",
    "repeated_degradation",
    "crow_amsaa",
)
_defined: "dict[str, type[Model[Any]]]" = {}


def register(model: ModelType) -> ModelType:
    """A later class of the same name replaces an earlier one, as when a cell is run again."""
    _defined[model.name] = model
    return model


def names() -> tuple[str, ...]:
    """The bundled models, and then the user's own."""
    return tuple(dict.fromkeys([*MODELS, *_defined]))


def model_named(name: str) -> "type[Model[Any]]":
    """A bundled model, or a user's own that is already defined. No other name is imported."""
    if name in MODELS:
        importlib.import_module(f"pyrelstan.models.{name}")
    if not isinstance(name, str) or name not in _defined:
        raise DataError(f"There is no model {name!r}. The models are {', '.join(names())}.")
    return _defined[name]


def saved_model(name: str) -> "type[Model[Any]]":
    try:
        return model_named(name)
    except DataError:
        raise DataError(
            f"There is no model {name!r} here. If it is your own, define or import its class "
            "before you load the fit. If it comes with a newer pyrelstan, upgrade."
        ) from None


def fit_function(model: "type[Model[Any]]") -> Callable[..., Any]:
    if own := getattr(model, "fit", None):
        return own
    return getattr(importlib.import_module(f"pyrelstan.models.{model.name}"), f"fit_{model.name}")

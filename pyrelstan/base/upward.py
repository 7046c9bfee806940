"""The one way up the layers: a result draws, reports or refits itself with code above it.

Each module is imported when it is first used, so a plain fit loads neither matplotlib nor Jinja.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyrelstan import report
    from pyrelstan.inference import export
    from pyrelstan.models import registry
    from pyrelstan.plots import alt as alt_plots
    from pyrelstan.plots import chains as chains_plots
    from pyrelstan.plots import classical as classical_plots
    from pyrelstan.plots import decisions as decisions_plots
    from pyrelstan.plots import degradation as degradation_plots
    from pyrelstan.plots import growth as growth_plots
    from pyrelstan.plots import passfail as passfail_plots
    from pyrelstan.plots import posterior as posterior_plots
    from pyrelstan.plots import probability as probability_plots

__all__ = [
    "alt_plots",
    "chains_plots",
    "classical_plots",
    "decisions_plots",
    "degradation_plots",
    "export",
    "growth_plots",
    "passfail_plots",
    "posterior_plots",
    "probability_plots",
    "registry",
    "report",
]
_OTHERS = {"export": "inference.export", "registry": "models.registry", "report": "report"}


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(name)
    module = _OTHERS.get(name, f"plots.{name.removesuffix('_plots')}")
    return importlib.import_module(f"pyrelstan.{module}")

"""The only classes that a saved file can ask for, by the names that it knows them by.

A name here is part of the format: it stays, even if its class is moved or renamed.
"""

import importlib
from typing import Any

from pyrelstan.errors import DataError

_MODULES = {
    "pyrelstan.tables.rows": ["Rows"],
    "pyrelstan.data.life": ["LifeData"],
    "pyrelstan.data.passfail": ["PassFailData"],
    "pyrelstan.data.degradation": ["DegradationData"],
    "pyrelstan.data.growth": ["GrowthData"],
    "pyrelstan.priors.parameters": ["Parameter", "Domain"],
    "pyrelstan.priors.base": ["Truncated"],
    "pyrelstan.priors.cautious": ["Cautious"],
    "pyrelstan.priors.families": [
        *("Normal", "Lognormal", "LogitNormal", "Uniform", "LogUniform"),
        *("Beta", "Gamma", "StudentT", "Flat", "Fixed"),
    ],
    "pyrelstan.design.terms": ["Arrhenius", "Eyring", "Power", "Humidity", "Exponential"],
}
_MODULE_OF = {name: module for module, names in _MODULES.items() for name in names}


def class_named(name: str) -> Any:
    if name not in _MODULE_OF:
        raise DataError(f"it asks for {name!r}, which is no part of the format")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def name_of(value: object) -> str:
    name = type(value).__name__
    if name not in _MODULE_OF or class_named(name) is not type(value):
        raise DataError(
            f"This fit cannot be saved: it holds a {name}, and a saved file can hold only "
            "pyrelstan's own data, priors and stresses."
        )
    return name

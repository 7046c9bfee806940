"""Runs a Stan file on a dict of data and returns draws. It knows no model."""

from pyrelstan.engine.base import Engine, EngineRun, SamplerSettings, serial_chains
from pyrelstan.engine.selection import ENGINE_NAMES, get_engine, installed_engine
from pyrelstan.engine.sources import stan_file, stan_files

__all__ = [
    "ENGINE_NAMES",
    "Engine",
    "EngineRun",
    "SamplerSettings",
    "get_engine",
    "installed_engine",
    "serial_chains",
    "stan_file",
    "stan_files",
]

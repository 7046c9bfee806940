"""Choosing an engine."""

import importlib.util
import os
from typing import TYPE_CHECKING

from pyrelstan.base import arguments
from pyrelstan.engine.base import Engine
from pyrelstan.engine.embedded import EmbeddedEngine
from pyrelstan.engine.failures import SetupError
from pyrelstan.engine.fallback import FallbackEngine, fall_back
from pyrelstan.engine.installation import CmdStan, find_cmdstan
from pyrelstan.errors import EngineError

if TYPE_CHECKING:
    from pyrelstan.engine.cmdstan import CmdStanEngine

ENGINE_NAMES = ("auto", "cmdstan", "embedded")


def get_engine(name: str = "auto") -> Engine:
    """The engine of that name.

    "auto" is the one that PYRELSTAN_ENGINE names, else CmdStan where it is installed and works,
    else the embedded one.
    """
    name = requested_engine(name)
    if name == "embedded":
        return EmbeddedEngine()
    if name == "cmdstan":
        return cmdstan_engine(find_cmdstan())
    try:
        return FallbackEngine(cmdstan_engine(find_cmdstan()))
    except SetupError as fault:
        return fall_back(str(fault))
    except EngineError:
        return EmbeddedEngine()


def installed_engine() -> str:
    """The name of an engine that makes nobody wait for a compiler, where there is one."""
    return "embedded" if importlib.util.find_spec("stanli") else "auto"


def requested_engine(name: str = "auto") -> str:
    """The name, checked; "auto" only if PYRELSTAN_ENGINE leaves the choice open too."""
    name = arguments.choice(name, "engine", ENGINE_NAMES)
    if name != "auto":
        return name
    chosen = os.environ.get("PYRELSTAN_ENGINE") or "auto"
    return arguments.choice(chosen, "PYRELSTAN_ENGINE", ENGINE_NAMES)


def cmdstan_engine(installation: CmdStan) -> "CmdStanEngine":
    """Only this loads cmdstanpy, which is slow to load and makes a temporary folder as it does."""
    try:
        from pyrelstan.engine.cmdstan import CmdStanEngine
    except (ImportError, OSError) as error:
        raise SetupError(f"cmdstanpy, which runs CmdStan, cannot be loaded: {error}") from None
    return CmdStanEngine(installation)

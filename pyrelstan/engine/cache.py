"""The per-user folder where compiled models are kept."""

import contextlib
import hashlib
import os
from pathlib import Path

from platformdirs import user_cache_path

from pyrelstan.engine.failures import SetupError


def cache_folder() -> Path:
    """PYRELSTAN_CACHE if it is set, else the platform's usual place. It may not exist yet."""
    with contextlib.suppress(RuntimeError):  # there is no home folder
        if chosen := os.environ.get("PYRELSTAN_CACHE"):
            return Path(chosen).expanduser().absolute()
        # With no home folder, an older platformdirs leaves the ~ in place.
        if (usual := user_cache_path("pyrelstan", False)).is_absolute():
            return usual
    raise SetupError(
        "There is no home folder to hold the cache. Set the environment variable PYRELSTAN_CACHE "
        "to the full path of a folder that you can write to."
    )


def fingerprint(*parts: str) -> str:
    """A short name that changes whenever any part does."""
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:20]

"""Importing ArviZ, which uses the home folder as it loads."""

import importlib
import os
import tempfile
import threading
import warnings
from types import ModuleType

# Where the home folder, or the cache within it, is looked for on one platform or another.
_HOME_VARIABLES = ("HOME", "USERPROFILE", "XDG_CACHE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA")

_importing = threading.Lock()


def import_arviz() -> ModuleType:
    """ArviZ, also for a user whose home folder is missing or cannot be read or written."""
    with _importing, warnings.catch_warnings():
        # 0.23 announces 1.0, and notes in the home folder that it has done so.
        warnings.simplefilter("ignore", FutureWarning)
        try:
            return importlib.import_module("arviz")
        except (OSError, RuntimeError):
            return _import_with_a_temporary_home()


def _import_with_a_temporary_home() -> ModuleType:
    before = {name: os.environ[name] for name in _HOME_VARIABLES if name in os.environ}
    with tempfile.TemporaryDirectory(prefix="pyrelstan-", ignore_cleanup_errors=True) as home:
        os.environ.update(dict.fromkeys(_HOME_VARIABLES, home))
        try:
            return importlib.import_module("arviz")
        finally:
            os.environ.update(before)
            for name in set(_HOME_VARIABLES) - set(before):
                del os.environ[name]

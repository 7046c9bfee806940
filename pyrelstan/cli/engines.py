"""`pyrelstan doctor` and `pyrelstan compile`."""

import platform
import tempfile
import textwrap
from collections.abc import Sequence
from importlib import metadata

from pyrelstan._version import __version__
from pyrelstan.base import arguments
from pyrelstan.cli.status import Status
from pyrelstan.cli.terminal import plain_warnings
from pyrelstan.engine import get_engine, stan_files
from pyrelstan.engine.cache import cache_folder
from pyrelstan.engine.installation import find_cmdstan
from pyrelstan.engine.selection import cmdstan_engine, requested_engine
from pyrelstan.errors import DataError, EngineError

_LIBRARIES = ("numpy", "scipy", "pandas", "matplotlib", "arviz", "cmdstanpy")


def doctor() -> Status:
    """Say which engines are usable, and which one a fit would take."""
    print(f"pyrelstan {__version__}, Python {platform.python_version()}, {platform.platform()}")
    print(", ".join(f"{name} {_version(name)}" for name in _LIBRARIES), end="\n\n")
    usable = []
    for name, check in [("embedded", _check_embedded), ("cmdstan", _check_cmdstan)]:
        try:
            _show(name, f"usable: {check()}")
            usable.append(name)
        except EngineError as error:
            _show(name, f"not usable. {error}")
    try:
        _show("cache", f"{cache_folder()}{'' if _can_write_cache() else ' (cannot be written)'}")
    except EngineError as error:
        _show("cache", f"none. {error}")
    try:
        chosen = requested_engine()
    except DataError as error:
        _show("default", f"none. {error}")
        return Status.ENGINE_FAILED
    if chosen != "auto":
        remark = " (set by PYRELSTAN_ENGINE)"
    elif "cmdstan" in usable:
        chosen, remark = "cmdstan", ""
    else:
        chosen, earlier = "embedded", ", ".join(_compiled_by_cmdstan())
        remark = f", but cmdstan for what it compiled earlier: {earlier}" if earlier else ""
    _show("default", f"{chosen}{remark}")
    return Status.OK if chosen in usable else Status.ENGINE_FAILED


@plain_warnings()
def compile_models(names: Sequence[str], engine_name: str) -> Status:
    """Fill the cache with these Stan files, or with all of them."""
    files = {path.stem: path for path in stan_files()}
    names = [name.replace("-", "_").removesuffix(".stan") for name in names]
    chosen = [arguments.choice(name, "The Stan file", files) for name in names] or list(files)
    engine = get_engine(engine_name)
    if not _can_write_cache():
        raise EngineError(
            f"The cache folder {cache_folder()} cannot be written. Set the environment variable "
            "PYRELSTAN_CACHE to one that can."
        )
    for name in chosen:
        engine.compile(files[name])
        print(f"{name}: ready for {engine.version}", flush=True)
    return Status.OK


def _check_embedded() -> str:
    engine = get_engine("embedded")
    engine.compile(stan_files()[0])
    return engine.version


def _check_cmdstan() -> str:
    cmdstan = find_cmdstan()
    if len(_compiled_by_cmdstan()) < len(stan_files()):
        cmdstan_engine(cmdstan).try_a_build()
    return str(cmdstan)


def _compiled_by_cmdstan() -> list[str]:
    try:
        engine = cmdstan_engine(find_cmdstan())
    except EngineError:
        return []
    return [path.stem for path in stan_files() if engine.is_compiled(path)]


def _can_write_cache() -> bool:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_folder()).close()
    except OSError:
        return False
    return True


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "missing"


def _show(label: str, text: str) -> None:
    wrapper = textwrap.TextWrapper(90, break_long_words=False, break_on_hyphens=False)
    lines = [line for paragraph in text.splitlines() for line in wrapper.wrap(paragraph)]
    print(f"{label:<10}" + f"\n{'':<10}".join(lines))

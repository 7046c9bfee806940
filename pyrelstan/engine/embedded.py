"""The embedded engine: Stan's compiler and sampler from the stanli wheel, in this process."""

import contextlib
import functools
import os
import threading
import uuid
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from pyrelstan.base.progress import Progress
from pyrelstan.engine.base import EngineRun, SamplerSettings, data_json, sampler_stats
from pyrelstan.engine.cache import cache_folder, fingerprint
from pyrelstan.engine.failures import sampling_failure
from pyrelstan.engine.sources import program_text
from pyrelstan.engine.stanli_progress import reporting_to
from pyrelstan.errors import EngineError

_REQUIREMENT = "stanli>=0.24,<0.25"
_ITERATIONS_PER_REPORT = 50

_compiling = threading.Lock()


class EmbeddedEngine:
    """Needs no C++ compiler, and makes nobody wait for one."""

    name = "embedded"

    @property
    def version(self) -> str:
        return f"stanli {_stanli().__version__}"

    def compile(self, stan_file: Path, *, progress: bool | None = None) -> str:
        """The program in stanli's intermediate form (MIR)."""
        text = program_text(stan_file)
        with _compiling:
            return _mir(stan_file.stem, text)

    def sample(
        self,
        stan_file: Path,
        data: Mapping[str, Any],
        settings: SamplerSettings,
        *,
        progress: bool | None = None,
    ) -> EngineRun:
        stanli, mir = _stanli(), self.compile(stan_file)
        bar = Progress("Sampling", show=progress, total=settings.iterations)
        with bar, reporting_to(stanli, bar) as is_reporting:
            try:
                model = stanli.Model(mir=mir, data=data_json(data), seed=settings.stan_seed)
                inits = [model.unconstrain(data_json(start)) for start in settings.inits or ()]
                fit = model.sample(
                    seed=settings.stan_seed,
                    chains=settings.chains,
                    parallel_chains=settings.parallel_chains,
                    warmup=settings.warmup,
                    samples=settings.draws,
                    delta=settings.adapt_delta,
                    max_depth=settings.max_depth,
                    metric=settings.metric,
                    inits=inits or None,
                    init_radius=settings.init_radius,
                    refresh=_ITERATIONS_PER_REPORT if is_reporting else 0,
                )
            except (RuntimeError, ValueError) as error:
                raise sampling_failure(stan_file, str(error)) from None

        columns = zip(stanli.SAMPLER_COLUMNS, np.moveaxis(fit.sampler_stats, -1, 0), strict=True)
        draws = {name: np.ascontiguousarray(fit.draws(name)) for name in fit.variables}
        return EngineRun(draws, sampler_stats(dict(columns)), self.name, self.version)


@functools.cache
def _stanli() -> ModuleType:
    try:
        import stanli
    except (ImportError, OSError) as error:
        raise EngineError(
            f"The embedded engine cannot be loaded ({error}). Install it with "
            f'`pip install --force-reinstall --no-deps "{_REQUIREMENT}"`. If pip finds no wheel '
            "for this platform, use CmdStan: see `pyrelstan doctor`."
        ) from None
    return stanli


@functools.lru_cache(maxsize=64)
def _mir(name: str, text: str) -> str:
    stanli = _stanli()
    key = fingerprint(text, stanli.__version__, stanli.build_id())
    # The disk only saves time, so nothing that goes wrong with it may stop a fit.
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        checksum, _, mir = _mir_path(name, key).read_bytes().decode().partition("\n")
        if checksum == fingerprint(mir):
            return mir
    try:
        mir = stanli.stan_to_mir(text)
    except RuntimeError as error:
        raise EngineError(f"Stan could not compile {name}.stan:\n{error}") from None
    with contextlib.suppress(OSError, RuntimeError):
        _write_whole(_mir_path(name, key), f"{fingerprint(mir)}\n{mir}")
    return mir


def _mir_path(name: str, key: str) -> Path:
    return cache_folder() / "embedded" / f"{name}-{key}.mir"


def _write_whole(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(text.encode())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)

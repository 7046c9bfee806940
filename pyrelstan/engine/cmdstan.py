"""The CmdStan engine: compiled executables, run through cmdstanpy."""

import logging
import re
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cmdstanpy
import numpy as np

from pyrelstan.base.progress import Progress
from pyrelstan.engine.base import EngineRun, SamplerSettings, data_json, sampler_stats
from pyrelstan.engine.executables import cached_executable, is_cached, try_a_build
from pyrelstan.engine.failures import sampling_failure
from pyrelstan.engine.installation import CmdStan

# CmdStan writes 6 significant figures unless told; 17 give back every double exactly.
_SIGNIFICANT_FIGURES = 17
_ITERATION = re.compile(r"Iteration:\s+(\d+)")


class CmdStanEngine:
    """Compiles each model once, with the user's own CmdStan and C++ compiler."""

    name = "cmdstan"

    def __init__(self, installation: CmdStan) -> None:
        self.installation = installation

    @property
    def version(self) -> str:
        return f"CmdStan {self.installation.version}"

    def compile(self, stan_file: Path, *, progress: bool | None = None) -> Path:
        """The program's executable, from the cache if it is there."""
        return cached_executable(stan_file, self.installation, runs=_runs, progress=progress)

    def is_compiled(self, stan_file: Path) -> bool:
        """Whether the program can run with no compiler, and with no cache to write to."""
        return is_cached(stan_file, self.installation, runs=_runs)

    def try_a_build(self) -> None:
        """Raise SetupError unless a new program could be compiled, kept and run."""
        try_a_build(self.installation, runs=_runs)

    def sample(
        self,
        stan_file: Path,
        data: Mapping[str, Any],
        settings: SamplerSettings,
        *,
        progress: bool | None = None,
    ) -> EngineRun:
        executable = self.compile(stan_file, progress=progress)
        # cmdstanpy names its output by the second, so fits side by side need a folder each.
        with (
            tempfile.TemporaryDirectory(prefix="pyrelstan-", ignore_cleanup_errors=True) as scratch,
            Progress("Sampling", show=progress, total=settings.iterations) as bar,
            _quiet(),
        ):
            inits: list[Mapping[str, Any]] = [dict(start) for start in settings.inits or ()]
            data_file = Path(scratch) / "data.json"
            data_file.write_text(data_json(data), encoding="utf-8")
            model = _WatchedModel(executable, bar.report)
            try:
                fit = model.sample_until_interrupted(
                    data=str(data_file),
                    seed=settings.stan_seed,
                    chains=settings.chains,
                    parallel_chains=settings.parallel_chains,
                    iter_warmup=settings.warmup,
                    iter_sampling=settings.draws,
                    adapt_delta=settings.adapt_delta,
                    max_treedepth=settings.max_depth,
                    metric=settings.metric,
                    inits=inits or settings.init_radius,
                    sig_figs=_SIGNIFICANT_FIGURES,
                    output_dir=scratch,
                    show_progress=False,
                    force_one_process_per_chain=True,
                )
                variables, columns = fit.stan_variables(), fit.method_variables()
            except (RuntimeError, ValueError) as error:
                raise sampling_failure(
                    stan_file, _complaints(Path(scratch)) or str(error)
                ) from None

        shape = (settings.chains, settings.draws)
        draws = {
            name: np.ascontiguousarray(values, dtype=float).reshape(*shape, *values.shape[1:])
            for name, values in variables.items()
            if values.size
        }
        stats = sampler_stats({name: values.T for name, values in columns.items()})
        return EngineRun(draws, stats, self.name, self.version)


class _WatchedModel(cmdstanpy.CmdStanModel):
    """Starts the chains' processes itself, to pass on their progress and to stop them.

    cmdstanpy's own bars cannot wait, and write to stdout. It stops no chain when Python alone is
    interrupted, as in a notebook, and even after Ctrl-C it starts those that were waiting.
    """

    def __init__(self, executable: Path, report: Callable[[int, int], None]) -> None:
        super().__init__(exe_file=executable)
        self._report = report
        self._chains: list[subprocess.Popen[str]] = []
        self._starting = threading.Lock()
        self._stopped = False

    def sample_until_interrupted(self, **options: Any) -> cmdstanpy.CmdStanMCMC:
        # In a thread, so that an interrupt lands here and not where cmdstanpy would wait it out.
        with ThreadPoolExecutor(1) as pool:
            try:
                sampling = pool.submit(self.sample, **options)
                while not sampling.done():
                    wait([sampling], timeout=0.2)  # The timeout lets Ctrl-C through on Windows.
            finally:
                with self._starting:
                    self._stopped = True
                    for chain in self._chains:
                        chain.kill()
        return sampling.result()

    def _run_cmdstan(self, runset: Any, idx: int, *args: Any, **options: Any) -> None:
        with open(runset.stdout_files[idx], "w", errors="replace") as console:
            with self._starting:
                if self._stopped:
                    return
                chain = subprocess.Popen(
                    runset.cmd(idx),
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    text=True,
                    errors="replace",
                )
                self._chains.append(chain)
            with chain:
                for line in chain.stdout or ():
                    console.write(line)
                    if match := _ITERATION.search(line):
                        self._report(idx, int(match[1]))
        runset._set_retcode(idx, chain.returncode)


def _runs(executable: Path) -> bool:
    try:
        with _quiet():
            return "stan_version_major" in cmdstanpy.CmdStanModel(exe_file=executable).exe_info()
    except (OSError, RuntimeError, ValueError):
        return False


def _complaints(folder: Path) -> str:
    """What the first chain that failed printed, less the echo of its arguments."""
    for path in sorted(folder.glob("*stdout*")):
        console = path.read_text(encoding="utf-8", errors="replace")
        if "Elapsed Time" not in console:
            return re.split(r"^num_threads = .*$", console, flags=re.M)[-1].strip()
    return ""


@contextmanager
def _quiet() -> Iterator[None]:
    """Mute cmdstanpy's logger. With a filter of its own for each use, fits may overlap."""
    logger = logging.getLogger("cmdstanpy")

    def mute(record: logging.LogRecord) -> bool:
        return False

    logger.addFilter(mute)
    try:
        yield
    finally:
        logger.removeFilter(mute)

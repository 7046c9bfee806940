"""Run a model in JAGS, from its command line, with one process a chain on all usable cores."""

import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.cores import usable_cores

Values = Mapping[str, ArrayLike]


@dataclass(frozen=True)
class JagsRun:
    """Draws of shape (chain, draw) under JAGS's names, such as "beta" or "mu[2]".

    `seconds` is wall-clock time from writing the data to having read the draws.
    """

    draws: dict[str, FloatArray]
    seconds: float


def installed() -> bool:
    return shutil.which("jags") is not None


def version() -> str:
    banner = subprocess.run(["jags"], input="exit\n", capture_output=True, text=True).stdout
    found = re.search(r"JAGS [\d.]+", banner)
    return found[0] if found else "JAGS"


def sample(
    model: str,
    data: Values,
    *,
    monitor: Sequence[str],
    inits: Values | Sequence[Values] | None = None,
    chains: int = 4,
    warmup: int = 1000,
    draws: int = 10_000,
    seed: int = 1,
    modules: Sequence[str] = (),
) -> JagsRun:
    """Sample `model`, the text of a JAGS model. NaN in `data` or `inits` is JAGS's NA.

    `inits` is one mapping for all chains, or one a chain. `warmup` iterations adapt the samplers
    and are dropped. `modules` are loaded first, for example ``["glm"]``.
    """
    if not installed():
        raise RuntimeError("This benchmark needs JAGS; on Debian: apt-get install jags")
    starts = inits if isinstance(inits, Sequence) else [inits or {}] * chains
    if len(starts) != chains:
        raise ValueError(f"{chains} chains need {chains} sets of inits, not {len(starts)}.")
    chain_seeds = np.random.SeedSequence(seed).generate_state(chains) >> 1
    script = [f"load {module}" for module in modules]
    script += ['model in "model.bug"', 'data in "data.R"', "compile", 'parameters in "inits.R"']
    # An update adapts for its first half only, which leaves the second half as burn-in.
    script += ["initialize", f"update {warmup}", *(f"monitor {name}" for name in monitor)]
    script += [f"update {draws}", "coda *", "exit\n"]

    started = time.perf_counter()
    shared = {"model.bug": model, "data.R": _r_dump(data), "run.cmd": "\n".join(script)}
    files = [
        shared | {"inits.R": _r_dump(start) + _generator(chain_seed)}
        for start, chain_seed in zip(starts, chain_seeds, strict=True)
    ]
    with ThreadPoolExecutor(min(chains, usable_cores())) as pool:
        runs = list(pool.map(_run_chain, files))
    stacked = {name: np.stack([run[name] for run in runs]) for name in runs[0]}
    return JagsRun(stacked, time.perf_counter() - started)


def _run_chain(files: Mapping[str, str]) -> dict[str, FloatArray]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in files.items():
            (folder / file).write_text(text, encoding="utf-8")
        done = subprocess.run(["jags", "run.cmd"], cwd=folder, capture_output=True, text=True)
        index = folder / "CODAindex.txt"
        if done.returncode or "Failed to set" in done.stdout + done.stderr or not index.exists():
            raise RuntimeError(f"JAGS failed:\n{done.stdout[-1000:]}\n{done.stderr}")
        values = pd.read_csv(folder / "CODAchain1.txt", sep=r"\s+", header=None)[1].to_numpy(float)
        spans = [line.split() for line in index.read_text().splitlines()]
    return {node: values[int(first) - 1 : int(last)] for node, first, last in spans}


def _generator(seed: int) -> str:
    return f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed}\n'


def _r_dump(values: Values) -> str:
    """R's dump format, in which a matrix is listed column by column."""
    lines = []
    for name, value in values.items():
        array = np.asarray(value, dtype=float)
        cells = ", ".join("NA" if np.isnan(x) else f"{x:.17g}" for x in array.ravel(order="F"))
        text = f"c({cells})"
        if array.ndim > 1:
            text = f"structure({text}, .Dim = c({', '.join(map(str, array.shape))}))"
        lines.append(f'"{name}" <- {text}\n')
    return "".join(lines)

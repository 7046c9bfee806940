"""What every engine takes and returns."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from pyrelstan.base import arguments
from pyrelstan.base.arrays import AnyArray, FloatArray
from pyrelstan.base.cores import usable_cores
from pyrelstan.errors import DataError

# Stan's sampler columns, under the names that ArviZ gives them.
_STAT_NAMES = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}
_STAT_TYPES = {"tree_depth": np.int64, "n_steps": np.int64, "diverging": np.bool_}

_SERIAL: ContextVar[bool] = ContextVar("serial_chains", default=False)


@dataclass(frozen=True)
class SamplerSettings:
    """How NUTS runs. `warmup` and `draws` are per chain."""

    seed: int
    chains: int = 4
    warmup: int = 500
    draws: int = 2500
    adapt_delta: float = 0.8
    max_depth: int = 10
    dense_metric: bool = True
    init_radius: float = 1.0
    unit_metric: bool = False  # adapt the step size only; overrides dense_metric
    # For each chain, a starting value for every parameter; without them, starts are random.
    inits: Sequence[Mapping[str, Any]] | None = None

    def __post_init__(self) -> None:
        for name, least in [("seed", 0), ("chains", 1), ("warmup", 1), ("draws", 1)]:
            object.__setattr__(self, name, arguments.whole(getattr(self, name), name, least=least))
        if self.seed >= 2**32:
            raise DataError(f"seed must be below 2**32, not {self.seed}.")
        if self.inits is not None and len(self.inits) != self.chains:
            raise ValueError(f"{len(self.inits)} inits were given for {self.chains} chains.")

    @property
    def stan_seed(self) -> int:
        """The seed, hashed, so that seeds 1 and 2 start Stan's generator at unrelated places."""
        return int(np.random.SeedSequence(self.seed).generate_state(1)[0])

    @property
    def metric(self) -> str:
        """Stan's name for the metric."""
        if self.unit_metric:
            return "unit_e"
        return "dense_e" if self.dense_metric else "diag_e"

    @property
    def iterations(self) -> int:
        """Iterations of all chains together, warm-up included."""
        return self.chains * (self.warmup + self.draws)

    @property
    def parallel_chains(self) -> int:
        """How many chains run at once. It never changes the draws."""
        return 1 if _SERIAL.get() else min(self.chains, usable_cores())


@dataclass(frozen=True)
class EngineRun:
    """Draws as (chain, draw, *dims), and the sampler's statistics as (chain, draw).

    A variable with no elements is left out of `draws`.
    """

    draws: dict[str, FloatArray]
    stats: dict[str, AnyArray]
    engine: str
    version: str


class Engine(Protocol):
    """Runs a Stan file on a dict of data."""

    name: str

    @property
    def version(self) -> str:
        """The software and its release, such as "CmdStan 2.36.0"."""

    def compile(self, stan_file: Path, *, progress: bool | None = None) -> object:
        """Do now, and keep, the work that a first fit of this file would wait for."""

    def sample(
        self,
        stan_file: Path,
        data: Mapping[str, Any],
        settings: SamplerSettings,
        *,
        progress: bool | None = None,
    ) -> EngineRun:
        """Draw from the posterior, or raise EngineError."""


@contextmanager
def serial_chains() -> Iterator[None]:
    """Within this block a fit runs its chains one after another, on one core."""
    token = _SERIAL.set(True)
    try:
        yield
    finally:
        _SERIAL.reset(token)


def sampler_stats(columns: Mapping[str, FloatArray]) -> dict[str, AnyArray]:
    """Stan's sampler columns, renamed and given their proper types."""
    return {
        name: columns[column].astype(_STAT_TYPES.get(name, np.float64), order="C")
        for column, name in _STAT_NAMES.items()
    }


def data_json(data: Mapping[str, Any]) -> str:
    """The data as Stan reads them: every digit kept, infinities spelt out, True as 1."""
    arrays = {name: np.asarray(value) for name, value in data.items()}
    return json.dumps(
        {
            name: (array.astype(int) if array.dtype == bool else array).tolist()
            for name, array in arrays.items()
        }
    )

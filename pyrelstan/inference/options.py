"""The options that every fit function takes."""

import secrets
from dataclasses import dataclass

import numpy as np

from pyrelstan.base import arguments
from pyrelstan.engine import get_engine
from pyrelstan.errors import DataError

DRAWS = 3000
CHAINS = 4
MAX_TOTAL_DRAWS = 2_000_000
MAX_CHAINS = 64


@dataclass(frozen=True)
class Options:
    seed: int
    engine: str
    draws: int | None  # None leaves it to the model
    chains: int
    prior_only: bool
    progress: bool | None
    check: bool


def check_options(
    seed: int | None,
    engine: str,
    draws: int | None,
    chains: int,
    prior_only: bool,
    progress: bool | None,
    check: bool = True,
) -> Options:
    """Check the options before any work is done; with no seed, draw one for the fit to record."""
    seed = secrets.randbelow(2**31) if seed is None else arguments.whole(seed, "seed")
    if seed >= 2**32:
        raise DataError(f"seed must be below 2**32, not {seed}.")
    each = DRAWS if draws is None else arguments.whole(draws, "draws", least=1)
    chains = arguments.whole(chains, "chains", least=1)
    if chains > MAX_CHAINS or each * chains > MAX_TOTAL_DRAWS:
        raise DataError(
            f"{chains:,} chains of {each:,} draws are over the limit of {MAX_CHAINS} chains and "
            f"{MAX_TOTAL_DRAWS:,} draws in all."
        )
    for name, value in (("prior_only", prior_only), ("check", check)):
        if not isinstance(value, bool | np.bool_):
            raise DataError(f"{name} must be True or False, not {value!r}.")
    get_engine(engine)
    return Options(seed, engine, draws and each, chains, bool(prior_only), progress, bool(check))

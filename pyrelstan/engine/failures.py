"""Stan's failures, in plain words."""

import re
from pathlib import Path

from pyrelstan.errors import EngineError

_NO_START = re.compile(r"initializ\w+ (between .* )?failed|failed to initialize", re.I)
_MOST_LINES = 8


class SetupError(EngineError):
    """The fault is in this machine's tools or folders, and not in a Stan file or the data."""


class EngineWarning(UserWarning):
    """CmdStan is installed but cannot work, so the embedded engine ran in its place."""


def sampling_failure(stan_file: Path, output: str) -> EngineError:
    """The error for a run that gave no draws, with the end of what Stan said."""
    if _NO_START.search(output):
        cause = (
            "it found no parameter values at which the priors and the data are both possible. "
            "Check that each prior is in the data's unit and leaves room for what was observed."
        )
    else:
        cause = "it stopped before it had drawn a sample."
    return EngineError(f"Stan could not run {stan_file.name}: {cause}\n{last_lines(output)}")


def last_lines(output: str) -> str:
    """The last few distinct lines of a program's output, indented."""
    lines = list(dict.fromkeys(line.strip() for line in output.splitlines() if line.strip()))
    return "\n".join(f"  {line}" for line in lines[-_MOST_LINES:])

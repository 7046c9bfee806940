"""The errors and warnings that pyrelstan raises."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)
_COLLECTED: ContextVar[list[Warning] | None] = ContextVar("collected_warnings", default=None)
_SAID_ONCE: set[str] = set()


class DataError(ValueError):
    """Bad input: data, a prior, an argument or a question that the model cannot answer."""


class EngineError(RuntimeError):
    """Stan is missing, or could not compile or run a model."""


class ConvergenceWarning(UserWarning):
    """The sampler's draws are doubtful even after a retry with stricter settings."""


class DataWarning(UserWarning):
    """The answer stands, with a caveat: it rests on the prior, or the input looks mistaken."""


class FitWarning(DataWarning):
    """The model, or its prior, does not suit the data, so its answers may be wrong."""


@contextmanager
def collected_warnings() -> Iterator[list[Warning]]:
    """Gather our warnings in a list. Unlike `warnings.catch_warnings`, it is safe among threads."""
    found: list[Warning] = []
    token = _COLLECTED.set(found)
    try:
        yield found
    finally:
        _COLLECTED.reset(token)


def warn(message: str, category: type[Warning] = DataWarning, *, once: bool = False) -> None:
    """Warn at the user's own line, however deep in the package the cause was found.

    With `once`, the user is told only once in this process; a collector still hears every time.
    """
    if (found := _COLLECTED.get()) is not None:
        found.append(category(message))
        return
    if once:
        if message in _SAID_ONCE:
            return
        _SAID_ONCE.add(message)
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)

"""The only use of stanli's private names.

stanli prints its progress and offers no callback, so a progress bar has to divert its printers.
They are diverted for our own fits only, and a fit with no bar leaves them alone.
"""

import functools
import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType

from pyrelstan.base.progress import Progress
from pyrelstan.engine.failures import EngineWarning
from pyrelstan.errors import warn

_listener = threading.local()


@contextmanager
def reporting_to(stanli: ModuleType, bar: Progress) -> Iterator[bool]:
    """Whether stanli may be asked for reports, which then go to the bar."""
    if not (bar.active and _divert(stanli)):
        yield False
        return
    _listener.advance = bar.report
    try:
        yield True
    finally:
        _listener.advance = None


@functools.cache
def _divert(stanli: ModuleType) -> bool:
    theirs = vars(stanli)
    progress, reports = theirs.get("_print_sample_progress"), theirs.get("_print_sample_reports")
    known = callable(progress) and list(inspect.signature(progress).parameters)[:2]
    if progress is None or not callable(reports) or known != ["chain_id", "iteration"]:
        warn(
            f"stanli {stanli.__version__} reports its progress in a way that this pyrelstan does "
            "not know, so the progress bar will not move. The draws are not affected.",
            EngineWarning,
        )
        return False
    theirs["_print_sample_progress"] = _diverted(
        progress, lambda chain, done, *_: _listener.advance(chain, done)
    )
    theirs["_print_sample_reports"] = _diverted(reports, lambda *_: None)
    return True


def _diverted(theirs: Callable[..., None], ours: Callable[..., None]) -> Callable[..., None]:
    return lambda *args: (ours if getattr(_listener, "advance", None) else theirs)(*args)

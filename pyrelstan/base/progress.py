"""Progress bars that stay out of sight unless someone is waiting."""

import sys
import threading
from types import TracebackType
from typing import Any, Self

PATIENCE_SECONDS = 2.0
_REDRAW_SECONDS = 0.25


class Progress:
    """A bar on stderr, or a running clock where there is no `total`.

    `show` is True for always and False for never. None shows the bar only in a terminal or a
    notebook, once the work has lasted a couple of seconds, and clears it afterwards.
    """

    def __init__(
        self, label: str, *, show: bool | None, total: int | None = None, unit: str = "it"
    ) -> None:
        self.active = _someone_is_watching() if show is None else bool(show)
        self.done = 0
        self._parts: dict[int, int] = {}
        self._options: dict[str, Any] = {"desc": label, "total": total, "unit": unit}
        if total is None:
            self._options["bar_format"] = "{desc}: {elapsed}"
        self._always = bool(show)
        self._finished = threading.Event()
        # A thread draws, so that the clock runs while a compiler or a slow chain says nothing.
        self._drawer = threading.Thread(target=self._draw, daemon=True)

    def report(self, part: int, done: int) -> None:
        """Record how far one of several parts, such as a chain, has come."""
        self._parts[part] = done
        self.done = sum(list(self._parts.values()))

    def __enter__(self) -> Self:
        if self.active:
            self._drawer.start()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self.active:
            self._finished.set()
            self._drawer.join()

    def _draw(self) -> None:
        if not self._always and self._finished.wait(PATIENCE_SECONDS):
            return
        from tqdm import tqdm

        with tqdm(initial=self.done, leave=self._always, miniters=0, **self._options) as bar:
            while not self._finished.wait(_REDRAW_SECONDS):
                bar.update(self.done - bar.n)
            bar.update(self.done - bar.n)


def _someone_is_watching() -> bool:
    if "ipykernel" in sys.modules:
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # stderr is closed, or there is none
        return False

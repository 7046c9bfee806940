"""Laying out text for a terminal."""

import io
import re
import sys
import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

from pyrelstan.errors import collected_warnings

_WIDTH = 100
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def aligned(lines: Sequence[Sequence[str]], *, right: Collection[int] = ()) -> str:
    """Cells in columns, the first line being the header. An empty column is left out."""
    cells = [[printable(cell).replace("\n", " ") for cell in line] for line in lines]
    columns = []
    for k, column in enumerate(zip(*cells, strict=True)):
        if any(column[1:]):
            width = max(map(len, column))
            columns.append([(c.rjust if k in right else c.ljust)(width) for c in column])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def wrapped(paragraphs: Iterable[str]) -> str:
    lines = (line for paragraph in paragraphs for line in printable(paragraph).splitlines())
    wrapper = textwrap.TextWrapper(
        _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, lines))


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print each of our warnings once, at the end, without Python's file name and line."""
    with collected_warnings() as caught:
        try:
            yield
        finally:
            for message in dict.fromkeys(map(str, caught)):
                print(wrapped([f"Warning: {message}"]), file=sys.stderr)


def redirect_as_utf8() -> None:
    """For output that a program will read, which should not depend on the console's code page."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")


def printable(text: str) -> str:
    """With control characters spelt out, so that a cell's text cannot steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)

"""A workbook's sheet, as every format gives it."""

import io
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from pyrelstan.tables.cells import Cell

# A merged cell's first row, the row after its last, and its column, each counted from 0.
Merged: TypeAlias = tuple[int, int, int]
Records: TypeAlias = list[list[Cell]]


@dataclass(frozen=True)
class Sheet:
    """An error such as #N/A, or a formula with no result, must come as text and never as a blank.

    A blank date of failure, or a blank upper end, would make its unit a survivor.
    """

    title: str
    visible: bool
    head: Callable[[int], Records]  # so many of its first rows
    read: Callable[[], tuple[Records, list[Merged]]]


def zipped(members: Iterable[tuple[str, bytes]]) -> bytes:
    """An archive in memory, for handing a library a workbook whose XML has been amended."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members:
            archive.writestr(name, content)
    return buffer.getvalue()

"""One column's cells. Each distinct cell is held once, and so is interpreted once."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from pyrelstan.base.arrays import AnyArray, BoolArray
from pyrelstan.tables.cells import Cell, as_text, tidy, tidy_all
from pyrelstan.tables.dates import is_date
from pyrelstan.tables.numerals import Readings, is_number

_SAMPLE = 200  # distinct cells that are enough to tell numbers from text
_DIGITS_ALIKE = str.maketrans("123456789", "0" * 9)


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `cells[codes[i]]`. A column of nothing but numbers has no codes."""

    cells: AnyArray
    codes: AnyArray | None = None

    @classmethod
    def of(cls, given: pd.Series | Sequence[Cell]) -> Self:
        series = given if isinstance(given, pd.Series) else pd.Series(given, dtype=object)
        if series.dtype.kind in "iu" and not series.hasnans:
            return cls(series.to_numpy(np.uint64 if series.dtype.kind == "u" else np.int64))
        if series.dtype.kind == "f":
            return cls(series.to_numpy(float, na_value=np.nan))
        try:
            codes, distinct = series.factorize()
        except TypeError:  # cells such as lists
            codes, distinct = series.map(str).factorize()
        cells = tidy_all(distinct.to_numpy(object).tolist())
        if (codes < 0).any():
            cells.append("")  # where the code -1 points
        return cls(np.array(cells, dtype=object), codes)

    @classmethod
    def of_names(cls, texts: pd.Series) -> Self:
        """For text such as serial numbers, where looking for repeats would gain nothing."""
        cells = np.empty(len(texts), object)
        cells[:] = tidy_all(texts.tolist())
        return cls(cells, np.arange(len(cells)))

    def __len__(self) -> int:
        return len(self.cells if self.codes is None else self.codes)

    def by_row(self, by_cell: AnyArray) -> AnyArray:
        """Spread one result for each distinct cell over the rows."""
        return by_cell if self.codes is None else by_cell[self.codes]

    def take(self, which: AnyArray) -> "Column":
        if self.codes is None:
            return Column(self.cells[which])
        codes = self.codes[which]
        if 2 * len(codes) < len(self.cells):
            codes, kept = pd.factorize(codes)
            return Column(self.cells[kept], codes)
        used = np.zeros(len(self.cells), bool)
        used[codes] = True
        return Column(self.cells[used], (np.cumsum(used) - 1)[codes])

    def coded(self) -> "Column":
        """The same column with codes, even if it is all numbers."""
        return (
            self if self.codes is not None else Column.of(pd.Series(self.cells, dtype="category"))
        )

    def cell(self, position: int) -> Cell:
        return tidy(self.cells[position if self.codes is None else self.codes[position]])

    @cached_property
    def blank(self) -> BoolArray:
        return np.isnan(self.cells) if self.codes is None else self.by_row(self.cells == "")

    @cached_property
    def texts(self) -> AnyArray:
        """Each distinct cell as text."""
        if pd.api.types.infer_dtype(self.cells, skipna=False) == "string":
            return self.cells
        texts = [c if type(c) is str else as_text(tidy(c)) for c in self.cells.tolist()]
        return np.array(texts, dtype=object)

    @cached_property
    def lines(self) -> str:
        """A line for each distinct cell: its text in lower case, or nothing if it is no text."""
        cells = [] if self.codes is None else self.cells.tolist()
        with suppress(TypeError):
            if (text := "\n".join(cells)).count("\n") < len(cells):
                return text.lower()
        return "\n".join([c.replace("\n", " ") if type(c) is str else "" for c in cells]).lower()

    def holding(self, word: str) -> Iterator[int]:
        """The distinct cells that hold a lower-case word; quicker than asking a million cells."""
        cell = start = 0
        while (found := self.lines.find(word, start)) >= 0:
            cell += self.lines.count("\n", start, found)
            start = found + 1
            yield cell

    @cached_property
    def wordings(self) -> str:
        """The distinct `lines` once every digit is 0: few, even for serial numbers."""
        return "\n".join(set(self.lines.translate(_DIGITS_ALIKE).split("\n")))

    @cached_property
    def readings(self) -> Readings:
        return Readings.of(self.cells)

    @cached_property
    def mostly_numbers(self) -> bool:
        if self.codes is None:
            return True
        sample = [cell for cell in self.cells[:_SAMPLE] if cell != ""]
        return bool(sample) and 2 * sum(map(is_number, sample)) >= len(sample)

    @cached_property
    def kind(self) -> str:
        if self.codes is None:
            sample = self.cells[~self.blank][:_SAMPLE].tolist()
        else:
            start = self.cells[:_SAMPLE]
            sample = start[~Readings.of(start).missing].tolist()
        if not sample:
            return "blank"
        if all(map(is_number, sample)):  # 20240315 may be a date
            return "dates" if all(map(is_date, sample)) else "numbers"
        # A reading may be censored, as in ">120".
        numbers = [c.lstrip("<>≤≥= ") if isinstance(c, str) else c for c in sample]
        if 2 * sum(map(is_date, sample)) >= len(sample):
            return "dates"
        return "numbers" if 2 * sum(map(is_number, numbers)) >= len(sample) else "text"

    @cached_property
    def marks_shown(self) -> list[str]:
        """The decimal marks that a column of nothing but numbers cannot be read without."""
        if self.codes is None or not self.mostly_numbers:
            return []
        readings = self.readings
        return readings.marks_shown if (readings.number | readings.missing).all() else []

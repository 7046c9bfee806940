"""A table whose columns are handed out by name, as numbers, words, flags or dates."""

import datetime
import difflib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyrelstan.base.arrays import AnyArray, BoolArray, FloatArray
from pyrelstan.errors import DataError, warn
from pyrelstan.tables.cells import as_text, match_key
from pyrelstan.tables.column import Column
from pyrelstan.tables.notation import Located, Notation, settle_dates, settle_numbers
from pyrelstan.tables.numerals import is_number
from pyrelstan.tables.rows import Rows
from pyrelstan.tables.words import FLAGS, Statuses, mapping_advice, meanings_of, word_key

_CODE = re.compile(r"0\d+|\d{16,}")  # 007 and long serial numbers would not survive as numbers
_MEASURE = re.compile(
    r"[(\[]?(h|hrs?|hours|min|minutes|sec|seconds|days|weeks|months|years|k?cycles|km|miles|pcs"
    r"|units|[mµμ]m|k?N|[kM]Pa|psi|ksi|[mk]?V|mA|ohms?|dB|k?g|Hz|%|% ?RH|K|(°|deg ?)[CF]|-)[)\]]?",
    re.IGNORECASE,
)
_ABOVE = re.compile(r"^(?:>=?|≥) ?(\d.*\d|\d)$")
_COLUMNS_LISTED = 30
_FEW, _SAMPLE_ROWS = 200, 2_000


@dataclass(eq=False, repr=False)
class Table:
    """The cells of a table, with the user's own label for each row."""

    _cells: Mapping[str, Column]
    rows: Rows
    _notation: Notation
    _frame: pd.DataFrame | None = None  # where the cells came from, if from a DataFrame
    notes: tuple[str, ...] = ()  # of the rows that were left out, and the columns that were chosen
    closing: tuple[dict[str, str], ...] = ()  # the last rows left out as totals or notes
    titles: tuple[str, ...] = ()  # the text above the header, and the sheet's title
    sheets: tuple[str, ...] = ()  # a workbook's titles, with that of this table's sheet first

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._cells)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: AnyArray) -> "Table":
        """The rows picked by a mask or by positions, under the labels that they have here."""
        cells = {name: column.take(which) for name, column in self._cells.items()}
        frame = None if self._frame is None else self._frame.iloc[which]
        return replace(self, _cells=cells, rows=self.rows.take(which), _frame=frame)

    def without(self, names: Iterable[str]) -> "Table":
        """The same rows, less these columns."""
        gone = set(map(self.find, names))
        return replace(self, _cells={n: c for n, c in self._cells.items() if n not in gone})

    def noting(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))

    def with_notation(self, decimal: str | None, date_order: str | None) -> "Table":
        """The same table with its decimal mark or order of dates settled; None changes nothing."""
        old = self._notation
        new = replace(old, decimal=decimal or old.decimal, date_order=date_order or old.date_order)
        return replace(self, _notation=new)

    def edited(self, name: str, edit: Callable[[str], str]) -> "Table":
        """The same table, with `edit` applied to each text cell of one column."""
        at = self._at(name, coded=True)
        cells = [edit(cell) if isinstance(cell, str) else cell for cell in at.column.cells]
        column = Column(np.array(cells, dtype=object), at.column.codes)
        return replace(self, _cells={**self._cells, at.name: column})

    def find(self, name: str) -> str:
        """The header that `name` stands for, in any case or spacing."""
        if name in self._cells:
            return name
        if not isinstance(name, str | int):
            raise DataError(f"A column is given by its name, not by a {type(name).__name__}.")
        key = match_key(str(name))
        keys = {column: match_key(column) for column in self.columns}
        found = [c for c in keys if keys[c] in (key, key.removeprefix("# "))]
        found = found or [c for c in keys if keys[c].startswith(f"{key} (column ")]
        if len(found) == 1:
            return found[0]
        if found:
            raise DataError(
                f"More than one column is headed {name!r}. Ask for one of them as "
                f"{' or '.join(map(repr, found))}."
            )
        close = [c for c in keys if keys[c] in difflib.get_close_matches(key, keys.values(), 1)]
        raise DataError(
            f"There is no column {name!r}. "
            + (f"Did you mean {close[0]!r}? " if close else "")
            + f"The columns are {self.listed_columns()}."
            + (" If those are not the headers, pass header_row=." * (self.rows.origin == "file"))
        )

    def listed_columns(self) -> str:
        listed = ", ".join(repr(column[:60]) for column in self.columns[:_COLUMNS_LISTED])
        return listed + ", ..." * (len(self.columns) > _COLUMNS_LISTED)

    def require_distinct(self, names: Iterable[str | None]) -> None:
        """Refuse one column given two jobs; a None is skipped."""
        uses = Counter(self.find(name) for name in names if name is not None)
        for header, times in uses.items():
            if times > 1:
                raise DataError(f"Column {header!r} is named twice; each job needs its own column.")

    def numbers(self, name: str, blank: bool = False) -> FloatArray:
        """A column as finite floats; with `blank=True`, blanks (NaN) and infinities pass."""
        at = self._at(name)
        at.refuse(at.column.readings.plus & at.column.readings.number, "is not a plain number")
        return self._numbers(name, blank)[0]

    def marked_numbers(self, name: str, blank: bool = False) -> tuple[FloatArray, BoolArray]:
        """As `numbers`, for a column in which 1200+ or >1200 may stand; and which rows are so."""
        readings = self._at(name).column.readings
        if (readings.number | readings.missing).all():
            return self._numbers(name, blank)
        return self.edited(name, lambda cell: _ABOVE.sub(r"\1+", cell))._numbers(name, blank)

    def _numbers(self, name: str, blank: bool) -> tuple[FloatArray, BoolArray]:
        at = self._at(name)
        readings = at.column.readings
        unread = ~readings.number & ~readings.missing
        if unread.any():
            at.refuse(unread, self._why_no_number(at, at.first(unread)))
        values = at.column.by_row(settle_numbers(at, self._notation)).copy()
        if not blank:
            if readings.missing.any():
                problem = "is blank; a number is needed." + self._skip_hint(
                    at.first(readings.missing)
                )
                self.rows.refuse(np.isnan(values), at.name, values, problem)
            self.rows.require_finite(values, at.name)
        return values, at.column.by_row(readings.plus)

    def text(self, name: str, blank: bool = False) -> AnyArray:
        """A column as trimmed strings (object array); with `blank=True`, a blank is ""."""
        at = self._at(name, coded=True)
        if not blank:
            self._refuse_blanks(at)
        return at.column.by_row(at.column.texts)

    def mentions(self, name: str, pattern: str) -> BoolArray:
        """The rows whose text, in lower case, holds a match of the pattern."""
        column, search = self._at(name).column, re.compile(pattern, re.MULTILINE).search
        many = column.codes is None or len(column.cells) > _SAMPLE_ROWS
        if (many and column.mostly_numbers) or not search(column.wordings):
            return np.zeros(len(self), bool)
        return column.by_row(np.array([bool(search(text.lower())) for text in column.texts]))

    def header_numbers(self, written: Mapping[str, str]) -> dict[str, float]:
        """The number written in each header, read as the table's cells are; NaN if it is none."""
        column = Column.of(list(written.values()))
        under = {mark: column.by_row(read) for mark, read in column.readings.under.items()}
        at = Located("", column, Rows.of_array(len(written)))
        try:
            values = column.by_row(settle_numbers(at, self._notation))
        except DataError:
            if self._notation.decimal or not column.readings.ambiguous.any():
                return dict(zip(written, under[self._notation.decimal or "."], strict=True))
            k = at.first(column.readings.ambiguous)
            raise DataError(
                f"The number in the header {list(written)[k]!r} is ambiguous. Pass decimal='.' if "
                f"it means {under['.'][k]:g}, or decimal=',' if it means {under[','][k]:g}."
            ) from None
        return dict(zip(written, values.tolist(), strict=True))

    def words(
        self,
        name: str,
        vocabulary: Mapping[str, str],
        *,
        hint: str = "",
        statuses: Statuses | None = None,
    ) -> AnyArray:
        """Each row's meaning, by `vocabulary` (word -> meaning); `hint` ends a 0/1 refusal."""
        meanings, codes = self.coded_words(name, vocabulary, hint=hint, statuses=statuses)
        return meanings[codes]

    def coded_words(
        self,
        name: str,
        vocabulary: Mapping[str, str],
        *,
        hint: str = "",
        statuses: Statuses | None = None,
    ) -> tuple[AnyArray, AnyArray]:
        """As `words`, but row i means `meanings[codes[i]]`, which is quicker for many rows."""
        at = self._at(name, coded=True)
        texts = at.column.texts.tolist()
        meanings = np.array(meanings_of(texts, vocabulary, statuses))
        unknown = meanings == ""
        if unknown.any():
            advice = mapping_advice(texts, meanings.tolist(), vocabulary, statuses)
            written = unknown & (at.column.texts != "")
            if not written.any():
                self._refuse_blanks(at, f" If a blank has a meaning, say which. {advice}")
            if self.is_flags(name):
                problem = "does not say what it means, and a bare 0/1 or yes/no is never guessed."
                at.refuse(written, " ".join(filter(None, [problem, hint, advice])))
            at.refuse(written, f"is not a known word.{self._skip_hint(at.first(written))} {advice}")
        return meanings, at.column.by_row(np.arange(len(meanings)))

    def flags(self, name: str) -> BoolArray:
        """A column of 0/1, yes/no or true/false."""
        at = self._at(name, coded=True)
        self._refuse_blanks(at)
        readings = at.column.readings
        worded = np.array([FLAGS.get(word_key(text), np.nan) for text in at.column.texts])
        values = np.fmin(worded, np.fmin(*readings.under.values()))
        at.refuse(~np.isin(values, (0, 1)) | readings.plus, "is not 0/1, yes/no or true/false")
        return at.column.by_row(values == 1)

    def is_flags(self, name: str) -> bool:
        """Whether the cells that are not blank are all 0/1, yes/no or true/false."""
        keys = {word_key(word) for word in self.few_words(name) or ()} - {""}
        return bool(keys) and keys <= {"0", "1", *FLAGS}

    def few_words(self, name: str) -> list[str] | None:
        """A column's distinct cells as text; None if they are too many for words or codes."""
        column = self._at(name).column
        if column.codes is None and len(np.unique(column.cells[:_SAMPLE_ROWS])) <= _FEW:
            column = column.coded()
        few = column.codes is not None and len(column.cells) <= _FEW
        return list(dict.fromkeys(column.texts.tolist())) if few else None

    def meanings(
        self, name: str, vocabulary: Mapping[str, str], statuses: Statuses | None = None
    ) -> dict[str, str]:
        """The meaning of each of `few_words`; "" where it is not known."""
        words = self.few_words(name) or []
        return dict(zip(words, meanings_of(words, vocabulary, statuses), strict=True))

    def kind(self, name: str) -> str:
        """What a column mostly holds: "numbers", "dates", "text", or "blank"."""
        return self._at(name).column.kind

    def blank(self, name: str) -> BoolArray:
        """The rows that hold nothing, or a mark for nothing such as NA."""
        column = self._at(name).column
        return column.by_row(column.readings.missing)

    def dates(self, *names: str, month_alone: bool = False) -> list[AnyArray]:
        """Columns as datetime64, NaT for a blank. With `month_alone`, "Jan 2024" is a date."""
        located = {name: self._at(name, coded=True) for name in names}
        dates = settle_dates(located, self._notation, month_alone=month_alone)
        return [dates[name] for name in names]

    def others(self, used: Iterable[str | None]) -> pd.DataFrame:
        """The columns not in `used` (a None is skipped), indexed 0, 1, 2, ..."""
        taken = {self.find(name) for name in used if name is not None}
        names = [name for name in self.columns if name not in taken]
        if self._frame is not None:
            return self._frame[names].reset_index(drop=True).copy()
        return pd.DataFrame({name: self._typed(name) for name in names}, pd.RangeIndex(len(self)))

    def _at(self, name: str, *, coded: bool = False) -> Located:
        header = self.find(name)
        column = self._cells[header]
        return Located(header, column.coded() if coded else column, self.rows)

    def _refuse_blanks(self, at: Located, advice: str = "") -> None:
        if at.column.blank.any():
            problem = "is blank." + (self._skip_hint(int(np.argmax(at.column.blank))) or advice)
            self.rows.refuse(at.column.blank, at.name, np.full(len(self), np.nan), problem)

    def _why_no_number(self, at: Located, position: int) -> str:
        cell = at.column.cell(position)
        if isinstance(cell, datetime.date):
            return "is a date, where a number is needed."
        if isinstance(cell, datetime.time | datetime.timedelta):
            return "is a duration or a time of day; give plain numbers in one unit."
        if cell.startswith("="):
            return "is a formula with no saved result. Open the file in a spreadsheet and save it."
        if match_key(cell) in map(match_key, self.columns):
            return (
                "is a header, but its row is not the same as the first header. Give every page "
                "the same headers in the same order, or put each table in a file of its own."
            )
        return "is not a number." + self._skip_hint(position)

    def _skip_hint(self, position: int) -> str:
        """Skipping is advised only for a first row of units of measure; any other could be data."""
        cells = [as_text(column.cell(position)) for column in self._cells.values()]
        if " " in cells[0] and not any(cells[1:]) and not is_number(cells[0]):
            return (
                f" That row holds only {cells[0][:60]!r}. If that is a caption, put the tables "
                "under one header, with a column for what their captions say. If it is a remark, "
                "delete it; if a unit, fill in its row."
            )
        if self.rows.origin != "file" or position > 0:
            return ""
        if not all(_MEASURE.fullmatch(cell) for cell in cells if cell):
            return ""
        return f" If that row gives the columns' units, pass skip_rows=[{self.rows.labels[0]}]."

    def _typed(self, name: str) -> AnyArray:
        """A column that nobody has asked for yet: numbers if it is all numbers, else text."""
        at = self._at(name)
        if at.column.mostly_numbers and at.column.readings.plus.any():
            at = self._at(name, coded=True)
        column = at.column
        if column.codes is None:
            return _whole_if_possible(column.cells)
        texts = np.where(column.texts == "", None, column.texts)  # type: ignore[call-overload]
        if not column.mostly_numbers or any(map(_CODE.fullmatch, column.texts)):
            return column.by_row(texts)
        try:
            values = settle_numbers(at, self._notation)
        except DataError as error:
            warn(f"{error} Until then, the column is kept as text.")
            return column.by_row(texts)
        number = column.readings.number & ~column.readings.plus
        fractional = number & (values != np.floor(values))
        # Revisions 1.1 and 1.10 are two names, though one number.
        distinct = len(set(values[fractional])) == len(set(column.texts[fractional]))
        if distinct and (number | column.readings.missing).all():
            return column.by_row(_whole_if_possible(values))
        if distinct:  # so that whoever needs numbers stops at the cell that is none
            respelt = number & (values != column.readings.under["."])
            respelt |= number & np.array(["," in text for text in column.texts])
            texts[respelt] = [f"{value:.15g}" for value in values[respelt]]
        return column.by_row(texts)


def _whole_if_possible(values: AnyArray) -> AnyArray:
    """85 and 85.0 give the same column."""
    whole = values.dtype.kind == "f" and ((np.abs(values) < 2**53) & (values == np.floor(values)))
    return values.astype(np.int64) if np.all(whole) else values

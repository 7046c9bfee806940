"""Rows within a table that are no data: totals, footnotes and a row of units."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from pyrelstan.base.arrays import BoolArray, FloatArray
from pyrelstan.errors import DataError, warn
from pyrelstan.tables.cells import as_text
from pyrelstan.tables.column import Column
from pyrelstan.tables.dates import is_date
from pyrelstan.tables.numerals import MARKS, is_number
from pyrelstan.tables.results import END_OF_TEST, closing_results, is_result
from pyrelstan.tables.rows import Rows

_SUMS = ("total", "sum", "gesamt", "somme", "totaal", "итого", "合計", "合计", "합계")
_LABEL = re.compile(
    r"(.+ )?(sub-?)?total[se]?( (?!loss|failure$).+)?|sum( of .+)?|(zwischen|gesamt)?summe|summ?a|"
    + "|".join(_SUMS)
)
_SURE_LABEL = re.compile(r"(.+ )?(sub-? ?|grand |page )totals?( .+)?|(zwischen|gesamt)summe")
# These may also name a stress level, so they count only once and near the end; the extremes, only
# below another label or where they repeat a column's extreme.
_OF_WHAT = r"\.?( (life|time|value|age|hours|cycles))?( ?[(\[].*[)\]])?"
_STATISTIC = re.compile(
    r"(average|avg|mean|median|mittelwert|overall|count|mt[bt]f|b\d+ life|variance"
    r"|sd|std|std?\.? ?dev|standard deviation)" + _OF_WHAT
)
_EXTREME = re.compile(r"(min|max)(imum)?" + _OF_WHAT)
_FOOTNOTE = re.compile(
    r"# |[*†`]|(notes?|sources?|exported|generated|printed|end of report)\b"
    r"|\(?[\d,.]+ (records?|rows?)\b",
    re.IGNORECASE,
)
_LOWER_END = re.compile(r"low|left|start|from|begin|last|entry", re.IGNORECASE)
_UNIT = re.compile(r"[(\[][^\d].*[)\]]|-?")
_ROUNDING = 1e-3  # a total is often shown to fewer digits than its parts have
_ENDING_ROWS = 30  # where footnotes and statistics are looked for


def rows_of_data(
    cells: Mapping[str, Column],
    rows: Rows,
    totals: bool | None,
    needed: Callable[[str], bool],
    *,
    named: bool,
) -> tuple[BoolArray, tuple[str, ...]]:
    """Which rows are data, and a note of each kind that is not. A doubtful row is refused.

    `needed` tells the headers that will be read, whether `named` by the user or only known.
    """
    columns = list(cells.values())
    keep = np.ones(len(rows), bool)
    notes = []

    def set_aside(found: list[int], kind: str, advice: str | None = "") -> None:
        if not found:
            return
        keep[found] = False
        labels = ", ".join(str(rows.labels[position]) for position in found[1:11])
        more = f" Left out likewise: {labels}{', ...' * (len(found) > 11)}." if labels else ""
        notes.append(f"Left out {_quote(columns, rows, found[0])} as {kind}.{more}")
        if advice is not None:
            warn(notes[-1] + advice)

    labelled = _labelled(columns) if totals is not False else ~keep
    if rows.origin == "file":
        set_aside(_units(columns), "a row of units")
        set_aside(_footnotes(columns, rows, labelled), "a note")
    if totals is False or not keep.any():
        return keep, tuple(notes)

    free = [c for name, c in cells.items() if not (named and needed(name))]
    results = closing_results(columns, free, keep, labelled)
    ends = [p for p in results if END_OF_TEST.fullmatch(as_text(_first_cell(columns, p)))]
    set_aside(ends, "the length of the test")
    results = [position for position in results if keep[position] and not labelled[position]]
    # Below a label such as Mean, they belong to its block; above one, they may be units.
    labels = [p for p in np.flatnonzero(labelled).tolist() if results and p >= results[0] - 1]
    labelled[[p for p in results if (p > labels[0] if labels else totals)]] = True
    essential = _essential(cells, needed)
    found = _totals(columns, essential, rows, keep, labelled & keep, declared=totals and not ends)
    set_aside(found, "totals", None if totals else " If it is data, pass totals=False.")
    for position in [p for p in results if keep[p]][:1]:
        doubt = f"The label of {_quote(columns, rows, position)} is unlike those above it."
        whole = not any(column.blank[position] for column in essential)
        if totals or (named and whole):
            warn(f"{doubt} It was read as data; if it is a result or a remark, delete that row.")
        else:
            raise DataError(
                f"{doubt} If the rows from there on are results or remarks, "
                f"{'delete them' if labels else 'pass totals=True to leave them out'}. If every "
                "row is data, pass totals=False."
            )
    return keep, tuple(notes)


def _essential(cells: Mapping[str, Column], needed: Callable[[str], bool]) -> list[Column]:
    """The columns that a row of data fills. A blank date, end or remark means something."""
    firsts = [*list(cells)[:1], *[name for name, c in cells.items() if c.mostly_numbers][:1]]
    return [
        column
        for name, column in cells.items()
        if (name in firsts and not _LOWER_END.search(name))
        or (needed(name) and column.kind == "text")
    ]


def _first_cell(columns: Sequence[Column], position: int) -> object:
    return next((c.cell(position) for c in columns if not c.blank[position]), "")


def _quote(columns: Sequence[Column], rows: Rows, position: int) -> str:
    cells = [as_text(column.cell(position)) for column in columns]
    return f"{rows.name(position)}, {' | '.join(filter(None, cells))[:80]!r},"


def _units(columns: Sequence[Column]) -> list[int]:
    """A first row such as (h), [°C]."""
    cells = [as_text(column.cell(0)) for column in columns]
    bracketed = all(map(_UNIT.fullmatch, cells)) and any(len(cell) > 1 for cell in cells)
    return [0] if bracketed else []


def _footnotes(columns: Sequence[Column], rows: Rows, labelled: BoolArray) -> list[int]:
    """Rows of prose at the end, after an empty row or the totals, or that begin like a note."""
    found: list[int] = []
    for position in range(len(rows) - 1, max(len(rows) - _ENDING_ROWS, 0), -1):
        cells = [(c, c.cell(position)) for c in columns if not c.blank[position]]
        column, text = cells[0]
        marked = isinstance(text, str) and bool(_FOOTNOTE.match(text))
        prose = not any(is_number(cell) or not isinstance(cell, str) for _, cell in cells)
        # It takes two signs of three: begun like a note, alone in its row, several words.
        if not prose or marked + (len(cells) == 1) + (" " in text) < 2:
            break
        if not marked and column.by_row(column.cells == text).sum() > 1:
            break  # a status whose row lacks its time
        apart = rows.labels[position] - rows.labels[position - 1] > 1
        if marked or apart or labelled[position - 1]:
            found = list(range(position, len(rows)))
    return found


def _labelled(columns: Sequence[Column]) -> BoolArray:
    """Rows with a cell such as "Total"."""
    labelled = np.zeros(len(columns[0]), bool)
    for column in columns:
        cells = [k for word in _SUMS for k in column.holding(word) if _is_label(column.cells[k])]
        if cells:
            found = np.zeros(len(column.cells), bool)
            found[cells] = True
            labelled |= column.by_row(found)
    for position in range(max(len(labelled) - _ENDING_ROWS, 1), len(labelled)):
        for column in columns:
            cell = column.cell(position)
            if (
                _is_label(cell, _STATISTIC)
                or (column is columns[0] and is_result(column, cell))
                or (
                    _is_label(cell, _EXTREME)
                    and (labelled[position - 1] or _repeats_extreme(columns, position))
                )
            ):
                labelled[position] |= column.by_row(column.cells == cell).sum() == 1
    return labelled


def _repeats_extreme(columns: Sequence[Column], position: int) -> bool:
    """Is a number in this row the least or the greatest of the varied ones above it?"""
    for column in (column for column in columns if column.mostly_numbers):
        for values in map(column.by_row, column.readings.under.values()):
            above = np.unique(values[:position][np.isfinite(values[:position])])
            if len(above) > 1 and np.isclose(values[position], above[[0, -1]], _ROUNDING, 0).any():
                return True
    return False


def _is_label(cell: object, pattern: re.Pattern[str] = _LABEL) -> bool:
    return isinstance(cell, str) and bool(pattern.fullmatch(cell.lower().strip(" :*.=")))


def _totals(
    columns: Sequence[Column],
    essential: Sequence[Column],
    rows: Rows,
    keep: BoolArray,
    labelled: BoolArray,
    *,
    declared: bool | None,
) -> list[int]:
    last = int(np.flatnonzero(keep)[-1])
    plain = keep & ~labelled
    plain[last] = False
    if not plain.any():
        return [last] if declared else []
    # A row of totals tends to be blank, or to hold its label, where all data rows have a value.
    gapped, lacking = np.zeros((2, len(rows)), bool)
    for column in columns:
        if not (column.blank & plain).any():
            gapped |= column.blank
            if column in essential:
                lacking |= column.blank
            few = len(column.cells) <= _ENDING_ROWS  # where labels may outnumber the numbers
            if column.codes is not None and labelled.any() and (few or column.mostly_numbers):
                number = column.by_row(column.readings.number)
                gapped |= ~number & bool(number[plain].all())

    # The labelled rows that end the table, such as Total, Mean and Max, go together.
    last_unlabelled = np.flatnonzero(keep & ~labelled)[-1]
    ending = [p for p in np.flatnonzero(labelled).tolist() if p > last_unlabelled]
    common = labelled.sum() - len(ending) > plain.sum() / 2  # "total" is a category in the data
    positions = np.flatnonzero(labelled).tolist()
    for position in (p for p in positions if gapped[p] and not lacking[p]):
        # A unit's row has its date, or its name before a site such as "Total Energies".
        texts = [as_text(c.cell(position)).lower() for c in columns if not c.blank[position]]
        firm = any(text.startswith("total ") for text in texts[1:])
        gapped[position] = not (firm or _dated(columns, position))
    starts = dict(zip(positions, [0] + [p + 1 for p in positions], strict=False))

    def sums(position: int, least: int) -> bool:
        firsts = {starts[position], 0}
        return any(_sums(columns, plain, first, position, least=least) for first in firsts)

    # If every labelled row adds up, so does that of a page with one row, however common they are.
    every = all(gapped[p] or sums(p, 1) for p in positions) and any(sums(p, 2) for p in positions)
    found = [
        position
        for position in positions
        if every
        or gapped[position]
        or any(_is_label(column.cell(position), _SURE_LABEL) for column in columns)
        or (not common and sums(position, 2))
    ]
    sure = [position for position in ending if position in found]
    if declared or sure:
        # Above the first sure one, "total" may be a data row's own word.
        return sorted({*found, *(p for p in ending if p >= min(sure, default=0)), last})
    sums_in_last = _sums(columns, plain, 0, last, least=2 if gapped[last] else 3)
    if sums_in_last and lacking[last] and not _dated(columns, last):
        return [*found, last]
    only_numbers = all(column.mostly_numbers or column.blank[last] for column in columns)
    if gapped[last]:
        adds_up = sums_in_last and not (_dated(columns, last) or _in_step(columns[0], last))
    else:  # beside a name of its own, one sum may well be chance
        adds_up = sums_in_last and (only_numbers or _sums(columns, plain, 0, last, least=1) > 1)
    only_at_end = bool(ending) and labelled.sum() == len(found) + len(ending)
    if only_at_end or adds_up:
        reason = "is labelled as one" if only_at_end else "equals the sum of the rows above"
        first = ending[0] if only_at_end else last
        raise DataError(
            f"At the end of the table, {_quote(columns, rows, first)} may be a row of totals or "
            f"results: it {reason}. Pass totals=True to leave it out"
            f"{', with the rows below it' * (first < last)}, or totals=False if it is data."
        )
    return found


def _dated(columns: Sequence[Column], position: int) -> bool:
    return any(is_date(c.cell(position)) and c.kind == "dates" for c in columns)


def _in_step(column: Column, position: int) -> bool:
    """Does this row go on from those above in equal steps, as 300 does after 100 and 200?"""
    steps = np.diff(column.by_row(column.readings.under["."])[: position + 1])
    return bool(steps[0] > 0 and np.allclose(steps, steps[0]))


def _sums(
    columns: Sequence[Column], plain: BoolArray, first: int, position: int, *, least: int
) -> int:
    """How many of this row's numbers are sums; 0 unless the rest are means or counts."""
    sums = 0
    for column in columns:
        if not (column.mostly_numbers and is_number(column.cell(position))):
            continue
        kinds = set()
        for mark in MARKS if column.codes is not None else MARKS[:1]:
            values = column.by_row(column.readings.under[mark])
            above = values[first:position][plain[first:position]]
            kinds.add(_summary(values[position], above[np.isfinite(above)], least))
        if kinds == {None}:
            return 0
        sums += "sum" in kinds
    return sums


def _summary(value: float, above: FloatArray, least: int) -> str | None:
    if above.size == 0:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        total = above.sum()
        if np.isclose(value, total, rtol=_ROUNDING, atol=0) and (
            value == total or (above % 1 != 0).any()
        ):
            return "sum" if np.count_nonzero(above) >= least else "other"
        mean = np.isclose(value, total / above.size, rtol=_ROUNDING, atol=0)
        mean = mean or (value % 1 != 0 and value in (round(total / above.size, n) for n in (1, 2)))
    return "other" if mean or value == above.size else None

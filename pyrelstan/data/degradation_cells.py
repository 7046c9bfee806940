"""The cells and headers of a degradation table: censored readings, and the two wide layouts."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyrelstan.base import arguments
from pyrelstan.base.arrays import AnyArray, FloatArray, IntArray
from pyrelstan.data import roles, unread
from pyrelstan.data.statuses import DEGRADATION
from pyrelstan.errors import DataError, warn
from pyrelstan.tables import Statuses, Table

_MARKS = {">": 1, "≥": 1, "<": -1, "≤": -1}
_SIDES = {"exact": 0, "right": 1, "left": -1}
_TIME_HEADER = re.compile(r"(?P<before>\D*?)(?P<number>\d(?:[\d.,]|[ '’](?=\d{3}))*)(?P<after>\D*)")
_UNAGED_HEADER = re.compile(r"\b(initial|baseline|start|unaged|before|pre|final|end)\b", re.I)
_UNNAMED = re.compile(r"\(column [A-Z]+\)|Unnamed: \d+")
_SURE_SUMMARY = re.compile(r"\b(mean|average|avg|median|std\w*|limit|[ul]sl|threshold)\b")
_WORKING = re.compile(
    rf"\b({roles.TIME_WORD}|hour|day|week|month|year|cycle)$|\b(change|delta|diff(erence)?|ratio)\b"
)
_STRESS_HEADER = re.compile(r"temp|°|humid|volt|current|stress|load|\brh\b", re.I)


def readings(table: Table, column: str, *, blank: bool = False) -> tuple[FloatArray, IntArray]:
    """A column's values, and the side on which a cell such as ">120" puts the true value."""
    try:
        return table.numbers(column, blank=blank), np.zeros(len(table), dtype=np.int64)
    except DataError:
        marks = [_MARKS.get(cell[:1], 0) for cell in table.text(column, blank=True)]
        if not any(marks):
            raise
    unmarked = table.edited(column, lambda cell: re.sub(r"^[<>≤≥]=?\s*(?=\S)", "", cell))
    return unmarked.numbers(column, blank=blank), np.array(marks, dtype=np.int64)


def stated_sides(
    table: Table, status: str, statuses: Statuses | None, marked: IntArray
) -> IntArray:
    """The sides that a status column gives, which must agree with any marks in the cells."""
    hint = "The true value is higher for right, and lower for left."
    side = np.array(
        [_SIDES[word] for word in table.words(status, DEGRADATION, hint=hint, statuses=statuses)]
    )
    clash = (marked != 0) & (marked != side)
    problem = "contradicts the < or > in that row's reading"
    table.rows.refuse(clash, table.find(status), table.text(status, blank=True), problem)
    return side


def units_of_rows(table: Table, unit: str) -> AnyArray:
    blank = table.text(unit, blank=True) == ""
    problem = "is blank. Give the unit's name in every row, and not only in its first."
    table.rows.refuse(blank, table.find(unit), np.full(len(table), np.nan), problem)
    return unit_names(table.text(unit))


def unit_names(labels: Sequence[Any] | AnyArray) -> AnyArray:
    """Labels as text, so that unit 101, 101.0 and "101" are one unit."""
    codes, distinct = pd.factorize(np.asarray(labels, dtype=object))
    return np.array([re.sub(r"^(\d+)\.0$", r"\1", str(label).strip()) for label in distinct])[codes]


def unit_headers(
    table: Table, time: str, listed: Sequence[str] | Mapping[str, float] | None
) -> tuple[Table, list[str]]:
    """The table without its columns of summaries, and the columns that hold one unit each."""
    if isinstance(listed, Mapping | str):
        raise DataError("With time=, readings must be a list of the headers that are units.")
    if listed is not None:
        headers = [table.find(str(header)) for header in listed]
    else:
        table = _without_summary_columns(table, time)
        headers = [header for header in table.columns if header != time]
        suspects = [header for header in headers if _STRESS_HEADER.search(header)]
        if 0 < len(suspects) < len(headers):
            raise DataError(
                f"Column {suspects[0]!r} looks like a stress, not a unit. List the columns that "
                "are units with readings=[...]; the others are then kept as stresses."
            )
    if not headers:
        raise DataError(f"The table has no column of readings beside {time!r}.")
    return table, headers


def _without_summary_columns(table: Table, time: str) -> Table:
    headers = [header for header in table.columns if header != time]
    advice = "List the columns that are units with readings=[...]."
    summaries = [
        header for header in headers if _is_summary(header) or _numbers_rows(table, header)
    ]
    summaries += _working(table, [header for header in headers if header not in summaries])
    units = [header for header in headers if header not in summaries]
    if summaries and not units:
        warn(f"Column {summaries[0]!r} looks like a summary, but was read as a unit. {advice}")
    elif summaries:
        note = f"Left out {', '.join(map(repr, summaries))}, which did not look like units."
        warn(f"{note} {advice}")
        table = table.without(summaries).noting(note)
    series = roles.series(units)
    for header in units:
        if _UNNAMED.fullmatch(header):
            warn(f"{header!r} has no header, and was read as a unit. {advice}")
        elif roles.COUNT.fullmatch(words := roles.spoken(header)) or roles.TRUNCATION.search(words):
            raise DataError(f"Column {header!r} does not look like a unit. {advice}")
        elif (
            (words == "n" and "M" not in units)
            or roles.STATUS.fullmatch(words)
            or roles.MODE.fullmatch(words)
        ):
            warn(f"Column {header!r} was read as a unit, though not headed like one. {advice}")
    odd = [h for h in units if h not in series and not _STRESS_HEADER.search(h)]
    if not _warn_of_a_mean(table, units, advice) and odd and len(units) < 2 * len(series):
        problem = "is not named like the other units, but was read as one."
        unread.doubt(table, f"Column {odd[0]!r} {problem} {advice}")
    return table


def _working(table: Table, headers: list[str]) -> list[str]:
    """The columns that number the rows, give the time again, or are worked out from the rest."""
    series = roles.series(headers)
    plain = [roles.unbracketed(header) for header in headers]
    found = []
    for header, words in zip(headers, plain, strict=True):
        if header in series:
            working = (
                bool(roles.SHARE.search(header)) and plain.count(words) > 1
            )  # "A %" beside "A"
        else:
            counter = len(table) > 2 and (series or header == table.columns[0])
            working = bool(_WORKING.search(words) or roles.SHARE.search(header))
            working = working or bool(counter and unread.numbers_rows(table, header))
        found += [header] * working
    return found if 2 * len(found) <= len(headers) else []  # else it is how the units are headed


def _is_summary(label: str) -> bool:
    """Mean, "Spec limit" or "Mean + 2 SD"; but SD-104 and "CV-A" are units."""
    words = roles.unbracketed(label)
    numbered = re.fullmatch(r".+ (\d\w*|[a-z]\d*)", words) and not _SURE_SUMMARY.search(words)
    return bool(roles.SUMMARY.search(words)) and not numbered


def _numbers_rows(table: Table, header: str) -> bool:
    """A first column with no header that counts 0, 1, 2, ..., as pandas and R write one."""
    first = header == table.columns[0] and _UNNAMED.fullmatch(header)
    return bool(first) and unread.numbers_rows(table, header)


def _warn_of_a_mean(table: Table, units: list[str], advice: str) -> bool:
    """Of a last column that is the others' mean or sum, under a header that we do not know."""
    if len(units) < 3 or len(table) < 2:
        return False
    *others, last = (readings(table, header, blank=True)[0] for header in units)
    for summary in (np.mean(others, axis=0), np.sum(others, axis=0)):
        if np.ptp(others, axis=0).any() and np.allclose(last, summary, rtol=1e-3, atol=0):
            warn(f"Column {units[-1]!r} sums up the others, but was read as a unit. {advice}")
            return True
    return False


def without_summary_rows(table: Table, unit: str, totals: bool | None) -> Table:
    """Without the rows whose unit is such as "Mean" or "Spec limit", wherever they stand."""
    if totals is False or table.kind(unit) != "text":
        return table
    labels = table.text(unit, blank=True)
    summaries = [label for label in pd.unique(labels) if _is_summary(label)]
    summary = np.isin(labels, summaries)
    if not summaries or summary.all():
        return table
    note = (
        f"Left out the rows of {', '.join(map(repr, summaries[:10]))}, as summaries of the units."
    )
    warn(f"{note} If they are units, pass totals=False.")
    return table.take(~summary).noting(note)


def time_headers(
    table: Table, unit: str, listed: Sequence[str] | Mapping[str, float] | None
) -> tuple[dict[str, float], str | None]:
    """The time of each column of readings, and the time unit that the headers name, if any."""
    advice = 'Give the time of each column with readings={"HEADER": TIME, ...}.'
    if isinstance(listed, Mapping):
        given = {table.find(str(header)): time for header, time in listed.items()}
        return {h: float(arguments.times(t, f"The time of {h!r}")) for h, t in given.items()}, None
    if listed is not None:
        headers = [table.find(str(header)) for header in listed]
    else:
        others = [h for h in table.columns if h != unit and not _numbers_rows(table, h)]
        headers = [header for header in others if re.search(r"\d", header)]
        for header in others:
            if _UNNAMED.fullmatch(header) and table.kind(header) == "numbers":
                warn(f"{header!r} holds numbers but has no header, so it was not read. {advice}")
            if header not in headers and _UNAGED_HEADER.search(header.replace("_", " ")):
                raise DataError(f"Column {header!r} looks like readings, but has no time. {advice}")
    if not headers:
        raise DataError(f"No header holds a time; the columns are {list(table.columns)}. {advice}")
    matches = {header: _TIME_HEADER.fullmatch(header) for header in headers}
    times = table.header_numbers({h: m["number"] if m else "" for h, m in matches.items()})
    wordings = {}
    for header, match in matches.items():
        if match is None or np.isnan(times[header]):
            raise DataError(f"The time in the header {header!r} is not plain. {advice}")
        if re.search(r"(^|[\s=(])[-−]$", match["before"]):
            raise DataError(f"The header {header!r} holds a negative time.")
        words = re.findall(r"[^\W\d_]+", f"{match['before']} {match['after']}")
        if words or times[header] > 0:  # time 0 is the same in every unit
            wordings[header] = " ".join(words)
    kinds = {wording.lower().removesuffix("s"): h for h, wording in wordings.items()}
    if len(kinds) > 1:
        first, second, *_ = kinds.values()
        raise DataError(f"The headers {first!r} and {second!r} are not in one time unit. {advice}")
    wording = max(wordings.values(), key=len, default="")
    return times, wording if wording.lower() not in ("", "t", "x", "time") else None


def with_stresses(
    columns: pd.DataFrame, units: AnyArray, stresses: Mapping[str, Any]
) -> pd.DataFrame:
    """`columns` with a column for each stress, given as one value or as a value for each unit."""
    for name, levels in stresses.items():
        if name in columns:
            raise DataError(f"The stress {name!r} is given in stresses= and is a column as well.")
        if not isinstance(levels, Mapping | pd.Series):
            columns[name] = arguments.number(levels, f"The stress {name!r}")
            continue
        by_unit = {
            unit_names([unit])[0]: arguments.number(level, f"{name!r} of unit {unit!r}")
            for unit, level in levels.items()
        }
        for unit in pd.unique(units):
            if unit not in by_unit:
                raise DataError(f"stresses= gives no {name!r} for unit {str(unit)!r}.")
        columns[name] = pd.Series(units).map(by_unit)
    return columns

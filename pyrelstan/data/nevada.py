"""Life data from a Nevada chart: a row for each shipment, a column for each period of return."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from pyrelstan.base import arguments
from pyrelstan.base.arrays import BoolArray, FloatArray, IntArray
from pyrelstan.data import periods, roles
from pyrelstan.data.counts import read as read_counts
from pyrelstan.data.life import LifeData
from pyrelstan.data.spread_entry import recorded, spread_ages
from pyrelstan.errors import DataError, collected_warnings, warn
from pyrelstan.tables import ReadOptions, Source, Table, read_table

# How much of its own period a shipment spends in service, at most.
_FIRST_PERIOD = {"spread": 1.0, "start": 1.0, "middle": 0.5, "end": 0.0}
_CUMULATIVE = re.compile(r"\b(cum(ul\w*)?|accumulated|running totals?)\b")
_SUMMARY_WORDS = ("total", "sum", "return", "rate", "%", "surviv", "remain")


@dataclass(frozen=True)
class _Chart:
    table: Table
    period: str
    headers: list[str]  # of the columns of returns
    returns: FloatArray  # (shipment, column), NaN for a blank

    def refuse(self, bad: BoolArray, problem: str) -> None:
        for column, header in enumerate(self.headers):
            self.table.rows.refuse(bad[:, column], header, self.returns[:, column], problem)


@dataclass(frozen=True)
class _Ages:
    """Each cell's span of age ends at `end`; those that were `watched` hold a count."""

    end: FloatArray
    width: float
    watched: BoolArray
    unit: str | None
    note: str
    spread: bool = False  # whether units are up to a period younger than `end` says


def read_nevada(
    source: Source,
    *,
    shipped: str,
    period: str | None,
    returns_by: str | None,
    shipped_at: str | None,
    cutoff: str | None,
    warranty: float | None,
    time_unit: str | None,
    **options: Unpack[ReadOptions],
) -> LifeData:
    """See `LifeData.read_nevada`."""
    table = read_table(source, [shipped, period], **options)
    table.require_distinct([shipped, period])
    shipped = table.find(shipped)
    chart = _chart(table, shipped, period)
    if _by_age(chart, returns_by):
        if shipped_at not in (None, "spread") or cutoff is not None:
            raise DataError("shipped_at= and cutoff= are for a chart whose columns are periods.")
        ages = _ages_given(chart, options.get("date_order"))
        ages = replace(ages, spread=shipped_at == "spread")
    else:
        ages = _ages_from_calendar(chart, shipped_at, cutoff, options.get("date_order"))
    if ages.unit and time_unit and time_unit.strip().lower() != ages.unit:
        raise DataError(f"The chart's dates give ages in {ages.unit}, not in {time_unit!r}.")

    limit = np.inf if warranty is None else arguments.positive(warranty, "warranty")
    lower, upper = np.maximum(ages.end - ages.width, 0), np.minimum(ages.end, limit)
    watched = ages.watched & (lower < limit)
    if ages.spread:
        watched = ages.watched & recorded(chart.returns, lower, ages.width, limit)
    chart.refuse(~watched & (chart.returns > 0), "came back after the cut-off or the warranty")
    if (chart.returns[watched] == 0).any() and np.isnan(chart.returns[watched]).any():
        warn(
            "The chart has both zeros and blanks, and the blanks were read as no returns. If "
            "returns are not recorded past some age, pass it as warranty=."
        )
    counts = np.nan_to_num(chart.returns)
    sold = read_counts(table, shipped)
    survivors = sold - counts.sum(axis=1)
    table.rows.refuse(survivors < 0, shipped, sold, "is fewer than the returns in that row")
    entry, note = np.zeros(len(table)), ages.note
    if ages.spread:
        lower, upper, entry, how = spread_ages(
            ages.end, watched, counts, survivors, ages.width, limit
        )
        note = f"{note} {how}"

    # One more column holds each shipment's survivors, at the last age that was watched.
    count = np.column_stack([counts, survivors])
    lower = np.column_stack([lower, np.where(watched, upper, 0).max(axis=1)])
    upper = np.column_stack([upper, np.full(len(table), np.inf)])
    filled = count > 0
    row = np.nonzero(filled)[0]
    if row.size == 0:
        raise DataError(f"The chart is empty: every value of {shipped!r} is 0.")
    return LifeData(
        lower=lower[filled],
        upper=upper[filled],
        count=count[filled].astype(np.int64),
        entry=entry[row],
        extra=table.others([shipped, *chart.headers]).iloc[row].reset_index(drop=True),
        rows=table.rows.take(row),
        time_unit=ages.unit or time_unit or "periods",
        headers={"count": shipped},
        notes=(*table.notes, note),
    )


def conventions(table: Table, given: Mapping[str, Any]) -> dict[str, str]:
    """The `cutoff` and `shipped_at` that a whole chart shows, so that its parts are read alike."""
    order = given.get("date_order")
    table = table.with_notation(given.get("decimal"), order)
    try:
        with collected_warnings():  # each part's own reading reports what is amiss
            chart = _chart(table, table.find(given["shipped"]), given.get("period"))
            if _by_age(chart, given.get("returns_by")):
                return {}
            since = _calendar(chart, given.get("cutoff"), order)[0]
            when = _shipped_at(chart, since, given.get("shipped_at"))
    except DataError:
        return {}
    return {"cutoff": given.get("cutoff") or chart.headers[-1], "shipped_at": when}


def _chart(table: Table, shipped: str, period: str | None) -> _Chart:
    rest = [name for name in table.columns if name != shipped]
    period = table.find(period) if period is not None else next(iter(rest), shipped)
    if periods.is_period(period):
        raise DataError(
            f"Column {period!r} is headed like returns. The chart needs a column of shipment "
            "periods too; name it as period=."
        )
    headers = [name for name in rest if name != period and periods.is_period(name)]
    if not headers:
        raise DataError(
            "No column is headed by a period of return, such as 2024-03, Mar 2024 or 3. The "
            f"columns are {', '.join(map(repr, table.columns))}."
        )
    for name, cells in table.others([shipped, period, *headers]).items():
        among = rest.index(str(name)) >= rest.index(headers[0]) - 1
        summary = any(word in str(name).lower() for word in _SUMMARY_WORDS)
        if among and cells.dtype.kind in "if" and not summary:
            warn(f"Column {name!r} is not headed by a period, so it was not read as returns.")
    returns = np.column_stack([table.numbers(name, blank=True) for name in headers])
    for name, column in zip(headers, returns.T, strict=True):
        table.rows.require_counts(np.where(np.isnan(column), 0, column), name)
    falls = (returns < np.fmax.accumulate(returns, axis=1)).any()
    for title in table.titles:
        if _CUMULATIVE.search(roles.spoken(title)) and not falls:
            raise DataError(
                f"The chart is titled {title[:60]!r} and no row falls, so its cells look like "
                "running totals. Give each period's own returns, under a title that says so."
            )
    labels = table.text(period)
    unknown = np.array([not periods.is_period(label) for label in labels])
    problem = "is not a period such as 2024-03. Name the column of shipment periods as period=."
    table.rows.refuse(unknown, period, labels, problem)
    for name in rest:
        if roles.MODE.fullmatch(roles.spoken(name)) and len(set(labels)) < len(labels):
            warn(
                f"Column {name!r} looks like failure modes, but each row was taken as a shipment "
                "of its own. If one shipment has a row for each mode, add them into one row."
            )
    return _Chart(table, period, headers, returns)


def _by_age(chart: _Chart, returns_by: str | None) -> bool:
    if returns_by is not None:
        return arguments.choice(returns_by, "returns_by", ("period", "age")) == "age"
    if periods.counted(chart.headers[0]) not in (0, 1, 2):
        return False
    if periods.counted(chart.table.text(chart.period)[0]) is None:
        return True
    raise DataError(
        f"Headers such as {chart.headers[0]!r} are ambiguous. Pass returns_by='period' if they "
        "number the same periods as the rows do, or returns_by='age' if they count time in service."
    )


def _ages_given(chart: _Chart, date_order: str | None) -> _Ages:
    """Columns are the first, second, ... period in service; a row ends where its blanks begin."""
    numbers = [periods.counted(header) for header in chart.headers]
    if not any(numbers == list(range(first, first + len(numbers))) for first in (0, 1)):
        raise DataError(f"Ages must count up from 0 or 1 with no gap, not {chart.headers}.")
    shipments = periods.timeline([list(chart.table.text(chart.period))], date_order)
    step = int(np.gcd.reduce(np.diff(shipments.positions))) or 1
    monthly = re.search(r"mis|month", chart.headers[0].lower())
    if monthly and shipments.unit and (step, shipments.unit) != (1, "months"):
        raise DataError(
            f"Headers such as {chart.headers[0]!r} count months, but the shipments are not "
            "monthly. Give a row for each month's shipment."
        )
    start = (shipments.positions - shipments.positions.min()) // step
    age = np.arange(1, len(numbers) + 1)
    reached = np.where(np.isnan(chart.returns), 0, age).max(axis=1)
    # Every shipment is watched up to one date, or to the last column.
    watched = age <= ((start + reached).max() - start)[:, None]
    unreached = age > (len(age) - start)[:, None]
    padded = (reached == len(age)).all() and unreached.any() and not chart.returns[unreached].any()
    if padded or (watched.sum(axis=1) != reached).any():
        raise DataError(
            "The chart does not show how long each shipment has been in service. Write 0 for an "
            "age reached with no return, and leave the ages not yet reached blank."
        )
    note = "Each return is taken to lie within the period of service that heads its column."
    return _Ages(
        np.broadcast_to(age * float(step), watched.shape), step, watched, shipments.unit, note
    )


def _calendar(
    chart: _Chart, cutoff: str | None, date_order: str | None
) -> tuple[FloatArray, int, IntArray, IntArray, periods.Timeline]:
    """Each cell's periods since shipment, a period's length, and where columns and cut-off lie."""
    table, headers = chart.table, chart.headers
    labels = list(table.text(chart.period))
    line = periods.timeline([labels, headers, [] if cutoff is None else [str(cutoff)]], date_order)
    shipment, column, last = np.split(line.positions, [len(labels), len(labels) + len(headers)])
    steps = np.diff(column)
    step = int(steps.min()) if steps.size else int(np.gcd.reduce(column - shipment)) or 1
    if step <= 0 or (steps != step).any():
        odd = int(np.argmax((steps != step) | (steps <= 0)))
        raise DataError(
            f"Column {headers[odd + 1]!r} does not follow {headers[odd]!r}: the chart needs a "
            "column for every period, in order."
        )
    since = (column - shipment[:, None]) / step  # 0 in the period of shipment
    for bad, problem in [
        (since[:, 0] % 1 != 0, "is not a whole number of periods from the columns"),
        (since[:, 0] > 1, f"is too early: its returns before {headers[0]!r} are not in the chart"),
        (since[:, -1] < 0, f"is after the last column of returns, {headers[-1]!r}"),
    ]:
        table.rows.refuse(bad, chart.period, np.array(labels, dtype=object), problem)
    if cutoff is None and np.isnan(chart.returns[:, -1]).all():
        raise DataError(
            f"The last column, {headers[-1]!r}, is blank: it may be yet to come, or have had no "
            "returns. Pass cutoff=, the last period whose returns are complete."
        )
    if cutoff is not None and last[0] not in column:
        raise DataError(f"cutoff={cutoff!r} is not one of the chart's periods of return.")
    return since, step, column, last, line


def _ages_from_calendar(
    chart: _Chart, shipped_at: str | None, cutoff: str | None, date_order: str | None
) -> _Ages:
    since, step, column, last, line = _calendar(chart, cutoff, date_order)
    chart.refuse((since < 0) & (chart.returns > 0), "came back before being shipped")
    when = _shipped_at(chart, since, shipped_at)
    end = (since + _FIRST_PERIOD[when]) * step
    chart.refuse((end == 0) & (chart.returns > 0), "came back at age 0, given shipped_at='end'")
    watched = (end > 0) & (column <= (column[-1] if cutoff is None else last[0]))
    moment = "evenly through" if when == "spread" else f"at the {when} of"
    note = (
        f"Units are taken to enter service {moment} their period of shipment "
        "(shipped_at=), and each return to lie somewhere within its period."
    )
    if when == "spread" and np.isnan(chart.returns[since == 0]).all():
        watched &= since > 0
    return _Ages(end, step, watched, line.unit, note, spread=when == "spread")


def _shipped_at(chart: _Chart, since: FloatArray, given: str | None) -> str:
    """A chart that counts returns in the period of shipment has its units in service by then."""
    if given is not None:
        return arguments.choice(given, "shipped_at", _FIRST_PERIOD)
    own, before = chart.returns[since == 0], chart.returns[since < 0]
    if (own > 0).any():
        return "spread"
    if np.isnan(own).all() or (since[:, 0] == 1).any():
        return "end"
    if np.isnan(before).all():
        return "spread"
    raise DataError(
        "The chart has only zeros in each shipment's own period, so it does not show when units "
        "enter service. Pass shipped_at='spread' if they do so all through that period, or else "
        "'start', 'middle' or 'end'."
    )

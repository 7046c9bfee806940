"""A random record, written in any layout and cluttered, reads back the same or is refused."""

import csv
import datetime
import io
import random
import warnings
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
import pytest

from pyrelstan import DataError, DataWarning, DegradationData, GrowthData, LifeData, PassFailData

INF = np.inf
RECORDS = 40  # of each layout
DAY_0 = datetime.date(2020, 1, 1)


@dataclass
class Written:
    """Columns under their headers; the arguments that name them, and those always needed."""

    read: Any
    columns: dict[str, list]
    names: dict[str, str]
    record: list[tuple]
    needed: dict | None = None


def record_of(data):
    """A row for each unit, test, reading or event, in order."""
    match data:
        case LifeData():
            rows = np.repeat(np.column_stack([data.lower, data.upper]), data.count, axis=0).tolist()
        case PassFailData():
            rows = zip(data.age, data.tested, data.failed, strict=True)
        case DegradationData():
            rows = zip(data.unit, data.time, data.response, strict=True)
        case GrowthData():
            rows = data.to_frame().to_numpy().tolist()
    return sorted(map(tuple, rows))


def some(rng, make):
    return [make() for _ in range(rng.randint(2, 12))]


def lives(rng):
    """Ages, whether each failed, their counts, and the record that they make."""
    rows = some(rng, lambda: (rng.randint(2, 900), rng.random() < 0.5, rng.choice([1, 1, 2, 30])))
    record = [(t, t if failed else INF) for t, failed, count in rows for _ in range(count)]
    return *map(list, zip(*rows, strict=True)), record


def ages_with_words(rng):
    ages, failed, counts, record = lives(rng)
    words = rng.choice(["SF", "CF", ("Suspended", "Failed")])
    columns = {"Hours": ages, "Status": [words[f] for f in failed], "Qty": counts}
    return Written(
        LifeData.read, columns, {"time": "Hours", "status": "Status", "count": "Qty"}, record
    )


def ages_with_flags(rng):
    ages, failed, counts, record = lives(rng)
    keyword = rng.choice(["failed", "censored"])
    flags = [int(f == (keyword == "failed")) for f in failed]
    columns = {"Time": ages, keyword.title(): flags, "Freq": counts}
    return Written(
        LifeData.read, columns, {"time": "Time", keyword: keyword, "count": "Freq"}, record
    )


def ages_with_marks(rng):
    ages, failed, counts, record = lives(rng)
    columns = {
        "km": [t if f else f"{t}+" for t, f in zip(ages, failed, strict=True)],
        "Count": counts,
    }
    return Written(LifeData.read, columns, {"time": "km", "count": "Count"}, record)


def intervals(rng):
    ages, failed, counts, _ = lives(rng)
    ends = [
        (rng.choice([0, t // 2]), t) if f else (t, INF) for t, f in zip(ages, failed, strict=True)
    ]
    blank = rng.choice(["", "*", ".", None])  # None writes the age at both ends, with a status
    columns = {
        "Lower": [a or blank or b * (blank is None) for a, b in ends],
        "Upper": [b if b < INF else a if blank is None else blank for a, b in ends],
        "Count": counts,
    }
    if blank is None:
        columns["Event"] = ["Right" if b == INF else "Interval" if a else "Left" for a, b in ends]
    record = [pair for pair, count in zip(ends, counts, strict=True) for _ in range(count)]
    return Written(
        LifeData.read, columns, {"lower": "Lower", "upper": "Upper", "count": "Count"}, record
    )


def removals(rng):
    rows = some(
        rng, lambda: (rng.randint(0, 99), rng.randint(100, 900), rng.choice(["Failure", "PM", ""]))
    )
    columns = {
        "Installed": [DAY_0 + datetime.timedelta(start) for start, _, _ in rows],
        "Removed": [why and DAY_0 + datetime.timedelta(end) for _, end, why in rows],
        "Reason": [why for _, _, why in rows],
    }
    ages = [((end if why else 1000) - start, why) for start, end, why in rows]
    return Written(
        LifeData.read,
        columns,
        {"in_service": "Installed", "removed_on": "Removed", "status": "Reason"},
        [(age, age if why == "Failure" else INF) for age, why in ages],
        {"cutoff": DAY_0 + datetime.timedelta(1000), "statuses": {"PM": "suspended"}},
    )


def nevada(rng):
    months = rng.randint(2, 6)
    shipped = [rng.randint(60, 99) for _ in range(months)]
    returns = [[rng.randint(1, 9) for _ in range(months - row)] for row in range(months)]
    columns = {"Month": [f"2024-{row + 1:02}" for row in range(months)], "Shipped": shipped}
    for k in range(months):
        columns[f"2024-{k + 2:02}"] = [
            r[k - row] if k >= row else "" for row, r in enumerate(returns)
        ]
    record = [(age, age + 1) for r in returns for age, n in enumerate(r) for _ in range(n)]
    for r, sold in zip(returns, shipped, strict=True):
        record += [(len(r), INF)] * (sold - sum(r))
    names = {"shipped": "Shipped", "period": "Month"}
    return Written(LifeData.read_nevada, columns, names, record, {"shipped_at": "end"})


def pass_fail(rng):
    rows = some(rng, lambda: (rng.randint(1, 30), rng.randint(5, 20), rng.randint(0, 5)))
    columns = dict(
        zip(["Age", "Tested", "Failed"], map(list, zip(*rows, strict=True)), strict=True)
    )
    return Written(PassFailData.read, columns, {name.lower(): name for name in columns}, rows)


def paths(rng):
    units = [f"U{k}" for k in range(rng.randint(2, 4))]
    times = list(accumulate(some(rng, lambda: rng.randint(1, 200))))
    return units, times, {(u, t): rng.randint(1, 9999) / 100 for u in units for t in times}


def long_readings(rng):
    rows = [(*key, value) for key, value in paths(rng)[2].items()]
    columns = dict(zip(["Unit", "Hours", "Drift"], map(list, zip(*rows, strict=True)), strict=True))
    names = {"unit": "Unit", "time": "Hours", "response": "Drift"}
    return Written(DegradationData.read, columns, names, rows)


def wide_readings(rng):
    units, times, values = paths(rng)
    if rng.random() < 0.5:
        names, columns = {"time": "Hours"}, {"Hours": times}
        columns |= {u: [values[u, t] for t in times] for u in units}
    else:
        names, columns = {"unit": "Unit"}, {"Unit": units}
        columns |= {f"{t} h": [values[u, t] for u in units] for t in times}
    if rng.random() < 0.5:
        columns[rng.choice(["Mean", "Spec limit"])] = (
            np.mean([*columns.values()][1:], 0).round(2).tolist()
        )
    record = [(*key, value) for key, value in values.items()]
    return Written(DegradationData.read_wide, columns, names, record)


def repair_log(rng):
    rows, record = [], []
    for system in "AB":
        *times, end = accumulate(some(rng, lambda: rng.randint(1, 200)))
        counts = [rng.choice([1, 1, 2]) for _ in times]
        rows += [(system, t, "Repair", n) for t, n in zip(times, counts, strict=True)]
        rows.append((system, end, "End", 0))
        record += [(system, t, "failure") for t in np.repeat(times, counts)] + [
            (system, end, "end")
        ]
    headers = ["System", "Days", "Event", "Count"]
    columns = dict(zip(headers, map(list, zip(*rows, strict=True)), strict=True))
    names = dict(zip(["system", "time", "status", "count"], headers, strict=True))
    return Written(GrowthData.read, columns, names, record)


def grouped_growth(rng):
    ends = list(accumulate(some(rng, lambda: rng.randint(1, 200))))
    columns = {"Hours": ends, "Failures": [rng.randint(0, 9) for _ in ends]}
    names = {"interval_end": "Hours", "failures": "Failures"}
    return Written(GrowthData.read, columns, names, list(zip(*columns.values(), strict=True)))


def cluttered(columns, rng):
    """As a report prints it: with further columns, a title, pages and totals."""
    size = len(next(iter(columns.values())))
    extras = {
        "Site": [rng.choice(["North", "South"]) for _ in range(size)],
        "Remarks": [rng.choice(["", "", "see log"]) for _ in range(size)],
        "Temp (°C)": [85] * size,
    }
    placed = list(columns.items())
    for extra in rng.sample(list(extras.items()), rng.randint(0, 3)):
        placed.insert(rng.randint(0, len(placed)), extra)
    header, rows = [name for name, _ in placed], list(zip(*(c for _, c in placed), strict=True))

    def totals(label, rows):
        sums = [
            round(sum(c), 2) if all(type(v) in (int, float) for v in c) else ""
            for c in zip(*rows, strict=True)
        ]
        return [label or sums[0], *sums[1:]]

    titled, subtotals, page_size = rng.random() < 0.5, rng.random() < 0.3, rng.choice([2, 3, 5, 99])
    lines, label = [], rng.choice(["Subtotal", "Total"])
    for page, first in enumerate(range(0, size, page_size), start=1):
        shown = rows[first : first + page_size]
        lines += [["Reliability report", f"Page {page}"], []] * titled + [header, *shown]
        lines += [totals(label, shown)] * subtotals + [[]] * rng.randint(0, 1)
    lines += [totals(rng.choice(["Total", "Grand total"]), rows)] * (rng.random() < 0.5)
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",;\t")).writerows(lines)
    return text.getvalue()


@pytest.mark.parametrize(
    "layout",
    [
        *(ages_with_words, ages_with_flags, ages_with_marks, intervals, removals, nevada),
        *(pass_fail, long_readings, wide_readings, repair_log, grouped_growth),
    ],
)
def test_the_same_record_or_a_data_error(layout):
    read = Counter()
    for seed in range(RECORDS):
        rng = random.Random(seed)
        written = layout(rng)
        text = cluttered(written.columns, rng)
        for how, names in {"named": written.names, "found": {}}.items():
            try:
                with warnings.catch_warnings(action="ignore", category=DataWarning):
                    data = written.read(io.StringIO(text), **names, **written.needed or {})
            except DataError:
                continue
            assert record_of(data) == sorted(written.record), f"seed {seed}, {how}:\n{text}"
            read[how] += 1
    # Refusing everything would also pass.
    assert min(read["named"], read["found"]) > RECORDS / 2

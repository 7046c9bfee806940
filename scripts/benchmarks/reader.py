"""Reading a million rows into checked life data, against pandas.read_csv alone."""

import importlib.util
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pyrelstan as prs
from scripts.benchmarks.harness import Report, timed

ROWS = 1_000_000
REPEATS = 7


def benchmark(report: Report) -> None:
    rng = np.random.default_rng(1)
    hours = 5_000 * rng.weibull(1.5, ROWS)
    status = np.where(rng.random(ROWS) < 0.05, "failed", "suspended")
    plain = pd.DataFrame({"hours": hours, "status": status})
    fleet = plain.assign(
        hours=hours.round(1),
        serial=[f"P{number:07}" for number in range(ROWS)],
        temp_c=rng.choice([40, 60, 85], ROWS),
    )
    marked = pd.DataFrame(
        {"hours": np.char.add(hours.astype(str), np.where(status == "failed", "", "+"))}
    )
    cases = {
        "times to full precision": (plain, {}, ""),
        "whole hours": (plain.assign(hours=np.ceil(hours).astype(int)), {}, ""),
        "with serial numbers and a stress": (fleet, {}, ""),
        "semicolons and decimal commas": (fleet, {"sep": ";", "decimal": ","}, ""),
        "with 1200+ marks": (marked, {}, ""),
        "with a totals row": (plain.assign(count=1), {}, f"Total,,{ROWS}\n"),
    }
    # Both sides warn of the totals row.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder) / "fleet.csv"
        for name, (frame, dialect, ending) in cases.items():
            path.write_text(frame.to_csv(index=False, lineterminator="\n", **dialect) + ending)
            columns = {column: column for column in ("status", "count") if column in frame}
            read = partial(prs.LifeData.read, path, time="hours", **columns)
            ours = timed(read, repeats=REPEATS)
            theirs = timed(partial(pd.read_csv, path, **dialect), repeats=REPEATS)
            report.versus(
                f"10⁶ rows, {name}",
                ours=ours.seconds,
                theirs=theirs.seconds,
                against="pandas.read_csv",
                target=round(1 / 3, 3),
            )
            report.same_answer(
                f"Mean age, {name}",
                ours=ours.value.lower.mean(),
                theirs=theirs.value["hours"][:ROWS]
                .map(lambda cell: float(str(cell).rstrip("+")))
                .mean(),
                tolerance=1e-9,
            )
    report.note(
        "pandas is told the separator and decimal mark. pyrelstan finds them, looks for titles "
        "and totals, and checks every row. The target is at most three times pandas' time."
    )
    if importlib.util.find_spec("pyarrow"):
        report.note("With pyarrow, as here, pandas reads columns of text several times as fast.")

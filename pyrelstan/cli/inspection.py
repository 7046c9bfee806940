"""`pyrelstan inspect`: what a file holds, which models suit it, and the command to run."""

import argparse
import json
import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyrelstan.base.time_units import units_per_year, why_not_years
from pyrelstan.batch.analysis import fit_keywords, keywords_of, readers_of
from pyrelstan.cli.fit_parser import add_options, in_flags
from pyrelstan.cli.options import FILE, OPTIONS
from pyrelstan.cli.status import Status
from pyrelstan.cli.terminal import aligned, printable, wrapped
from pyrelstan.data import finding, roles, statuses, unread
from pyrelstan.data.headers import temperature_unit
from pyrelstan.data.passfail import PassFailData
from pyrelstan.errors import DataError, collected_warnings
from pyrelstan.models.degradation.repeated import RepeatedTest
from pyrelstan.models.radar.grid import step_of_each_row
from pyrelstan.models.registry import MODELS, model_named
from pyrelstan.tables import Table
from pyrelstan.tables.results import END_OF_TEST

# Each kind of data, with a model that takes it.
_KINDS = {
    "life data": "weibull",
    "pass/fail data": "logistic",
    "degradation data": "repeated_degradation",
    "a growth record or repair log": "crow_amsaa",
}
_VOCABULARIES = {
    "life": statuses.LIFE,
    "passfail": statuses.PASS_FAIL,
    "long": statuses.DEGRADATION,
    "growth": statuses.GROWTH,
}
_OF_A_LOG = re.compile(r"\b(incidents?|events?|repairs?|interval|failure (no|number))\b")
_FEW_FAILURES = 3
_CELLS_SHOWN = 4


@dataclass(frozen=True)
class _Reading:
    """One way to read the table. `data` is None if something must be settled first."""

    kind: str
    layout: str
    columns: dict[str, Any]
    data: Any
    remarks: list[str]


def inspect_command(argv: Sequence[str]) -> Status:
    parser = argparse.ArgumentParser(
        prog="pyrelstan inspect",
        description="Say what a file holds, which models suit it, and the command to run.",
        epilog="example: pyrelstan inspect bearing_cage.csv",
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE")
    options = [OPTIONS["statuses"], OPTIONS["cutoff"], *FILE]
    add_options(parser, "reading the file, where it leaves something open", options)
    written = vars(parser.parse_args(argv))
    file = written.pop("file")
    given = {name: OPTIONS[name].convert(v, OPTIONS[name].flag) for name, v in written.items()}
    file_options: Any = {o.name: given[o.name] for o in FILE if o.name in given}
    with collected_warnings() as caught:
        try:
            table = finding.table_of(file, {}, file_options)
        except DataError as error:
            raise DataError(in_flags(str(error))) from None
    size = f"{file} has {len(table):,} rows of data, in {len(table.columns):,} columns."
    said = dict.fromkeys([*map(str, caught), *_unsaid(table.notes, caught)])
    print(wrapped([size, *map(in_flags, said)]), _columns(table), sep="\n\n")

    readings, doubts = _readings(table, given)
    flags = [word for name, value in written.items() for word in _flag(name, value)]
    advice = "Name the columns: `pyrelstan fit MODEL --help` lists the flags."
    if not readings:
        lines = ["The headers do not settle which columns to read.", *doubts.values(), advice]
        print("\n" + wrapped(lines))
    for reading in readings:
        print("\n" + _describe(reading, file, flags))
    return Status.OK


def _unsaid(notes: Sequence[str], caught: list[Warning]) -> list[str]:
    return [note for note in notes if not any(note in str(warning) for warning in caught)]


def _columns(table: Table) -> str:
    lines = [["column", "holds", "such as"]]
    start = table.take(pd.RangeIndex(min(len(table), 1_000)).to_numpy())
    for name in table.columns:
        cells = [cell[:20] for cell in pd.unique(start.text(name, blank=True)) if cell]
        more = ["..."] * (len(cells) > _CELLS_SHOWN)
        lines.append([name, table.kind(name), ", ".join(cells[:_CELLS_SHOWN] + more)])
    return aligned(lines)


def _readings(table: Table, given: dict[str, Any]) -> tuple[list[_Reading], dict[str, str]]:
    """The kinds of data that the table can be read as, and why it is none of the others."""
    readings, doubts = [], {}
    for kind, model in _KINDS.items():
        readers = readers_of(model_named(model))
        reader = readers[layout := finding.layout_of(table, list(readers))]
        own = {name: value for name, value in given.items() if name in keywords_of(reader)}
        columns, data, problem = None, None, []
        with collected_warnings() as caught:
            try:
                columns, note = finding.columns_of(table, layout, own)
                data = reader(table.noting(note), **own, **columns)
            except DataError as error:
                problem = [str(error)]
        if columns is None:
            reason = problem[0].partition(" Name the columns")[0].partition("to read: ")[2]
            doubts[kind] = f"- As {kind}: {in_flags(reason or problem[0])}"
            continue
        notes = [] if data is None else data.notes[len(table.notes) + 1 :]
        remarks = [f"Warning: {message}" for message in dict.fromkeys(map(str, caught))]
        remarks += [f"Note: {note}" for note in _unsaid(notes, caught)]
        remarks += [f"To settle first: {text}" for text in problem]
        readings.append(_Reading(kind, layout, columns, data, list(map(in_flags, remarks))))
    lives = any(r.kind == "life data" and r.data is not None for r in readings)
    readings = [r for r in readings if _is_plausible(table, r, lives_settled=lives)]
    ranks = [_rank(table, reading) for reading in readings]
    best = [r for r, rank in zip(readings, ranks, strict=True) if rank == max(ranks)]
    return best if best and best[0].data is not None else best[:1], doubts


def _is_plausible(table: Table, reading: _Reading, *, lives_settled: bool) -> bool:
    """Any times make a growth record, and any number beside them a response.

    So while life data have a question open, these need some sign of their own.
    """
    columns = reading.columns
    if reading.layout == "passfail" and columns.keys() == {"age", "failed"}:
        return table.is_flags(columns["failed"])
    if reading.layout == "long":
        if len(table) > 2 and unread.numbers_rows(table, columns["response"]):
            return False
        shared = 2 * len(set(table.text(columns["time"], blank=True))) <= len(table)
        return lives_settled or shared or "unit" in columns
    if reading.layout != "growth" or lives_settled or _is_log(table, reading):
        return True
    unused = [
        n for n in unread.columns(table, columns.values()) if not unread.numbers_rows(table, n)
    ]
    plain = columns.keys() <= {"time", "status", "count", "failures", "interval_end"}
    plain = plain and columns.keys() != {"status"}
    worded = any(_OF_A_LOG.search(roles.spoken(name)) for name in table.columns)
    return not plain or worded or (not unused and reading.data is not None)


def _is_log(table: Table, reading: _Reading) -> bool:
    """Cumulative times, or a closing row with the length of the test."""
    cumulative = roles.spoken(reading.columns.get("time", "")).startswith("cum")
    ended = any(END_OF_TEST.fullmatch(cell) for row in table.closing for cell in row.values())
    return reading.layout == "growth" and (cumulative or ended)


def _rank(table: Table, reading: _Reading) -> tuple[int, ...]:
    """A reading that explains more of the table, and of its words, is the likelier."""
    columns = reading.columns
    words = columns.get("status", columns.get("result"))
    meanings = table.meanings(words, _VOCABULARIES[reading.layout]) if words else {}
    jobs = len(columns.keys() - {"response"})  # a response is whatever column was left over
    return (
        reading.layout in ("nevada", "wide"),
        _is_log(table, reading),
        jobs > 1,
        reading.data is not None,
        reading.layout != "passfail" or "pass" in meanings.values() or not words,
        sum(map(bool, meanings.values())),
        jobs,
    )


def _describe(reading: _Reading, file: str, flags: list[str]) -> str:
    data = reading.data
    if data is None and "--" not in reading.remarks[-1]:  # no flag would make a command run
        return wrapped([f"As {reading.kind}:", *reading.remarks])
    stresses = [] if data is None else _stress_terms(getattr(data, "extra", pd.DataFrame()))
    models = _models(reading, stresses)
    words = ["pyrelstan", "fit", models[0], file]
    words += ["--layout", "wide"] * (reading.layout == "wide")
    words += [word for name, column in reading.columns.items() for word in _flag(name, column)]
    remarks = list(reading.remarks)
    if "stresses" in fit_keywords(model_named(models[0])):
        words += [word for term in stresses for word in ("--stress", term)]
        if stresses:
            remarks.append(
                "Check each --stress, and add any other; --at gives the conditions of use."
            )
    if reading.kind == "degradation data":
        remarks.append("Add --threshold, the reading at failure, to ask about life.")
    if "system" in reading.columns:
        words += ["--operation", "fleet"]
        remarks.append("For prototypes tested side by side, change fleet to concurrent.")
    if problem := _lacking(models[0], data):
        return wrapped([f"As {reading.kind}: {data.describe()}.", f"No model suits it. {problem}"])
    heading = f"As {reading.kind}" + (":" if data is None else f": {data.describe()}.")
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    suited = aligned([["  model", "for"], *([f"  {m}", model_named(m).summary] for m in models)])
    parts = [wrapped([heading]), suited, "  " + printable(join([*words, *flags]))]
    return "\n\n".join(parts + [wrapped(remarks)] * bool(remarks))


def _models(reading: _Reading, stresses: list[str]) -> list[str]:
    """Those that suit the data, the likeliest first."""
    data = reading.data
    if reading.kind == "life data":
        scarce = data is not None and data.n_failures <= _FEW_FAILURES
        dead_on_arrival = data is not None and bool((data.upper == 0).any())
        special = ["zi_weibull"] * dead_on_arrival + ["alt"] * bool(stresses)
        return [*special, "weibull", "life"] + ["scarce_weibull"] * scarce
    if reading.kind == "degradation data":
        repeated = reading.layout == "wide" or "unit" in reading.columns
        return ["repeated_degradation" if repeated else "addt"]
    models = [name for name in MODELS if reading.layout in readers_of(model_named(name))]
    return (
        sorted(models, key=lambda model: model != "logistic") if _lacking("radar", data) else models
    )


def _lacking(model: str, data: Any) -> str:
    """Why a model would refuse these data under its defaults; "" if it would not."""
    try:
        if model == "radar" and isinstance(data, PassFailData):
            year = units_per_year(data.time_unit)
            step_of_each_row(data, year or 1.0, None)
            return "" if year else why_not_years(data.time_unit, data.age) or ""
        if model == "repeated_degradation" and data is not None:
            with collected_warnings():
                RepeatedTest.of(
                    data,
                    stresses=(),
                    response_scale="linear",
                    time_scale="linear",
                    start=None,
                    origin=None,
                    renormalise=None,
                    reference=None,
                ).check()
    except DataError as error:
        return str(error)
    return ""


def _stress_terms(others: pd.DataFrame) -> list[str]:
    """The usual term for each column that varies and is headed like a stress."""
    terms = []
    for name, cells in others.select_dtypes("number").items():
        header = str(name)
        words, hot = roles.spoken(header), temperature_unit(header) is not None
        if cells.nunique() > 1 and (hot or roles.STRESS.search(words)):
            if hot or any(word in words for word in ("temp", "oven", "junction")):
                term = "Arrhenius"
            elif "humid" in words or "rh" in words.split():
                term = "Humidity"
            else:
                term = "Power" if cells.min() > 0 else "Exponential"
            terms.append(f"{term}({json.dumps(header, ensure_ascii=False)})")
    return terms


def _flag(name: str, value: Any) -> list[str]:
    return [OPTIONS[name].flag, *(value if isinstance(value, list) else [value])]

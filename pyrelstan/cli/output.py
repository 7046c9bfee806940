"""Results as a table for people, or as JSON or CSV for programs."""

import csv
import io
import json
import math
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pyrelstan._version import __version__
from pyrelstan.base.formatting import caution_lines, percent, show
from pyrelstan.batch.questions import Answer, parameters_of
from pyrelstan.batch.rows import DOUBTFUL, OK, TEXT_COLUMNS, cautions_of, check_cells, notes_of
from pyrelstan.cli.terminal import aligned, wrapped
from pyrelstan.results.checks.review import Review
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit
from pyrelstan.results.printing import check_lines, headline_cautions

FORMATS = ("table", "json", "csv")

_STATISTICS = ("median", "lower", "upper", "mean", "sd", "mc_error")
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")


def describe_fit(
    fit: Fit,
    headline: str,
    answers: Mapping[str, Answer],
    warnings: Sequence[str],
    level: float,
    form: str,
    at: Mapping[str, float] | None = None,
) -> str:
    """One fit: its checks, its answers and then its parameters."""
    summary = fit.summary(level)
    rows = [_record(label, answer, level) for label, answer in answers.items()]
    rows += [
        _record(name, estimate, level) | {"prior": summary.loc[name, "prior"]}
        for name, estimate in parameters_of(fit).items()
    ]
    notes = notes_of(fit, answers, besides=warnings)
    outcome = OK if fit.diagnostics.ok else DOUBTFUL
    quantities = {**answers, **parameters_of(fit)}
    cautions = {label: getattr(each, "cautions", ()) for label, each in quantities.items()}
    if form == "csv":
        # A spreadsheet gets passed on without the terminal's messages, so it carries them itself.
        caveats = {"outcome": outcome, "warnings": " ".join(warnings), "notes": " ".join(notes)}
        caveats |= check_cells(fit)
        return to_csv(
            [
                {**row, "level": level, **caveats, "cautions": " ".join(cautions[row["quantity"]])}
                for row in rows
            ]
        )
    if form == "json":
        return _json(
            {
                "checks": _verdicts(fit),
                "model": fit.model,
                "title": fit.title,
                "outcome": outcome,
                "headline": headline,
                "data": fit.data.describe(),
                "level": level,
                "headline_cautions": headline_cautions(fit, at),
                "results": {
                    (label := row.pop("quantity")): row | {"cautions": cautions[label]}
                    for row in rows
                },
                "diagnostics": {
                    name: getattr(fit.diagnostics, name)
                    for name in ("ok", "r_hat", "ess_bulk", "ess_tail", "divergences", "retried")
                },
                "warnings": warnings,
                "notes": notes,
                "seed": fit.seed,
                "engine": fit.engine,
                "versions": {"pyrelstan": __version__, "engine": fit.engine_version},
            }
        )
    tail = (1 - level) / 2
    lines = [["", "median", percent(tail, 6), percent(1 - tail, 6), "unit", "prior"]]
    for row in rows:
        numbers = [_shown(row[name]) for name in ("median", "lower", "upper")]
        lines.append([row["quantity"], *numbers, row["unit"], row["prior"]])
    checks, own = check_lines(fit), headline_cautions(fit, at)
    remarks = cautions_of(answers, besides=[*Review(fit).cautions(), *own])
    remarks.append(f"Data: {fit.data.describe().rstrip('.')}.")
    remarks += [f"Note: {note}" for note in notes if note not in " ".join(checks)]
    remarks.append(f"Engine {fit.engine}, seed {fit.seed}.")
    parts = [
        wrapped([fit.title, *checks]),
        wrapped([headline, *caution_lines(own)]),
        aligned(lines, right={1, 2, 3}),
        wrapped(remarks),
    ]
    return "\n\n".join(parts) + "\n"


def describe_batch(table: pd.DataFrame, level: float, form: str) -> str:
    """The table of `fit_many`. For people, an interval shares its median's cell."""
    rows = table.to_dict("records")
    if form == "csv":
        return to_csv(rows)
    if form == "json":
        return _json({"level": level, "groups": rows, "versions": {"pyrelstan": __version__}})
    names = list(table.columns)
    keys = names[: names.index("outcome")]
    numbers = names[len(keys) + 1 : names.index(TEXT_COLUMNS[0])]
    ends = {f"{name}_{end}" for name in numbers for end in ("lower", "upper")}
    quantities = [name for name in numbers if name not in ends]
    lines = [[*keys, "outcome", "checks", *quantities]]
    said: dict[str, list[str]] = {}
    for row in rows:
        key = [str(row[name]) for name in keys]
        lines.append(
            [*key, row["outcome"], row["checks"], *(_cell(row, name) for name in quantities)]
        )
        details = "" if row["check_details"] in row["warnings"] else row["check_details"]
        kinds = {"Error": row["error"], "Warning": row["warnings"], "Check": details}
        messages = [f"{kind}: {text}" for kind, text in kinds.items() if text]
        for message in filter(
            None, [*messages, row["cautions"], row["notes"] and f"Note: {row['notes']}"]
        ):
            said.setdefault(message, []).append(" ".join(key))
    remarks = [f"Medians, with {percent(level)} intervals."]
    remarks += [f"[{', '.join(groups)}] {message}" for message, groups in said.items()]
    return f"{aligned(lines)}\n\n{wrapped(remarks)}\n"


def to_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """With every digit, and no text that a spreadsheet would run as a formula."""
    buffer = io.StringIO()
    # Text is always quoted, so that it stays one cell where ; is the spreadsheet's separator.
    writer = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(map(_inert, rows[0]))
    writer.writerows(map(_inert, row.values()) for row in rows)
    return buffer.getvalue()


def _verdicts(fit: Fit) -> dict[str, Any] | None:
    if not fit.checked:
        return None
    each = {name: {"ok": v.ok, "sentence": v.sentence} for name, v in fit.checks.items()}
    return {"ok": fit.checks.ok, **each}


def _record(label: str, answer: Answer, level: float) -> dict[str, Any]:
    """A chance has no interval; its value stands in the place of the median."""
    if isinstance(answer, Estimate):
        frame = answer.to_frame(level)
        numbers = {name: float(frame[name].iloc[0]) for name in _STATISTICS}
    else:
        numbers = dict.fromkeys(_STATISTICS, math.nan) | {"median": float(answer)}
    return {"quantity": label, **numbers, "unit": getattr(answer, "unit", None) or "", "prior": ""}


def _shown(value: float) -> str:
    return "" if math.isnan(value) else show(value)


def _cell(row: Mapping[str, Any], name: str) -> str:
    if math.isnan(row.get(f"{name}_lower", math.nan)):
        return _shown(row[name])
    return f"{show(row[name])} ({show(row[f'{name}_lower'])} to {show(row[f'{name}_upper'])})"


def _inert(cell: object) -> object:
    if isinstance(cell, float) and math.isnan(cell):
        return ""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _json(document: Mapping[str, Any]) -> str:
    escaped = sys.stdout.isatty()  # a console may lack a character; a file is in UTF-8
    return json.dumps(_strict(document), indent=2, allow_nan=False, ensure_ascii=escaped) + "\n"


def _strict(value: Any) -> Any:
    """JSON has no infinity and no NaN: they become "Infinity" and null."""
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else json.dumps(value)
    return value.item() if hasattr(value, "item") else value

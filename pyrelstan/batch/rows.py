"""One group's fit as a row of plain values, and the rows as a table."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, TypeAlias

import pandas as pd

from pyrelstan.base.formatting import cautions_by_label
from pyrelstan.batch.analysis import Analysis
from pyrelstan.batch.questions import Answer, parameters_of
from pyrelstan.engine import serial_chains
from pyrelstan.engine.failures import EngineWarning
from pyrelstan.errors import DataError, EngineError, collected_warnings
from pyrelstan.results import printing
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit
from pyrelstan.tables import Table

Row: TypeAlias = dict[str, Any]

OK, DOUBTFUL, ERROR = "ok", "doubtful", "error"
TEXT_COLUMNS = ("data", "warnings", "notes", "error", "engine")
# These come last, so that every other column keeps its place.
CHECK_COLUMNS = ("checks", "check_details", "cautions")


def fit_group(analysis: Analysis, table: Table, seed: int, *, one_core: bool) -> Row:
    """Runs in a worker. Only the row travels back, so a batch never holds the draws."""
    with collected_warnings() as caught, serial_chains() if one_core else nullcontext():
        try:
            fit = analysis.fit(table, seed=seed, progress=False)
            answers = analysis.questions.put_to(fit)
            row = {
                "outcome": OK if fit.diagnostics.ok else DOUBTFUL,
                **_numbers(answers | parameters_of(fit), analysis.level),
                "data": fit.data.describe(),
                "notes": " ".join(notes_of(fit, answers, besides=map(str, caught))),
                "engine": fit.engine,
                **check_cells(fit),
                "cautions": " ".join(cautions_of(answers)),
            }
        except Exception as error:  # Whatever stops one group must not stop the others.
            row = failed(error)
    # A change of engine is no fault of this group's, so the batch says it once for them all.
    fallbacks = [str(found) for found in caught if isinstance(found, EngineWarning)]
    own = (message for message in dict.fromkeys(map(str, caught)) if message not in fallbacks)
    return {**row, "warnings": " ".join(own), "fallback": next(iter(fallbacks), "")}


def failed(error: BaseException) -> Row:
    ours = isinstance(error, DataError | EngineError)
    return {"outcome": ERROR, "error": str(error) if ours else f"{type(error).__name__}: {error}"}


def check_cells(fit: Fit) -> dict[str, str]:
    """The checks in a word or two, and the sentences of those that failed."""
    if not fit.checked:
        return {"checks": "skipped", "check_details": ""}
    failing = {name: verdict.sentence for name, verdict in fit.checks.items() if not verdict.ok}
    outcome = f"failed: {', '.join(failing)}" if failing else OK
    return {"checks": outcome, "check_details": " ".join(failing.values())}


def cautions_of(answers: Mapping[str, Answer], *, besides: Collection[str] = ()) -> list[str]:
    """Each of the answers' cautions once, with the answers that it is for."""
    return cautions_by_label(
        {
            label: [caution for caution in answer.cautions if caution not in besides]
            for label, answer in answers.items()
            if isinstance(answer, Estimate)
        }
    )


def notes_of(fit: Fit, answers: Mapping[str, Answer], *, besides: Iterable[str]) -> list[str]:
    """What the fit and its answers have to say that has not been said `besides`."""
    notes = printing.notes(fit)
    for label, answer in answers.items():
        if isinstance(answer, Estimate) and answer.note:
            notes.append(f"{label}: {answer.note}")
    said = set(besides)
    return [note for note in dict.fromkeys(notes) if note not in said]


def tabulate(keys: pd.DataFrame, rows: Sequence[Row], seeds: Sequence[int]) -> pd.DataFrame:
    """The keys, the outcome, the numbers and then the words, with a row for each group."""
    found = pd.DataFrame(rows)
    text = [*TEXT_COLUMNS, *CHECK_COLUMNS]
    numbers = found.drop(columns=["outcome", *text], errors="ignore").astype(float)
    words = pd.DataFrame({name: [row.get(name, "") for row in rows] for name in text})
    words.insert(len(TEXT_COLUMNS), "seed", seeds)
    results = pd.concat([found[["outcome"]], numbers, words], axis=1)
    keys = keys.rename(columns=lambda name: f"{name}_key" if name in results else name)
    return pd.concat([keys, results], axis=1)


def _numbers(answers: Mapping[str, Answer], level: float) -> dict[str, float]:
    numbers: dict[str, float] = {}
    for label, answer in answers.items():
        if isinstance(answer, Estimate):
            lower, upper = answer.interval(level)
            numbers |= {label: answer.median, f"{label}_lower": lower, f"{label}_upper": upper}
        else:
            numbers[label] = answer
    return {label: float(value) for label, value in numbers.items()}

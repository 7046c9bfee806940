"""`fit_many`: one model for each group of a table."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyrelstan._version import __version__
from pyrelstan.base import arguments
from pyrelstan.base.cores import usable_cores
from pyrelstan.base.progress import Progress
from pyrelstan.batch import workers as running
from pyrelstan.batch.analysis import Analysis
from pyrelstan.batch.groups import Group, split
from pyrelstan.batch.journal import Journal, digest
from pyrelstan.batch.rows import DOUBTFUL, ERROR, Row, failed, fit_group, tabulate
from pyrelstan.engine.failures import EngineWarning
from pyrelstan.errors import ConvergenceWarning, DataError, collected_warnings, warn
from pyrelstan.tables import Source, Table, read_table

# Starting the workers takes about as long as a few small fits.
_FEWEST_GROUPS_FOR_PROCESSES = 8


@arguments.goal_or_target
def fit_many(
    source: Source,
    *,
    by: str | Sequence[str],
    model: str | Callable[..., Any] = "weibull",
    questions: Mapping[str, Any] | None = None,
    at: Mapping[str, float] | None = None,
    goal: float | None = None,
    level: float = 0.95,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    resume: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit one model to each group of a table, and return a table with a row for each group.

        fit_many(frame, by="part_number", time="hours", status="status", goal=5000)

    Args:
        source: A table or a file, as any `read` takes it.
        by: The column, or columns, whose values name the groups.
        model: A fit function, its name without "fit_", or a `LifeModel` of your own.
        questions: A fit's methods with their numbers, such as `{"life_quantile": [0.01, 0.1],
            "reliability": 1000, "mean_life": True}`. By default, the B10 life or the MTBF.
        at: The stresses at which the questions are asked, for a model that has stresses.
        goal: Adds the chance that each life quantile, mean life or MTBF exceeds this value.
        level: The level of the two-sided intervals.
        seed: Each group's seed comes from this and its key, so its results depend neither on the
            other groups nor on where it ran.
        workers: The number of local processes; by default, one for each core.
        executor: A `concurrent.futures` executor or a Dask client, in place of local processes.
        resume: A file in which each result is kept as it comes. A later call with the same file
            fits only the groups that are missing, or whose rows or arguments have changed.
        progress: Show a progress bar. By default one appears when a batch takes long.
        **options: The arguments of the data's `read` (`time=`, `status=`, ...) and of the fit
            function (`priors=`, `p=`, ...). With no names, columns are found from their headers.

    Returns:
        The keys; `outcome`, which is "ok", "doubtful" or "error"; each answer's and parameter's
        median, with its interval in `<name>_lower` and `<name>_upper`; and `data`, `warnings`,
        `notes`, `error`, `engine` and `seed`; then `checks`, which is "ok" or names those that
        failed, their sentences in `check_details`, and the answers' `cautions`. A group that fails
        does not stop the others.
    """
    analysis = Analysis.of(model, questions=questions, at=at, goal=goal, level=level, **options)
    seed = arguments.whole(0 if seed is None else seed, "seed")
    if workers is not None and executor is not None:
        raise DataError("Give workers= for local processes, or executor=; not both.")
    workers = None if workers is None else arguments.whole(workers, "workers", least=1)
    table, key_columns = _read(source, by, analysis)
    analysis, table = analysis.with_columns_of(table, by=key_columns)
    used = [table.find(column) for column in analysis.columns]
    # In a growth record or a Nevada chart, the order of the rows is part of the data.
    groups = split(
        table, key_columns, sort_by=[] if analysis.layout in ("growth", "nevada") else used
    )
    keys = _keys(source, table, key_columns, groups)
    if analysis.layout in ("nevada", "wide"):  # where a key would pass for a unit or a period
        table = table.without(name for name in key_columns if name not in used)
    analysis = analysis.with_conventions_of(table)
    journal = None if resume is None else Journal(resume)

    rows: dict[int, Row] = {}
    digests: dict[int, str] = {}
    if journal is not None:
        for index, group in enumerate(groups):
            digests[index] = _digest(analysis, table.take(group.positions), group.seed(seed))
            if (row := journal.pop(digests[index])) is not None:
                rows[index] = row
    left = [index for index in range(len(groups)) if index not in rows]
    if workers is None:
        workers = usable_cores() if len(left) >= _FEWEST_GROUPS_FOR_PROCESSES else 1
        one_core = workers > 1 or executor is not None
    else:
        one_core = True

    def tasks() -> Iterator[running.Task]:
        for index in left:
            part, own_seed = table.take(groups[index].positions), groups[index].seed(seed)
            yield index, partial(fit_group, analysis, part, own_seed, one_core=one_core)

    outcomes = running.run(tasks(), executor=executor, workers=min(workers, len(left)))
    bar = Progress("Fitting", show=progress, total=len(groups), unit="group")
    bar.done = len(rows)
    fallback = ""
    with bar, closing(outcomes):
        for index, outcome in outcomes:
            rows[index] = failed(outcome) if isinstance(outcome, Exception) else outcome
            fallback = rows[index].pop("fallback", "") or fallback
            # A failure is not kept, so that it is tried again once its cause is mended.
            if journal is not None and rows[index]["outcome"] != ERROR:
                journal.add(digests[index], rows[index])
            bar.done = len(rows)

    if fallback:
        warn(fallback, EngineWarning, once=True)
    ordered = [rows[index] for index in range(len(groups))]
    _warn_of(ordered, groups)
    return tabulate(keys, ordered, [group.seed(seed) for group in groups])


def _read(source: Source, by: str | Sequence[str], analysis: Analysis) -> tuple[Table, list[str]]:
    names: list[Any] = list(by) if isinstance(by, list | tuple) else [by]
    if not names or not all(isinstance(name, str | int) for name in names):
        raise DataError(f"by must be the name of a column, or a list of names, not {by!r}.")
    table = read_table(source, [*names, *analysis.columns], **analysis.file_options)
    if analysis.fitting.get("stresses") and not analysis.fitting.get("reference"):
        warn(
            "With no reference=, each group's parameters are for a condition of its own. Compare "
            "the groups by their answers at one at=, or give reference=."
        )
    return table, list(dict.fromkeys(map(table.find, names)))


def _digest(analysis: Analysis, part: Table, seed: int) -> str:
    with collected_warnings():  # the group's own fit reports them
        cells = part.others([])
    return digest(__version__, analysis, cells, seed)


def _keys(source: Source, table: Table, names: list[str], groups: list[Group]) -> pd.DataFrame:
    """A DataFrame's keys keep their type, so that the result can be merged with it."""
    if isinstance(source, pd.DataFrame):
        first_rows = np.array([group.positions[0] for group in groups])
        return table.take(first_rows).others([])[names]
    return pd.DataFrame([group.key for group in groups], columns=names)


def _warn_of(rows: Sequence[Row], groups: Sequence[Group]) -> None:
    total = f"{len(rows):,} group{'s' * (len(rows) != 1)}"
    if errors := [k for k, row in enumerate(rows) if row["outcome"] == ERROR]:
        warn(
            f"{len(errors):,} of {total} could not be fitted; see the error column. "
            f"The first is {groups[errors[0]].name!r}: {rows[errors[0]]['error']}"
        )
    if doubts := [k for k, row in enumerate(rows) if row["outcome"] == DOUBTFUL]:
        warn(
            f"{len(doubts):,} of {total} had a doubtful fit, which you should not rely on; see "
            f"the warnings column. The first is {groups[doubts[0]].name!r}.",
            ConvergenceWarning,
        )

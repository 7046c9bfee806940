"""`pyrelstan fit`."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyrelstan.base import arguments
from pyrelstan.batch import fit_many
from pyrelstan.batch.analysis import Analysis
from pyrelstan.batch.questions import QUESTIONS
from pyrelstan.batch.rows import DOUBTFUL, ERROR
from pyrelstan.cli import output
from pyrelstan.cli.fit_parser import in_flags, parse_settings
from pyrelstan.cli.status import Status
from pyrelstan.cli.terminal import redirect_as_utf8, wrapped
from pyrelstan.errors import DataError, EngineError, collected_warnings
from pyrelstan.inference.export import require_free
from pyrelstan.results.suffixes import check_suffix

_SUFFIXES = {"report": ("A report", ".html"), "save": ("A saved fit", ".nc")}


def fit_command(argv: Sequence[str]) -> Status:
    """Results go to standard output, and warnings to standard error."""
    settings = {"seed": 0, "level": 0.95, **parse_settings(argv)}
    form = arguments.choice(settings.pop("format", "table"), "--format", output.FORMATS)
    if form != "table":
        redirect_as_utf8()
    settings["questions"] = {
        name: settings.pop(name) for name in list(settings) if name in QUESTIONS
    }
    _check_destinations(settings, settings.pop("config"))
    run = _fit_groups if "by" in settings else _fit_one
    with collected_warnings() as caught:
        try:
            return run(settings.pop("file"), settings, form, caught)
        except (DataError, EngineError) as error:
            raise type(error)(in_flags(str(error))) from None
        finally:
            sys.stdout.flush()
            for message in _messages(caught):
                print(wrapped([f"Warning: {in_flags(message)}"]), file=sys.stderr)


def _fit_one(file: str, settings: dict[str, Any], form: str, caught: list[Warning]) -> Status:
    _refuse(settings, ["workers", "resume"], "goes with --by")
    report, title, save = (settings.pop(name, None) for name in ("report", "title", "save"))
    export = settings.pop("export_stan", None)
    if title is not None and report is None:
        raise DataError("--title goes with --report.")
    analysis = Analysis.of(**settings)
    fit = analysis.fit(file)
    answers = analysis.questions.put_to(fit)
    at, level = analysis.questions.at, analysis.level
    headline = fit.headline(at=at, level=level)
    # The files come first, so that a reader who closes the pipe early does not lose them.
    if save is not None:
        fit.save(save)
    if export is not None:
        fit.export_stan(export)
    if report is not None:
        fit.report(report, title=title, answers=answers or None, at=at, level=level)
    warnings = _messages(caught)
    sys.stdout.write(output.describe_fit(fit, headline, answers, warnings, level, form, at))
    return Status.OK if fit.diagnostics.ok else Status.DOUBTFUL_FIT


def _fit_groups(file: str, settings: dict[str, Any], form: str, caught: list[Warning]) -> Status:
    _refuse(
        settings,
        ["report", "title", "save", "export_stan"],
        "is for one fit, and cannot go with --by",
    )
    try:
        table = fit_many(file, **settings)
    except KeyboardInterrupt:
        kept = "Run the same command again to fit the groups that are left."
        lost = "With --resume FILE, a batch keeps what it has done."
        print(kept if "resume" in settings else lost, file=sys.stderr)
        raise
    for column in ("error", "warnings"):
        table[column] = table[column].map(in_flags)
    sys.stdout.write(output.describe_batch(table, settings["level"], form))
    outcomes = set(table["outcome"])
    if ERROR in outcomes:
        return Status.GROUPS_FAILED
    return Status.DOUBTFUL_FIT if DOUBTFUL in outcomes else Status.OK


def _messages(caught: list[Warning]) -> list[str]:
    return list(dict.fromkeys(map(str, caught)))


def _refuse(settings: dict[str, Any], names: Sequence[str], reason: str) -> None:
    for name in names:
        if name in settings:
            raise DataError(f"--{name.replace('_', '-')} {reason}.")


def _check_destinations(settings: dict[str, Any], config: str | None) -> None:
    """Find out before the fit, and not after it, that a result would have nowhere to go."""
    inputs = {"the data file": settings["file"], "the TOML file": config}
    taken = {os.path.realpath(os.path.expanduser(p)): what for what, p in inputs.items() if p}
    if "export_stan" in settings:
        require_free(Path(settings["export_stan"]).expanduser())
    for name in ("report", "save", "resume"):
        if name not in settings:
            continue
        path = Path(settings[name]).expanduser()
        if other := taken.get(os.path.realpath(path)):
            raise DataError(f"--{name} would overwrite {other}, {str(path)!r}.")
        if path.is_dir() or not path.parent.is_dir():
            raise DataError(f"--{name} needs a file in a folder that exists, not {str(path)!r}.")
        if name in _SUFFIXES:
            check_suffix(path, *_SUFFIXES[name])
        taken[os.path.realpath(path)] = f"the file of --{name}"

"""Warnings that every reader shares: of a column that matters but was not named, or is misnamed."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from pyrelstan.base.arrays import BoolArray
from pyrelstan.data import roles
from pyrelstan.errors import DataError, warn
from pyrelstan.tables import Statuses, Table

FOUND = "Columns found from their headers"  # begins the note of a read with no names

_CODES = {"", *"01fescynlr", "yes", "no", "true", "false", "exact", "left", "right"}
_ROWS_NUMBERED = 100
_STATUS_ALONE = {"status", "event", "event type", "censor", "censored", "censoring"}
_UNFAILED = (
    r"\b(run[ -]?outs?|suspended|censored|survived|still running|unfailed|unbroken"
    r"|no failure|not failed|did not fail)\b|^suspension$"
)
_NO_FAULT = r"\bno (fault|trouble|defect) found\b|^(nff|ntf)$"
_PLANNED = r"^(scheduled|planned|prevent(at)?ive)( (removal|replacement|maintenance|overhaul))?$"
_UNBROKEN = (
    r"|^(running|intact|working|operational|alive|in service|still (in service|going|working|ok))$"
    rf"|{_PLANNED}|{_NO_FAULT}"
)
BROKEN = {"fail", "failed", "failure", "broken", "dead", "breakdown", "corrective", "cm"}
# Words that have other uses, such as a side, a grade or a size.
_TWO_WAYS = {"left", "right", "good", "bad", "ok", "start", "end", "above", "below"}
_TWO_WAYS |= {"suspension", "running", "in service"}


@dataclass(frozen=True)
class StatusSigns:
    """How a table shows that a row is not what a reader takes it for."""

    taken_as: str
    advice: str  # {} stands for the column
    words: str  # a pattern for a cell of any column
    header: str | None = None  # a pattern for the header of a column of codes, such as 0/1


LIFE = StatusSigns(
    "a failure",
    "Mark each row failed or suspended, and pass status={}.",
    _UNFAILED + _UNBROKEN,
)
GROWTH = StatusSigns(
    "a failure",
    "Mark each row failure or end, and pass status={}.",
    _UNFAILED + r"|^(test )?(end(ed)?|start|stop(ped)?)$|\b(end|start) of (test|observation)"
    r"|^total (test )?time",
    r"status|state|cens|fail|event|type",
)
NOT_SCORED = StatusSigns(
    "a failure",
    "Delete the rows that are not to count, or pass status={} with statuses=, in which they mean "
    "ignore.",
    rf"\b(no[nt][ -]?|ir)(relevant|chargeable)\b|^pm$|{_NO_FAULT}|{_PLANNED}",
    r"relevan|chargeable",
)
PASS_FAIL = StatusSigns(
    "a valid test",
    "Leave out the rows that {} marks as no test.",
    r"\b(no[ -]test|not tested|untested|invalid|suspended|censored)\b|^(void|aborted)$",
    r"cens|valid",
)
DEGRADATION = StatusSigns(
    "an exact reading",
    "Write such a reading like >120 or <0.1, or pass status={} with exact, right or left.",
    r"\b(censored|run[ -]?outs?|suspended|(over|out of) range|(below|above) .*limit)\b|^[<>]$",
    r"status|cens",
)


def were_found(table: Table) -> bool:
    """Whether the columns were found from their headers, and not named."""
    return any(note.startswith(FOUND) for note in table.notes)


def doubt(table: Table, message: str) -> None:
    """Stop a read with no names; warn the user who named the columns."""
    if were_found(table):
        raise DataError(f"{message} If the table is right as it was read, name its columns.")
    warn(message)


def looks_like_counts(table: Table, name: str) -> bool:
    """Whether a column is headed like counts, and would change something if it were read."""
    words = roles.spoken(name)
    plain = roles.COUNT.fullmatch(words)
    failures = roles.FAILURES.fullmatch(words) and not table.is_flags(name)
    if not (plain or failures or roles.MAYBE_COUNT.fullmatch(words) or words == "no"):
        return False
    try:
        values = table.numbers(name, blank=True)
    except DataError:
        return bool(plain)  # a slip in one cell does not make "Qty" any less a count
    values = values[np.isfinite(values)]
    numbering = not plain and len(values) > 2 and (np.diff(values) == 1).all()
    # "No." more often names a unit, and "Weight" may be in kilograms.
    other = (values == 1).sum() < 2 if words == "no" else "weight" in words and (values > 5).all()
    return bool((values % 1 == 0).all() and (values != 1).any() and not (numbering or other))


def numbers_rows(table: Table, name: str) -> bool:
    """Whether a column counts 0, 1, 2, ... or 1, 2, 3, ..."""
    start = table.take(np.arange(min(len(table), _ROWS_NUMBERED))).text(name, blank=True).tolist()
    return any(start == [str(k + first) for k in range(len(start))] for first in (0, 1))


def is_status(
    table: Table, name: str, vocabulary: Mapping[str, str], statuses: Statuses | None
) -> bool:
    """Whether all of a column's words are known, and are not there by chance."""
    meanings = {w.lower(): m for w, m in table.meanings(name, vocabulary, statuses).items() if w}
    words = roles.spoken(name)
    if not meanings or "" in meanings.values() or roles.TRUNCATION.search(words):
        return False
    own = {str(word).lower() for word in statuses or ()}
    telling = any(
        len(w) > 2 and (w not in _TWO_WAYS or w in own or "f" in meanings) for w in meanings
    )
    return telling or set(meanings) == {"f", "s"} or bool(roles.STATUS.search(words))


def may_be_status(table: Table, name: str) -> bool:
    """Whether a column may be a status, to judge by its header or by one of its words."""
    words, cells = roles.spoken(name), table.few_words(name)
    if roles.MODE.fullmatch(words):  # some programs list "Censored" among the modes
        return bool(table.mentions(name, _UNFAILED).any() or table.blank(name).any())
    if cells is None or table.kind(name) in ("dates", "blank"):
        return False
    if len(cells) > 1 and BROKEN & {cell.lower() for cell in cells}:
        return True
    if len(table) > 2 and numbers_rows(table, name):
        return False
    if table.is_flags(name):
        return bool(roles.STATUS.search(words) or roles.MAYBE_STATUS.search(words))
    coded = table.kind(name) == "text" or all(re.fullmatch(r"-?\d([.,]0)?|", c) for c in cells)
    counts = roles.FAILURES.fullmatch(words) and table.kind(name) == "numbers"
    return coded and not counts and bool(roles.STATUS.search(words))


def warn_of_unread_counts(table: Table, used: Iterable[str | None], one: str, advice: str) -> None:
    """For a reader that takes each row as `one` thing. In `advice`, {} stands for the column."""
    for name in columns(table, used):
        if looks_like_counts(table, name):
            warn(
                f"Column {name!r} looks like counts, but each row was taken as one {one}. "
                + advice.format(repr(name))
            )


def warn_of_truncation(table: Table, used: Iterable[str | None], advice: str = "") -> None:
    """A column of blanks and zeros truncates nothing."""
    for name in columns(table, used):
        words = roles.unbracketed(name)
        headed = roles.ENTRY.fullmatch(words) or roles.MAYBE_ENTRY.fullmatch(words)
        entry = (
            advice and headed and table.kind(name) == "numbers" and not numbers_rows(table, name)
        )
        if entry or roles.TRUNCATION.search(words):
            cells = table.few_words(name)
            if cells is None or {c.lower() for c in cells} - {
                "",
                "0",
                "0.0",
                "no",
                "none",
                "false",
            }:
                warn(
                    f"Column {name!r} looks like a truncation, but was not read: no unit is taken "
                    f"to be missing from the table. {advice.format(repr(name))}".rstrip()
                )
                return


def notes_of_modes(table: Table, used: Iterable[str | None], among: BoolArray) -> tuple[str, ...]:
    """The record is right, but is of failure by any mode. `among` are the rows with a failure."""
    return tuple(
        f"Column {name!r} looks like failure modes, which were pooled: a failure by any of them "
        "counts alike."
        for name in columns(table, used)
        if roles.MODE.fullmatch(roles.spoken(name))
        and len(set(table.text(name, blank=True)[among])) > 1
    )


def warn_of_unread_status(
    table: Table, used: Iterable[str | None], signs: StatusSigns, among: BoolArray | None = None
) -> None:
    """`among` are the rows that were taken as `signs.taken_as`; by default, all."""
    among = np.ones(len(table), bool) if among is None else among
    for name in columns(table, used):
        advice = signs.advice.format(repr(name))
        if (found := table.mentions(name, signs.words) & among).any():
            first = int(np.argmax(found))
            doubt(
                table,
                f"Column {name!r} says {table.text(name, blank=True)[first][:60]!r} in "
                f"{table.rows.name(first)}, but that row was taken as {signs.taken_as}. {advice}",
            )
        elif signs.header and among.all() and re.search(signs.header, roles.spoken(name)):
            codes = {cell.lower() for cell in table.few_words(name) or ()}
            if len(codes) > 1 and (codes <= _CODES or roles.spoken(name) in _STATUS_ALONE):
                warn(
                    f"Column {name!r} looks like a status, but every row was taken as "
                    f"{signs.taken_as}. {advice}"
                )


def warn_of_opposites(table: Table, failed: str | None, **unfailed: str | None) -> None:
    """Of censored="Failed" and its like. The keyword is the reader's own for the unfailed."""
    for keyword, name in {"failed": failed, **unfailed}.items():
        if name is None:
            continue
        says_failed = roles.says_failed(table.find(name))
        if says_failed not in (None, keyword == "failed"):
            other = "failed" if says_failed else next(iter(unfailed), None)
            warn(
                f"Column {table.find(name)!r} was read as {keyword}=, but its header says the "
                "opposite, so failures and survivors may be swapped."
                + (f" Did you mean {other}={name!r}?" if other else "")
            )


def columns(table: Table, used: Iterable[str | None]) -> list[str]:
    """The columns that are not `used`."""
    taken = {table.find(name) for name in used if name is not None}
    return [name for name in table.columns if name not in taken]

"""What became of each unit, from status words, a 0/1 column of known meaning, or a date."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pyrelstan.base.arrays import BoolArray, FloatArray
from pyrelstan.data import roles, unread
from pyrelstan.data.placeholders import refuse_placeholders
from pyrelstan.data.statuses import LIFE
from pyrelstan.errors import DataError, warn
from pyrelstan.tables import Statuses, Table
from pyrelstan.tables.dates import possible_orders

ToldBy: TypeAlias = Literal["status", "date of failure", "date", "age"]

# Among other words, such as modes of failure, only these surely mean that a unit did not fail.
_SURELY_UNFAILED = r"^(censored|suspended|survived|still running|run[ -]?out|no failure)$"


@dataclass(frozen=True)
class Status:
    """The rows of each kind of censoring; the rest failed."""

    table: Table
    column: str
    right: BoolArray
    left: BoolArray
    interval: BoolArray

    def refuse(self, bad: BoolArray, problem: str) -> None:
        if bad.any():
            table = self.table
            table.rows.refuse(
                bad, table.find(self.column), table.text(self.column, blank=True), problem
            )


def read_status(
    table: Table,
    status: str | None,
    failed: str | None = None,
    censored: str | None = None,
    statuses: Statuses | None = None,
    *,
    dates: tuple[str | None, str | None] | None = None,
) -> Status | None:
    """From whichever of the three columns is named.

    `dates` are the columns of failure and of removal. They settle a blank status, unless the unit
    was removed: one with a date of failure failed, and one with neither date is still in service.
    """
    name = next((name for name in (status, failed, censored) if name is not None), None)
    if statuses and status is None:
        raise DataError("statuses= gives the meanings of a column's words; name it as status=.")
    if name is None:
        return None
    right, left, interval = np.zeros((3, len(table)), bool)
    stated = np.ones(len(table), bool)
    if dates is not None and "" not in (statuses or ()):
        unfailed, unremoved = (stated if d is None else table.blank(d) for d in dates)
        stated = ~table.blank(name) | (unfailed & ~unremoved)
        right = unfailed & ~stated
    rows = table if stated.all() else table.take(stated)
    if status is not None and stated.any():
        hint = (
            f"In place of status=, pass failed={status!r} if 1 means failed, or "
            f"censored={status!r} if 1 means still running."
        )
        meanings, codes = rows.coded_words(status, LIFE, hint=hint, statuses=statuses)
        for mask, meaning in [(right, "right"), (left, "left"), (interval, "interval")]:
            mask[stated] = (meanings == meaning)[codes]
    elif failed is not None and dates is None and table.kind(name) == "dates":
        # Only whether there is a date matters, so any order of day and month will do.
        order = next(iter(possible_orders(set(table.text(name, blank=True)))), None)
        refuse_placeholders(table, {name: table.with_notation(None, order).dates(name)[0]})
        right = table.blank(name)
    elif stated.any():
        right[stated] = rows.flags(name) == (failed is None)
    return Status(table, name, right, left, interval)


def unnamed_status(table: Table, name: str) -> Status | None:
    """The status in a column that was not named, if its words or its header leave no doubt."""
    none = np.zeros(len(table), bool)
    if unread.is_status(table, name, LIFE, None):
        meanings, codes = table.coded_words(name, LIFE, statuses={"": "failed"})
        right, left, interval = ((meanings == m)[codes] for m in ("right", "left", "interval"))
        return Status(table, name, right, left, interval)
    one = roles.one_is_failed(name)
    if one is None or not table.is_flags(name) or table.blank(name).any():
        return None
    return Status(table, name, table.flags(name) != one, none, none)


def check_unread_status(
    table: Table,
    used: list[str],
    lower: FloatArray,
    upper: FloatArray,
    *,
    told_by: ToldBy,
    advice: str,
) -> None:
    """Look for a column that tells of a row otherwise than it was read.

    `told_by` is what told failures from survivors. The surer that is, the likelier another column
    is about something else, and the more it takes to stop the read or to warn. In `advice`, {}
    stands for the column.
    """
    failed, exact = np.isfinite(upper), lower == upper
    sure = told_by in ("status", "date of failure")
    names = unread.columns(table, used)
    plain = {name: status for name in names if (status := unnamed_status(table, name))}
    for name, status in plain.items():
        unfailed = (status.right & failed) | ((status.left | status.interval) & exact)
        own = advice
        if table.is_flags(name):
            own = f"Pass {'failed' if roles.one_is_failed(name) else 'censored'}={{}}."
        elif unfailed.any() and not sure:
            raise DataError(
                f"Column {name!r} says that not every unit failed at the time given. "
                + advice.format(repr(name))
            )
        said_failed = ~table.blank(name) & ~status.right
        _warn_of_row(table, name, unfailed | (said_failed & ~failed), failed, own)
    # A column that speaks for every row leaves little to fear from the others.
    sure = sure or any(not table.blank(name).any() for name in plain)
    marked = told_by == "age" and not failed.all()  # with a plus, or a blank upper end
    for name in (name for name in names if name not in plain):
        words = roles.spoken(name)
        headed = roles.MODE.fullmatch(words) or roles.STATUS.search(words)
        remarked = failed & (table.mentions(name, _SURELY_UNFAILED) if headed else False)
        if remarked.any() and not sure:
            raise DataError(
                f"Column {name!r} says that not every unit failed. {advice.format(repr(name))}"
            )
        if told_by != "status":
            remarked = table.mentions(name, unread.LIFE.words) & failed
            if not remarked.any() and failed.any() and not failed.all():
                remarked = _at_odds(table, name, failed)
        _warn_of_row(table, name, remarked, failed, advice)
        if sure or remarked.any():
            continue
        if _may_tell_of_survivors(table, name, failed, exact, marked=marked):
            taken = "Every row was" if failed.all() else f"{failed.sum():,} rows were each"
            warn(
                f"{taken} taken as a failure, since no status was named. If {name!r} says which "
                "units failed, pass it as status=, failed= or censored=."
            )


def _at_odds(table: Table, name: str, failed: BoolArray) -> BoolArray:
    """The rows in which a status in the user's own words does not bear out `failed`.

    Failures may have many words, for their causes, unless some are plainly called failures.
    """
    meanings = table.meanings(name, LIFE) if table.kind(name) == "text" else {}
    meanings = {w: m or "failed" * (w.lower() in unread.BROKEN) for w, m in meanings.items() if w}
    words = roles.spoken(name)
    worded = any(meaning and len(word) > 1 for word, meaning in meanings.items())
    if not ((worded and unread.may_be_status(table, name)) or (meanings and "status" in words)):
        return np.zeros(len(table), bool)
    cells = table.text(name, blank=True)
    of_failed, of_running = (set(cells[rows]) & meanings.keys() for rows in (failed, ~failed))
    called_failed = any(meanings[word] == "failed" for word in of_failed)
    odd_failed = [
        w for w in of_failed if meanings[w] == "right" or (not meanings[w] and called_failed)
    ]
    several = len({word.lower() for word in of_running}) > 1 and not of_running & of_failed
    odd_running = [
        w
        for w in of_running
        if meanings[w] != "right" and (meanings[w] or several or w in of_failed)
    ]
    return np.where(failed, np.isin(cells, odd_failed), np.isin(cells, odd_running))


def _may_tell_of_survivors(
    table: Table, name: str, failed: BoolArray, exact: BoolArray, *, marked: bool
) -> bool:
    kind, mode = table.kind(name), roles.MODE.fullmatch(roles.spoken(name))
    if kind == "dates":
        return bool(roles.says_failed(name) and (table.blank(name) & failed).any())
    counts = kind == "numbers" and roles.says_failed(name) is False
    if not (counts or mode or unread.may_be_status(table, name)):
        return False
    if marked and not (counts or table.is_flags(name)):
        return False
    cells = set(table.text(name, blank=True)[failed])
    # Even one code may mean that none failed, unless the rows are intervals.
    return len(cells) > 1 or bool(cells and not (mode or marked) and exact[failed].all())


def _warn_of_row(table: Table, name: str, bad: BoolArray, failed: BoolArray, advice: str) -> None:
    if bad.any():
        first = int(np.argmax(bad))
        warn(
            f"Column {name!r} says {table.text(name, blank=True)[first][:60]!r} in "
            f"{table.rows.name(first)}, but that row was taken as "
            f"{'a failure' if failed[first] else 'still running'}. {advice.format(repr(name))}"
        )

"""The columns of a growth record or a repair log."""

import re

import numpy as np

from pyrelstan.data import roles, statuses, unread
from pyrelstan.data.finding.search import Search

FORMS = ("time", "time_between", "interval_end", "cumulative_trials", "trials")

_CUMULATIVE = r"(cum|cumulative|total|running) (no |number )?(of )?"
_BETWEEN = rf"tbf|(({roles.TIME_WORD}) )?(between( failures)?|since (last|previous)( failure)?)"
_BETWEEN += rf"|inter ?(arrival|failure)( ({roles.TIME_WORD}))?"
_EDGE = rf"((test|observation) )?{{}}( (of test|{roles.TIME_WORD}))?"
_MOST_SCORES = 4
_NUMBERING = re.compile(r"no|nr|row|index|obs|id|unnamed 0|column a|(failure|event|order) id")


def find(search: Search) -> None:
    search.prefer_counts(roles.FAILURES)
    search.take("cumulative_failures", search.headed(_CUMULATIVE + "failures"))
    if search.take("cumulative_trials", search.headed(_CUMULATIVE + "(trials|tests)")):
        _outcomes(search)
    elif search.has("cumulative_failures", "failures") or _failure_counts(search):
        _grouped(search)
    elif search.times() or search.headed(_BETWEEN):
        _event_log(search)
    else:
        search.require_numeric_times()
        _outcomes(search)
        for name in search.headed(".*"):
            if not (
                unread.numbers_rows(search.table, name)
                or roles.IDENTITY.fullmatch(roles.spoken(name))
            ):
                search.doubt(f"{name!r} may hold times, or numbers of trials")
        search.remarks.append("No column gives a time, so each row is taken as one trial.")


def _failure_counts(search: Search) -> list[str]:
    counts = search.headed(roles.FAILURES)
    for name in counts:
        if len(search.table) > 2 and unread.numbers_rows(search.table, name):
            search.doubt(f"{name!r} may count the failures in each row, or only number them")
    return counts


def _grouped(search: Search) -> None:
    if not search.has("cumulative_failures"):
        search.take("failures", _failure_counts(search))
    if not search.take("trials", search.headed(r"((no|number) (of )?)?trials")):
        if search.headed(roles.TESTED):
            search.doubt(f"{search.headed(roles.TESTED)[0]!r} suggests pass/fail data")
        if not search.take("interval_end", search.headed(r"interval end|end of interval")):
            search.take_time("interval_end")


def _outcomes(search: Search) -> None:
    if search.has("cumulative_failures", "failures"):
        return
    counts = _failure_counts(search) if search.has("cumulative_trials") else []
    flags = [name for name in search.flags() if roles.one_is_failed(name)]
    if not (
        search.take("failures", counts)
        or search.take("failed", flags)
        or search.take("status", search.statuses(statuses.TRIALS))
    ):
        search.doubt("no column is headed like a time, or like the outcome of a trial")


def _event_log(search: Search) -> None:
    edges = {key: search.headed(_EDGE.format(key)) for key in ("start", "end")}
    if len(search.times()) > len(edges["end"]):  # else "End time" is the only time
        search.take("end", edges["end"])
        search.take("start", edges["start"])
    between = search.headed(_BETWEEN)
    if search.times():
        search.free = [name for name in search.free if name not in between]
        search.take_time("time")
    else:
        search.take("time_between", between)
    search.take("status", search.worded(statuses.GROWTH) or _scoring(search))
    search.take_count("count")
    if not search.has("system"):
        _system(search)
    for name in search.free:
        if search.table.is_flags(name) and len(search.table.few_words(name) or ()) > 1:
            search.doubt(f"{name!r} may mark the rows that are no failure")


def _scoring(search: Search) -> list[str]:
    """The columns that say which incidents count, as "Relevant?" does."""
    signs, table = unread.NOT_SCORED, search.table
    return [
        name
        for name in search.free
        if 1 < len(table.few_words(name) or ()) <= _MOST_SCORES
        and (
            re.search(str(signs.header), roles.spoken(name))
            or table.mentions(name, signs.words).any()
        )
    ]


def _system(search: Search) -> None:
    """A column with a system's name as its header, or one in which every value has an end row."""
    table = search.table
    ended = np.zeros(len(table), bool)
    if search.has("status"):
        status = search.found["status"]
        meanings = table.meanings(status, statuses.GROWTH, search.given.get("statuses"))
        ends = [word for word, meaning in meanings.items() if meaning == "end"]
        ends = [word for word in ends if word.lower() != "s"] or ends  # beside E, S is a start
        ended = np.isin(table.text(status, blank=True), ends)
    candidates = []
    for name in (name for name in search.free if not roles.STRESS.search(roles.spoken(name))):
        words, owners = roles.spoken(name), table.text(name, blank=True)
        names = set(owners)
        headed = roles.IDENTITY.fullmatch(words) and not words.startswith(("part", "item"))
        # One system needs no name; and a name in every row only numbers the failures.
        several = len(names) > 1 or search.has("operation", "start")
        one_end = not isinstance({**search.given, **search.found}.get("end"), str)
        counter = one_end and _NUMBERING.fullmatch(words) and not search.has("operation")
        numbering = (
            len(names) == len(table) and (counter or not search.has("end")) and ended.sum() < 2
        )
        one_end_each = ended.sum() == len(set(owners[ended])) == len(names)
        if several and not numbering and (headed or (one_end_each and len(names) > 1)):
            candidates.append((bool(headed and not _NUMBERING.fullmatch(words)), name))
    best = max(candidates, default=(False, ""))[0]
    search.take("system", [name for headed, name in candidates if headed == best])

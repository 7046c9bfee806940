"""The columns of life data: ages, intervals, dates or a Nevada chart."""

import re

from pyrelstan.data import counts, periods, roles, statuses, unread
from pyrelstan.data.finding.degradation import is_wide
from pyrelstan.data.finding.search import Doubt, Search
from pyrelstan.data.headers import check_times
from pyrelstan.errors import warn

_ENDS = {
    "lower": "upper",
    "low": "high",
    "lo": "hi",
    "left": "right",
    "from": "to",
    "start": "end",
    "begin": "end",
}
_AROUND_END = re.compile(rf"{roles.TIME_WORD}|{roles.WEAK_TIME_WORD}|interval|bound|end|of")
_LAST_INSPECTED = r"last (inspect(ed|ion)|seen( working)?|known good)( time| age)?"
# Beside a 0/1 column, any other header of counts could be the number tested.
_UNITS_IN_ROW = re.compile(r"counts?|qty|quantity|freq(uency)?|weights?|number in state")
_MOST_STATUSES = 4


def find(search: Search) -> None:
    try:
        _find(search)
    except Doubt:
        if not search.statuses(statuses.LIFE) and "status" not in search.given:
            counts.require_failures_apart(search.table)  # no naming of columns would help
        raise


def _find(search: Search) -> None:
    wide = is_wide(search)
    dated = _dates(search)
    if not search.has("entry"):
        _entry(search)
    if dated:
        search.require_no_other_time(search.found["in_service"])
    elif not _interval(search):
        search.take_time("time")
    if not search.has("status", "failed", "censored"):
        _status(search)
    counted = search.take_count("count") and "count" in search.found
    flags = [search.column(key) for key in ("failed", "censored") if search.has(key)]
    if counted and flags and search.table.kind(flags[0]) != "dates":
        if not _UNITS_IN_ROW.fullmatch(roles.unbracketed(search.found["count"])):
            search.doubt(f"{search.found['count']!r} may be the number tested, in pass/fail data")
    elif counted and re.search("test|trial|sample size|fail", roles.spoken(search.found["count"])):
        search.doubt(f"{search.found['count']!r} may not count the units in each row")
    if not search.has("status", "failed", "censored", "failed_on"):
        _require_no_status_left(search, wide=wide)


def _dates(search: Search) -> bool:
    starts = search.headed(roles.IN_SERVICE, "dates")
    # A fleet with no failure yet has a blank column for their dates.
    failures, removals = (
        search.headed(pattern, "dates") + search.headed(pattern, "blank")
        for pattern in (roles.FAILED_ON, roles.REMOVED_ON)
    )
    if not starts or not (failures or removals):
        return False
    search.take("in_service", starts)
    search.take("failed_on", failures)
    search.take("removed_on", removals)
    for name in search.headed(r".*", "dates"):
        if search.table.blank(name).any():
            search.doubt(f"{name!r} dates something that befell only some of the units")
    return True


def _entry(search: Search) -> None:
    """A truncation time is an age at entry only where the table says that it is on the left."""
    kinds = search.headed(r"trun\w* ?type", "text")
    left = kinds and {w.lower() for w in search.table.few_words(kinds[0]) or ()} == {"left"}
    entries = search.headed(r"trun\w* ?(time|age|at)" if left else roles.ENTRY)
    search.take("entry", [n for n in entries if not unread.numbers_rows(search.table, n)])


def _interval(search: Search) -> bool:
    if search.take("lower", search.headed(_LAST_INSPECTED)):  # as Weibull++ has it
        search.take_time("upper")
        return True
    numeric = [name for name in search.free if search.table.kind(name) in ("numbers", "blank")]
    pairs = [(a, b) for a in numeric for b in numeric if _are_ends(a, b)]
    if not pairs:
        return False
    search.take("lower", [lower for lower, _ in pairs])
    search.take("upper", [upper for _, upper in pairs])
    search.require_no_other_time(pairs[0][0])
    if re.search(r"\b(start|begin|from)\b", roles.spoken(pairs[0][0])):
        _require_bounds_of_failure(search, *pairs[0])
    return True


def _are_ends(lower: str, upper: str) -> bool:
    first, second = roles.unbracketed(lower), roles.unbracketed(upper)
    if stem := re.fullmatch(rf"({roles.TIME_WORD}|t) ?l", first):
        return second.replace(" ", "") in (f"{stem[1]}u", f"{stem[1]}r")
    words = first.split()
    return any(
        second.split() == [_ENDS[word] if other == word else other for other in words]
        and all(other == word or _AROUND_END.fullmatch(other) for other in words)
        for word in _ENDS.keys() & set(words)
    )


def _require_bounds_of_failure(search: Search, start: str, end: str) -> None:
    """Start and End bound a failure in Minitab and JMP; elsewhere they bound a spell of running."""
    table = search.table
    for name in search.worded(statuses.LIFE) + search.flags():
        meanings = table.meanings(name, statuses.LIFE, search.given.get("statuses"))
        if not {"interval", "left"} & set(meanings.values()):
            search.doubt(f"beside {name!r}, {start!r} may be entry= and {end!r} time=")
    counted = any(unread.looks_like_counts(table, name) for name in search.free)
    ends = [table.marked_numbers(name, blank=True)[0] for name in (start, end)]
    if not counted and roles.spoken(start) != "start" and (ends[0] < ends[1]).all():
        search.doubt(f"{start!r} and {end!r} may be a meter's readings")


def _status(search: Search) -> None:
    table, own = search.table, search.given.get("statuses")
    flags, worded = search.flags(), search.worded(statuses.LIFE)
    plain = search.statuses(statuses.LIFE)
    if flags and not plain:
        failed = (table.flags(name) == roles.one_is_failed(name) for name in flags)
        if len(flags) > 1 and len({rows.tobytes() for rows in failed}) > 1:
            search.doubt(f"{flags[0]!r} and {flags[1]!r} disagree on which units failed")
        search.take("failed" if roles.one_is_failed(flags[0]) else "censored", flags[:1])
        if roles.spoken(flags[0]) == "censor":
            warn(
                f"In {flags[0]!r}, 1 was read as still running, as JMP writes it. If 1 means "
                f"failed, as it does by default in Minitab, pass failed={flags[0]!r}."
            )
    elif plain or own or not _shows_survivors(search):
        dated = search.headed(roles.FAILED_ON, "dates") if search.has("time") else []
        if not search.take("status", worded):
            search.take("failed", dated)


def _shows_survivors(search: Search) -> bool:
    """By a date of failure or a blank upper end. Unknown words may then be causes of failure."""
    if search.has("upper"):
        return bool(search.table.blank(search.found["upper"]).any())
    return search.has("failed_on")


def _require_no_status_left(search: Search, *, wide: bool) -> None:
    """Before every unit is taken to have failed."""
    table = search.table
    if search.has("removed_on"):
        search.doubt(f"nothing says why a unit was removed on {search.found['removed_on']!r}")
    if search.has("lower"):
        return
    check_times(table, search.found["time"])
    times, plus = table.marked_numbers(search.found["time"], blank=True)
    if plus.any():
        return
    measured = [name for name in search.headed(".*") if not roles.is_known(name)]
    from_zero = len(times) > 1 and times[0] == 0 and (times[1:] > times[:-1]).all()
    if wide or (from_zero and len(measured) > 1):
        search.doubt("the table looks like degradation data, with a column for each unit")
    for name in search.free:
        words, cells = roles.spoken(name), table.few_words(name)
        if roles.GROUP.search(words) or roles.STRESS.search(words):
            continue
        repeats = cells is not None and len(cells) < len(table)
        identity = roles.IDENTITY.fullmatch(words)
        coded = 1 < len(cells or ()) <= _MOST_STATUSES and not identity
        coded = coded and (repeats or table.kind(name) == "text")
        if coded or table.is_flags(name) or roles.says_failed(name) is False:
            search.doubt(f"{name!r} may say which units failed; if it does, pass status={name!r}")
        if (identity and search.distinct(name) < len(table)) or (
            not identity and table.kind(name) == "numbers" and 2 * len(set(times)) <= len(times)
        ):
            search.doubt(f"to judge by {name!r}, the rows may be readings or repairs, not lives")
    search.remarks.append("No column gives a status, so every row is taken as a failure.")


def is_nevada(search: Search) -> bool:
    return bool(search.headed(roles.SHIPPED)) and any(map(periods.is_period, search.free))


def find_nevada(search: Search) -> None:
    if not search.take("shipped", search.headed(roles.SHIPPED)):
        search.doubt("no column of numbers is headed like the quantity shipped")
    rest = [name for name in search.free if not periods.is_period(name)]
    dated = [n for n in rest if all(map(periods.is_period, search.table.text(n, blank=True)))]
    # A column of small numbers could number the periods, but is more likely something else.
    search.take("period", [n for n in dated if search.table.kind(n) != "numbers"] or dated[:1])

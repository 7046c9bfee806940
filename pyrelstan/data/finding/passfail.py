"""The columns of pass/fail data."""

from pyrelstan.data import roles, statuses, unread
from pyrelstan.data.finding.search import Search


def is_passfail(search: Search) -> bool:
    """As against life data."""
    table = search.table
    worded = any(
        unread.is_status(table, name, statuses.PASS_FAIL, None)
        and "pass" in table.meanings(name, statuses.PASS_FAIL).values()
        for name in search.free
    )
    counted = search.headed(roles.TESTED) and search.headed(roles.FAILURES)
    return worded or bool(counted or search.headed(roles.PASSES))


def find(search: Search) -> None:
    search.take_time("age")
    search.prefer_counts(roles.FAILURES, roles.PASSES)
    flags = search.flags()
    if not search.has("result"):
        for key, pattern in [("failed", roles.FAILURES), ("passed", roles.PASSES)]:
            flagged = [name for name in flags if roles.one_is_failed(name) == (key == "failed")]
            if key == "passed":  # a censored unit has not passed a test
                flagged = [name for name in flagged if "cens" not in roles.spoken(name)]
            search.take(key, search.headed(pattern) or flagged)
    if not search.has("failed", "passed") and not search.take(
        "result", search.worded(statuses.PASS_FAIL)
    ):
        search.doubt("no column is headed like the failures, the passes or each test's result")
    if search.take("tested", search.headed(roles.TESTED)) or not search.take_count("tested"):
        return
    for key in ("failed", "passed"):
        if search.has(key) and search.table.is_flags(search.column(key)):
            search.doubt(
                f"{search.column(key)!r} may count units, or may mark all of the row's "
                f"{search.found['tested']!r}"
            )

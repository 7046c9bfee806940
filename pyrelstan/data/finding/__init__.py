"""Finding a table's columns from their headers, where the user has not named them."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pyrelstan.data import roles, unread
from pyrelstan.data.finding import degradation, growth, life, passfail
from pyrelstan.data.finding.search import Doubt, Search
from pyrelstan.data.headers import ADD_A_HEADER
from pyrelstan.errors import DataError
from pyrelstan.tables import ReadOptions, Source, Table, read_table
from pyrelstan.tables.layout import is_value

# A reader's keywords that hold text, yet name no column.
_NOT_COLUMNS = {"time_unit", "operation", "cutoff", "returns_by", "shipped_at", "response_name"}


@dataclass(frozen=True)
class _Layout:
    """The columns are looked for unless one keyword of each set in `named_by` is given."""

    find: Callable[[Search], None]
    named_by: Sequence[set[str]]
    example: str
    suits: Callable[[Search], bool] | None = None  # for a layout that must show itself


_LAYOUTS = {
    "life": _Layout(
        life.find,
        [{"time", "lower", "upper", "in_service", "failed_on", "removed_on"}],
        "time= with status=; lower= with upper=; or in_service= with failed_on=",
    ),
    "nevada": _Layout(life.find_nevada, [{"shipped"}], "shipped=", life.is_nevada),
    "passfail": _Layout(
        passfail.find,
        [{"age"}],
        "age= with tested= and failed=, or with result=",
        passfail.is_passfail,
    ),
    "long": _Layout(degradation.find, [{"time"}, {"response"}], "time=, response= and unit="),
    "wide": _Layout(
        degradation.find_wide,
        [{"time", "unit"}],
        "time= for a table with one column per unit, or unit= for one with a column per time",
        degradation.is_wide,
    ),
    "growth": _Layout(
        growth.find,
        [{*growth.FORMS, "failed", "status"}],
        "time= or time_between= for failure times, interval_end= and failures= for grouped data, "
        "or cumulative_trials= and failures= for one-shot trials",
    ),
}


def is_needed(layout: str, given: Mapping[str, Any]) -> bool:
    keys = {key for key, value in given.items() if value is not None}
    return not all(keys & named_by for named_by in _LAYOUTS[layout].named_by)


def named_columns(given: Mapping[str, Any]) -> list[str]:
    """The columns among a reader's arguments, in an order that does not depend on the caller's."""
    keys = sorted(given.keys() - _NOT_COLUMNS - ReadOptions.__annotations__.keys())
    return [given[key] for key in keys if isinstance(given[key], str)]


def table_of(source: Source, given: Mapping[str, Any], options: ReadOptions) -> Table:
    return read_table(source, named_columns(given), known=roles.is_known, **options)


def layout_of(table: Table, layouts: Sequence[str], *, besides: Sequence[str] = ()) -> str:
    """The first of the layouts, unless the table plainly has one of the others."""
    search = Search(table, {}, taken=besides)
    return next((n for n in layouts[1:] if (s := _LAYOUTS[n].suits) and s(search)), layouts[0])


def columns_of(
    table: Table,
    layout: str,
    given: Mapping[str, Any],
    *,
    stresses: Sequence[str] = (),
    by: Sequence[str] = (),
) -> tuple[dict[str, Any], str]:
    """The arguments to add to those given, and a note that lists them."""
    given = {key: value for key, value in given.items() if value is not None}
    search = Search(table, given, taken=[*named_columns(given), *stresses], by=by)
    try:
        _LAYOUTS[layout].find(search)
    except Doubt as doubt:
        values = [name for name in table.columns if is_value(name)]
        words = [name for name in table.columns if name not in values]
        if values and all(table.kind(n) == "text" and not _is_header(table, n) for n in words):
            raise DataError(f"The header {values[0]!r} looks like data. {ADD_A_HEADER}") from None
        raise DataError(
            f"The headers do not settle which columns to read: {doubt}. Name the columns: "
            f"{_LAYOUTS[layout].example}. The columns are {table.listed_columns()}."
        ) from None
    chosen = ", ".join(f"{key}={name!r}" for key, name in search.found.items())
    return search.found, " ".join([f"{unread.FOUND}: {chosen}.", *search.remarks])


def _is_header(table: Table, name: str) -> bool:
    return roles.is_known(name) and name not in (table.few_words(name) or ()) and len(name) > 1


def complete(
    layout: str, source: Source, given: Mapping[str, Any], options: ReadOptions
) -> tuple[Source, dict[str, Any]]:
    """A reader's source and arguments, with the columns found and printed if that is needed."""
    if not is_needed(layout, given):
        return source, dict(given)
    table = table_of(source, given, options)
    found, note = columns_of(table, layout, given)
    print(note, file=sys.stderr)
    return table.noting(note), {**given, **found}

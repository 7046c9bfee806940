"""Recognise a unit of time in a column's name, for priors that are stated in years."""

import re

import numpy as np
from numpy.typing import ArrayLike

_PER_YEAR = {
    r"y|yrs?|years?": 1.0,
    r"quarters?|qtrs?": 4.0,
    r"mos?|mths?|months?": 12.0,
    r"wks?|weeks?": 365.25 / 7,
    r"d|days?": 365.25,
    r"h|hrs?|hours?": 365.25 * 24,
    r"minutes?": 365.25 * 24 * 60,
    r"seconds|secs": 365.25 * 24 * 3600,
}
_NOT_TIME = r"cycles?|miles?|km|kilomet(er|re)s?|revolutions?|shots|starts|landings"
# The greatest ages that pass as years: with a name that says years, and with no name.
_OLDEST, _OLDEST_UNNAMED = 150, 100


def units_per_year(time_unit: str | None) -> float | None:
    """12 for "months" or "Age (mo)"; None if the name holds no unit of time, or several."""
    found = {count for unit, count in _PER_YEAR.items() if _mentions(time_unit, unit)}
    return found.pop() if len(found) == 1 else None


def why_not_years(time_unit: str | None, ages: ArrayLike) -> str | None:
    """The evidence, if these ages are plainly not in years."""
    named, distinct = units_per_year(time_unit), np.unique(ages)
    if named not in (None, 1) or _mentions(time_unit, _NOT_TIME):
        return f"the ages are in {time_unit!r}"
    if distinct[-1] > (_OLDEST if named else _OLDEST_UNNAMED):
        return f"the ages reach {distinct[-1]:,.6g}"
    if not named and np.count_nonzero(distinct) >= 4 and not (distinct % 6).any():
        return "the ages are all multiples of 6, as months would be (if not, set time_unit='years')"
    return None


def units_differ(first: str | None, second: str | None) -> bool:
    """Whether two names are plainly different units. A column called "age" could be in any."""
    kinds = [
        units_per_year(unit) or (why_not_years(unit, 0) and str(unit).casefold().rstrip("s"))
        for unit in (first, second)
    ]
    return all(kinds) and kinds[0] != kinds[1]


def _mentions(name: str | None, unit: str) -> bool:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name or "")
    return any(re.fullmatch(unit, word.lower()) for word in words)

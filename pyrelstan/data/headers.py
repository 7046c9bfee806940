"""The unit that a column's header gives, and signs that the header or the unit is not so."""

import re
import unicodedata

from pyrelstan.base.time_units import units_per_year, why_not_years
from pyrelstan.data.roles import spoken
from pyrelstan.errors import DataError, warn
from pyrelstan.tables import Table
from pyrelstan.tables.layout import is_value

_BRACKETED = re.compile(r"(?P<name>.*?)[(\[]\s*(?P<unit>[^()\[\]]*[^()\[\]\s])\s*[)\]]", re.S)
_MEASURE = re.compile(r"\b(units?|uom|u m|measure|basis)\b")
_USE = re.compile(r"k?cycles?|miles?|mi|km|min|sec|s|landings|starts")

ADD_A_HEADER = "If the file has no header row, add one above the first row, or that row is lost."


def check_times(table: Table, name: str) -> None:
    """Of a header that is a row of data, and of a column that gives each time its own unit."""
    header, columns = table.find(name), table.columns
    position = columns.index(header)
    numbered = header == str(position) and (len(columns) > 1 or table.rows.origin != "file")
    if is_value(header) and not numbered:  # pandas numbers the columns that have no names
        message = f"The header {header!r} looks like data. {ADD_A_HEADER}"
        if any(other in (table.few_words(other) or ()) for other in columns if not is_value(other)):
            raise DataError(message)
        warn(message)
    for other in columns:
        beside = other in columns[position + 1 : position + 2]
        if (beside or _MEASURE.search(spoken(other))) and table.kind(other) == "text":
            words = [word.lower() for word in table.few_words(other) or () if word]
            units = {units_per_year(w) or (_USE.fullmatch(w) and w[:2]): w for w in words}
            # Letters alone, such as D and H, may be names.
            spelt = any(len(w) > 1 for w in words) and not any(" " in w for w in words)
            if len(units) > 1 and all(units) and spelt:
                raise DataError(
                    f"Column {other!r} gives the times in {' and '.join(units.values())}. Convert "
                    f"{header!r} to one unit, and give that unit in every row."
                )


def unit_of(header: str) -> str:
    """The "km" of "Odometer (km)" or "Odometer [km]"; failing that, the header itself."""
    header = re.sub(r" \(column [A-Z]+\)$", "", header)  # the reader's mark on a repeated header
    match = _BRACKETED.fullmatch(header)
    # In "Months (since delivery)" and "Cycles (x1000)", the unit is outside the brackets.
    if match is None or units_per_year(match["name"]) or why_not_years(match["name"], 0):
        return header
    return match["unit"]


def temperature_unit(header: str) -> str | None:
    """The "F" of "Temp (°F)", "degF", "temp_f" or "Fahrenheit"; None if no unit is given."""
    header = unicodedata.normalize(
        "NFKC", re.sub(r" \(column [A-Z]+\)$", "", header).replace("º", "°")
    )
    words = spoken(header)
    # A letter alone may be a label, as in "Oven F" and "type K".
    found = (
        re.search(r"\b(?:deg(?:rees?)? ?|grad )([cfk])\b", words)
        or re.search(r"\b(c(?=elsius|entigrade)|f(?=ahrenheit)|k(?=elvin))", words)
        or re.search(r"[(\[]\W*o?([cfk])\s*[)\]]|[/,] ?([cfk])$|_([cfk])$", header.lower())
        or re.search(r"\b(?:t|temp|temperature?)(?: in)? ?([cfk])$", words)
    )
    return None if found is None else found[found.lastindex or 0].upper()

"""The unit that a column's header gives."""

import re
import unicodedata

from pyrelstan.base.time_units import units_per_year, why_not_years
from pyrelstan.data.roles import spoken

_BRACKETED = re.compile(r"(?P<name>.*?)[(\[]\s*(?P<unit>[^()\[\]]*[^()\[\]\s])\s*[)\]]", re.S)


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

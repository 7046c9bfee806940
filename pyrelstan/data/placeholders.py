"""Dates that a database writes where it has none."""

from collections.abc import Mapping

import numpy as np

from pyrelstan.base.arrays import AnyArray
from pyrelstan.tables import Table

# The day 0 of databases, spreadsheets and Unix, and the usual "never".
_USUAL = np.array(
    [
        *("0001-01-01", "1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01"),
        *("1901-01-01", "1904-01-01", "1970-01-01", "2049-12-31", "2099-01-01", "2099-12-31"),
        "2100-01-01",
    ],
    "datetime64[D]",
)
_NEVER = np.datetime64("2900-01-01")
_FAR = np.timedelta64(3_653, "D")


def refuse_placeholders(table: Table, dates: Mapping[str, AnyArray]) -> None:
    """Such a date is taken as real if it lies within ten years of the table's others."""
    days = {name: column.astype("datetime64[D]") for name, column in dates.items()}
    usual = {
        name: np.isin(d.view("i8"), _USUAL.view("i8")) | (d >= _NEVER) for name, d in days.items()
    }
    if not any(rows.any() for rows in usual.values()):
        return
    real = np.concatenate([d[~usual[name] & ~np.isnat(d)] for name, d in days.items()])
    for name, d in days.items():
        far = (d < real.min() - _FAR) | (d > real.max() + _FAR) if real.size else True
        table.rows.refuse(
            usual[name] & far,
            table.find(name),
            table.text(name, blank=True),
            "looks like a placeholder for no date. Leave the cell blank if the unit has not failed "
            "or been removed; otherwise give the true date.",
        )

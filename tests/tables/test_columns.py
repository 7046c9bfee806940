import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

from pyrelstan.errors import DataError
from pyrelstan.tables import read_table


def column(*cells, **options):
    return read_table(pd.DataFrame({"x": cells}), **options)


def days(table):
    return table.dates("x")[0].astype("datetime64[D]").astype(str).tolist()


def test_a_dataframe_keeps_its_index_and_its_other_columns():
    frame = pd.DataFrame(
        {"T": pd.array([1, None], dtype="Int64"), "lot": pd.Categorical(["a", "b"])}, ["p", "q"]
    )
    table = pickle.loads(pickle.dumps(read_table(frame)))
    with pytest.raises(DataError, match=r"'T', row q \(DataFrame index\): the value is blank"):
        table.numbers("t")
    assert table.others(["t"])["lot"].dtype == "category"


def test_numbers_do_not_share_memory_with_the_dataframe():
    frame = pd.DataFrame({"x": [1.0, 2.0]})
    assert not np.shares_memory(read_table(frame).numbers("x"), frame["x"].to_numpy())


@pytest.mark.parametrize("cells", [(1, 0), (1.0, 0.0), (True, False), (" Yes", "N"), ("1", "0.0")])
def test_flags(cells):
    assert column(*cells).flags("x").tolist() == [True, False]
    with pytest.raises(DataError, match=r"never guessed\. Use failed="):
        column(*cells).words("x", {"failed": "F"}, hint="Use failed=.")


@pytest.mark.parametrize("cell", ["F", 2, -1, None])
def test_what_is_no_flag(cell):
    with pytest.raises(DataError, match="row 1"):
        column(1, cell).flags("x")


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-03-25", "2024/3/25", "20240325", "25/03/2024", "3/25/2024", "25.03.2024"),
        *("25-Mar-24", "March 25th, 2024", "3/25/2024 1:30 PM", "2024-03-26T01:00:00+02:00"),
        *(datetime.date(2024, 3, 25), pd.Timestamp("2024-03-25"), 20240325),
    ],
)
def test_spellings_of_a_date(cell):
    assert days(column(cell, None)) == ["2024-03-25", "NaT"]


def test_the_order_of_day_and_month_is_settled_or_asked_for():
    with pytest.raises(
        DataError, match=r"'dmy' for 03 April 2024 or date_order='mdy' for 04 March"
    ):
        days(column("03/04/2024"))
    assert days(column("03/04/2024", date_order="mdy")) == ["2024-03-04"]
    assert days(column("03/04/2024", "13/04/2024"))[0] == "2024-04-03"
    assert days(column("04/04/2024")) == ["2024-04-04"]
    with pytest.raises(DataError, match="ambiguous"):
        days(column("24/04/03"))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("13/04/2024", "04/13/2024"), "row 1.* is not a date in the order dmy"),
        (("2024-02-30",), "is not a date"),
        (("Jan 2024",), "is not a date"),
        ((45000,), "is a number, not a date"),
    ],
)
def test_what_is_no_date(cells, message):
    with pytest.raises(DataError, match=message):
        days(column(*cells))

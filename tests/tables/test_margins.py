"""Every row of a file is data, or is named as left out."""

import pytest

from pyrelstan.errors import DataError, DataWarning
from pyrelstan.tables import read_table


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("t,s\n1,F\nt,s\n2,S\n", "row 3, where the header"),
        ("t,s\n1,F\n\nT, s\n2,S\nt,s\n", "rows 4, 6, where the header"),
        ("Pumps,Page 1 of 2\nt,s\n1,F\nPumps,Page 2 of 2\nt,s\n2,S\n", "rows 4, 5, where"),
        ("Pumps\nt,s\n1,F\nPage 1\n-----\nPumps (continued)\nt,s\n2,S\nPage 2\n", "4, 5, 6, 7, 9,"),
        ("Pumps\nSite,7\nt,s\n1,F\n2,S\n", "rows 1, 2, above the header"),
        ("t,s,\n1,F,\n2,S,\n,,checked by JK\n", "row 4, with nothing under any header"),
    ],
)
def test_rows_around_the_data_are_named(saved, text, note):
    table = read_table(saved(text), ["t", "s"])
    assert table.numbers("t").tolist() == [1, 2]
    assert note in " ".join(table.notes)


@pytest.mark.parametrize(
    "text",
    [
        "Failures\nt\n1\n2\nSuspensions\nt\n3\n",
        "Oven at 80\nt,s\n1,F\nOven at 120\nt,s\n2,F\n",
        "t,s\n1,F\nPage 7 pump,F\nt,s\n2,F\n",
    ],
)
def test_tables_under_different_captions_are_not_pooled(saved, text):
    with pytest.raises(DataError, match="is not a number"):
        read_table(saved(text), ["t"]).numbers("t")


def test_a_word_that_equals_its_header_is_data(saved):
    table = read_table(saved("failure\nsuccess\nfailure\nsuccess\n"), ["failure"])
    assert table.text("failure").tolist() == ["success", "failure", "success"]


def test_a_caption_beside_the_pages_is_warned_of(saved):
    with pytest.warns(DataWarning, match="row 4, .* If a caption there"):
        read_table(saved("Failures,\n,t\n,1\nSuspensions,\n,t\n,2\n"), ["t"])


@pytest.mark.parametrize("above", ["5,F\n", "5\n6\n7\n"])
def test_data_above_the_header_are_warned_of(saved, above):
    with pytest.warns(DataWarning, match="Row 1 looks like data"):
        read_table(saved(above + "t,s\n1,F\n2,S\n"), ["t"])


def test_a_column_with_no_header_that_runs_on_is_warned_of(saved):
    with pytest.warns(DataWarning, match="row 4, with nothing under any header"):
        read_table(saved("t,\n1,5\n2,6\n,7\n"), ["t"])


@pytest.mark.parametrize(
    "text",
    ["t,s\n,F\n2,S\n", "t,s\n1,F\nn/k,S\n", "id,t\nA,\nB,2\n", "t\nrunning\n2\n", "t,s\n1,F\n,S\n"],
)
def test_skipping_a_row_that_could_be_a_unit_is_never_advised(saved, text):
    with pytest.raises(DataError, match="Column 't', row") as refusal:
        read_table(saved(text), ["t"]).numbers("t")
    assert "skip_rows" not in str(refusal.value)

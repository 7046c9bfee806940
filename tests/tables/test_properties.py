"""However a table is saved, it is read right or refused; it is never misread."""

import contextlib
import csv
import io
import warnings

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pyrelstan.errors import DataError, DataWarning
from pyrelstan.tables import read_table

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=120,
    suppress_health_check=list(HealthCheck),
)
numbers = st.tuples(st.integers(0, 10**8), st.integers(0, 4))
notes = st.text(st.sampled_from("ab é;,\t\"'=<"), max_size=6).map(lambda text: f"n{text}x")


def spell(digits, places, mark, group):
    plain = f"{digits / 10**places:_.{places}f}"
    return plain.replace(".", mark).replace("_", group)


@seeded
@given(
    rows=st.lists(st.tuples(numbers, notes, st.booleans()), min_size=1, max_size=8),
    separator=st.sampled_from(",;\t|"),
    notation=st.sampled_from(
        [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    titles=st.integers(0, 3),
    indent=st.integers(0, 2),
)
def test_any_way_of_saving(
    saved, rows, separator, notation, encoding, line_end, quoting, titles, indent
):
    if (separator, *notation) == (",", ",", "."):
        separator = ";"  # among commas, a lone 1.250 is taken as written
    records = [["Trial; hours, by unit"]] * titles + [[""] * indent + [" HOURS", "Note "]]
    row_numbers = []
    for number, note, gap in rows:
        records += [[]] * gap + [[""] * indent + [spell(*number, *notation), note]]
        row_numbers.append(len(records))
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(
        records
    )
    path = saved(text.getvalue(), encoding)
    expected = [digits / 10**places for (digits, places), _, _ in rows]

    table = read_table(path, ["hours", "note"], decimal=notation[0])
    assert table.numbers("hours").tolist() == expected
    assert table.text("note").tolist() == [note for _, note, _ in rows]
    assert table.rows.labels.tolist() == row_numbers
    try:
        assert read_table(path, ["hours", "note"]).numbers("hours").tolist() == expected
    except DataError as error:
        assert "is ambiguous" in str(error)


@seeded
@given(
    st.one_of(
        st.binary(max_size=60),
        st.text(st.sampled_from('t01,;.+-"\n\r\t\0 e#é'), max_size=40).map(
            lambda text: f"t,n\n{text}".encode()
        ),
    )
)
def test_any_bytes_give_a_table_or_a_data_error(saved, content):
    with warnings.catch_warnings(), contextlib.suppress(DataError):
        warnings.simplefilter("ignore", DataWarning)
        table = read_table(saved(content), ["t"])
        assert len(table.others(["t"])) == len(table.numbers("t", blank=True)) > 0

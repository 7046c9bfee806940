import numpy as np
import pytest

from pyrelstan.errors import DataError, DataWarning
from pyrelstan.tables import delimited, limits, read_table

CLEAN = "hours,status,temp c\n1250.5,failed,80\n980,right,80\n12000,failed,120\n"
WANTED = ["hours", "status"]
WORDS = {"failed": "F", "right": "S"}


def assert_clean(table):
    assert table.numbers("hours").tolist() == [1250.5, 980, 12000]
    assert table.words("status", WORDS).tolist() == ["F", "S", "F"]
    assert table.others(WANTED).iloc[:, 0].tolist() == [80, 80, 120]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace("1250.5", "1.250,5").replace("12000", "12.000"),
        CLEAN.replace(",", ";").replace("1250.5", "1\u00a0250,5").replace("12000", "12 000"),
        CLEAN.replace("1250.5", '"1,250.5"').replace("12000", '"12,000"'),
        CLEAN.replace("1250.5", '"1250,5"'),
        CLEAN.replace("1250.5", "1'250.5").replace("12000", "1.2E+04"),
        CLEAN.replace("980", "９８０"),
        CLEAN.replace("\n", ",,\n") + ",,,,\n  \n",
        "".join(f",,{line}\n" for line in CLEAN.splitlines()),
        "Pump trial, hours to failure\n\nUnit,hours\nSite,7\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# " + CLEAN,
        CLEAN.upper().replace("HOURS", " HOURS\u00a0").replace("RIGHT", " Right. "),
    ],
)
def test_ordinary_variants_read_as_the_clean_file(saved, text):
    assert_clean(read_table(saved(text), WANTED))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(saved, encoding):
    table = read_table(saved(CLEAN.replace("temp c", "Prüfung °C"), encoding), WANTED)
    assert_clean(table)
    assert table.columns[2] == "Prüfung °C"


@pytest.mark.parametrize(("name", "page"), [("Часы", "cp1251"), ("時間", "cp932")])
def test_the_name_asked_for_settles_the_code_page(saved, name, page):
    table = read_table(saved(CLEAN.replace("hours", name), page), [name])
    assert table.numbers(name)[0] == 1250.5


def test_one_windows_character_does_not_spoil_a_utf8_file(saved):
    path = saved("site\nNîmes\nCréteil\n".encode() + "Cr\xe9teil\n".encode("cp1252"))
    with pytest.warns(DataWarning, match="cp1252"):
        assert read_table(path).text("site").tolist() == ["Nîmes", "Créteil", "Créteil"]


def test_a_guessed_code_page_is_reported(saved):
    path = saved(CLEAN.replace("temp c", "Температура испытания"), "cp1251")
    with pytest.warns(DataWarning, match="encoding="):
        assert_clean(read_table(path, WANTED))
    assert read_table(path, WANTED, encoding="cp1251").columns[2] == "Температура испытания"


@pytest.mark.parametrize(
    "text", ['hours,n\n"1,250",1\n900,1\n', "hours;n\n1,250;1\n900;1\n", "hours\n1,250\n900\n"]
)
def test_1250_with_a_comma_is_never_guessed(saved, text):
    with pytest.raises(DataError, match=r"row 2: '1,250' is ambiguous.*decimal='\.'.* 1250"):
        read_table(saved(text), ["hours"]).numbers("hours")
    assert read_table(saved(text), ["hours"], decimal=".").numbers("hours")[0] == 1250
    assert read_table(saved(text), ["hours"], decimal=",").numbers("hours")[0] == 1.25


def test_1250_with_a_point_is_plain_only_among_commas(saved):
    assert read_table(saved("t,n\n1.250,1\n")).numbers("t")[0] == 1.25
    for text in ["t;n\n1.250;1\n", 't,v\n1.250,"3,5"\n']:
        with pytest.raises(DataError, match="ambiguous"):
            read_table(saved(text)).numbers("t")


def test_another_column_settles_the_decimal_mark_even_for_part_of_the_table(saved):
    table = read_table(saved("t;volts\n1.250;3\n900;3,5\n"))
    assert read_table(table.take([0])).numbers("t").tolist() == [1250]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t;n\n1.5;1\n2.5;1\n3,5;1\n", "row 4: '3,5' needs a decimal comma"),
        ("Title\n\nt,n\n1,1\n\nabc,1\n2,1\n", "row 6: 'abc' is not a number"),
        ('t,note\n1,"two\nlines"\n,x\n', "row 3: the value is blank"),
        ("sep=;\nt;n\n1;1\n#DIV/0!;1\n", "row 3: '#DIV/0!'"),
        ("t,n\n10³,1\n", "is not a number"),
        ("t,n\n12 34,1\n", "is not a number"),
        ("t,n\n1_000,1\n", "is not a number"),
        ("t,n\n5+,1\n", "not a plain number"),
        ("t,n\nh,pcs\n1,1\n", r"skip_rows=\[2\]"),
        ("t,n\n,pcs\n1,1\n", r"blank.*skip_rows=\[2\]"),
        ("t,n\n1,1\nn,t\n2,1\n", "row 3: 'n' is a header"),
        ("t,n\n900,1\n1,250,1\n", "Row 3 has 3 cells"),
        ("n,t,note\n1,900,\n1,1,250,\n", "Row 3 has 4 cells"),
        ('t,note\n1,"5 inch\n2,x\n', "Row 2 opens a quotation mark"),
        ("t,t\n1,2\n", r"'t \(column A\)' or 't \(column B\)'"),
        ("Report\ntt,n\n1,2\n", "Did you mean 'tt'"),
        ("t,n\n", "no rows"),
        ("\n\n", "empty"),
        ("", "empty"),
        (bytes(range(256)) * 9, "neither text"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "not a readable xls"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_faults_are_named_with_the_spreadsheets_row(saved, text, message):
    with pytest.raises(DataError, match=message):
        read_table(saved(text), ["t"]).numbers("t")


def test_ditto_marks_do_not_swallow_a_row_in_silence(saved):
    with pytest.warns(DataWarning, match="Row 3 .* looks like a row of data"):
        read_table(saved('t,site\n1,A\n2,"\n3,"\n'), ["t"])


def test_rows_can_be_chosen_by_number(saved):
    path = saved("t,n\n9,9\nt,n\nh,pcs\n1,1\n2,1\nx,y,z\n")
    table = read_table(path, ["t"], header_row=3, skip_rows=[4], last_row=6)
    assert table.numbers("t").tolist() == [1, 2]
    assert table.rows.labels.tolist() == [5, 6]


def test_other_columns_keep_codes_as_text(saved):
    table = read_table(saved("t,part,rev,region,load\n1,007,1.1,NA,2.0\n2,7,1.10,EU,NA\n"))
    others = table.others(["t"])
    assert others.iloc[:, :3].to_numpy().tolist() == [["007", "1.1", "NA"], ["7", "1.10", "EU"]]
    np.testing.assert_array_equal(others["load"], [2, np.nan])


def test_an_ambiguous_stress_is_not_converted_in_silence(saved):
    with pytest.warns(DataWarning, match="'volts', row 2.*decimal="):
        read_table(saved("t;volts\n1;1.250\n")).others(["t"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimals": ","}, "no argument 'decimals'"),
        ({"decimal": ";"}, "decimal must be"),
        ({"encoding": "base64"}, "not known"),
        ({"skip_rows": 2}, "list of row numbers"),
        ({"header_row": 99}, "that row is empty"),
        ({"sheet": "A"}, "no meaning for a text file"),
    ],
)
def test_bad_options(saved, options, message):
    with pytest.raises(DataError, match=message):
        read_table(saved(CLEAN), **options)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(DataError, match=r"absent\.csv"):
        read_table(tmp_path / "absent.csv")


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_CELLS"])
def test_limits(saved, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(DataError, match="more than 3 "):
        read_table(saved(CLEAN))


class TestLongFiles:
    """Past some thousands of rows, pandas splits the text; nothing else may change."""

    length = delimited._LARGE_ROWS + 500

    def test_every_float_is_exact(self, saved):
        times = np.random.default_rng(1).weibull(1.5, self.length) * 1e3
        for separator, mark in [(",", "."), (";", ",")]:
            rows = [f"{t!r}".replace(".", mark) + separator + "F" for t in times.tolist()]
            table = read_table(saved("\n".join(["Title", "", f"t{separator}s", *rows])), ["t"])
            np.testing.assert_array_equal(table.numbers("t"), times)
            assert table.rows.labels[-1] == self.length + 3

    @pytest.mark.parametrize(
        ("late", "message"),
        [
            ("1.250;1", "row 5502: '1.250' is ambiguous"),
            ("x;1", "row 5502: 'x' is not a number"),
            ("1;2;3", "Row 5502 has 3 cells"),
            ('1;"2', "Row 5502 opens a quotation mark"),
        ],
    )
    def test_a_late_fault_is_found(self, saved, late, message):
        rows = [f"{t};1" for t in range(self.length)]
        with pytest.raises(DataError, match=message):
            read_table(saved("\n".join(["t;n", *rows, late, "5;1"])), ["t"]).numbers("t")

    @pytest.mark.parametrize("quote", ["", '"'])
    @pytest.mark.parametrize("ending", [[], ["", "Total,,"], ["x,Total,9"]])
    @pytest.mark.parametrize("paged", [False, True])
    def test_marks_and_closing_rows(self, saved, quote, ending, paged):
        rng = np.random.default_rng(2)
        times, plus = rng.weibull(1.5, self.length) * 1e3, rng.random(self.length) < 0.5
        plus[:2000] = False  # as in a file sorted by status
        rows = [
            f"{quote}No. {k}{',' * bool(quote)} 5+{quote},{quote}{t!r}{'+' * p}{quote},{k}"
            for k, (t, p) in enumerate(zip(times.tolist(), plus.tolist(), strict=True))
        ]
        rows[3000:3000] = ["id,t,n"] * paged
        path = saved("\n".join(["id,t,n", *rows, *ending]))
        table = read_table(path, ["t"], totals=bool(ending))
        np.testing.assert_array_equal(table.marked_numbers("t"), [times, plus])
        np.testing.assert_array_equal(table.numbers("n"), range(self.length))
        others = table.others(["n"])
        assert others["id"].str.endswith("5+").all()
        np.testing.assert_array_equal(others["t"].str.endswith("+"), plus)

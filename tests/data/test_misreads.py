"""Tables that could pass for another record are read rightly, warned of or refused.

A DataWarning fails any test that does not expect it, so a bare read checks for false alarms.
"""

import io

import pandas as pd
import pytest

from pyrelstan import DataError, DataWarning, DegradationData, GrowthData, LifeData, PassFailData

CUTOFF = {"cutoff": "2024-06-30"}
AGES = {"time": "Hours", "status": "Status"}
DATES = {"in_service": "Installed", "failed_on": "Failure date", **CUTOFF}
FLEET = "Asset,Installed,Failure date"


def file(text):
    return io.StringIO(text.replace("|", "\n"))


def size(data):
    return data.n_units, data.n_failures


@pytest.mark.parametrize("header", ["Failed (%)", "% failed", "Failed (ppm)", "failed_pct"])
@pytest.mark.parametrize(
    ("read", "columns", "keyword"),
    [
        (PassFailData.read, {"age": "Age", "tested": "n"}, "failed"),
        (LifeData.read, {"time": "Age"}, "count"),
        (GrowthData.read, {"interval_end": "Age"}, "failures"),
    ],
)
def test_a_percentage_is_no_count(header, read, columns, keyword):
    with pytest.raises(DataError, match="percentage or a rate"):
        read(file(f"Age,n,{header}|1,200,1|5,200,2"), **columns, **{keyword: header})


def test_counts_are_read_beside_a_percentage():
    assert size(PassFailData.read(file("Age,Tested,Failed,% passed|1,50,1,98"))) == (50, 1)
    assert size(PassFailData.read(file("Age,Tested,Failed (>10% drop)|1,50,2"))) == (50, 2)


@pytest.mark.parametrize("header", ["Number of pumps", "# of motors", "Pumps", "Fleet size"])
def test_counts_named_after_the_product(header):
    text = f"Hours,Status,{header}|100,F,1|200,F,2|350,S,40"
    with pytest.raises(DataError, match=f"pass count={header!r}"):
        LifeData.read(file(text))
    with pytest.warns(DataWarning, match="each row was taken as one unit"):
        LifeData.read(file(text), **AGES)
    assert size(LifeData.read(file(text), count=header)) == (43, 3)


def test_other_whole_numbers_are_warned_of_only_where_they_could_count():
    with pytest.warns(DataWarning, match="'Stock' may hold counts"):
        LifeData.read(file("Hours,Status,Stock|100,F,7|350,S,40"))
    with pytest.raises(DataError, match="tested='Rounds'"):
        PassFailData.read(file("Age,Result,Rounds|1,Pass,20|5,Pass,19|5,Fail,1"))
    LifeData.read(file("Serial,Hours,Status,Stock|A,100,F,7|B,350,S,40"))
    LifeData.read(file("Hours,Status,Volts,Lot,Rating (kW)|100,F,2,1,2|350,S,40,9,15"))


@pytest.mark.parametrize("ending", ["Mean,233.3|Beta,1.8|Eta,260", "|Weibull shape,1.8"])
def test_known_results_are_left_out(ending):
    with pytest.warns(DataWarning, match="Left out row"):
        assert LifeData.read(file(f"Unit,Hours|1,100|2,200|3,400|{ending}")).n_units == 3


@pytest.mark.parametrize("names", ["123", "ABC", ("P1", "P2", "P3")])
def test_an_unknown_closing_label_is_asked_about(names):
    text = "Unit,Hours|{},100|{},200|{},400|Design aim,1000|B10 estimate,90".format(*names)
    with pytest.raises(DataError, match=r"row 5.*totals=True"):
        LifeData.read(file(text))
    with pytest.warns(DataWarning, match="Design aim"):
        LifeData.read(file(text), time="Hours")
    assert LifeData.read(file(text), totals=True).n_units == 3
    assert LifeData.read(file(text), totals=False).n_units == 5


def test_names_are_not_taken_for_results():
    assert LifeData.read(file("Rig,Hours|Alpha,100|Beta,250")).n_units == 2
    assert LifeData.read(file("Unit,Hours,Status|1,100,F|2,250,F|Spare,400,S")).n_units == 3


def test_sums_under_any_label_are_asked_about():
    text = "Lot,Age,Tested,Failed|A,1,20,0|B,5,20,1|C,10,20,5|Stockpile,5.3,60,6"
    with pytest.raises(DataError, match="totals=True"):
        PassFailData.read(file(text))
    with pytest.warns(DataWarning, match="Left out row 5"):
        assert size(PassFailData.read(file(text.replace("5.3", "")))) == (60, 6)


@pytest.mark.parametrize("given", [{}, AGES, {"statuses": {"": "suspended"}}])
def test_a_tally_is_no_survivor(given):
    text = "Unit,Hours,Status|1,100,Failed|2,200,Failed|3,500,Running|Failed,2,|Running,1,"
    with pytest.raises(DataError, match="totals=True"):
        LifeData.read(file(text), **given)
    assert size(LifeData.read(file(text), **given, totals=True)) == (3, 2)


@pytest.mark.parametrize(
    ("text", "given", "units"),
    [
        ("Start,End,Frequency|0,100,2|100,200,3|200,300,5|300,,10", {}, 20),
        ("Lower,Upper|50,100|100,200|,300", {}, 3),
        ("Unit,Hours,Status,Remark|1,100,F,seal|2,200,F,seal|3,300,S,", {}, 3),
        (f"{FLEET}|1,2023-01-15,2023-11-03|2,2023-01-20,2024-01-01|3,2023-01-20,", CUTOFF, 3),
        (f"{FLEET},Site|A,2023-01-15,2023-11-03,North|B,2023-01-20,,Total Energies", CUTOFF, 2),
    ],
)
def test_a_unit_that_resembles_totals_is_kept_or_asked_about(text, given, units):
    try:
        data = LifeData.read(file(text), **given)
    except DataError as error:
        assert "totals=False" in str(error)
        data = LifeData.read(file(text), **given, totals=False)
    assert data.n_units == units


@pytest.mark.parametrize("label", ["End of test", "Total test time", "Total"])
def test_a_closing_row_that_ends_a_growth_test(label):
    text = f"Failure,Hours|1,10|2,35|3,90|{label},200"
    with pytest.warns(DataWarning), pytest.raises(DataError, match="end=200"):
        GrowthData.read(file(text))
    with pytest.warns(DataWarning, match="Left out row 5"):
        assert GrowthData.read(file(text), end=200).describe().startswith("3 failures in 200")


@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [("Class", "Relevant", "Non-relevant"), ("Relevant?", "Y", "N"), ("Event", "Failure", "PM")],
)
def test_events_that_are_no_failure(header, yes, no):
    text = f"Hours,{header}|10,{yes}|35,{no}|90,{yes}"
    statuses = {yes: "failure", no: "ignore"}
    with pytest.raises(DataError, match="or ignore in place"):
        GrowthData.read(file(text))
    with pytest.warns(DataWarning, match="taken as a failure"):
        GrowthData.read(file(text), time="Hours")
    data = GrowthData.read(file(text), statuses=statuses)
    assert data.times.tolist() == [10, 90]
    assert "ignore: 3." in data.notes[-1]
    with pytest.raises(DataError, match="Pass end="):
        GrowthData.read(file(f"{text}|120,{no}"), statuses=statuses)
    with pytest.raises(DataError, match="cumulative times"):
        GrowthData.read(file(text), time_between="Hours", status=header, statuses=statuses)


def test_an_end_makes_no_systems_of_numbered_failures():
    assert GrowthData.read(file("No,Hours|1,10|2,35"), end=60).total_time == 60
    assert GrowthData.read(file("Event,Hours|F,10|F,35|End,60")).total_time == 60


def wide(header, cells):
    rows = zip(cells, ["0,100,100,100", "480,98,97,99", "960,95,94,96"], strict=True)
    return file("|".join([f"{header},Hours,A,B,C", *(f"{cell},{row}" for cell, row in rows)]))


@pytest.mark.parametrize(
    ("header", "cells"), [("Reading", [1, 2, 3]), ("% change", [0, -2, -5]), ("Days", [0, 20, 40])]
)
def test_working_columns_are_no_units(header, cells):
    with pytest.warns(DataWarning, match=f"Left out {header!r}"):
        assert DegradationData.read_wide(wide(header, cells), time="Hours").units == tuple("ABC")
    with pytest.raises(DataError):
        LifeData.read(wide(header, cells))


def test_a_wide_table_with_no_names():
    with pytest.warns(DataWarning, match="Left out 'Reading'"):
        assert len(DegradationData.read(wide("Reading", [1, 2, 3]))) == 9
    with pytest.raises(DataError, match="'Control' is not named like the other units"):
        DegradationData.read(wide("Control", [100, 100.1, 99.9]))
    with pytest.raises(DataError, match="looks like degradation data"):
        LifeData.read(file("Hours,Red,Green|0,100,100|500,98.5,97.1"))


@pytest.mark.parametrize(
    "row", [",Broken", ",Scrapped", "2024-01-01,No fault found", "2024-01-01,Upgraded"]
)
@pytest.mark.parametrize("given", [CUTOFF, DATES])
def test_own_words_against_the_dates(row, given):
    text = f"{FLEET},Status|A,2023-01-15,2023-11-03,Failed|B,2023-01-20,,Running|C,2023-01-20,"
    with pytest.warns(DataWarning, match=r"'Status' says .* in row 4"):
        LifeData.read(file(text + row), **given)


def test_own_words_that_agree_with_the_dates():
    rows = "A,2023-01-15,2023-11-03,Leak|B,2023-01-20,2023-11-03,Worn|C,2023-01-20,,Active"
    assert size(LifeData.read(file(f"{FLEET},Status|{rows}"), **CUTOFF)) == (3, 2)


@pytest.mark.parametrize("dates", ["2023-01-20,9999-12-31", "1900-01-01,2023-12-01"])
def test_placeholder_dates(dates):
    with pytest.raises(DataError, match=r"row 3: .* placeholder"):
        LifeData.read(file(f"{FLEET}|A,2023-01-15,2023-11-03|B,{dates}"))
    LifeData.read(file(f"{FLEET}|A,1970-01-01,1975-11-03|B,1970-01-01,1972-01-15"))


def test_a_cumulative_nevada_chart():
    chart = "Month,Shipped,Feb 2024,Mar 2024|Jan 2024,500,1,5|Feb 2024,620,,2"
    caption = "Month,Shipped,Cumulative returns,|,,Feb 2024,Mar 2024|" + chart.partition("|")[2]
    for text in (f"Cumulative returns|{chart}", caption):
        with pytest.raises(DataError, match="running totals"):
            LifeData.read(file(text))
    assert size(LifeData.read(file(f"Returns|{chart}"))) == (1120, 8)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (LifeData.read, "Life,Unit of measure|1200,hours|60,days", "hours and days"),
        (LifeData.read, "Unit,Hours,Status|1,100,F|2,200,F|3-20,900,S", "'3-20'.*Count"),
        (LifeData.read, f"{FLEET}|A,2023-01-15,2023-11-03|A,2023-01-15,2024-02-03", "'A' again"),
        (PassFailData.read, "Age,Tested,Passed,No test|1,20,19,1", "failed= and passed="),
        (DegradationData.read, "Unit,Hours,Wear|A,0,0|,9,0.1|B,0,0|,9,0.2", "name in every row"),
        (LifeData.read, "105|220|340", "no header row"),
        (LifeData.read, "Failure times,Suspension times|100,400|350,", "rows of their own"),
        (LifeData.read, "Hours,Failed,Suspended|100,1,0|200,2,3", "rows of their own"),
        (
            LifeData.read,
            "At 85 C|Hours,Status|9,F|At 125 C|Hours,Status|1,F",
            "If that is a caption",
        ),
    ],
)
def test_the_cause_and_the_remedy_are_named(read, text, message):
    with pytest.raises(DataError, match=message):
        read(file(text))


def test_failures_beside_the_number_on_test():
    names = {"time": "Hours", "count": "No. failed"}
    with pytest.raises(DataError, match="survivors need a row"):
        LifeData.read(file("Hours,No. failed,No. on test|100,1,50|250,2,49"), **names)
    assert LifeData.read(file("Hours,No. failed,No. on test|100,1,3|250,2,2"), **names).n_units == 3


def test_a_row_of_data_named_as_the_header():
    with pytest.raises(DataError, match="no header row"):
        LifeData.read(file("100,F|200,F|300,S"), time="100", status="F")
    with pytest.warns(DataWarning, match="no header row"):
        LifeData.read(file("105|220|340"), time="105")
    LifeData.read(pd.DataFrame([105, 220, 340]), time="0")


@pytest.mark.parametrize("sheet", [None, "Failures", "Still running"])
def test_failures_and_survivors_on_two_sheets(tmp_path, sheet):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        for title in ("Failures", "Still running"):
            pd.DataFrame({"Hours": [100, 250]}).to_excel(writer, sheet_name=title, index=False)
    with pytest.raises(DataError, match="one sheet"):
        LifeData.read(tmp_path / "book.xlsx", sheet=sheet)


@pytest.mark.parametrize(
    ("text", "units", "failures"),
    [
        ("Cycles|12000|88000|>1000000", 3, 2),
        ("Hours,Failure date,No. of units|100,03/04/2024,1|350,,2", 3, 1),
        ("Month,Shipped,1 MIS,2 MIS|Jan 2024,500,1,4|Feb 2024,620,2,", 1120, 7),
    ],
)
def test_further_ways_to_write_lives(text, units, failures):
    assert size(LifeData.read(file(text))) == (units, failures)


def test_a_count_of_records_is_a_footer():
    with pytest.warns(DataWarning, match="as a note"):
        assert LifeData.read(file("Id,Hours,Status|A,9,F|B,20,S|2 records selected")).n_units == 2

"""With no names, columns are found where the headers leave no doubt, and never guessed."""

import io

import numpy as np
import pandas as pd
import pytest

import pyrelstan as prs
from pyrelstan import DataError, DataWarning, DegradationData, GrowthData, LifeData, PassFailData

INF = np.inf


def file(text):
    return io.StringIO(text.replace("|", "\n"))


def lives(data):
    units = np.repeat(np.column_stack([data.lower, data.upper]), data.count, axis=0)
    return sorted(map(tuple, units.tolist()))


@pytest.mark.parametrize(
    "text",
    [
        "Hours,Status|10,F|20,S|20,S",
        "Pump trial||Units:,Hours|Site:,7||Laufzeit (h);Status;Anzahl|10,0;F;1|20,0;S;2",
        "TimeToFailure|10|20+|20+",
        "Number in State,State F or S,State End Time (Hr),Subset ID|1,F,10,A|2,S,20,A",
        "State F or S,Time to F or S|F,10|S,20|S,20",
        "Last Inspected,State F or S,State End Time|10,F,10|20,S,20|5,S,20",
        "Months,Censor,Frequency|10,F,1|20,C,2",
        "Start,End,Frequency|10,10,1|20,*,2",
        "Time Left,Time Right,Freq|10,10,1|20,.,2",
        "Time,Censored,Freq|10,0,1|20,1,2",
        "age,Failed?,Side,State|10,yes,left,TX|20,no,right,CA|20,no,left,TX",
        "Entry,km,Status (0 = failed)|1,10,0|2,20,1|3,20,1",
        "Tag,Date installed,Date removed,Failed|a,2024-01-01,2024-01-11,Y|b,2024-01-01,2024-01-21,N"
        "|c,2024-02-01,2024-02-21,N",
        "Asset,Install Date,Failed on,Removed on,Cause|a,2024-01-01,2024-01-11,,seal"
        "|b,2024-01-01,,2024-01-21,|c,2024-02-01,,2024-02-21,",
    ],
)
def test_layouts_of_life_data(text):
    assert lives(LifeData.read(file(text))) == [(10, 10), (20, INF), (20, INF)]


def test_what_was_chosen_is_printed_and_kept(capsys):
    data = LifeData.read(file("Hours,Temp,Qty|10,80,1|20,90,2"))
    said = (
        "time='Hours', count='Qty'. No column gives a status, so every row is taken as a failure."
    )
    assert said in capsys.readouterr().err
    assert said in data.notes[0]


def test_jmp_and_minitab_differ_over_censor():
    with pytest.warns(DataWarning, match="as JMP writes it.*failed='Censor'"):
        assert LifeData.read(file("Time,Censor,Freq|10,0,1|20,1,30")).n_failures == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((f"Hours,{h}|10,1|20,0", "never guessed") for h in ("Status", "Event", "Censoring")),
        ("Hours,x|10,1|20,0", "'x' may say which units failed"),
        ("Hours,Cond|10,bad|20,good", "'Cond' may say which units failed"),
        ("Hours,Failed|10,T|20,F", r'statuses=\{"T": "...", "F": "..."\}'),
        ("Hours,Cycles,Status|10,5,F|20,7,S", "'Hours' and 'Cycles' could each be time="),
        ("Hours at install,Hours at removal|100,300|200,900", "holds times, as well as"),
        ("Start hours,End hours|100,300|200,900", "a meter's readings"),
        ("start,end,status|0,10,F|5,20,F", "may be entry="),
        ("Hours,Status,Weight|10,F,3|20,S,82", "'Weight' may or may not be count="),
        ("Hours,Status,k|10,F,1|15,F,1|20,S,82", "'k' may hold counts"),
        ("Hours,No. failed,No. suspended|10,2,0|20,1,14", "'No. failed'"),
        ("age,n,failed|1,1,0|2,10,1", "may be the number tested"),
        ("unit,hours,drift|A,0,0.1|A,5,0.2|B,0,0.3|B,5,0.4", "readings or repairs"),
        ("in,out|2024-01-01,2024-02-01", "nothing says why a unit was removed"),
        ("Year,Status|2019,F|2020,S", "no column of numbers is headed like a time"),
        ("10,F|20,S", "no header row, add one"),
    ],
)
def test_doubts_stop_the_read(text, message):
    with pytest.raises(DataError, match=message):
        LifeData.read(file(text))


def test_the_sheet_is_found_but_never_chosen_from_two(tmp_path):
    def book(*sheets):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
            for k, text in enumerate(sheets):
                pd.read_csv(file(text)).to_excel(writer, sheet_name=f"S{k}", index=False)
        return tmp_path / "book.xlsx"

    assert LifeData.read(book("About|Made by JK|In 2024", "Hours,Status|5,F|7,S")).n_units == 2
    with pytest.raises(DataError, match="'S0', 'S1' each hold"):
        LifeData.read(book("Hours|5|7", "Hours,Status|5,F|7,S"))


@pytest.mark.parametrize(
    "text",
    [
        "age,tested,failed|1,2,0|2,1,1",
        "Years,Number tested,Number passed|1,2,2|2,1,0",
        "Serial,Age (yr),Result|a,1,Pass|b,1,pass|c,2,Fail",
        "Age,Qty,Outcome|1,2,pass|2,1,fail",
        "Age,Failed|1,0|1,0|2,1",
    ],
)
def test_layouts_of_pass_fail_data(text):
    np.testing.assert_array_equal(PassFailData.read(file(text)).by_age(), [[1, 2], [2, 1], [0, 1]])


@pytest.mark.parametrize(
    "text",
    [
        "Device,Temp (°C),Hours,Drift|A,80,0,1|A,80,5,2|B,90,0,3|B,90,5,4",
        "Hours,A,B|0,1,3|5,2,4",
        "Unit,Temp,0 h,5 h|A,80,1,2|B,90,3,4",
        "Unit,Hours,|,0,5|A,1,2|B,3,4",
    ],
)
def test_layouts_of_degradation_data(text):
    data = DegradationData.read(file(text))
    readings = sorted(zip(data.unit, data.time, data.response, strict=True))
    assert readings == [("A", 0, 1), ("A", 5, 2), ("B", 0, 3), ("B", 5, 4)]


@pytest.mark.parametrize(
    ("text", "described"),
    [
        ("Failure,Hours|1,10|2,25|3,70", "3 failures in 70 Hours, failure-terminated"),
        ("TBF (h)|10|5|70", "3 failures in 85 h, failure-terminated"),
        ("Hours,Cumulative failures|100,2|200,5", "5 failures in 200 Hours, grouped in 2"),
        ("Trial,Result|1,F|2,S|3,S", "1 failure in 3 trials, one by one"),
        ("Box,Event,Hours|1,S,0|1,F,10|1,E,50|2,S,5|2,E,70", "1 failure in 115 Hours on 2 systems"),
    ],
)
def test_layouts_of_growth_data(text, described):
    assert GrowthData.read(file(text)).describe().startswith(described)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (DegradationData.read, "Weeks,Load,Width|0,91,5|0,88,6|4,70,5|4,65,6", "each be response="),
        (DegradationData.read, "Hours,Status,Volts|10,F,5|20,S,7", "suggests lives"),
        (GrowthData.read, "Laufleistung,Status|120,F|300,S", "may hold times"),
        (PassFailData.read, "Age,Qty,Failed|1,10,0|2,10,1", "may count units"),
    ],
)
def test_doubts_stop_the_other_readers(read, text, message):
    with pytest.raises(DataError, match=message):
        read(file(text))


def test_a_system_watched_in_windows_is_one_system():
    text = "truck,km,event|A,10,F|A,20,end|A,50,start|A,55,F|A,60,end|B,30,F|B,40,end"
    data = GrowthData.read(file(text), operation="fleet")
    assert data.describe() == "3 failures in 70 km on 2 systems, in 3 windows (fleet)"
    assert data.last_ends.tolist() == [60, 40]
    again = GrowthData.read(data.to_frame(), operation="fleet", time_unit="km")
    assert again.describe() == data.describe()
    with pytest.raises(DataError, match="row 2: 30 is not after the system's start"):
        GrowthData.read(file(text.replace("A,10,F", "A,30,F")))


@pytest.mark.parametrize(
    ("read", "columns", "meanings", "described"),
    [
        (LifeData.read, {"time": "t", "status": "s"}, ("failed", "S"), "1 still running"),
        (PassFailData.read, {"age": "t", "result": "s"}, ("fail", "pass"), "2 failed"),
        (GrowthData.read, {"time": "t", "status": "s"}, ("failure", "end"), "2 failures in 9"),
        (GrowthData.read, {"status": "s"}, ("failure", "success"), "2 failures in 3 trials"),
        (
            DegradationData.read,
            {"time": "t", "response": "y", "status": "s"},
            ("exact", "right"),
            "1 censored",
        ),
    ],
)
@pytest.mark.parametrize(
    ("cells", "words"), [(("Kaputt", "F"), ("kaputt", "f")), (("3.0", ""), (3, ""))]
)
def test_every_reader_takes_statuses(read, columns, meanings, described, cells, words):
    text = f"t,y,s|2,1,{cells[0]}|5,2,{cells[0]}|9,3,{cells[1]}"
    with pytest.raises(DataError, match=f'statuses={{"{cells[0]}": "..."'):
        read(file(text), **columns)
    statuses = dict(zip(words, meanings, strict=True))
    assert described in read(file(text), **columns, statuses=statuses).describe()
    with pytest.raises(DataError, match=r"the meaning '\.\.\.'\. Choose from"):
        read(file(text), **columns, statuses={cells[0]: "..."})


def test_statuses_with_no_column_are_refused():
    with pytest.raises(DataError, match="name it as status="):
        LifeData.read(file("t|5"), time="t", statuses={"x": "failed"})


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *((h, "F") for h in ("Temp (°F)", "temp_f", "TempF", "deg F", "T ℉", "fahrenheit")),
        *((h, "K") for h in ("Temp [K]", "T/K", "Temperature, K", "Kelvin")),
        *((h, "C") for h in ("temp", "Oven F", "temp (column F)", "Thermocouple type K")),
    ],
)
def test_a_temperature_unit_comes_from_its_header(header, unit):
    assert prs.Arrhenius(header).unit == prs.Eyring(header).unit == unit


def test_a_unit_against_its_header_is_obeyed_and_doubted():
    assert "its name says F" in prs.Arrhenius("Temp (°F)", unit="C").doubt(np.array([120, 150]))

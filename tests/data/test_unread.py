"""What the readers say of columns that were not named, and what they take from headers.

A DataWarning fails any test that does not expect it, so a bare read checks for false alarms.
"""

import pandas as pd
import pytest

import pyrelstan as prs
from pyrelstan.errors import DataError, DataWarning
from pyrelstan.plots.axes import axis_label

READERS = {
    "life": lambda table, t="t": prs.LifeData.read(table, time=t),
    "pass/fail": lambda table, t="t": prs.PassFailData.read(table, age=t, result="r"),
    "growth": lambda table, t="t": prs.GrowthData.read(table, time=t),
    "degradation": lambda table, t="t": prs.DegradationData.read(table, time=t, response="y"),
    "wide": lambda table, t="t": prs.DegradationData.read_wide(table, time=t, readings=["y"]),
}


def table(**columns):
    base = {"t": [10, 25, 47, 90], "y": [9.5, 9.1, 8.2, 7.7], "r": ["ok", "ok", "dud", "ok"]}
    return pd.DataFrame(base | columns)


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize("header", ["n", "Units", "No. of units", "Qty.", "Freq", "num_units"])
def test_unnamed_counts_are_warned_of(kind, header):
    with pytest.warns(DataWarning, match=f"{header!r} looks like counts"):
        READERS[kind](table(**{header: [1, 1, 12, 3]}))


@pytest.mark.parametrize("kind", READERS)
def test_names_stresses_and_remarks_raise_no_alarm(kind):
    columns = {
        "unit": [7, 3, 12, 5],
        "No.": [4, 9, 2, 11],
        "n": [1, 2, 3, 4],
        "Units": ["h"] * 4,
        "Qty": [1] * 4,
        "Frequency (Hz)": [50, 60, 50, 60],
        "side": ["left", "right", "left", "right"],
        "part": ["rod end", "front suspension", "start motor", "seal"],
        "type": list("ABAB"),
    }
    assert "4" in READERS[kind](table(**columns)).describe()


def test_trials_one_by_one_warn_of_counts():
    with pytest.warns(DataWarning, match="trials='Qty'"):
        prs.GrowthData.read(table(bad=[1, 0, 0, 0], Qty=[1, 5, 5, 9]), failed="bad")


@pytest.mark.parametrize(
    ("kind", "header", "cells"),
    [
        ("life", "Remarks", ["cracked", None, "Run-out at 47", "runout"]),
        ("growth", "event", ["F", "F", "F", "end"]),
        ("growth", "Remarks", ["seal", "", "pump", "End of test"]),
        ("growth", "event", [1, 1, 1, 0]),
        ("pass/fail", "Remarks", ["", "no test", "", ""]),
        ("degradation", "status", ["exact", "exact", "right", "exact"]),
        ("wide", "Remarks", ["", "", "", "below detection limit"]),
    ],
)
def test_an_unnamed_status_is_warned_of(kind, header, cells):
    with pytest.warns(DataWarning, match=f"Column {header!r} .* was taken as"):
        READERS[kind](table(**{header: cells}))


def test_a_remark_that_agrees_with_its_row_is_no_alarm():
    marked = table(t=["10", "25", "47+", "90+"], Remarks=["", "", "runout", "runout"])
    assert READERS["life"](marked).n_failures == 2


@pytest.mark.parametrize(
    ("read", "time", "keyword", "header"),
    [
        (prs.LifeData.read, {"time": "t"}, "censored", "Failed"),
        (prs.LifeData.read, {"time": "t"}, "failed", "is_censored"),
        (prs.PassFailData.read, {"age": "t"}, "passed", "Failed?"),
        (prs.PassFailData.read, {"age": "t"}, "failed", "Passed"),
        (prs.GrowthData.read, {}, "failed", "Success"),
    ],
)
def test_a_header_that_says_the_opposite_is_warned_of(read, time, keyword, header):
    flags = [1, 0, 1, 0]
    with pytest.warns(DataWarning, match="says the opposite"):
        read(table(**{header: flags}), **time, **{keyword: header})
    for unclear in ("Pass/Fail", "Not failed"):
        read(table(**{unclear: flags}), **time, **{keyword: unclear})


@pytest.mark.parametrize(
    "ending", [{"Min": 10, "Max": 90}, {"Max.": 90}, {"MTBF (h)": 43}, {"Mean life": 43, "Min": 10}]
)
def test_closing_statistics_never_become_units(ending):
    frame = pd.DataFrame({"id": [*"abcd", *ending], "t": [10, 25, 47, 90, *ending.values()]})
    with pytest.raises(DataError, match="totals=True"):
        prs.LifeData.read(frame, time="t")
    assert prs.LifeData.read(frame, time="t", totals=True).n_units == 4


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize(
    ("header", "unit"),
    [("Odometer (km)", "km"), ("Age [h]", "h"), ("Months (in store)", "Months (in store)")],
)
def test_the_unit_comes_from_the_brackets(kind, header, unit):
    assert READERS[kind](table().rename(columns={"t": header}), header).time_unit == unit


def test_an_axis_names_its_unit_once():
    for name in ("Temperatur (°C)", "Temp [C]", "Oven °C"):
        assert axis_label(name, "°C") == name
    assert axis_label("B10 life (volts = 5)", "h") == "B10 life (volts = 5) (h)"


@pytest.mark.parametrize(
    "text",
    [
        'pad,0 km,"10,000 km"\nA,9.5,8.1\n',
        "pad;0 km;10.000 km\nA;9,5;8,1\n",
        "pad,0 km,10 000 km\nA,9,8\n",
    ],
)
def test_a_header_is_read_in_the_notation_of_its_table(text, tmp_path):
    (tmp_path / "pads.csv").write_text(text)
    data = prs.DegradationData.read_wide(tmp_path / "pads.csv", unit="pad")
    assert (data.time.tolist(), data.time_unit) == ([0, 10_000], "km")


def test_an_ambiguous_header_is_settled_by_decimal():
    frame = pd.DataFrame({"pad": ["A"], "0 km": [9.5], "10,000 km": [8.1]})
    with pytest.raises(DataError, match=r"decimal='\.' if it means 10000"):
        prs.DegradationData.read_wide(frame, unit="pad")
    assert prs.DegradationData.read_wide(frame, unit="pad", decimal=".").time.max() == 10_000


DAYS = {"in": ["2024-01-01"] * 4, "out": ["2024-02-01"] * 3 + [None]}
LAYOUTS = {
    "times": {"time": "t"},
    "intervals": {"lower": "t", "upper": "to"},
    "dates": {"in_service": "in", "failed_on": "out", "cutoff": "2024-06-30"},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Status", ["Broken", "OK", "Broken", "OK"]),
        ("Type", ["Failure", "Removal", "Failure", None]),
        ("Reason", ["CM", "PM", "CM", None]),
        ("code", [1, 0, 1, 0]),
        ("Censor", [0, 1, 0, 1]),
        ("Survivors", [0, 12, 0, 30]),
        ("No. failed", [1, 2, 1, 4]),
        ("Failure mode", ["seal", None, "leak", None]),
        ("Age at entry", [0, 0, 5, 0]),
        ("truntime", [100] * 4),
    ],
)
def test_no_layout_of_lives_passes_over_a_column_that_matters(layout, header, cells):
    frame = table(to=[10, 25, 47, 90], **DAYS, **{header: cells}).drop(columns="r")
    with pytest.warns(DataWarning, match=repr(header)):
        prs.LifeData.read(frame, **LAYOUTS[layout])


def test_unnamed_dates_of_removal_are_warned_of():
    frame = table(**DAYS, Removed=[None] * 3 + ["2024-03-01"])
    with pytest.warns(DataWarning, match="removed_on='Removed'"):
        prs.LifeData.read(frame, **LAYOUTS["dates"])


def test_modes_beside_a_status_are_noted_as_pooled():
    frame = table(s=list("FFFS"), Mode=["seal", "leak", "seal", None])
    assert (
        "'Mode' looks like failure modes" in prs.LifeData.read(frame, time="t", status="s").notes[0]
    )


@pytest.mark.parametrize("header", ["StDev", "Max", "Spec limit", "Avg (mm)", "Mean + 2 SD"])
def test_summaries_are_no_units(header):
    wide = pd.DataFrame({"h": [0, 5], "SD-1": [1, 2], "B": [3, 5], header: [9, 9]})
    with pytest.warns(DataWarning, match="Left out"):
        assert prs.DegradationData.read_wide(wide, time="h").units == ("SD-1", "B")
    long = wide.melt("h", var_name="unit").sort_values("h")
    with pytest.warns(DataWarning, match="Left out"):
        data = prs.DegradationData.read(long, time="h", response="value", unit="unit")
    assert data.units == ("SD-1", "B")


def test_a_mean_under_any_header_is_warned_of():
    wide = pd.DataFrame({"h": [0, 5], "A": [1, 2], "B": [3, 5], "Gem.": [2, 3.5]})
    with pytest.warns(DataWarning, match="'Gem.' sums up the others"):
        prs.DegradationData.read_wide(wide, time="h")

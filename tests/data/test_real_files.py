"""Files as engineers have them, each of which was once misread or refused."""

from pathlib import Path

import numpy as np
import pytest

import pyrelstan as prs
from pyrelstan import DataError, DataWarning, DegradationData, GrowthData, LifeData

FILES = Path(__file__).parents[1] / "faults"
INF = np.inf
ENDS = {"lower": "lower", "upper": "upper", "count": "count"}
DATES = {"in_service": "in", "cutoff": "2024-06-30"}


def lives(data):
    return list(zip(data.lower.tolist(), data.upper.tolist(), data.count.tolist(), strict=True))


@pytest.mark.parametrize("columns", [ENDS, ENDS | {"status": "event"}, {}])
def test_survivors_with_equal_ends(columns):
    data = LifeData.read(FILES / "equal_ends.csv", **columns)
    assert lives(data) == [(0, 1, 2), (1, 2, 3), (2, 3, 4), (3, INF, 141)]
    assert float(prs.classical.fit_life(data).cdf(3).value) == pytest.approx(0.060, abs=0.001)


def test_a_status_beside_intervals_is_used_and_noted():
    ends = {"lower": "Last Inspected", "upper": "State End Time", "count": "Number in State"}
    data = LifeData.read(FILES / "interval_codes.csv", **ends)
    assert lives(data) == [(100, 200, 3), (300, INF, 10)]
    assert "'State F or S' was read as the status" in data.notes[0]


def test_every_page_of_dates_is_read():
    data = LifeData.read(FILES / "paged_dates.csv", failed_on="out", **DATES)
    assert lives(data) == [(292, 292, 1), (512, INF, 1), (289, 289, 1), (421, INF, 1)]
    assert "row 4" in data.notes[0]


def test_a_scheduled_removal_is_no_failure():
    path = FILES / "removals.csv"
    with pytest.warns(DataWarning, match="'why' says 'Scheduled' in row 3.*removed_on="):
        LifeData.read(path, failed_on="out", **DATES)
    with pytest.raises(DataError, match=r'statuses=\{"Scheduled": "..."\}') as refusal:
        LifeData.read(path, removed_on="out", status="why", **DATES)
    assert "skip_rows" not in str(refusal.value)
    for columns in [{"in_service": "in", "removed_on": "out", "status": "why"}, {}]:
        data = LifeData.read(
            path, statuses={"Scheduled": "suspended"}, cutoff="2024-06-30", **columns
        )
        assert lives(data) == [(292, 292, 1), (315, INF, 1), (512, INF, 1)]


def test_fahrenheit_comes_from_the_header():
    data = LifeData.read(FILES / "fahrenheit.csv")
    fit = prs.classical.fit_alt(data, stresses=[prs.Arrhenius("Temp (°F)")], dist="lognormal")
    assert float(fit["Temp (°F)"].value) == pytest.approx(0.334, abs=0.002)


def test_a_column_of_means_is_no_unit():
    with pytest.warns(DataWarning, match="Left out 'Mean'"):
        data = DegradationData.read_wide(FILES / "summary_column.csv", time="hours")
    assert (data.units, data.response.tolist()) == (("A", "B"), [0.1, 0.5, 0.3, 0.9])


def test_readings_with_no_header_are_warned_of():
    path = FILES / "blank_header.csv"
    with pytest.warns(DataWarning, match=r"'\(column B\)' holds numbers but has no header"):
        DegradationData.read_wide(path, unit="pad")
    times = {"(column B)": 0, "500": 500, "1500": 1500}
    assert len(DegradationData.read_wide(path, unit="pad", readings=times)) == 6


@pytest.mark.parametrize("columns", [{"time": "hours", "count": "count"}, {}])
def test_a_truncation_is_warned_of(columns):
    with pytest.warns(DataWarning, match="'truncated_at' looks like a truncation"):
        LifeData.read(FILES / "truncation_column.csv", **columns)


def test_modes_as_the_status():
    path = FILES / "mode_as_status.csv"
    with pytest.raises(DataError, match=r"'Censored' \(suspended\), 'Seal', 'Spring'") as refusal:
        LifeData.read(path, time="km", status="mode")
    assert 'statuses={"Seal": "...", "Spring": "..."}' in str(refusal.value)
    assert "skip_rows" not in str(refusal.value)
    with pytest.raises(DataError, match="'mode' says that not every unit failed"):
        LifeData.read(path, time="km")
    data = LifeData.read(path, time="km", status="mode", statuses={"Seal": "F", "spring": "failed"})
    assert data.lower[data.is_exact].tolist() == [6100, 9300, 12600, 15200]
    assert data.n_units == 7


@pytest.mark.parametrize(
    "columns", [{"time": "days", "system": "pump", "status": "event", "count": "count"}, {}]
)
def test_a_repair_log_with_counts(columns):
    data = GrowthData.read(FILES / "repair_log.csv", **columns)
    assert (data.times.tolist(), data.ends.tolist()) == ([120, 410, 410, 380], [700, 655, 520])


@pytest.mark.parametrize("columns", [{"time": "Time", "status": "Event", "system": "System"}, {}])
def test_s_is_the_start_where_e_is_the_end(columns):
    data = GrowthData.read(FILES / "start_fail_end.csv", **columns)
    assert (data.starts.tolist(), data.times.tolist(), data.ends.tolist()) == (
        [0],
        [120, 340],
        [500],
    )


@pytest.mark.parametrize("columns", [{"lower": "Start", "upper": "End"}, {}])
def test_a_dot_is_a_blank(columns):
    data = LifeData.read(FILES / "dot_for_blank.csv", **columns)
    assert lives(data) == [(0, 100, 1), (100, 200, 1), (300, INF, 1)]


def test_dates_as_sas_writes_them(tmp_path):
    text = "Installed,Failed\n15JAN2023:08:00:00,16JAN2023:20:00:00\n15JAN2023:00:00:00,.\n"
    (tmp_path / "sas.csv").write_text(text)
    data = LifeData.read(tmp_path / "sas.csv", cutoff="2023-01-25")
    assert lives(data) == [(1.5, 1.5, 1), (10, INF, 1)]


@pytest.mark.parametrize("columns", [{"shipped": "Shipped"}, {}])
def test_a_header_on_two_rows(columns, tmp_path):
    lines = (FILES / "nevada_two_headers.csv").read_text().splitlines()
    (tmp_path / "one.csv").write_text("\n".join(["Month,Shipped" + lines[1][1:], *lines[2:]]))
    data = LifeData.read_nevada(FILES / "nevada_two_headers.csv", **columns)
    assert (data.n_units, data.n_failures) == (1700, 19)
    assert lives(data) == lives(LifeData.read_nevada(tmp_path / "one.csv", shipped="Shipped"))


@pytest.mark.parametrize(
    ("name", "arguments", "units", "failures"),
    [
        ("alloyc", {"lower": "ksil", "upper": "ksiu", "count": "count"}, 84, 84),
        ("at7987", {}, 72, 67),
        ("bkfatigue10", {}, 63, 63),
        ("deviceg", {"statuses": {"Surge": "failed", "Wearout": "failed"}}, 30, 22),
        ("doatrun", {"statuses": {4: "interval", 2: "suspended"}}, 2456, 43),
        ("heatexchanger", {}, 300, 11),
        ("heatexchanger", ENDS, 300, 11),
        ("icdevice2", {}, 250, 56),
        ("icdevice2", ENDS, 250, 56),
        ("laminatepanel", {}, 125, 115),
        ("lfp1370", {}, 4156, 28),
        ("lzbearing", {}, 23, 23),
        ("mylarpoly", {}, 46, 46),
        ("newspring", {}, 108, 73),
        ("rocketmotor", {}, 1940, 3),
        ("shockabsorber", {}, 38, 11),
        ("superalloy", {}, 26, 22),
        ("zelencap", {}, 64, 32),
    ],
)
def test_published_lives(shared_data, name, arguments, units, failures):
    data = LifeData.read(shared_data(f"smrd/{name}.csv"), **arguments)
    assert (data.n_units, data.n_failures) == (units, failures)
    assert (data.entry == (name == "doatrun")).all()


def test_published_right_truncation(shared_data):
    with pytest.warns(DataWarning, match="'truntime' looks like a truncation"):
        assert LifeData.read(shared_data("smrd/lfptrun100.csv")).n_failures == 25


@pytest.mark.parametrize(
    ("name", "response", "readings", "units"),
    [
        ("adhesivestrength", "pounds", 89, 0),
        ("alloya", "inches", 262, 21),
        ("deviceb", "powerdrop", 570, 34),
        ("gaaslaser", "increase", 255, 15),
        ("metalwear", "microns", 96, 12),
        ("resistor", "percent", 116, 29),
    ],
)
def test_published_degradation(shared_data, name, response, readings, units):
    data = DegradationData.read(shared_data(f"smrd/{name}.csv"))
    assert (data.response_name, len(data), len(data.units)) == (response, readings, units)


@pytest.mark.parametrize(
    ("name", "arguments", "failures", "beta"),
    [
        ("amsaawindow1", {"operation": "fleet"}, 239, 2.50856),
        ("cylinder", {"operation": "fleet"}, 206, None),
        ("grampus", {}, 56, 1.13507),
        ("halfbeak", {"statuses": {"report": "failure"}}, 71, 2.76031),
        ("valveseat", {"operation": "fleet"}, 48, 1.39958),
    ],
)
def test_published_repairs(shared_data, name, arguments, failures, beta):
    data = GrowthData.read(shared_data(f"smrd/{name}.csv"), **arguments)
    assert data.n_failures == failures
    if beta is not None:
        fit = prs.classical.fit_crow_amsaa(data)
        assert float(fit["beta"].value) == pytest.approx(beta, rel=1e-4)

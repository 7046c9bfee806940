"""Files with no flags, `inspect`, and output that programs read."""

import io
import json
import re
import sys
from pathlib import Path

import pytest

FILES = Path(__file__).parents[1] / "faults"


def results(result):
    assert result.code == 0, result.err
    return json.loads(result.out)


def test_a_fit_with_no_names_says_what_it_chose(run):
    command = "fit weibull bearing_cage.csv --format json"
    found = results(run(command))
    named = results(run(f"{command} --time hours --status status --count count"))
    assert found["results"] == named["results"]
    assert "time='hours', status='status', count='count'" in found["notes"][0]


@pytest.mark.parametrize(
    ("command", "data"),
    [
        (f"weibull '{FILES}/nevada_two_headers.csv'", "1,700 units"),
        ("zi_weibull passfail.csv --draws 300", "tests at ages"),
    ],
)
def test_the_layout_is_found_too(run, command, data):
    assert data in run(f"fit {command}").out


def test_the_advice_on_statuses_can_be_pasted(run):
    Path("own.csv").write_text("hours,why\n5,Seal's worn\n7,a=b\n9,\n12,F\n")
    advice = re.search(r"Pass (--statuses .*) with failed,", run("fit weibull own.csv").err)[1]
    filled = advice.replace("...", "failed", 1).replace("...", "suspended")
    data = results(run(f"fit weibull own.csv {filled} --format json"))["data"]
    assert data == "4 units: 2 failed at a known time, 2 still running"
    Path("own.toml").write_text(
        '[statuses]\n"Seal\'s worn" = "failed"\n"a=b" = "suspended"\n"" = "suspended"\n'
    )
    assert data in run("fit weibull own.csv --config own.toml").out


@pytest.mark.parametrize(
    ("file", "model", "data"),
    [
        ("bearing_cage.csv", "weibull", "1,703 units: 6 failed"),
        (f"'{FILES}/fahrenheit.csv'", "alt", "15 units"),
        ("simulated_bonds.csv", "addt", "readings of newtons"),
        (f"'{FILES}/repair_log.csv'", "crow_amsaa", "4 failures in 1,875 days on 3 systems"),
        (
            f"'{FILES}/removals.csv' --statuses Scheduled=S --cutoff 2024-06-30",
            "weibull",
            "3 units",
        ),
    ],
)
def test_inspect_gives_a_command_that_runs(run, file, model, data):
    said = run(f"inspect {file}").out
    (command,) = re.findall(r"^  pyrelstan (fit .*)$", said, re.M)
    assert command.startswith(f"fit {model} ")
    assert data in said
    assert data in run(f"{command} --draws 200").out


def test_inspect_says_what_is_left_to_settle(run):
    assert "--statuses Scheduled=..." in " ".join(
        run(f"inspect '{FILES}/removals.csv'").out.split()
    )
    Path("odd.csv").write_text("a,b\n1,2\n3,5\n")
    assert "no column of numbers is headed like a time" in " ".join(
        run("inspect odd.csv").out.split()
    )
    assert run("inspect absent.csv").code == 2


@pytest.mark.parametrize("form", ["csv", "json"])
def test_redirected_output_is_utf8(run, monkeypatch, form):
    Path("parts.csv").write_text("part,hours\nŁożysko,5\nŁożysko,9\nŁożysko,17\n", "utf-8")
    file = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", file)
    assert run(f"fit weibull parts.csv --by part --format {form}").code == 0
    assert "Łożysko" in file.buffer.getvalue().decode("utf-8")

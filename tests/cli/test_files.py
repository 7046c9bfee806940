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


@pytest.mark.parametrize(
    ("text", "said", "model"),
    [
        ("Stress,Cycles,Note|400,120,|350,880,|250,9000,DNF|250,9000,DNF", "--status 'Note'", None),
        ("Hours,Failed,Suspended|100,1,0|200,2,3", "rows of their own", None),
        ("Hours,Status,Number of pumps|100,F,1|300,S,40", "--count", "weibull"),
        ("Incident,Cumulative hours,Relevant?|1,10,Y|2,35,N|3,90,Y", "ignore", "crow_amsaa"),
        ("Age,Tested,Passed (%)|1,200,100|5,200,98", "percentage", None),
        (
            "Hours,A,B,C,% change|0,9,9,9,0|48,8,7,6,-2|96,5,4,4,-5",
            "3 units",
            "repeated_degradation",
        ),
        ("Unit,Hours,Result|1,100,F|2,1000,P|3,300,F|4,1000,P", "radar", "logistic"),
        ("Cell,Cycle,Ah|1,0,3.3|1,100,3.2|2,0,3.31|2,100,3.15", "No model suits it", None),
    ],
)
def test_inspect_offers_only_what_suits(run, text, said, model):
    Path("table.csv").write_text(text.replace("|", "\n"))
    out = run("inspect table.csv").out
    assert said in " ".join(out.split())
    assert re.findall(r"^  pyrelstan fit (\w+)", out, re.M) == [model] * bool(model)


@pytest.mark.parametrize("form", ["csv", "json"])
def test_redirected_output_is_utf8(run, monkeypatch, form):
    Path("parts.csv").write_text("part,hours\nŁożysko,5\nŁożysko,9\nŁożysko,17\n", "utf-8")
    file = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", file)
    assert run(f"fit weibull parts.csv --by part --format {form}").code == 0
    assert "Łożysko" in file.buffer.getvalue().decode("utf-8")

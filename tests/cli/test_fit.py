import csv
import io
import json
import math
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import pyrelstan as prs
from pyrelstan.cli.fit_parser import example_command, in_flags, options_for
from pyrelstan.cli.options import OPTIONS
from pyrelstan.cli.output import to_csv
from pyrelstan.models.registry import MODELS
from pyrelstan.priors import Lognormal, LogUniform

CAGE = "fit weibull bearing_cage.csv --time hours --status status --count count"
PARTS = "fit weibull simulated_parts.csv --time hours --status status --by part --draws 600"
DEVICE = "fit alt device_a.csv --time hours --status status --count count"


def results(result):
    assert result.code == 0, result.err
    return json.loads(result.out)["results"]


@pytest.mark.parametrize("model", MODELS)
def test_the_example_in_each_models_help_runs(run, model):
    command = example_command(model)
    assert command in run(f"fit {model} --help").out
    result = run(command.replace("\\\n", "").removeprefix("pyrelstan ") + " --draws 1000")
    assert (result.code, result.err) == (0, "")
    assert "Sampling is sound" in result.out


@pytest.mark.parametrize("model", MODELS)
def test_every_argument_of_the_model_and_its_readers_has_a_flag(model):
    assert options_for(model) - OPTIONS.keys() == set()


def test_every_flag_serves_some_model():
    assert OPTIONS.keys() - set().union(*map(options_for, MODELS)) == set()


def test_flags_toml_and_python_give_the_same_numbers(run, tmp_path, monkeypatch):
    priors = {"t_p": LogUniform(1000, 50000), "beta": Lognormal.between(1.5, 3)}
    fit = prs.fit_weibull(prs.datasets.bearing_cage(), priors=priors, seed=1)
    flags = results(
        run(
            f"{CAGE} --prior 't_p=LogUniform(1e3, 50_000)' --prior 'beta=Lognormal.between(1.5,3)'"
            " --seed 1 --life-quantile 0.1 --goal 8000 --cdf 2000 --cdf 8000 --format json"
        )
    )
    b10 = fit.life_quantile(0.1)
    row = flags["life_quantile(0.1)"]
    assert (row["median"], row["lower"], row["upper"]) == (b10.median, *b10.interval())
    assert flags["P(life_quantile(0.1) > 8000)"]["median"] == b10.prob_above(8000)
    assert flags["cdf(2000)"]["mean"] == fit.cdf(2000).mean

    monkeypatch.chdir(tmp_path.parent)  # The data file is found beside the TOML file.
    assert results(run(f"fit {tmp_path / 'bearing_cage.toml'} --format json")) == flags


def test_a_flag_overrides_only_its_own_part_of_the_toml_file(run):
    found = results(run("fit bearing_cage.toml --prior 'beta=Fixed(2)' --cdf 100 --format json"))
    assert found["beta"]["lower"] == 2
    assert found["t_p"]["prior"].startswith("LogUniform")
    assert "cdf(100)" in found
    assert "cdf(2000)" not in found


def test_a_toml_file_serves_for_another_data_file(run):
    Path("new.csv").write_text("hours,status,count\n900,failed,3\n700,failed,1\n2000,S,40\n")
    assert "44 units" in run("fit bearing_cage.toml new.csv").out
    assert "44 units" in run("fit weibull new.csv --config bearing_cage.toml").out


def test_stresses_in_toml_and_the_condition_in_each_label(run):
    Path("alt.toml").write_text(
        'model = "alt"\nfile = "device_a.csv"\ntime = "hours"\nstatus = "status"\n'
        'count = "count"\nstresses = ["Arrhenius(temp_c)"]\ndraws = 600\nat = { temp_c = 10 }\n',
        encoding="utf-8-sig",
    )
    fit = prs.fit_alt(prs.datasets.device_a(), stresses=prs.Arrhenius("temp_c"), draws=600, seed=0)
    found = results(run("fit alt.toml --format json"))["life_quantile(0.1, temp_c=10)"]
    assert found["median"] == fit.life_quantile(0.1, at={"temp_c": 10}).median


def test_other_layouts(run):
    Path("chart.csv").write_text(
        "month,shipped,2024-02,2024-03,2024-04\n2024-01,500,2,5,9\n2024-02,400,,1,4\n"
    )
    assert "900 units" in run("fit weibull chart.csv --shipped shipped --draws 600").out
    Path("dates.csv").write_text("a;b\n01/02/2024;03/04/2024\n01/02/2024;05/06/2024\n01/03/2024;\n")
    dates = "fit weibull dates.csv --in-service a --failed-on b --cutoff 2024-12-31"
    assert "Pass --date-order 'dmy' for" in run(dates).err
    assert "3 units" in run(f"{dates} --date-order dmy --prior 'beta=Fixed(2)'").out
    Path("wide.csv").write_text("h,A,B,C\n0,0,0,0\n1,1.1,0.8,1.4\n2,2.0,1.7,2.6\n3,3.2,2.4,4.1\n")
    wide = run("fit repeated-degradation wide.csv --layout wide --time h --threshold 9 --draws 900")
    assert "on 3 units" in wide.out


def test_forecast_is_that_of_the_python_call(run):
    fit = prs.fit_weibull(prs.datasets.bearing_cage(), seed=0)
    found = results(run(f"{CAGE} --forecast-failures 300 --format json"))
    assert found["forecast_failures(300)"]["mean"] == prs.decisions.forecast_failures(fit, 300).mean


@pytest.mark.slow
def test_report_and_saved_fit_hold_the_printed_answer(run):
    found = results(
        run("fit bearing_cage.toml --report r.html --title A --save f.nc --format json")
    )
    assert prs.load("f.nc")["beta"].median == found["beta"]["median"]
    page = Path("r.html").read_text(encoding="utf-8")
    assert "cdf(8000)" in page
    assert "P(life_quantile(0.1) &gt; 8000)" in page


def test_warnings_reach_the_terminal_and_every_format(run):
    Path("none.csv").write_text("hours\n" + "500+\n" * 9)
    command = "fit weibull none.csv --time hours --format"
    table, as_json, as_csv = (run(f"{command} {form}") for form in ("table", "json", "csv"))
    (warning,) = json.loads(as_json.out)["warnings"]
    assert "prior" in warning
    assert table.code == 0
    assert table.err == as_json.err == as_csv.err == f"Warning: {warning}"
    assert set(pd.read_csv(io.StringIO(as_csv.out))["warnings"]) == {warning}


def test_an_infinite_answer_is_still_valid_json(run):
    result = run(
        "fit crow_amsaa growth.csv --time hours --status status --time-to-mtbf 50 --format json"
    )
    document = json.loads(result.out, parse_constant=pytest.fail)
    assert float(document["results"]["time_to_mtbf(50)"]["mean"]) == math.inf


def test_a_doubtful_fit_is_printed_with_its_own_exit_code(run):
    result = run(f"{CAGE} --draws 20")
    assert result.code == 3
    assert "DOUBTFUL" in result.out
    assert "Do not rely" in result.err
    assert "more --draws" in result.err
    assert run(PARTS.replace("600", "20")).code == 3


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit", "Give a model and a file"),
        ("fit gompertz bearing_cage.csv", "must be one of 'weibull'"),
        ("fit weibull missing.csv --time hours", "Cannot read 'missing.csv'"),
        ("fit weibull bearing_cage.csv --upper hours", "--time; --lower with --upper"),
        ("fit weibull bearing_cage.csv --time hour", "Did you mean 'hours'?"),
        ("fit radar growth.csv --age hours", "Say how each test went"),
        (f"{CAGE} --time hours", "--time is given twice"),
        (f"{CAGE} --lief-quantile 0.1", "unrecognized arguments"),
        (f"{CAGE} --threshold 3", "takes no --threshold"),
        (f"{CAGE} --mtbf", "does not answer 'mtbf'"),
        (f"{CAGE} --reliability 8,000", "no thousands separator"),
        (f"{CAGE} --level 95", "For 95% write 0.95"),
        (f"{CAGE} --draws 1e9", "over the limit"),
        (f"{CAGE} --prior 'Normal(mean=2, sd=1)'", "takes NAME=VALUE"),
        (f"{CAGE} --prior beta=2", "is not a prior"),
        (f"{CAGE} --prior 'beta=Cauchy(1, 2)'", "There is no prior 'Cauchy'"),
        (f"{CAGE} --prior 'eta=Fixed(2)'", "eta"),
        (f"{CAGE} --prior beta=Flat --prior 'beta=Fixed(2)'", "'beta' twice"),
        (f"{CAGE} --format xml", "--format must be one of"),
        (f"{CAGE} --save ./bearing_cage.csv", "would overwrite the data file"),
        ("fit bearing_cage.toml --report bearing_cage.toml", "would overwrite the TOML file"),
        (f"{CAGE} --report nowhere/r.html", "a folder that exists"),
        (f"{CAGE} --resume done", "--resume goes with --by"),
        (f"{PARTS} --report r.html", "cannot go with --by"),
        (DEVICE, "needs --stress"),
        (f"{DEVICE} --stress 'Arrhenius(temp_c)' --cdf 100", "pass --at temp_c=..."),
        ("fit missing.toml", "Cannot read 'missing.toml'"),
    ],
)
def test_bad_input_is_named_with_its_own_exit_code(run, command, message):
    result = run(command)
    assert (result.code, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model = weibull", "not valid TOML"),
        ("x = " + "[" * 5000, "not valid TOML"),
        ("life_quantle = 0.1", "Did you mean life_quantile?"),
        ("seed = 1\n[sampling]\nseed = 2", "gives seed twice"),
        ("time = [1]", "time must be text"),
        ("draws = 1" + "0" * 400, "draws must be a finite number"),
        ("[priors]\nbeta = 2", "priors beta must be text"),
        ("prior_only = 'maybe'", "prior_only must be one of"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_toml_file_is_named(run, text, message):
    Path("bad.toml").write_text(text)
    result = run("fit bad.toml")
    assert result.code == 2
    assert "bad.toml" in result.err
    assert message in result.err


def test_a_missing_engine_has_its_own_exit_code(run, monkeypatch):
    monkeypatch.setenv("CMDSTAN", "nowhere")
    for command in (CAGE, PARTS):
        result = run(f"{command} --engine cmdstan")
        assert result.code == 1
        assert "install_cmdstan" in result.err


def test_by_prints_the_table_of_fit_many(run):
    table = prs.fit_many("simulated_parts.csv", by="part", time="hours", status="status", draws=600)
    assert json.loads(run(f"{PARTS} --format json").out)["groups"] == table.to_dict("records")
    text = io.StringIO(run(f"{PARTS} --format csv").out)
    assert list(csv.DictReader(text, quoting=csv.QUOTE_NONNUMERIC)) == table.to_dict("records")


def test_group_names_stay_text_and_a_failed_group_has_its_own_exit_code(run):
    names = ["=1+1", "@A1", "-2+3", "-40", "a;=1+1", "red\x1b[31m"]
    rows = [(name, hours) for name in names for hours in (100, 250, 420)] + [("+bad", -1)]
    pd.DataFrame(rows, columns=["=part", "hours"]).to_csv("names.csv", index=False)
    command = "fit weibull names.csv --time hours --by =part --prior 'beta=Fixed(2)' --draws 600"

    exported = run(f"{command} --format csv")
    assert exported.code == 4
    keys = {row[0] for row in csv.reader(io.StringIO(exported.out))}
    assert keys == {"'=part", "'=1+1", "'@A1", "'-2+3", "'+bad", "-40", "a;=1+1", "red\x1b[31m"}
    assert '"a;=1+1"' in exported.out

    shown = run(command).out
    assert "[+bad] Error: Column 'hours', row 20: -1 is negative" in shown
    assert "\x1b" not in shown


def test_csv_leaves_numbers_alone_and_guards_padded_formulas():
    assert to_csv([{"a": -1.5, "b": " =A1", "c": "\t1"}]).splitlines()[1] == '-1.5,"\' =A1","\'\t1"'


@pytest.mark.parametrize(
    ("message", "respelt"),
    [
        ("Pass decimal='.' if", "Pass --decimal '.' if"),
        ("pass skip_rows=[2, 9].", "pass --skip-rows 2 9."),
        ("Pass totals=True to", "Pass --totals true to"),
        ('pass at={"a": ..., "b": ...}.', "pass --at a=... b=...."),
        ('if it is kelvin, pass unit="K"', None),
        ("Column 'time=3' and Normal(mean=0, sd=1)", None),
    ],
)
def test_messages_name_flags_and_not_python_arguments(message, respelt):
    assert in_flags(message) == (respelt or message)


def test_a_real_process_shows_no_traceback_on_a_console_that_lacks_greek(run, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "pyrelstan", *CAGE.split(), "--entry", "β"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 2
    assert result.stderr.startswith("Error: There is no column '\\u03b2'.")


def test_export_stan_and_target(run):
    asked = f"{CAGE} --draws 600 --life-quantile 0.1 --format json"
    assert results(run(f"{asked} --target 8000 --export-stan out")) == results(
        run(f"{asked} --goal 8000")
    )
    assert json.loads(Path("out/data.json").read_text())["N_exact"] == 6
    Path("out/model.stan").write_text("mine")
    assert "not from an earlier export" in " ".join(run(f"{asked} --export-stan out").err.split())
    assert "--export-stan is for one fit" in run(f"{PARTS} --export-stan other").err

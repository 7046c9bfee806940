import json
from pathlib import Path

import pytest

from pyrelstan.base.formatting import show
from pyrelstan.cli import values


def test_the_headline_and_the_report_answer_what_was_asked(run):
    result = run(
        "fit alt device_a.csv --time hours --status status --count count --stress "
        "'Arrhenius(temp_c)' --at temp_c=25 --level 0.8 --format json --report r.html"
    )
    answer = json.loads(result.out)
    life = answer["results"]["life_quantile(0.1, temp_c=25)"]
    assert answer["headline"].startswith("At 25 °C")
    assert f"80% interval {show(life['lower'])} to {show(life['upper'])}" in answer["headline"]
    assert answer["headline"] in Path("r.html").read_text(encoding="utf-8")


def test_a_wrong_suffix_is_refused_before_the_data_are_read(run):
    assert "not a .pdf file" in run("fit weibull absent.csv --time hours --report r.pdf").err


def test_the_hint_for_a_header_with_no_time_can_be_followed(run):
    Path("pads.csv").write_text("pad,initial,500 km\nA,9.5,x\n")
    command = "fit repeated_degradation pads.csv --layout wide --unit pad"
    assert "--readings HEADER=TIME" in run(command).err
    # It gets past the headers, as far as the bad cell.
    assert "is not a number" in run(f"{command} --readings initial=0 '500 km=500'").err


@pytest.mark.parametrize("headers", [["A", "B"], ["t=0", "t=250"]])
def test_readings_may_still_be_a_list_of_headers(headers):
    assert values.readings(headers, "--readings") == headers

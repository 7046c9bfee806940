"""The checks and cautions reach every form of output."""

import csv
import io
import json
from pathlib import Path

import pandas as pd
import pytest

import pyrelstan as prs
from tests.report.test_report import text_of

WEAK_BATCH = Path(__file__).parents[1] / "faults" / "weak_batch.csv"
MISFIT = f"fit weibull '{WEAK_BATCH}' --draws 600"
SOUND = "fit weibull bearing_cage.csv --draws 600"


def test_the_table_opens_with_the_checks_and_a_misfit_is_no_error(run):
    result = run(MISFIT)
    assert result.code == 0
    top = result.out.split("\n\n")[0]
    assert "Sampling check passed" in top
    assert "Fit check FAILED" in top
    assert "two populations" in " ".join(top.split())
    assert "FAILED" not in run(SOUND).out


def test_json_opens_with_the_checks_and_each_answer_has_its_cautions(run):
    found = json.loads(run(f"{MISFIT} --format json").out)
    assert next(iter(found)) == "checks"
    assert (found["outcome"], found["checks"]["ok"]) == ("ok", False)
    assert [found["checks"][name]["ok"] for name in ("sampling", "fit")] == [True, False]
    assert "does not fit" in " ".join(found["results"]["life_quantile(0.1)"]["cautions"])

    found = json.loads(run(f"{SOUND} --reliability 1000 50000 --format json").out)
    assert found["checks"]["ok"]
    assert found["results"]["reliability(1000)"]["cautions"] == []
    assert "extrapolates" in found["results"]["reliability(50000)"]["cautions"][0]


def test_every_row_of_csv_carries_the_checks(run):
    rows = list(csv.DictReader(io.StringIO(run(f"{MISFIT} --format csv").out)))
    assert {row["checks"] for row in rows} == {"failed: fit"}
    assert all("two populations" in row["check_details"] for row in rows)
    assert all("does not fit" in row["cautions"] for row in rows)


@pytest.mark.parametrize(
    ("form", "said"), [("table", "not checked"), ("json", '"checks": null'), ("csv", '"skipped"')]
)
def test_skipped_checks_are_never_shown_as_passed(run, form, said):
    result = run(f"{MISFIT} --check false --format {form}")
    assert (result.code, said in " ".join(result.out.split())) == (0, True)


def test_the_report_gives_the_checks_before_the_answer(run):
    assert run(f"{MISFIT} --report weak.html").code == 0
    text = text_of(Path("weak.html"))
    assert text.index("two populations") < text.index("The B10 life is")


def test_a_batch_names_each_groups_failed_checks(run):
    weak = prs.LifeData.read(WEAK_BATCH).to_frame()
    lives = {"cage": prs.datasets.bearing_cage(), "new": prs.LifeData.from_times([], [500] * 20)}
    groups = [data.to_frame().assign(part=name) for name, data in lives.items()]
    pd.concat([*groups, weak.assign(part="weak")]).to_csv("parts.csv", index=False)
    command = "fit weibull parts.csv --lower lower --upper upper --count count --by part"

    table = pd.read_csv(io.StringIO(run(f"{command} --format csv").out), index_col="part")
    assert table["checks"].to_dict() == {
        "cage": "ok",
        "new": "failed: prior",
        "weak": "failed: fit",
    }
    assert set(table["outcome"]) == {"ok"}
    assert "no failures" in table.loc["new", "cautions"]
    result = run(command)
    assert result.code == 0
    assert "failed: fit" in result.out.split("\n\n")[0]

import re
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

import pyrelstan as prs
from pyrelstan.engine import embedded
from pyrelstan.models.registry import MODELS


def test_demo_gives_the_papers_answers_and_saves_its_plot(run):
    result = run("demo")
    assert (result.code, result.err) == (0, "")
    # Each answer by quadrature, with four Monte Carlo errors for 4,000 effective draws.
    for prior, median, chance in [("diffuse", 5110, 0.271), ("informative", 3914, 0.015)]:
        found = re.search(rf"^{prior}.*?  +([\d,]+) +[\d,]+ to [\d,]+ +(\S+)%$", result.out, re.M)
        assert float(found[1].replace(",", "")) == pytest.approx(median, rel=0.05)
        error = np.sqrt(chance * (1 - chance) / 4000)
        assert float(found[2]) / 100 == pytest.approx(chance, abs=4 * error)
    assert matplotlib.image.imread("bearing_cage.png").std() > 0


def test_demo_refuses_an_unknown_kind_of_picture(run):
    result = run("demo --output cage.docx")
    assert (result.code, result.out) == (2, "")
    assert "'png'" in result.err


def test_datasets_never_replaces_a_users_file_unasked(run):
    assert run("datasets").code == 0
    Path("growth.csv").write_text("mine")
    assert "growth.csv exists" in run("datasets").err
    assert Path("growth.csv").read_text() == "mine"
    assert run("datasets --force").code == 0
    data = prs.GrowthData.read("growth.csv", time="hours", status="status")
    assert data.describe() == prs.datasets.growth_example("mtbf_goal").describe()
    assert run("datasets growth.csv/inside").code == 2


def test_doctor_says_what_is_usable_and_how_to_get_cmdstan(run, monkeypatch):
    monkeypatch.setenv("CMDSTAN", "nowhere")
    monkeypatch.delenv("PYRELSTAN_ENGINE")
    result = run("doctor")
    assert result.code == 0
    pattern = r"(?s)embedded +usable.*cmdstan +not usable.*install_cmdstan.*default +embedded"
    assert re.search(pattern, result.out)
    monkeypatch.setenv("PYRELSTAN_ENGINE", "cmdstan")
    assert run("doctor").code == 1


def test_compile_fills_the_cache(run, monkeypatch):
    monkeypatch.setenv("PYRELSTAN_CACHE", "cache")
    embedded._mir.cache_clear()
    assert run("compile crow-amsaa").code == 0
    assert [path.name.split("-")[0] for path in Path("cache").rglob("*.mir")] == ["crow_amsaa"]
    assert run("compile gompertz").code == 2
    monkeypatch.setenv("PYRELSTAN_CACHE", "growth.csv/cache")
    assert "PYRELSTAN_CACHE" in run("compile").err


def test_help_has_examples_and_only_the_models_own_flags(run):
    assert "pyrelstan fit weibull" in run("--help").out
    assert all(model in run("fit --help").out for model in MODELS)
    assert "--stress" in run("fit alt --help").out
    assert "--stress" not in run("fit weibull --help").out
    assert run("--version").out == f"pyrelstan {prs.__version__}\n"

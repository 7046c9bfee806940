"""The headline and the report answer for the condition and the level that were asked."""

from dataclasses import replace

import pytest

from pyrelstan.errors import DataError
from tests.report.test_report import text_of
from tests.support.examples import MODELS, example_fit


@pytest.mark.parametrize("model", MODELS)
def test_a_headline_is_at_the_level_asked_and_ignores_no_stress(model):
    fit = example_fit(model)
    assert "80% interval" in fit.headline(level=0.8)
    assert "95% interval" not in fit.headline(level=0.8)
    with pytest.raises(DataError):
        fit.headline(at={"no such stress": 1})


@pytest.mark.parametrize("model", ["alt", "addt", "repeated_degradation"])
def test_a_report_is_for_the_condition_asked(model, tmp_path, monkeypatch):
    fit = example_fit(model)
    at = {name: 1.05 * value for name, value in (fit.settings["reference"] or {}).items()}
    plot, asked = type(fit).plot, []
    monkeypatch.setattr(type(fit), "plot", lambda f, **k: asked.append(k) or plot(f, **k))
    text = text_of(fit.report(tmp_path / "report.html", at=at, level=0.8))
    assert fit.life_quantile(0.1, at=at).describe(0.8) in text
    assert asked == [{"level": 0.8, "at": at}]


@pytest.mark.parametrize("model", ["addt", "repeated_degradation"])
def test_with_no_threshold_the_headline_gives_the_slope_there(model):
    fit = example_fit(model)
    fit = replace(fit, settings=fit.settings | {"threshold": None})
    slope = fit[fit.definition.slope_name].describe()
    assert slope in fit.headline(at=fit.settings["reference"])
    assert slope not in fit.headline(at={n: 1.05 * v for n, v in fit.settings["reference"].items()})


@pytest.mark.parametrize(
    ("method", "name"),
    [("save", "data.CSV"), ("save", "fit.html"), ("report", "x.pdf"), ("report", "fit.nc")],
)
def test_another_kind_of_file_is_not_overwritten(method, name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(DataError, match="Use a name such as"):
        getattr(example_fit("weibull"), method)(tmp_path / name)
    assert (tmp_path / name).read_text() == "mine"

"""What the core gives every model."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import pyrelstan as prs
from pyrelstan.engine import SamplerSettings, get_engine
from pyrelstan.priors import Lognormal, Normal
from pyrelstan.results.diagnostics import Diagnostics
from tests.support.examples import MODELS, example_fit, fit_example

CAGE = prs.datasets.bearing_cage()
QUICK = {"seed": 1, "draws": 1000}


def assert_same_median(ours, theirs):
    error = np.hypot(ours.mc_error(), theirs.mc_error())
    assert ours.median == pytest.approx(theirs.median, abs=4.5 * error)


def assert_stan_gives_the_laws_likelihood(fit):
    some = np.arange(0, fit.sample.size, 40)
    python = fit.definition.pointwise(fit.sample.take(some)).total(len(some))
    assert np.ptp(fit.sample_stats["data_lp"].ravel()[some] - python) < 1e-6


@pytest.mark.parametrize("model", [model for model in MODELS if model != "radar"])
def test_stan_and_the_law_have_one_likelihood(model):
    assert_stan_gives_the_laws_likelihood(example_fit(model))


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "normal", "sev"])
def test_they_have_it_for_every_kind_of_censoring(dist):
    data = prs.LifeData.from_intervals(
        lower=[6, 7.5, 8, 11, 0, 0, 7, 4, 9],
        upper=[6, 7.5, 8, np.inf, 6, 9, 10, 13, np.inf],
        count=[1, 2, 1, 4, 1, 2, 3, 1, 2],
        entry=[0, 0, 3, 8, 0, 5, 0, 6, 0],
        extra={"volts": [2, 2, 1, 1, 2, 1, 2, 1, 1]},
    )
    plain = replace(data, extra=data.extra[[]])
    options = {"dist": dist, "check": False, **QUICK}
    assert_stan_gives_the_laws_likelihood(prs.fit_life(plain, **options))
    assert_stan_gives_the_laws_likelihood(prs.fit_alt(data, stresses=prs.Power("volts"), **options))
    if dist.startswith(("w", "log")):
        assert_stan_gives_the_laws_likelihood(prs.fit_zi_weibull(plain, **options))


@pytest.mark.parametrize("model", MODELS)
def test_an_export_runs_alone_and_gives_the_named_parameters(model, tmp_path):
    fit = example_fit(model)
    folder = fit.export_stan(tmp_path / "new" / "folder")
    text = (folder / "model.stan").read_text()
    assert "#include" not in text
    assert all(f"// {name} ~ {prior!r}" in text for name, prior in fit.priors.items())
    starts = [json.loads(path.read_text()) for path in folder.glob("inits.json")]
    delta = float(re.search(r"delta=(\S+)", text)[1])
    settings = SamplerSettings(seed=2, draws=1000, adapt_delta=delta, inits=starts * 4 or None)
    data = json.loads((folder / "data.json").read_text())
    run = get_engine("embedded").sample(folder / "model.stan", data, settings, progress=False)
    for name in fit.names:
        assert_same_median(prs.Estimate(run.draws[name].ravel(), chains=4), fit[name])


def test_an_export_replaces_only_an_export(tmp_path):
    example_fit("radar").export_stan(tmp_path)
    example_fit("weibull").export_stan(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data.json", "model.stan"]
    (tmp_path / "model.stan").write_text("// mine")
    with pytest.raises(prs.DataError, match="not from an earlier export"):
        example_fit("weibull").export_stan(tmp_path)
    assert (tmp_path / "model.stan").read_text() == "// mine"


@pytest.mark.parametrize(
    ("column", "name"), [("Temp (°C)", "Temp_C"), ("sigma_0", "coefficient_sigma_0")]
)
def test_a_coefficient_takes_a_name_that_stan_allows(tmp_path, column, name):
    data = prs.datasets.device_a()
    data = replace(data, extra=data.extra.rename(columns={"temp_c": column}))
    folder = prs.fit_alt(data, stresses=prs.Arrhenius(column), **QUICK).export_stan(tmp_path)
    assert f"real {name} = coefficient[1];" in (folder / "model.stan").read_text(encoding="utf-8")
    get_engine("embedded").compile(folder / "model.stan")


@pytest.mark.parametrize("fault", ["location", "spread", "slow", "stuck"])
@pytest.mark.parametrize("length", [3, 300])
def test_one_bad_element_of_a_vector_is_found(fault, length):
    draws = np.random.default_rng(1).normal(size=(4, 1000, length))
    still = np.zeros((4, 1000), dtype=bool)
    assert Diagnostics.of({"u": draws}, still, retried=False).ok
    if fault == "slow":
        draws[..., 2] = np.repeat(draws[:, ::50, 2], 50, axis=1)
    else:
        draws[0, :, 2] = {"location": draws[0, :, 2] + 1, "spread": 4 * draws[0, :, 2]}.get(
            fault, 0
        )
    found = Diagnostics.of({"u": draws}, still, retried=False)
    assert not found.ok and "u[2]" in " ".join(found.problems)


def test_the_lines_of_censored_units_are_diagnosed():
    data = example_fit("repeated_degradation").data
    data = replace(data, response=data.response.clip(max=5), side=(data.response > 5) * 1)
    fit = fit_example("repeated_degradation").refit(data=data)
    assert fit.diagnostics.ok
    slopes = fit.posterior["_censored_b"].copy()
    slopes[0, :, 1] += 0.1
    assert not replace(fit, posterior=fit.posterior | {"_censored_b": slopes}).diagnostics.ok


@pytest.mark.parametrize("model", ["weibull", "scarce_weibull", "zi_weibull", "life", "alt"])
def test_a_weibull_answers_to_each_name(model):
    fit = fit_example(model, **({"dist": "weibull"} if model in ("life", "alt") else {}))
    at = fit.settings.get("reference")
    beta, sigma, eta = (fit[name].draws for name in ("beta", "sigma", "eta"))
    assert sigma == pytest.approx(1 / beta) and fit["eta"].unit == fit.time_unit
    lasting = fit.conditional_reliability(20, age=0, at=at).draws
    assert lasting == pytest.approx(np.exp(-((20 / eta) ** beta)))


def test_a_prior_on_beta_means_the_same_to_fit_life():
    priors = {"beta": Normal(2, 0.3).truncated(lo=0.5)}
    fit = prs.fit_life(CAGE, priors=priors, seed=1)
    assert_same_median(fit["t_p"], prs.fit_weibull(CAGE, priors=priors, seed=2)["t_p"])
    assert list(fit.refit(priors={"sigma": Lognormal(0.5, 0.2)}).priors) == ["t_p", "sigma"]
    with pytest.raises(prs.DataError, match="only one of the two"):
        prs.fit_life(CAGE, priors=priors | {"sigma": Lognormal(0.5, 0.2)})
    assert "beta" not in example_fit("life")  # a lognormal


def test_goal_and_target_are_one():
    growth, life = example_fit("crow_amsaa"), example_fit("weibull")
    assert growth.time_to_mtbf(goal=60).median == growth.time_to_mtbf(60).median

    def labels(ax):
        return [text.get_text() for text in [*ax.texts, *ax.get_legend().get_texts()]]

    assert labels(growth.plot(goal=60)) == labels(growth.plot(target=60)) != labels(growth.plot())
    assert labels(life.plot(target=(8000, 0.1))) == labels(life.plot(goal=(8000, 0.1)))
    with pytest.raises(prs.DataError, match="one argument"):
        growth.plot(goal=60, target=70)


@pytest.mark.parametrize("model", MODELS)
def test_each_fit_class_is_exported(model):
    fit = example_fit(model)
    assert getattr(prs, type(fit).__name__) is type(fit) is prs.Fit.model_class(model)

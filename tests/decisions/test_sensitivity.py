import numpy as np
import pytest
from scipy import stats

import pyrelstan as prs
from pyrelstan import DataError
from pyrelstan.decisions import prior_sensitivity
from pyrelstan.priors import Fixed, Lognormal, LogUniform, Normal, Uniform
from tests.support.examples import USE, example_fit
from tests.support.montecarlo import assert_quantiles


def b10(fit):
    return fit.life_quantile(0.10)


def test_the_bearing_cage_under_both_of_the_papers_priors():
    priors = {
        "diffuse": {"beta": LogUniform(0.3, 8)},
        "steep": {"beta": Lognormal.between(6, 9)},
        "known": {"beta": Fixed(2)},
        "wrongly known": {"beta": Fixed(0.4)},
        "in minutes": {
            "t_p": Lognormal.between(150_000, 400_000),
            "beta": Lognormal.between(1.5, 3),
        },
    }
    result = prior_sensitivity(example_fit("weibull"), b10, priors, level=0.975)
    assert_quantiles(result.estimates["as fitted"], [2547, 3914, 7367], rounding=0.5)
    assert_quantiles(result.estimates["diffuse"], [2314, 5110, 30320], rounding=5)
    table = result.to_frame()
    assert table.loc["diffuse", "bound"] == result.estimates["diffuse"].lower_bound(0.975)
    assert table.loc["diffuse", "change"] == np.diff(table["bound"])[0]
    assert result.conflicts == ["steep", "wrongly known", "in minutes"]
    assert "In conflict with the data: steep" in repr(result)


def test_the_hard_drives_hardly_feel_the_range_of_a_diffuse_shape():
    priors = {"p": prs.priors.Beta(385.6, 83873.6), "beta": Uniform(0.1, 4)}
    fit = prs.fit_scarce_weibull(
        prs.datasets.hard_drives(), test_time=1000, priors=priors, seed=1, draws=1000
    )
    result = prior_sensitivity(fit, "beta", [{"beta": Uniform(0.05, 4)}, {"beta": Uniform(0.1, 8)}])
    for estimate in result.estimates.values():
        assert_quantiles(estimate, 0.914, 0.5, rounding=0.002)
    assert not result.conflicts


@pytest.mark.parametrize(("distance", "sd"), [(1.0, 0.1), (2.0, 1.0), (3.5, 0.05), (3.5, 2.0)])
def test_a_conflict_has_the_normal_models_prior_predictive_p_value(distance, sd):
    values = np.random.default_rng(1).normal(50, 2, 16)
    data = prs.LifeData.from_times(values)
    fit = prs.fit_life(data, dist="normal", p=0.5, priors={"sigma": Fixed(2)}, seed=1, draws=1000)
    centre = values.mean() + distance * np.hypot(sd, 0.5)
    result = prior_sensitivity(fit, "t_p", {"other": {"t_p": Normal(centre, sd)}})
    # Fixing sigma is a second prior, which costs the likelihood a known amount.
    ratio = values.var() / 4
    exact = stats.chi2(2).sf(distance**2 + 16 * (ratio - 1 - np.log(ratio)))
    assert result.conflict_p["other"] == pytest.approx(exact, rel=0.02)


def test_by_default_the_users_own_priors_are_varied():
    result = prior_sensitivity(example_fit("scarce_weibull"), b10, bound="upper")
    assert list(result.fits) == [
        "as fitted",
        "beta wider",
        "beta lower",
        "beta higher",
        "default priors",
    ]
    medians = [result.fits[f"beta {how}"]["beta"].median for how in ("lower", "higher")]
    assert medians[0] < result.fits["as fitted"]["beta"].median < medians[1]
    assert not result.conflicts


@pytest.mark.parametrize(
    ("model", "question", "wrong"),
    [
        ("alt", lambda fit: fit.life_quantile(0.01, at=USE), {"temp_c": Normal(1.6, 0.03)}),
        ("logistic", lambda fit: fit.reliability(25), {"beta1": Fixed(0.01)}),
        ("addt", lambda fit: fit.cdf(300, at=USE), {"temp_c": Normal(1.5, 0.03)}),
        ("repeated_degradation", "mu_b", {"mu_b": Normal(0.8, 0.01)}),
        ("crow_amsaa", lambda fit: fit.mtbf(), {"beta": Lognormal(2, 0.05)}),
    ],
)
def test_each_model_flags_a_wrong_prior_and_not_its_own(model, question, wrong):
    result = prior_sensitivity(example_fit(model), question, {"wrong": wrong})
    assert result.conflicts == ["wrong"]


def test_a_beta_prior_is_varied_as_a_beta():
    fit = example_fit("scarce_weibull")
    fit = fit.refit(priors={"p": prs.priors.Beta(8, 200), "beta": Fixed(2)})
    fits = prior_sensitivity(fit, "p").fits
    lower, wider, higher = (fits[f"p {how}"].priors["p"] for how in ("lower", "wider", "higher"))
    assert wider == prs.priors.Beta(2, 50)
    one_sd = fit.priors["p"].quantile(stats.norm.cdf([-1, 1]))
    assert [lower.quantile(0.5), higher.quantile(0.5)] == pytest.approx(one_sd, rel=0.03)


def test_the_fits_own_prior_can_conflict_too():
    # The paper expects a scale near 66 years, and in these data half have failed by 22.
    with pytest.warns(prs.FitWarning, match="conflict"):
        fit = example_fit("zi_weibull").refit(priors=prs.priors.abes("zi_weibull"))
    priors = {"shorter": {"scale": Lognormal(25, 0.3)}}
    result = prior_sensitivity(fit, lambda fit: fit.reliability(25), priors)
    assert result.conflicts == ["as fitted"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"question": lambda fit: b10(fit).median}, "one Estimate"),
        ({"question": 0.1}, "function of a fit"),
        ({"question": "shape"}, "has no 'shape'"),
        ({"priors": [{"sigma": Fixed(1)}]}, "no prior for 'sigma'"),
        ({"priors": [Fixed(1)]}, "list, or a dict"),
        ({"priors": {"odd": {"beta": Fixed(-1)}}}, "Under the priors 'odd'"),
        ({"bound": "both"}, "bound must be"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(DataError, match=message):
        prior_sensitivity(example_fit("weibull"), **{"question": b10} | arguments)

"""Cautions belong to an answer, and pass into whatever is built from it."""

import pytest

import pyrelstan as prs
from pyrelstan.decisions import (
    Part,
    assurance_test,
    capability,
    forecast_failures,
    parallel,
    series,
    stress_strength,
)
from pyrelstan.priors import Normal, from_fit
from tests.support.examples import USE, example_fit

QUICK = {"draws": 1000, "seed": 1}


@pytest.fixture(scope="module")
def cage():
    return example_fit("weibull")


@pytest.fixture(scope="module")
def scarce():
    data = prs.LifeData.from_times([410, 780], [1000], suspension_counts=48, time_unit="hours")
    return prs.fit_weibull(data, **QUICK)


def only(estimate):
    (caution,) = estimate.cautions
    return caution


def test_an_answer_near_the_data_has_none(cage):
    for answer in (cage.life_quantile(0.1), cage.reliability([0, 1000]), cage.hazard(2000)):
        assert answer.cautions == ()
    assert forecast_failures(cage, 300).cautions == ()
    assert series(cage, 0.99).reliability(1000).cautions == ()


def test_an_answer_far_from_the_data_says_so(cage):
    far = "far beyond the data, which reach 2,050 hours"
    for answer in (cage.cdf(9000), cage.mean_life(), cage.conditional_reliability(1000, age=6000)):
        assert far in answer.cautions[-1] and far in repr(answer)
    assert "early tail" in cage.life_quantile(1e-6).cautions[-1]
    assert "far beyond the data" in only(example_fit("crow_amsaa").mtbf(5000))
    assert "far beyond the data" in example_fit("logistic").reliability(100).cautions[-1]


@pytest.mark.parametrize("model", ["alt", "addt", "repeated_degradation"])
def test_a_stress_far_from_those_tested_says_so(model):
    fit = example_fit(model)
    assert fit.life_quantile(0.1, at={"temp_c": 55}).cautions == ()
    assert "far outside the tested" in fit.life_quantile(0.1, at={"temp_c": 200}).cautions[0]


def test_ages_are_judged_at_the_stress_that_is_asked():
    fit = example_fit("alt")  # its tests ran for 5,000 hours, which at 80 °C is an age
    assert fit.cdf(50_000, at=USE).cautions == ()
    assert "at this stress" in only(fit.cdf(50_000, at={"temp_c": 80}))


def test_they_pass_into_systems_and_plans(cage, scarce):
    caution = only(scarce.reliability(800))
    system = parallel(series(pump=scarce, cage=cage), 0.9)
    for answer in (
        system.reliability(800),
        system.life_quantile(0.01),
        series(scarce.reliability(800)).cdf(),
    ):
        assert caution in answer.cautions
    assert "come from part 1 / pump" in repr(system.cdf(800))
    assert caution in forecast_failures(system, 100, fleet={0: 50}).cautions
    assert "far beyond" in series(Part(cage, usage=10)).reliability(800).cautions[-1]
    for belief in (scarce, system, scarce.reliability(800)):
        plan = assurance_test(belief, 0.9, acceptable=0.95, life=800)
        assert caution in plan.cautions and caution in repr(plan)


def test_they_pass_into_capabilities(scarce):
    caution = only(scarce.reliability(800))
    assert caution in repr(capability(lambda life: life, {"life": scarce}, lower=100, draws=1000))
    assert caution in stress_strength(Normal(300, 30), scarce).reliability.cautions


def test_they_pass_through_a_prior_into_the_next_fit(scarce, tmp_path):
    prior = from_fit(scarce, "beta")
    assert prior.cautions == prior.truncated(hi=9).cautions == scarce["beta"].cautions != ()
    later = prs.fit_weibull(prs.datasets.bearing_cage(), priors={"beta": prior}, **QUICK)
    for fit in (later, prs.load(later.save(tmp_path / "later.nc"))):
        assert prior.cautions[0] in only(fit.life_quantile(0.1))
        assert not fit.checks["prior"].ok


def test_a_prior_for_one_quantile_is_refused_for_another(cage):
    priors = {"t_p": from_fit(cage, "t_p")}
    with pytest.raises(prs.DataError, match=r"p=0.1, but .*earlier.life_quantile\(0.01\)"):
        prs.fit_weibull(cage.data, p=0.01, priors=priors)
    b1 = cage.life_quantile(0.01)
    fit = prs.fit_weibull(cage.data, p=0.01, priors={"t_p": from_fit(b1)}, **QUICK)
    assert fit["t_p"].median == pytest.approx(b1.median, abs=b1.sd)
    with pytest.warns(prs.DataWarning, match="stated for another p="):
        cage.refit(p=0.12)


def test_a_prior_for_another_quantity_is_refused(cage):
    days = prs.LifeData.from_times([20, 50, 70], time_unit="days")
    alt, scarce = example_fit("alt"), example_fit("scarce_weibull")
    for refit, message in [
        (lambda: cage.refit(data=days, priors=from_fit(cage)), "in 'hours', but these data"),
        (lambda: alt.refit(reference={"temp_c": 10}, priors=from_fit(alt)), "with reference="),
        (lambda: alt.refit(dist="weibull", priors={"sigma": from_fit(alt, "sigma")}), "with dist="),
        (lambda: scarce.refit(test_time=500, priors=from_fit(scarce)), "with test_time="),
        (lambda: cage.refit(priors={"t_p": from_fit(cage.mean_life())}), "mean life, but 't_p'"),
    ]:
        with pytest.raises(prs.DataError, match=message):
            refit()


def test_a_fraction_failed_is_refused_as_a_reliability(cage):
    failed = cage.cdf(2000)
    others = [series(cage).cdf(2000), cage.cdf([1000, 2000])[1], example_fit("scarce_weibull")["p"]]
    for wrong in (failed, from_fit(failed).truncated(hi=1), cage.hazard(10), *others):
        with pytest.raises(prs.DataError, match="not a reliability"):
            series(cage, wrong)
    with pytest.raises(prs.DataError, match="fraction failed, not a reliability"):
        assurance_test(failed, 0.9)

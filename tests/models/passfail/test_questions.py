import numpy as np
import pytest
from scipy import stats

import pyrelstan as prs
from pyrelstan.priors import Beta, Fixed, Normal

MODELS = ["radar", "zi_weibull", "logistic"]
S1 = prs.datasets.passfail_scenario("S1")


@pytest.mark.parametrize("model", MODELS)
def test_the_bound_meets_the_requirement_at_the_age_given(paper_fit, model):
    fit = paper_fit(model, "S2")
    for level in (0.9, 0.95):
        age = fit.age_bound_falls_below(0.93, level=level)
        table = fit.reliability_bounds([age - 0.1, age, age + 0.1], level=level)
        before, at, after = table["lower_bound"]
        assert before > 0.93 > after
        assert at == pytest.approx(0.93, abs=2e-4)
    assert fit.age_bound_falls_below(0.999) == 0


def test_a_bound_that_never_falls_gives_infinity():
    fit = prs.fit_logistic(S1, priors={"beta1": Fixed(0)}, draws=1000, seed=1)
    assert fit.age_bound_falls_below(0.9) == np.inf


@pytest.mark.parametrize(
    ("model", "exact"),
    [("radar", 0.802), pytest.param("zi_weibull", 0.871, marks=pytest.mark.slow)],
)
def test_one_failure_next_year_turns_s1_into_s2(paper_fit, model, exact):
    fit = paper_fit(model, "S1").refit(draws=1000)
    table = fit.bound_after_tests(11, age=25)
    assert table.index.tolist() == [0, 1, 2]
    assert table["lower_bound"].is_monotonic_decreasing
    assert table["lower_bound"][1] == pytest.approx(exact, abs=4.5 * table["mc_error"][1])
    chances = [stats.binom.pmf(k, 11, fit.cdf(11).draws).mean() for k in range(3)]
    assert table["chance"].tolist() == pytest.approx(chances)


def test_more_tests_of_a_prior_or_of_lives_give_the_conjugate_bound():
    priors = {"pi0": Beta(2, 1), "shape": Fixed(2), "scale": Fixed(1e9)}
    lives = prs.LifeData.from_times([0], [5] * 9)
    for prior_only, (a, b) in ((True, (2, 1)), (False, (11, 2))):
        fit = prs.fit_zi_weibull(lives, priors=priors, prior_only=prior_only, draws=1000, seed=1)
        row = fit.bound_after_tests(10, failures=3).loc[3]
        exact = stats.beta(a + 7, b + 3).ppf(0.1)
        assert row["lower_bound"] == pytest.approx(exact, abs=4.5 * row["mc_error"])


@pytest.mark.parametrize("model", MODELS)
def test_pointwise_terms_add_up_to_the_likelihood(paper_fit, model):
    fit = paper_fit(model, "S3")
    terms, data = fit.definition.pointwise(fit.sample), fit.data
    total = terms.evaluate(np.arange(len(terms.counts)))[:50] @ terms.counts
    binomial = stats.binom.logpmf(data.failed, 11, fit.cdf(data.age).draws[:50]).sum(axis=1)
    assert total == pytest.approx(binomial - np.log(11 * 55))


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_predictive_checks_find_a_jump_that_a_line_cannot_follow():
    data = prs.PassFailData.from_counts(range(8), 200, [1, 2, 1, 1, 40, 41, 39, 40])
    fit = prs.fit_logistic(data, priors={"beta1": Normal(0, 1)}, draws=500, seed=1)
    total, _, misfit = fit.definition.predictive(fit.sample, np.random.default_rng(1))
    assert 0.2 < np.mean(total.replicated >= total.observed) < 0.8
    assert np.mean(misfit.replicated >= misfit.observed) < 0.01


@pytest.mark.parametrize("model", MODELS)
def test_bad_questions_are_refused(paper_fit, model):
    fit = paper_fit(model, "S1")
    for ask, message in [
        (lambda: fit.age_bound_falls_below(95), "write 0.95"),
        (lambda: fit.bound_after_tests(2, failures=[3]), "more than the 2 tested"),
        (lambda: fit.bound_after_tests(2, test_age=-1), "test_age"),
        (lambda: fit.reliability(-1), "negative"),
        (lambda: fit.reliability(1, at={"temp": 20}), "no stresses"),
    ]:
        with pytest.raises(prs.DataError, match=message):
            ask()


@pytest.mark.parametrize(
    ("rival", "options"),
    [("zi_weibull", {}), pytest.param("logistic", {"link": "probit"}, marks=pytest.mark.slow)],
)
def test_matched_priors_follow_a_changed_radar_prior_in_its_own_unit(rival, options):
    data = prs.PassFailData.from_counts([0, 12], 5, 0, time_unit="months")
    priors = {"c": Normal(5, 0.3), "birth_shock": Beta(30, 1), "shock": Beta(250, 2)}
    radar = prs.fit_radar(data, priors=priors, p0=0.2, prior_only=True, seed=1)
    matched = prs.match_priors(radar, rival, **options)
    fit = getattr(prs, f"fit_{rival}")(data, priors=matched, prior_only=True, seed=1, **options)
    ages = 12 * np.arange(26)
    gaps = fit.reliability(ages).quantile([0.1, 0.5]) - radar.reliability(ages).quantile([0.1, 0.5])
    # The paper's own rivals are within 0.02 of its prior.
    assert np.abs(gaps).max() < 0.02


@pytest.mark.slow
def test_a_prior_that_no_rival_can_follow_gets_a_warning():
    with pytest.warns(prs.DataWarning, match="cannot follow this RADAR prior"):
        prs.match_priors({"c": Normal(3.5, 0.3), "shock": Beta(20, 1)}, "logistic")
    with pytest.raises(prs.DataError, match="RADAR fit or its priors"):
        prs.match_priors(S1, "logistic")

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import pyrelstan as prs
from pyrelstan import DataError, DataWarning, LifeData
from pyrelstan.decisions import compare, loo, predictive_check
from pyrelstan.errors import collected_warnings
from tests.support.decisions import weibull_with
from tests.support.examples import MODELS, example_fit, fit_example
from tests.support.life import scipy_life


def exponential_posterior(data, draws=4000):
    """Exact draws of an exponential fit under a Gamma(1, 0) prior on the rate, and exact LOO."""
    failed = ~data.is_right
    shape, rate = 1 + data.count @ failed, data.count @ data.lower
    rates = np.random.default_rng(1).gamma(shape, 1 / rate, draws)
    shape_without, rate_without = shape - failed, rate - data.lower
    exact = shape_without * np.log(rate_without / rate) + failed * np.log(shape_without / rate)
    return weibull_with(1 / rates, 1, data=data), exact


def test_loo_leaves_out_one_unit_of_a_merged_row():
    data = LifeData.from_times(
        [3, 8, 20], [5, 30], failure_counts=[4, 1, 6], suspension_counts=[40, 9]
    )
    fit, exact = exponential_posterior(data, draws=20_000)
    result, by_unit = loo(fit), np.repeat(exact, data.count)
    assert result.counts.sum() == 60
    assert result.elpd == pytest.approx(by_unit.sum(), abs=0.05)
    assert result.se == pytest.approx(np.sqrt(60) * by_unit.std(), rel=0.01)
    assert result.unreliable == 0
    listed = replace(data.take(np.repeat(np.arange(5), data.count)), count=np.ones(60))
    assert loo(replace(fit, data=listed)).elpd == pytest.approx(result.elpd)


def test_loo_of_a_stan_fit_is_exact_leave_one_out_by_quadrature():
    fit = example_fit("weibull")
    data = fit.data
    t_p = np.geomspace(1000, 50_000, 300)[:, None, None]
    beta = fit.priors["beta"].quantile((np.arange(200) + 0.5) / 200)[:, None]
    life = scipy_life("weibull", np.log(t_p) - np.log(-np.log(0.9)) / beta, 1 / beta)
    terms = np.where(data.is_right, life.logsf(data.lower), life.logpdf(data.lower)).reshape(
        -1, len(data)
    )
    total = terms @ data.count
    exact = special.logsumexp(total) - special.logsumexp(total[:, None] - terms, axis=0)
    assert loo(fit).elpd == pytest.approx(exact @ data.count, abs=0.15)


def test_loo_of_many_distinct_rows_is_within_its_stated_error(monkeypatch):
    monkeypatch.setattr("pyrelstan.decisions.leave_one_out.SMOOTHED_TERMS", 50)
    monkeypatch.setattr("pyrelstan.decisions.leave_one_out._CELLS", 2e6)
    rng = np.random.default_rng(2)
    lives, ends = rng.exponential(1000, 20_000), rng.uniform(0, 40, 20_000)
    fit, exact = exponential_posterior(
        LifeData.from_times(lives[lives < ends], ends[lives >= ends])
    )
    result = loo(fit)
    assert result.elpd == pytest.approx(exact.sum(), abs=4.5 * float(result.note.split()[-1][:-1]))
    assert result.p_loo == pytest.approx(1, abs=0.5)


def test_a_unit_that_sways_the_fit_is_warned_of_in_words():
    fit, _ = exponential_posterior(LifeData.from_times([1, 2, 1.5, 400]))
    with pytest.warns(DataWarning, match="unreliable.* for 1 of the 4 .*Pareto k"):
        assert loo(fit).unreliable == 1


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_compare_finds_the_model_that_made_the_data():
    lives = stats.lognorm(1.2).rvs(150, random_state=3).round(2) + 0.01
    data, shuffled = LifeData.from_times(lives), LifeData.from_times(lives[::-1])
    fits = {
        "exponential": prs.fit_life(data, dist="exponential", seed=1, draws=500),
        "lognormal": prs.fit_life(shuffled, dist="lognormal", seed=1, draws=1000),
        "loglogistic": prs.fit_life(data, dist="loglogistic", seed=1, draws=500),
    }
    with collected_warnings():
        table = compare(**fits)
        scores = {name: loo(fit) for name, fit in fits.items()}
    assert list(table["verdict"]) == ["best", "too close to call", "worse"]
    gaps = scores["exponential"].pointwise - scores[table.index[0]].pointwise
    gaps = np.repeat(gaps, scores["exponential"].counts)
    assert table.loc["exponential", "difference"] == pytest.approx(gaps.sum())
    assert table.loc["exponential", "difference_se"] == pytest.approx(np.sqrt(150) * gaps.std())


def test_a_model_with_stresses_is_compared_with_one_without():
    alt = example_fit("alt")
    with pytest.warns(prs.DataWarning, match="looks like a stress"):
        pooled = prs.fit_life(alt.data, dist="lognormal", seed=1, draws=500)
    table = compare(pooled, alt)
    assert list(table["verdict"]) == ["best", "worse"]
    assert table["elpd"].iloc[0] == pytest.approx(loo(alt).elpd)
    assert table["elpd"].iloc[0] == pytest.approx(-321.703 - 3, abs=0.7)  # the maximum, less 3


def test_pass_fail_models_are_compared_test_by_test():
    radar = example_fit("radar")
    logistic = prs.fit_logistic(radar.data, seed=1, draws=1000)
    with collected_warnings():
        table = compare({"radar": radar, "logistic": logistic})
    assert set(table["verdict"]) == {"best", "too close to call"}


@pytest.mark.parametrize("model", MODELS)
def test_each_model_has_a_score_and_passes_its_checks(model):
    fit = example_fit(model)
    with collected_warnings():
        result = loo(fit)
    assert 0 < result.p_loo < len(fit.parameters) + 3
    assert predictive_check(fit).ok


def test_fits_of_different_data_are_refused():
    cage = example_fit("weibull")
    moved = replace(cage, data=replace(cage.data, count=cage.data.count[::-1].copy()))
    for other in (example_fit("scarce_weibull"), example_fit("logistic"), moved):
        with pytest.raises(DataError, match="different data"):
            compare(cage, other)
    for pair in (("radar", "logistic"), ("addt", "repeated_degradation")):
        with pytest.raises(DataError, match="different data"):
            compare(*map(example_fit, pair))
    with pytest.raises(DataError, match="two or more"):
        compare(cage)
    with pytest.raises(DataError, match="prior-only"):
        loo(fit_example("weibull", prior_only=True))
    with pytest.raises(DataError, match="takes a Bayesian fit"):
        loo(prs.classical.fit_life(cage.data))

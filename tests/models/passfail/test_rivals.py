import numpy as np
import pytest
from scipy import integrate, special, stats

import pyrelstan as prs
from pyrelstan.priors import Beta, Fixed, Flat, Lognormal, LogUniform, Normal
from tests.support.montecarlo import assert_quantiles, grid_quantiles
from tests.support.passfail import zero_inflated_life

counts = prs.PassFailData.from_counts
TESTS = counts([12, 3, 0, 7, 12, 20], [10, 25, 30, 15, 8, 12], [2, 1, 1, 1, 3, 7])
# Dead at birth, exact, running, found failed, an interval, a pass at 0, three late entrants.
LIVES = {
    "lower": [0, 310, 520, 700, 800, 0, 400, 0, 650, 900, 0],
    "upper": [0, 310, 520, 700, np.inf, 450, 600, np.inf, 650, np.inf, 500],
    "count": [3, 1, 2, 1, 20, 4, 3, 6, 2, 5, 1],
    "entry": [0, 0, 0, 0, 0, 0, 0, 0, 300, 500, 200],
}
HOURS = {"pi0": Beta(4, 1), "shape": Lognormal(2.5, 0.4), "scale": Lognormal(1000, 0.4)}


def life_terms(dist, pi0, shape, scale):
    """Each row's log-likelihood for one unit, straight from the definition."""
    life = zero_inflated_life(dist, shape, scale)
    for lower, upper, _, entry in zip(*LIVES.values(), strict=True):
        start = max(lower, entry)
        before = 1.0 if start == 0 and upper < np.inf else pi0 * life.sf(start)
        chance = pi0 * life.pdf(lower) if lower == upper > 0 else before - pi0 * life.sf(upper)
        with np.errstate(divide="ignore", invalid="ignore"):
            term = np.log(chance / (pi0 * life.sf(entry) if entry else 1))
        yield np.nan_to_num(term, nan=-1e9, neginf=-1e9)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic"])
def test_zero_inflated_lives_agree_with_quadrature(dist):
    fit = prs.fit_zi_weibull(
        prs.LifeData.from_intervals(**LIVES), dist=dist, priors=HOURS, draws=1000, seed=1
    )
    pi0, log_shape, log_scale = np.ix_(
        np.linspace(0.6, 0.998, 80), np.linspace(-0.8, 2.2, 80), np.linspace(6.3, 8.2, 120)
    )
    shape, scale = np.exp(log_shape), np.exp(log_scale)
    log_posterior = (
        sum(n * t for n, t in zip(LIVES["count"], life_terms(dist, pi0, shape, scale), strict=True))
        + stats.beta(4, 1).logpdf(pi0)
        + stats.norm(np.log(2.5), 0.4).logpdf(log_shape)
        + stats.norm(np.log(1000), 0.4).logpdf(log_scale)
    )
    for name, values in {"pi0": pi0, "shape": shape, "scale": scale}.items():
        assert_quantiles(fit[name], grid_quantiles(values, log_posterior))

    draws = [fit[name].draws for name in ("pi0", "shape", "scale")]
    pointwise = fit.definition.pointwise(fit.sample).evaluate(np.arange(len(LIVES["count"])))
    assert pointwise == pytest.approx(np.column_stack(list(life_terms(dist, *draws))))
    life = zero_inflated_life(dist, *draws[1:])
    assert fit.reliability(600).draws == pytest.approx(draws[0] * life.sf(600))
    assert fit.hazard(600).draws == pytest.approx(life.pdf(600) / life.sf(600))
    expected = life.isf(np.minimum(0.9 / draws[0], 1))
    assert fit.life_quantile(0.1).draws == pytest.approx(expected)
    assert (expected == 0).any()
    assert fit.mean_life().draws[0] == pytest.approx(draws[0][0] * life.mean()[0])


def test_with_the_wear_fixed_birth_defects_are_conjugate():
    priors = {"pi0": Beta(2, 1), "shape": Fixed(2), "scale": Fixed(900)}
    data = prs.LifeData.from_times([0, 0, 0, 500], [700] * 16)
    fit = prs.fit_zi_weibull(data, priors=priors, draws=1000, seed=1)
    assert_quantiles(fit["pi0"], stats.beta(2 + 17, 1 + 3).ppf([0.025, 0.5, 0.975]))
    at_birth = fit.definition.predictive(fit.sample, np.random.default_rng(1))[0]
    assert (at_birth.name, at_birth.observed) == ("failures by 0", 3)
    with pytest.raises(prs.DataError, match="fit_zi_weibull"):
        prs.fit_weibull(data)


@pytest.mark.parametrize(("link", "cdf"), [("logit", special.expit), ("probit", special.ndtr)])
@pytest.mark.parametrize("unit", [1, 8766])
def test_regression_under_flat_priors_agrees_with_quadrature(link, cdf, unit):
    data = counts(TESTS.age * unit, TESTS.tested, TESTS.failed)
    priors = {"beta0": Flat(), "beta1": Flat()}
    fit = prs.fit_logistic(data, link=link, priors=priors, draws=1000, seed=1)
    beta0, beta1 = np.ix_(np.linspace(-8, 0, 400), np.linspace(-0.05, 0.5, 400) / unit)
    chance = cdf(beta0[..., None] + beta1[..., None] * data.age)
    log_posterior = stats.binom.logpmf(data.failed, data.tested, chance).sum(axis=-1)
    assert_quantiles(fit["beta0"], grid_quantiles(beta0, log_posterior))
    assert_quantiles(fit["beta1"], grid_quantiles(beta1, log_posterior))

    intercept, slope = fit["beta0"].draws[0], fit["beta1"].draws[0]
    area = integrate.quad(lambda t: cdf(-intercept - slope * unit * t), 0, np.inf)[0] * unit
    assert fit.mean_life().draws[0] == pytest.approx(area)
    assert cdf(intercept + slope * fit.life_quantile(0.3).draws[0]) == pytest.approx(0.3)


def test_the_named_probit_prior_follows_the_papers_logit():
    priors = prs.priors.abes("logistic", link="probit")
    probit = prs.fit_logistic(
        TESTS, link="probit", priors=priors, prior_only=True, draws=2000, seed=1
    )
    assert_quantiles(probit.reliability(0), 0.9903, 0.10, rounding=1e-4)
    assert_quantiles(probit.reliability(25), 0.933, 0.10, rounding=0.02)


def test_a_bound_that_recovers_is_found_where_it_first_falls():
    priors = {"beta0": Normal(-3, 0.7), "beta1": Normal(-0.02, 0.05)}
    fit = prs.fit_logistic(TESTS, priors=priors, prior_only=True, draws=1000, seed=1)
    assert "reliability rises with age" in repr(fit)
    age = fit.age_bound_falls_below(0.85)
    assert fit.reliability(age).quantile(0.1) == pytest.approx(0.85, abs=1e-3)


@pytest.mark.parametrize("fit_model", [prs.fit_zi_weibull, prs.fit_logistic])
class TestBothRivals:
    def test_the_papers_priors_warn_on_another_product(self, fit_model):
        priors = prs.priors.abes(fit_model.__name__[4:])
        with pytest.warns(prs.FitWarning, match="priors conflict with the data"):
            fit_model(
                counts(range(5), 200, [0, 10, 60, 150, 195]), priors=priors, draws=1000, seed=1
            )

    @pytest.mark.filterwarnings("ignore::pyrelstan.errors.DataWarning")
    @pytest.mark.parametrize(
        ("data", "least", "most"),
        [
            (counts(range(30), 1000, 0), 0.999, 1),
            (counts(range(8), 11, 11), 0, 0.2),
            (counts([0], 1, 0), 0.4, 0.8),
            (counts([0], 1, 1), 0, 0.4),
        ],
    )
    def test_extreme_data_fit(self, fit_model, data, least, most):
        fit = fit_model(data, draws=1000, seed=1)
        assert fit.diagnostics.ok
        assert least < fit.reliability(data.last_age).median <= most


@pytest.mark.parametrize(
    ("fit_model", "options", "message"),
    [
        (prs.fit_logistic, {"link": "cloglog"}, "link"),
        (prs.fit_logistic, {"priors": {"beta0": Flat(), "beta1": Flat()}}, "improper"),
        (prs.fit_zi_weibull, {"dist": "normal"}, "dist must be one of 'weibull', 'lognormal'"),
        (prs.fit_zi_weibull, {"priors": {"scale": Flat()}}, "improper"),
        (prs.fit_zi_weibull, {"priors": {"eta": LogUniform(1, 9)}}, "'pi0', 'shape', 'scale'"),
    ],
)
def test_bad_arguments_are_refused(fit_model, options, message):
    with pytest.raises(prs.DataError, match=message):
        fit_model(counts([0, 1, 2], 5, [0, 0, 5]), **options)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic"])
def test_steep_lives_that_all_ended_need_no_retry(dist):
    life = zero_inflated_life(dist, 9, 1000).ppf((np.arange(150) + 0.5) / 150)
    data = prs.LifeData.from_times([0, 0, 0, *life])
    fit = prs.fit_zi_weibull(data, dist=dist, priors=HOURS, draws=500, seed=1)
    assert not fit.retried
    assert fit["scale"].median == pytest.approx(1000, abs=fit["scale"].sd)


def test_the_papers_priors_convert_to_another_unit():
    data = counts(12 * np.arange(12), 11, [0] * 11 + [1], time_unit="months")
    fit = prs.fit_zi_weibull(
        data, priors=prs.priors.abes("zi_weibull", year=12), draws=1000, seed=1
    )
    assert_quantiles(fit.reliability(300), [0.871, 0.9872], [0.1, 0.5], rounding=[5e-4, 5e-5])

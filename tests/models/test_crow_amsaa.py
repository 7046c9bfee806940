import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pyrelstan as prs
from pyrelstan import DataError, DataWarning, GrowthData, fit_crow_amsaa
from pyrelstan.datasets import growth_example
from pyrelstan.laws.power_law import PowerLaw
from pyrelstan.models.growth.inputs import condensed
from pyrelstan.priors import Fixed, Flat, Gamma, Lognormal, LogUniform, Uniform
from tests.support.growth import log_likelihood, mean_function, simulate_times
from tests.support.montecarlo import assert_chance, assert_mean, assert_quantiles, grid_quantiles

PROBS = (0.05, 0.5, 0.95)
RECIPROCAL = {"beta": LogUniform(1e-3, 1e3), "expected_failures": LogUniform(1e-6, 1e9)}
FLEET = GrowthData.from_systems(
    [[3, 9, 20, 21], [], [35, 60, 61, 88]], [40, 15, 90], starts=[0, 0, 30], operation="fleet"
)
HARD_START = GrowthData.from_trials(np.arange(1, 13), [1, 1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 0])


def gamma_posterior(data):
    """Of β, under the prior 1/(θβ)."""
    return stats.gamma(len(data.times), scale=1 / np.log(data.total_time / data.times).sum())


@pytest.fixture(scope="module")
def prototypes():
    return fit_crow_amsaa(growth_example("prototypes"), priors=RECIPROCAL, seed=1)


@pytest.fixture(scope="module")
def six_systems():
    return fit_crow_amsaa(growth_example("six_systems"), priors=RECIPROCAL, seed=1)


@pytest.fixture(scope="module")
def fleet():
    return fit_crow_amsaa(FLEET, change_at=25, seed=1)


@pytest.fixture(scope="module")
def configurations():
    return fit_crow_amsaa(growth_example("configurations"), seed=1)


def test_failure_times_match_the_closed_form(prototypes):
    assert_quantiles(prototypes["beta"], [0.4158, 0.6049, 0.8443], PROBS, rounding=5e-5)
    assert_quantiles(prototypes["expected_failures"], stats.gamma(22).ppf(PROBS), PROBS)
    assert_quantiles(prototypes.mtbf(), [29.5, 47.7, 80.3], PROBS, rounding=0.05)
    assert_chance(prototypes["beta"], 1, gamma_posterior(prototypes.data).sf(1))
    assert prototypes.prob_growing() == pytest.approx(1 - prototypes["beta"].prob_above(1))
    assert prototypes.prob_meets(40) == pytest.approx(prototypes.mtbf().prob_above(40))


def test_answers_follow_from_lambda_and_beta(prototypes):
    scale, beta = prototypes["lambda"].draws[:, None], prototypes["beta"].draws[:, None]
    t = np.array([10.0, 620, 5000])
    assert_allclose(prototypes.expected_failures([0, *t]).draws, scale * np.append(0, t) ** beta)
    assert_allclose(prototypes.intensity(t).draws, scale * beta * t ** (beta - 1))
    assert_allclose(prototypes.mtbf(t).draws, t ** (1 - beta) / (scale * beta))
    assert_allclose(prototypes.cumulative_mtbf(t).draws, t ** (1 - beta) / scale)
    assert_allclose(prototypes.cumulative_intensity(t).draws, scale * t ** (beta - 1))


def test_each_side_of_a_change_has_its_own_lambda_and_beta(fleet):
    for t, suffix in [(25, "_before"), (26, "")]:
        scale, beta = fleet[f"lambda{suffix}"].draws, fleet[f"beta{suffix}"].draws
        assert_allclose(fleet.intensity(t).draws, scale * beta * t ** (beta - 1))


def assert_matches_quadrature(fit, points):
    """Sum prior times likelihood on a grid in the logs, which reaches well past the draws."""
    grids, log_weights = {}, 0.0
    for axis, (name, parameter) in enumerate(fit.parameters.items()):
        logs = np.log(fit[name].draws)
        lo, hi = np.clip(
            [logs.min() - logs.std(), logs.max() + logs.std()], *parameter.working_bounds
        )
        size = 1 if parameter.is_fixed else points
        shape = np.where(np.arange(len(fit.parameters)) == axis, size, 1)
        grids[name] = np.exp(lo + (hi - lo) * (np.arange(size) + 0.5) / size).reshape(shape)
        if parameter.is_cautious:  # flat
            log_weights = log_weights + np.log(grids[name])
        elif not parameter.is_fixed:
            log_weights = log_weights + parameter.prior.log_pdf(grids[name]) + np.log(grids[name])
    theta, beta = grids["expected_failures"], grids["beta"]
    if fit.parameters["expected_failures"].is_cautious and fit.settings["likelihood"] != "binomial":
        # It is flat in the failures expected while watching, and not in those of the whole test.
        mean = mean_function(
            1, beta, fit.data.ends.max(), fit.settings["change_at"], grids.get("beta_before")
        )
        watched = sum(
            mean(e) - mean(s) for s, e in zip(fit.data.starts, fit.data.ends, strict=True)
        )
        log_weights = log_weights + np.log(
            watched - sum(mean(b) - mean(a) for a, b in fit.data.gaps)
        )
    log_weights = log_weights + log_likelihood(
        fit.data,
        theta,
        beta,
        change_at=fit.settings["change_at"],
        beta_before=grids.get("beta_before"),
        binomial=fit.settings["likelihood"] == "binomial",
    )
    for name, grid in grids.items():
        if grid.size > 1:
            assert_quantiles(fit[name], grid_quantiles(grid, log_weights, PROBS), PROBS)
    mtbf = fit.data.ends.max() / (theta * beta)
    assert_quantiles(fit.mtbf(), grid_quantiles(mtbf, log_weights, PROBS), PROBS)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (growth_example("grouped"), {}),
        (growth_example("helicopters"), {"priors": {"beta": Uniform(0.3, 0.7)}}),
        (growth_example("gap"), {"priors": {"expected_failures": Gamma(100, 1)}}),
        (growth_example("gap"), {"priors": {"beta": Flat(), "expected_failures": Flat()}}),
        (GrowthData.from_times([11, 12, 12, 40], end=90, gaps=[(0, 10), (50, 90)]), {}),
        (GrowthData.from_intervals([5, 9, 20], [4, 50, 0], gaps=[(5, 9)]), {}),
        (FLEET, {}),
        (growth_example("configurations"), {}),
        (growth_example("mixed_50"), {}),
        (growth_example("mixed_50"), {"likelihood": "poisson"}),
        (HARD_START, {}),
        (HARD_START, {"priors": {"expected_failures": Uniform(4, 9)}}),
        (HARD_START, {"priors": {"expected_failures": Fixed(5)}}),
        (HARD_START, {"priors": {"beta": Fixed(0.5)}}),
        (GrowthData.from_trials([4, 8], [4, 4]), {}),
    ],
)
@pytest.mark.filterwarnings("ignore:(With every failure|The data push|The priors conflict)")
def test_one_slope_matches_quadrature(data, options):
    assert_matches_quadrature(fit_crow_amsaa(data, seed=2, **options), 400)


@pytest.mark.parametrize(
    ("data", "change_at"),
    [
        (growth_example("change_of_slope"), 400),
        (growth_example("helicopters"), 150),
        (growth_example("gap"), 550),
        (FLEET, 25),
        (GrowthData.from_trials([5, 15, 30, 50], [4, 5, 4, 2]), 15),
    ],
)
def test_a_change_of_slope_matches_quadrature(data, change_at):
    assert_matches_quadrature(fit_crow_amsaa(data, change_at=change_at, seed=2), 90)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (GrowthData.from_times([], end=500), "no failures"),
        (GrowthData.from_times([40]), "one failure"),
        (GrowthData.from_times([40], end=500), "one failure"),
        (GrowthData.from_intervals([500], [7]), "one interval"),
        (GrowthData.from_trials([10, 30], [0, 0]), "no failures"),
    ],
)
def test_scarce_data_fit_and_say_that_they_rest_on_the_prior(data, cause):
    with pytest.warns(DataWarning, match=f"With {cause}, the answers rest"):
        fit = fit_crow_amsaa(data, seed=3)
    assert_matches_quadrature(fit, 400)


def test_concurrent_systems_fit_as_their_equivalent_single_test(six_systems):
    data = six_systems.data
    pooled = GrowthData.from_times(
        np.sort(np.minimum(data.times[:, None], data.ends).sum(axis=1)), end=data.ends.sum()
    )
    assert_quantiles(six_systems["beta"], gamma_posterior(pooled).ppf(PROBS), PROBS)


def test_the_operation_may_be_said_at_the_fit_and_must_be_said_somewhere():
    data = GrowthData.from_systems([[1, 4], [2, 6, 9]], 10)
    with pytest.raises(DataError, match="Say how these systems ran"):
        fit_crow_amsaa(data)
    fit = fit_crow_amsaa(data, operation="fleet", priors=RECIPROCAL, seed=1)
    assert_quantiles(fit["expected_failures"], stats.gamma(5, scale=1 / 2).ppf(PROBS), PROBS)
    assert "MTBF at age 10" in fit.headline()
    assert "MTBF now" in fit.refit(operation="concurrent").headline()


@pytest.mark.parametrize("unit", [1e-8, 1e10])
def test_default_priors_do_not_depend_on_the_time_unit(unit):
    times = np.array([3.0, 8, 30, 70])
    fit = fit_crow_amsaa(GrowthData.from_times(times * unit, end=100 * unit), seed=1)
    assert fit.priors["beta"] == Lognormal(1, 1.5)
    assert_quantiles(fit["expected_failures"], stats.gamma(4 + 1).ppf(PROBS), PROBS)
    assert_matches_quadrature(fit, 400)


def test_a_million_failure_times_match_the_closed_form():
    data = GrowthData.from_times(simulate_times(np.random.default_rng(1), 1e6, 0.6, 1e8), end=1e8)
    fit = fit_crow_amsaa(data, priors=RECIPROCAL, seed=1)
    assert_quantiles(fit["beta"], gamma_posterior(data).ppf(PROBS), PROBS)
    assert_quantiles(fit["expected_failures"], stats.gamma(data.n_failures).ppf(PROBS), PROBS)


@pytest.mark.parametrize("change_at", [None, 30.0])
def test_a_large_fleets_exposure_survives_condensing(change_at):
    rng = np.random.default_rng(1)
    upper = np.exp(rng.uniform(-8, 5, 5000))
    lower = upper * rng.random(5000) * (rng.random(5000) < 0.5)
    law = PowerLaw(upper.max(), change_at)
    nodes, weights = condensed(law, lower, upper, np.ones(5000))
    assert len(nodes) < 300
    for beta in (0.02, 0.5, 3, 40):
        mean = np.vectorize(mean_function(1, beta, law.end, change_at, 2 * beta))
        assert weights @ mean(nodes) == pytest.approx(np.sum(mean(upper) - mean(lower)), rel=1e-8)


def test_a_large_fleet_matches_quadrature():
    rng = np.random.default_rng(2)
    ends = rng.uniform(1, 100, 300)
    times = [simulate_times(rng, 0.3 * (end / 100) ** 1.5, 1.5, end) for end in ends]
    data = GrowthData.from_systems(times, ends, operation="fleet")
    assert_matches_quadrature(fit_crow_amsaa(data, seed=1), 150)


def test_prior_only_ignores_the_data_but_keeps_chances_possible():
    priors = {"beta": Lognormal(0.7, 0.3), "expected_failures": Gamma(4, 0.5)}
    fit = fit_crow_amsaa(growth_example("gap"), priors=priors, prior_only=True, seed=1)
    assert_quantiles(fit["beta"], stats.lognorm(0.3, scale=0.7).ppf(PROBS), PROBS)
    assert_quantiles(fit["expected_failures"], stats.gamma(4, scale=2).ppf(PROBS), PROBS)
    fit = fit_crow_amsaa(HARD_START, priors=priors, prior_only=True, seed=1)
    assert fit.intensity(12).draws.max() < 1.1
    assert fit["lambda"].draws.max() <= 1  # the first trial's chance of failure


def test_time_to_an_mtbf_is_infinite_without_growth_and_says_so(six_systems):
    time, growing = six_systems.time_to_mtbf(70), six_systems["beta"].draws < 1
    assert np.isinf(time.draws[~growing]).all()
    assert time.upper_bound(0.95) == np.inf
    assert "not growing" in repr(time)
    assert time.prob_below(2e4) == pytest.approx(six_systems.prob_meets(70, 2e4))
    in_time = six_systems.time_to_mtbf(50, cumulative=True).draws < 2e4
    assert_array_equal(in_time[growing], six_systems.cumulative_mtbf(2e4).draws[growing] > 50)


def test_no_further_time_is_needed_where_the_target_is_met(six_systems):
    further = six_systems.time_to_mtbf(33, additional=True)
    assert np.mean(further.draws == 0) == pytest.approx(six_systems.prob_meets(33))


def test_the_forecast_at_a_constant_rate_is_negative_binomial():
    priors = {"beta": Fixed(1), "expected_failures": Gamma(2, 1)}
    fit = fit_crow_amsaa(GrowthData.from_times([2, 5, 9], end=10), priors=priors, seed=1)
    forecast = fit.forecast_failures([30, 0, 10])
    assert_quantiles(forecast[0], stats.nbinom(5, 2 / 5).ppf(PROBS), PROBS)
    assert_quantiles(forecast[2], stats.nbinom(5, 2 / 3).ppf(PROBS), PROBS)
    assert not forecast[1].draws.any()
    assert np.all(forecast[0].draws >= forecast[2].draws)


def test_the_forecast_follows_the_trend_unless_the_design_is_frozen(prototypes):
    growing = prototypes.expected_failures(2620).mean - prototypes.expected_failures().mean
    assert_mean(prototypes.forecast_failures(2000), growing)
    assert_mean(prototypes.forecast_failures(2000, frozen=True), 2000 * prototypes.intensity().mean)


def test_a_fleets_forecast_ages_every_system(fleet):
    by = fleet.expected_failures
    assert_mean(fleet.forecast_failures(20), np.sum(by(FLEET.ends + 20).mean - by(FLEET.ends).mean))


def test_reliability_is_that_of_the_trials_configuration(configurations):
    by = configurations.expected_failures
    expected = 1 - (by(33).draws - by(14).draws) / 19
    for found in (configurations.reliability(15), configurations.average_reliability(14, 33)):
        assert_allclose(found.draws, expected)
    assert_allclose(configurations.reliability(69).draws, 1 - (by(69).draws - by(68).draws))


@pytest.mark.parametrize("likelihood", ["binomial", "poisson"])
def test_one_shot_answers_stay_possible(likelihood):
    data = GrowthData.from_trials([2, 10, 20], [2, 3, 9])
    fit = fit_crow_amsaa(data, likelihood=likelihood, seed=1)
    draws = fit.reliability([1, 20, 10_000]).draws
    assert draws.min() == 0
    assert draws.max() <= 1
    assert fit.forecast_failures(5).draws.max() == 5


def test_pointwise_terms_add_up_to_the_likelihood(prototypes, fleet, configurations):
    for fit in (prototypes, fleet, configurations):
        terms = fit.definition.pointwise(fit.sample)
        expected = log_likelihood(
            fit.data,
            fit["expected_failures"].draws,
            fit["beta"].draws,
            change_at=fit.settings["change_at"],
            beta_before=fit["beta_before"].draws if "beta_before" in fit else None,
            binomial=fit.data.form == "trials",
        )
        assert_allclose(terms.evaluate(np.arange(len(terms.counts))).sum(axis=1), expected)


def smallest_tail(fit):
    checks = fit.definition.predictive(fit.sample, np.random.default_rng(1))
    return min(np.mean(check.replicated >= check.observed) for check in checks)


@pytest.mark.filterwarnings("ignore::pyrelstan.errors.FitWarning")
def test_predictive_checks_pass_good_records_and_catch_bad_ones(prototypes, configurations):
    unlike = GrowthData.from_systems([np.arange(1, 31), [], [9], []], 31, operation="fleet")
    for data in (growth_example("misreported"), unlike):
        assert smallest_tail(fit_crow_amsaa(data, seed=1)) < 0.001
    for fit in (prototypes, configurations):
        assert smallest_tail(fit) > 0.05


def test_the_summary_counts_the_failures_set_aside():
    assert "38 set aside" in repr(fit_crow_amsaa(growth_example("gap"), seed=1).summary())


def test_both_summaries_name_a_row_that_the_reader_left_out(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("hours,failures\n10,3\n20,2\n40,1\nTotal,6\n")
    with pytest.warns(DataWarning, match="Left out row 5"):
        data = GrowthData.read(path, interval_end="hours", failures="failures")
    for fit in (fit_crow_amsaa(data, seed=1), prs.classical.fit_crow_amsaa(data)):
        assert "Left out row 5" in repr(fit.summary())


def test_a_fit_survives_saving_and_pickling(fleet, configurations, tmp_path):
    for fit in (fleet, configurations):
        for copy in (prs.load(fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fit))):
            assert repr(copy) == repr(fit)
            assert_array_equal(copy.forecast_failures(9).draws, fit.forecast_failures(9).draws)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (GrowthData.from_times([1, 2], end=9), {"change_at": 9}, "outside the test"),
        (GrowthData.from_times([1, 2], end=9), {"change_at": 0}, "outside the test"),
        (GrowthData.from_times([1, 2]), {"priors": {"lambda": Flat()}}, "no prior for 'lambda'"),
        (GrowthData.from_times([], end=9), {"priors": {"beta": Flat()}}, "improper"),
        (GrowthData.from_intervals([1, 2], [0, 5]), {"priors": {"beta": Flat()}}, "improper"),
        (
            GrowthData.from_times([1, 2], end=9, gaps=[(3, 9)]),
            {"priors": {"expected_failures": Flat()}},
            "improper",
        ),
        (HARD_START, {"priors": {"expected_failures": Uniform(20, 30)}}, "as there are trials"),
        (HARD_START, {"priors": {"expected_failures": Fixed(9), "beta": Fixed(0.2)}}, "above 1"),
        (prs.LifeData.from_times([1, 2]), {}, "needs a GrowthData"),
    ],
)
def test_bad_input_is_refused_before_sampling(data, options, message):
    with pytest.raises(DataError, match=message):
        fit_crow_amsaa(data, **options)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (GrowthData.from_times([40, 40, 40]), "at the very end"),
        (GrowthData.from_intervals([1, 2, 3], [0, 0, 5]), "at the very end"),
        (GrowthData.from_intervals([1, 2, 3], [5, 0, 0]), "in the first interval"),
    ],
)
def test_a_slope_that_only_the_default_prior_bounds_is_warned_of(data, cause):
    with pytest.warns(DataWarning, match=f"every failure {cause}"):
        fit_crow_amsaa(data, seed=1, draws=1000)


def test_a_forecast_says_where_its_count_is_cut_off():
    priors = {"beta": Fixed(5), "expected_failures": Fixed(4)}
    fit = fit_crow_amsaa(GrowthData.from_times([8, 9], end=10), priors=priors, seed=1, draws=500)
    assert "cut off" in prs.decisions.forecast_failures(fit, 1e6).note
    assert prs.decisions.forecast_failures(fit, 10).note is None

import numpy as np
import pytest
from scipy import stats

import pyrelstan as prs
from pyrelstan import classical
from pyrelstan.plots import likelihood_contour
from pyrelstan.priors import Lognormal, LogUniform

CAGE = prs.datasets.bearing_cage()
MACHINE = prs.LifeData.from_times([385, 475, 500, 575, 750, 750, 875], [450, 600, 900])


def line(ax, label):
    return next(one for one in ax.lines if one.get_label() == label).get_xydata()


def test_the_contour_has_its_stated_relative_likelihood(ax):
    fit = classical.fit_life(CAGE)
    likelihood_contour(fit, levels=[0.1], ax=ax)
    b10, beta = ax.collections[0].get_paths()[0].vertices[::10].T[..., None]
    life = stats.weibull_min(beta, scale=b10 / (-np.log(0.9)) ** (1 / beta))
    height = np.where(CAGE.is_exact, life.logpdf(CAGE.lower), life.logsf(CAGE.lower)) @ CAGE.count
    assert np.exp(height - fit.log_likelihood) == pytest.approx(0.1, rel=0.05)
    assert line(ax, "Maximum likelihood")[0] == pytest.approx([3903.1, 2.0353], rel=1e-4)


def test_prior_and_posterior_dots(ax):
    priors = {"t_p": LogUniform(1000, 50_000), "beta": Lognormal.between(1.5, 3)}
    fit = prs.fit_weibull(CAGE, priors=priors, seed=1)
    likelihood_contour(fit, ax=ax)
    likelihood_contour(fit, draws="prior", xlim=(900, 60_000), ax=ax)
    assert np.isin(line(ax, "Posterior draws")[:, 0], fit["t_p"].draws).all()
    assert stats.kstest(line(ax, "Prior draws")[:, 0], priors["t_p"].cdf).pvalue > 1e-4
    assert ax.get_xlim() == pytest.approx((900, 60_000))


def test_data_with_no_maximum_still_have_contours(ax):
    data = prs.datasets.hard_drives(known_times=0)
    fit = prs.fit_scarce_weibull(data, test_time=1000, priors={"beta": Lognormal(1, 0.3)}, seed=1)
    likelihood_contour(fit, levels=[0.5], ax=ax)
    p = ax.collections[0].get_paths()[0].vertices[:, 0]
    assert stats.binom.pmf(5, 1200, p) / stats.binom.pmf(5, 1200, 5 / 1200) == pytest.approx(
        0.5, rel=0.01
    )


def test_a_large_fleet_has_the_contour_of_its_own_bounds(ax):
    fit = classical.fit_life(prs.LifeData.from_times(np.random.default_rng(1).weibull(2, 3000)))
    likelihood_contour(fit, levels=[np.exp(-stats.chi2.ppf(0.95, 1) / 2)], ax=ax)
    beta = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (beta.min(), beta.max()) == pytest.approx(fit["beta"].interval(), rel=1e-4)


def test_a_contour_needs_two_parameters(ax):
    with pytest.raises(prs.DataError, match="two parameters"):
        likelihood_contour(classical.fit_life(CAGE, dist="exponential"), ax=ax)


@pytest.mark.parametrize(
    ("data", "last"),
    [
        (MACHINE, [900, 0.140625]),
        (prs.LifeData.from_times([], [5]), [5, 1]),
        (prs.LifeData.from_times([0, 2]), [2, 0]),
        (prs.LifeData.from_times(np.arange(1, 2000), [2500]), [2500, 1 / 2000]),
    ],
)
def test_the_step_plot_runs_to_the_last_unit(ax, data, last):
    classical.kaplan_meier(data).plot(ax=ax)
    steps = line(ax, "Kaplan-Meier estimate")
    assert steps[-1] == pytest.approx(last)
    assert (np.diff(steps[:, 0]) >= 0).all() and (np.diff(steps[:, 1]) <= 0).all()


def test_the_band_falls_at_a_suspension(ax):
    fit = classical.kaplan_meier(MACHINE)
    band = fit.plot(ax=ax).collections[0].get_paths()[0]
    for t in (100, 420, 460, 590, 700, 890):
        lower, upper = fit.reliability(t).interval()
        heights = [lower - 1e-4, lower + 1e-4, upper - 1e-4, upper + 1e-4]
        assert [band.contains_point((t, y)) for y in heights] == [False, True, True, False]


def test_probability_plots_draw_their_own_fits(ax):
    ranks = classical.rank_regression(MACHINE)
    ranks.plot(ax=ax)
    assert line(ax, "Median ranks")[:, 1] == pytest.approx(ranks.ranks.median_rank)
    fit = classical.fit_life(MACHINE)
    fit.plot(method="wald", ax=ax)
    t, fraction = line(ax, "Maximum likelihood").T
    assert fraction == pytest.approx(fit.cdf(t).value)


def test_accelerated_test_plots(ax):
    fit = classical.fit_alt(prs.datasets.device_a(), stresses=prs.Arrhenius("temp_c"))
    fit.plot(method="wald", ax=ax)
    t, fraction = line(ax, "80 °C").T
    assert fraction == pytest.approx(fit.cdf(t, at={"temp_c": 80}).value)
    exact = fit.data.is_exact
    hot = fit.data.extra.temp_c.to_numpy() == 80
    expected = stats.norm.ppf(fit.cdf(fit.data.lower[exact & hot], at={"temp_c": 80}).value)
    assert fit.residuals()["lower"][exact & hot].to_numpy() == pytest.approx(expected)
    for plot, label in ((fit.plot_residuals, "Residuals"), (fit.plot_life_stress, "Failed")):
        assert len(line(plot(ax=ax.figure.add_subplot()), label)) == 33

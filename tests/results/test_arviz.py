"""fit.idata, as ArviZ's own functions take it."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import pyrelstan as prs
from pyrelstan.priors import Fixed, Flat
from pyrelstan.results.arviz_import import import_arviz
from tests.support.examples import MODELS, example_fit

arviz = import_arviz()
OLD = arviz.__version__.startswith("0.")
pytestmark = pytest.mark.filterwarnings(
    "ignore:Estimated shape parameter", "ignore:The score is unreliable"
)


def groups(idata):
    return set(idata.groups() if OLD else idata.children)


@pytest.mark.parametrize("model", [model for model in MODELS if model not in ("weibull", "life")])
def test_loo_and_the_predictive_groups(model):
    fit = example_fit(model)
    idata, ours = fit.idata, prs.decisions.loo(fit)
    theirs = arviz.loo(idata)
    assert (theirs.elpd_loo if OLD else theirs.elpd) == pytest.approx(ours.elpd, abs=0.05)
    for name, seen in idata.observed_data.items():
        simulated = idata.posterior_predictive[name].mean(simulated_over := f"{name}_dim_0")
        lower, upper = np.quantile(simulated, [0.005, 0.995])
        assert lower <= seen.mean() <= upper
        assert idata.prior_predictive[name].sizes[simulated_over] == seen.size


def test_the_prior_and_predictive_plots():
    idata = example_fit("scarce_weibull").idata
    if OLD:
        arviz.plot_dist_comparison(idata, var_names=["beta"])
        arviz.plot_ppc(idata, var_names=["failed"], num_pp_samples=5)
        arviz.plot_ppc(idata, var_names=["failed"], num_pp_samples=5, group="prior")
    else:
        arviz.plot_prior_posterior(idata, var_names=["beta"], backend="matplotlib")
        for group in ("posterior_predictive", "prior_predictive"):
            arviz.plot_ppc_dist(
                idata, var_names=["time"], group=group, kind="ecdf", backend="matplotlib"
            )
    plt.close("all")
    assert idata.prior["beta"].mean() == pytest.approx(2, abs=4.5 * 0.58 / np.sqrt(1000))


def test_simulated_lives_keep_the_entries_and_the_end_of_the_test():
    data = prs.LifeData.from_intervals([60, 100], [60, np.inf], count=[100, 100], entry=[50, 50])
    known = {"t_p": Fixed(80), "beta": Fixed(2)}
    fit = prs.fit_weibull(data, p=0.5, priors=known, draws=500, seed=1, check=False)
    simulated = fit.idata.posterior_predictive
    assert 50 < simulated["time"].min() < simulated["time"].max() == 100
    chance = 1 - 0.5 ** ((100**2 - 50**2) / 80**2)
    assert simulated["failed"].mean() == pytest.approx(chance, abs=4.5 * 0.5 / np.sqrt(80_000))


def test_groups_that_cannot_be_given_are_left_out():
    data = prs.LifeData.from_times(np.arange(100.0, 130), [130], suspension_counts=10**6)
    fit = prs.fit_weibull(data, priors={"beta": Flat()}, draws=1000, seed=1, check=False)
    assert groups(fit.idata) == {"posterior", "sample_stats"}
    assert "decisions.loo" in fit.idata.posterior.attrs["note"]

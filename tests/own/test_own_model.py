"""A user's own model, as the manual builds it, from a folder outside the package."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyrelstan as prs
from pyrelstan.priors import Fixed, Lognormal, Uniform
from tests.support.life import log_likelihood
from tests.support.montecarlo import assert_quantiles

PAGE = (Path(__file__).parents[2] / "docs" / "your-own-model.md").read_text(encoding="utf-8")
STAN, CLASS = (re.search(f"```{kind}\n(.*?)```", PAGE, re.S)[1] for kind in ("stan", "python"))
QUICK = {"seed": 1, "draws": 1000}


def define(folder, stan=STAN, code=CLASS):
    (folder / "gompertz.stan").write_text(stan)
    (folder / "mine.py").write_text(code)
    return runpy.run_path(str(folder / "mine.py"))["Gompertz"]


@pytest.fixture
def gompertz(tmp_path):
    return define(tmp_path)


def truth(rate=2e-4, growth=2e-3):
    return stats.gompertz(rate / growth, scale=1 / growth)


def lives(size=40, seed=3):
    """With every kind of censoring, and late entry."""
    t = truth().rvs(size, random_state=seed).round()
    kind = np.arange(size) % 5
    lower = np.select([t > 1500, kind == 1, kind == 2], [1500, t // 300 * 300, 0 * t], t)
    upper = np.select([t > 1500, kind == 1, kind == 2], [np.inf, t // 300 * 300 + 300, 1500], t)
    lower = np.where(np.isinf(upper), 1500, lower)
    entry = np.where((kind == 3) & (t > 200), 200, 0)
    return prs.LifeData.from_intervals(lower, upper, entry=entry, time_unit="hours")


def test_it_agrees_with_quadrature_and_scipy(gompertz):
    priors = {"rate": Lognormal(3e-4, 1), "growth": Uniform(1e-3, 2.5e-3)}
    data = lives()
    fit = gompertz.fit(data, priors=priors, seed=1)
    assert fit.checks.ok and fit.names == ("rate", "growth", "doubling_time")

    rates, growths = np.geomspace(1e-5, 2e-3, 150), np.linspace(1e-3, 2.5e-3, 61)
    growths = (growths[1:] + growths[:-1]) / 2
    rate, growth = (grid.ravel() for grid in np.meshgrid(rates, growths))
    logs = log_likelihood(data, lambda _: truth(rate, growth))
    weight = np.exp(logs - logs.max()) * stats.norm.pdf(np.log(rate / 3e-4))
    b10 = truth(rate, growth).ppf(0.1)
    order = np.argsort(b10)
    levels = [0.05, 0.5, 0.95]
    exact = np.interp(levels, np.cumsum(weight[order]) / weight.sum(), b10[order])
    assert_quantiles(fit.life_quantile(0.1), exact, levels)

    each = truth(fit["rate"].draws[:20], fit["growth"].draws[:20])
    assert fit.life_quantile(0.3).draws[:20] == pytest.approx(each.ppf(0.3))
    assert fit.hazard(700).draws[:20] == pytest.approx(each.pdf(700) / each.sf(700))
    assert fit.mean_life().draws[:20] == pytest.approx(each.mean())


def test_it_has_decisions_plots_and_a_report(gompertz, tmp_path):
    fit = gompertz.fit(lives(), **QUICK)
    failing = 1 - fit.conditional_reliability(100, age=1500).mean
    forecast = prs.decisions.forecast_failures(fit, 100, fleet={1500: 1000})
    assert forecast.mean == pytest.approx(1000 * failing, abs=4.5 * np.sqrt(250 / 4000))
    pair = prs.decisions.series(fit, fit)
    assert pair.life_quantile(0.19).draws == pytest.approx(fit.life_quantile(0.1).draws)
    assert prs.decisions.predictive_check(fit).ok
    with pytest.warns(prs.FitWarning):
        constant = prs.fit_life(fit.data, dist="exponential", **QUICK)
    assert prs.decisions.compare(own=fit, constant=constant).index[0] == "own"
    assert fit.refit(priors={"growth": Fixed(2e-3)})["growth"].interval() == (2e-3, 2e-3)
    assert_quantiles(
        fit.refit(prior_only=True)["rate"], fit.priors["rate"].quantile([0.1, 0.9]), [0.1, 0.9]
    )
    assert "Gompertz.fit()" in fit.report(tmp_path / "fit.html").read_text(encoding="utf-8")


def test_its_checks_see_a_wrong_law_and_a_wrong_prior(gompertz):
    times = stats.lognorm(1.5, scale=500).rvs(150, random_state=1)
    with pytest.warns(prs.FitWarning, match="does not fit"):
        gompertz.fit(prs.LifeData.from_times(times), **QUICK)
    with pytest.warns(prs.FitWarning, match="priors conflict"):
        gompertz.fit(lives(), priors={"rate": Lognormal(5e-3, 0.1)}, **QUICK)


def test_a_saved_fit_needs_its_class_and_imports_nothing(gompertz, tmp_path):
    fit = gompertz.fit(lives(), **QUICK)
    path = fit.save(tmp_path / "fit.nc")
    assert repr(prs.load(path)) == repr(fit)
    (tmp_path / "gompertz.py").write_text("raise SystemExit('imported')")
    code = "import pyrelstan; pyrelstan.load('fit.nc')"
    root = {"PYTHONPATH": str(Path(prs.__file__).parents[1])}
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, env=root
    )
    assert "define or import its class" in run.stderr

    define(tmp_path, code=CLASS.replace("return -draws", "return -2 * draws"))
    with pytest.raises(prs.DataError, match="may have changed"):
        prs.load(path)


def test_a_batch_runs_it_in_other_processes_and_notices_a_change(gompertz, tmp_path):
    frame = pd.DataFrame({"part": np.repeat([1, 2], 20), "hours": truth().rvs(40, random_state=2)})
    options = {"by": "part", "time": "hours", "draws": 1000, "resume": tmp_path / "done"}
    table = prs.fit_many(frame, model=gompertz, workers=2, **options)
    alone = gompertz.fit(
        prs.LifeData.from_times(np.sort(frame["hours"][:20])), seed=table["seed"][0], draws=1000
    )
    assert table["life_quantile(0.1)"][0] == pytest.approx(alone.life_quantile(0.1).median)
    assert prs.fit_many(frame, model="gompertz", **options).equals(table)
    changed = define(tmp_path, code=CLASS.replace("oldest, 1.5)", "oldest, 1)"))
    assert not prs.fit_many(frame, model=changed, **options).equals(table)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  rate ~ prior(rate_prior);\n", "", "declare rate_prior as data, and use it"),
        ("!prior_only && ", "", "declare prior_only"),
        ("log_likelihood", "total", "must give log_likelihood"),
        ("target += log_likelihood;", "", "must give log_likelihood"),
        ("target += log_likelihood;", "target += 2 * log_likelihood;", "must give log_likelihood"),
        ("model {", "model { rate ~ normal(2e-4, 1e-4);", "samples something other"),
        ("rate ~ prior(rate_prior)", "growth ~ prior(rate_prior)", "samples something other"),
        ("N_interval > 0", "N_interval < 0", "every kind of row"),
        ("lowest(growth_prior), upper=highest(growth_prior)", "0", "leave the limits"),
    ],
)
def test_a_slip_in_the_stan_file_is_refused(tmp_path, old, new, message):
    model = define(tmp_path, STAN.replace(old, new))
    with pytest.raises(prs.DataError, match=message):
        model.fit(lives(), priors={"growth": Uniform(1e-3, 2.5e-3)}, **QUICK)


def test_priors_that_cannot_be_verified_are_noted(tmp_path):
    stan = STAN.replace("upper=highest(rate_prior)", "upper=1 / max(t_exact)")
    assert "not verified" in define(tmp_path, stan).fit(lives(), **QUICK).notes[0]


def test_a_bundled_name_is_refused(tmp_path):
    model = define(
        tmp_path, code=CLASS.replace("    stan_file", '    name = "life"\n    stan_file')
    )
    with pytest.raises(prs.DataError, match="another name"):
        model.fit(lives())
    assert prs.Fit.fit_function("life") is prs.fit_life


STRESSED = """
functions {
  #include functions/priors.stan
}
data {
  int N_exact, K, prior_only;
  vector[N_exact] t_exact, w_exact;
  matrix[N_exact, K] x_exact;
  vector[6] life_prior;
  array[K] vector[6] coefficient_prior;
}
parameters {
  real<lower=0> life;
  vector<lower=lowest_each(coefficient_prior),
         upper=highest_each(coefficient_prior)>[K] coefficient;
}
transformed parameters {
  vector[2] both = [life, 2 * life]';
  real log_likelihood = 0;
  if (!prior_only) {
    vector[N_exact] log_mean = log(life) + x_exact * coefficient;
    log_likelihood = -dot_product(w_exact, log_mean + t_exact .* exp(-log_mean));
  }
}
model {
  life ~ prior(life_prior);
  for (k in 1 : K) coefficient[k] ~ prior(coefficient_prior[k]);
  target += log_likelihood;
}
"""


def test_stresses_and_settings(tmp_path):
    (tmp_path / "steady.stan").write_text(STRESSED)

    class Steady(prs.LifeModel):
        stan_file = tmp_path / "steady.stan"

        def __init__(self, data, *, typical, **others):
            super().__init__(data, **others)
            self.typical = typical

        def default_priors(self):
            return {"life": Lognormal(self.typical, 1)}

        def log_reliability(self, t, draws):
            return -t / draws["life"]

    volts = np.repeat([5.0, 8.0, 12.0], 10)
    times = np.random.default_rng(4).exponential(1e4 / volts**2)
    data = prs.LifeData.from_intervals(times, times, extra={"volts": volts})
    design = {"stresses": prs.Power("volts"), "reference": {"volts": 5}}
    fit = prs.load(Steady.fit(data, typical=500, **design, seed=1).save(tmp_path / "fit.nc"))
    assert fit.settings["typical"] == 500 and "both[1]" in fit.diagnostics.by_parameter
    priors = {"t_p": Lognormal(500, 1)}
    twin = prs.fit_alt(data, dist="exponential", p=1 - 1 / np.e, priors=priors, **design, seed=2)
    ours, theirs = (each.life_quantile(0.1, at={"volts": 3}) for each in (fit, twin))
    error = np.hypot(ours.mc_error(), theirs.mc_error())
    assert ours.median == pytest.approx(theirs.median, abs=4.5 * error)
    assert "see fit['both']" in repr(fit) and "not verified" not in repr(fit)
    for prior in (Fixed(-2), Uniform(-3, -1)):
        lower, upper = fit.refit(priors={"volts": prior})["volts"].interval()
        assert prior.support[0] <= lower <= upper <= prior.support[1]
    assert fit.plot_life_stress().get_xlabel() == "volts"


def test_loo_keeps_rows_apart_that_differ_in_a_column_that_the_model_uses(gompertz):
    class ByLot(gompertz):
        """Lot 2 ages three times as fast."""

        def stan_data(self):
            data = super().stan_data()
            times = self.data.lower * self.data.extra["pace"].to_numpy()
            return data | {"N_exact": len(times), "t_exact": times, "w_exact": self.data.count}

        def law_of_rows(self, values, rows):
            return self.law(values).stretched(-np.log(rows.extra["pace"].to_numpy()))

    times = np.tile([200.0, 300, 350, 400, 450, 500], 2)
    data = prs.LifeData.from_intervals(times, times, extra={"pace": np.repeat([1.0, 3.0], 6)})
    fit = ByLot.fit(data, check=False, **QUICK)
    pace, rate, growth = data.extra["pace"].to_numpy(), fit["rate"].draws, fit["growth"].draws
    each = truth(rate[:, None], growth[:, None]).pdf(times * pace) * pace
    score = prs.decisions.loo(fit)
    assert len(score.counts) == 12
    assert score.elpd + score.p_loo == pytest.approx(np.log(each.mean(axis=0)).sum())

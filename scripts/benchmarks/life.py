"""Life data: the bearing cage and Device A against JAGS; start-up and fleets against surpyval."""

import json
import subprocess
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

import pyrelstan as prs
from pyrelstan.priors import Lognormal, LogUniform, Normal, Uniform
from scripts.benchmarks import jags
from scripts.benchmarks.harness import Report, bulk_ess, timed
from scripts.tables import ROOT

DRAWS = 10_000
CAGE_PRIORS = {"t_p": LogUniform(1_000, 50_000), "beta": Lognormal.between(1.5, 3)}
DIFFUSE = CAGE_PRIORS | {"beta": LogUniform(0.3, 8)}

# The paper's parameters. Survivors enter by their likelihood, as it advises, not as unknown times.
CAGE = """
model {
  for (i in 1:length(t)) { t[i] ~ dweib(beta, rate) }
  for (j in 1:length(age)) { none[j] ~ dpois(units[j] * rate * pow(age[j], beta)) }
  rate <- -log(0.9) * pow(t_p, -beta)
  log_t_p ~ dunif(log(1000), log(50000))
  log_beta ~ dunif(log(0.3), log(8))
  t_p <- exp(log_t_p)
  beta <- exp(log_beta)
}
"""
DEVICE_A = """
model {
  for (i in 1:length(y)) { y[i] ~ dnorm(mu + temp_c * x[i], precision) }
  for (j in 1:length(units)) {
    none[j] ~ dbin(pnorm(log(5000), mu + temp_c * level[j], precision), units[j])
  }
  mu <- log_t_p - qnorm(0.01, 0, 1) * sigma
  log_t_p ~ dunif(0, log(1e30))
  temp_c ~ dnorm(0, 1e-6)
  sigma ~ dunif(1e-5, 1e4)
  precision <- pow(sigma, -2)
  t_p <- exp(log_t_p)
}
"""
# The same lognormal priors on both sides, which surpyval states as ranges.
OURS = """
import pyrelstan as prs
from pyrelstan.priors import Lognormal
data = prs.LifeData.from_times(failures, ages, suspension_counts=units)
priors = {"t_p": Lognormal.between(100, 100_000), "beta": Lognormal.between(1, 3)}
b10 = prs.fit_weibull(data, priors=priors, seed=1).life_quantile(0.1)
interval = b10.interval()
"""
THEIRS = """
import numpy as np, surpyval as sp
belief = sp.prior.on_quantities(
    sp.Weibull, B10=sp.prior.between(100, 100_000, 0.99), beta=sp.prior.between(1, 3, 0.99)
)
censored = np.repeat([0, 1], [len(failures), len(ages)])
count = np.append(np.ones(len(failures), int), units)
model = sp.Weibull.fit_bayes(np.append(failures, ages), c=censored, n=count, priors=belief)
interval = np.ravel(model.quantile_cri(0.1))
"""
# Run in a process of its own, so that the peak memory is this fit's.
FLEET = """
import json, sys, time
from scripts.benchmarks.memory import own_peak
from scripts.benchmarks.life import fleet, prs
failures, ages = fleet(int(sys.argv[1]))
started = time.perf_counter()
prs.fit_weibull(prs.LifeData.from_times(failures, ages), seed=1).summary()
seconds = time.perf_counter() - started
print(json.dumps([seconds, own_peak()]))
"""


def benchmark(report: Report) -> None:
    _bearing_cage(report)
    _device_a(report)
    _checks(report)
    _new_process(report)
    _fleets(report)
    report.note(
        f"Against JAGS each side runs 4 chains of {DRAWS:,} draws, and is timed from data to draws "
        "with its warm-up; effective draws are the least bulk ESS over the parameters. surpyval "
        "integrates on a grid. The fit of 10⁶ units runs in a new process, imports and all."
    )


def fleet(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Failure times and survivors' ages, all distinct; about 7% have failed."""
    rng = np.random.default_rng(1)
    life, age = 3000 * rng.weibull(1.5, size), rng.uniform(1, 1000, size)
    return life[life < age], age[life >= age]


def _bearing_cage(report: Report) -> None:
    data = prs.datasets.bearing_cage()
    prs.fit_weibull(data, seed=1)  # loads the model
    for name, priors in (("diffuse", DIFFUSE), ("informative", CAGE_PRIORS)):
        runs = [
            timed(lambda p=priors, s=s: prs.fit_weibull(data, priors=p, seed=s)) for s in range(20)
        ]
        slowest = max(run.seconds for run in runs)
        least = min(run.value.life_quantile(0.1).ess_tail for run in runs)
        what = f"Bearing cage, {name} prior, worst of 20 seeds"
        report.limit(f"{what}: default fit", slowest, at_most=0.5)
        report.versus(
            f"{what}: tail ESS of B10",
            ours=least,
            theirs=4000,
            against="Required",
            unit="",
            higher_is_better=True,
            target=1,
        )
    right = data.is_right
    inputs = {"t": data.lower[~right], "age": data.lower[right], "units": data.count[right]}
    _against_jags(
        report,
        "Bearing cage",
        lambda: prs.fit_weibull(data, priors=DIFFUSE, draws=DRAWS, seed=1),
        CAGE,
        inputs | {"none": np.zeros(right.sum())},
        {"log_t_p": 8.5, "log_beta": 0.5},
    )


def _device_a(report: Report) -> None:
    data, heat = prs.datasets.device_a(), prs.Arrhenius("temp_c")
    priors = {"t_p": LogUniform(1, 1e30), "sigma": Uniform(1e-5, 1e4), "temp_c": Normal(0, 1e3)}

    def fit(**options: Any) -> Any:
        model = {"stresses": [heat], "p": 0.01, "reference": {"temp_c": 40}}
        return prs.fit_alt(data, **model, priors=priors, seed=1, **options)

    fit()
    default = timed(fit, repeats=3)
    report.limit("Device A: default fit", default.seconds, at_most=1)
    report.limit("Device A: divergences", default.value.diagnostics.divergences, unit="", at_most=0)
    x, right = heat.transform(data.extra["temp_c"]) - heat.transform(40), data.is_right
    inputs = {"y": np.log(data.lower[~right]), "x": x[~right], "level": x[right]}
    inputs |= {"units": data.count[right], "none": np.zeros(right.sum())}
    starts = {"log_t_p": 7.5, "temp_c": 0.65, "sigma": 1.05}
    _against_jags(report, "Device A", lambda: fit(draws=DRAWS), DEVICE_A, inputs, starts)


def _checks(report: Report) -> None:
    """The checks are put off by check=False, so they can be timed apart from the fit."""
    heat, sets = {"stresses": prs.Arrhenius("temp_c")}, prs.datasets
    led = {"stresses": [prs.Arrhenius("junction_c"), prs.Power("current_ma")], "origin": 138}
    fits: dict[str, Callable[..., Any]] = {
        "Bearing cage": partial(prs.fit_weibull, sets.bearing_cage()),
        "Device A": partial(prs.fit_alt, sets.device_a(), **heat),
        "Simulated LED": partial(
            prs.fit_repeated_degradation, sets.simulated_led(), time_scale="sqrt", start=1, **led
        ),
        "Growth": partial(prs.fit_crow_amsaa, sets.growth_example("mtbf_goal")),
        "RADAR": partial(prs.fit_radar, sets.passfail_scenario("S2")),
        "Logistic": partial(prs.fit_logistic, sets.passfail_scenario("S3")),
    }
    for name, fit in fits.items():
        runs = [timed(partial(fit, seed=seed, check=False)) for seed in range(7)]
        shares = [timed(lambda run=run: run.value.checks).seconds / run.seconds for run in runs]
        added = 100 * float(np.median(shares))
        report.limit(f"{name}: time that the checks add", added, unit="%", at_most=50)


def _against_jags(
    report: Report,
    name: str,
    fit: Callable[[], Any],
    model: str,
    data: Mapping[str, Any],
    starts: Mapping[str, float],
) -> None:
    ours = timed(fit, repeats=3)
    draws = {key: ours.value.posterior[key] for key in ours.value.priors}
    theirs = jags.sample(model, data, monitor=list(draws), inits=starts, warmup=500, draws=DRAWS)
    report.versus(
        f"{name}: effective draws a second",
        ours=bulk_ess(*draws.values()) / ours.seconds,
        theirs=bulk_ess(*theirs.draws.values()) / theirs.seconds,
        against="JAGS",
        unit="/s",
        higher_is_better=True,
        target=5,
    )
    for key in draws:
        report.same_draws(f"{name}: {key}", draws[key], theirs.draws[key])


def _python(code: str, *arguments: str) -> Any:
    command = [sys.executable, "-c", code, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT)
    return json.loads(done.stdout)


def _run(code: str, **inputs: Any) -> list[float]:
    exec(code, inputs)
    return [float(end) for end in inputs["interval"]]


def _same_interval(report: Report, what: str, theirs: list[float], **inputs: Any) -> None:
    exec(OURS, inputs)
    for q, end in zip((0.025, 0.975), theirs, strict=True):
        b10 = inputs["b10"]
        ours, allowed = b10.quantile(q), 4 * b10.mc_error(q)
        report.same_answer(f"{what}: B10, {q:g} quantile", ours=ours, theirs=end, tolerance=allowed)


def _new_process(report: Report) -> None:
    data = prs.datasets.bearing_cage()
    right = data.is_right
    inputs = {"failures": data.lower[~right], "ages": data.lower[right], "units": data.count[right]}
    given = "".join(f"{name} = {values.tolist()}\n" for name, values in inputs.items())
    runs = []
    for code in (OURS, THEIRS):
        script = f"{given}{code}print([float(end) for end in interval])"
        _python(script)  # fills the caches of Python and the disk
        runs.append(timed(lambda script=script: _python(script), repeats=5))
    what = "A new process, from import to a printed B10 interval"
    report.versus(what, ours=runs[0].seconds, theirs=runs[1].seconds, against="surpyval", target=1)
    _same_interval(report, "Bearing cage", runs[1].value, **inputs)


def _fleets(report: Report) -> None:
    failures, ages = fleet(10**5)
    inputs = {"failures": failures, "ages": ages, "units": np.ones(len(ages), int)}
    small = {name: values[:500] for name, values in inputs.items()}
    for code in (OURS, THEIRS):
        _run(code, **small)  # imports
    ours = timed(lambda: _run(OURS, **inputs), repeats=3)
    theirs = timed(lambda: _run(THEIRS, **inputs))
    what = "A Bayesian Weibull fit of 10⁵ units"
    report.versus(what, ours=ours.seconds, theirs=theirs.seconds, against="surpyval", target=50)
    _same_interval(report, "10⁵ units", theirs.value, **inputs)

    (tenth, _), (seconds, peak) = (_python(FLEET, str(size)) for size in (10**5, 10**6))
    report.limit("10⁶ distinct times, from arrays to summary", seconds, at_most=5)
    report.limit("10⁶ distinct times, peak memory", peak, unit="MB", at_most=1000)
    report.limit("10⁶ times over 10⁵, in time", seconds / tenth, unit="×", at_most=10)

"""Record the answers of a wide set of fits, or compare two records within Monte Carlo error.

    python -m scripts.answers record before.json
    python -m scripts.answers compare before.json after.json

Run it before and after a change that should move no answer. It uses only the public interface, so
PYTHONPATH can point it at another checkout.
"""

import argparse
import json
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import pyrelstan as prs
from pyrelstan import decisions
from pyrelstan.priors import Beta, Fixed, Gamma, LogitNormal, Lognormal, LogUniform, Normal, Uniform

_QUANTILES = (0.05, 0.5, 0.95)
_DISTS = ("weibull", "lognormal", "loglogistic", "exponential", "normal", "sev")
_HEAT, _USE = prs.Arrhenius("temp_c"), {"temp_c": 40}
Case = tuple[str, Callable[[], Any], dict[str, Any]]  # a name, the fit, and its questions' keywords


def _lives() -> dict[str, prs.LifeData]:
    rng, make = np.random.default_rng(1), prs.LifeData.from_intervals
    life, age = 1000 * rng.weibull(2, 5000), rng.uniform(100, 900, 5000)
    entry = rng.uniform(0, 400, 60)
    seen = life[:60] > entry
    edges = np.array([0, 200, 400, 600, 800, np.inf])
    return {
        "cage": prs.datasets.bearing_cage(),
        "complete": prs.LifeData.from_times(life[:8]),
        "no failures": prs.LifeData.from_times([], [500] * 20),
        "one failure": prs.LifeData.from_times([310], [500] * 20),
        "inspected": make(edges[:-1], edges[1:], count=[2, 7, 12, 15, 44]),
        "late entry": make(life[:60][seen], life[:60][seen], entry=entry[seen]),
        "fleet": prs.LifeData.from_times(life[life < age], age[life >= age]),
    }


def _life_cases() -> Iterator[Case]:
    stated = {"t_p": LogUniform(50, 50_000), "beta": Gamma(8, 4)}
    scarce = {"p": Beta(2, 10), "beta": Uniform(0.5, 4)}
    defects = {"pi0": Beta(30, 1), "shape": Lognormal(2, 0.4), "scale": Lognormal(2000, 1.5)}
    for name, data in _lives().items():
        for dist in _DISTS:
            yield f"life {dist} {name}", partial(prs.fit_life, data, dist=dist), {}
        for model, priors, settings in (
            ("weibull", stated, {}),
            ("weibull", {"t_p": Lognormal(400, 2), "beta": Fixed(2)}, {"p": 0.01}),
            ("life", {"t_p": Lognormal(400, 2), "sigma": Uniform(0.2, 2)}, {"dist": "lognormal"}),
            ("life", {"t_p": Normal(900, 900), "sigma": Lognormal(400, 0.7)}, {"dist": "normal"}),
            ("scarce_weibull", scarce, {"test_time": 500}),
            ("zi_weibull", defects, {}),
        ):
            fit = partial(getattr(prs, f"fit_{model}"), data, **settings)
            if model != "life" and not (model == "zi_weibull" and name == "fleet"):
                yield f"{model} {name} {settings}", fit, {}
            if not (model == "zi_weibull" and name == "fleet"):
                yield f"stated {model} {name} {settings}", partial(fit, priors=priors), {}
            if name == "cage":
                only = partial(fit, priors=priors, prior_only=True)
                yield f"stated prior of {model} {settings}", only, {}
    device = partial(prs.fit_alt, prs.datasets.device_a(), reference={"temp_c": 20})
    known = {"t_p": Lognormal(2e4, 2), "sigma": Lognormal(1, 0.5), "temp_c": Normal(0.65, 0.1)}
    for dist in _DISTS:
        yield f"alt {dist}", partial(device, stresses=_HEAT, dist=dist), {"at": _USE}
    for term in (_HEAT, prs.Eyring("temp_c")):
        yield f"stated alt {term}", partial(device, stresses=term, priors=known), {"at": _USE}
    only = partial(device, stresses=_HEAT, priors=known, prior_only=True)
    yield "stated prior of alt", only, {"at": _USE}
    rng = np.random.default_rng(2)
    extra = pd.DataFrame({"temp_c": [60, 90, 120] * 16, "volts": [5, 5, 9, 9] * 12})
    life = rng.weibull(2, 48) * 4e4 / extra["volts"] * 2 ** (-extra["temp_c"] / 20)
    two = prs.LifeData.from_intervals(life, life, extra=extra)
    for dist in ("weibull", "normal"):
        fit = partial(prs.fit_alt, two, stresses=[_HEAT, prs.Power("volts")], dist=dist)
        yield f"alt {dist}, two stresses", fit, {"at": _USE | {"volts": 4}}


def _pass_fail_cases() -> Iterator[Case]:
    wear = {"pi0": LogitNormal(0.999, 2), "shape": Lognormal(7, 0.5), "scale": Lognormal(40, 0.5)}
    lines = {"beta0": Normal(-8, 5), "beta1": LogitNormal(0.05, 0.9)}
    for name in ("S1", "S2", "S3", "40-a-year"):
        data = prs.datasets.passfail_scenario(name)
        yield f"stated radar {name}", partial(prs.fit_radar, data), {}
        for model, priors, settings in (
            ("zi_weibull", wear, {}),
            ("zi_weibull", wear, {"dist": "lognormal"}),
            ("logistic", lines, {}),
            ("logistic", {"beta0": Normal(-3, 2), "beta1": Normal(0, 0.1)}, {"link": "probit"}),
        ):
            fit = partial(getattr(prs, f"fit_{model}"), data, draws=3000, **settings)
            yield f"{model} {name} {settings}", fit, {}
            yield f"stated {model} {name} {settings}", partial(fit, priors=priors), {}
    yield "stated prior of radar", partial(prs.fit_radar, data, prior_only=True), {}
    only = partial(prs.fit_logistic, data, priors=lines, prior_only=True, draws=3000)
    yield "stated prior of logistic", only, {}


def _growth_cases() -> Iterator[Case]:
    stated = {"beta": Lognormal(0.7, 0.5), "expected_failures": Gamma(2, 0.1)}
    for name, settings in (
        ("prototypes", {}),
        ("grouped", {}),
        ("configurations", {}),
        ("mixed_50", {"likelihood": "poisson"}),
        ("six_systems", {}),
        ("change_of_slope", {"change_at": 400}),
    ):
        fit = partial(prs.fit_crow_amsaa, prs.datasets.growth_example(name), **settings)
        priors = stated | ({"beta_before": Uniform(0.2, 2)} if "change_at" in settings else {})
        yield f"growth {name}", fit, {}
        yield f"stated growth {name}", partial(fit, priors=priors), {}
        yield f"stated prior of growth {name}", partial(fit, priors=priors, prior_only=True), {}


def _degradation_cases() -> Iterator[Case]:
    rng = np.random.default_rng(3)
    cells = [[50, 60, 70], range(5), [1, 2, 4, 8]]
    frame = pd.MultiIndex.from_product(cells, names=["temp_c", "n", "weeks"]).to_frame(index=False)
    frame["unit"] = np.repeat(np.arange(15), 4)
    rate = 2 ** ((frame["temp_c"] - 60) / 15) + rng.normal(0, 0.1, 15)[frame["unit"]]
    wear = 1 + rng.normal(0, 0.3, 15)[frame["unit"]] + rate * frame["weeks"]
    frame["wear"] = wear + rng.normal(0, 0.2, 60)
    clipped = frame.assign(wear=[">9" if y > 9 else y for y in frame["wear"]])
    line = {"gamma0": Normal(5, 3), "gamma1": Normal(1, 2), "temp_c": Normal(0.4, 0.3)}
    line["sigma"] = Lognormal(0.5, 1)
    lines = {"mu_b": Normal(1, 1), "temp_c": Normal(0, 1), "sigma_b": Lognormal(0.2, 1)}
    lines["sigma_e"] = Lognormal(0.3, 1)
    shared = {"stresses": _HEAT, "threshold": 12, "response_scale": "linear"}
    for name, table in (("exact", frame), ("censored", clipped)):
        read = partial(prs.DegradationData.read, time="weeks", response="wear")
        once, often = read(table[["temp_c", "weeks", "wear"]]), read(table, unit="unit")
        fits = {
            f"addt {name} {scale}": partial(prs.fit_addt, once, **shared, time_scale=scale)
            for scale in ("linear", "sqrt", "log")
        }
        fits[f"addt {name} moved"] = partial(fits[f"addt {name} linear"], reference=_USE)
        repeated = partial(prs.fit_repeated_degradation, often, **shared)
        fits |= {f"repeated {name} {s}": partial(repeated, start=s) for s in (1, "random")}
        fits[f"repeated {name} near"] = partial(repeated, start="random", threshold=2)
        stated = {
            f"addt {name}": partial(fits[f"addt {name} moved"], priors=line),
            f"repeated {name}": partial(repeated, start=1, priors=lines),
        }
        fits |= {f"stated {label}": fit for label, fit in stated.items()}
        fits |= {f"stated prior of {n}": partial(f, prior_only=True) for n, f in stated.items()}
        yield from ((label, fit, {"at": {"temp_c": 50}}) for label, fit in fits.items())


def _questions(fit: Any, at: dict[str, Any]) -> Iterator[tuple[str, Callable[[], Any]]]:
    yield from ((name, partial(fit.__getitem__, name)) for name in fit.names)
    if hasattr(fit, "mtbf"):
        yield from (("mtbf", fit.mtbf), ("forecast", partial(decisions.forecast_failures, fit, 20)))
        return
    ages = next(getattr(fit.data, n) for n in ("last_seen", "age", "time") if hasattr(fit.data, n))
    age = 1.2 * float(ages.max())
    yield "cdf", partial(fit.cdf, age, **at)
    yield "hazard", partial(fit.hazard, age, **at)
    yield "B10", partial(fit.life_quantile, 0.1, **at)
    yield "mean", partial(fit.mean_life, **at)
    yield "further", partial(fit.conditional_reliability, age / 2, age / 2, **at)
    yield "forecast", partial(decisions.forecast_failures, fit, age / 2, fleet={age / 4: 999}, **at)
    yield "system", partial(decisions.k_out_of_n(2, fit, fit, fit).life_quantile, 0.1, **at)


def record(path: Path, words: list[str]) -> None:
    warnings.simplefilter("ignore")
    found = {}
    cases = *_life_cases(), *_pass_fail_cases(), *_growth_cases(), *_degradation_cases()
    for name, run, at in cases:
        if words and not any(word in name for word in words):
            continue
        started = time.process_time()
        fit = run(seed=1, progress=False)
        found[name] = {"seconds": time.process_time() - started, "ok": fit.diagnostics.ok}
        found[name] |= {"ess": fit.diagnostics.ess_bulk, "answers": {}}
        for label, ask in _questions(fit, at):
            answer = ask()
            pairs = [(answer.quantile(q), answer.mc_error(q)) for q in _QUANTILES]
            found[name]["answers"][label] = np.array(pairs, dtype=float).tolist()
    path.write_text(json.dumps(found))


def compare(first: Path, second: Path) -> bool:
    """Whether every quantile agrees, with a 1% chance in all of a false alarm."""
    before, after = (json.loads(path.read_text()) for path in (first, second))
    shared, gaps = [name for name in before if name in after], {}
    for name in shared:
        for label, pairs in before[name]["answers"].items():
            both = zip(_QUANTILES, pairs, after[name]["answers"][label], strict=True)
            for q, (old, old_error), (new, new_error) in both:
                # A count moves in whole steps, which its Monte Carlo error does not show.
                floor = 0.5 if label == "forecast" else 1e-9 * abs(old) + 1e-300
                error = np.hypot(np.hypot(old_error, new_error), floor)
                is_lost = old == new or not np.isfinite(error)
                gaps[name, label, q, old, new] = 0.0 if is_lost else abs(new - old) / error
    limit = stats.norm.isf(0.005 / len(gaps))
    print(f"{len(shared)} fits and {len(gaps):,} quantiles; the limit is {limit:.1f} errors.")
    for key in sorted(gaps, key=gaps.__getitem__)[-5:]:
        print(f"{gaps[key]:.1f} errors: {key}")
    for title, each in (("Before", before), ("After", after)):
        seconds = sum(each[name]["seconds"] for name in shared)
        effective = np.median([each[name]["ess"] for name in shared])
        doubtful = [name for name in shared if not each[name]["ok"]]
        print(f"{title}: {seconds:.0f} s, median ESS {effective:,.0f}, doubtful: {doubtful}")
    return max(gaps.values()) <= limit


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--only", nargs="*", default=[], help="words in the fits' names")
    arguments = parser.parse_args()
    if arguments.action == "compare":
        return int(not compare(*arguments.files))
    record(arguments.files[0], arguments.only)
    return 0


if __name__ == "__main__":
    sys.exit(main())

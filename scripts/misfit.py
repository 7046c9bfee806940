"""How often the fit check warns: on data from the model itself, and on data that depart from it.

    python -m scripts.misfit [--replicates 400] [--jobs 2] [words in the cases' names]

It exits with 1 if the model's own data draw clearly more than 5% of warnings in any case.
"""

import argparse
import multiprocessing
import sys
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import pyrelstan as prs
from pyrelstan.engine import serial_chains
from pyrelstan.errors import collected_warnings
from pyrelstan.priors import Fixed, Lognormal
from scripts.tables import markdown_table

MOST_FALSE_ALARMS = 0.05
Rng = np.random.Generator
Case = Callable[[Rng], Callable[..., prs.Fit]]  # simulates data, and gives the call that fits them
_HEAT = prs.Arrhenius("temp_c")
_WEIBULL, _LOGNORMAL = stats.weibull_min(2, scale=1000), stats.lognorm(0.6, scale=1000)


def _lives(lives: Any, ends: Any = np.inf, **options: Any) -> prs.LifeData:
    upper = np.where(lives <= ends, lives, np.inf)
    return prs.LifeData.from_intervals(np.minimum(lives, ends), upper, **options)


def life(rng: Rng, law: Any, units: int, seen: float = 1.0, **options: Any) -> Any:
    """The test ends when the share `seen` is expected to have failed."""
    return partial(prs.fit_life, _lives(law.rvs(units, random_state=rng), law.ppf(seen)), **options)


def late_entry(rng: Rng) -> Any:
    entry, lives = (
        rng.uniform(0, 800, 60) * (rng.random(60) < 0.7),
        _WEIBULL.rvs(60, random_state=rng),
    )
    seen = lives > entry
    return partial(prs.fit_weibull, _lives(lives[seen], entry[seen] + 600, entry=entry[seen]))


def inspected(rng: Rng) -> Any:
    edges = np.array([0, 200, 400, 600, 800, 1000, np.inf])
    counts = rng.multinomial(80, np.diff(_WEIBULL.cdf(edges)))
    return partial(
        prs.fit_weibull, prs.LifeData.from_intervals(edges[:-1], edges[1:], count=counts)
    )


def weak_batch(rng: Rng, units: int, weak: float) -> Any:
    lives = np.where(rng.random(units) < weak, 0.03, 3) * _WEIBULL.rvs(units, random_state=rng)
    return partial(prs.fit_weibull, _lives(lives, 1000))


def from_priors(rng: Rng, off: float = 1.0) -> Any:
    """The truth is drawn from the priors that are stated; `off` scales its life."""
    beta, b10 = rng.lognormal(np.log(2), 0.2), rng.lognormal(np.log(300), 0.2) * off
    lives = b10 * (rng.exponential(size=40) / -np.log(0.9)) ** (1 / beta)
    priors = {"t_p": Lognormal(300, 0.2), "beta": Lognormal(2, 0.2)}
    return partial(prs.fit_weibull, _lives(lives, 500), priors=priors)


def accelerated(
    rng: Rng, each: int, *, top: float = 0, spread: float = 1, end: float = np.inf, levels: int = 4
) -> Any:
    """`top` moves the hottest level's log life, and `spread` scales its scatter."""
    celsius = np.repeat(np.linspace(60, 120, levels), each)
    hottest = celsius == 120
    logs = 0.5 * 11605 * (1 / (celsius + 273.15) - 1 / 363.15) + top * hottest
    logs += 0.5 * np.where(hottest, spread, 1) * rng.standard_normal(len(celsius))
    data = _lives(np.exp(logs), end, extra=pd.DataFrame({"temp_c": celsius}))
    return partial(prs.fit_alt, data, stresses=_HEAT)


def pass_fail(rng: Rng, model: str, tested: int, bad_year: float = 1) -> Any:
    ages = np.arange(15)
    curves = {
        "logistic": special.expit(-4.5 + 0.25 * ages),
        "zi_weibull": 1 - 0.98 * np.exp(-((ages / 20) ** 3)),
    }
    failed = rng.binomial(tested, curves[model] * np.where(ages == 5, bad_year, 1))
    return partial(getattr(prs, f"fit_{model}"), prs.PassFailData.from_counts(ages, tested, failed))


def defects(rng: Rng) -> Any:
    lives = _WEIBULL.rvs(60, random_state=rng) * (rng.random(60) > 0.1)
    return partial(prs.fit_zi_weibull, _lives(lives, 1100))


def growth(rng: Rng, failures: int, later: float = 0.6, grouped: bool = False) -> Any:
    """The slope is 0.6, and `later` once half of the failures are expected."""
    clock = np.sort(rng.uniform(0, 2, rng.poisson(failures)))
    times, end = np.where(clock < 1, clock ** (1 / 0.6), clock ** (1 / later)), 2 ** (1 / later)
    if grouped:
        edges = np.linspace(0, end, 9)
        data = prs.GrowthData.from_intervals(edges[1:], np.histogram(times, edges)[0])
        return partial(prs.fit_crow_amsaa, data)
    return partial(prs.fit_crow_amsaa, prs.GrowthData.from_times(times, end=end))


def fleet(rng: Rng, sd_log: float = 0) -> Any:
    ends = np.linspace(20, 100, 12)
    counts = rng.poisson(6 * (ends / 100) ** 1.4 * rng.lognormal(0, sd_log, len(ends)))
    times = [np.sort(end * rng.random(n) ** (1 / 1.4)) for end, n in zip(ends, counts, strict=True)]
    return partial(prs.fit_crow_amsaa, prs.GrowthData.from_systems(times, ends, operation="fleet"))


def _ovens(copies: int, weeks: list[int]) -> tuple[pd.DataFrame, Any]:
    names = ["temp_c", "copy", "weeks"]
    frame = pd.MultiIndex.from_product([[50, 60, 70], range(copies), weeks], names=names).to_frame(
        index=False
    )
    return frame, (11605 * (1 / 333.15 - 1 / (frame["temp_c"] + 273.15))).to_numpy()


def destructive(rng: Rng, power: float = 0.5) -> Any:
    frame, x = _ovens(4, [0, 2, 6, 12])
    fall = 0.5 * (np.exp(0.6 * x / 0.5) * frame["weeks"] / 12) ** power
    frame["newtons"] = np.exp(4.5 - fall + rng.normal(0, 0.08, len(frame)))
    data = prs.DegradationData.read(frame.drop(columns="copy"), time="weeks", response="newtons")
    return partial(prs.fit_addt, data, stresses=_HEAT)


def repeated(rng: Rng, power: float = 1, start: float | str = 0.0) -> Any:
    frame, x = _ovens(5, [1, 2, 4, 6, 8])
    frame["unit"] = np.repeat(np.arange(15), 5)
    slope, level = (rng.normal(0, sd, 15)[frame["unit"]] for sd in (0.5, 0.3 * (start == "random")))
    rise = (4 + x + slope) * (frame["weeks"] / 8) ** power
    frame["drift"] = level + rise + rng.normal(0, 0.1, len(frame))
    data = prs.DegradationData.read(
        frame.drop(columns="copy"), time="weeks", response="drift", unit="unit"
    )
    return partial(prs.fit_repeated_degradation, data, stresses=_HEAT, start=start)


def _case(simulate: Any, *arguments: Any, **options: Any) -> Case:
    return lambda rng: simulate(rng, *arguments, **options)


SOUND: dict[str, Case] = {
    "Weibull, 6 failures": _case(life, _WEIBULL, 6),
    "Weibull, 20 failures": _case(life, _WEIBULL, 20),
    "Weibull, 200 failures": _case(life, _WEIBULL, 200),
    "Weibull, 10 of 500 failed": _case(life, _WEIBULL, 500, 0.02),
    "Weibull, late entry": late_entry,
    "Weibull, inspections": inspected,
    "Weibull, truth drawn from the stated priors": from_priors,
    "Lognormal, 30 of 60 failed": _case(life, _LOGNORMAL, 60, 0.5, dist="lognormal"),
    "Exponential, 15 failures": _case(life, stats.expon(), 15, dist="exponential"),
    "ALT, 4 levels of 4 units": _case(accelerated, 4),
    "ALT, 4 levels of 20 units, censored": _case(accelerated, 20, end=2),
    "ALT, 30 units at 30 levels": _case(accelerated, 1, levels=30),
    "Logistic, 15 years of 40 tests": _case(pass_fail, "logistic", 40),
    "Zero-inflated Weibull, 15 years of 40 tests": _case(pass_fail, "zi_weibull", 40),
    "Zero-inflated Weibull, 60 lives": defects,
    "Crow-AMSAA, 25 failures": _case(growth, 25),
    "Crow-AMSAA, 60 failures in 8 intervals": _case(growth, 60, grouped=True),
    "Crow-AMSAA, a fleet of 12": fleet,
    "ADDT, 48 specimens": destructive,
    "Repeated measures, 15 units": repeated,
    "Repeated measures, 15 units with random starts": _case(repeated, start="random"),
}
UNSOUND: dict[str, Case] = {
    "Two populations: 5% of 200 units are weak": _case(weak_batch, 200, 0.05),
    "Two populations: 20% of 40 units are weak": _case(weak_batch, 40, 0.2),
    "Wrong distribution: 30 lognormal lives as Weibull": _case(life, _LOGNORMAL, 30),
    "Wrong distribution: 100 lognormal lives as Weibull": _case(life, _LOGNORMAL, 100),
    "Wrong distribution: 100 Weibull lives as lognormal": _case(
        life, _WEIBULL, 100, dist="lognormal"
    ),
    "Wrong stress relation: the hottest of 4 × 10 has a third of its life": _case(
        accelerated, 10, top=-np.log(3)
    ),
    "Unequal scatter: the hottest of 4 × 20 has twice the rest's": _case(accelerated, 20, spread=2),
    "Curved paths: repeated measures rise as time^1.2": _case(repeated, 1.2),
    "Curved paths: ADDT falls as time^0.75, fitted as its square root": _case(destructive, 0.75),
    "A prior on B10 that is 4 times too long": _case(from_priors, 0.25),
    "A shape fixed at 4 where it is 2, 20 failures": _case(
        life, _WEIBULL, 20, priors={"sigma": Fixed(0.25)}
    ),
    "Pass/fail: one of 15 years fails 6 times as often": _case(pass_fail, "logistic", 40, 6),
    "Growth: the slope falls from 0.6 to 0.2, 60 failures": _case(growth, 60, 0.2),
    "Growth: the rates of 12 systems scatter by a factor of 2.7": _case(fleet, 1),
}


def warning_rate(name: str, *, seed: int, replicates: int) -> float:
    warned = 0
    for index in range(replicates):
        rng = np.random.default_rng([seed, zlib.crc32(name.encode()), index])
        with collected_warnings() as caught, serial_chains():
            (SOUND | UNSOUND)[name](rng)(seed=index, chains=1, draws=2000, progress=False)
        warned += any(isinstance(warning, prs.FitWarning) for warning in caught)
    print(f"{name}: {warned / replicates:.1%}", file=sys.stderr, flush=True)
    return warned / replicates


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*", help="run only the cases whose names hold one")
    parser.add_argument("--replicates", type=int, default=400, help="a quarter of it for misfits")
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    found = []
    # Not fork: the sampler's threads may already be running.
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        for cases, replicates in (
            (SOUND, arguments.replicates),
            (UNSOUND, arguments.replicates // 4),
        ):
            names = [name for name in cases if any(w in name for w in arguments.words or [""])]
            rates = pool.map(
                partial(warning_rate, seed=arguments.seed, replicates=replicates), names
            )
            found.append(dict(zip(names, rates, strict=True)))
    for title, rates in zip(("Data from the model", "Misfit"), found, strict=True):
        print(markdown_table([title, "Warned"], [(name, f"{r:.1%}") for name, r in rates.items()]))
    # The most that a true rate of 5% would give in any case, 99 times in 100.
    limit = stats.binom.isf(0.01 / len(SOUND), arguments.replicates, MOST_FALSE_ALARMS)
    return int(max(found[0].values(), default=0) * arguments.replicates > limit)


if __name__ == "__main__":
    sys.exit(main())

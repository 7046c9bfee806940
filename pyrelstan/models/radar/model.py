"""RADAR: the wrapper of stan/radar.stan."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy import special

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.time_units import units_per_year, why_not_years
from pyrelstan.data.passfail import PassFailData
from pyrelstan.inference.model import (
    Defaults,
    Draws,
    Parameters,
    Priors,
    Program,
    Remarks,
)
from pyrelstan.inference.options import CHAINS, Options, check_options
from pyrelstan.inference.sample import sample
from pyrelstan.models.pass_fail.model import EXAMPLE_FILE, FEW_FAILURES, AgeingModel
from pyrelstan.models.radar import grid
from pyrelstan.models.radar.draws import named_draws
from pyrelstan.models.radar.fit import RadarFit
from pyrelstan.models.radar.paths import Paths, RadarLaw
from pyrelstan.models.radar.prior import CORRELATION, DEFAULTS, P0, radar_parameters, shock_chain
from pyrelstan.models.radar.stan_data import stan_data, starting_point
from pyrelstan.models.registry import register
from pyrelstan.priors.base import Prior
from pyrelstan.priors.parameters import Parameter
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.sample import Sample, Values

_CONFLICT = 0.0005  # the prior's chance of a shock as large as the fitted one
_PRIOR_CURVES = 10_000


@register
class Radar(AgeingModel[RadarFit]):
    name = "radar"
    summary = "pass/fail tests of stored units that may start to age at any time"
    example = (EXAMPLE_FILE, "--reliability 25 --onset-probability 10 --level 0.8")
    fit_class = RadarFit
    title = "RADAR: decline from a random onset"
    defaults_are_vague = False  # its prior is its model
    rivals = "fit_zi_weibull or fit_logistic"
    conflict_advice = (
        "RADAR's prior describes stored devices that last for decades, with ages in years. Check "
        "year=, give priors that suit this product, or try fit_zi_weibull or fit_logistic."
    )

    def __init__(
        self,
        data: PassFailData,
        *,
        p0: float,
        correlation: float,
        step: float | None,
        year: float | None,
        rounding: str | None,
    ) -> None:
        super().__init__(data)
        year, self._on_year = _year(data, year)
        self.step = year if step is None else arguments.positive(step, "step")
        self.rounding = rounding and arguments.choice(rounding, "rounding", grid.ROUNDINGS)
        self.settings = {
            "p0": arguments.number(p0, "p0"),
            "correlation": arguments.number(correlation, "correlation"),
            "step": self.step,
            "year": year,
            "rounding": self.rounding,
        }

    @cached_property
    def tests(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        tested, failed = self._by_step
        used = np.flatnonzero(tested)
        return used.astype(float) * self.step, tested[used], failed[used]

    @property
    def next_test_age(self) -> float:
        return self.oldest + self.step * max(1, round(self.settings["year"] / self.step))

    def defaults(self, given: Mapping[str, Prior]) -> Defaults:
        return DEFAULTS

    def parameters(self, priors: Priors, prior_only: bool) -> dict[str, Parameter]:
        data = self.data
        if self.settings["p0"] == 1 and not prior_only:
            at_birth = grid.step_of_each_row(data, self.step, self.rounding) == 0
            problem = "is step 0 and has a failure, which p0=1 (no birth shock, ever) rules out"
            data.rows.refuse(at_birth & (data.failed > 0), data.age_header, data.age, problem)
        return radar_parameters(priors)

    def default_draws(self, prior_only: bool) -> int:
        steps = len(self._by_step[0])
        if prior_only or self.data.n_failures < FEW_FAILURES:
            return int(np.clip(round(120_000 / steps, -3), 2000, 3000))
        return 1500 if steps <= 50 else 1000

    def program(self, parameters: Parameters, options: Options) -> Program:
        chain = shock_chain(parameters, self.settings)
        data, rng = stan_data(chain, *self._outcomes(options)), np.random.default_rng(options.seed)
        inits = [starting_point(chain, data["tuning"][-1, 5:], rng) for _ in range(options.chains)]
        # The coordinates are standardised already, and their rare excursions mislead a metric.
        sampler = {"unit_metric": True, "warmup": 200, "inits": inits}
        return Program(data, sampler, gives_likelihood=False)

    def posterior(self, stan: Draws, parameters: Parameters, options: Options) -> Draws:
        chain = shock_chain(parameters, self.settings)
        rng = np.random.default_rng([options.seed, 0])
        return named_draws(stan, chain, *self._outcomes(options), rng)

    def monitored(self, posterior: Draws) -> Draws:
        """Each step's shock is 0 in nearly every draw; rho_last and the jumps' drift watch them."""
        return {name: draws for name, draws in posterior.items() if not name.startswith("_")}

    def remarks(self, fit: RadarFit) -> Remarks:
        p0, correlation = self.settings["p0"], self.settings["correlation"]
        notes = [
            f"The prior is in years, with p0 = {p0:g} and a correlation of {correlation:.3g} "
            "between c and d.",
            *self._on_year.notes,
            *grid.rounding_note(self.data, self.step, self.rounding),
            *super().remarks(fit).notes,
        ]
        notes += [
            f"The data call for a {name} far larger than its prior expects, so the prior holds "
            "reliability above what the tests show. Give it a wider Beta."
            for name in ("birth_shock", "shock")
            if fit.priors[name].cdf(np.median(fit.posterior[name])) < _CONFLICT
        ]
        return Remarks(notes, self._on_year.cautions)

    def law(self, values: Values) -> RadarLaw:
        draws = cast(Sample, values)  # the future is simulated from its priors and its seed
        chain = shock_chain(draws.parameters, self.settings)
        paths = Paths(chain, draws.flat("c"), draws.flat("d"), draws["_sizes"], draws.seed)
        return RadarLaw(paths, self.step)

    def meaning(self, name: str) -> dict[str, Any]:
        return {"kind": "reliability"} if name in ("pi0", "pi_last") else {}

    def examine(self, best: Sample) -> Examination:
        """An early onset has no parameter to show it, so the failures are set against the prior."""
        ages, tested, failed = self.tests
        paths = Paths.from_prior(self.law(best).paths.chain, _PRIOR_CURVES)
        failing = -np.expm1(RadarLaw(paths, self.step).log_reliability(ages[None]))
        chance = np.clip(failing @ tested / tested.sum(), 0, 1)
        n, k = int(tested.sum()), int(failed.sum())
        tails = special.bdtr(k, n, chance).mean(), special.bdtrc(k - 1, n, chance).mean()
        return replace(super().examine(best), prior_p_value=2 * float(min(tails)))

    @cached_property
    def _by_step(self) -> tuple[FloatArray, FloatArray]:
        return grid.counts_by_step(self.data, self.step, self.rounding)

    def _outcomes(self, options: Options) -> tuple[FloatArray, FloatArray]:
        """The passes and the failures at each step."""
        tested, failed = (counts * (not options.prior_only) for counts in self._by_step)
        return tested - failed, failed


def fit_radar(
    data: PassFailData,
    *,
    priors: Mapping[str, Prior] | None = None,
    p0: float = P0,
    correlation: float = CORRELATION,
    step: float | None = None,
    year: float | None = None,
    rounding: str | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int | None = None,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> RadarFit:
    """Fit RADAR (Vander Wiel et al. 2011): reliability that starts to decline at a random age.

    At birth, reliability is 1 with chance `p0`, and otherwise a `birth_shock`. Year t passes
    calmly with chance inv_logit(c + d t). If not, it brings a `shock` r, which multiplies
    reliability in that year and in every year after it.

    The default prior is the paper's. `priors` may hold a Normal or Fixed for "c" and "d", whose
    correlation is `correlation`, and a Beta for "birth_shock" and "shock". It is always in years.

    `year` is a year's length in the unit of the ages. By default the data's `time_unit` gives it
    (12 for "months"), or else it is 1. `step` is the grid on which shocks come, in the unit of
    the ages; by default a year. An age off the grid is refused unless `rounding` is "nearest",
    "down" or "up".

    `draws` is per chain. By default it is large when failures are few, so that a bound far ahead
    barely moves from seed to seed. The other options are those of every model.
    """
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    model = Radar(data, p0=p0, correlation=correlation, step=step, year=year, rounding=rounding)
    return sample(model, priors, options)


def _year(data: PassFailData, year: float | None) -> tuple[float, Remarks]:
    """A year's length in the data's unit, with the notes and cautions that a guess needs."""
    if year is not None:
        return arguments.positive(year, "year"), Remarks()
    named = units_per_year(data.time_unit)
    if named not in (None, 1):
        note = f"From the unit {data.time_unit!r}, a year was taken as {named:g}."
        return named, Remarks([note])
    reason = why_not_years(data.time_unit, data.by_age()[0])
    caution = f"RADAR's prior is in years, but {reason}. Give a year's length as year=."
    return 1.0, Remarks([], [caution] if reason else [])

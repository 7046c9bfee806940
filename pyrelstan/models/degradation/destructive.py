"""The destructive model's mean path, likelihood and life distribution, for any way of fitting it.

On the transformed scales a reading is normal, with mean gamma0 + gamma1 × exposure and standard
deviation sigma. Parameters are mappings from name to a number or to a column of draws.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import log_ndtr

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import NORMAL
from pyrelstan.data.degradation import DegradationData
from pyrelstan.data.scales import Scale
from pyrelstan.design.design import Design
from pyrelstan.design.terms import Arrhenius, Stress
from pyrelstan.errors import DataError
from pyrelstan.laws.crossing import Clock, RandomGap
from pyrelstan.models.degradation.threshold import Threshold
from pyrelstan.results.sample import Values

PARAMETERS = ("gamma0", "gamma1", "sigma", "beta0", "gamma0_centre", "gamma1_centre")


@dataclass(frozen=True, eq=False)
class DestructiveTest:
    """The readings that count as measurements, checked and transformed."""

    data: DegradationData
    design: Design
    response_scale: Scale
    time_scale: Scale
    y: FloatArray
    tau: FloatArray
    mean_tau: float
    levels: FloatArray  # of the stresses, by row; an unaged specimen is put at the centre
    centre: FloatArray
    fixed_readings: int

    @classmethod
    def of(
        cls,
        data: DegradationData,
        *,
        stresses: Stress | Sequence[Stress],
        response_scale: str,
        time_scale: str,
        reference: Mapping[str, float] | None,
    ) -> Self:
        design = Design.of(stresses, reserved=PARAMETERS)
        response = Scale.named(response_scale, "response_scale")
        time = Scale.named(time_scale, "time_scale")
        if time.name == "log":
            problem = "has no place on a log time scale; unaged specimens need time_scale='sqrt'"
            data.rows.refuse(data.time == 0, data.time_name, data.time, problem)
        # Three or more identical unaged readings are a normalisation, such as 100% retention.
        unaged = (data.time == 0) & (data.side == 0)
        fixed = unaged & (unaged.sum() >= 3 and len(set(data.response[unaged])) == 1)
        if not (data.time > 0).any():
            raise DataError("No specimen was aged, so there is no degradation to estimate.")
        data = data.take(~fixed)
        aged = data.time > 0
        tested = design.read(data, needed=aged)
        centre = design.mean(tested[aged])
        design = design.on(tested, reference, centre)
        levels = np.where(aged[:, None], tested, centre)
        tau = time.forward(data.time)
        y = response.responses(data)
        mean_tau, n_fixed = float(tau.mean()), int(fixed.sum())
        return cls(data, design, response, time, y, tau, mean_tau, levels, centre, n_fixed)

    @property
    def stresses(self) -> tuple[Stress, ...]:
        return self.design.terms

    @property
    def clock(self) -> Clock:
        return Clock(self.time_scale, self.mean_tau if self.logarithmic else 0.0)

    @property
    def logarithmic(self) -> bool:
        return self.time_scale.name == "log"

    @property
    def aged_levels(self) -> FloatArray:
        return self.levels[self.data.time > 0]

    @property
    def row_levels(self) -> FloatArray:
        return self.levels

    def centred(self) -> Self:
        """The same test, with its parameters stated at its centre."""
        return replace(self, design=replace(self.design, reference=self.centre))

    def check(self) -> None:
        """Refuse a test from which the model's parameters cannot be told apart."""
        self.design.check(self.aged_levels)
        data, needed = self.data, 2 + len(self.stresses)
        if data.unit is not None and len(data.units) < len(data):
            repeated = np.ones(len(data), dtype=bool)
            repeated[np.unique(data.unit, return_index=True)[1]] = False
            problem = (
                "was measured before, but a destructive test has one reading per specimen. Use "
                "fit_repeated_degradation; or, if this is a batch's label, read without unit="
            )
            data.rows.refuse(repeated, "unit", data.unit, problem)
        cells = len(np.unique(np.column_stack([self.tau, self.levels]), axis=0))
        if cells < needed or np.ptp(self.tau) == 0:
            raise DataError(
                f"The mean path has {needed} parameters, so it needs readings at two or more times "
                f"and {needed} or more combinations of time and stress; the data have {cells}."
            )
        exact = self.y[data.side == 0]
        if len(exact) <= needed or np.ptp(exact) == 0:
            raise DataError(
                f"The scatter cannot be estimated: it needs more than {needed} uncensored "
                f"readings, not all equal. The data have {len(exact)}."
            )

    def cautions(self) -> list[str]:
        if not self.fixed_readings:
            return []
        return [
            f"{self.fixed_readings} identical readings at time 0 were taken as fixed by "
            "construction, and do not count as measurements."
        ]

    @property
    def title(self) -> str:
        scales = f"{self.response_scale.name} response, {self.time_scale.name} time"
        return f"Destructive degradation: {scales}"

    def named(self, level: float, slope: float, coefficients: Any, sigma: float) -> dict[str, Any]:
        own = {"gamma0": level, "gamma1": slope, "sigma": sigma}
        return own | dict(zip(self.design.columns, coefficients, strict=True))

    def slowing(self, parameters: Values, levels: FloatArray) -> FloatArray:
        """The log of how much slower degradation is at `levels` than at the reference."""
        return self.design.effect(parameters, *self.design.matrix(levels))

    def exposure(self, parameters: Values, tau: Any, levels: FloatArray) -> FloatArray:
        slowing = self.slowing(parameters, levels)
        # On a log scale a faster clock shifts τ. Scaling it would tie the model to the time unit.
        return (tau - slowing if self.logarithmic else tau * np.exp(-slowing)) - self.mean_tau

    def mean(self, parameters: Values, tau: Any, levels: FloatArray) -> FloatArray:
        return parameters["gamma0"] + parameters["gamma1"] * self.exposure(parameters, tau, levels)

    def start(self, parameters: Values) -> FloatArray:
        """The mean at time 0; on a log time scale, that of the least aged specimens."""
        if self.logarithmic:
            least = np.min(self.exposure(parameters, self.tau, self.levels), axis=-1, keepdims=True)
            return parameters["gamma0"] + parameters["gamma1"] * least
        return parameters["gamma0"] - parameters["gamma1"] * self.mean_tau

    def at_reference(self, centred: Values) -> dict[str, Any]:
        """Parameters that are stated at the centre, restated at the reference."""
        test = self.centred()
        rate = 1.0 if self.logarithmic else np.exp(-test.slowing(centred, self.design.reference))
        level = test.mean(centred, self.mean_tau, self.design.reference)
        return {**centred, "gamma0": level, "gamma1": centred["gamma1"] * rate}

    def log_likelihood(self, parameters: Values) -> FloatArray:
        """Of each reading, on the transformed scale."""
        sigma, side = parameters["sigma"], self.data.side
        z = (self.y - self.mean(parameters, self.tau, self.levels)) / sigma
        result = NORMAL.log_pdf(z) - np.log(sigma)
        result[..., side != 0] = log_ndtr(-side[side != 0] * z[..., side != 0])
        return result

    def distance(self, parameters: Values, threshold: Threshold) -> FloatArray:
        """How far above the start the threshold lies."""
        if threshold.relative and self.logarithmic:
            raise DataError(
                "A path on a log time scale has no starting value, so the threshold cannot be a "
                "percentage of it. Give the threshold in the response's unit."
            )
        return threshold.distance(self.start(parameters))

    def crossing(
        self, parameters: Values, levels: FloatArray, threshold: Threshold, direction: int
    ) -> RandomGap:
        """The distribution of τ − `tau_zero` at failure. `direction` is +1 for a rising path."""
        rate, sigma = direction * parameters["gamma1"], parameters["sigma"]
        if self.logarithmic:
            gap = threshold.offset - self.mean(parameters, self.mean_tau, levels)
            return RandomGap(direction * gap, sigma, rate, earliest=-np.inf)
        with np.errstate(over="ignore"):
            rate = rate * np.exp(-self.slowing(parameters, levels))
        return RandomGap(direction * self.distance(parameters, threshold), sigma, rate)

    def thermal_term(self, at: Mapping[str, float] | None) -> tuple[Arrhenius, FloatArray]:
        """The temperature's term; and levels with it at the reference, and the others at `at`."""
        thermal = [term for term in self.stresses if isinstance(term, Arrhenius)]
        if len(thermal) != 1:
            raise DataError("A thermal index needs exactly one Arrhenius or Eyring stress term.")
        position = self.stresses.index(thermal[0])
        others = self.design.only([k for k in range(len(self.stresses)) if k != position])
        levels = np.insert(others.levels(at), position, self.design.reference[position])
        return thermal[0], levels

    def thermal_regressor(
        self, crossing: RandomGap, energy: Any, term: Arrhenius, time: Any, p: float
    ) -> FloatArray:
        """The Arrhenius x at which the p quantile of life is `time`.

        `crossing` is at the reference temperature. The answer is 0 or less where no temperature
        is too hot, and infinite where none is cool enough or cooling does not help.
        """
        reference = self.design.reference[self.stresses.index(term)]
        x_reference = term.transform(reference)
        tau, target = crossing.quantile(np.asarray(p)), self.time_scale.forward(time)
        with np.errstate(all="ignore"):
            needed = target - self.mean_tau - tau if self.logarithmic else np.log(target / tau)
            x = x_reference + needed / energy
            # An Eyring term adds exponent × log x to the slowing; Newton's method allows for it.
            if exponent := getattr(term, "exponent", 0.0):
                u = np.log(np.maximum(x / x_reference, 1))
                for _ in range(50):
                    excess = energy * x_reference * np.expm1(u) + exponent * u - needed
                    u = u - excess / (energy * x_reference * np.exp(u) + exponent)
                x = np.where(np.isfinite(x), x_reference * np.exp(u), x)
        return np.where((energy > 0) & ~np.isnan(x), x, np.inf)


def temperature(term: Arrhenius, x: FloatArray) -> FloatArray:
    """The temperature for a `thermal_regressor`: from absolute zero up to infinity."""
    with np.errstate(divide="ignore"):
        return term.invert(np.where(x > 0, x, 0.0))

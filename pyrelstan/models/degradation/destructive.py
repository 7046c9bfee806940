"""The destructive model's mean path, likelihood and life distribution, for any way of fitting it.

On the transformed scales a reading is normal, with mean gamma0 + gamma1 × exposure and standard
deviation sigma. Parameters are mappings from name to a number or to a column of draws.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import log_ndtr

from pyrelstan import stresses as terms
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import NORMAL
from pyrelstan.data.degradation import DegradationData
from pyrelstan.errors import DataError
from pyrelstan.models.degradation.crossing import RandomGap
from pyrelstan.models.degradation.optima import likely_changes
from pyrelstan.models.degradation.scales import Scale, Threshold, mean_condition
from pyrelstan.models.run import require_data
from pyrelstan.stresses import Arrhenius, Stress

Parameters = Mapping[str, Any]
PARAMETERS = ("gamma0", "gamma1", "sigma", "beta0", "gamma0_centre", "gamma1_centre")


class RoughFit(NamedTuple):
    """Least squares at the test's centre. A censored reading stands at its expected value."""

    level: float
    slope: float
    coefficients: FloatArray
    coefficient_errors: FloatArray
    sigma: float
    filled: FloatArray


@dataclass(frozen=True, eq=False)
class DestructiveTest:
    """The readings that count as measurements, checked and transformed."""

    data: DegradationData
    stresses: tuple[Stress, ...]
    response_scale: Scale
    time_scale: Scale
    y: FloatArray
    tau: FloatArray
    mean_tau: float
    levels: FloatArray  # of the stresses, by row; an unaged specimen is put at the centre
    centre: FloatArray
    reference: FloatArray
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
        require_data(data, DegradationData)
        checked = terms.check_stresses(stresses, reserved=PARAMETERS)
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
        levels = terms.stress_values(checked, data.extra, data.rows, needed=aged)
        centre = chosen = mean_condition(checked, levels[aged])
        if reference is not None:
            chosen = terms.condition(checked, reference, name="reference", tested=levels)
        levels[~aged] = centre
        tau = time.forward(data.time)
        y = response.responses(data)
        mean_tau, n_fixed = float(tau.mean()), int(fixed.sum())
        return cls(data, checked, response, time, y, tau, mean_tau, levels, centre, chosen, n_fixed)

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
        return replace(self, reference=self.centre)

    def check(self) -> None:
        """Refuse a test from which the model's parameters cannot be told apart."""
        terms.check_levels(self.stresses, self.aged_levels)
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
        columns = (term.column for term in self.stresses)
        own = {"gamma0": level, "gamma1": slope, "sigma": sigma}
        return own | dict(zip(columns, coefficients, strict=True))

    def slowing(self, parameters: Parameters, levels: FloatArray) -> FloatArray:
        """The log of how much slower degradation is at `levels` than at the reference."""
        x, total = terms.design(self.stresses, levels, self.reference)
        for k, term in enumerate(self.stresses):
            total = total + parameters[term.column] * x[..., k]
        return total

    def exposure(self, parameters: Parameters, tau: Any, levels: FloatArray) -> FloatArray:
        slowing = self.slowing(parameters, levels)
        # On a log scale a faster clock shifts τ. Scaling it would tie the model to the time unit.
        return (tau - slowing if self.logarithmic else tau * np.exp(-slowing)) - self.mean_tau

    def mean(self, parameters: Parameters, tau: Any, levels: FloatArray) -> FloatArray:
        return parameters["gamma0"] + parameters["gamma1"] * self.exposure(parameters, tau, levels)

    def start(self, parameters: Parameters) -> FloatArray:
        """The mean at time 0; on a log time scale, that of the least aged specimens."""
        if self.logarithmic:
            least = np.min(self.exposure(parameters, self.tau, self.levels), axis=-1, keepdims=True)
            return parameters["gamma0"] + parameters["gamma1"] * least
        return parameters["gamma0"] - parameters["gamma1"] * self.mean_tau

    def at_reference(self, centred: Parameters) -> dict[str, Any]:
        """Parameters that are stated at the centre, restated at the reference."""
        test = self.centred()
        rate = 1.0 if self.logarithmic else np.exp(-test.slowing(centred, self.reference))
        level = test.mean(centred, self.mean_tau, self.reference)
        return {**centred, "gamma0": level, "gamma1": centred["gamma1"] * rate}

    def log_likelihood(self, parameters: Parameters) -> FloatArray:
        """Of each reading, on the transformed scale."""
        sigma, side = parameters["sigma"], self.data.side
        z = (self.y - self.mean(parameters, self.tau, self.levels)) / sigma
        result = NORMAL.log_pdf(z) - np.log(sigma)
        result[..., side != 0] = log_ndtr(-side[side != 0] * z[..., side != 0])
        return result

    def rough_fit(self, prior_mean: FloatArray, prior_sd: FloatArray) -> RoughFit:
        """The best of `rough_fits`."""
        return self.rough_fits(prior_mean, prior_sd)[0]

    def rough_fits(self, prior_mean: FloatArray, prior_sd: FloatArray) -> list[RoughFit]:
        """Each local optimum, best first; a normal prior on the coefficients keeps them finite."""
        test, fits = self.centred(), [self._settle(prior_mean, prior_mean, prior_sd)]
        if not self.stresses:
            return fits
        x, offset = terms.design(self.stresses, self.levels, self.centre)
        span = np.ptp(x, axis=0)
        layout = self.y, self.data.side, self.tau, x / span, x @ prior_mean + offset
        changes = likely_changes(*layout, (prior_sd * span) ** -2, logarithmic=self.logarithmic)

        def height(fit: RoughFit) -> float:
            named = self.named(fit.level, fit.slope, fit.coefficients, fit.sigma)
            strain = (fit.coefficients - prior_mean) / prior_sd
            return float(test.log_likelihood(named).sum() - strain @ strain / 2)

        for change in changes:
            found = self._settle(prior_mean + change / span, prior_mean, prior_sd)
            if not any(
                np.abs((found.coefficients - fit.coefficients) * span).max() < 0.5
                and height(found) < height(fit) + 0.1
                for fit in fits
            ):
                fits.append(found)
        return sorted(fits, key=height, reverse=True)

    def _settle(self, start: FloatArray, prior_mean: FloatArray, prior_sd: FloatArray) -> RoughFit:
        """The optimum that Gauss-Newton steps reach from the coefficients `start`."""
        test, side, filled = self.centred(), self.data.side, self.y.copy()
        x, _ = terms.design(self.stresses, self.levels, self.centre)
        span, unit = np.ptp(x, axis=0), float(self.y.std())
        coefficients, precision = start.copy(), 1 / (prior_sd * span) ** 2
        for _ in range(60):
            named = self.named(0.0, 1.0, coefficients, 1.0)
            exposure = test.exposure(named, self.tau, self.levels)
            spread = exposure - exposure.mean()
            slope = spread @ filled / (spread @ spread)
            level = filled.mean() - slope * exposure.mean()
            residual = filled - level - slope * exposure
            sigma = max(float(np.sqrt(np.mean(residual**2))), 1e-9 * unit)
            lever = np.ones(len(x)) if self.logarithmic else exposure + self.mean_tau
            change = -slope / sigma * lever[:, None] * x / span
            change -= change.mean(axis=0) + np.outer(spread, spread @ change / (spread @ spread))
            covariance = np.linalg.inv(change.T @ change + np.diag(precision))
            pull = precision * (prior_mean - coefficients) * span
            step = covariance @ (change.T @ residual / sigma + pull)
            size = np.abs(step).max(initial=0)
            coefficients = coefficients + step / span / (1 + 1.5 * size)
            mean, before = filled - residual, filled
            beyond = sigma * np.exp(NORMAL.log_hazard(side * (self.y - mean) / sigma))
            filled = np.where(side == 0, self.y, mean + side * beyond)
            if size < 1e-2 * sigma / unit and np.abs(filled - before).max() < 1e-2 * sigma:
                break
        if sigma <= 1e-9 * unit:
            raise DataError("The readings lie exactly on the fitted paths: there is no scatter.")
        errors = np.sqrt(np.diag(covariance)) / span
        return RoughFit(level, slope, coefficients, errors, sigma, filled)

    def distance(self, parameters: Parameters, threshold: Threshold) -> FloatArray:
        """How far above the start the threshold lies."""
        if threshold.relative and self.logarithmic:
            raise DataError(
                "A path on a log time scale has no starting value, so the threshold cannot be a "
                "percentage of it. Give the threshold in the response's unit."
            )
        return threshold.distance(self.start(parameters))

    def crossing(
        self, parameters: Parameters, levels: FloatArray, threshold: Threshold, direction: int
    ) -> RandomGap:
        """The distribution of τ − `tau_zero` at failure. `direction` is +1 for a rising path."""
        rate, sigma = direction * parameters["gamma1"], parameters["sigma"]
        if self.logarithmic:
            gap = threshold.offset - self.mean(parameters, self.mean_tau, levels)
            return RandomGap(direction * gap, sigma, rate, earliest=-np.inf)
        with np.errstate(over="ignore"):
            rate = rate * np.exp(-self.slowing(parameters, levels))
        return RandomGap(direction * self.distance(parameters, threshold), sigma, rate)

    @property
    def tau_zero(self) -> float:
        return self.mean_tau if self.logarithmic else 0.0

    def thermal_term(self, at: Mapping[str, float] | None) -> tuple[Arrhenius, FloatArray]:
        """The temperature's term; and levels with it at the reference, and the others at `at`."""
        thermal = [term for term in self.stresses if isinstance(term, Arrhenius)]
        if len(thermal) != 1:
            raise DataError("A thermal index needs exactly one Arrhenius or Eyring stress term.")
        others = [term for term in self.stresses if term is not thermal[0]]
        position = self.stresses.index(thermal[0])
        levels = np.insert(terms.condition(others, at), position, self.reference[position])
        return thermal[0], levels

    def thermal_regressor(
        self, crossing: RandomGap, energy: Any, term: Arrhenius, time: Any, p: float
    ) -> FloatArray:
        """The Arrhenius x at which the p quantile of life is `time`.

        `crossing` is at the reference temperature. The answer is 0 or less where no temperature
        is too hot, and infinite where none is cool enough or cooling does not help.
        """
        reference = self.reference[self.stresses.index(term)]
        x_reference = term.transform(reference)
        tau, target = crossing.quantile(np.asarray(p)), self.time_scale.forward(time)
        with np.errstate(all="ignore"):
            needed = target - self.tau_zero - tau if self.logarithmic else np.log(target / tau)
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

"""Posterior predictive checks: do the data look like data that the fitted model would make?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pyrelstan.base import upward
from pyrelstan.base.arrays import evenly
from pyrelstan.decisions.draws import generator, require_fit
from pyrelstan.errors import DataError
from pyrelstan.results.checks.review import Review
from pyrelstan.results.fit import Fit
from pyrelstan.results.pointwise import PredictiveCheck
from pyrelstan.results.summary import Summary

_SURPRISE = 0.01  # in either tail
_CHI_SQUARES = 4_000


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveChecks:
    """Some statistics of the data, each against its values in data simulated from the fit."""

    checks: tuple[PredictiveCheck, ...]

    @property
    def ok(self) -> bool:
        """Whether no statistic is surprising. With few failures, a wrong model can pass too."""
        return not self.to_frame()["surprising"].any()

    def to_frame(self) -> pd.DataFrame:
        """A row per statistic, with the middle 95% of its simulated values.

        `p_value` is the chance that the simulated value is the larger, with ties counted as half.
        Under 0.01 or over 0.99 is `surprising`, except that a misfit cannot be too small. The
        rows "misfit in the ..." are the tests of `fit.checks`, with its verdicts.
        """
        rows = {}
        for check in self.checks:
            above = np.mean(check.replicated > check.observed)
            p = float(above + np.mean(check.replicated == check.observed) / 2)
            lower, upper = np.quantile(check.replicated, [0.025, 0.975], method="inverted_cdf")
            is_low = p > 1 - _SURPRISE and not check.name.startswith("misfit")
            observed = float(np.median(check.observed))
            surprising = p < _SURPRISE or is_low if check.surprising is None else check.surprising
            rows[check.name] = observed, float(lower), float(upper), p, surprising
        columns = ["observed", "lower", "upper", "p_value", "surprising"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
        table = Summary(table.rename_axis("statistic"))
        missed = "; ".join(table.index[table["surprising"]])
        table.attrs["notes"] = [
            f"The model does not reproduce: {missed}." if missed else "No check finds a misfit."
        ]
        return table

    def plot(self, *, ax: Any = None) -> Any:
        """A panel for each statistic: its simulated values, and the observed one."""
        return upward.decisions_plots.plot_checks(self, ax=ax)

    def __repr__(self) -> str:
        return repr(self.to_frame())


def predictive_check(fit: Fit, *, seed: int | None = None) -> PredictiveChecks:
    """Set the data against data simulated from the fit. By default the fit's own seed is used."""
    require_fit(fit, "predictive_check")
    checks = fit.definition.predictive(fit.sample, generator(fit.seed if seed is None else seed, 5))
    checks += [] if fit.prior_only else _ratio_tests(fit)
    if not checks:
        raise DataError(f"These data ({fit.data.describe()}) leave this model nothing to check.")
    return PredictiveChecks(tuple(checks))


def _ratio_tests(fit: Fit) -> list[PredictiveCheck]:
    """The fit's own tests, each as a chi-squared statistic on one degree of freedom."""
    found, by_chance = Review(fit).examination, special.chdtri(1, evenly(_CHI_SQUARES))
    return [
        PredictiveCheck(
            f"misfit in the {topic}",
            float(special.chdtri(1, max(p_value, 1e-300))),
            by_chance,
            surprising=topic in found.failed,
        )
        for topic, p_value in found.p_values.items()
    ]

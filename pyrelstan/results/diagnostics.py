"""Whether a fit's draws can be trusted, in plain words."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from pyrelstan.base.arrays import AnyArray, FloatArray
from pyrelstan.results import convergence

# The limits that Vehtari et al. (2021) advise.
MAX_R_HAT = 1.01
MIN_ESS = 400
_MOST_ELEMENTS = 9  # of one vector, that get the full diagnostics


@dataclass(frozen=True, repr=False)
class Diagnostics:
    """The sampler's health. `ok` is the verdict, and `problems` says what is wrong if it is not.

    `r_hat`, `ess_bulk` and `ess_tail` are the worst over the parameters; `by_parameter` has each.
    Of a long vector, it has the elements that mix worst.
    """

    by_parameter: dict[str, dict[str, float]]
    divergences: int
    total_draws: int
    retried: bool
    stuck: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        monitored: Mapping[str, FloatArray],
        diverging: AnyArray,
        *,
        retried: bool,
        free: Collection[str] | None = None,
    ) -> Self:
        """From draws of shape (chain, draw, ...). Only those named in `free` must vary."""
        scalars = {
            label: draws
            for name, values in monitored.items()
            for label, draws in _elements(name, values)
            if free is None or name in free or (draws != draws[0, 0]).any()
        }
        by_parameter = {
            name: {
                "r_hat": convergence.r_hat(draws),
                "ess_bulk": convergence.ess_bulk(draws),
                "ess_tail": convergence.ess_tail(draws),
            }
            for name, draws in scalars.items()
        }
        stuck = tuple(
            name
            for name, draws in scalars.items()
            if np.isnan(draws).any() or np.isnan(by_parameter[name]["ess_bulk"])
        )
        return cls(by_parameter, int(np.sum(diverging)), diverging.size, retried, stuck)

    @property
    def r_hat(self) -> float:
        return max(self._values("r_hat").values(), default=1.0)

    @property
    def ess_bulk(self) -> float:
        return min(self._values("ess_bulk").values(), default=float(self.total_draws))

    @property
    def ess_tail(self) -> float:
        return min(self._values("ess_tail").values(), default=float(self.total_draws))

    @property
    def mixed(self) -> bool:
        """Whether the chains agree and hold enough information, divergences aside."""
        enough = min(self.ess_bulk, self.ess_tail) >= MIN_ESS
        return enough and self.r_hat <= MAX_R_HAT and not self.stuck

    @property
    def ok(self) -> bool:
        return self.mixed and self.divergences == 0

    @property
    def problems(self) -> tuple[str, ...]:
        found = []
        if self.stuck:
            found.append(
                f"The sampler did not move in {', '.join(self.stuck)}, or has too few draws to "
                "tell. Ask for more draws=, and check that the priors suit the data's units."
            )
        if self.divergences:
            found.append(
                f"{self.divergences:,} of {self.total_draws:,} steps diverged: the sampler could "
                "not follow part of the posterior, so its tails may be wrong. This is usual when "
                "vague priors meet little data; give priors that say what you know."
            )
        if self.r_hat > MAX_R_HAT:
            values = self._values("r_hat")
            found.append(
                f"The chains disagree on {max(values, key=values.__getitem__)} (R-hat "
                f"{self.r_hat:.3f}, above {MAX_R_HAT}). Ask for more draws=; if that does not "
                "help, look at fit.plot_trace() and for a prior that conflicts with the data."
            )
        for kind, use in (("ess_bulk", "median"), ("ess_tail", "bounds")):
            values = self._values(kind)
            if values and min(values.values()) < MIN_ESS:
                worst = min(values, key=values.__getitem__)
                found.append(
                    f"The draws of {worst} are worth only {values[worst]:.0f} independent ones for "
                    f"its {use} (effective sample size, below {MIN_ESS}). Ask for more draws=."
                )
        return tuple(found)

    def __repr__(self) -> str:
        if not self.ok:
            return " ".join(["Sampling is DOUBTFUL.", *self.problems])
        return (
            f"Sampling is sound{' after one retry' * self.retried}: R-hat {self.r_hat:.3f}, "
            f"effective draws {self.ess_bulk:,.0f} (bulk) and {self.ess_tail:,.0f} (tail), "
            "no divergence."
        )

    def _values(self, kind: str) -> dict[str, float]:
        values = {name: measures[kind] for name, measures in self.by_parameter.items()}
        return {name: value for name, value in values.items() if not np.isnan(value)}


def _elements(name: str, values: FloatArray) -> Iterator[tuple[str, FloatArray]]:
    if values.ndim == 2:
        yield name, values
        return
    flat = values.reshape(*values.shape[:2], -1)
    for k in convergence.worst_mixed(flat, _MOST_ELEMENTS):
        index = ", ".join(map(str, np.unravel_index(k, values.shape[2:])))
        yield f"{name.lstrip('_')}[{index}]", np.ascontiguousarray(flat[..., k])

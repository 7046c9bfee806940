"""What a system can be made of, and each kind's chance of working."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

from pyrelstan.base import arguments
from pyrelstan.decisions.draws import stresses_of
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError
from pyrelstan.priors.base import Prior
from pyrelstan.priors.families import Fixed, Flat
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit

_NOT_RELIABILITIES = ("fraction failed", "hazard", "life", "mean life")


@dataclass(frozen=True, eq=False)
class Part:
    """A fit, with the way that it is used.

    `at` is its stress condition. `usage` is how much the part ages, in the time unit of its own
    fit, in one unit of the system's time: 0.25 for a part that runs a quarter of the time, or
    1 / 8766 for a fit in years within a system in hours.
    """

    source: Any
    _: KW_ONLY
    at: Condition = None
    usage: float | None = None

    def __post_init__(self) -> None:
        if self.usage is not None:
            arguments.positive(self.usage, "usage")
        if (self.at is not None or self.usage is not None) and not isinstance(self.source, Fit):
            raise DataError(f"at= and usage= apply to a fit, not to {type(self.source).__name__}.")
        if self.at and not stresses_of(self.source):
            raise DataError(
                f"This model ({self.source.title}) has no stresses, so it takes no at=."
            )


def checked_source(source: object, name: str) -> Any:
    """A fit; or a reliability as a number, a prior or an Estimate."""
    if isinstance(source, Fit):
        return source
    if (kind := (getattr(source, "meaning", None) or {}).get("kind")) in _NOT_RELIABILITIES:
        raise DataError(
            f"{name} is a {kind}, not a reliability. Give the fit itself, or its reliability(t)."
        )
    if isinstance(source, Fixed):
        source = source.value
    if isinstance(source, Estimate):
        if source.draws.ndim != 1:
            raise DataError(f"{name} is a curve: give the fit itself, or one point of the curve.")
        lowest, highest = source.draws.min(), source.draws.max()
    elif isinstance(source, Prior) and not isinstance(source, Flat):
        lowest, highest = source.support
    elif isinstance(source, Real) and not isinstance(source, bool):
        lowest = highest = source = arguments.number(source, name)
    else:
        hint = " Unpack a list with *." if isinstance(source, list | tuple) else ""
        raise DataError(
            f"{name} must be a Bayesian fit, a system, or a reliability (a number, an Estimate or "
            f"a prior such as Beta(98, 2)), not {type(source).__name__}.{hint}"
        )
    if lowest < 0 or highest > 1:
        found = f"is {lowest:g}" if lowest == highest else f"runs from {lowest:g} to {highest:g}"
        raise DataError(f"{name} {found}, but a reliability must lie between 0 and 1.")
    return source


def ages(source: object) -> bool:
    """Whether a source's reliability depends on time."""
    return isinstance(source, Fit) and source.definition.ages


def own_condition(part: Part, at: Condition) -> Condition:
    """The part's own condition, or else the stresses that it needs out of the system's."""
    if part.at is not None or not isinstance(at, Mapping):
        return part.at
    needed = {term.column.casefold() for term in stresses_of(part.source)}
    return {key: value for key, value in at.items() if str(key).casefold() in needed} or None

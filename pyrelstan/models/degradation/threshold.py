"""The level at which a degrading unit has failed."""

import re
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.formatting import percent, show
from pyrelstan.data.scales import Scale
from pyrelstan.errors import DataError

Level: TypeAlias = float | str | None  # a `threshold=` argument
_PERCENT = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*")


@dataclass(frozen=True)
class Threshold:
    """The failure level on the transformed scale, as `offset + share * start`."""

    offset: float
    share: float
    relative: bool
    text: str

    @classmethod
    def parse(cls, threshold: Level, scale: Scale) -> Self:
        """From a level in the response's unit, or a share of the starting value such as "50%"."""
        if threshold is None:
            raise DataError(
                "Life needs a failure level: pass threshold=, to the fit or to this call."
            )
        if not isinstance(threshold, str):
            return cls(scale.value(threshold, "threshold"), 0.0, False, f"{threshold:g}")
        match = _PERCENT.fullmatch(threshold)
        if match is None or float(match[1]) in (0, 100):
            raise DataError(
                "threshold must be a number, in the response's unit, or a percentage of the "
                f"starting value other than 0% and 100%, such as '50%'; not {threshold!r}."
            )
        moved, text = float(scale.forward(float(match[1]) / 100)), f"{match[1]}% of the start"
        return cls(moved, 1.0, True, text) if scale.name == "log" else cls(0.0, moved, True, text)

    def distance(self, start: ArrayLike) -> FloatArray:
        """How far above the start the threshold lies."""
        return self.offset + (self.share - 1) * np.asarray(start)


def threshold_setting(threshold: Level, scale: Scale) -> Level:
    """A `threshold=` argument, checked, as a plain value that can be saved."""
    if threshold is None:
        return None
    Threshold.parse(threshold, scale)
    return threshold if isinstance(threshold, str) else float(threshold)


def refuse_wrong_side(threshold: Threshold, start: float, toward: float) -> None:
    """Refuse a threshold that the mean path heads for with a probability, `toward`, near 0."""
    if toward < 1e-3:
        raise DataError(f"The {_moves_away(threshold, start)} Check its value and unit.")


def judge_threshold(threshold: Threshold, start: float, toward: float, failed: float) -> list[str]:
    """Cautions about a threshold that a fraction `failed` of the units start beyond."""
    cautions = []
    if failed >= 0.25:
        cautions.append(
            f"The threshold ({threshold.text}) is so near the start ({show(start)}) that "
            f"{percent(failed)} of units have already crossed it then."
        )
    refuse_wrong_side(threshold, start, toward)
    if not threshold.relative and 0 < float(threshold.text) < 1 and start >= 5:
        cautions.append(
            f"threshold={threshold.text} is read in the response's own unit, and the paths start "
            f"at {show(start)}. For a share of the start, write '{100 * float(threshold.text):g}%'."
        )
    if toward < 0.5:
        cautions.append(
            f"More likely than not, the {_moves_away(threshold, start)} The answers take the "
            "units to start sound."
        )
    return cautions


def _moves_away(threshold: Threshold, start: float) -> str:
    return (
        f"paths start at {show(start)} and move away from the threshold ({threshold.text}): either "
        "it is already crossed at the start, or it lies on the side that they never reach."
    )


def direction_of(threshold: Threshold, distance: float) -> int:
    """+1 if failure lies above the start, and -1 if below."""
    if distance == 0:
        raise DataError(
            f"The threshold ({threshold.text}) is the starting value itself, so it is already "
            "crossed at the start."
        )
    return 1 if distance > 0 else -1

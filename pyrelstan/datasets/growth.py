"""The worked examples of ReliaWiki's page "Crow-AMSAA (NHPP)" (ReliaSoft)."""

from typing import Any

from pyrelstan.base import arguments
from pyrelstan.data.growth import GrowthData
from pyrelstan.datasets.bundled import bundled_frame

_TIMES = {"time": "hours"}
_INTERVALS = {"interval_end": "hours", "failures": "failures"}
_TRIALS = {"cumulative_trials": "cumulative_trials", "failures": "failures"}
_SYSTEMS = {"system": "system", "status": "status", "operation": "concurrent"}
# Each example's file, and how to read it.
_EXAMPLES: dict[str, tuple[str, dict[str, Any]]] = {
    "prototypes": ("prototypes", _TIMES),
    "mtbf_goal": ("mtbf_goal", _TIMES | {"end": 300}),
    "misreported": ("misreported", _TIMES | {"end": 1000}),
    "gap": ("misreported", _TIMES | {"end": 1000, "gaps": [(500, 625)]}),
    "change_of_slope": ("change_of_slope", _TIMES | {"end": 660}),
    "six_systems": ("six_systems", _TIMES | _SYSTEMS),
    "grouped": ("grouped", _INTERVALS),
    "helicopters": ("helicopters", _INTERVALS),
    "configurations": ("configurations", _TRIALS),
    "mixed_68": ("mixed_68", _TRIALS),
    "mixed_50": ("mixed_50", _TRIALS),
}


def growth_example(name: str) -> GrowthData:
    """A worked example from ReliaWiki's page "Crow-AMSAA (NHPP)", by ReliaSoft.

    - "prototypes": 22 failures, the last of which ended the test at 620 hours.
    - "mtbf_goal": 27 failures in 300 hours, against a goal of 10 hours.
    - "misreported": 86 failures in 1,000 hours, too many of them between 500 and 625.
    - "gap": the same, with 500 to 625 hours as a gap.
    - "change_of_slope": 58 failures in 660 hours, with a redesign at 400.
    - "six_systems": 81 failures on six systems tested side by side.
    - "grouped": 11 failures in 4 runs.
    - "helicopters": 70 failures found at 6 inspections.
    - "configurations": 68 one-shot trials of 4 configurations.
    - "mixed_68" and "mixed_50": one-shot trials, some in groups and some one by one.
    """
    file, columns = _EXAMPLES[arguments.choice(name, "name", _EXAMPLES)]
    return GrowthData.read(bundled_frame(f"growth_{file}"), **columns)

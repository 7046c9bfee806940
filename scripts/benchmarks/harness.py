"""Time work, set it against a target, and check that both sides gave the same answer.

An area is any module in this folder with a function ``benchmark(report)``::

    def benchmark(report: Report) -> None:
        ours = timed(lambda: prs.fit_weibull(data, seed=1))
        theirs = jags.sample(MODEL, jags_data, monitor=["beta"], draws=20_000)
        beta = ours.value["beta"].draws.reshape(4, -1)
        report.versus(
            "Bearing cage: effective draws a second",
            ours=bulk_ess(beta) / ours.seconds,
            theirs=bulk_ess(theirs.draws["beta"]) / theirs.seconds,
            against="JAGS", unit="/s", higher_is_better=True, target=5,
        )
        report.same_draws("Bearing cage: beta", beta, theirs.draws["beta"])
        report.limit("Bearing cage: one fit", ours.seconds, unit="s", at_most=3)
"""

import math
import platform
import re
import statistics
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base.cores import usable_cores
from scripts.benchmarks import jags
from scripts.tables import markdown_table

T = TypeVar("T")

_PACKAGES = ("pyrelstan", "stanli", "cmdstanpy", "numpy", "scipy", "arviz", "surpyval")
_STANDARD_ERRORS = 4.0


@dataclass(frozen=True)
class Timed(Generic[T]):
    """The last result, with median wall-clock seconds and CPU seconds of this process."""

    value: T
    seconds: float
    cpu_seconds: float


def timed(work: Callable[[], T], *, repeats: int = 1) -> Timed[T]:
    """Run the work and time it. Run it once beforehand to leave out imports and compiling."""
    wall, cpu = [], []
    for _ in range(repeats):
        wall_start, cpu_start = time.perf_counter(), time.process_time()
        value = work()
        wall.append(time.perf_counter() - wall_start)
        cpu.append(time.process_time() - cpu_start)
    return Timed(value, statistics.median(wall), statistics.median(cpu))


def bulk_ess(*quantities: ArrayLike) -> float:
    """ArviZ's bulk effective sample size: the least over quantities of shape (chain, draw)."""
    return min(float(_arviz().ess(_by_chain(draws), method="bulk")) for draws in quantities)


@dataclass(frozen=True)
class Result:
    """A row of the table; `met` is None where there is no target."""

    what: str
    ours: str
    theirs: str = ""
    advantage: str = ""
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Answer:
    what: str
    ours: float
    theirs: float
    allowed: float

    @property
    def agrees(self) -> bool:
        return abs(self.ours - self.theirs) <= self.allowed


class Report:
    """One area's measurements."""

    def __init__(self, area: str) -> None:
        self.area = area
        self.results: list[Result] = []
        self.answers: list[Answer] = []
        self.notes: list[str] = []

    def versus(
        self,
        what: str,
        *,
        ours: float,
        theirs: float,
        against: str,
        unit: str = "s",
        higher_is_better: bool = False,
        target: float | None = None,
    ) -> None:
        """Compare with another tool. `target` is how many times better we must be."""
        better, worse = (ours, theirs) if higher_is_better else (theirs, ours)
        advantage = better / worse if worse else math.inf
        self.results.append(
            Result(
                what,
                _amount(ours, unit),
                f"{against}: {_amount(theirs, unit)}",
                f"{_amount(advantage)}×",
                "" if target is None else f"≥ {target:g}×",
                None if target is None else bool(advantage >= target),
            )
        )

    def limit(
        self, what: str, value: float, *, unit: str = "s", at_most: float | None = None
    ) -> None:
        """Record a figure of ours alone, with the most that it may be."""
        target = "" if at_most is None else f"≤ {_amount(at_most, unit)}"
        met = None if at_most is None else bool(value <= at_most)
        self.results.append(Result(what, _amount(value, unit), target=target, met=met))

    def same_answer(self, what: str, *, ours: float, theirs: float, tolerance: float) -> None:
        """A time counts only if the answers agree, within this absolute tolerance."""
        self.answers.append(Answer(what, float(ours), float(theirs), float(tolerance)))

    def same_draws(
        self, what: str, ours: ArrayLike, theirs: ArrayLike, *, quantile: float = 0.5
    ) -> None:
        """Compare a quantile of two (chain, draw) arrays, within four Monte Carlo errors."""
        sides = _by_chain(ours), _by_chain(theirs)
        errors = [np.ravel(_arviz().mcse(side, method="quantile", prob=quantile)) for side in sides]
        self.same_answer(
            f"{what}, {quantile:g} quantile",
            ours=np.quantile(sides[0], quantile),
            theirs=np.quantile(sides[1], quantile),
            tolerance=_STANDARD_ERRORS * math.hypot(errors[0][0], errors[1][0]),
        )

    def note(self, text: str) -> None:
        """A sentence on the method, printed under the tables."""
        self.notes.append(text)

    @property
    def ok(self) -> bool:
        missed = any(result.met is False for result in self.results)
        return not missed and all(answer.agrees for answer in self.answers)

    def markdown(self) -> str:
        verdicts = {None: "", True: "met", False: "MISSED"}
        results = markdown_table(
            ["Work", "pyrelstan", "Against", "Advantage", "Target", "Verdict"],
            (
                (row.what, row.ours, row.theirs, row.advantage, row.target, verdicts[row.met])
                for row in self.results
            ),
        )
        answers = markdown_table(
            ["Answer", "pyrelstan", "Other", "Allowed", "Verdict"],
            (
                (
                    row.what,
                    f"{row.ours:.5g}",
                    f"{row.theirs:.5g}",
                    f"±{row.allowed:.2g}",
                    "agrees" if row.agrees else "DIFFERS",
                )
                for row in self.answers
            ),
        )
        parts = [f"## {self.area}\n", results, *([answers] if self.answers else [])]
        return "\n".join(parts + [f"{note}\n" for note in self.notes])


def machine() -> str:
    """The hardware and the versions that the figures were measured on."""
    versions = [f"Python {platform.python_version()}"]
    for package in _PACKAGES:
        try:
            versions.append(f"{package} {metadata.version(package)}")
        except metadata.PackageNotFoundError:
            continue
    if jags.installed():
        versions.append(jags.version())
    system = f"{platform.system()} {platform.machine()}"
    return f"{_processor()}, {usable_cores()} cores, {system}. {', '.join(versions)}."


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor() or "Unknown processor"


def _amount(value: float, unit: str = "") -> str:
    figure = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{figure} {unit}".strip()


def _by_chain(draws: ArrayLike) -> np.ndarray:
    array = np.asarray(draws, dtype=float)
    if array.ndim != 2:
        raise ValueError(f"Give draws of shape (chain, draw), not {array.shape}.")
    return array


def _arviz() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 announces 1.0 on import
        import arviz
    return arviz

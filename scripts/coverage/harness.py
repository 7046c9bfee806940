"""Simulate a test many times, fit each with the default priors, and count the bounds that hold."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import pyrelstan as prs
from pyrelstan.engine import serial_chains
from pyrelstan.errors import collected_warnings

LEVEL = 0.95
EXPECTED_FAILURES = (0.1, 1, 2, 5, 10)
COMPLETE_SAMPLES = (2, 3, 5, 10)
# Each bound's own Monte Carlo error blurs the coverage by far less than the replicates do.
_SAMPLING = {"chains": 1, "draws": 2400, "progress": False, "check": False}

# A cell that covers less than this is run afresh, with `_MORE` times the tests.
_LOOK_AGAIN, _MORE = 0.92, 3


@dataclass(frozen=True)
class Test:
    """`questions` holds each answer's true value, and how to ask a fit for it.

    The widths that the study reports are those of the first.
    """

    simulate: Callable[[np.random.Generator], Any]
    fit: Callable[..., prs.Fit]
    questions: Mapping[str, tuple[float, Callable[[Any], prs.Estimate]]]


@dataclass(frozen=True)
class Cell:
    """`build` must pickle. It takes the design, the shape and the size, and gives a Test."""

    model: str
    design: str
    shape: float
    size: float  # the expected failures, or the units in a complete sample
    build: Callable[[str, float, float], Test]


def bounds_of(cell: Cell, seed: int, replicates: range) -> pd.DataFrame:
    """A row for each replicate and question. A fit that is refused has NaN for its bounds."""
    test = cell.build(cell.design, cell.shape, cell.size)
    name = f"{cell.model} {cell.design} {cell.shape} {cell.size}"
    known: dict[str, list[tuple[float, float]]] = {}  # scarce data often repeat
    rows = []
    for index in replicates:
        rng = np.random.default_rng([seed, zlib.crc32(name.encode()), index])
        data = test.simulate(rng)
        key = data.to_frame().to_csv()
        if key not in known:
            known[key] = _bounds(test, data, int(rng.integers(2**31)))
        for (question, (truth, _)), ends in zip(test.questions.items(), known[key], strict=True):
            rows.append((question, truth, *ends))
    return pd.DataFrame(rows, columns=["question", "truth", "lower", "upper"])


def summarise(cell: Cell, bounds: pd.DataFrame) -> pd.DataFrame:
    """A row for each question. A refusal states no bound, and so no wrong one."""
    rows = [
        {
            **{name: getattr(cell, name) for name in ("model", "design", "shape", "size")},
            "question": question,
            "tests": len(each),
            "refused": each["lower"].isna().mean(),
            "lower_covers": 1 - (each["lower"] > each["truth"]).mean(),
            "upper_covers": 1 - (each["upper"] < each["truth"]).mean(),
            "lower_over_truth": _median(each["lower"] / each["truth"]),
            "upper_over_truth": _median(each["upper"] / each["truth"]),
        }
        for question, each in bounds.groupby("question", sort=False)
    ]
    return pd.DataFrame(rows)


def _bounds(test: Test, data: Any, seed: int) -> list[tuple[float, float]]:
    with collected_warnings():  # a fit that warns counts like any other
        try:
            fit = test.fit(data, seed=seed, **_SAMPLING)
        except prs.DataError:
            return [(np.nan, np.nan)] * len(test.questions)
        answers = [ask(fit) for _, ask in test.questions.values()]
    return [(answer.lower_bound(LEVEL), answer.upper_bound(LEVEL)) for answer in answers]


def _median(values: pd.Series) -> float:
    known = values.dropna()
    return float(np.quantile(known, 0.5, method="nearest")) if len(known) else np.nan


def study(cell: Cell, *, seed: int, replicates: int) -> pd.DataFrame:
    """The cell's summary. The least of many rough figures runs low, so a low one is run anew."""
    with serial_chains():
        first = summarise(cell, bounds_of(cell, seed, range(replicates)))
        if first["lower_covers"].min() >= _LOOK_AGAIN:
            return first
        return summarise(cell, bounds_of(cell, seed, range(replicates, (1 + _MORE) * replicates)))

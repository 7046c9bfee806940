"""The report's tables, as plain text."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

import pandas as pd

from pyrelstan.base.formatting import cautions_by_label, percent, show, with_unit
from pyrelstan.errors import DataError
from pyrelstan.priors.parameters import Parameter
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit
from pyrelstan.tables.cells import as_text, tidy

Answers: TypeAlias = Estimate | Iterable[Estimate] | Mapping[str, Estimate | float]

_DATA_ROWS = 200


@dataclass(frozen=True)
class TextTable:
    header: list[str]
    rows: list[list[str]]
    note: str = ""


def answers(given: Answers | None, level: float) -> TextTable:
    listed = [] if given is None else [given] if isinstance(given, Estimate) else given
    labelled: list[tuple[str | None, object]]
    if isinstance(listed, Mapping):
        labelled = [(str(label), estimate) for label, estimate in listed.items()]
    else:
        labelled = [(None, each) for each in (listed if isinstance(listed, Iterable) else [listed])]
    rows, notes, cautioned = [], [], {}
    for label, estimate in labelled:
        if label is not None and isinstance(estimate, Real):
            rows.append([label, show(float(estimate)), ""])
            continue
        if not isinstance(estimate, Estimate):
            raise DataError(
                "answers must be Estimates, such as fit.reliability(1000), or numbers under a "
                f"label, not {estimate!r}."
            )
        label = label or estimate.name
        if estimate.index is None:
            rows.append(_estimate_row(label, estimate, level))
        else:
            for position, point in enumerate(estimate.index):
                where = f"{label}, {estimate.index_name} = {_cell(point)}"
                rows.append(_estimate_row(where, estimate[position], level))
        if estimate.note:
            notes.append(f"{label}: {estimate.note}")
        cautioned[label] = estimate.cautions
    notes += cautions_by_label(cautioned)
    return TextTable(["Question", "Answer", f"{percent(level)} interval"], rows, " ".join(notes))


def parameters(fit: Fit, level: float) -> TextTable:
    scalars = [name for name in fit.names if fit.posterior[name].ndim == 2]
    rows = [_estimate_row(name, fit[name], level) for name in scalars]
    return TextTable(["Parameter", "Median", f"{percent(level)} interval"], rows)


def priors(fit: Fit) -> TextTable:
    rows = [
        [name, repr(p.prior), _prior_range(p), "default" if p.is_default else "chosen"]
        for name, p in fit.parameters.items()
    ]
    defaults = any(parameter.is_default for parameter in fit.parameters.values())
    note = "A default is what pyrelstan uses where no prior was chosen." * defaults
    if any(parameter.is_cautious for parameter in fit.parameters.values()):
        note += (
            " Cautious() favours no value, but counts as up to one more failure, so that with few "
            "failures the bounds are the classical ones."
        )
    return TextTable(["Parameter", "Prior", "99% of it lies in", "Source"], rows, note)


def data(fit: Fit) -> TextTable:
    frame = fit.data.to_frame()
    rows = [list(map(_cell, row)) for row in frame.head(_DATA_ROWS).itertuples(index=False)]
    note = f"The first {_DATA_ROWS} of {len(frame):,} rows." * (len(frame) > _DATA_ROWS)
    return TextTable([str(name) for name in frame.columns], rows, note)


def diagnostics(fit: Fit) -> TextTable:
    rows = [
        [name, f"{of['r_hat']:.3f}", f"{of['ess_bulk']:,.0f}", f"{of['ess_tail']:,.0f}"]
        for name, of in fit.diagnostics.by_parameter.items()
        if not name.startswith("_")
    ]
    return TextTable(["Parameter", "R-hat", "Effective draws, bulk", "Effective draws, tail"], rows)


def _estimate_row(label: str, estimate: Estimate, level: float) -> list[str]:
    lower, upper = estimate.interval(level)
    name = with_unit(label, estimate.unit and f"({estimate.unit})")
    return [name, show(estimate.median), f"{show(lower)} to {show(upper)}"]


def _prior_range(parameter: Parameter) -> str:
    if parameter.is_fixed or parameter.is_flat or parameter.is_cautious:
        return "one value" if parameter.is_fixed else "no finite range"
    return " to ".join(show(end, 3) for end in parameter.effective.interval(0.99))


def _cell(value: object) -> str:
    cell = "" if value is pd.NA or value is pd.NaT else tidy(value)
    return f"{cell:.10g}" if isinstance(cell, float) else as_text(cell)

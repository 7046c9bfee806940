"""A fit in words: its checks first, then its answer, its parameters and its notes."""

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING

from pyrelstan.base.formatting import caution_lines
from pyrelstan.errors import collected_warnings
from pyrelstan.results.checks.review import PRIOR_ONLY, Review
from pyrelstan.results.summary import Summary

if TYPE_CHECKING:
    from pyrelstan.results.fit import Fit


def as_text(fit: "Fit") -> str:
    table = fit.summary()[["median", "lower", "upper", "prior"]]
    brief = Summary(table.rename(columns={"lower": "2.5%", "upper": "97.5%"}))
    brief.attrs["notes"] = remarks(fit, under_checks=True)
    answer = [fit.headline(), *caution_lines(headline_cautions(fit))]
    return "\n".join([fit.title, *check_lines(fit), "", *answer, "", repr(brief)])


def as_html(fit: "Fit") -> str:
    checks = "".join(f"<li>{escape(line)}</li>" for line in check_lines(fit))
    answer = "<br>".join(map(escape, [fit.headline(), *caution_lines(headline_cautions(fit))]))
    summary = fit.summary()
    summary.attrs["notes"] = remarks(fit, under_checks=True)
    title = f"<p><strong>{escape(fit.title)}</strong></p>"
    return f"<div>{title}<ul>{checks}</ul><p>{answer}</p>{summary._repr_html_()}</div>"


def check_lines(fit: "Fit") -> list[str]:
    if fit.checked:
        return fit.checks.lines()
    return [f"{fit.diagnostics!r} The model and the prior were not checked (check=False)."]


def headline_cautions(fit: "Fit", at: Mapping[str, float] | None = None) -> list[str]:
    """The main answer's cautions, less those that the checks give in full."""
    with collected_warnings():  # the headline itself gives them
        answer = fit._main_answer(at)
    return [caution for caution in answer.cautions if caution not in Review(fit).cautions()]


def notes(fit: "Fit", *, under_checks: bool = False) -> list[str]:
    """The notes on the data and the fit; under the checks, only what those have not said."""
    every = [*[PRIOR_ONLY] * fit.prior_only, *getattr(fit.data, "notes", ()), *fit.notes]
    said = " ".join(check_lines(fit)) if under_checks else ""
    return [note for note in dict.fromkeys(every) if note not in said]


def remarks(fit: "Fit", *, under_checks: bool = False) -> list[str]:
    """The lines under the table of parameters."""
    sampling = "" if under_checks else f"{fit.diagnostics!r} "
    return [
        f"Data: {fit.data.describe().rstrip('.')}.",
        *(f"Note: {note}" for note in notes(fit, under_checks=under_checks)),
        f"{sampling}Engine {fit.engine}, seed {fit.seed}.",
    ]

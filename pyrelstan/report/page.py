"""Filling the report's template."""

import datetime
import os
import platform
from importlib import metadata

import jinja2

from pyrelstan._version import __version__
from pyrelstan.base import arguments
from pyrelstan.base.atomic import write_atomically
from pyrelstan.base.formatting import caution_lines, percent
from pyrelstan.design.design import Condition
from pyrelstan.models.registry import MODELS
from pyrelstan.report import tables
from pyrelstan.report.figures import draw_figures
from pyrelstan.results.diagnostics import MAX_R_HAT, MIN_ESS
from pyrelstan.results.fit import Fit
from pyrelstan.results.printing import headline_cautions, notes
from pyrelstan.results.suffixes import check_suffix

_LIBRARIES = ("numpy", "scipy", "pandas", "matplotlib")


def write_report(
    fit: Fit,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    answers: tables.Answers | None = None,
    at: Condition = None,
    level: float = 0.95,
) -> None:
    """Write the page.

    `answers` are further Estimates to tabulate, in a list or by the labels to give them; a label
    may also have a plain number, such as a chance. `level` is that of the intervals and bands.
    """
    check_suffix(path, "A report", ".html")
    level = arguments.probability(level, "level")
    # Autoescaping is what keeps a column's or a group's name from being taken for markup.
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pyrelstan.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        fit=fit,
        headline=fit.headline(at=at, level=level),
        title=fit.title if title is None else str(title),
        level=percent(level),
        checks=fit.checks if fit.checked else None,
        notes=[*caution_lines(headline_cautions(fit, at)), *notes(fit, under_checks=True)],
        answers=tables.answers(answers, level),
        parameters=tables.parameters(fit, level),
        priors=tables.priors(fit),
        data=tables.data(fit),
        diagnostics=tables.diagnostics(fit),
        limits={"r_hat": MAX_R_HAT, "ess": MIN_ESS},
        figures=draw_figures(fit, at, level),
        facts=_facts(fit),
    )
    write_atomically(path, page.encode(errors="replace"))


def _facts(fit: Fit) -> dict[str, str]:
    """What it takes to repeat the analysis."""
    function = f"fit_{fit.model}" if fit.model in MODELS else f"{fit.model_type.__name__}.fit"
    settings = [f"{name}={value!r}" for name, value in fit.settings.items() if value is not None]
    libraries = [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
    return {
        "Model": f"{function}({', '.join(settings)})",
        "Fitted with": f"pyrelstan {fit.pyrelstan_version}",
        "Engine": f"{fit.engine} {fit.engine_version}",
        "Seed": str(fit.seed),
        "Draws": f"{fit.draws:,} in each of {fit.chains} chain{'s' * (fit.chains != 1)}",
        "Report written": f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC, with "
        + ", ".join(
            [f"pyrelstan {__version__}", f"Python {platform.python_version()}", *libraries]
        ),
    }

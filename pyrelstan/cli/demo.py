"""`pyrelstan demo`: the bearing cage of Li & Meeker (2014), section 3."""

import io
from collections.abc import Mapping
from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from pyrelstan.base import arguments
from pyrelstan.base.atomic import write_atomically
from pyrelstan.base.formatting import percent, show
from pyrelstan.cli.status import Status
from pyrelstan.cli.terminal import aligned, plain_warnings, wrapped
from pyrelstan.datasets import bearing_cage
from pyrelstan.models.weibull import WeibullFit, fit_weibull
from pyrelstan.priors import Lognormal, LogUniform

_FRACTION, _GOAL_HOURS = 0.10, 8_000
_B10_PRIOR = LogUniform(1_000, 50_000)
_SHAPE_PRIORS = {
    "diffuse, 0.3 to 8": LogUniform(0.3, 8),
    "informative, 1.5 to 3": Lognormal.between(1.5, 3),
}


@plain_warnings()
def demo(output: Path, engine: str) -> Status:
    """Fit under both of the paper's priors, print the answers, and save the plot."""
    formats = FigureCanvasBase.get_supported_filetypes()
    form = arguments.choice(output.suffix[1:], "The plot's extension", formats)
    data = bearing_cage()
    fits = {
        name: fit_weibull(
            data, p=_FRACTION, priors={"t_p": _B10_PRIOR, "beta": prior}, seed=1, engine=engine
        )
        for name, prior in _SHAPE_PRIORS.items()
    }
    lines = [["Prior on the shape", "B10 (hours)", "95% interval", "Chance of meeting the goal"]]
    for name, fit in fits.items():
        b10 = fit.life_quantile(_FRACTION)
        interval = " to ".join(map(show, b10.interval(0.95)))
        lines.append([name, show(b10.median), interval, percent(b10.prob_above(_GOAL_HOURS), 2)])
    question = [
        "Bearing cages in aircraft engines (Abernethy et al. 1983; Li & Meeker 2014).",
        f"{data.describe()}.",
        f"The goal is a B10 life of {_GOAL_HOURS:,} hours: at most 10% failed by then.",
    ]
    print(wrapped(question), aligned(lines, right={1, 2, 3}), sep="\n\n", end="\n\n")
    doubts = [problem for fit in fits.values() for problem in fit.diagnostics.problems]
    print(wrapped(doubts or ["Sampling is sound in both fits."]))
    write_atomically(output, _picture(fits, form))
    print(f"Saved the plot as {output}.")
    return Status.DOUBTFUL_FIT if doubts else Status.OK


def _picture(fits: Mapping[str, WeibullFit], form: str) -> bytes:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    for ax, (name, fit) in zip(figure.subplots(1, len(fits)), fits.items(), strict=True):
        fit.plot(ax=ax, goal=(_GOAL_HOURS, _FRACTION))
        ax.set_title(f"Prior on the shape: {name}")
        ax.set_ylim(1e-4, 0.99)
    figure.suptitle("Bearing cage: Weibull probability plot")
    picture = io.BytesIO()
    figure.savefig(picture, format=form, dpi=130)
    return picture.getvalue()

"""The report's plots, as images to embed."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError
from pyrelstan.plots.axes import without_pyplot
from pyrelstan.results.fit import Fit

# Finer than it is shown, so that an image is sharp in print and on a dense screen.
_DPI = 150
_SHOWN_DPI = 100

# For each part of the page, the plot methods that it shows if the fit has them.
_PLOTS = {
    "answer": {
        "plot": "The data and the fitted model.",
        "plot_life_stress": "How life changes with stress.",
        "plot_failures": "Failures so far, and the number that the model expects.",
    },
    "priors": {
        "plot_prior_posterior": "What was assumed of each parameter (prior), and what is believed "
        "with the data (posterior). Where the two are alike, the answer rests on the prior.",
    },
    "diagnostics": {
        "plot_residuals": "What the model leaves unexplained. A curve or a trend suggests misfit.",
        "plot_trace": "The draws in order. Sound chains overlap, and do not drift.",
    },
}


@dataclass(frozen=True)
class Image:
    """`png` is in base64. Without one, the caption says why the plot could not be drawn."""

    caption: str
    png: str = ""
    width: int = 0


def draw_figures(fit: Fit, at: Condition, level: float) -> dict[str, list[Image]]:
    """The images for each part of the page."""
    images: dict[str, list[Image]] = {part: [] for part in _PLOTS}
    asked: dict[str, Any] = {"level": level} | ({"at": at} if at else {})
    for part, plots in _PLOTS.items():
        options = asked if part == "answer" else {}
        for name, caption in plots.items():
            if hasattr(fit, name):
                images[part].append(_image(partial(getattr(fit, name), **options), caption))
    return images


def _image(plot: Callable[[], Any], caption: str) -> Image:
    buffer = io.BytesIO()
    try:
        with without_pyplot():
            figure = np.ravel(np.array(plot(), dtype=object))[0].figure
            figure.savefig(buffer, format="png", dpi=_DPI)
    except DataError as error:
        return Image(f"A plot is left out here. {error}")
    png = base64.b64encode(buffer.getvalue()).decode()
    return Image(caption, png, round(figure.get_figwidth() * _SHOWN_DPI))

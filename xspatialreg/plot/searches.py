"""The criterion of each bandwidth search over its candidates, with the choice marked."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.numerics.compiled import Floats
from xspatialreg.plot.canvas import COLOURS, Canvas, name_panel
from xspatialreg.plot.lines import draw_curves, ignore_outliers
from xspatialreg.plot.samples import Samples
from xspatialreg.plot.text import literal, response_name, term_units, with_units
from xspatialreg.plot.wording import term_words
from xspatialreg.record import Model

NO_SEARCH = (
    "This fit made no search: its bandwidths were given. Leave them out to have them chosen."
)
DOTS: dict[str, Any] = {"marker": "o", "markersize": 3}


def bandwidth(model: Model, fit: Fit, ax: Any) -> Figure:
    """Draw the cross-validated error of each term's candidates."""
    if "bandwidth_score" not in fit.dataset:
        raise SpregError(NO_SEARCH)
    samples = Samples.of(fit, "bandwidth_score", "bandwidth_candidate", "bandwidth")
    tried = samples.values("bandwidth_candidate", "term", "candidate")
    scores = np.broadcast_to(samples.values("bandwidth_score", "term", "candidate"), tried.shape)
    label = with_units("cross-validated MSE", fit.variable("bandwidth_score").attrs.get("units"))
    if len(samples) > 1:  # samples differ far more than their candidates do
        scores = scores / np.fmin.reduce(scores, axis=-1, keepdims=True)
        label = "cross-validated MSE / its least"
    canvas = Canvas.of(ax, tried.shape[1])
    for k, (panel, term) in enumerate(zip(canvas.axes, samples.labels(), strict=True)):
        draw_search(
            panel, samples, tried[:, k], scores[:, k], samples.values("bandwidth", "term")[:, k]
        )
        _log_scale(panel)
        ignore_outliers(panel, scores[:, k], 0.1)
        width = with_units("bandwidth", term_units(fit, term))
        name_panel(panel, term_words(fit, term), width, label)
    return finish_search(canvas, fit)


def finish_search(canvas: Canvas, fit: Fit) -> Figure:
    """Give a figure of searches its title."""
    return canvas.finish(f"Choice of bandwidths for {literal(response_name(fit))}")


def draw_search(ax: Axes, samples: Samples, tried: Floats, score: Floats, chosen: Floats) -> None:
    """Draw a criterion over its candidates, and mark the choice."""
    draw_curves(ax, samples, tried, score, name="criterion", middle="median", **DOTS)
    for family in samples.families:
        label = "chosen" if family.rows.size == 1 else "median choice"
        colour = family.colour if len(samples.families) > 1 else COLOURS[1]
        if np.isfinite(chosen[family.rows]).any():
            ax.axvline(np.nanmedian(chosen[family.rows]), color=colour, linestyle="--", label=label)


def _log_scale(ax: Axes) -> None:
    ax.set_xscale("log")
    ax.autoscale(axis="x")
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 60 * low else (1,)))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())

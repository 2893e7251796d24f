"""The three functions in their bands, and the choice of bandwidths."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit, unit_ratio
from xspatialreg.plot import text
from xspatialreg.plot.canvas import Canvas, name_panel
from xspatialreg.plot.lines import SIDES, Band, draw_curves, keep_to
from xspatialreg.plot.observations import draw_dots, observations
from xspatialreg.plot.samples import Samples
from xspatialreg.plot.searches import NO_SEARCH, draw_search, finish_search
from xspatialreg.plot.support import NEEDED, fade, strength

_HEADROOM = 4  # times the highest estimate


def bands(fit: Fit, data: Any, ax: Any) -> Figure:
    """Draw the mean, the variance and the density, each within its nested joint bands."""
    (term,), response = fit.spec.labels, text.response_name(fit)
    labels = {
        "regression": text.with_units(f"mean of {response}", fit.units()),
        "variance": text.with_units(f"variance of {response}", unit_ratio(fit.units(), power=2)),
        "density": text.with_units("density", unit_ratio("1", text.term_units(fit, term))),
    }
    names = [name + side for name in labels for side in SIDES]
    samples = Samples.of(fit, *names, "covariate", "neighbour", *NEEDED)
    has_several = "confidence" in samples
    levels = np.ravel(fit.variable("confidence").values if has_several else fit.settings["level"])
    seen, canvas = observations(samples.fit, data), Canvas.of(ax, 3)
    widths = samples.values("bandwidth")[:, None]
    strengths = strength(samples, samples.values("density", "point"), widths)
    for panel, (name, label) in zip(canvas.axes, labels.items(), strict=True):
        lower, upper = (samples.values(name + side, "confidence", "point") for side in SIDES[1:])
        nested = [
            Band(f"joint {100 * levels[k]:g}% band", lower[:, k], upper[:, k])
            for k in np.argsort(-levels)
        ]
        x, y = samples.values("covariate", "point"), samples.values(name, "point")
        draw_curves(panel, samples, x, y, nested)
        keep_to(panel, y, upper - lower)
        panel.ticklabel_format(axis="y", scilimits=(-5, 8))
        if name != "regression":
            # On few correlated sites, the bands of a positive function are wide everywhere.
            panel.set_ylim(
                0, min(panel.get_ylim()[1], _HEADROOM * np.nanmax(y, initial=0) or np.inf)
            )
        elif seen is not None:
            draw_dots(panel, seen[1], seen[0])
        if name != "density":
            fade(panel, x, strengths)
        name_panel(panel, name.replace("regression", "mean"), text.term_label(fit, term), label)
    canvas.share("x")
    return canvas.finish(
        text.literal(f"Mean and variance of {response} given {text.term_name(fit, term)}")
    )


def bandwidth(fit: Fit, ax: Any) -> Figure:
    """Draw the changes between candidates by which the rule chose."""
    functions = {"bandwidth": "mean", "variance_bandwidth": "variance"}
    names = [name for name in functions if f"{name}_distance" in fit.dataset]
    if not names:
        raise SpregError(NO_SEARCH)
    needed = [name + part for name in names for part in ("_distance", "_candidate", "")]
    samples, canvas = Samples.of(fit, *needed), Canvas.of(ax, len(names))
    for panel, name in zip(canvas.axes, names, strict=True):
        curve = (samples.values(name + part, "candidate") for part in ("_candidate", "_distance"))
        draw_search(panel, samples, next(curve), next(curve), samples.values(name))
        panel.set_ylim(bottom=0)
        change = text.with_units(
            "largest change", fit.variable(f"{name}_distance").attrs.get("units")
        )
        width = text.with_units("bandwidth", text.term_units(fit, fit.spec.labels[0]))
        name_panel(panel, functions[name], width, change)
    return finish_search(canvas, fit)

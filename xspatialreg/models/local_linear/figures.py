"""The curves and surfaces of the regression and its gradient."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from xspatialreg.fits import Fit, unit_ratio
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.plot import text
from xspatialreg.plot.canvas import COLOURS, Canvas, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.lines import SIDES, Band, draw_curves, draw_zero, keep_to
from xspatialreg.plot.observations import draw_dots, observations
from xspatialreg.plot.samples import Samples
from xspatialreg.plot.support import NEEDED, fade, opacity, strength


class _Estimate(NamedTuple):
    """A function of the terms, with its bounds, each ``(sample, point)``."""

    label: str
    values: Floats
    lower: Floats
    upper: Floats
    signed: bool | None = None


def regression(fit: Fit, data: Any, ax: Any, **colours: Any) -> Figure:
    """Draw the conditional mean: a curve, a surface, or a section along each term."""
    names = [f"regression{side}" for side in SIDES]
    samples = Samples.of(fit, *names, "covariate", "density", "neighbour", *NEEDED)
    values, lower, upper = (samples.values(name, "point") for name in names)
    mean = _Estimate(text.with_units(text.response_name(fit), fit.units()), values, lower, upper)
    seen, terms = observations(samples.fit, data), len(samples.labels())
    if _is_surface(samples):
        canvas = _surfaces(samples, [mean], seen, ax, colours)
    else:
        canvas = _sections(samples, [mean] * terms, ax)
        if seen is not None and terms == 1:
            draw_dots(canvas.axes[0], seen[1], seen[0])
        canvas.share("y")
    return canvas.finish(f"Conditional mean of {text.literal(text.response_name(fit))}")


def gradient(fit: Fit, ax: Any, **colours: Any) -> Figure:
    """Draw the slope of the conditional mean along each term."""
    names = [f"gradient{side}" for side in SIDES]
    samples = Samples.of(fit, *names, "covariate", "density", *NEEDED)
    values, lower, upper = (samples.values(name, "term", "point") for name in names)
    slopes = []
    for k, term in enumerate(samples.labels()):
        units = unit_ratio(fit.units(), text.term_units(fit, term))
        label = text.with_units(f"slope along {text.term_name(fit, term)}", units)
        slopes.append(_Estimate(label, values[:, k], lower[:, k], upper[:, k], signed=True))
    if _is_surface(samples):
        canvas = _surfaces(samples, slopes, None, ax, colours)
    else:
        canvas = _sections(samples, slopes, ax)
        for panel in canvas.axes:
            draw_zero(panel)
    return canvas.finish(
        f"Gradient of the conditional mean of {text.literal(text.response_name(fit))}"
    )


def _is_surface(samples: Samples) -> bool:
    return len(samples.labels()) == 2 and len(samples) <= len(COLOURS)


def _grid_side(samples: Samples) -> int | None:
    """Give the length of the grid along each term, if the points still form the whole of it."""
    side, count = samples.fit.settings["points"], samples.fit.dataset.sizes.get("point", 1)
    return side if side and side ** len(samples.labels()) == count else None


def _strengths(samples: Samples) -> Floats:
    density = samples.values("density", "point")
    return strength(samples, density, samples.values("bandwidth", "term"))


def _surfaces(
    samples: Samples,
    estimates: Sequence[_Estimate],
    seen: Floats | None,
    target: Any,
    colours: dict[str, Any],
) -> Canvas:
    points, side = samples.values("covariate", "term", "point"), _grid_side(samples)
    columns = len(estimates) if len(estimates) > 1 else None
    canvas = Canvas.of(target, len(samples) * len(estimates), columns, (4.4, 3.2))
    strengths = _strengths(samples)
    firm = strengths >= min(0.5, strengths.max())  # wild values at the rim must not set the scale
    scales = [Scale(estimate.values[firm], estimate.signed, **colours) for estimate in estimates]
    for scale, surface in zip(scales, estimates, strict=True):
        scale.admit(surface.values)
    for ax, (row, k) in zip(canvas.axes, np.ndindex(len(samples), len(estimates)), strict=True):
        (x, y), values, scale = points[row], estimates[k].values[row], scales[k]
        if side:
            mesh = [array.reshape(side, side) for array in (x, y, np.ma.masked_invalid(values))]
            alpha = opacity(strengths[row]).reshape(side, side)
            ax.pcolormesh(*mesh, shading="nearest", alpha=alpha, **scale.style)
            ax.set_facecolor("0.85")
            if (strengths[row] < 1).any():
                ax.plot([], [], "s", color="0.85", label="faded to grey: few data")
        else:
            ax.scatter(x, y, c=values, edgecolors="0.25", linewidths=0.4, **scale.style)
        if seen is not None:
            ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
            draw_dots(ax, seen[1], seen[2], color="k", edgecolors="w", linewidths=0.3, alpha=0.8)
        name_panel(
            ax, samples.name(row), *(text.term_label(samples.fit, t) for t in samples.labels())
        )
        scale.explain([ax], estimates[k].label)
    return canvas


def _sections(samples: Samples, estimates: Sequence[_Estimate], target: Any) -> Canvas:
    """Draw one estimate along each term, holding the others where the data is densest."""
    fit, terms, side = samples.fit, samples.labels(), _grid_side(samples)
    points, canvas = samples.values("covariate", "term", "point"), Canvas.of(target, len(terms))
    interval = f"pointwise {100 * fit.settings['level']:g}% interval"
    for k, (ax, estimate) in enumerate(zip(canvas.axes, estimates, strict=True)):
        lines = [points[:, k], *estimate[1:4], _strengths(samples)]
        if side or len(terms) == 1:
            if len(terms) > 1:
                lines = [np.take_along_axis(e, _section(samples, side, k), axis=1) for e in lines]
            x, y, lower, upper, strengths = lines
            draw_curves(ax, samples, x, y, [Band(interval, lower, upper)])
            if len(terms) == 1:
                keep_to(ax, y, upper - lower)
            fade(ax, x, strengths)
        else:  # scattered points have no neighbours along one term
            for family in samples.families:
                x, y, lower, upper = (array[family.rows].ravel() for array in lines[:4])
                ax.vlines(x, lower, upper, color=family.colour, linewidth=0.8, label=interval)
                ax.plot(x, y, ".", color=family.colour, label=family.name or "estimate")
        title = "other terms at their mode" if side and len(terms) > 1 else ""
        name_panel(ax, title, text.term_label(fit, terms[k]), estimate.label)
    return canvas


def _section(samples: Samples, side: Any, along: int) -> Ints:
    """List each sample's grid points on the line along one term through its densest point."""
    densest = np.nan_to_num(samples.values("density", "point")).argmax(axis=1)
    stride = side ** (len(samples.labels()) - 1 - along)
    first = densest - densest // stride % side * stride
    return np.asarray(first[:, None] + stride * np.arange(side))

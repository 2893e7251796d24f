"""The curves, surfaces and bands of the kernel regressions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xspatialreg.blocks import Output
from xspatialreg.blocks.running import compute
from xspatialreg.design import Rows
from xspatialreg.fits import Fit, unit_ratio
from xspatialreg.fits.applying import apply_fit
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.picking import evenly
from xspatialreg.plot.canvas import COLOURS, Canvas, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.lines import Band, draw_curves, draw_zero
from xspatialreg.plot.samples import Samples
from xspatialreg.plot.text import (
    literal,
    response_name,
    term_label,
    term_name,
    term_units,
    with_units,
)

_MOST_DOTS = 3_000
_SIDES = ("", "_lower", "_upper")


class _Estimate(NamedTuple):
    """A function of the terms, with its bounds, each ``(sample, point)``."""

    label: str
    values: Floats
    lower: Floats
    upper: Floats
    signed: bool | None = None


def regression(fit: Fit, data: Any, ax: Any, **colours: Any) -> Figure:
    """Draw the conditional mean: a curve, a surface, or a section along each term."""
    names = [f"regression{side}" for side in _SIDES]
    samples = Samples.of(fit, *names, "covariate", "density", "neighbour")
    values, lower, upper = (samples.values(name, "point") for name in names)
    mean = _Estimate(with_units(response_name(fit), fit.units()), values, lower, upper)
    seen, terms = _observations(samples.fit, data), len(samples.labels())
    if _is_surface(samples):
        canvas = _surfaces(samples, [mean], seen, ax, colours)
    else:
        canvas = _sections(samples, [mean] * terms, ax)
        if seen is not None and terms == 1:
            _draw_dots(canvas.axes[0], seen[1], seen[0])
        canvas.share("y")
    return canvas.finish(f"Conditional mean of {literal(response_name(fit))}")


def gradient(fit: Fit, ax: Any, **colours: Any) -> Figure:
    """Draw the slope of the conditional mean along each term."""
    names = [f"gradient{side}" for side in _SIDES]
    samples = Samples.of(fit, *names, "covariate", "density")
    values, lower, upper = (samples.values(name, "term", "point") for name in names)
    slopes = []
    for k, term in enumerate(samples.labels()):
        units = unit_ratio(fit.units(), term_units(fit, term))
        label = with_units(f"slope along {term_name(fit, term)}", units)
        slopes.append(_Estimate(label, values[:, k], lower[:, k], upper[:, k], signed=True))
    if _is_surface(samples):
        canvas = _surfaces(samples, slopes, None, ax, colours)
    else:
        canvas = _sections(samples, slopes, ax)
        for panel in canvas.axes:
            draw_zero(panel)
    return canvas.finish(f"Gradient of the conditional mean of {literal(response_name(fit))}")


def bands(fit: Fit, data: Any, ax: Any) -> Figure:
    """Draw the mean, the variance and the density, each within its nested joint bands."""
    (term,), response = fit.spec.labels, response_name(fit)
    labels = {
        "regression": with_units(f"mean of {response}", fit.units()),
        "variance": with_units(f"variance of {response}", unit_ratio(fit.units(), power=2)),
        "density": with_units("density", unit_ratio("1", term_units(fit, term))),
    }
    names = [name + side for name in labels for side in _SIDES]
    samples = Samples.of(fit, *names, "covariate", "neighbour")
    has_several = "confidence" in samples
    levels = np.ravel(fit.variable("confidence").values if has_several else fit.settings["level"])
    seen, canvas = _observations(samples.fit, data), Canvas.of(ax, 3)
    for panel, (name, label) in zip(canvas.axes, labels.items(), strict=True):
        lower, upper = (samples.values(name + side, "confidence", "point") for side in _SIDES[1:])
        nested = [
            Band(f"joint {100 * levels[k]:g}% band", lower[:, k], upper[:, k])
            for k in np.argsort(-levels)
        ]
        x, y = samples.values("covariate", "point"), samples.values(name, "point")
        draw_curves(panel, samples, x, y, nested)
        _keep_to(panel, y, upper - lower)
        panel.ticklabel_format(axis="y", scilimits=(-5, 8))
        if name != "regression":
            panel.set_ylim(bottom=0)
        elif seen is not None:
            _draw_dots(panel, seen[1], seen[0])
        name_panel(panel, "", term_label(fit, term), label)
    canvas.share("x")
    return canvas.finish(literal(f"Mean and variance of {response} given {term_name(fit, term)}"))


def _keep_to(ax: Axes, values: Floats, widths: Floats) -> None:
    """Let bands that flare where data is scarce run off the panel, not flatten the curve."""
    if np.isfinite(values).any() and np.isfinite(widths).any():
        low, high = np.nanmin(values), np.nanmax(values)
        room = max((high - low) / 2, 2 * np.median(widths[np.isfinite(widths)]))
        bottom, top = ax.get_ylim()
        if room > 0:
            ax.set_ylim(max(bottom, low - room), min(top, high + room))


def _is_surface(samples: Samples) -> bool:
    return len(samples.labels()) == 2 and len(samples) <= len(COLOURS)


def _grid_side(samples: Samples) -> int | None:
    """Give the length of the grid along each term, if the points still form the whole of it."""
    side, count = samples.fit.settings["points"], samples.fit.dataset.sizes.get("point", 1)
    return side if side and side ** len(samples.labels()) == count else None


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
    scales = [Scale(each.values, each.signed, **colours) for each in estimates]
    for ax, (row, k) in zip(canvas.axes, np.ndindex(len(samples), len(estimates)), strict=True):
        (x, y), values, scale = points[row], estimates[k].values[row], scales[k]
        if side:
            mesh = [each.reshape(side, side) for each in (x, y, np.ma.masked_invalid(values))]
            ax.pcolormesh(*mesh, shading="nearest", **scale.style)
            ax.set_facecolor("0.8")
        else:
            ax.scatter(x, y, c=values, edgecolors="0.25", linewidths=0.4, **scale.style)
        if seen is not None:
            ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
            _draw_dots(ax, seen[1], seen[2], color="k", edgecolors="w", linewidths=0.3, alpha=0.8)
        name_panel(ax, samples.name(row), *(term_label(samples.fit, t) for t in samples.labels()))
        scale.explain([ax], estimates[k].label)
    return canvas


def _sections(samples: Samples, estimates: Sequence[_Estimate], target: Any) -> Canvas:
    """Draw one estimate along each term, holding the others where the data is densest."""
    fit, terms, side = samples.fit, samples.labels(), _grid_side(samples)
    points, canvas = samples.values("covariate", "term", "point"), Canvas.of(target, len(terms))
    interval = f"pointwise {100 * fit.settings['level']:g}% interval"
    for k, (ax, estimate) in enumerate(zip(canvas.axes, estimates, strict=True)):
        lines = [points[:, k], *estimate[1:4]]
        if side or len(terms) == 1:
            if len(terms) > 1:
                lines = [np.take_along_axis(e, _section(samples, side, k), axis=1) for e in lines]
            x, y, lower, upper = lines
            draw_curves(ax, samples, x, y, [Band(interval, lower, upper)])
            if len(terms) == 1:
                _keep_to(ax, y, upper - lower)
        else:  # scattered points have no neighbours along one term
            for family in samples.families:
                x, y, lower, upper = (each[family.rows].ravel() for each in lines)
                ax.vlines(x, lower, upper, color=family.colour, linewidth=0.8, label=interval)
                ax.plot(x, y, ".", color=family.colour, label=family.name or "estimate")
        title = "other terms at their mode" if side and len(terms) > 1 else ""
        name_panel(ax, title, term_label(fit, terms[k]), estimate.label)
    return canvas


def _section(samples: Samples, side: Any, along: int) -> Ints:
    """List each sample's grid points on the line along one term through its densest point."""
    densest = np.nan_to_num(samples.values("density", "point")).argmax(axis=1)
    stride = side ** (len(samples.labels()) - 1 - along)
    first = densest - densest // stride % side * stride
    return np.asarray(first[:, None] + stride * np.arange(side))


def _observations(fit: Fit, data: Any) -> Floats | None:
    """Read some complete rows of the data: the response, then the first and the last term."""
    if data is None:
        return None
    applied = apply_fit(fit, data)
    rows = applied.design.map_rows(_read, dict.fromkeys(("response", "first", "last"), Output()))
    rows = rows.isel({dim: np.flatnonzero(cells >= 0) for dim, cells in applied.cells.items()})
    sizes = rows["response"].sizes
    count = int(np.prod(list(sizes.values())))
    # Drawn at random, since a regular stride could keep to one row of a grid.
    chosen = np.random.default_rng(0).choice(count, min(count, 4 * _MOST_DOTS), replace=False)
    cells = np.unravel_index(np.sort(chosen), tuple(sizes.values()))
    picked = rows.isel({d: xr.Variable("`row`", at) for d, at in zip(sizes, cells, strict=True)})
    values = compute(picked).to_dataarray().values
    values = values[:, np.isfinite(values).all(axis=0)]
    return np.asarray(values[:, evenly(values.shape[1], _MOST_DOTS)])


def _read(rows: Rows) -> dict[str, Floats]:
    return {"response": rows.y, "first": rows.x[:, 0], "last": rows.x[:, -1]}


def _draw_dots(ax: Axes, x: Floats, y: Floats, **style: Any) -> None:
    usual: dict[str, Any] = {
        "color": "0.25",
        "linewidths": 0,
        "alpha": 0.5 if x.size < 500 else 0.25,
    }
    label = "data" if x.size < _MOST_DOTS else f"{x.size:,} rows of the data"
    limits = ax.get_ylim()
    ax.scatter(x, y, 9 if x.size < 500 else 4, label=label, zorder=1.6, **(usual | style))
    if not style and y.size:
        room = 0.04 * np.ptp(y)
        ax.set_ylim(min(limits[0], y.min() - room), max(limits[1], y.max() + room))

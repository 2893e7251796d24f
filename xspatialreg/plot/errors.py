"""A fit's errors through time, beside its baselines'."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xspatialreg.blocks.running import compute
from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import Applied
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.plot.canvas import COLOURS, GREY, Canvas, name_panel
from xspatialreg.plot.lines import positions_along, running_mean, window_for
from xspatialreg.plot.maps import facets
from xspatialreg.plot.scores import NOTHING, baseline_words, line_style, usual_baseline
from xspatialreg.plot.text import joined, literal, with_units
from xspatialreg.plot.wording import running_words
from xspatialreg.predicting.binding import bind
from xspatialreg.predicting.scores import errors_by_model
from xspatialreg.record import Model


def steps_within(layout: Layout, period: Any) -> Ints:
    """Find the canonical time steps of a period; by default, all."""
    if layout.timeline is None:
        raise SpregError("This figure runs along time, and the data has no time axis.")
    if period is None:
        return np.arange(layout.timeline.stamps.size)
    return np.flatnonzero(layout.timeline.within(period))


def on_fitted_cells(applied: Applied, values: xr.Dataset, dims: Iterable[str]) -> xr.Dataset:
    """Move canonical values from the data's cells to the fit's along some dimensions."""
    for dim in set(dims) & set(applied.cells):
        cells = applied.cells[dim]
        source = np.full(applied.fit.layout.sizes[dim], -1)
        source[cells[cells >= 0]] = np.flatnonzero(cells >= 0)
        values = values.isel({dim: source}).where(xr.DataArray(source >= 0, dims=dim))
    return values


def errors(model: Model, fit: Fit, data: Any, period: Any, ax: Any, **predictors: Any) -> Figure:
    """Draw each step's absolute error, averaged over sites: Figure 7b of Lu et al. (2009)."""
    applied = bind(model, fit, data, **predictors)
    layout = applied.design.layout
    steps = steps_within(layout, period)
    names, cut = _mean_errors(model, applied, steps)
    window = window_for(steps.size)
    # Over a long time the lines of close rivals merge, so their difference gets a panel.
    has_gain = window > 1 and len(cut) == 1 and ax is None
    size = (6.8 if len(cut) < 4 else 5, 2.4 if has_gain else 2.9)
    canvas = Canvas.of(ax, len(cut) + has_gain, 1 + (len(cut) > 3), size)
    dots = {"marker": "o", "markersize": 3} if steps.size <= 40 else {"linewidth": 1.2}
    places = [positions_along(ax, layout.labels(str(layout.time))[steps]) for ax in canvas.axes]
    for panel, x, (title, values) in zip(canvas.axes, places, cut, strict=False):
        for k, (name, smoothed) in enumerate(zip(names, running_mean(values, window), strict=True)):
            panel.plot(x, smoothed, **line_style(k, name), **dots)
        panel.set_ylim(bottom=0)
        title = title or "each model" * has_gain
        name_panel(panel, title, y=with_units("mean absolute error", fit.units()))
    if has_gain:
        _draw_gain(canvas.axes[1], places[1], names, running_mean(cut[0][1], window))
        canvas.share("x")
    title = literal(f"Errors in {fit.spec.response}, averaged over sites")
    return canvas.finish(joined(title, running_words(window, layout)))


def _mean_errors(
    model: Model, applied: Applied, steps: Ints
) -> tuple[list[str], list[tuple[str, Floats]]]:
    """Name the models, and give their ``(model, time)`` errors for each level or member."""
    layout = applied.design.layout
    absolute = abs(errors_by_model(model, applied).isel({layout.time: steps}))
    count = absolute.notnull().sum(layout.space)
    means = compute(absolute.sum(layout.space) / count.where(count > 0))
    models = str(means.dims[0])
    cut = facets(layout, [("", means.variable)], [models, str(layout.time)])
    cut = [(title, values) for title, values in cut if np.isfinite(values).any()]
    if not cut:
        raise SpregError(NOTHING)
    return [str(name) for name in means[models].values], cut


def _draw_gain(ax: Axes, x: Floats, names: list[str], means: Floats) -> None:
    baseline = usual_baseline(names)
    rival = means[names.index(baseline)]
    gain = 100 * (1 - means[0] / np.where(rival > 0, rival, np.nan))
    ax.fill_between(x, gain, color=COLOURS[0], alpha=0.25, linewidth=0)
    ax.plot(x, gain, color=COLOURS[0], linewidth=1.2)
    ax.axhline(0, color=GREY, linewidth=0.6)
    name_panel(ax, f"gain over {baseline_words(baseline)}", y="reduction in error (%)")

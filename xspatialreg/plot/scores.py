"""A fit's errors on data beside its baselines': over sites, and through time."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from xspatialreg.blocks.running import compute
from xspatialreg.errors import SpregError, one_of
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import Applied, apply_fit
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Ints
from xspatialreg.plot.canvas import COLOURS, Canvas, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.lines import positions_along
from xspatialreg.plot.maps import draw_maps, facets
from xspatialreg.plot.text import literal, with_units
from xspatialreg.predicting.scores import errors_by_model, score
from xspatialreg.record import Model

_DASHES = ("-", "--", "-.", ":")
_NOTHING = "No prediction could be scored. Give data that covers the fitted sites and their lags."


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


def _covered(applied: Applied) -> dict[str, Ints]:
    """Find the data's stored cells that the fit covers: the data may be a larger region."""
    axes = applied.design.layout.axes
    return {dim: np.sort(axes[dim].order[cells >= 0]) for dim, cells in applied.cells.items()}


def skill(
    model: Model, fit: Fit, data: Any, period: Any, baseline: str, ax: Any, **colours: Any
) -> Figure:
    """Map the share of a baseline's mean absolute error that the fit removes."""
    one_of("baseline", baseline, list(model.predictors(fit))[1:])
    applied = apply_fit(fit, data)
    space, covered = applied.design.layout.space, _covered(applied)
    scores = compute(score(model, fit, data, period).isel(covered, missing_dims="ignore"))
    if not scores["n_obs"].any():
        raise SpregError(_NOTHING)
    own, other = (scores["mae"].sel(model=name, drop=True) for name in (fit.model, baseline))
    layout = Layout.of(scores, own.dims, None, space)
    gain = layout.arrange(100 * (1 - own / other.where(other > 0)).variable)
    overall = 1 - (own * scores["n_obs"]).sum() / (other * scores["n_obs"]).sum()
    colours["cmap"] = colours["cmap"] or "RdBu"  # red for a loss
    if colours["vmax"] is None and (gain < -100).any():  # a gain cannot pass 100, but a loss can
        colours["vmax"] = 100
    scale = partial(Scale, signed=True, **colours)
    canvas = draw_maps(layout, [("", gain)], "reduction in mean absolute error (%)", ax, scale)
    result = f"{float(overall):+.1%}".replace("-", "\N{MINUS SIGN}")
    title = f"Skill for {fit.spec.response} against the {baseline} model: {result} overall"
    return canvas.finish(literal(title))


def errors(model: Model, fit: Fit, data: Any, period: Any, ax: Any) -> Figure:
    """Draw each step's absolute error, averaged over sites: Figure 7b of Lu et al. (2009)."""
    applied = apply_fit(fit, data)
    layout = applied.design.layout
    steps, time = steps_within(layout, period), str(layout.time)
    absolute = abs(errors_by_model(model, applied).isel({time: steps}))
    count = absolute.notnull().sum(layout.space)
    means = compute(absolute.sum(layout.space) / count.where(count > 0))
    models = str(means.dims[0])
    cut = facets(layout, [("", means.variable)], [models, time])
    cut = [(title, values) for title, values in cut if np.isfinite(values).any()]
    if not cut:
        raise SpregError(_NOTHING)
    canvas = Canvas.of(ax, len(cut), 1 + (len(cut) > 3), (6.8 if len(cut) < 4 else 5, 2.9))
    dots: dict[str, Any] = (
        {"marker": "o", "markersize": 3} if steps.size <= 40 else {"linewidth": 0.9}
    )
    for panel, (title, values) in zip(canvas.axes, cut, strict=True):
        x = positions_along(panel, layout.labels(time)[steps])
        for k, (name, each) in enumerate(zip(means[models].values, values, strict=True)):
            style: dict[str, Any] = {
                "color": COLOURS[k],
                "linestyle": _DASHES[k],
                "zorder": 3 - k / 10,
            }
            panel.plot(x, each, label=str(name).replace("_", " "), **style, **dots)
        panel.set_ylim(bottom=0)
        name_panel(panel, title, y=with_units("mean absolute error", fit.units()))
    return canvas.finish(literal(f"Errors in {fit.spec.response}, averaged over sites"))

"""A field before and after it was filled, with the uncertainty."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from xspatialreg.blocks.running import compute
from xspatialreg.design.variables import as_dataset, fields
from xspatialreg.errors import SpregError, listing
from xspatialreg.filling import Report, report_of
from xspatialreg.grid.layout import Layout
from xspatialreg.plot.canvas import COLOURS, Canvas, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.frames import frame_of
from xspatialreg.plot.lines import positions_along
from xspatialreg.plot.maps import draw_maps
from xspatialreg.plot.places import Places
from xspatialreg.plot.text import cell_name, described, joined, literal


def filled(data: xr.Dataset | xr.DataArray, name: str | None, ax: Any, **colours: Any) -> Figure:
    """Draw the map, or the series, in which the most values were filled."""
    dataset = as_dataset(data)
    names = fields(dataset) if name is None else [name]
    if len(names) != 1 or names[0] not in dataset or not report_of(dataset, names[0]):
        raise SpregError(
            f"This figure draws one result of fill, and the data holds {listing(fields(dataset))}. "
            "Call it as data.spreg.fill().spreg.plot()."
        )
    name = names[0]
    dims = [dim for dim in dataset[name].dims if dim != "quantile"]
    layout = Layout.of(dataset, dims)
    places = Places.of(layout)
    along = sorted(layout.dims[len(layout.extra) :], key=layout.sizes.__getitem__)
    if not (drawn := places.dims if places else along[-1:]):
        raise SpregError("There is nothing to draw in one value. Select a map, or a site's series.")
    array = layout.arrange(compute(dataset[name]))
    counts = _report(array).filled.sum(drawn)
    fullest = np.unravel_index(np.argmax(counts.values), counts.shape)
    cell = {str(dim): int(k) for dim, k in zip(counts.dims, fullest, strict=True)}
    array, label = array.isel(cell), described(array.variable, name)
    title = joined(cell_name(layout, cell), literal(_report(array).skill()))
    if places is None:
        return _series(layout, str(drawn[0]), array, label, ax).finish(title)
    return _maps(layout, places, array, label, ax, colours).finish(title)


def _report(array: xr.DataArray) -> Report:
    report = report_of(array, array.name)
    assert report is not None
    return report


def _middle(array: xr.DataArray) -> xr.Variable:
    """Give the mean, or the quantile nearest to the median."""
    if "quantile" not in array.dims:
        return array.variable
    return array.variable.isel(quantile=np.abs(array["quantile"].values - 0.5).argmin())


def _maps(
    layout: Layout,
    places: Places,
    array: xr.DataArray,
    label: str,
    ax: Any,
    colours: dict[str, Any],
) -> Canvas:
    report, after = _report(array), _middle(array)
    is_filled = report.filled.variable == 1
    frame = frame_of(places, after.notnull().transpose(*places.dims).values)
    width = 6.0 if frame.shape < 0.5 else min(3.8, 3.4 / frame.shape)
    size, columns = (width + 0.7, width * frame.shape + 0.5), 1 if frame.shape < 0.5 else 3
    canvas = Canvas.of(ax, 3, columns, size, (0.6, 0.6), projection=frame.projection)
    if canvas.is_new:
        canvas.figure.set_layout_engine("compressed")
    panels = [("before", after.where(~is_filled)), ("after", after)]
    scale = Scale(after.values.astype(float), **colours)
    draw_maps(layout, panels, label, canvas.axes[:2], lambda _: scale)
    error = report.error.variable.where(is_filled)
    shades = partial(Scale, signed=False, cmap="YlOrBr", vmin=0)
    draw_maps(
        layout,
        [("uncertainty", error)],
        described(report.error.variable, ""),
        canvas.axes[2:],
        shades,
    )
    for marks in list(canvas.axes[2].collections):
        if marks.get_label() == "no value":  # an observed station has a value, but no error
            marks.remove()
    for k, panel in enumerate(canvas.axes):
        frame.dress(panel, k == 0 or columns == 1, k == 2 or columns == 3)
    return canvas


def _series(layout: Layout, dim: str, array: xr.DataArray, label: str, ax: Any) -> Canvas:
    report, middle = _report(array), _middle(array).values
    canvas, is_filled = Canvas.of(ax, size=(8, 3)), report.filled.values == 1
    x = positions_along(canvas.axes[0], layout.labels(dim))
    if array.sizes.get("quantile", 1) > 1:
        low, high = array.min("quantile").values, array.max("quantile").values
        band = "quantiles {:g} to {:g}".format(*np.sort(array["quantile"].values)[[0, -1]])
    else:
        low, high = middle + np.outer([-2, 2], report.error.values)
        band = "two standard errors"
    axes, line = canvas.axes[0], {"marker": ".", "markersize": 3, "linewidth": 0.8}
    axes.fill_between(x, low, high, color=COLOURS[1], alpha=0.25, linewidth=0, label=band)
    axes.plot(x, np.where(is_filled, np.nan, middle), color=COLOURS[0], label="observed", **line)
    axes.plot(x, np.where(is_filled, middle, np.nan), color=COLOURS[1], label="filled", **line)
    name_panel(axes, "", literal(dim), label)
    return canvas

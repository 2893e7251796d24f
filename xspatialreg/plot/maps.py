"""Values over sites, as maps; over time or along a line of sites, as series."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xspatialreg.errors import SpregError
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Floats
from xspatialreg.plot.canvas import COLOURS, GREY, Canvas, check_panels, columns_for, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.frames import Frame, frame_of
from xspatialreg.plot.lines import draw_zero, positions_along
from xspatialreg.plot.places import Places
from xspatialreg.plot.text import cell_name, joined, with_units

Panel = tuple[str, xr.Variable]  # a title, and values in canonical order
Overlay = Callable[[Axes, Frame, Floats, Scale], None]  # called for each panel in turn

_NO_VALUE = "0.8"  # darker than the middle of a diverging scale


def facets(
    layout: Layout, panels: Sequence[Panel], kept: Sequence[str]
) -> list[tuple[str, Floats]]:
    """Cut each panel into one for every cell of the dimensions that are not `kept`."""
    others = [dim for dim in layout.dims if dim not in kept and dim in panels[0][1].dims]
    shape = [layout.sizes[dim] for dim in others]
    check_panels(int(np.prod(shape)), others)
    named = [dim for dim in others if layout.sizes[dim] > 1 or layout.is_labelled(dim)]

    def cut() -> Iterator[tuple[str, Floats]]:
        for position in np.ndindex(*shape):
            cell = dict(zip(others, position, strict=True))
            where = cell_name(layout, {dim: cell[dim] for dim in named})
            for title, values in panels:
                yield joined(title, where), values.isel(cell).transpose(*kept).values.astype(float)

    return list(cut())


def can_map(layout: Layout) -> bool:
    """Tell whether values along the layout's dimensions have anywhere to go."""
    return any(layout.sizes[dim] > 1 for dim in layout.dims if dim not in layout.extra)


def draw_maps(
    layout: Layout,
    panels: Sequence[Panel],
    label: str,
    target: Any,
    scale: Callable[[Floats], Scale],
    shared: bool = True,
    over: Overlay | None = None,
) -> Canvas:
    """Map each panel, on one colour scale if they are `shared`, and draw anything `over` it."""
    places = Places.of(layout)
    if places is None or not np.isfinite(places.x + places.y).any():
        return _draw_series(layout, panels, label, target, shared)
    cut = facets(layout, panels, places.dims)
    frame = frame_of(places, np.asarray(np.isfinite([part for _, part in cut]).any(axis=0)))
    is_wide = frame.shape < 0.4
    columns = len(panels) if 1 < len(panels) < len(cut) and len(panels) < 7 else None
    columns = columns or (1 + (len(cut) > 3) if is_wide else columns_for(len(cut)))
    tallest = 4.4 if len(cut) <= columns else 3.0
    width = min((6.4, 4.2, 3.2)[min(columns, len(cut), 3) - 1], tallest / frame.shape)
    below = is_wide and shared
    size = (width + (0.2 if shared else 1.1), width * frame.shape + 0.4)
    margin = (0.5, 1.3) if below else (1.4, 0.6)
    common = scale(np.stack([values for _, values in cut]))
    canvas = Canvas.of(target, len(cut), columns, size, margin, projection=frame.projection)
    if canvas.is_new:
        canvas.figure.set_layout_engine("compressed", w_pad=0.1, h_pad=0.07)
    for k, (ax, (title, values)) in enumerate(zip(canvas.axes, cut, strict=True)):
        colours = common if shared else scale(values)
        name_panel(ax, title)
        _paint(ax, frame, values, colours)
        is_outer = k % canvas.columns == 0, k + canvas.columns >= len(cut)
        frame.dress(ax, *(outer or not canvas.is_new for outer in is_outer))
        if over:
            over(ax, frame, values, colours)
        if not shared:
            colours.explain([ax], label)
    if shared:
        common.explain(canvas.axes, label, below)
    return canvas


def _paint(ax: Axes, frame: Frame, values: Floats, scale: Scale) -> None:
    x, y, keywords = frame.places.x, frame.places.y, frame.keywords(ax)
    keywords["rasterized"] = values.size > 2_000  # or a vector file would hold every cell
    if frame.places.cells is not None:
        ax.set_facecolor(_NO_VALUE)
        for corners, held in frame.meshes():
            mesh = np.ma.masked_invalid(np.where(held, frame.places.on_mesh(values), np.nan))
            ax.pcolormesh(corners, y, mesh, shading="flat", **scale.style, **keywords)
        return
    located, known = np.isfinite(x + y), np.isfinite(values)
    area = frame.places.dot_area
    shown, absent = located & known, located & ~known
    dots: dict[str, Any] = {"edgecolors": "0.25", "linewidths": 0.4 * (area > 8), "zorder": 2}
    ax.scatter(x[shown], y[shown], area, values[shown], **dots, **scale.style, **keywords)
    if absent.any():
        crosses: dict[str, Any] = {"marker": "x", "linewidths": 0.7, "label": "no value"}
        ax.scatter(x[absent], y[absent], area / 2, GREY, **crosses, **keywords)


def _draw_series(
    layout: Layout, panels: Sequence[Panel], label: str, target: Any, shared: bool
) -> Canvas:
    dims = [dim for dim in layout.dims if dim not in layout.extra and dim in panels[0][1].dims]
    if not dims:
        raise SpregError(
            "There is nothing to map: the values vary along neither space nor time. "
            "Print them, or fit each of several sites by itself, as over='time' does."
        )
    dim = max(dims, key=layout.sizes.__getitem__)
    cut = facets(layout, panels, [dim])
    canvas = Canvas.of(target, len(cut), 1 + (len(cut) > 3), (5.6 if len(cut) < 4 else 4.6, 2.3))
    units = layout.data[dim].attrs.get("units") if layout.labels(dim).dtype.kind in "iuf" else None
    is_joined = dim == layout.time or not layout.scattered
    for ax, (title, values) in zip(canvas.axes, cut, strict=True):
        x = positions_along(ax, layout.labels(dim))
        x = np.unwrap(x, period=360) if layout.is_longitude(dim) else x
        ax.plot(
            x, values, ".-" if is_joined else ".", color=COLOURS[0], linewidth=0.8, markersize=3
        )
        name_panel(ax, title, with_units(dim, units), label)
        draw_zero(ax)
    if shared:
        canvas.share("y")
    return canvas

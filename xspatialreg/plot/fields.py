"""Maps of a fit's status, of any of its variables, and of any field."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from xspatialreg.blocks.running import compute
from xspatialreg.design.variables import as_dataset, fields
from xspatialreg.errors import SpregError, listing, unknown
from xspatialreg.fits import Fit, is_fit
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.status import Status
from xspatialreg.plot.canvas import COLOURS, Canvas, check_panels, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.maps import Panel, can_map, draw_maps
from xspatialreg.plot.places import Places
from xspatialreg.plot.samples import loaded
from xspatialreg.plot.text import described, joined, literal, term_name, term_units, value_text

_SIGNED = ("alpha", "beta", "coefficient", "component", "gradient", "linear_coefficient")
_STATUS_COLOURS = (COLOURS[5], "0.8", COLOURS[4], COLOURS[3], COLOURS[1], COLOURS[2], COLOURS[0])


def any_map(data: xr.Dataset | xr.DataArray, name: str | None, ax: Any, **colours: Any) -> Figure:
    """Map a variable of a fit, or a field."""
    if is_fit(data):
        return variable_map(Fit.read(data), name or "residual_variance", ax, **colours).finish("")
    dataset = as_dataset(data)
    names = fields(dataset)
    if name is None and len(names) != 1:
        raise SpregError(f"Name the variable to map (--var): one of {listing(names)}.")
    name = name or names[0]
    if name not in names:
        raise unknown("variable", name, names)
    layout = Layout.of(dataset, dataset[name].dims)
    places = Places.of(layout)
    if places is not None:  # before anything is computed
        others = [dim for dim in layout.dims if dim not in places.dims]
        check_panels(int(np.prod([layout.sizes[dim] for dim in others])), others)
    values = layout.arrange(compute(dataset[name]).variable)
    label, scale = described(values, name), partial(Scale, **colours)
    return draw_maps(layout, [("", values)], label, ax, scale).finish("")


def variable_map(fit: Fit, name: str, ax: Any, label: str | None = None, **colours: Any) -> Canvas:
    """Map one variable, with a panel for each term or other cell of its own dimensions."""
    dims = set(fit.layout.dims)
    mappable = [n for n, each in fit.layout.data.data_vars.items() if dims <= set(each.dims)]
    if name not in mappable or fit.dataset[name].dtype.kind not in "iufb":
        raise unknown("variable", name, [each for each in mappable if each != "neighbour"])
    own = {str(d): size for d, size in fit.variable(name).sizes.items() if d not in dims}
    if set(own) != {"term"}:
        check_panels(int(np.prod(list(own.values()))), list(own))
    fit = loaded(fit, name)
    values = fit.layout.arrange(fit.variable(name))
    cells = (dict(zip(own, position, strict=True)) for position in np.ndindex(*own.values()))
    panels: list[Panel] = [(_title(fit, cell), values.isel(cell)) for cell in cells]
    is_mixed = len({term_units(fit, term) for term in fit.spec.labels}) > 1
    shared = name == "alpha" or not (is_mixed and any(dim.endswith("term") for dim in own))
    signed = True if name in _SIGNED else None
    scale = partial(Scale, signed=signed, **colours)
    return draw_maps(fit.layout, panels, label or described(values, name), ax, scale, shared)


def _title(fit: Fit, cell: dict[str, int]) -> str:
    labels = {dim: fit.dataset[dim].values[at] for dim, at in cell.items()}
    parts = (
        term_name(fit, str(each)) if dim.endswith("term") else f"{dim} = {value_text(each)}"
        for dim, each in labels.items()
    )
    return literal(joined(*parts))


class _StatusScale(Scale):
    """One colour for each status, explained by a legend that counts them."""

    def __init__(self, values: Floats) -> None:
        super().__init__(values, False, ListedColormap(_STATUS_COLOURS), -0.5, len(Status) - 0.5)
        self._counts = _counts(values)

    def explain(self, axes: list[Any], label: str, below: bool = False) -> None:
        for each, count in self._counts.items():
            name = f"{_in_words(each)} ({count:,})"
            axes[0].add_artist(Rectangle((0, 0), 0, 0, fc=_STATUS_COLOURS[each], label=name))


def status(fit: Fit, ax: Any) -> Figure:
    """Map which sites were fitted and why others were not; without sites, count the fits."""
    fit = loaded(fit)
    layout = fit.layout
    values = layout.arrange(fit.variable("status"))
    if can_map(layout) and Places.of(layout) is not None:
        return draw_maps(layout, [("", values)], "", ax, _StatusScale).finish("Status of the fit")
    canvas, counts = (
        Canvas.of(ax, size=(5, 0.8 + 0.3 * len(_counts(values.values)))),
        _counts(values.values),
    )
    colours = [_STATUS_COLOURS[each] for each in counts]
    (panel,) = canvas.axes
    panel.bar_label(panel.barh(list(map(_in_words, counts)), counts.values(), color=colours))
    panel.locator_params(axis="x", integer=True)
    panel.margins(x=0.1)
    name_panel(panel, x="number of fits")
    return canvas.finish("Status of the fit")


def _counts(values: Floats) -> dict[Status, int]:
    return {each: count for each in Status if (count := int((values == each).sum()))}


def _in_words(flag: Status) -> str:
    return flag.name.lower().replace("_", " ")

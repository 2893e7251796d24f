"""Maps of any variable of a fit, and of any field."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from xspatialreg.blocks.running import compute
from xspatialreg.design.variables import as_dataset, fields
from xspatialreg.errors import SpregError, listing, unknown
from xspatialreg.fits import Fit, is_fit
from xspatialreg.grid.layout import Layout
from xspatialreg.plot.canvas import Canvas, check_panels
from xspatialreg.plot.colours import Scale, amount_style
from xspatialreg.plot.forecasts import as_forecast, forecast_maps, layout_of
from xspatialreg.plot.maps import Panel, draw_maps
from xspatialreg.plot.places import Places
from xspatialreg.plot.plumes import plume
from xspatialreg.plot.samples import loaded
from xspatialreg.plot.stippling import stippling
from xspatialreg.plot.text import described, joined, literal, term_units, value_text, with_units
from xspatialreg.plot.wording import term_words

_SIGNED = ("alpha", "beta", "coefficient", "component", "gradient", "linear_coefficient")


def any_map(data: xr.Dataset | xr.DataArray, name: str | None, ax: Any, **colours: Any) -> Figure:
    """Map a variable of a fit, or a field."""
    if is_fit(data):
        return variable_map(Fit.read(data), name or "residual_variance", ax, **colours).finish("")
    if (forecast := as_forecast(data, name)) is not None:
        sites = layout_of(forecast)
        if any(sites.sizes[dim] > 1 for dim in sites.space):
            return forecast_maps(forecast, ax, **colours)
        return plume(forecast, None, ax)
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
    given = {key: own for key, own in colours.items() if own is not None}
    colours = amount_style(dataset[name], values, layout.space) | given
    label, scale = described(values, name), partial(Scale, **colours)
    return draw_maps(layout, [("", values)], label, ax, scale).finish("")


def variable_map(fit: Fit, name: str, ax: Any, **colours: Any) -> Canvas:
    """Map one variable, with a panel for each term or other cell of its own dimensions."""
    dims = set(fit.layout.dims)
    mappable = [n for n, array in fit.layout.data.data_vars.items() if dims <= set(array.dims)]
    if name not in mappable or fit.dataset[name].dtype.kind not in "iufb":
        raise unknown("variable", name, [name for name in mappable if name != "neighbour"])
    own = {str(d): size for d, size in fit.variable(name).sizes.items() if d not in dims}
    if set(own) != {"term"}:
        check_panels(int(np.prod(list(own.values()))), list(own))
    fit = loaded(fit, name, f"{name}_p_value")
    values = fit.layout.arrange(fit.variable(name))
    cells = [dict(zip(own, position, strict=True)) for position in np.ndindex(*own.values())]
    panels: list[Panel] = [(_title(fit, cell, name), values.isel(cell)) for cell in cells]
    p_values, over = fit.layout.data.get(f"{name}_p_value"), None
    if p_values is not None and fit.layout.space:
        over = stippling(fit.layout, p_values, cells, "coefficient")
    is_mixed = len({term_units(fit, term) for term in fit.spec.labels}) > 1
    shared = name == "alpha" or not (is_mixed and any(dim.endswith("term") for dim in own))
    signed = True if name in _SIGNED else None
    scale = partial(Scale, signed=signed, **colours)
    return draw_maps(fit.layout, panels, described(values, name), ax, scale, shared, over)


def _title(fit: Fit, cell: dict[str, int], name: str) -> str:
    labels = {dim: fit.dataset[dim].values[at] for dim, at in cell.items()}
    parts = (
        term_words(fit, str(label))
        if dim.endswith("term")
        else literal(f"{dim} = {value_text(label)}")
        for dim, label in labels.items()
    )
    units = fit.dataset.coords.get(f"{name}_units")
    return with_units(joined(*parts), None if units is None else units.isel(cell).item())

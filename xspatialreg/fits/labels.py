"""Give results the input's order, coordinates and CF metadata."""

import json
import re
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xspatialreg._version import __version__
from xspatialreg.errors import name_clash
from xspatialreg.fits.conventions import GLOBAL_ATTRS, set_cf_types
from xspatialreg.grid.cf_roles import mappings_of, spell_mappings, values_of, zone_of
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.time.bounds import remember_bounds
from xspatialreg.grid.time.stamps import COUNT
from xspatialreg.grid.units import is_temperature, units_of

Described = TypeVar("Described", xr.DataArray, xr.Variable)

CHOSEN_FOR = "spreg_kernel"  # marks the bandwidth of a smoothed field, which is not handed on
# CF's names for a model run's start and lead, and what they become on an estimate made from it.
OF_THE_INPUT = {
    "forecast_reference_time": "forecast reference time of the input",
    "forecast_period": "forecast period of the input",
}

_FIELD_ATTRS = ("standard_name", "long_name", "units", "units_metadata", "cell_methods")
_DIFFERENCE = re.compile(  # in the long names that we give to results
    r"\b(error|residual|score|anomal(y|ies)|deviation|spread|change|bias|divisor|bandwidth"
    r"|contribution)s?\b"
)


def describe(array: Described, long_name: str, units: str | None = None) -> Described:
    """Give a result its CF description."""
    described = array.copy(deep=False)
    described.attrs = {"long_name": long_name} | ({"units": units} if units else {})
    return described


def unit_ratio(top: str | None, bottom: str | None = "1", power: int = 1) -> str | None:
    """Write the units of ``top ** power / bottom``, if both are known."""
    if not top or not bottom:
        return None
    if top == bottom and power == 1:
        return "1"
    top = top if power == 1 or top == "1" else f"{_bracketed(top)}^{power}"
    return top if bottom == "1" else f"{top}/{_bracketed(bottom)}"


def _bracketed(units: str) -> str:
    return units if units.isalpha() else f"({units})"


def label(
    results: xr.Dataset,
    layout: Layout,
    source: xr.Variable,
    action: str,
    dims: tuple[str, ...] | None = None,
) -> xr.Dataset:
    """Label `results`, which were computed from `source` by `action`.

    `dims` names the layout's dimensions that the results have, where a pooled one shares its
    name with one of the result's own.
    """
    dims = tuple(d for d in layout.dims if d in results.dims) if dims is None else dims
    coords = {n: _clean(v) for n, v in layout.coords(dims).items() if CHOSEN_FOR not in v.attrs}
    coords = {name: coordinate for name, coordinate in coords.items() if is_plain(coordinate)}
    for name, coordinate in coords.items():
        remember_bounds(coordinate, layout.data, name)
    mappings = {
        name: coordinates
        for name, coordinates in mappings_of(source).items()
        if set(layout.space) & set(dims)
        and name in layout.data.variables
        and set(coordinates) <= coords.keys()
    }
    for name in mappings:
        coords[name] = xr.Variable((), np.int32(0), writable(layout.data[name].attrs))
    for clash in ({*results.variables, *results.dims} - set(dims)) & {*coords, *dims}:
        raise name_clash(clash)
    variables = {}
    for key, field in results.data_vars.items():
        result = field.variable
        variables[key] = restored = _evenly_chunked(layout.restore(result, dims))
        restored.encoding = {}
        restored.attrs = result.attrs | _difference_mark(result, source)
        if mappings and set(layout.space) & set(result.dims):
            restored.attrs["grid_mapping"] = spell_mappings(mappings)
    own = {str(name): results.variables[name] for name in results.coords}
    attrs = {"title": action, "history": history(layout.data, action)}
    if "featureType" in layout.data.attrs and set(layout.dims) <= set(dims):
        attrs["featureType"] = layout.data.attrs["featureType"]
    labelled = xr.Dataset(variables, coords | own, attrs)
    set_cf_types(labelled, most=source.size)
    for variable in labelled.variables.values():
        if variable.dtype.kind == "U" and variable.chunks is None:
            variable.encoding = {"dtype": np.dtype(object)}  # Zarr 3 has no fixed-width text
    return labelled


def label_array(
    values: xr.Variable, layout: Layout, name: str, action: str, **attrs: Any
) -> xr.DataArray:
    """Label a result that is like the variable `name`; `attrs` set to None are left out."""
    source = layout.data.variables[name]
    inherited = field_attrs(source)
    if "standard_name" in attrs:  # another quantity, such as a residual or a probability
        inherited = {key: inherited[key] for key in ("long_name", "units") if key in inherited}
    variable = xr.Variable(values.dims, values.data, writable(inherited | attrs))
    labelled = label(xr.Dataset({name: variable}), layout, source, action)
    for coordinate in labelled.coords.values():
        if coordinate.attrs.get("standard_name") in OF_THE_INPUT:
            coordinate.attrs["long_name"] = OF_THE_INPUT[coordinate.attrs.pop("standard_name")]
    carried = {key: labelled.attrs[key] for key in GLOBAL_ATTRS if key in labelled.attrs}
    return labelled[name].assign_attrs(carried)


def field_attrs(source: xr.Variable) -> dict[str, Any]:
    """Pick the attributes of a variable that still hold for an estimate of it."""
    return {key: source.attrs[key] for key in _FIELD_ATTRS if key in source.attrs}


def _difference_mark(result: xr.Variable, source: xr.Variable) -> dict[str, str]:
    """Mark an error in degrees as CF 1.11 does, so that no converter adds 273.15 to it."""
    added = str(result.attrs.get("long_name", "")).replace(str(source.attrs.get("long_name")), "")
    is_difference = _DIFFERENCE.search(added) and is_temperature(units_of(result))
    return {"units_metadata": "temperature: difference"} if is_difference else {}


def history(data: xr.Dataset, action: str) -> str:
    """Add a line to the history of `data`. It has no clock time, so equal runs give equal files."""
    earlier = data.attrs.get("history")
    line = f"xspatialreg {__version__}: {action}"
    return f"{earlier}\n{line}" if isinstance(earlier, str) and earlier else line


def _clean(coordinate: xr.Variable) -> xr.Variable:
    """Copy a coordinate without its packing, or attributes that name variables left behind."""
    attrs = {k: v for k, v in coordinate.attrs.items() if k not in ("bounds", "climatology")}
    encoding = {
        k: coordinate.encoding[k] for k in ("units", "calendar", COUNT) if k in coordinate.encoding
    }
    if "units" in encoding:
        encoding["dtype"] = np.dtype(np.float64)
    values = coordinate.to_index() if zone_of(coordinate) else values_of(coordinate)
    return xr.Variable(coordinate.dims, values, writable(attrs), encoding)


def is_plain(coordinate: xr.Variable) -> bool:
    """Tell a coordinate that files can hold from the tuples of a MultiIndex."""
    return coordinate.dtype != object or not isinstance(coordinate.values.flat[0], tuple)


def writable(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Drop attributes that are None, and convert to text those that NetCDF cannot hold."""
    return {key: _attribute(value) for key, value in attrs.items() if value is not None}


def _attribute(value: Any) -> Any:
    if isinstance(value, Mapping | list | tuple):
        kinds = {np.asarray(entry).dtype.kind if np.isscalar(entry) else "O" for entry in value}
        is_flat = not isinstance(value, Mapping) and (kinds <= set("iuf") or kinds == {"U"})
        return value if is_flat else json.dumps(value, default=str)
    return value if np.asarray(value).dtype.kind in "iufSU" else str(value)


def _evenly_chunked(variable: xr.Variable) -> xr.Variable:
    """Even out the chunks that flipping or rolling an axis leaves, which Zarr cannot store."""
    uneven = {
        dim: max(chunks)
        for dim, chunks in zip(variable.dims, variable.chunks or (), strict=False)
        if any(length != max(chunks) for length in chunks[:-1])
    }
    return variable.chunk(uneven) if uneven else variable.copy(deep=False)

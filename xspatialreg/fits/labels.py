"""Dress canonical results in the input's order, coordinates and CF metadata."""

import json
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xspatialreg._version import __version__
from xspatialreg.errors import name_clash
from xspatialreg.fits.conventions import GLOBAL_ATTRS, set_cf_types
from xspatialreg.grid.clues import values_of, zone_of
from xspatialreg.grid.layout import Layout

Described = TypeVar("Described", xr.DataArray, xr.Variable)

CHOSEN_FOR = "spreg_kernel"  # marks the bandwidth of a smoothed field, which is not handed on

_FIELD_ATTRS = ("standard_name", "long_name", "units")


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
    coords = {name: each for name, each in coords.items() if is_plain(each)}
    mapping = str(source.attrs.get("grid_mapping", source.encoding.get("grid_mapping")))
    is_mapped = bool(set(layout.space) & set(dims)) and mapping in layout.data.variables
    if is_mapped:
        coords[mapping] = xr.Variable((), np.int32(0), writable(layout.data[mapping].attrs))
    for name in ({*results.variables, *results.dims} - set(dims)) & {*coords, *dims}:
        raise name_clash(name)
    variables = {}
    for name in results.data_vars:
        each = results.variables[name]
        variables[name] = _evenly_chunked(layout.restore(each, dims))
        variables[name].encoding = {}
        if is_mapped and set(layout.space) & set(each.dims):
            variables[name].attrs = {**each.attrs, "grid_mapping": mapping}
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
    variable = xr.Variable(values.dims, values.data, writable(field_attrs(source) | attrs))
    labelled = label(xr.Dataset({name: variable}), layout, source, action)
    carried = {key: labelled.attrs[key] for key in GLOBAL_ATTRS if key in labelled.attrs}
    return labelled[name].assign_attrs(carried)


def field_attrs(source: xr.Variable) -> dict[str, Any]:
    """Pick the attributes of a variable that still hold for an estimate of it."""
    return {key: source.attrs[key] for key in _FIELD_ATTRS if key in source.attrs}


def history(data: xr.Dataset, action: str) -> str:
    """Add a line to the history of `data`. It has no clock time, so equal runs give equal files."""
    earlier = data.attrs.get("history")
    line = f"xspatialreg {__version__}: {action}"
    return f"{earlier}\n{line}" if isinstance(earlier, str) and earlier else line


def _clean(coordinate: xr.Variable) -> xr.Variable:
    """Copy a coordinate without its packing, or attributes that name variables left behind."""
    attrs = {k: v for k, v in coordinate.attrs.items() if k not in ("bounds", "climatology")}
    encoding = {
        k: coordinate.encoding[k] for k in ("units", "calendar") if k in coordinate.encoding
    }
    if "units" in encoding:
        encoding["dtype"] = np.dtype(np.float64)
    values = coordinate.to_index() if zone_of(coordinate) else values_of(coordinate)
    return xr.Variable(coordinate.dims, values, writable(attrs), encoding)


def is_plain(coordinate: xr.Variable) -> bool:
    """Tell a coordinate that files can hold from the tuples of a MultiIndex."""
    return coordinate.dtype != object or not isinstance(coordinate.values.flat[0], tuple)


def writable(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Leave out None, and spell out the other values that NetCDF cannot hold."""
    return {key: _attribute(value) for key, value in attrs.items() if value is not None}


def _attribute(value: Any) -> Any:
    if isinstance(value, Mapping | list | tuple):
        kinds = {np.asarray(each).dtype.kind if np.isscalar(each) else "O" for each in value}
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

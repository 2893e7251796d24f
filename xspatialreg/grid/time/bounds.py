"""Carry the bounds of cells from the input to a result's file.

A DataArray has no room for a variable with a dimension of its own. So the bounds travel in their
coordinate's encoding, which survives selection, and are made a variable again on saving.
"""

from contextlib import suppress

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError
from xspatialreg.grid.cf_roles import values_of
from xspatialreg.grid.time.future import future_stamps
from xspatialreg.grid.time.stamps import encode_like
from xspatialreg.grid.time.timeline import read_timeline

_KEY = "spreg_bounds"


def bounds_name(data: xr.Dataset, dim: str) -> str | None:
    """Name the variable with the two edges of each cell along `dim`, if there is one."""
    coordinate = data.variables.get(dim)
    if coordinate is None or coordinate.dims != (dim,):
        return None
    name = str(coordinate.attrs.get("bounds", coordinate.encoding.get("bounds")))
    bounds = data.variables.get(name)
    return name if bounds is not None and bounds.dims[:1] + bounds.shape[1:] == (dim, 2) else None


def remember_bounds(coordinate: xr.Variable, data: xr.Dataset, dim: str) -> None:
    """Note in a result's `coordinate` the bounds that it has in `data`."""
    if name := bounds_name(data, dim):
        bounds = data.variables[name]
        coordinate.encoding[_KEY] = (name, bounds.dims[1], coordinate.values, values_of(bounds))


def with_bounds(result: xr.Dataset) -> xr.Dataset:
    """Add the remembered bounds of each coordinate whose values are still among the old ones."""
    result = result.copy()
    for dim in list(result.coords):
        coordinate = result.variables[dim]
        if _KEY not in coordinate.encoding:
            continue
        name, side, centres, edges = coordinate.encoding.pop(_KEY)
        rows = {centre: row for row, centre in enumerate(centres)}
        picked = [rows.get(centre) for centre in coordinate.values.flat]
        is_free = name not in result.variables and result.sizes.get(side, 2) == 2
        if coordinate.ndim == 1 and None not in picked and is_free:
            coordinate.attrs["bounds"] = name
            dims, encoding = (*coordinate.dims, side), {"_FillValue": None}
            result.coords[name] = xr.Variable(dims, edges[picked], None, encoding)
    return result


def future_bounds(data: xr.Dataset, dim: str, stamps: np.ndarray) -> dict[str, xr.Variable]:
    """Continue the bounds of time to `stamps`, if those are the ones that follow the data."""
    if (name := bounds_name(data, dim)) is None:
        return {}
    stored, bounds = data.variables[dim], data.variables[name]

    def continued(edge: xr.Variable) -> np.ndarray:
        series = xr.Dataset(coords={dim: (dim, values_of(edge), stored.attrs)})
        return encode_like(future_stamps(read_timeline(series, dim), len(stamps)), stored)

    with suppress(SpregError):  # edges that repeat, as those of a running total do
        if np.array_equal(continued(stored), encode_like(stamps, stored)):
            edges = np.stack([continued(bounds[:, side]) for side in (0, 1)], axis=1)
            return {name: xr.Variable(bounds.dims, edges)}
    return {}

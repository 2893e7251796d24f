"""The weights of sites in an average over space."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from xspatialreg.errors import SpregError, listing
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.space.sites import Sites
from xspatialreg.numerics.compiled import Floats

_SPARSEST = 10.0  # times the median area: a remote station does not stand for a whole ocean


def site_weights(layout: Layout, weights: Any) -> xr.Variable:
    """Read ``weights=``, in canonical order: None, ``"area"``, or an array over the sites."""
    if weights is None:
        return xr.Variable((), 1.0)
    if isinstance(weights, xr.DataArray):
        return _given(layout, weights)
    if not isinstance(weights, str) or weights != "area":
        raise SpregError(f'weights must be "area" or a DataArray over the sites, not {weights!r}.')
    if layout.sites is None:
        raise SpregError(
            'weights="area" needs the positions of the sites. Attach lat and lon (or x and y).'
        )
    areas = _around_points(layout.sites) if layout.scattered else _of_cells(layout, layout.sites)
    areas = np.nan_to_num(areas).reshape(layout.sites.shape)
    return xr.Variable(layout.space, areas / areas.mean() if areas.any() else areas + 1)


def _given(layout: Layout, weights: xr.DataArray) -> xr.Variable:
    if not set(weights.dims) <= set(layout.space):
        raise SpregError(
            f"weights runs along {listing(weights.dims)}. It may use only {listing(layout.space)}."
        )
    labels = {dim: layout.data[dim] for dim in weights.indexes if dim in layout.data.indexes}
    try:
        arranged = layout.arrange(
            xr.align(weights.sel(labels), layout.data, join="exact")[0].variable
        )
    except (KeyError, ValueError):
        raise SpregError(
            "weights does not cover the data's sites. Put it on the same grid."
        ) from None
    if not (arranged.fillna(0) >= 0).all():
        raise SpregError(
            "weights has negative values. Give areas or other weights of zero or more."
        )
    return arranged.fillna(0).compute()


def _of_cells(layout: Layout, sites: Sites) -> Floats:
    """Give the area of each cell as a parallelogram, or its length on a line."""
    if (
        sites.geographic
        and layout.place
        and all(coordinate.ndim == 1 for coordinate in layout.place)
    ):
        north, east = (layout.arrange(coordinate) for coordinate in layout.place)
        height = _widths(north.values) * np.maximum(np.cos(np.radians(north.values)), 0)
        areas = north.copy(data=height) * east.copy(
            data=_widths(np.unwrap(east.values, period=360))
        )
        return np.asarray(areas.set_dims({d: layout.sizes[d] for d in layout.space}).values)
    grid = sites.positions.reshape(*sites.shape, -1)
    sides = [np.gradient(grid, axis=axis) for axis, size in enumerate(sites.shape) if size > 1]
    stacked = np.stack(sides or [np.ones_like(grid)], axis=-2)
    return np.asarray(np.sqrt(np.abs(np.linalg.det(stacked @ stacked.mT))))


def _widths(centres: Floats) -> Floats:
    return np.abs(np.gradient(centres)) if centres.size > 1 else np.ones(1)


def _around_points(sites: Sites) -> Floats:
    """Estimate each point's share of the area from the distances to its four nearest."""
    areas, places = np.zeros(len(sites.positions)), sites.positions[sites.located]
    distances = KDTree(places).query(places, k=range(1, min(5, len(places)) + 1))[0]
    squared = (distances**2).mean(axis=1)
    areas[sites.located] = np.minimum(squared, _SPARSEST * np.median(squared))
    return areas

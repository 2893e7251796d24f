"""Put the cells of one file in the order of another's, where it is certain which is which."""

from collections.abc import Collection
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.design.variables import fields
from xspatialreg.errors import listing, warn
from xspatialreg.grid.axis import as_indexer
from xspatialreg.grid.cell_labels import is_count
from xspatialreg.grid.cf_roles import is_identifier, is_named
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.matching.agreement import Mismatch, check_frame, displacement
from xspatialreg.grid.matching.locating import in_stored_order, is_known, label_of, locate
from xspatialreg.grid.units import units_of
from xspatialreg.io.selection import layout_of
from xspatialreg.numerics.compiled import Ints

_STAGGERED = 0.9  # of a cell: the corners of a model's cells lie closer to their centres


def on_all_stations(first: Layout, others: list[xr.Dataset]) -> list[xr.Dataset]:
    """Give files of mostly the same named stations all of those stations, and say so."""
    files = [first.data, *others]
    dim = first.space[0] if first.scattered and first.time else None
    if not all(dim in data.indexes and data.indexes[dim].is_unique for data in files):
        return files
    names = reduce(
        lambda all_, own: all_.union(own, sort=False), (data.indexes[dim] for data in files)
    )
    counts = [data.sizes[dim] for data in files]
    if min(counts) == names.size or 2 * min(counts) <= names.size or is_count(names.values):
        return files
    absent = {name for data in files for name in names.difference(data.indexes[dim])}
    warn(f"Some files lack the stations {listing(sorted(absent), 5)}. Those are left missing.")
    details = [
        name
        for name, variable in first.data.variables.items()
        if variable.dims == (dim,) and name != dim
    ]
    padded = [data.reindex({dim: names}) for data in files]
    for name in (name for name in details if all(name in data.variables for data in files)):
        known = reduce(xr.Variable.fillna, (data.variables[name] for data in padded))
        for data in padded:
            data[name] = data.variables[name].fillna(known)
    return padded


def as_series(ours: Layout, data: xr.Dataset) -> tuple[xr.Dataset, bool]:
    """Align a file of the same variables, and tell whether it covers another part of the domain."""
    dims = [dim for dim in ours.dims if dim != ours.time]
    if _same_frame(ours.data, data, dims):
        return data, False
    if lacking := [dim for dim in dims if dim not in data.dims]:
        raise Mismatch(f"there is no dimension {lacking[0]!r}")
    theirs = _laid_out(data, [dim for dim in ours.dims if dim in data.dims], ours)
    check_frame(ours, theirs)
    located = {dim: _located(ours, theirs, dim, expects_labels=True) for dim in dims}
    apart = [
        d for d in dims if (located[d] < 0).all() and d in data.indexes and d in ours.data.indexes
    ]
    shared = {dim: where for dim, where in located.items() if dim not in apart}
    aligned = _reordered(ours, theirs, shared)
    if not set(apart) & set(ours.space) and (offset := displacement(ours, theirs, shared))[0]:
        raise Mismatch(offset[1])
    return aligned, bool(apart)


def as_companion(merged: xr.Dataset, data: xr.Dataset, time: str | None) -> xr.Dataset:
    """Align a file of other variables along the dimensions shared with those merged so far."""
    if _same_frame(merged, data, [dim for dim in data.dims if dim in merged.dims]):
        return data
    whole = layout_of(data, time if time in data.variables or time in data.dims else None)
    dims = [dim for dim in whole.dims if dim in merged.dims]
    ours, theirs = _laid_out(merged, dims, whole), _laid_out(data, dims, whole)
    check_frame(ours, theirs)
    differing = [dim for dim in dims if dim != ours.time or not _same_frame(merged, data, [dim])]
    located = {dim: _located(ours, theirs, dim, expects_labels=False) for dim in differing}
    aligned = _reordered(ours, theirs, located)
    cells, reason = displacement(ours, theirs, located)
    if cells > _STAGGERED or (cells and ours.scattered):
        raise Mismatch(reason)
    if cells:
        warn(
            f"In the files that are merged, {reason}, as on a staggered grid. All variables are "
            "given the first file's positions."
        )
    return aligned


def _laid_out(data: xr.Dataset, dims: list[str], like: Layout) -> Layout:
    space = [dim for dim in like.space if dim in dims]
    return Layout.of(data, dims, like.time if like.time in dims else None, space)


def _same_frame(ours: xr.Dataset, theirs: xr.Dataset, dims: Collection[Any]) -> bool:
    """Check cheaply whether two files have exactly the same coordinates, as most do."""
    one, other = _frame(ours, dims), _frame(theirs, dims)
    if one.keys() != other.keys() or any(ours.sizes[d] != theirs.sizes.get(d) for d in dims):
        return False
    return all(_identical(one[name], other[name], dims) for name in one)


def _frame(data: xr.Dataset, dims: Collection[Any]) -> dict[Any, xr.Variable]:
    """Collect the variables that could name, date or place the cells along `dims`."""
    measured = fields(data)
    has_maps = any(data.variables[name].ndim > 1 for name in measured)

    def belongs(name: Any, variable: xr.Variable) -> bool:
        if not set(variable.dims) & set(dims):
            return "grid_mapping_name" in variable.attrs
        if name in data.coords or is_identifier(name, variable):
            return True
        if any(is_named(name, role) for role in ("latitude", "longitude", "Y", "X")):
            return not str(name).endswith(("_bnds", "_bounds"))
        if variable.ndim == 1 and (has_maps or name not in measured):
            return True
        return name not in measured and "standard_name" in variable.attrs

    return {name: variable for name, variable in data.variables.items() if belongs(name, variable)}


def _identical(one: xr.Variable, other: xr.Variable, dims: Collection[Any]) -> bool:
    if one.ndim == 0:
        return str(one.attrs) == str(other.attrs)
    if one.dims != other.dims or units_of(one) != units_of(other):
        return False
    first = {dim: 0 for dim in one.dims if dim not in dims}  # positions repeated at every step
    one, other = (variable.to_base_variable().isel(first).compute() for variable in (one, other))
    return one.equals(other) and not (first and one.isnull().any())


def _located(ours: Layout, theirs: Layout, dim: str, expects_labels: bool) -> Ints:
    """Find our cells in theirs. A companion file without coordinates is taken to be in order."""
    where = locate(ours, theirs, dim)
    if where is not None:
        return where
    where = in_stored_order(ours, theirs, dim)
    known = [is_known(layout, dim) for layout in (ours, theirs)]
    is_curved = any(coordinate.ndim > 1 for x in (ours, theirs) for coordinate in x.place or ())
    if where.size > 1 and not is_curved and (any(known) if expects_labels else all(known)):
        raise Mismatch(f"no coordinate or name that both have says which {dim!r} is which")
    if where.size > 1 and not is_curved and any(known):
        warn(
            f"Of the files that are merged, one has no coordinate along {dim!r}, and is taken to "
            "be stored in the other's order. Give it the coordinate, so that the order can be "
            "checked."
        )
    return where


def _reordered(ours: Layout, theirs: Layout, located: dict[str, Ints]) -> xr.Dataset:
    """Put their cells in our stored order, under our labels."""
    data = theirs.data
    for dim, where in located.items():
        if (where < 0).any():
            cell = label_of(ours, dim, int(np.argmin(where)))
            raise Mismatch(f"{np.sum(where < 0):,} values of {dim!r} are lacking, such as {cell}")
        if (spare := np.setdiff1d(np.arange(theirs.sizes[dim]), where)).size:
            cell = label_of(theirs, dim, spare[0])
            raise Mismatch(f"{spare.size:,} values of {dim!r} are new, such as {cell}")
        stored = theirs.axes[dim].order[where][ours.axes[dim].inverse]
        data = data.isel({dim: as_indexer(stored)})
        if dim in ours.data.indexes:
            data = data.assign_coords({dim: ours.data.variables[dim]})
    return data

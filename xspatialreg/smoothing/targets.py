"""Read ``at=``: the places, other than the data's own, at which to estimate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xspatialreg.errors import MAX_PLACES, SpregError, listing, name_clash, warn
from xspatialreg.fits.labels import is_plain, label
from xspatialreg.grid.cf_roles import values_of
from xspatialreg.grid.detect import detect
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.space.read_positions import (
    at_one_time,
    common_scale,
    could_be_radians,
    in_radians,
    says_radians,
)
from xspatialreg.grid.space.sites import on_sphere
from xspatialreg.grid.units import units_of
from xspatialreg.hidden import hidden
from xspatialreg.memory import check_memory
from xspatialreg.numerics.compiled import Floats

_PLACE_BYTES = 64  # for its position, and the work of finding that


@dataclass(frozen=True)
class Targets:
    """Places in the order given, flattened, with the coordinates that label them."""

    positions: Floats
    sizes: dict[str, int]
    coords: dict[str, xr.Variable]

    @classmethod
    def read(cls, at: Any, layout: Layout) -> "Targets":
        """Find in `at` the counterparts of the coordinates that place the data's sites."""
        places = as_places(at)
        names = _counterparts(places, layout)
        columns = [places.variables[name].to_base_variable() for name in names]
        if any(column.dtype.kind not in "iuf" or column.size == 0 for column in columns):
            raise SpregError(f"at= must give numbers, at least one each, for {listing(names)}.")
        dims = {dim for column in columns for dim in column.dims}
        # The order of a variable on these places, if there is one; else north before east.
        stored = [array.dims for array in places.data_vars.values() if dims <= set(array.dims)]
        order = [dim for names in (*stored, *(column.dims for column in columns)) for dim in names]
        sizes = {str(dim): places.sizes[dim] for dim in order if dim in dims}
        _check_count(math.prod(sizes.values()))
        positions = _positions([column.set_dims(sizes) for column in columns], names, layout)
        coords = {
            str(name): _plain(variable, layout.data.variables.get(name))
            for name, variable in places.variables.items()
            if name in names
            or (name in places.coords and variable.ndim and set(variable.dims) <= dims)
            if is_plain(variable)
        }
        for dim in set(sizes) & (set(layout.dims) - set(layout.space)):
            raise name_clash(dim)
        return cls(positions, sizes, coords)

    def label(
        self, results: xr.Dataset, layout: Layout, source: xr.Variable, action: str
    ) -> xr.Dataset:
        """Label results as `fits.label` does, with these places where the data's sites were."""
        others = tuple(dim for dim in layout.dims if dim not in layout.space)
        order = [
            name
            for dim in layout.stored_dims
            for name in ([dim] if dim in others else self.sizes if dim == layout.space[0] else [])
        ]
        if set(self.sizes) == set(layout.space):
            order = list(layout.stored_dims)
        labelled = label(results, layout, source, action, others)
        return labelled.transpose(*order, ...).assign_coords(self.coords)


def _check_count(count: int) -> None:
    fix = "Use longer steps, or one region at a time."
    if count > MAX_PLACES:
        raise SpregError(f"at= has {count:,} places; the limit is {MAX_PLACES:,}. {fix}")
    check_memory(f"Estimating at {count:,} places", count * _PLACE_BYTES, fix)


def _positions(columns: list[xr.Variable], names: list[str], layout: Layout) -> Floats:
    """Measure as the data's sites are measured. A column without units has those of the data."""
    if layout.place is None:
        return np.stack(
            [values_of(column).astype(np.float64).ravel() for column in columns], axis=1
        )
    stored = [layout.data.variables[str(name)] for name in (layout.roles.north, layout.roles.east)]
    is_plain_number = not any(map(units_of, columns[:2]))
    columns = [
        column if units_of(column) or own is None else _in_units_of(column, own)
        for column, own in zip_longest(columns, stored)
    ]
    flat = [values_of(column).astype(np.float64).ravel() for column in columns]
    if not layout.roles.geographic:
        return np.stack(flat, axis=1) * [
            common_scale(column, layout.place[0]) for column in columns
        ]
    north, east = flat[:2]
    if in_radians(*columns[:2]):
        north, east = np.degrees(north), np.degrees(east)
    elif is_plain_number and _may_be_copied(columns[:2], stored, layout.time):
        warn(
            "The data's positions are in radians, and those of at= are small enough to be "
            "radians too. They are read as degrees. Set their 'units' attribute to say which "
            "they are."
        )
    if (np.abs(north) > 90).any():
        raise SpregError(f"at= has {names[0]!r} beyond 90 degrees. Is it the longitude?")
    return on_sphere(north, east)


def _may_be_copied(given: list[xr.Variable], stored: list[xr.Variable], time: str | None) -> bool:
    """Tell whether angles look like the radians that the data keeps. Whole numbers do not."""
    if not could_be_radians(*given) or not any((values_of(column) % 1).any() for column in given):
        return False
    return in_radians(*(at_one_time(coordinate, time) for coordinate in stored))


def _in_units_of(column: xr.Variable, own: xr.Variable) -> xr.Variable:
    """Plain numbers for angles are degrees, even where the data keeps radians."""
    units = "degrees" if says_radians(own) else units_of(own)
    return xr.Variable(column.dims, column.data, {"units": units} if units else {})


def _plain(given: xr.Variable, namesake: xr.Variable | None) -> xr.Variable:
    """Copy a coordinate, borrowing the description of the data's own if it has none."""
    attrs = given.attrs or ({} if namesake is None or says_radians(namesake) else namesake.attrs)
    kept = {key: value for key, value in attrs.items() if key not in ("bounds", "actual_range")}
    return xr.Variable(given.dims, values_of(given), kept)


def as_places(at: Any) -> xr.Dataset:
    """Make a Dataset of any form of ``at=``."""
    if isinstance(at, xr.DataArray):
        return at.to_dataset(name=hidden("at"))
    if isinstance(at, xr.Dataset):
        return at
    try:
        if isinstance(at, pd.Series):  # one row of a table
            at = at.to_dict()
        if isinstance(at, Mapping):
            return xr.Dataset(coords=at)
        if isinstance(at.index, pd.MultiIndex):
            at = at.reset_index()
        table: xr.Dataset = at.rename_axis(at.index.name or "point").to_xarray()
    except (AttributeError, TypeError, ValueError):
        raise SpregError(
            "at= takes a Dataset or DataArray with coordinates, a DataFrame of points, or a "
            "dictionary that spans a grid, such as {'lat': [50, 55], 'lon': [0, 5, 10]}."
        ) from None
    return table


def _counterparts(places: xr.Dataset, layout: Layout) -> list[str]:
    roles = layout.roles
    placing = [name for name in (roles.north, roles.east) if name]
    covered = {dim for name in placing for dim in layout.data.variables[name].dims}
    names = placing + [dim for dim in layout.space if dim not in covered]
    if all(name in places.variables for name in names):
        return names
    detected = detect(places, list(map(str, places.dims)))
    if (
        detected.north
        and detected.east
        and detected.geographic == roles.geographic
        and len(names) == 2
    ):
        return [detected.north, detected.east]
    raise SpregError(
        f"at= must have the coordinates that place the data's sites, {listing(names)}, "
        f"but it has {listing(places.variables)}."
    )

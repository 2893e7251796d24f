"""Check the positions of the sites, and word warnings before distances are computed from them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregWarning, listing
from xspatialreg.grid.cell_labels import site_names
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.grid.dimensions import Dimensions
from xspatialreg.grid.space import read_positions
from xspatialreg.grid.space.sites import Sites, on_sphere
from xspatialreg.grid.units import unit_factor, units_of

DOUBTS = "spreg_doubts"  # in the encoding of opened data: the warnings that reading it gave

_OFFSHORE = 500  # km from latitude 0 and longitude 0 to the nearest land, nearly
_AXIS_ROLES = ("latitude", "longitude", "Y", "X", "line", "other")


@contextmanager
def collected_warnings(doubts: list[str]) -> Iterator[list[str]]:
    """Add to `doubts` the warnings that are meant for the user, instead of showing them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield doubts
    doubts += [
        str(warning.message)
        for warning in caught
        if warning.category in (SpregWarning, UserWarning)
    ]


def distance_warnings(layout: Dimensions, sites: Sites) -> list[str]:
    """List the reasons why distances between `sites` may not be what the user expects."""
    unplaced = [unplaced_warning(layout, dim) for dim in layout.space]
    doubts = [
        *unplaced,
        _unlike_axes(layout),
        _stray_longitude(layout),
        _null_island(layout, sites),
    ]
    doubts += [_shared_place(layout, sites), _moved(layout, sites)]
    return [*angle_warnings(layout), *filter(None, doubts)]


def angle_warnings(layout: Dimensions) -> Iterator[str]:
    """Word warnings about impossible latitudes, placeholder positions and possible radians."""
    north, east = layout.roles.north, layout.roles.east
    if north is None or east is None or read_positions.is_length(layout.data.variables[north]):
        return
    lat, lon = (
        read_positions.at_one_time(layout.data.variables[n], layout.time) for n in (north, east)
    )
    is_called_so = is_named(north, "latitude") or "north" in str(units_of(lat))
    beyond = read_positions.impossible_latitudes(lat)
    if beyond.size and (layout.roles.geographic or is_called_so):
        swapped = (np.abs(read_positions.known_values(lon)) <= read_positions.POLE).all()
        question = f" Are {north!r} and {east!r} swapped?" if swapped else ""
        outcome = (
            f"{len(beyond):,} site(s) are left without a position. Correct them."
            if layout.roles.geographic
            else "distances are plain differences of the coordinates, not km. Correct them, or "
            "set their 'units' attribute to a length."
        )
        yield f"{north!r} holds {beyond[0]:g}, which is no latitude, so {outcome}{question}"
    if layout.roles.geographic and (unset := read_positions.placeholders(lat, lon).sum()):
        yield (
            f"{unset:,} cells share the position 0, 0 or -1, -1, which is taken to mean that "
            f"they have none. Set {north!r} and {east!r} to NaN there to confirm it."
        )
    if layout.roles.geographic and (doubt := _radians_warning(lat, lon)):
        yield f"{north!r} and {east!r} {doubt}. Set their 'units' attribute to say which they are."


def _radians_warning(lat: xr.Variable, lon: xr.Variable) -> str | None:
    if read_positions.says_radians(lat):
        fits = read_positions.could_be_radians(lat, lon)
        return None if fits else "are too large for radians, and are read as degrees"
    if units_of(lat) or not read_positions.could_be_radians(lat, lon):
        return None
    if read_positions.in_radians(lat, lon):
        return "span the globe in radians, and are read as such, not as degrees"
    values = np.concatenate([read_positions.known_values(angle) for angle in (lat, lon)])
    is_round = np.allclose(values, np.round(values, 2), rtol=0, atol=1e-6)
    return None if is_round else "are small enough to be radians, but are read as degrees"


def unplaced_warning(layout: Dimensions, dim: str) -> str | None:
    """Word a warning if a dimension without positions may list stations, and not a transect."""
    if any(dim in coordinate.dims for coordinate in layout.place or ()) or layout.sizes[dim] < 3:
        return None
    fix = f"Attach lat and lon (or x and y) along {dim!r}"
    if is_named(dim, "mesh") or is_named(dim, "points"):
        return (
            f"The sites along {dim!r} have no coordinates, and their order does not say which are "
            f"neighbours. {fix}."
        )
    is_axis = any(is_named(dim, role) for role in _AXIS_ROLES)
    if is_axis or layout.roles.given or len(layout.space) > 1 or _measures_a_line(layout, dim):
        return None
    return (
        f"The sites along {dim!r} have no coordinates, so they are taken to lie on a line in "
        f"their own order. {fix}, or pass space={dim!r} if they do."
    )


def _measures_a_line(layout: Dimensions, dim: str) -> bool:
    """Tell distances along a line from the sites' running numbers or codes."""
    values = layout.coordinate(dim)
    if values is None:
        return False
    attrs, steps = layout.data.variables[dim].attrs, np.unique(np.diff(np.sort(values)))
    is_declared = "axis" in attrs or attrs.get("units", "1") != "1"
    return is_declared or bool((values % 1).any()) or (steps.size == 1 and steps[0] != 1)


def _unlike_axes(layout: Dimensions) -> str | None:
    """Word a warning if distances would leave out a dimension, or add degrees to metres."""
    placed = {dim for coordinate in layout.place or () for dim in coordinate.dims}
    if layout.roles.geographic:
        left = [dim for dim in layout.space if dim not in placed and layout.sizes[dim] > 1]
        text = f"Distances on the globe take no account of {listing(left)}. Leave it out of space=."
        return text if left else None
    names = [*filter(None, (layout.roles.north, layout.roles.east))]
    names += [dim for dim in layout.space if dim not in placed and dim in layout.data.variables]
    axes = {name: layout.data.variables[name] for name in names}
    units = {dim: units_of(axis) for dim, axis in axes.items()}
    for dim, variable in axes.items():
        if (is_named(dim, "latitude") or is_named(dim, "longitude")) and not placed:
            units[dim] = units_of(variable) or "degrees"
    known = [unit for unit in units.values() if unit]
    angles = [unit for unit in units.values() if str(unit).startswith("degree")]
    if len(angles) in (0, len(axes)) and all(unit_factor(unit, known[0]) for unit in known):
        return None
    return (
        f"Distances add up {listing(axes)}, which are in different units. Convert them to the "
        "same unit."
    )


def _stray_longitude(layout: Dimensions) -> str | None:
    """Word a warning for a longitude that fits no convention, such as a misplaced decimal."""
    if not (layout.scattered and layout.roles.geographic):
        return None
    name = layout.roles.east
    values = read_positions.known_values(
        read_positions.at_one_time(layout.data.variables[name], layout.time)
    )
    is_unusual = (values < -180) | (values > 360)
    strays = values[is_unusual & (np.abs(values - np.median(values)) > 360)]
    if strays.size == 0:
        return None
    return f"{name!r} holds {strays[0]:g}, over 360 degrees from the usual value. Correct it."


def _null_island(layout: Dimensions, sites: Sites) -> str | None:
    """Word a warning for isolated stations at 0, 0, which often stands for "unknown"."""
    if not (layout.scattered and layout.roles.geographic):
        return None
    away = np.linalg.norm(sites.positions[sites.located] - on_sphere(*np.zeros(2)), axis=1)
    zeros, others = np.sum(away == 0), away[away > 0]
    if not zeros or others.size < 3 or others.min() < max(_OFFSHORE, np.ptp(others)):
        return None
    return (
        f"{zeros:,} site(s) lie at latitude 0 and longitude 0, far from all others. If their "
        "position is unknown, set it to NaN."
    )


def _shared_place(layout: Dimensions, sites: Sites) -> str | None:
    """Word a warning if two stations have the same position."""
    if not sites.scattered or (names := site_names(layout)) is None:
        return None
    same = np.flatnonzero((sites.positions[1:] == sites.positions[:-1]).all(axis=1))
    if same.size == 0:
        return None
    more = f" (as do {same.size - 1:,} more)" if same.size > 1 else ""
    return (
        f"The sites {listing(names[same[0] : same[0] + 2])} share one position{more}, so each is "
        "the other's nearest neighbour. Drop one if they are the same, or correct the position."
    )


def _moved(layout: Dimensions, sites: Sites) -> str | None:
    """Word a warning for sites that move by more than half a cell during the record."""
    names, time = (layout.roles.north, layout.roles.east), layout.time
    stored = [layout.data.variables[name] for name in names if name]
    if (
        layout.place is None
        or time is None
        or not all(time in coordinate.dims for coordinate in stored)
    ):
        return None
    north, east = (
        read_positions.at_one_time(v.isel({time: slice(None, None, -1)}), time) for v in stored
    )
    ends = [layout.place, read_positions.read_coordinates(north, east, sites.geographic)]
    first, last = (np.broadcast_arrays(*(coordinate.values for coordinate in end)) for end in ends)
    if sites.geographic:
        shifts = np.linalg.norm(on_sphere(*last) - on_sphere(*first), axis=-1)
    else:
        shifts = np.hypot(last[0] - first[0], last[1] - first[1])
    if not (shifts > 0).any() or not (moved := np.sum(shifts > 0.5 * sites.spacing)):
        return None
    return (
        f"{moved:,} site(s) move during the record, by up to {np.nanmax(shifts):,.4g} "
        f"{sites.units}. Each is placed where it is first known; split the record to follow them."
    )

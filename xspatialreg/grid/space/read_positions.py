"""Read the sites' two coordinates: angles in degrees, and moving sites at their first position."""

import numpy as np
import xarray as xr

from xspatialreg.grid.cf_roles import values_of
from xspatialreg.grid.units import unit_factor, units_of
from xspatialreg.numerics.compiled import Bools, Floats

POLE = 90.001
_TURNS = 900  # no longitude is larger, however it is counted
_FILLS = np.array([99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999])
_HUGE = 1e19
_FEW = 0.1  # of the latitudes: so many may be slips, but more are not degrees at all
_LENGTHS = ("m", "km", "metre", "meter", "kilometre", "kilometer", "ft", "feet")


def at_one_time(variable: xr.Variable, time: str | None) -> xr.Variable:
    """Drop the time dimension of a position, keeping each site's first known value.

    WRF repeats its fixed positions at every step, and a table has none before a station opens.
    """
    if time is None or time not in variable.dims:
        return variable
    first = variable.isel({time: 0})
    values, start = values_of(first), 1
    # Reading twice as much each time stops early on a long record, and is quick if it cannot.
    while start < variable.sizes[time] and (unknown := is_fill(values)).any():
        block = values_of(variable.isel({time: slice(start, 2 * start)}).transpose(time, ...))
        known = ~is_fill(block)
        first_known = np.take_along_axis(block, known.argmax(axis=0)[None], axis=0)[0]
        values, start = np.where(unknown & known.any(axis=0), first_known, values), 2 * start
    return first.copy(data=values)


def read_coordinates(
    north: xr.Variable, east: xr.Variable, geographic: bool
) -> tuple[xr.Variable, xr.Variable]:
    """Load positions as float64, with angles in degrees and NaN for invalid positions."""
    y, x = (values_of(coordinate).astype(np.float64) for coordinate in (north, east))
    if geographic:
        unset = placeholders(north, east)
        y, x = np.where(unset, np.nan, y), np.where(unset, np.nan, x)
        if in_radians(north, east):
            y, x = np.degrees(y), np.degrees(x)
        y, x = np.where(np.abs(y) <= POLE, y, np.nan), np.where(np.abs(x) <= _TURNS, x, np.nan)
    else:
        y, x = (np.where(np.abs(values) < _HUGE, values, np.nan) for values in (y, x))
    return xr.Variable(north.dims, y, north.attrs), xr.Variable(east.dims, x, east.attrs)


def placeholders(north: xr.Variable, east: xr.Variable) -> Bools:
    """Mark a grid's cells at 0, 0 or -1, -1, which ocean models write for land that they skip."""
    if north.ndim < 2 or north.dims != east.dims:
        return np.array(False)
    y, x = values_of(north), values_of(east)
    heaps = [(y == mark) & (x == mark) for mark in (0, -1)]
    return np.any([heap & (heap.sum() > 2) for heap in heaps], axis=0)  # a seam may repeat one


def common_scale(coordinate: xr.Variable, like: xr.Variable) -> float:
    """Find the factor that puts a coordinate in the units of another, or 1 if there is none."""
    return unit_factor(units_of(coordinate), units_of(like)) or 1.0


def is_fill(values: Floats) -> Bools:
    """Mark the values that archives write for a position that is not known."""
    size = np.abs(values, dtype=np.float64)
    missing = np.array(~(size < _HUGE))
    large = size >= _FILLS[0]
    nearest = _FILLS[np.searchsorted(_FILLS, size[large] * (1 - 1e-6)).clip(max=_FILLS.size - 1)]
    missing[large] |= np.abs(size[large] / nearest - 1) < 1e-6
    return missing


def is_length(variable: xr.Variable) -> bool:
    """Tell whether a coordinate says that it is in metres or the like."""
    return str(units_of(variable)).lower().removesuffix("s") in _LENGTHS


def says_radians(variable: xr.Variable) -> bool:
    """Tell whether a coordinate says that it is in radians."""
    return str(units_of(variable)).lower().startswith("rad")


def could_be_radians(latitude: xr.Variable, longitude: xr.Variable) -> bool:
    """Tell whether all known positions lie within the range of radians."""
    north, east = (np.abs(known_values(angle)) for angle in (latitude, longitude))
    return bool((north <= np.radians(POLE)).all() and (east <= np.radians(361)).all())


def in_radians(latitude: xr.Variable, longitude: xr.Variable) -> bool:
    """Tell whether angles are in radians: by their units, or else if they span the globe."""
    if says_radians(latitude) or says_radians(longitude):
        return could_be_radians(latitude, longitude)
    if units_of(latitude) or not could_be_radians(latitude, longitude):
        return False
    north, east = (known_values(angle) for angle in (latitude, longitude))
    return min(north.size, east.size) > 15 and bool(np.ptp(north) > 2.6 and np.ptp(east) > 5.8)


def known_values(variable: xr.Variable) -> Floats:
    """List a coordinate's values, less its fills."""
    values = values_of(variable).astype(np.float64).ravel()
    return values[~is_fill(values)]


def impossible_latitudes(latitude: xr.Variable) -> Floats:
    """List the values that are neither latitudes nor fills."""
    values = known_values(latitude)
    return values[np.abs(values) > POLE]


def has_real_positions(latitude: xr.Variable, longitude: xr.Variable) -> bool:
    """Tell whether positions are real: not all fills, nor all equal as in idealised runs."""
    north, east = known_values(latitude), known_values(longitude)
    if not (north.size and east.size):
        return False
    return latitude.ndim < 2 or north.size == 1 or bool(np.ptp(north) or np.ptp(east))


def are_angles(latitude: xr.Variable, longitude: xr.Variable) -> bool:
    """Tell whether values called lat and lon are degrees or radians, but for a few errors."""
    if is_length(latitude) or not has_real_positions(latitude, longitude):
        return False
    north, beyond = known_values(latitude), impossible_latitudes(latitude)
    if beyond.size == north.size or (np.abs(known_values(longitude)) > _TURNS).all():
        return False
    if latitude.dims != longitude.dims:  # the axis of a grid has no stray values
        return beyond.size == 0
    return beyond.size <= _FEW * north.size or np.unique(beyond).size == 1

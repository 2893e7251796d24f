"""Find the two variables that place the sites, and read them."""

from collections.abc import Collection, Mapping

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError, listing
from xspatialreg.grid.clues import HINT, Marks, is_named, values_of

_POLE = 90.001
_TURNS = 900  # no longitude is larger, however it is counted
_LEAST_FILL = 99  # such as -99.9, -999 or 1e36, for a position that is not known
_LENGTHS = ("m", "km", "metre", "metres", "meter", "meters")


def find_placing(
    variables: Mapping[str, xr.Variable], time: str | None, marked: Marks, coords: Collection[str]
) -> tuple[str | None, str | None, bool]:
    """Name the north and east coordinates, and tell whether they are on the sphere."""
    numbers = {name: each for name, each in variables.items() if each.dtype.kind in "iuf"}

    def best(role: str, by_name: bool = True) -> str | None:
        found = [name for name in numbers if name in marked.get(role, [])]
        named = [name for name in numbers if by_name and is_named(name, role)]
        likely = [name for name in named if _is_place(name, role, numbers[name], time)]
        tiers = [[name for name in found if name in coords], found]
        tiers += [[name for name in named if name in coords], likely]
        chosen = [_single(tier, numbers, time) for tier in tiers if tier]
        return next((name for name in chosen if varies(name)), chosen[0] if chosen else None)

    def varies(*names: str | None) -> bool:
        return any(name and set(numbers[name].dims) - {time} for name in names)

    def are_angles(*names: str | None) -> bool:
        pair = [at_one_time(numbers[name], time) for name in names if name]
        return len(pair) == 2 and _are_angles(*pair)

    lat, lon = best("latitude"), best("longitude")
    on_sphere = are_angles(lat, lon)
    if on_sphere and varies(lat, lon):
        return lat, lon, True
    north, east = best("rotated_north", by_name=False), best("rotated_east", by_name=False)
    if north and east:
        return north, east, True
    north, east = lat if varies(lat) else best("Y"), lon if varies(lon) else best("X")
    if north and east and varies(north, east):
        mappings = {each.attrs.get("grid_mapping_name") for each in variables.values()}
        return north, east, "latitude_longitude" in mappings and are_angles(north, east)
    return (lat, lon, True) if on_sphere else (None, None, False)  # one place, or none


def _is_place(name: str, role: str, variable: xr.Variable, time: str | None) -> bool:
    """Tell a data variable that places sites from a measurement called x or lat_anomaly."""
    is_fixed = time is not None and time not in variable.dims
    return is_fixed or (role.islower() and "_" not in name.removeprefix("nav_"))


def _single(names: list[str], variables: Mapping[str, xr.Variable], time: str | None) -> str:
    """Choose among coordinates of one role; those along different dimensions are ambiguous."""
    along = {name: frozenset(variables[name].dims) - {time} for name in names}
    if len({along[name] for name in names if len(along[name]) == 1}) > 1:
        raise SpregError(f"More than one coordinate could be one axis: {listing(names)}. {HINT}")
    return min(names, key=lambda name: (-len(along[name]), len(name), name))


def _are_angles(latitude: xr.Variable, longitude: xr.Variable) -> bool:
    """Rule out projected coordinates that are merely called lat and lon, and ones never written."""
    if str(latitude.attrs.get("units", "")).lower() in _LENGTHS:
        return False
    values = values_of(latitude)
    beyond = np.unique(values[np.abs(values) > _POLE])
    is_fill = beyond.size == 1 and abs(beyond[0]) >= _LEAST_FILL
    is_written = (np.abs(values) <= _POLE).any() and (np.abs(values_of(longitude)) <= _TURNS).any()
    return bool(is_written and (beyond.size == 0 or is_fill))


def at_one_time(variable: xr.Variable, time: str | None) -> xr.Variable:
    """Drop the time dimension of a position: WRF repeats its fixed ones at every step."""
    return variable.isel({time: 0}) if time in variable.dims else variable


def read_placing(
    north: xr.Variable, east: xr.Variable, geographic: bool
) -> tuple[xr.Variable, xr.Variable]:
    """Load positions as float64. Angles are in degrees, with NaN for a fill value."""

    def load(variable: xr.Variable, most: float) -> xr.Variable:
        values = values_of(variable).astype(np.float64)
        if geographic:
            in_radians = str(variable.attrs.get("units", "")).lower().startswith("rad")
            values = np.degrees(values) if in_radians else values
            values = np.where(np.abs(values) <= most, values, np.nan)
        return xr.Variable(variable.dims, values, variable.attrs)

    return load(north, _POLE), load(east, _TURNS)

"""Cut a period and a region out of data, however its axes are stored."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.design import Names
from xspatialreg.design.variables import possible_responses
from xspatialreg.errors import SpregError, as_names, unknown, warn
from xspatialreg.grid.axis import as_indexer
from xspatialreg.grid.cf_roles import is_named, values_of
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.position_checks import angle_warnings
from xspatialreg.grid.space.find_lat_lon import with_choice
from xspatialreg.grid.space.read_positions import POLE, at_one_time, in_radians, known_values
from xspatialreg.io.periods import Period, steps_in
from xspatialreg.numerics.compiled import Bools

Region = str | Mapping[str, Any] | None

_ROUNDING = 2e-7  # relative: a bound that was typed in decimals should catch a float32 coordinate


def select(
    data: xr.Dataset, period: Period, region: Region, time: str | None = None, space: Names = None
) -> xr.Dataset:
    """Keep the stamps in `period` and the sites in `region`, placed as `space` says."""
    data = with_choice(data, as_names(space))
    if period is not None:
        layout = layout_of(data, time, space)
        steps = steps_in(period, layout)
        data = data.isel({layout.time: as_indexer(steps)})
    return data if region is None else _in_region(data, _as_region(region), time, space)


def layout_of(data: xr.Dataset, time: str | None = None, space: Names = None) -> Layout:
    """Work out the axes of a whole file, from the variable that has the most."""
    widest = max(possible_responses(data, None), key=lambda name: data[name].ndim)
    return Layout.of(data, data[widest].dims, time, space)


def _as_region(region: str | Mapping[str, Any]) -> Mapping[str, Any]:
    if isinstance(region, Mapping):
        return region
    parts = [part.partition("=") for part in str(region).split(",")]
    ranges = {name.strip(): value.strip() for name, _, value in parts}
    if not all(ranges.values()) or len(ranges) < len(parts):
        raise SpregError(
            f"Cannot read the region {region!r}. Name each coordinate once, with its range, as "
            "in lat=50:60,lon=-30:10."
        )
    return {name: tuple(text.split(":")) if ":" in text else text for name, text in ranges.items()}


def _in_region(
    data: xr.Dataset, region: Mapping[str, Any], time: str | None, space: Names
) -> xr.Dataset:
    """Keep the cells within all ranges; on a curvilinear grid, the smallest block round them."""
    layout = layout_of(data, time, space)
    masks: dict[frozenset[Any], xr.Variable] = {}
    angles = _angles(layout, region)
    for key, wanted in region.items():
        name = _coordinate_name(key, layout)
        coordinate = angles.get(name, data[name].variable.to_base_variable())
        if coordinate.ndim > 1:
            coordinate = at_one_time(coordinate, layout.time)
        if name in angles and name == layout.roles.north:
            _check_latitudes(key, wanted)
        circular = name in angles if name == layout.roles.east else _is_longitude(name, layout)
        mask = xr.Variable(coordinate.dims, _within(key, values_of(coordinate), wanted, circular))
        masks[frozenset(mask.dims)] = mask & masks.get(frozenset(mask.dims), True)
    kept = {dim: np.ones(size, dtype=bool) for dim, size in data.sizes.items()}
    for mask in masks.values():
        for dim in mask.dims:
            hit = mask.any([other for other in mask.dims if other != dim]).values
            is_block = mask.ndim > 1 and hit.any()
            kept[dim] &= _filled(hit, bool(layout.axes[str(dim)].period)) if is_block else hit
    if not all(mask.any() for mask in kept.values() if mask.size):
        raise SpregError("No site lies within all the ranges of the region. Widen it.")
    cuts = {dim: np.flatnonzero(mask) for dim, mask in kept.items() if not mask.all()}
    for dim, cells in cuts.items():
        if dim not in data.indexes and dim in layout.space and not layout.scattered:
            # Only their order tells that cells on either side of a seam are neighbours.
            cuts[dim] = np.roll(cells, -1 - int(np.argmax(np.diff(cells, append=cells[-1] + 1.5))))
    return data.isel({dim: as_indexer(cells) for dim, cells in cuts.items()})


def _angles(layout: Layout, region: Mapping[str, Any]) -> dict[str, xr.Variable]:
    """Give latitude and longitude in degrees, unless the region makes sense only in radians."""
    names = str(layout.roles.north), str(layout.roles.east)
    keys = [key for key in region if _coordinate_name(key, layout) in names]
    for doubt in angle_warnings(layout) if keys else ():
        warn(doubt)
    if layout.place is None or not layout.roles.geographic:
        return {}
    stored = (at_one_time(layout.data.variables[name], layout.time) for name in names)
    degrees = dict(zip(names, layout.place, strict=True))
    if not (keys and set(keys) <= set(names) and in_radians(*stored)):
        return degrees
    if not _fits_radians(region, names):
        return degrees
    is_empty = not all(
        _within_numbers(degrees[key].values, *_bounds(key, region[key]), key == names[1]).any()
        for key in keys
    )
    reading = "radians, since no site lies in it otherwise" if is_empty else "degrees"
    warn(
        "The file's positions are in radians, and the region's bounds are small enough to be "
        f"radians too. They are read in {reading}. Regions are meant to be given in degrees."
    )
    return {} if is_empty else degrees


def _fits_radians(region: Mapping[str, Any], names: tuple[str, str]) -> bool:
    limits = dict(zip(names, (np.pi / 2, 2 * np.pi), strict=True))
    ends = [(abs(x), limits[n]) for n in names if n in region for x in _bounds(n, region[n])]
    ends = [(size, most) for size, most in ends if np.isfinite(size)]
    return all(size <= most + 0.01 for size, most in ends) and any(size % 1 for size, _ in ends)


def _check_latitudes(key: str, wanted: Any) -> None:
    if any(POLE < abs(bound) < np.inf for bound in _bounds(key, wanted)):
        warn(f"The region's {key!r} goes beyond 90 degrees. Are latitude and longitude swapped?")


def _is_longitude(name: str, layout: Layout) -> bool:
    """Recognise a longitude that does not locate the sites, as on a section or a rotated pole."""
    variable = layout.data.variables.get(name)
    if variable is None:
        return False
    if variable.dims != (name,):
        return is_named(name, "longitude") and bool((np.abs(known_values(variable)) <= 360).all())
    is_rotated = variable.attrs.get("standard_name") == "grid_longitude"
    return is_rotated or (is_named(name, "longitude") and layout.is_longitude(name))


def _coordinate_name(key: str, layout: Layout) -> str:
    data, roles = layout.data, layout.roles
    aliases = {
        "lat": roles.north,
        "latitude": roles.north,
        "lon": roles.east,
        "longitude": roles.east,
    }
    known = [*data.coords, *data.dims, *as_names(filter(None, (roles.north, roles.east)))]
    if key == layout.time and key in data.coords and data[key].dtype.kind == "M":
        raise SpregError(f"{key!r} is the time. Select it with --period (period=).")
    is_fixed = key in data.variables and set(data.variables[key].dims) <= set(layout.space)
    if key in known or (is_fixed and key.lower() not in aliases):
        return key
    if roles.geographic and key.lower() in aliases:
        if data.variables[str(roles.north)].attrs.get("standard_name") == "grid_latitude":
            raise SpregError(
                f"The data has no true {key!r}, only the angles of a rotated pole. Give the "
                f"region in those, as {roles.north}=... and {roles.east}=..."
            )
        return str(aliases[key.lower()])
    if is_fixed:
        return key
    raise unknown("coordinate", key, dict.fromkeys(known), " in the region")


def _within(name: str, values: np.ndarray, wanted: Any, circular: bool) -> Bools:
    if values.dtype.kind in "iuf":
        inside = _within_numbers(values.astype(np.float64), *_bounds(name, wanted), circular)
        extent = f"runs from {np.nanmin(values):g} to {np.nanmax(values):g}"
    else:
        inside = np.isin(values.astype(str), as_names(wanted))
        extent = f"has values such as {values.flat[0]}"
    if not inside.any():
        shown = ":".join(map(str, wanted)) if isinstance(wanted, tuple) else wanted
        raise SpregError(
            f"Nothing lies in the region {name}={shown}: in the data, {name} {extent}."
        )
    return inside


def _bounds(name: str, wanted: Any) -> tuple[float, float]:
    if isinstance(wanted, slice):
        wanted = (wanted.start, wanted.stop)
    try:
        low, high = wanted if isinstance(wanted, tuple | list) else (wanted, wanted)
        least = -np.inf if low in (None, "") else float(low)
        return least, np.inf if high in (None, "") else float(high)
    except (TypeError, ValueError):
        raise SpregError(
            f"Cannot read {wanted!r} as a range of {name!r}. Give two numbers, as in "
            f"{name}=-30:10, or one."
        ) from None


def _within_numbers(values: np.ndarray, low: float, high: float, circular: bool) -> Bools:
    if circular and np.isfinite([low, high]).all():
        slack = 360 * _ROUNDING
        width = 360 if high - low >= 360 else (high - low) % 360
        return (values - low + slack) % 360 <= width + 2 * slack
    slacks = _ROUNDING * np.abs(values) * (values != np.round(values))
    return (values >= min(low, high) - slacks) & (values <= max(low, high) + slacks)


def _filled(hit: Bools, wraps: bool) -> Bools:
    """Mark the shortest run of cells that holds all hits, across the seam if the axis wraps."""
    cells = np.flatnonzero(hit)
    gaps = np.diff(cells, append=cells[0] + hit.size)
    last = int(np.argmax(gaps)) if wraps else cells.size - 1
    filled = np.ones(hit.size, dtype=bool)
    filled[(cells[last] + np.arange(1, gaps[last])) % hit.size] = False
    return filled

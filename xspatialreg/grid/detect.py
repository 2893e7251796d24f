"""Find the time and space dimensions: by CF metadata, then by name, then by shape."""

import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cftime
import xarray as xr
from cf_xarray.accessor import CFDatasetAccessor

from xspatialreg.errors import SpregError, as_names, listing, unknown

_NAMES = {
    "T": r"(valid_?|x|ocean_)?times?(_?counter|_?\d+)?|t|dates?|datetime|timestamp|days?|years?",
    "latitude": r"(x|nav_|grid_?|station_)?lat(itudes?)?(_\w+)?",
    "longitude": r"(x|nav_|grid_?|station_)?(lon|long|lng|longitudes?)(_\w+)?",
    "Y": r"y|yc|rlat|south_north(_stag)?|rows?|northing|j|nj|nlat",
    "X": r"x|xc|rlon|west_east(_stag)?|cols?|columns?|easting|i|ni|nlon",
    "other": (
        r"p?lev(el)?s?|\w+_levels?(_number)?|pressure|isobaric\w*|height|depth\w?|alt(itude)?"
        r"|bottom_top(_stag)?|sigma|(ens(emble)?_?)?members?(_id)?|ens(emble)?|number|realization"
        r"|run|expver|model|scenario|band|channel|step|lead(_?time)?|replicate"
    ),
    "points": r"stations?(_?id)?|stn|sites?|points?|locations?|samples?|obs|index|n?cells?|id",
}
_HINT = "Name the axes with time= and space= (--time and --space on the command line)."


@dataclass(frozen=True)
class Roles:
    """The dimensions of a variable by role, and the coordinates that place its sites."""

    time: str | None
    space: tuple[str, ...]  # north-south before east-west, whatever order the file has
    north: str | None  # the variable that holds latitude or y
    east: str | None  # the variable that holds longitude or x
    geographic: bool


def is_named(name: object, role: str) -> bool:
    """Tell whether `name` is a common one for `role`, in any letter case."""
    return re.fullmatch(_NAMES[role], str(name), re.IGNORECASE) is not None


def is_dated(variable: xr.Variable) -> bool:
    """Tell whether a variable holds dates, decoded or not."""
    if variable.dtype.kind == "M" or " since " in str(variable.attrs.get("units", "")):
        return True
    if "calendar" in variable.encoding:
        return True
    in_memory = variable.dtype == object and variable.size > 0 and variable.chunks is None
    return in_memory and isinstance(variable.values.flat[0], cftime.datetime)


def detect(
    data: xr.Dataset,
    dims: Sequence[str],
    time: str | None = None,
    space: str | Iterable[str] | None = None,
    needs_time: bool = False,
) -> Roles:
    """Assign roles to `dims`, using the variables of `data` that lie along them."""
    nearby = {
        str(name): variable
        for name, variable in data.variables.items()
        if set(variable.dims) <= set(dims)
    }
    marked = _marked_by_cf(nearby)
    given = _given_dims(as_names(space), nearby, dims)
    free = [dim for dim in dims if dim not in given]
    if time is not None:
        time = _given_dims([time], nearby, dims)[0]
        if time in given:
            raise SpregError(f"{time!r} cannot be both time and space. {_HINT}")
    else:
        time = _time_dim(nearby, free, marked)
    usable = [dim for dim in (dims if space is None else given) if dim != time]
    north, east, geographic = _placing(nearby, usable, time, marked, set(map(str, data.coords)))
    placed = [str(d) for name in (north, east) if name for d in nearby[name].dims if d in usable]
    placed = _north_first(dict.fromkeys(placed), marked)
    rest = sorted(dim for dim in usable if dim not in placed)
    if space is None:
        rest = _space_by_shape(data, rest, placed, time, geographic, marked)
    found = tuple(placed + _north_first(rest, marked))
    if time is None and needs_time:
        time = _time_by_shape(data, dims, found, bool(placed or given), marked)
    return Roles(time, found, north, east, geographic)


def _marked_by_cf(variables: dict[str, xr.Variable]) -> dict[str, list[str]]:
    """List the variables that CF attributes mark as each axis or coordinate."""
    keys = ("units", "standard_name", "axis", "positive", "_CoordinateAxisType", "cartesian_axis")
    # Scalar stand-ins carry the metadata alone, so that cf-xarray touches no data.
    bare = {
        name: xr.Variable((), 0, {k: str(v) for k, v in variable.attrs.items() if k in keys})
        for name, variable in variables.items()
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cf = CFDatasetAccessor(xr.Dataset(coords=bare))
        found = {**cf.axes, **cf.coordinates}
        named = cf.standard_names
    found["rotated_north"] = named.get("grid_latitude", [])
    found["rotated_east"] = named.get("grid_longitude", [])
    found["other"] = [
        *found.get("Z", []),
        *found.get("vertical", []),
        *named.get("realization", []),
    ]
    return {role: sorted(map(str, names)) for role, names in found.items()}


def _has_role(name: str, role: str, marked: dict[str, list[str]]) -> bool:
    return name in marked.get(role, []) or is_named(name, role)


def _given_dims(
    names: Sequence[str], variables: dict[str, xr.Variable], dims: Sequence[str]
) -> list[str]:
    """Turn the user's names, of dimensions or of coordinates along them, into dimensions."""
    found: list[str] = []
    for name in names:
        if name in dims:
            found.append(name)
        elif name in variables and variables[name].ndim:
            found.extend(map(str, variables[name].dims))
        else:
            raise unknown("dimension", name, dims)
    return list(dict.fromkeys(found))


def _time_dim(
    variables: dict[str, xr.Variable], dims: list[str], marked: dict[str, list[str]]
) -> str | None:
    dated = [name for name, each in variables.items() if each.ndim == 1 and is_dated(each)]
    located = {
        dim
        for name, each in variables.items()
        if each.ndim == 1 and (_has_role(name, "latitude", marked) or _has_role(name, "X", marked))
        for dim in each.dims
    }
    tiers = [
        [dim for dim in dims if dim in marked.get("T", [])],
        [dim for dim in dims if dim in dated],
        [dim for dim in dims if is_named(dim, "T")],
        [d for d in dims if d not in located and any(variables[n].dims == (d,) for n in dated)],
    ]
    single = {dim for dim in dims if dim in variables and variables[dim].size == 1}
    for tier in [[dim for dim in tier if dim not in single] for tier in tiers] + tiers:
        if len(tier) > 1:
            raise SpregError(f"More than one dimension could be time: {listing(tier)}. {_HINT}")
        if tier:
            return tier[0]
    return None


def _placing(
    variables: dict[str, xr.Variable],
    dims: list[str],
    time: str | None,
    marked: dict[str, list[str]],
    coords: set[str],
) -> tuple[str | None, str | None, bool]:
    """Find the pair of variables that place the sites, and whether they are on the sphere."""

    def best(role: str, by_name: bool = True) -> str | None:
        pool = [
            name
            for name, each in variables.items()
            if each.dtype.kind in "iuf" and set(each.dims) <= {*dims, time}
        ]
        found = [name for name in pool if name in marked.get(role, [])]
        if by_name and not found:
            # A data variable called x or lat_anomaly is more likely a measurement than a place.
            found = [
                name
                for name in pool
                if is_named(name, role)
                and (name in coords or (role.islower() and "_" not in name.removeprefix("nav_")))
            ]
        return _single(found, variables, time)

    north, east = best("latitude"), best("longitude")
    if north and east and _in_degrees(variables[north]):
        return north, east, True
    rotated = best("rotated_north", by_name=False), best("rotated_east", by_name=False)
    if all(rotated):
        return rotated[0], rotated[1], True
    north, east = north or best("Y"), east or best("X")
    if north and east and variables[north].ndim + variables[east].ndim:
        return north, east, False
    return None, None, False


def _single(names: list[str], variables: dict[str, xr.Variable], time: str | None) -> str | None:
    """Choose among coordinates of one role; those along different dimensions are ambiguous."""
    along = {name: frozenset(variables[name].dims) - {time} for name in names}
    names = [name for name in names if along[name]] or names
    if len({along[name] for name in names if len(along[name]) == 1}) > 1:
        raise SpregError(f"More than one coordinate could be one axis: {listing(names)}. {_HINT}")
    return min(names, key=lambda name: (-len(along[name]), len(name), name), default=None)


def _in_degrees(latitude: xr.Variable) -> bool:
    """Rule out projected coordinates that are merely called lat and lon."""
    if str(latitude.attrs.get("units", "")).lower() in ("m", "km", "metres", "meters"):
        return False
    return latitude.chunks is not None or not bool((abs(latitude) > 90.001).any())


def _north_first(dims: Iterable[str], marked: dict[str, list[str]]) -> list[str]:
    def rank(dim: str) -> tuple[int, str]:
        north = _has_role(dim, "latitude", marked) or _has_role(dim, "Y", marked)
        east = _has_role(dim, "longitude", marked) or _has_role(dim, "X", marked)
        return (0 if north else 1 if east else 2), dim

    return sorted(dims, key=rank)


def _space_by_shape(
    data: xr.Dataset,
    rest: list[str],
    placed: list[str],
    time: str | None,
    geographic: bool,
    marked: dict[str, list[str]],
) -> list[str]:
    """Decide which of the dimensions that no coordinate places are spatial too."""
    roles = ("latitude", "longitude", "Y", "X")
    named = [dim for dim in rest if any(_has_role(dim, role, marked) for role in roles)]
    if geographic:
        return []
    if placed or len(named) > 1:
        solid = time is None  # x, y and z with no time are a lattice in three dimensions
        return named + [dim for dim in rest if solid and dim.lower() in ("z", "k")]
    left = [dim for dim in rest if data.sizes[dim] > 1 and not _has_role(dim, "other", marked)]
    if time is not None and len(left) > 2:
        raise SpregError(f"Cannot tell which of {listing(left)} are spatial. {_HINT}")
    return [dim for dim in left if is_named(dim, "points")] or left


def _time_by_shape(
    data: xr.Dataset,
    dims: Sequence[str],
    space: tuple[str, ...],
    space_is_known: bool,
    marked: dict[str, list[str]],
) -> str:
    left = [
        dim
        for dim in dims
        if dim not in space and data.sizes[dim] > 1 and not _has_role(dim, "other", marked)
    ]
    if len(left) == 1 and (space_is_known or space):
        return left[0]
    raise SpregError(
        f"Found no time axis among the dimensions {listing(dims)}, and time lags need one. {_HINT}"
    )

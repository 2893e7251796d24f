"""Find the time and space dimensions: by CF metadata, then by name, then by shape."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import xarray as xr

from xspatialreg.errors import SpregError, as_names, listing, unknown
from xspatialreg.grid.cf_roles import HINT, Marks, has_role, is_dated, is_named, marked_by_cf
from xspatialreg.grid.space.find_lat_lon import Candidates, Pair


@dataclass(frozen=True)
class Roles:
    """The dimensions of a variable by role, and the coordinates that place its sites."""

    time: str | None
    space: tuple[str, ...]  # north-south before east-west, whatever order the file has
    north: str | None  # the variable that holds latitude or y
    east: str | None  # the variable that holds longitude or x
    geographic: bool
    given: bool = False  # the user named the spatial dimensions
    chosen: bool = False  # the user named north and east, and they would not have been found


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
    marked = marked_by_cf(nearby)
    given = _given_dims(as_names(space), nearby, dims)
    # Positions that are repeated at every step do not make time spatial.
    given = [d for d in given if d in as_names(space) or not _is_time(d, time, nearby)]
    free = [dim for dim in dims if dim not in given]
    if time is not None:
        time = _given_time(time, nearby, dims)
        if time in given:
            raise SpregError(f"{time!r} cannot be both time and space. {HINT}")
    else:
        time = _time_dim(nearby, free, marked)
    usable = [dim for dim in (dims if space is None else given) if dim != time]
    pool = {
        name: variable for name, variable in nearby.items() if set(variable.dims) <= {*usable, time}
    }
    candidates = Candidates.among(pool, time, marked, set(map(str, data.coords)))
    (north, east, geographic), chosen = _pair(candidates, as_names(space))
    placed = [str(d) for name in (north, east) if name for d in nearby[name].dims if d in usable]
    placed = _north_first(dict.fromkeys(placed), marked)
    rest = sorted(dim for dim in usable if dim not in placed)
    if space is None:
        rest = _space_by_shape(data, rest, placed, time, geographic, marked)
    space_dims = tuple(placed + _north_first(rest, marked))
    if time is None and needs_time:
        time = _time_by_shape(data, dims, space_dims, bool(placed or given), marked)
    return Roles(time, space_dims, north, east, geographic, space is not None, chosen)


def _pair(candidates: Candidates, space: Sequence[str]) -> tuple[Pair, bool]:
    """Find the coordinates of the sites, and whether ``space=`` was needed to choose them."""
    chosen = candidates.chosen(space)
    if chosen is None:
        return candidates.likeliest(), False
    with suppress(SpregError):
        return chosen, chosen != candidates.likeliest()
    return chosen, True


def _is_time(dim: str, time: str | None, variables: dict[str, xr.Variable]) -> bool:
    if time is not None:
        return dim == time or (time in variables and variables[time].dims == (dim,))
    return is_named(dim, "T") or (dim in variables and is_dated(variables[dim]))


def _given_dims(
    names: Sequence[str], variables: dict[str, xr.Variable], dims: Sequence[str]
) -> list[str]:
    """Turn the user's names, of dimensions or of coordinates along them, into dimensions."""
    named: list[str] = []
    for name in names:
        if name in dims:
            named.append(name)
        elif name in variables and variables[name].ndim:
            named.extend(map(str, variables[name].dims))
        else:
            raise unknown("dimension", name, dims)
    return list(dict.fromkeys(named))


def _given_time(name: str, variables: dict[str, xr.Variable], dims: Sequence[str]) -> str:
    named = _given_dims([name], variables, dims)
    if len(named) > 1:
        raise SpregError(
            f"{name!r} runs along {listing(named)}, but time must be one dimension. Stack them "
            f"first, or name one of them with time=."
        )
    return named[0]


def _time_dim(variables: dict[str, xr.Variable], dims: list[str], marked: Marks) -> str | None:
    dated = [
        name for name, variable in variables.items() if variable.ndim == 1 and is_dated(variable)
    ]
    located = {
        dim
        for name, variable in variables.items()
        if variable.ndim == 1
        and (has_role(name, "latitude", marked) or has_role(name, "X", marked))
        for dim in variable.dims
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
            raise SpregError(f"More than one dimension could be time: {listing(tier)}. {HINT}")
        if tier:
            return tier[0]
    return None


def _north_first(dims: Iterable[str], marked: Marks) -> list[str]:
    def rank(dim: str) -> tuple[int, str]:
        north = has_role(dim, "latitude", marked) or has_role(dim, "Y", marked)
        east = has_role(dim, "longitude", marked) or has_role(dim, "X", marked)
        return (0 if north else 1 if east else 2), dim

    return sorted(dims, key=rank)


def _space_by_shape(
    data: xr.Dataset,
    rest: list[str],
    placed: list[str],
    time: str | None,
    geographic: bool,
    marked: Marks,
) -> list[str]:
    """Decide which of the dimensions that no coordinate places are spatial too."""
    roles = ("latitude", "longitude", "Y", "X")
    named = [dim for dim in rest if any(has_role(dim, role, marked) for role in roles)]
    if geographic:
        return []
    if placed or len(named) > 1:
        solid = time is None  # x, y and z with no time are a lattice in three dimensions
        return named + [dim for dim in rest if solid and dim.lower() in ("z", "k")]
    left = [dim for dim in rest if data.sizes[dim] > 1 and not has_role(dim, "other", marked)]
    left = [dim for dim in left if not _is_temporal(data, dim, marked)]
    if meshes := [dim for dim in left if is_named(dim, "mesh")]:
        return meshes
    if time is not None and len(left) > 2:
        raise SpregError(f"Cannot tell which of {listing(left)} are spatial. {HINT}")
    return [dim for dim in left if is_named(dim, "points")] or left


def _is_temporal(data: xr.Dataset, dim: str, marked: Marks) -> bool:
    """Recognise a second axis of dates or durations, such as a hindcast's starts or leads."""
    labels = data.variables.get(dim, xr.Variable((), 0))
    in_time_units = re.fullmatch(r"(hour|day|week|month|year)s?", str(labels.attrs.get("units")))
    is_timed = labels.dtype.kind == "m" or is_dated(labels) or bool(in_time_units)
    return is_timed or has_role(dim, "start", marked)


def _time_by_shape(
    data: xr.Dataset,
    dims: Sequence[str],
    space: tuple[str, ...],
    space_is_known: bool,
    marked: Marks,
) -> str:
    free = [dim for dim in dims if dim not in space and data.sizes[dim] > 1]
    left = [dim for dim in free if not has_role(dim, "other", marked)]
    left = left or [dim for dim in free if has_role(dim, "lead", marked)]
    if len(left) == 1 and (space_is_known or space or has_role(left[0], "start", marked)):
        return left[0]
    raise SpregError(
        f"Found no time axis among the dimensions {listing(dims)}, and time lags need one. {HINT}"
    )

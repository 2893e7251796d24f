"""Check that cells with the same labels are the same places, and hold the same quantity."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError
from xspatialreg.grid.cell_labels import as_labels
from xspatialreg.grid.cf_roles import has_role, is_dated, is_identifier, is_named, marked_by_cf
from xspatialreg.grid.detect import Roles
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.space.read_positions import at_one_time, read_coordinates
from xspatialreg.grid.space.sites import Sites, on_sphere
from xspatialreg.grid.units import same_units, unit_factor, units_of
from xspatialreg.numerics.compiled import Floats, Ints

_PROJECTION = re.compile(
    r"grid_mapping_name|grid_north_pole_\w+|\w+_of_(projection_origin|central_meridian)"
    r"|standard_parallel|false_(east|north)ing|straight_vertical_longitude_from_pole"
)
_SAME_DEGREE, _SAME_STATION = 1e-4, 0.05  # degrees: float32, and a named station's resurvey


class Mismatch(SpregError):
    """A difference between two data sets. The caller's message says which they are."""


@dataclass(frozen=True)
class Placed:
    """The sites of two layouts, by coordinates that both have."""

    ours: Sites
    theirs: Sites

    @classmethod
    def both(cls, ours: Layout, theirs: Layout) -> "Placed | None":
        """Locate both sets of sites by our coordinates, or else by theirs, or else by their own."""
        if set(ours.space) != set(theirs.space) or not ours.space:
            return None
        pairs = [(ours.roles, ours.roles), (theirs.roles, theirs.roles), (ours.roles, theirs.roles)]
        for one, other in pairs:
            if _has(ours, one) and _has(theirs, other) and one.geographic == other.geographic:
                return cls(_sites(ours, one, ours.space), _sites(theirs, other, ours.space))
        return None

    @cached_property
    def spacing(self) -> float:
        """The width of one cell, in whichever layout has more sites."""
        return max(self.theirs, self.ours, key=lambda sites: sites.located.size).spacing

    @cached_property
    def rounding(self) -> float:
        """How far rounding may move a site."""
        size = np.abs(self.ours.positions[self.ours.located]).max(initial=0)
        return max(1e-3 * self.spacing, min(5e-7 * size, 0.1 * self.spacing))

    @property
    def slack(self) -> float:
        """How far a site may be off if its labels agree."""
        return 0.1 * self.spacing

    def offsets(self, cells: Sequence[Ints]) -> Floats:
        """Measure how far their sites lie from ours, given their cells along each dimension."""
        here = self.ours.positions.reshape(*self.ours.shape, -1)
        there = self.theirs.positions.reshape(*self.theirs.shape, -1)
        here = here[np.ix_(*(np.flatnonzero(indices >= 0) for indices in cells))]
        there = there[np.ix_(*(indices[indices >= 0] for indices in cells))]
        return np.asarray(np.linalg.norm(here - there, axis=-1))


def _has(layout: Layout, roles: Roles) -> bool:
    coordinates = [layout.data.variables.get(name) for name in (roles.north, roles.east)]
    dims = [
        dim
        for coordinate in coordinates
        if coordinate is not None
        for dim in coordinate.dims
        if dim != layout.time
    ]
    return (
        all(coordinate is not None for coordinate in coordinates)
        and bool(dims)
        and set(dims) <= set(layout.space)
    )


def _sites(layout: Layout, roles: Roles, space: tuple[str, ...]) -> Sites:
    stored = (layout.data.variables[name] for name in (roles.north, roles.east))
    north, east = (at_one_time(coordinate, layout.time) for coordinate in stored)
    sizes = {dim: layout.sizes[dim] for dim in space}
    places = map(layout.arrange, read_coordinates(north, east, roles.geographic))
    columns = [coordinate.set_dims(sizes).transpose(*space).values.ravel() for coordinate in places]
    positions = on_sphere(*columns) if roles.geographic else np.stack(columns, axis=1)
    units = "km" if roles.geographic else units_of(north) or "coordinate units"
    return Sites(positions, tuple(sizes.values()), roles.geographic, layout.scattered, units)


def displacement(ours: Layout, theirs: Layout, cells: Mapping[str, Ints]) -> tuple[float, str]:
    """Give the distance in cells between two sets of sites (0 if negligible), and a message."""
    is_ruled = all(coordinate.ndim == 1 for x in (ours, theirs) for coordinate in x.place or ())
    if is_ruled and not ours.scattered and ours.roles == theirs.roles:
        return 0, ""  # the coordinates have been matched one by one
    placed = Placed.both(ours, theirs)
    if placed is None:
        return 0, ""
    offsets = placed.offsets([cells[dim] for dim in ours.space])
    if not (offsets > placed.slack).any():
        return 0, ""
    farthest = float(np.nanmax(offsets))
    return farthest / placed.spacing, (
        f"by {ours.roles.north!r} and {ours.roles.east!r}, {np.sum(offsets > placed.slack):,} of "
        f"the sites lie elsewhere, up to {farthest:,.4g} {placed.ours.units} away"
    )


def check_frame(ours: Layout, theirs: Layout) -> None:
    """Refuse coordinates that are in other units or in another projection."""
    angles = {
        n for x in (ours, theirs) if x.roles.geographic for n in (x.roles.north, x.roles.east)
    }
    for name in sorted({*ours.dims, ours.roles.north, ours.roles.east} - angles, key=str):
        one, other = (layout.data.variables.get(name) for layout in (ours, theirs))
        if one is None or other is None or is_dated(one):
            continue
        if not same_units(units_of(one), units_of(other)):
            raise Mismatch(f"{name!r} is in {units_of(other)!r}, not {units_of(one)!r}")
    if not ours.space or all(_is_on_earth(layout) for layout in (ours, theirs)):
        return
    wanted, offered = _projection(ours.data), _projection(theirs.data)
    for key in wanted:
        if key in offered and not _are_close(wanted[key], offered[key], circular="lon" in key):
            raise Mismatch(f"the grid mapping has {key} = {offered[key]}, not {wanted[key]}")


def _is_on_earth(layout: Layout) -> bool:
    """Tell whether the positions say where the sites are without the help of a grid mapping."""
    place = layout.place if layout.roles.geographic else None
    return place is not None and place[0].attrs.get("standard_name") != "grid_latitude"


def _projection(data: xr.Dataset) -> dict[str, Any]:
    mappings = [
        variable.attrs
        for variable in data.variables.values()
        if "grid_mapping_name" in variable.attrs
    ]
    return (
        {k: v for k, v in mappings[0].items() if _PROJECTION.fullmatch(k)}
        if len(mappings) == 1
        else {}
    )


def _are_close(one: Any, other: Any, slack: float = 0, circular: bool = False) -> bool:
    one, other = np.ravel(one), np.ravel(other)
    if one.dtype.kind not in "iuf" or other.dtype.kind not in "iuf" or one.size != other.size:
        return np.array_equal(one.astype(str), other.astype(str))
    gaps = np.abs(one.astype(np.float64) - other)
    gaps = np.minimum(gaps % 360, -gaps % 360) if circular else gaps
    if "f" in (one.dtype.kind, other.dtype.kind):  # one may have been rounded to float32
        gaps -= 2e-7 * (360 if circular else np.abs(one))
    return not (gaps > slack).any()


def check_other_labels(ours: Layout, theirs: Layout, dim: str, where: Ints) -> None:
    """Refuse to match cells by number or by order if their other labels disagree."""
    for name, one in ours.data.variables.items():
        other = theirs.data.variables.get(name)
        if other is None or name == dim or not one.dims == other.dims == (dim,):
            continue
        is_shared = name in ours.data.coords and name in theirs.data.coords
        # Beside a time axis, what is fixed along `dim` describes its cells.
        is_fixed = ours.time is not None and theirs.time is not None and dim != ours.time
        if is_identifier(name, one) or is_shared or is_fixed:
            wanted, offered = as_labels(one), as_labels(other)
            if wanted is None or offered is None or name in (ours.roles.north, ours.roles.east):
                continue
            wanted = wanted[ours.axes[dim].order[where >= 0]]
            if not _are_close(wanted, offered[theirs.axes[dim].order[where[where >= 0]]]):
                raise Mismatch(f"the cells along {dim!r} differ in {name!r}")


class Scalar(NamedTuple):
    """A coordinate with one value, in which two data sets differ."""

    name: str
    kind: str  # site, level, member, time or other
    text: str


def differing_scalars(ours: xr.Dataset, theirs: xr.Dataset) -> list[Scalar]:
    """Compare the scalars that say where data is, such as those that ``sel`` leaves behind."""
    pairs = {
        str(name): (one, theirs.variables[name])
        for name, one in ours.variables.items()
        if name in theirs.variables and one.ndim == theirs.variables[name].ndim == 0
        if "grid_mapping_name" not in one.attrs
    }
    unequal = {name: pair for name, pair in pairs.items() if not _same_scalar(*pair)}
    named = [name for name, (one, _) in pairs.items() if is_identifier(name, one)]
    slack = _SAME_STATION if named and not set(named) & set(unequal) else _SAME_DEGREE
    differing = []
    for name, (one, other) in unequal.items():
        kind = scalar_kind(name, one)
        if kind in ("latitude", "longitude") and _same_scalar(one, other, slack, True):
            continue
        if kind == "other" and name not in ours.coords:
            continue
        kind = "site" if kind in ("latitude", "longitude") else kind
        differing.append(Scalar(name, kind, f"{name!r} is {_shown(other)}, not {_shown(one)}"))
    return differing


def other_level(ours: xr.Dataset, theirs: xr.Dataset) -> list[Scalar]:
    """Compare levels that go by different names, such as level in hPa and plev in Pa."""
    wanted, offered = _own_levels(ours, theirs), _own_levels(theirs, ours)
    if len(wanted) != 1 or len(offered) != 1:
        return []
    (one,), ((name, other),) = wanted.values(), offered.items()
    if unit_factor(units_of(other), units_of(one)) is None or _same_scalar(one, other):
        return []
    return [Scalar(name, "level", f"{name!r} is {_shown(other)}, not {_shown(one)}")]


def _own_levels(data: xr.Dataset, other: xr.Dataset) -> dict[str, xr.Variable]:
    return {
        str(name): coordinate.variable
        for name, coordinate in data.coords.items()
        if coordinate.ndim == 0 and name not in other.variables and units_of(coordinate.variable)
        if scalar_kind(str(name), coordinate.variable) == "level"
    }


def scalar_kind(name: str, variable: xr.Variable) -> str:
    """Classify a scalar coordinate as a latitude, a level, a member and so on."""
    marked = marked_by_cf({name: variable})
    if is_dated(variable):
        return "time"
    if re.fullmatch(r"(station_|surface_)?(alt(itude)?|elev(ation)?)", name, re.IGNORECASE):
        return "other"  # a station's height is revised without its becoming another
    for role in ("latitude", "longitude", "level", "member"):
        if has_role(name, role, marked):
            return role
    places = has_role(name, "Y", marked) or has_role(name, "X", marked) or is_named(name, "points")
    return "site" if places or is_identifier(name, variable) else "other"


def _same_scalar(
    one: xr.Variable, other: xr.Variable, slack: float = 0, circular: bool = False
) -> bool:
    wanted, offered = as_labels(one), as_labels(other)
    if wanted is None or offered is None:
        return True
    if offered.dtype.kind in "iuf" and not circular and not _are_close(wanted, offered):
        offered = offered * (unit_factor(units_of(other), units_of(one)) or 1)
    elif not circular and not same_units(units_of(one), units_of(other)):
        return False
    if wanted.dtype.kind == offered.dtype.kind == "M":
        return bool(wanted == offered)
    return _are_close(wanted, offered, slack, circular)


def _shown(variable: xr.Variable) -> str:
    value = f"{float(variable):.7g}" if variable.dtype.kind == "f" else as_labels(variable)
    return f"{value} {units_of(variable) or ''}".strip()


def quantity_of(variable: xr.Variable) -> dict[str, str]:
    """Give the quantity that a variable's attributes declare, apart from its units."""
    method = re.search(r"\btime: (\w+)", str(variable.attrs.get("cell_methods", "")))
    quantity = {
        "standard_name": variable.attrs.get("standard_name"),
        "method": method and method[1],
    }
    return {
        key: str(value) for key, value in quantity.items() if value not in (None, "", "unknown")
    }


def other_quantity(ours: Mapping[str, str], theirs: Mapping[str, str]) -> Iterator[str]:
    """Say how two results of `quantity_of` disagree."""
    for key, title in {"standard_name": "standard name", "method": "method in time"}.items():
        if key in ours and key in theirs and ours[key] != theirs[key]:
            yield f"its {title} is {theirs[key]!r}, not {ours[key]!r}"

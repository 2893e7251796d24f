"""Find the two variables that give the sites' positions: latitude and longitude, or y and x."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError, listing
from xspatialreg.grid.cf_roles import HINT, Marks, has_role, is_named, marked_by_cf, values_of
from xspatialreg.grid.space.read_positions import (
    are_angles,
    at_one_time,
    has_real_positions,
    is_length,
    known_values,
)

CHOSEN = "spreg_position"  # "north" or "east", on the coordinates that space= chose over others


class Pair(NamedTuple):
    """The north and east coordinates, and whether they are on the sphere."""

    north: str | None = None
    east: str | None = None
    geographic: bool = False


@dataclass(frozen=True)
class Candidates:
    """The numeric variables along the spatial dimensions."""

    variables: Mapping[str, xr.Variable]
    time: str | None
    marked: Marks
    coords: Collection[str]
    says_degrees: bool  # a grid mapping has it that y and x are latitude and longitude
    _loaded: dict[str, xr.Variable] = field(default_factory=dict)

    @classmethod
    def among(
        cls,
        variables: Mapping[str, xr.Variable],
        time: str | None,
        marked: Marks,
        coords: Collection[str],
    ) -> "Candidates":
        """Keep the variables that could be positions."""
        numbers = {
            name: variable for name, variable in variables.items() if variable.dtype.kind in "iuf"
        }
        mappings = {str(variable.attrs.get("grid_mapping_name")) for variable in variables.values()}
        return cls(numbers, time, marked, coords, "latitude_longitude" in mappings)

    def likeliest(self) -> Pair:
        """Prefer latitude and longitude, then a rotated pole's angles, then the plane."""
        lat, lon = self._best("latitude"), self._best("longitude")
        on_sphere = self._are_angles(lat, lon)
        if on_sphere and self._vary(lat, lon):
            return Pair(lat, lon, True)
        north, east = (self._best(role, False) for role in ("rotated_north", "rotated_east"))
        if north and east:
            return Pair(north, east, True)
        y, x = self._best("Y", but=lat), self._best("X", but=lon)
        if y and x and self._vary(y, x):
            return Pair(y, x, self.says_degrees and self._are_angles(y, x))
        if on_sphere:
            return Pair(lat, lon, True)  # one place
        if (
            lat
            and lon
            and self._vary(lat, lon)
            and has_real_positions(self._read(lat), self._read(lon))
        ):
            return Pair(lat, lon)
        north, east = y or self._if_length(lat), x or self._if_length(lon)
        return Pair(north, east) if north and east and self._vary(north, east) else Pair()

    def chosen(self, space: Sequence[str]) -> Pair | None:
        """Find the pair that `space` names, or that it named when the data was opened."""
        named = [name for name in space if name in self.variables and not self._is_label(name)]
        if len(named) == 2:
            return self.paired(*_north_first(named[0], named[1], self.marked))
        sides = {str(variable.attrs.get(CHOSEN)): name for name, variable in self.variables.items()}
        if "north" in sides and "east" in sides:
            return self.paired(sides["north"], sides["east"])
        return None

    def paired(self, north: str, east: str) -> Pair:
        """Pair two coordinates of any names."""
        angular = [self._is(north, "latitude", "rotated_north")]
        angular += [self._is(east, "longitude", "rotated_east")]
        if any(angular) and not all(angular):
            angle, other = (north, east) if angular[0] else (east, north)
            if self._if_length(other) and not self._if_length(angle):
                raise SpregError(
                    f"{angle!r} is an angle and {other!r} a length, so distances cannot be "
                    "computed from them. Name latitude and longitude, or both projected "
                    "coordinates, in space=."
                )
        on_sphere = (any(angular) or self.says_degrees) and self._are_angles(north, east)
        return Pair(north, east, on_sphere)

    def _is(self, name: str, *roles: str) -> bool:
        return any(has_role(name, role, self.marked) for role in roles)

    def _is_label(self, name: str) -> bool:
        """Tell a name in ``space=`` that only says which dimension is meant."""
        return name in self.variables[name].dims or is_named(name, "label")

    def _read(self, name: str) -> xr.Variable:
        if name not in self._loaded:
            fixed = at_one_time(self.variables[name], self.time)
            self._loaded[name] = xr.Variable(fixed.dims, values_of(fixed), fixed.attrs)
        return self._loaded[name]

    def _vary(self, *names: str | None) -> bool:
        return any(name and set(self.variables[name].dims) - {self.time} for name in names)

    def _are_angles(self, north: str | None, east: str | None) -> bool:
        return bool(north and east and are_angles(self._read(north), self._read(east)))

    def _if_length(self, name: str | None) -> str | None:
        """Pass on a coordinate that cannot be in degrees, whatever it is called."""
        if name is None or is_length(self.variables[name]):
            return name
        values = np.abs(known_values(self._read(name)))
        return name if values.size and np.median(values) > 360 else None

    def _best(self, role: str, by_name: bool = True, but: str | None = None) -> str | None:
        names = [name for name in self.variables if name != but]
        by_cf = [name for name in names if name in self.marked.get(role, [])]
        named = [name for name in names if by_name and is_named(name, role)]
        # A file's true positions may be plain variables, beside nominal axes.
        sure = [name for name in named if "_" not in name and role.islower()]
        tiers = [[name for name in by_cf if name in self.coords or name in sure], by_cf]
        tiers += [[name for name in named if name in self.coords]]
        tiers += [[name for name in named if self._is_place(name, role)]]
        chosen = [self._single(tier) for tier in tiers if tier]
        return next(filter(self._vary, chosen), chosen[0] if chosen else None)

    def _is_place(self, name: str, role: str) -> bool:
        """Tell a data variable that places sites from a measurement called x or lat_anomaly."""
        is_fixed = self.time is not None and self.time not in self.variables[name].dims
        return is_fixed or (role.islower() and "_" not in name.removeprefix("nav_"))

    def _single(self, names: list[str]) -> str:
        """Choose among coordinates of one role; those along different dimensions are ambiguous."""
        along = {name: frozenset(self.variables[name].dims) - {self.time} for name in names}
        if len({along[name] for name in names if len(along[name]) == 1}) > 1:
            raise SpregError(
                f"More than one coordinate could be one axis: {listing(names)}. {HINT}"
            )
        return min(names, key=lambda name: (-len(along[name]), len(name), name))


def with_side(variable: xr.Variable, side: str) -> xr.Variable:
    """Mark a coordinate as the chosen north or east one, in attributes that follow the data."""
    marked = variable.copy(deep=False)
    marked.attrs = variable.attrs | {CHOSEN: side}
    return marked


def with_choice(data: xr.Dataset, space: Sequence[str]) -> xr.Dataset:
    """Mark the two coordinates that `space` names, so that later calls need not name them."""
    numbers = {
        str(n): variable for n, variable in data.variables.items() if variable.dtype.kind in "iuf"
    }
    named = [name for name in space if name in numbers and not is_named(name, "label")]
    if len(named) != 2:
        return data
    if set(named) <= set(data.dims):
        # To name a grid's dimensions sets aside a table's bare column of latitudes, but no more.
        rivals = [name for name in numbers if is_named(name, "latitude") and name not in named]
        if not rivals or any(name in data.coords or numbers[name].attrs for name in rivals):
            return data
    north, east = _north_first(named[0], named[1], marked_by_cf(numbers))
    sides = {north: "north", east: "east"}
    return data.assign_coords({n: with_side(numbers[n], side) for n, side in sides.items()})


def _north_first(one: str, other: str, marked: Marks) -> tuple[str, str]:
    """Order two coordinates as north and east: as given, unless their metadata disagree."""
    is_east = has_role(one, "longitude", marked) or has_role(one, "X", marked)
    is_north = has_role(other, "latitude", marked) or has_role(other, "Y", marked)
    return (other, one) if is_east or is_north else (one, other)

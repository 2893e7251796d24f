"""A variable's dimensions in canonical order, and the way back to the user's order."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.errors import SpregError, as_names, unknown
from xspatialreg.grid import axis as ordering
from xspatialreg.grid.axis import Axis, as_indexer, positional_axis, sorted_axis
from xspatialreg.grid.cf_roles import has_role, is_identifier, is_named, marked_by_cf, values_of
from xspatialreg.grid.detect import Roles, detect
from xspatialreg.grid.space.find_lat_lon import with_side
from xspatialreg.grid.space.read_positions import at_one_time, read_coordinates
from xspatialreg.grid.space.sites import on_sphere
from xspatialreg.grid.time.timeline import Timeline, read_timeline, warn_if_irregular
from xspatialreg.numerics.compiled import Floats

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray, xr.Variable)


@dataclass(frozen=True)
class Dimensions:
    """The dimensions of one variable: extra ones, then space, then time, each sorted."""

    data: xr.Dataset
    stored_dims: tuple[str, ...]
    roles: Roles
    wrap: tuple[str, ...] = ()
    steady: bool = False  # as for `read_timeline`

    @classmethod
    def of(
        cls,
        data: xr.Dataset,
        dims: Iterable[Any],
        time: str | None = None,
        space: str | Iterable[str] | None = None,
        wrap: str | Iterable[str] | None = None,
        needs_time: bool = False,
    ) -> Self:
        """Work out what `dims` mean from the coordinates in `data`."""
        stored = tuple(map(str, dims))
        for dim in stored:
            if data.sizes[dim] == 0:
                raise SpregError(
                    f"The dimension {dim!r} is empty. If you selected a range, check that it "
                    "overlaps the data and runs in the direction in which it is stored."
                )
        layout = cls(data, stored, detect(data, stored, time, space, needs_time), as_names(wrap))
        for dim in layout.wrap:
            if dim not in layout.space:
                raise unknown("spatial dimension", dim, layout.space, " in wrap=")
        if needs_time and layout.timeline is not None:
            warn_if_irregular(layout.timeline)
        return layout

    def for_dims(self, dims: Iterable[Any]) -> Self:
        """Lay out another variable on the same sites."""
        stored = tuple(map(str, dims))
        space = [*self.space, *self.chosen]
        other = self.of(self.data, stored, self.time if self.time in stored else None, space)
        return replace(other, roles=replace(other.roles, given=self.roles.given))

    @property
    def time(self) -> str | None:
        """The time dimension."""
        return self.roles.time

    @property
    def space(self) -> tuple[str, ...]:
        """The spatial dimensions."""
        return self.roles.space

    @property
    def chosen(self) -> tuple[str, ...]:
        """The north and east coordinates, if ``space=`` must name them to get them."""
        return (str(self.roles.north), str(self.roles.east)) if self.roles.chosen else ()

    @property
    def extra(self) -> tuple[str, ...]:
        """The dimensions that are broadcast over, such as level and member."""
        return tuple(sorted(set(self.stored_dims) - {self.time, *self.space}))

    @property
    def dims(self) -> tuple[str, ...]:
        """All dimensions, in canonical order."""
        return self.extra + self.space + as_names(self.time)

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The canonical length of each dimension."""
        return {dim: self.axes[dim].size for dim in self.dims}

    @cached_property
    def scattered(self) -> bool:
        """Whether the sites are stations or points along one dimension, not a lattice."""
        if len(self.space) != 1:
            return False
        if self.place is None:
            (dim,) = self.space
            labels = self.data.variables.get(dim)
            if labels is not None and (self.coordinate(dim) is None or "cf_role" in labels.attrs):
                return True
            return is_named(dim, "points")
        return all(coordinate.ndim == 1 for coordinate in self.place)

    @cached_property
    def timeline(self) -> Timeline | None:
        """The time stamps, if there is a time dimension."""
        return None if self.time is None else read_timeline(self.data, self.time, self.steady)

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """The canonical order of each dimension."""
        axes = {dim: self._axis(dim) for dim in self.dims}
        for dim in self.wrap:
            axes[dim] = replace(axes[dim], period=int(axes[dim].steps[-1]) + 1)
        return axes

    @cached_property
    def cell_widths(self) -> dict[str, float]:
        """The usual step of each lattice dimension that has a coordinate."""
        coordinates = {dim: self.coordinate(dim) for dim in self.space if not self.scattered}
        return {
            dim: float(np.median(np.diff(values[self.axes[dim].order]) % self._cycle(dim)))
            for dim, values in coordinates.items()
            if values is not None and self.sizes[dim] > 1
        }

    def is_longitude(self, dim: str) -> bool:
        """Tell whether `dim` runs along a one-dimensional longitude."""
        if self.place is None:  # a section along a parallel, whose latitude is gone
            values = self.coordinate(dim) if is_named(dim, "longitude") else None
            return values is not None and bool((np.abs(values) <= 360).all())
        return self.place[1].dims == (dim,) and self.roles.geographic and not self.scattered

    def is_reordered(self, dim: str) -> bool:
        """Tell whether `dim` is stored in another order than the canonical one."""
        return bool((np.diff(self.axes[dim].order) < 0).any())

    def _cycle(self, dim: str) -> float:
        return 360 if self.is_longitude(dim) else np.inf

    def labels(self, dim: str) -> NDArray[Any]:
        """Identify the canonical cells of `dim`: by coordinate, station name or stored position."""
        if dim == self.time and self.timeline is not None:
            return self.timeline.stamps
        named = [
            variable
            for name, variable in self.data.variables.items()
            if variable.dims == (dim,)
            and (name == dim or variable.attrs.get("cf_role") == "timeseries_id")
        ]
        order = self.axes[dim].order
        if not named:
            return order
        labels = values_of(
            min(named, key=lambda variable: not isinstance(variable, xr.IndexVariable))
        )
        if isinstance(labels[0], tuple):  # a MultiIndex, which results do not keep
            return order
        if labels.dtype.kind in "SO":
            labels = np.array([x.decode() if isinstance(x, bytes) else str(x) for x in labels])
        return labels[order] if np.unique(labels).size == labels.size else order

    def is_labelled(self, dim: str) -> bool:
        """Tell whether the cells of `dim` are known by something better than stored position."""
        return self.labels(dim) is not self.axes[dim].order

    def arrange(self, stored: Labelled) -> Labelled:
        """Put data into canonical order along whichever of these dimensions it has."""
        dims = [dim for dim in self.dims if dim in stored.dims]
        ordered = stored.isel({dim: as_indexer(self.axes[dim].order) for dim in dims})
        return ordered.transpose(*dims, ...)

    def restore(self, canonical: xr.Variable, kept: Iterable[str]) -> xr.Variable:
        """Undo `arrange` along the dimensions in `kept`."""
        dims = [dim for dim in self.stored_dims if dim in canonical.dims and dim in kept]
        if not dims:
            return canonical
        stored = canonical.isel({dim: as_indexer(self.axes[dim].inverse) for dim in dims})
        return stored.transpose(*dims, ...)

    def coords(self, dims: Iterable[Any]) -> dict[str, xr.Variable]:
        """Collect the coordinates that belong on a result with these dimensions."""
        kept = set(dims) & set(self.dims)
        coords = {str(name): coordinate.variable for name, coordinate in self.data.coords.items()}
        for name, variable in self.data.variables.items():
            is_stamp = self.timeline is not None and name == self.timeline.source
            is_name = (
                self.scattered and variable.dims == self.space and is_identifier(name, variable)
            )
            if is_stamp or is_name or variable.attrs.get("cf_role") == "timeseries_id":
                coords[str(name)] = variable
        for name in as_names(filter(None, (self.roles.north, self.roles.east))):
            coords[name] = at_one_time(self.data.variables[name], self.time)
        for name, side in zip(self.chosen, ("north", "east"), strict=False):
            coords[name] = with_side(coords[name], side)
        return {
            name: coordinate for name, coordinate in coords.items() if set(coordinate.dims) <= kept
        }

    @cached_property
    def place(self) -> tuple[xr.Variable, xr.Variable] | None:
        """The north and east coordinates, loaded, in stored order."""
        if self.roles.north is None or self.roles.east is None:
            return None
        north, east = (
            at_one_time(self.data.variables[name], self.time)
            for name in (self.roles.north, self.roles.east)
        )
        return read_coordinates(north, east, self.roles.geographic)

    def coordinate(self, dim: str) -> Floats | None:
        """Find the numbers that order `dim`, if it has any."""
        along = [coordinate for coordinate in self.place or () if coordinate.dims == (dim,)]
        if dim in self.data.variables and not along:
            along = [self.data.variables[dim]]
        numeric = along and along[0].ndim == 1 and along[0].dtype.kind in "iuf"
        if not numeric:
            return None
        values = along[0].values.astype(np.float64)
        is_curved = self.place is not None and self.place[1].ndim > 1
        if is_curved and has_role(dim, "longitude", marked_by_cf({dim: along[0]})):
            # A nominal longitude only orders the cells, as on a cube's face across Greenwich.
            unwrapped = np.unwrap(values, period=360)
            if (np.diff(unwrapped) > 0).all() or (np.diff(unwrapped) < 0).all():
                return unwrapped
        return values

    def _axis(self, dim: str) -> Axis:
        if dim == self.time and self.timeline is not None:
            return self.timeline.axis
        size = self.data.sizes[dim]
        if self.scattered and dim in self.space:
            return self._station_axis(size)
        values = self.coordinate(dim)
        if dim in self.extra:
            is_ordered = values is not None and np.unique(values[~np.isnan(values)]).size == size
            return Axis.of(np.argsort(np.asarray(values))) if is_ordered else positional_axis(size)
        if values is not None and self.is_longitude(dim):
            return ordering.longitude_axis(dim, values)
        axis = positional_axis(size) if values is None else sorted_axis(dim, values)
        return self._closed_if_ring(dim, axis) if self.roles.geographic else axis

    def _station_axis(self, size: int) -> Axis:
        """Sort stations from south to north, which keeps a chunk's neighbours in nearby chunks."""
        if self.place is None:
            return positional_axis(size)
        north, east = (coordinate.values for coordinate in self.place)
        names = self.data.variables.get(self.space[0])
        tie = np.arange(size) if names is None else names.values
        tie = np.array([str(label) for label in tie]) if tie.dtype == object else tie
        return Axis.of(np.lexsort((tie, east % 360 if self.roles.geographic else east, north)))

    def _closed_if_ring(self, dim: str, axis: Axis) -> Axis:
        curved = self.place and all(
            coordinate.ndim > 1 and dim in coordinate.dims for coordinate in self.place
        )
        if self.place is None or not curved or axis.size < 8:
            return axis
        ends = (coordinate.isel({dim: axis.order[[0, 1, -2, -1]]}) for coordinate in self.place)
        north, east = xr.broadcast(*(xr.DataArray(end).transpose(dim, ...) for end in ends))
        return ordering.closed_if_ring(axis, on_sphere(north.values, east.values))

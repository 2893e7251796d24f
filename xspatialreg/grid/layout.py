"""The dimensions of a variable, together with the positions of its sites."""

from functools import cached_property

import numpy as np
import xarray as xr

from xspatialreg.errors import warn
from xspatialreg.grid.dimensions import Dimensions
from xspatialreg.grid.position_checks import distance_warnings
from xspatialreg.grid.space.read_positions import common_scale
from xspatialreg.grid.space.sites import Sites, on_sphere


class Layout(Dimensions):
    """The `Dimensions` of one variable, and its sites, whose positions are checked on first use."""

    @cached_property
    def sites(self) -> Sites | None:
        """The positions of the sites; None for stations that come without any."""
        if not self.space or (self.scattered and self.place is None):
            return None
        sizes = {dim: self.sizes[dim] for dim in self.space}
        places = [self.arrange(coordinate) for coordinate in self.place or ()]
        covered = {dim for place in places for dim in place.dims}
        places += [self._ruler(dim) for dim in self.space if dim not in covered]
        columns = [place.set_dims(sizes).transpose(*sizes).values.ravel() for place in places]
        geographic = self.roles.geographic
        if geographic:
            positions, units = on_sphere(*columns[:2]), "km"
        else:
            positions = np.stack(columns, axis=1) * [common_scale(p, places[0]) for p in places]
            units = str(places[0].attrs.get("units", "coordinate units"))
        sites = Sites(positions, tuple(sizes.values()), geographic, self.scattered, units)
        for doubt in distance_warnings(self, sites):
            warn(doubt)
        return sites

    def _ruler(self, dim: str) -> xr.Variable:
        """Measure along a lattice dimension: by its coordinate, or else in cells."""
        values = self.coordinate(dim)
        if values is None:
            return xr.Variable(dim, np.arange(self.sizes[dim], dtype=np.float64))
        return self.arrange(xr.Variable(dim, values, self.data.variables[dim].attrs))

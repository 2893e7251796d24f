"""Where sites go on the page: the corners of cells, or points."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xspatialreg.grid.layout import Layout
from xspatialreg.grid.space.read_positions import at_one_time, read_coordinates
from xspatialreg.grid.space.sites import on_sphere
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.plot.text import with_units


@dataclass(frozen=True)
class Places:
    """The sites along `dims`, in canonical order. On the globe, x is longitude and y latitude."""

    dims: tuple[str, ...]
    x: Floats  # the corners of a mesh, or one point per site
    y: Floats
    names: tuple[str, str]  # of x and y
    on_globe: bool
    cells: tuple[Ints, Ints] | None = None  # the mesh's row and column of each of the grid's
    counts_to_360: bool = False  # as files centred on the Pacific do

    @classmethod
    def of(cls, layout: Layout) -> "Places | None":
        """Place the sites, unless they lie along a line or have no positions."""
        roles = layout.roles
        if roles.north and roles.east:
            stored = (layout.data.variables[name] for name in (roles.north, roles.east))
            north, east = (at_one_time(coordinate, layout.time) for coordinate in stored)
            north, east = map(layout.arrange, read_coordinates(north, east, roles.geographic))
            dims = tuple(dim for dim in layout.space if dim in {*north.dims, *east.dims})
            names = roles.east, roles.north
        elif len(layout.space) > 1:
            dims = layout.space[-2:]
            north, east = (_ruler(layout, dim) for dim in dims)
            names = dims[1], dims[0]
        else:
            return None
        if not (north.ndim and east.ndim):
            return None
        # A rotated pole's own angles measure distance well, but are not where the coasts are.
        on_globe = roles.geographic and north.attrs.get("standard_name") != "grid_latitude"
        units = (east.attrs.get("units"), north.attrs.get("units"))
        labels = with_units(names[0], units[0]), with_units(names[1], units[1])
        sizes = {dim: layout.sizes[dim] for dim in dims}
        x, y = (coordinate.set_dims(sizes).transpose(*dims).values for coordinate in (east, north))
        points = cls(dims, x, y, labels, on_globe, counts_to_360=bool((x > 181).any()))
        if len(dims) != 2 or not np.isfinite(x + y).all():
            return points
        if north.ndim == east.ndim == 1:
            return _rectilinear(points, layout, str(north.dims[0]), str(east.dims[0]))
        return _curvilinear(points) if min(x.shape) > 1 else points

    @property
    def dot_area(self) -> float:
        """The size of a site's dot, in square points."""
        return float(np.clip(5_000 / self.x.size, 1, 45))

    def on_mesh(self, values: Floats) -> Floats:
        """Spread a grid's values over the mesh, which has empty cells where the grid has gaps."""
        assert self.cells is not None
        mesh = np.full((self.x.shape[0] - 1, self.x.shape[1] - 1), np.nan)
        mesh[np.ix_(*self.cells)] = values
        return mesh


def _ruler(layout: Layout, dim: str) -> xr.Variable:
    coordinate = layout.data.variables.get(dim)
    if coordinate is None or coordinate.dtype.kind not in "iuf":
        return xr.Variable(dim, np.arange(layout.sizes[dim], dtype=np.float64))
    return layout.arrange(coordinate.to_base_variable())


def _rectilinear(points: Places, layout: Layout, north: str, east: str) -> Places:
    is_upright = points.dims == (north, east)
    x, y = (points.x[0], points.y[:, 0]) if is_upright else (points.x[:, 0], points.y[0])
    x = np.unwrap(x, period=360) if layout.is_longitude(east) else x
    widths = [np.abs(np.diff(values)).min() for values in (x, y) if values.size > 1] or [1.0]
    x, columns = _edges(x, layout.axes[east].steps, widths[0])
    y, rows = _edges(y, layout.axes[north].steps, widths[0])
    x, y = np.meshgrid(x, y.clip(-90, 90) if points.on_globe else y)
    return replace(points, dims=(north, east), x=x, y=y, cells=(rows, columns))


def _edges(centres: Floats, steps: Ints, width: float) -> tuple[Floats, Ints]:
    """Find the edges of the cells, and each cell's place between them; a gap is one more cell."""
    if centres.size == 1:
        return centres + np.array([-width, width]) / 2, np.zeros(1, dtype=np.int64)
    bounds = np.union1d(steps, steps + 1)
    known: list[Floats] = [
        np.pad(values, 1, "reflect", reflect_type="odd")
        for values in np.array([steps, centres], dtype=np.float64)
    ]
    return np.interp(bounds - 0.5, known[0], known[1]), np.searchsorted(bounds, steps)


def _curvilinear(points: Places) -> Places:
    """Put corners midway between centres; on the globe in space, where no meridian is a seam."""
    x, y = points.x, points.y
    centres = on_sphere(y, x) if points.on_globe else np.stack([x, y], axis=-1)
    wider = np.pad(centres, [(1, 1), (1, 1), (0, 0)], "reflect", reflect_type="odd")
    corners = (wider[1:, 1:] + wider[1:, :-1] + wider[:-1, 1:] + wider[:-1, :-1]) / 4
    cells = np.arange(x.shape[0]), np.arange(x.shape[1])
    x, y = corners[..., 0], corners[..., 1]
    if points.on_globe:
        x, y = np.degrees([np.arctan2(y, x), np.arctan2(corners[..., 2], np.hypot(x, y))])
    return replace(points, x=x, y=y, cells=cells)

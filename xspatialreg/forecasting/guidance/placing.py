"""Find the cells of a predictor that lie at and around the response's sites."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from xspatialreg.errors import SpregError
from xspatialreg.forecasting.guidance.reading import Predictor
from xspatialreg.forecasting.guidance.record import GuideRecord
from xspatialreg.forecasting.rings import Rings, displaced, nearest
from xspatialreg.forecasting.sites import site_count
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.matching.locating import in_stored_order, locate
from xspatialreg.grid.space.sites import Sites, on_sphere
from xspatialreg.grid.units import unit_factor
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting.stencil import COMPASS
from xspatialreg.numerics.subsampling import spread_out

AROUND = (1, 3)  # the rings that are read, in the predictor's own cells

_OFFSETS = np.multiply.outer(AROUND, list(COMPASS.values())).reshape(-1, 2)
_CORNERS = 4
_REACH = 1.5  # in cells: a site further from every cell is not covered
_PATTERN_KM, _PATTERN_CELLS, _MOST_FOR_PATTERNS = 700.0, 4, 400
_SAME_CELL = 0.05


@dataclass(frozen=True)
class Placement:
    """The response's sites, and the cells of a predictor that are read."""

    sites: Floats  # (site, axis)
    cells: Sites
    spacing: float

    def corners(self, sites: Ints) -> tuple[Ints, Floats]:
        """Give each site's nearest cells, and their weights by inverse squared distance."""
        positions = self.sites[sites]
        count = min(_CORNERS, self.cells.located.size)
        cells = nearest(self.cells, np.nan_to_num(positions), self.spacing, count)[1]
        distances = np.linalg.norm(self.cells.positions[cells] - positions[:, None], axis=-1)
        weights = np.nan_to_num(1 / ((distances / self.spacing) ** 2 + 1e-6))
        weights *= weights >= 1e-4 * weights.max(axis=1, keepdims=True)  # a site that is on a cell
        return np.where(weights > 0, cells, -1), weights

    def around(self, sites: Ints, strides: tuple[int, ...] = ()) -> Ints:
        """Give ``(site, 1, point)``: the cells on the rings `AROUND` each site."""
        positions = self.sites[sites]
        start = np.where(
            np.isfinite(positions), positions, self.cells.positions[self.cells.located[0]]
        )
        wanted = displaced(start, self.spacing * _OFFSETS, self.cells.geographic)
        return nearest(self.cells, wanted, self.spacing)[1][:, None, :, 0]


@dataclass(frozen=True)
class Corners:
    """Locates the cells from which the first `points` of each site's stencil are interpolated."""

    placement: Placement
    rings: Rings | None = None
    points: int = 1

    def __call__(self, sites: Ints, strides: tuple[int, ...]) -> Ints:
        """Give ``(site, stride, point and corner)``."""
        cells = self.weighted(sites, strides)[0]
        return cells.reshape(*cells.shape[:2], -1)

    def weighted(self, sites: Ints, strides: tuple[int, ...]) -> tuple[Ints, Floats]:
        """Give ``(site, stride, point, corner)`` cells and weights."""
        around = (
            self.rings.around(self.points, sites, strides) if self.rings else sites[:, None, None]
        )
        cells, weights = self.placement.corners(around.ravel())
        return cells.reshape(*around.shape, -1), weights.reshape(*around.shape, -1)


def lone_position(data: xr.Dataset) -> list[float] | None:
    """Place a single series by its scalar latitude and longitude, if it has them."""
    degrees = [
        float(own.values.item())
        for role in ("latitude", "longitude")
        for name, own in data.variables.items()
        if own.size == 1 and (is_named(name, role) or own.attrs.get("standard_name") == role)
    ]
    return on_sphere(*np.array(degrees)).tolist() if len(degrees) == 2 else None


def positions_of_both(
    predictor: Predictor, trained: Layout, lone: list[float] | None
) -> tuple[Floats, Sites]:
    """Give the positions of the response's sites and of all the predictor's cells, alike."""
    layout, ours = predictor.layout, sites_of(trained, lone)
    if site_count(layout) == 1:  # one series for all sites
        return np.zeros((site_count(trained), 1)), Sites(np.zeros((1, 1)), (1,), False, True, "")
    theirs = layout.sites
    if theirs is None or (layout.scattered and trained.sites is None and trained.space):
        return ours.positions, _by_label(predictor, trained, ours)
    factor = (
        unit_factor(theirs.units, ours.units)
        if "coordinate" not in ours.units + theirs.units
        else 1
    )
    is_alike = (
        theirs.geographic == ours.geographic
        and theirs.positions.shape[1] == ours.positions.shape[1]
    )
    if not (is_alike and factor and (trained.sites or lone)):
        raise SpregError(
            f"{predictor.argument} cannot be placed at the data's sites. Give both a latitude and "
            "a longitude, or x and y in the same units."
        )
    scaled = Sites(
        theirs.positions * factor, theirs.shape, theirs.geographic, theirs.scattered, ours.units
    )
    return ours.positions, scaled


def sites_of(trained: Layout, lone: list[float] | None) -> Sites:
    """Give the response's sites. Those without positions lie along a line, in their order."""
    if trained.sites is not None:
        return trained.sites
    positions = np.array([lone]) if lone else np.arange(float(site_count(trained)))[:, None]
    return Sites(positions, (len(positions),), bool(lone), True, "km")


def _by_label(predictor: Predictor, trained: Layout, ours: Sites) -> Sites:
    """Put each station of the predictor where the response's station of that name is."""
    layout = predictor.layout
    if layout.space != trained.space:
        raise SpregError(
            f"{predictor.argument} has no positions, nor the data's own stations. Give it a "
            "latitude and a longitude."
        )
    dim = layout.space[0]
    where = locate(layout, trained, dim, partial=True)
    where = in_stored_order(layout, trained, dim) if where is None else where
    positions = np.where((where >= 0)[:, None], ours.positions[where], np.nan)
    return Sites(positions, (where.size,), ours.geographic, True, ours.units)


def cells_needed(argument: str, sites: Floats, cells: Sites) -> Ints:
    """List the cells at and around the sites, and a sample of the wider field for its patterns."""
    located = np.flatnonzero(np.isfinite(sites).all(axis=1))
    spacing = cells.spacing if cells.located.size else 1.0
    distances = cells.tree.query(sites[located])[0] if cells.located.size else np.full(1, np.inf)
    if (beyond := distances > _REACH * spacing * (1 + cells.scattered)).any():
        raise SpregError(
            f"{argument} does not reach {beyond.sum():,} of the {beyond.size:,} sites, which "
            f"lie up to {distances.max():,.0f} {cells.units} from its nearest cell. Give it a "
            "wider region, or leave those sites out."
        )
    placement = Placement(sites, cells, spacing)
    near = [placement.corners(located)[0].ravel(), placement.around(located).ravel()]
    if not cells.scattered:
        radius = max(_PATTERN_CELLS * spacing, _PATTERN_KM * cells.geographic)
        away = KDTree(sites[located]).query(
            cells.positions[cells.located], distance_upper_bound=radius
        )
        within = cells.located[np.isfinite(away[0])]
        near.append(within[spread_out(within.size, _MOST_FOR_PATTERNS)])
    needed = np.unique(np.concatenate(near))
    return needed[needed >= 0]


def cells_as_trained(record: GuideRecord, trained: Floats, cells: Sites) -> Ints:
    """Find the cells that were read in training. A few stations may be absent: they get -1."""
    is_alike = cells.positions.shape[1] == trained.shape[1] and cells.located.size > 0
    distances, nearest = (
        cells.tree.query(trained) if is_alike else (np.full(len(trained), np.inf), 0)
    )
    lacking = distances > _SAME_CELL * record.spacing
    if lacking.mean() > (0.5 if cells.scattered else 0):
        raise SpregError(
            f"{record.argument} is not on the grid that it had in training: {lacking.sum():,} of "
            f"the {lacking.size:,} cells that the fit reads are not in it. Give it on that grid "
            "and region, or fit again."
        )
    return np.where(lacking, -1, cells.located[nearest])

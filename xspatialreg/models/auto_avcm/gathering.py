"""Deliver to a task the anomalies around its sites. Sites are numbered flat, and time is whole."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import Tile, Tiling
from xspatialreg.blocks.sources import Cells, as_cells
from xspatialreg.blocks.tiling import largest_tile
from xspatialreg.design import Design
from xspatialreg.fits.cells import Trained
from xspatialreg.grid.layout import Layout
from xspatialreg.hidden import hidden
from xspatialreg.models.auto_avcm.regions import site_count
from xspatialreg.models.auto_avcm.rings import Rings
from xspatialreg.numerics.auto_avcm.stencil import LAGS, Neighbourhood
from xspatialreg.numerics.compiled import Floats, Ints

SITE, STEP = hidden("site"), hidden("step")

Arrays = Mapping[str, NDArray[Any]]

_SEASONS = "seasons"
_TILES_WANTED = 8
_FEWEST_VALUES = 2**14


def flat(variable: xr.Variable, layout: Layout) -> xr.Variable:
    """Order a canonical variable as extra dimensions, `SITE`, and then any others."""
    sizes = {dim: layout.sizes[dim] for dim in layout.space}
    extra = {dim: layout.sizes[dim] for dim in layout.extra if dim in variable.dims}
    own = {dim: size for dim, size in variable.sizes.items() if dim not in sizes | extra}
    whole = variable.set_dims(extra | sizes | own).transpose(*extra, *sizes, *own)
    shape = (*extra.values(), math.prod(sizes.values()), *own.values())
    names = [STEP if dim == layout.time else hidden(dim) for dim in own]
    return xr.Variable([*extra, SITE, *names], whole.data.reshape(shape))


def unflat(variable: xr.Variable, layout: Layout) -> xr.Variable:
    """Undo `flat`, for a result whose own dimensions are hidden."""
    sizes: dict[Any, int] = {}
    for dim, size in variable.sizes.items():
        sizes |= {d: layout.sizes[d] for d in layout.space} if dim == SITE else {dim: size}
    return xr.Variable(list(sizes), variable.data.reshape(tuple(sizes.values())))


def site_numbers(trained: Trained, layout: Layout) -> tuple[Ints, Ints]:
    """Give the training site of each site of `layout`, and the reverse; -1 where there is none."""
    as_trained = np.zeros(1, dtype=np.int64)
    for dim in layout.space:
        earlier, cells = as_trained[:, None], trained.cells[dim]
        numbers = earlier * trained.layout.sizes[dim] + cells
        as_trained = np.where((earlier >= 0) & (cells >= 0), numbers, -1).ravel()
    read_as = np.full(site_count(trained.layout), -1)
    read_as[as_trained[as_trained >= 0]] = np.flatnonzero(as_trained >= 0)
    return as_trained, read_as


def site_tiles(layout: Layout, depth: int) -> Tiling:
    """Cut the sites into runs, of whole rows if they fit; a site brings `depth` values."""
    count, row = site_count(layout), layout.sizes[layout.space[-1]] if layout.space else 1
    values = min(max(count * depth // _TILES_WANTED, _FEWEST_VALUES), largest_tile() // 2)
    length = max(values // depth, 1)
    length -= length % row if length > row else 0
    runs = np.diff([*range(0, count, length), count])
    return Tiling(one_by_one(layout) | {SITE: tuple(runs.tolist())})


def one_by_one(layout: Layout) -> dict[str, tuple[int, ...]]:
    """Give each level or member its own tasks."""
    return {dim: (1,) * layout.sizes[dim] for dim in layout.extra}


def sources_of(design: Design, seasons: Floats) -> dict[str, xr.Variable]:
    """Lay out the anomalies, and the seasons' features, for `Gatherer`."""
    layout, found = design.layout, {_SEASONS: xr.Variable((hidden("wave"), STEP), seasons)}
    for k, values in enumerate(design.variables.values()):
        is_series = k > 0 and not set(layout.space) & set(values.dims)
        dims = tuple(map(str, values.dims))
        alone = replace(layout, roles=replace(layout.roles, space=()), stored_dims=dims)
        found[hidden(k)] = flat(values, alone if is_series else layout)
    return found


@dataclass(frozen=True)
class Gatherer:
    """The recipe for the `Neighbourhood` of some sites, at some time steps."""

    rings: Rings
    points: tuple[int, ...]  # of each variable
    is_field: tuple[bool, ...]  # of each variable; if not, it is one series for all sites
    steps: Ints  # the canonical steps that are read
    columns: Ints  # where they lie on an evenly spaced axis
    read_as: Ints | None = None  # the data's site, or -1, for each training site, if they differ

    def cells(self, sites: Ints) -> list[Ints]:
        """Give each variable's ``(site, stride, point)`` among the data's sites, or -1."""
        around = self.rings.around(sites, max(self.points))
        around = around if self.read_as is None else self.read_as[around]
        pairs = zip(self.points, self.is_field, strict=True)
        return [around[..., :count] * is_field for count, is_field in pairs]

    def halos(self, sites: Ints, tile: Tile) -> dict[str, dict[str, Cells]]:
        """Plan the reads, for a `Job`."""
        times: dict[str, Cells] = {**tile, STEP: as_cells(self.steps)}
        read = {hidden(k): as_cells(_distinct(each)) for k, each in enumerate(self.cells(sites))}
        return {_SEASONS: times} | {key: times | {SITE: cells} for key, cells in read.items()}

    def gathered(self, sites: Ints, arrays: Arrays) -> tuple[Neighbourhood, Floats]:
        """Give the neighbourhood and the seasons' features, from what `halos` asked for."""
        values, local = [], []
        for k, cells in enumerate(self.cells(sites)):
            values.append(self.spaced(arrays[hidden(k)].reshape(-1, self.steps.size), spare=1))
            local.append(np.where(cells < 0, -1, np.searchsorted(_distinct(cells), cells)))
        seasons = np.nan_to_num(self.spaced(arrays[_SEASONS]))
        return Neighbourhood(tuple(values), tuple(local)), seasons

    def spaced(self, values: NDArray[Any], spare: int = 0) -> NDArray[Any]:
        """Put ``(row, step)`` on the evenly spaced axis, above some `spare` rows of NaN."""
        found = np.full((len(values) + spare, self.columns[-1] + 1), np.nan, values.dtype)
        found[: len(values), as_cells(self.columns)] = values
        return found


def columns_of(numbers: Ints, steps: int) -> Ints:
    """Space step numbers evenly, with each gap cut to a length that no lag or lead can span."""
    return np.concatenate([[0], np.cumsum(np.minimum(np.diff(numbers), max(steps, LAGS) + 1))])


def _distinct(cells: Ints) -> Ints:
    found = np.unique(cells[cells >= 0])
    return found if found.size else np.zeros(1, dtype=np.int64)

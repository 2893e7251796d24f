"""Number the sites flat, cut them into tiles, and find a fit's sites among the data's."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from xspatialreg.blocks import Tiling
from xspatialreg.blocks.tiling import largest_tile
from xspatialreg.fits.cells import TrainingSites
from xspatialreg.grid.layout import Layout
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Ints

SITE, CELL, STEP, SLOT = map(hidden, ("site", "cell", "step", "slot"))
LEAD, REGION = hidden("lead"), hidden("region")

_TILES_WANTED = 8
_FEWEST_VALUES = 2**14
_BATCH_VALUES = 2**20  # which stay in the processor's cache


def site_count(layout: Layout) -> int:
    """Count the sites; a lone series is one."""
    return math.prod(layout.sizes[dim] for dim in layout.space)


def flat(variable: xr.Variable, layout: Layout, dim: str = SITE) -> xr.Variable:
    """Order a canonical variable as extra dimensions, the sites along `dim`, and any others."""
    sizes = {dim: layout.sizes[dim] for dim in layout.space}
    extra = {dim: layout.sizes[dim] for dim in layout.extra if dim in variable.dims}
    own = {dim: size for dim, size in variable.sizes.items() if dim not in sizes | extra}
    whole = variable.set_dims(extra | sizes | own).transpose(*extra, *sizes, *own)
    shape = (*extra.values(), math.prod(sizes.values()), *own.values())
    names = [STEP if name == layout.time else name for name in own]
    return xr.Variable([*extra, dim, *names], whole.data.reshape(shape))


def unflat(variable: xr.Variable, layout: Layout) -> xr.Variable:
    """Undo `flat`."""
    sizes: dict[object, int] = {}
    for dim, size in variable.sizes.items():
        sizes |= {d: layout.sizes[d] for d in layout.space} if dim == SITE else {dim: size}
    return xr.Variable(list(sizes), variable.data.reshape(tuple(sizes.values())), variable.attrs)


def site_numbers(trained: TrainingSites, layout: Layout) -> tuple[Ints, Ints]:
    """Give the training site of each site of `layout`, and the reverse; -1 where there is none."""
    as_trained = np.zeros(1, dtype=np.int64)
    for dim in layout.space:
        earlier, cells = as_trained[:, None], trained.cells[dim]
        numbers = earlier * trained.layout.sizes[dim] + cells
        as_trained = np.where((earlier >= 0) & (cells >= 0), numbers, -1).ravel()
    read_as = np.full(site_count(trained.layout), -1)
    read_as[as_trained[as_trained >= 0]] = np.flatnonzero(as_trained >= 0)
    return as_trained, read_as


def tiles(layout: Layout, count: int, depth: int, dim: str = SITE) -> Tiling:
    """Cut `count` sites of `depth` values into runs, of whole rows of the grid if they fit."""
    row = layout.sizes[layout.space[-1]] if layout.space and count == site_count(layout) else 1
    values = min(max(count * depth // _TILES_WANTED, _FEWEST_VALUES), largest_tile())
    length = max(values // depth, 1)
    length -= length % row if length > row else 0
    runs = np.diff([*range(0, count, length), count])
    return Tiling(one_by_one(layout) | {dim: tuple(runs.tolist())})


def one_by_one(layout: Layout) -> dict[str, tuple[int, ...]]:
    """Give each level or member its own tasks."""
    return {dim: (1,) * layout.sizes[dim] for dim in layout.extra}


def batches(sites: Ints, depth: int) -> Iterator[Ints]:
    """Cut a task's sites, of `depth` values each, into batches that are worked on at once."""
    length = max(_BATCH_VALUES // depth, 1)
    return (sites[start : start + length] for start in range(0, sites.size, length))

"""Take the series of a bounded number of sites, spread evenly over the data."""

import math

import numpy as np
import xarray as xr

from xspatialreg.grid.layout import Layout
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Ints
from xspatialreg.numerics.subsampling import evenly

SAMPLED, SAMPLED_STEP = hidden("sampled site"), hidden("sampled step")

_MOST_SITES, _FEWEST_SITES, _MOST_VALUES = 1024, 64, 2**19


def sample_of_sites(layout: Layout, values: xr.Variable) -> tuple[xr.Variable, Ints]:
    """Give canonical values as extra dimensions, sites and steps; and the sites' flat numbers."""
    sizes = {dim: layout.sizes[dim] for dim in layout.space if dim in values.dims}
    steps = values.sizes.get(layout.time, 1)
    wanted = int(np.clip(_MOST_VALUES // steps, _FEWEST_SITES, _MOST_SITES))
    wanted = (
        _MOST_SITES if layout.scattered and steps < 2**14 else wanted
    )  # each may lend its cycle
    cells = _spread_over(sizes, wanted)
    extra = [dim for dim in layout.extra if dim in values.dims]
    sample = values.isel(cells).transpose(*extra, *sizes, ...)
    numbers = np.arange(math.prod(sizes.values())).reshape(list(sizes.values()))
    numbers = np.ravel(numbers[np.ix_(*cells.values())])
    shape = (*sample.shape[: len(extra)], numbers.size, steps)
    data = sample.data if sample.chunks is None else sample.chunk(dict.fromkeys(sizes, -1)).data
    return xr.Variable([*extra, SAMPLED, SAMPLED_STEP], data.reshape(shape)), numbers


def _spread_over(sizes: dict[str, int], count: int) -> dict[str, Ints]:
    """Pick about `count` evenly spaced cells of a lattice, with more along its longer sides."""
    cells, left = {}, float(count)
    for done, dim in enumerate(sorted(sizes, key=sizes.__getitem__)):
        cells[dim] = evenly(sizes[dim], math.ceil(left ** (1 / (len(sizes) - done))))
        left /= cells[dim].size
    return {dim: cells[dim] for dim in sizes}

"""Hand each tile of target sites the source sites within its reach."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import Job, Output, Tile, Tiling, map_tiles, plan_tiles
from xspatialreg.design.variables import as_floats
from xspatialreg.errors import SpregError, listing
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.space.sites import Sites
from xspatialreg.numerics.averaging import Finder, Surroundings, clusters
from xspatialreg.numerics.compiled import Ints
from xspatialreg.numerics.kernels import Kernel
from xspatialreg.smoothing.targets import Targets

Halo = dict[str, Ints]

_PLANNING_CLUSTER = 1024  # coarse enough to plan quickly, fine enough to follow a tile's shape
_MOST_CLUSTERS = 8


def sites_of(layout: Layout) -> Sites:
    """Get the sites' positions, or say why there can be no smoothing."""
    if layout.sites is None or not _has_positions(layout.sites):
        along = f" along {listing(layout.dims)}" if layout.dims else ""
        raise SpregError(
            f"Cannot smooth over space: found no positions{along}. Attach lat and lon (or x and y) "
            "coordinates along the sites, or name the dimensions with space=."
        )
    return layout.sites


def _has_positions(sites: Sites) -> bool:
    return bool(np.isfinite(sites.positions[0]).all() or sites.located.size)


class Smoother:
    """Maps functions of `Surroundings` over tiles, for bandwidths up to `widest`."""

    def __init__(
        self, layout: Layout, kernel: Kernel, widest: float, at: Targets | None = None
    ) -> None:
        self.sites, self.kernel, self.at = sites_of(layout), kernel, at
        self.space = {dim: layout.sizes[dim] for dim in layout.space}
        self._reach = kernel.reach * widest
        self._finder = Finder(self.sites.positions)
        self._planned: dict[tuple[tuple[int, int], ...], tuple[Halo, Surroundings]] = {}

    @property
    def target_sizes(self) -> dict[str, int]:
        """The spatial dimensions of the results."""
        return self.space if self.at is None else self.at.sizes

    def map(
        self,
        function: Callable[..., Mapping[str, Any]],
        inputs: Mapping[Any, xr.Variable],
        outputs: Mapping[str, Output],
        apart: Sequence[str] = (),
        along: Sequence[str] = (),
        summed: bool = False,
    ) -> dict[str, xr.Variable]:
        """Call ``function(surroundings, **inputs)`` lazily, on inputs in canonical order.

        A task has one cell of each dimension in `apart`, and a stretch of those in `along`. Inputs
        reach it shaped ``(source, ...)``, or as they are if they do not vary in space. It returns
        ``(target, ...)``, or else its share of a total if the outputs are `summed` over tiles.
        """
        sizes = {
            str(dim): size for variable in inputs.values() for dim, size in variable.sizes.items()
        }
        order = (*apart, *self.space, *along)
        sources = {n: v.transpose(*order, ..., missing_dims="ignore") for n, v in inputs.items()}
        largest = max(sources.values(), key=lambda variable: variable.size)
        tiled = plan_tiles(
            self.target_sizes | {dim: sizes[dim] for dim in along},
            depth=math.prod(size for dim, size in largest.sizes.items() if dim not in order),
            stored=None if along or self.at else largest.chunksizes,
        )
        tiling = Tiling({dim: (1,) * sizes[dim] for dim in apart} | tiled.chunks)
        leading = {
            name: (len(set(apart) & set(source.dims)), len(set(self.space) & set(source.dims)))
            for name, source in sources.items()
        }

        def plan(tile: Tile) -> Job:
            halo, around = self._surroundings(tile)
            cells: dict[str, Any] = {dim: tile[dim] for dim in (*apart, *along)} | halo
            return Job(partial(_call, function, around, leading), dict.fromkeys(sources, cells))

        label = getattr(function, "func", function).__name__.strip("_")
        return map_tiles(label, tiling, plan, sources, outputs, apart if summed else None)

    def average(
        self, values: xr.Variable, bandwidth: xr.Variable, fill: bool = False
    ) -> xr.Variable:
        """Average a field, with a bandwidth that may vary along its other dimensions.

        On the field's own sites, missing values stay missing unless asked to `fill` them.
        """
        apart = list(map(str, bandwidth.dims))
        along = [str(dim) for dim in values.dims if dim not in (*apart, *self.space)]
        inputs = {"values": values, "bandwidth": bandwidth}
        return self.map(partial(_average, fill), inputs, {"mean": Output()}, apart, along)["mean"]

    def _surroundings(self, tile: Tile) -> tuple[Halo, Surroundings]:
        key = tuple((tile[dim].start, tile[dim].stop) for dim in self.target_sizes)
        if key not in self._planned:
            self._planned[key] = self._plan([np.arange(*span) for span in key])
        return self._planned[key]

    def _plan(self, cells: list[Ints]) -> tuple[Halo, Surroundings]:
        sites = self.sites
        members = _flat(cells, tuple(self.target_sizes.values()))
        targets = (self.at or sites).positions[members]
        near = np.zeros(sites.shape, bool)
        near.flat[members if self.at is None else 0] = True
        for cluster in clusters(targets, max(_PLANNING_CLUSTER, len(targets) // _MOST_CLUSTERS)):
            near.flat[self._finder.near(targets[cluster], self._reach)] = True
        halo = [np.unique(indices) for indices in np.nonzero(near)]
        read = _flat(halo, sites.shape)
        own = np.searchsorted(read, members) if self.at is None else None
        around = Surroundings(
            targets, sites.positions[read], sites.shares[read], own, sites.radius, self.kernel
        )
        return dict(zip(self.space, halo, strict=True)), around


def _flat(cells: Sequence[Ints], shape: tuple[int, ...]) -> Ints:
    """Give the flat numbers of all combinations of `cells`."""
    return np.ravel(np.ravel_multi_index(np.ix_(*cells), shape)) if cells else np.zeros(1, np.int64)


def _call(
    function: Callable[..., Mapping[str, Any]],
    around: Surroundings,
    leading: Mapping[str, tuple[int, int]],
    arrays: Mapping[str, NDArray[Any]],
) -> Mapping[str, Any]:
    inputs = {}
    for name, (apart, space) in leading.items():
        own = arrays[name].shape[apart + space :]
        inputs[name] = arrays[name].reshape((len(around.sources), *own) if space else own)
    return function(around, **inputs)


def _average(fill: bool, around: Surroundings, values: Any, bandwidth: Any) -> dict[str, Any]:
    return {
        "mean": (around.average if fill else around.smooth)(as_floats(values), float(bandwidth))
    }

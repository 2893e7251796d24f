"""Choose each station's neighbours: the nearest ones that report when it does."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import Job, Output, Tile, map_tiles, plan_tiles
from xspatialreg.design.variables import as_floats
from xspatialreg.grid.cf_roles import NUMBER, values_of
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Ints

RANK = "neighbour_rank"

_SPARE = 12  # further candidates, in case near stations have poor records
_ENOUGH_OVERLAP = 0.8  # of the station's own record


@dataclass(frozen=True)
class StationNeighbours:
    """Canonical station numbers, with -1 for none."""

    candidates: Ints  # (station, candidate): known at once, so that halos can be planned
    chosen: xr.Variable  # (station, rank): lazy where the data is


def choose_neighbours(layout: Layout, response: xr.Variable, count: int) -> StationNeighbours:
    """Take the `count` nearest stations, skipping those whose records overlap too little."""
    dim, candidates = layout.space[0], _candidates(layout, count)
    with_self = np.column_stack([np.arange(len(candidates)), candidates])
    response = response.transpose(dim, ...)
    tiling = plan_tiles(
        dict(zip(map(str, response.dims), response.shape, strict=True)), stored=response.chunksizes
    )

    def plan(tile: Tile) -> Job:
        wanted = with_self[tile[dim]]
        halo = np.unique(wanted[wanted >= 0])
        local = np.where(wanted >= 0, np.searchsorted(halo, wanted), -1)
        return Job(partial(_count_overlap, local), {"y": {**tile, dim: halo}})

    output = {"overlap": Output({RANK: with_self.shape[1]}, np.int64)}
    overlap = map_tiles("overlap", tiling, plan, {"y": response}, output, [dim])["overlap"].data
    chosen = overlap.rechunk(-1).map_blocks(
        partial(_rank, candidates=candidates, count=count),
        chunks=(len(candidates), count),
        meta=np.empty((0, 0), np.int64),
    )
    return StationNeighbours(candidates, xr.Variable((dim, RANK), chosen))


def recorded_neighbours(
    layout: Layout, names: xr.Variable, trained: Layout, cells: Ints
) -> StationNeighbours:
    """Find in other data the neighbours that a fit recorded.

    `cells` gives the fit's station for each of the data's.
    """
    look_up = partial(_look_up, labels=_known_as(layout, trained, cells))
    if names.chunks is None:
        chosen = look_up(names.values)
        return StationNeighbours(chosen, xr.Variable(names.dims, chosen))
    lazy = names.data.map_blocks(look_up, meta=np.empty((0, 0), np.int64))
    return StationNeighbours(_candidates(layout, names.shape[1]), xr.Variable(names.dims, lazy))


def _known_as(layout: Layout, trained: Layout, cells: Ints) -> NDArray[Any]:
    """Give each of the data's stations the label that the fit's record has for it, or None."""
    dim = layout.space[0]
    if NUMBER in trained.data.variables:
        labels = values_of(trained.data.variables[NUMBER])[trained.axes[dim].order][cells]
        stored = layout.axes[dim].order
        if (labels == stored)[cells >= 0].all():  # the data is still in its training order
            return stored
    else:
        labels, own = trained.labels(dim)[cells], layout.labels(dim)
        if layout.is_labelled(dim) and np.array_equal(labels[cells >= 0], own[cells >= 0]):
            return own  # which also finds the neighbours that were cut from the fit
    labels = labels.astype(object)
    labels[cells < 0] = None
    return labels


def with_neighbours(
    results: xr.Dataset, layout: Layout, neighbours: StationNeighbours
) -> xr.Dataset:
    """Record the chosen neighbours in a fit. A station with none names itself."""
    dim = layout.space[0]
    labels = layout.labels(dim)
    chosen = neighbours.chosen.chunk().data.rechunk(-1)
    names = chosen.map_blocks(partial(_name, labels=labels), meta=np.empty((0, 0), labels.dtype))
    attrs = {"long_name": "neighbouring station, nearest first"}
    results = results.assign(neighbour=xr.Variable(neighbours.chosen.dims, names, attrs))
    if not layout.is_labelled(dim):  # positions would not survive selecting from the fit
        results[NUMBER] = xr.Variable(dim, labels, {"long_name": "position in the training data"})
    return results.assign_coords({RANK: 1 + np.arange(names.shape[1])})


def _candidates(layout: Layout, count: int) -> Ints:
    assert layout.sites is not None
    return layout.sites.nearest(count + _SPARE)


def _count_overlap(local: Ints, arrays: Mapping[str, NDArray[Any]]) -> dict[str, Ints]:
    present = ~np.isnan(as_floats(arrays["y"])).reshape(len(arrays["y"]), -1)
    own = present[local[:, 0]]
    counts = np.column_stack([(own & present[others]).sum(axis=1) for others in local.T])
    return {"overlap": np.where(local >= 0, counts, 0)}


def _rank(overlap: Ints, candidates: Ints, count: int) -> Ints:
    """Keep the nearest stations with enough overlap, or else those with the most."""
    merit = np.minimum(overlap[:, 1:], _ENOUGH_OVERLAP * overlap[:, :1])
    best = np.sort(np.argsort(-merit, axis=1, kind="stable")[:, :count], axis=1)
    return np.take_along_axis(candidates, best, axis=1)


def _name(chosen: Ints, labels: NDArray[Any]) -> NDArray[Any]:
    return labels[np.where(chosen >= 0, chosen, np.arange(len(chosen))[:, None])]


def _look_up(names: NDArray[Any], labels: NDArray[Any]) -> Ints:
    numbers = {label: number for number, label in enumerate(labels.tolist())}
    return np.array([numbers.get(name, -1) for name in names.ravel().tolist()]).reshape(names.shape)

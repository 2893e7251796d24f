"""Fill a record patch by patch, each with all its time steps, and blend the patches."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from xspatialreg.blocks import Job, Output, Tile, Tiling, map_tiles, plan_tiles
from xspatialreg.design.bounds import support_in, support_of
from xspatialreg.design.variables import as_floats
from xspatialreg.filling.problem import TOTALS, Filled, Problem, retiled
from xspatialreg.grid.time.phases import phases, resolvable
from xspatialreg.grid.time.stamps import elapsed
from xspatialreg.hidden import hidden
from xspatialreg.memory import check_memory
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.cycles import Harmonics
from xspatialreg.numerics.kriging.calibration import ERROR, MEAN, SKILL, local_support
from xspatialreg.numerics.kriging.patches import Patch, cover, levels_of
from xspatialreg.numerics.kriging.record import Setting, fill_record

Arrays = Mapping[str, NDArray[Any]]

_PATCH, _SLOT = hidden("patch"), hidden("slot")
_MOST_HARMONICS = Harmonics(annual=3, daily=3)  # the other sites supply any finer detail
_WORKING_BYTES = 240  # for each value of a patch


def fill_records(problem: Problem, known: Sequence[xr.Variable]) -> Filled:
    """Fill the sites that have values at some step. `known` predictors vary along time."""
    layout, time, shape = problem.layout, str(problem.layout.time), tuple(problem.space.values())
    positions = _positions(problem)
    ruler = np.arange(len(positions), dtype=float)[:, None]  # groups sites that have no positions
    patches = cover(positions if layout.sites else ruler, levels_of(shape))
    widest = max(patch.sites.size for patch in patches)
    size = widest * problem.steps * (_WORKING_BYTES + 16 * problem.probabilities.size)
    check_memory(f"Filling {problem.steps:,} time steps", size, "Fill a shorter period at a time.")
    fields = {"values": problem.values} | {f"known {k}": field for k, field in enumerate(known)}
    sources = {name: _by_site(field, problem) for name, field in fields.items()}
    sources |= support_of(layout, problem.values, problem.hint) | _calendar(problem)
    slots = max(int(np.count_nonzero(patch.weights)) for patch in patches)

    def plan(tile: Tile) -> Job:
        patch = patches[tile[_PATCH].start]
        cells, rows = _enclosing(patch.sites, shape)
        halo = tile | dict(zip(layout.space, cells, strict=True))
        own = positions[patch.sites], patch.weights, rows, slots, problem.probabilities
        return Job(partial(_fill_patch, *own), dict.fromkeys(fields, halo))

    tiling = Tiling(problem.apart | {_PATCH: (1,) * len(patches)})
    shares = Output({_SLOT: slots, time: problem.steps} | problem.statistics)
    parts = map_tiles("fill_patch", tiling, plan, sources, {"shares": shares, "skill": TOTALS})
    blended = _blended(problem, patches, parts["shares"], sources["values"])
    return Filled(blended["statistics"], parts["skill"].sum(_PATCH), blended["observed"])


def _positions(problem: Problem) -> Floats:
    sites = problem.layout.sites
    if sites is None:
        return np.zeros((math.prod(problem.space.values()), 1))
    return np.asarray(sites.positions / problem.units)


def _calendar(problem: Problem) -> dict[str, xr.Variable]:
    timeline, time = problem.layout.timeline, problem.layout.time
    assert timeline is not None
    harmonics = Harmonics(*map(min, resolvable(timeline), _MOST_HARMONICS))
    cycles = harmonics.basis(*phases(timeline.stamps, timeline.step))
    times = elapsed(timeline.stamps) / (timeline.step or 1)
    return {"times": xr.Variable(time, times), "cycles": xr.Variable((time, _SLOT), cycles)}


def _by_site(field: xr.Variable, problem: Problem) -> xr.Variable:
    """Gather each site's steps in one chunk, so that a patch reads few chunks."""
    time = str(problem.layout.time)
    if len(field.chunksizes.get(time, ())) < 2:
        return field
    sizes = {str(dim): size for dim, size in field.sizes.items()}
    return retiled(field, plan_tiles(sizes, [time], stored=field.chunksizes))


def _enclosing(sites: Ints, shape: tuple[int, ...]) -> tuple[list[Ints], Ints]:
    """Give the rows and columns that hold some sites, and the sites' flat numbers among those."""
    if not shape:
        return [], sites
    axes = [np.unique(along, return_inverse=True) for along in np.unravel_index(sites, shape)]
    cells, inverse = zip(*axes, strict=True)
    return list(cells), np.ravel_multi_index(inverse, [along.size for along in cells])


def _fill_patch(
    positions: Floats, weights: Floats, rows: Ints, slots: int, levels: Floats, arrays: Arrays
) -> dict[str, Floats]:
    """Give the patch's weighted share in the statistics of each site that it has a weight at."""
    times = arrays["times"]
    record, *known = (
        as_floats(array.reshape(-1, times.size)[rows].T)
        for name, array in arrays.items()
        if name == "values" or name.startswith("known")
    )
    statistics = np.repeat(record[..., None], 2 + levels.size, axis=2)
    statistics[..., ERROR] = 0 * statistics[..., MEAN]
    seen, skill = np.flatnonzero(~np.isnan(record).all(axis=0)), np.zeros(len(SKILL))
    if np.isnan(record[:, seen][:, weights[seen] > 0]).any():
        record, known = record[:, seen], [predictor[:, seen] for predictor in known]
        setting = Setting(cdist(positions[seen], positions[seen]), times, arrays["cycles"])
        support = local_support(record, support_in(arrays))
        filled, skill = fill_record(record, known, weights[seen], setting, support, levels)
        statistics[:, seen] = np.where(np.isnan(record)[..., None], filled, statistics[:, seen])
    shares, own = np.zeros((slots, *statistics.shape[::2])), weights > 0
    shares[: own.sum()] = statistics[:, own].swapaxes(0, 1) * weights[own, None, None]
    return {"shares": shares, "skill": skill}


def _blended(
    problem: Problem, patches: list[Patch], shares: xr.Variable, values: xr.Variable
) -> dict[str, xr.Variable]:
    """Add up the patches' shares over tiles of sites, and hand on the data beside them.

    Other tasks that read the data for the result would run early, and hold it all in memory.
    """
    layout, shape = problem.layout, tuple(problem.space.values())
    sites = np.full((len(patches), shares.sizes[_SLOT]), -1)
    for row, patch in zip(sites, patches, strict=True):
        row[: np.count_nonzero(patch.weights)] = patch.sites[patch.weights > 0]
    numbers = np.arange(math.prod(shape)).reshape(shape)
    trailing = {str(layout.time): problem.steps} | problem.statistics
    tiles = plan_tiles(problem.space, depth=math.prod(trailing.values()))

    def plan(tile: Tile) -> Job:
        own = np.ravel(numbers[tuple(tile[dim] for dim in layout.space)])
        rows = np.full(numbers.size + 1, -1)  # the last is for empty slots
        rows[own] = np.arange(own.size)
        touching = np.flatnonzero((rows[sites] >= 0).any(axis=1))
        halo: dict[str, Any] = tile | {_PATCH: touching}
        return Job(partial(_add_shares, rows[sites[touching]], own.size), {"shares": halo})

    observed = Output({str(layout.time): problem.steps}, values.dtype)
    outputs = {"statistics": Output(trailing), "observed": observed}
    tiling = Tiling(problem.apart | tiles.chunks)
    return map_tiles("blend", tiling, plan, {"shares": shares, "values": values}, outputs)


def _add_shares(rows: Ints, count: int, arrays: Arrays) -> dict[str, Floats]:
    shares = arrays["shares"].reshape(*rows.shape, -1)
    total = np.full((count, shares.shape[2]), np.nan)
    total[rows[rows >= 0]] = 0
    for own, share in zip(rows, shares, strict=True):
        total[own[own >= 0]] += share[own >= 0]
    return {"statistics": total, "observed": arrays["values"]}

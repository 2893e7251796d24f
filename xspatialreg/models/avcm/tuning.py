"""Choose the stable method's settings on held-out time, at a bounded number of sites."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import Job, Output, Tile, Tiling, map_tiles, per_group
from xspatialreg.design import Design, Rows
from xspatialreg.hidden import hidden
from xspatialreg.models.avcm.indices import POOLING, Indices
from xspatialreg.models.avcm.spatial import SPATIAL_KERNEL
from xspatialreg.numerics.avcm.holdout import Candidates, relative_errors
from xspatialreg.numerics.averaging import Surroundings, clusters
from xspatialreg.numerics.compiled import Bools, Floats, Ints
from xspatialreg.numerics.status import complete_rows

TRIED = ("tried_bandwidth", "tried_ridge", "tried_smooth")

_PATCH = hidden("patch")
_PATCH_SITES = (32, 128)
_PATCH_ROWS = 2**17  # of all its sites together, within those limits
_MOST_PATCHES = 8
_SITES_PER_PATCH = 512  # of the whole region
_MOST_VALUES = 2**24  # gathered in all: long series need fewer sites


class _Site(NamedTuple):
    """The data of one site that is used for tuning."""

    patch: int
    y: Floats
    x: Floats
    alphas: Floats
    place: Floats  # its position, then its share
    persistence: float  # the mean absolute error of forecasting no change


def held_out_errors(
    design: Design, indices: Indices, pooling: Floats, candidates: Candidates, fitted: bool
) -> tuple[xr.Variable, xr.Variable]:
    """Average the sites' errors, relative to their linear fits, for all combinations of settings.

    Do the same for persistence. If the indices were `fitted`, they have seen the held-out rows,
    so their errors are inflated to allow for that.
    """
    layout = design.layout
    patches, size = _patch_sizes(design)
    space = {dim: layout.sizes[dim] for dim in layout.space}
    marks = {"fitted": indices.usable}
    rings = [axis for axis, dim in enumerate(layout.space) if layout.axes[dim].period]
    if rings and math.prod(space.values()) > size:
        marks["spread"] = design.map_groups(_spread, {"spread": Output()}).variables["spread"]
    picked = per_group(
        partial(_pick_patches, _patch_positions(design), patches, size, rings),
        marks,
        {"patch": Output(space, np.int64)},
        layout.extra,
    )
    inputs = {"patch": picked["patch"].variable, "place": _places(design), **indices.inputs}
    adjacent = np.diff(layout.axes[str(layout.time)].steps) == 1
    gather = partial(_gather, indices.read, adjacent)
    sites = design.map_groups(gather, {"site": Output(dtype=object)}, inputs)["site"].variable
    sizes = {dim: layout.sizes[dim] for dim in layout.extra} | {POOLING: pooling.size}
    tiling = Tiling({dim: (1,) * n for dim, n in (sizes | {_PATCH: patches}).items()})
    radius = layout.sites.radius if layout.sites else 0.0

    def plan(tile: Tile) -> Job:
        which = tile[POOLING].start
        charge = float(pooling[which]) if fitted else None
        return Job(partial(_hold_out, tile[_PATCH].start, which, charge, candidates, radius))

    tried = Output(dict(zip(TRIED, candidates.shape, strict=True)))
    outputs = {"total": tried, "persistence": Output(), "weight": Output()}
    sums = map_tiles("hold_out", tiling, plan, {"sites": sites}, outputs, list(sizes))
    weight = sums["weight"].where(sums["weight"] > 0)
    return sums["total"] / weight, (sums["persistence"] / weight).isel({POOLING: 0})


def best_settings(errors: xr.Variable, ridges: Floats, extra: tuple[str, ...]) -> xr.Dataset:
    """Find the position of the best candidate along each of the dimensions tried."""
    outputs = dict.fromkeys(("index", "bandwidth", "ridge", "smooth"), Output(dtype=np.int64))
    return per_group(partial(_choose, ridges), {"errors": errors}, outputs, extra)


def _choose(ridges: Floats, errors: Floats) -> dict[str, Ints]:
    chosen = []
    for table in np.nan_to_num(errors, nan=np.inf):
        # A linear fit is the same on any index, so the curved ones choose which is reported.
        curved = table[:, :, np.isfinite(ridges) | (ridges.size == 1)].min(axis=(2, 3))
        first = np.unravel_index(np.argmin(curved), curved.shape)
        # Of equals, take the heaviest ridge and the least smoothing.
        rest = np.round(table[first][::-1], 9)
        ridge, smooth = np.unravel_index(np.argmin(rest), rest.shape)
        chosen.append((*first, ridges.size - 1 - ridge, smooth))
    return dict(zip(("index", "bandwidth", "ridge", "smooth"), np.array(chosen).T, strict=True))


def _patch_sizes(design: Design) -> tuple[int, int]:
    """Give the most patches, and the most sites in each."""
    affordable = _MOST_VALUES // (design.sample_size * (len(design.spec.terms) + 1))
    enough = np.clip(_PATCH_ROWS // design.sample_size, *_PATCH_SITES)
    size = int(np.clip(affordable, 9, enough))
    count = math.prod(design.layout.sizes[dim] for dim in design.layout.space)
    return max(min(_patches_for(count), affordable // size), 1), size


def _patches_for(sites: int) -> int:
    return min(-(-sites // _SITES_PER_PATCH), _MOST_PATCHES)


def _patch_positions(design: Design) -> Floats:
    """Give the positions from which patches are cut. A grid uses cell numbers, which are exact."""
    layout = design.layout
    if layout.scattered and layout.sites is not None and layout.sites.located.size:
        positions = layout.sites.positions
        return np.where(np.isnan(positions), positions[layout.sites.located[0]], positions).round(6)
    shape = [layout.sizes[dim] for dim in layout.space] or [1]
    return np.indices(shape, dtype=np.float64).reshape(len(shape), -1).T


def _places(design: Design) -> xr.Variable:
    sites = design.layout.sites
    if sites is None:
        return xr.Variable(hidden("place"), [np.nan, 1.0])
    columns = np.column_stack([sites.positions, sites.shares])
    return xr.Variable((*design.layout.space, hidden("place")), columns.reshape(*sites.shape, -1))


def _spread(rows: Rows) -> dict[str, Floats]:
    """Sum each site's absolute deviations, which differ even between standardised series."""
    count = np.maximum(np.isfinite(rows.y).sum(axis=1, keepdims=True), 1)
    mean = np.nansum(rows.y, axis=1, keepdims=True) / count
    return {"spread": np.nansum(np.abs(rows.y - mean), axis=1)}


def _periodic_order(spread: Floats, rings: list[int]) -> Ints:
    """Order the sites so that each periodic axis starts where the data varies most."""
    order = np.arange(spread.size).reshape(spread.shape)
    for axis in rings:
        totals = np.moveaxis(spread, axis, 0).reshape(spread.shape[axis], -1).sum(axis=1)
        order = np.roll(order, -np.argmax(totals >= (1 - 1e-9) * totals.max()), axis)
    return order.ravel()


def _pick_patches(
    points: Floats,
    most: int,
    size: int,
    rings: list[int],
    fitted: NDArray[Any],
    spread: Floats | None = None,
) -> dict[str, Ints]:
    """Split the fitted sites into regions by halving, and take those nearest each centre."""
    patch = np.full((len(fitted), len(points)), -1)
    for group, usable in enumerate(fitted.reshape(patch.shape)):
        order = np.arange(len(points)) if spread is None else _periodic_order(spread[group], rings)
        valid = np.flatnonzero(usable[order])
        count = 2 ** int(math.log2(max(min(_patches_for(valid.size), most), 1)))
        for number, region in enumerate(clusters(points[valid], -(-valid.size // count))):
            members = valid[np.sort(region)]
            offsets = points[members] - np.median(points[members], axis=0)
            nearest = members[np.argsort((offsets**2).sum(axis=1), kind="stable")[:size]]
            patch[group, order[nearest]] = number
    return {"patch": patch}


def _gather(
    read_indices: Callable[..., Floats],
    adjacent: Bools,
    rows: Rows,
    patch: Ints,
    place: Floats,
    **inputs: Floats,
) -> dict[str, NDArray[Any]]:
    alphas = read_indices(rows, patch >= 0, **inputs)
    sites = np.empty(len(patch), dtype=object)
    offset = np.broadcast_to(rows.offset, rows.y.shape)
    for s in np.flatnonzero(patch >= 0):
        changes = np.abs(np.diff(rows.y[s] + offset[s]))
        known = adjacent & np.isfinite(changes) & complete_rows(rows.y[[s]], rows.x[[s]])[0, 1:]
        own = (array[s].copy() for array in (rows.y, rows.x, alphas, place))
        sites[s] = _Site._make([patch[s], *own, changes[known].mean() if known.any() else np.nan])
    return {"site": sites}


def _hold_out(
    patch: int,
    which: int,
    pooling: float | None,
    candidates: Candidates,
    radius: float,
    arrays: Mapping[str, NDArray[Any]],
) -> dict[str, Any]:
    members = [site for site in arrays["sites"].flat if site is not None and site.patch == patch]
    if not members:
        return {"total": np.zeros(candidates.shape), "persistence": 0, "weight": 0}
    _, y, x, alphas, places, persistence = map(np.stack, zip(*members, strict=True))
    positions, shares = places[:, :-1].copy(), places[:, -1]
    around = Surroundings(positions, positions, shares, np.arange(len(y)), radius, SPATIAL_KERNEL)
    errors, linear = relative_errors(y, x, alphas[:, which].copy(), around, candidates, pooling)
    scored = np.isfinite(errors).all(axis=(1, 2, 3))
    total = np.einsum("s,s...->...", shares[scored], errors[scored])
    unchanged = np.sum(shares * persistence / linear, where=scored)
    return {"total": total, "persistence": unchanged, "weight": shares[scored].sum()}

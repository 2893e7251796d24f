"""Average a field lazily, handing each task whole maps where a shortcut needs them."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import Job, Output, Tiling, map_tiles, plan_tiles
from xspatialreg.design.variables import as_floats
from xspatialreg.numerics.lattices.means import Summing, means


def average_maps(
    method: Summing,
    values: xr.Variable,
    bandwidth: xr.Variable,
    space: tuple[str, ...],
    at: Mapping[str, int] | None,
) -> xr.Variable:
    """Do as `Smoother.average`, by `method`, on the field's own sites or on those of sizes `at`."""
    apart = list(map(str, bandwidth.dims))
    along = [str(dim) for dim in values.dims if dim not in (*apart, *space)]
    own = {dim: values.sizes[dim] for dim in space}
    sites = math.prod(own.values())
    held = max(sites, math.prod((at or own).values()), getattr(method, "nodes", 0))
    sizes = {dim: values.sizes[dim] for dim in along} | own
    tiled = plan_tiles(sizes, space, -(-held // sites), values.chunksizes)
    tiling = Tiling({dim: (1,) * values.sizes[dim] for dim in apart} | tiled.chunks)
    sources = {
        "values": values.transpose(*apart, *along, *space),
        "bandwidth": bandwidth,
        "method": xr.Variable((), np.array(method, object)),  # travels to a worker only once
    }
    job = Job(partial(_average, sites, at is None))
    outputs, kept = {"mean": Output(at or own)}, [*apart, *along]
    return map_tiles("average", tiling, lambda _: job, sources, outputs, kept)["mean"]


def _average(sites: int, on_own: bool, arrays: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
    fields, method = as_floats(arrays["values"]).reshape(-1, sites), arrays["method"].item()
    mean = means(method, fields, float(arrays["bandwidth"].item()))
    if on_own:  # a missing value stays missing, and a site with no position is its own average
        np.copyto(mean, fields, where=np.isnan(fields) | np.isnan(mean))
    return {"mean": mean}

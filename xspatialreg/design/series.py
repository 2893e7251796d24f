"""Map a function over the whole series of many sites, one level or member at a time."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import Job, Output, Tiling, is_lazy, map_tiles, plan_tiles, run
from xspatialreg.design.variables import as_floats
from xspatialreg.grid.layout import Layout

Arrays = Mapping[str, NDArray[Any]]


def map_series(
    function: Callable[..., Mapping[str, Any]],
    layout: Layout,
    values: xr.Variable,
    inputs: Mapping[str, xr.Variable],
    outputs: Mapping[str, Output],
) -> dict[str, xr.Variable]:
    """Call ``function(values, **inputs)`` with ``(site, time)`` values; lazily if any input is.

    An input along space arrives as ``(site, ...)``, and any other with its own dimensions alone.
    An output whose own dimension is time is a series again.
    """
    time = str(layout.time)
    values = values.transpose(*layout.dims, missing_dims="ignore")
    extra = {dim: 1 for dim in layout.extra if dim in values.dims}
    sizes = {str(dim): size for dim, size in values.sizes.items() if dim not in extra}
    space = {dim: size for dim, size in sizes.items() if dim != time}
    chunks = plan_tiles(sizes, [time], stored=values.chunksizes).chunks
    tiling = Tiling({dim: (1,) * values.sizes[dim] for dim in extra} | chunks)
    sources, shapes = {"values": values}, {}
    for name, given in inputs.items():
        own = {dim: size for dim, size in given.sizes.items() if dim not in {*extra, *space}}
        sites = space if set(space) & set(given.dims) else {}
        kept = {dim: given.sizes[dim] for dim in extra if dim in given.dims}
        sources[name] = given.set_dims(kept | sites | own).transpose(*kept, *sites, *own)
        shapes[name] = (*[-1] * bool(sites), *own.values())
    job, label = Job(partial(_call, function, shapes)), getattr(function, "func", function).__name__
    results = map_tiles(label.strip("_"), tiling, lambda _: job, sources, outputs, [*extra, *space])
    return computed_unless_lazy(results, *sources.values())


def computed_unless_lazy(
    results: Mapping[Any, xr.Variable], *inputs: xr.Variable
) -> dict[str, xr.Variable]:
    """Compute `results` together, unless one of their `inputs` is lazy."""
    computed = run(xr.Dataset(results), is_lazy(*inputs))
    return {name: computed.variables[name] for name in results}


def _call(
    function: Callable[..., Mapping[str, Any]],
    shapes: Mapping[str, tuple[int, ...]],
    arrays: Arrays,
) -> Mapping[str, Any]:
    values = as_floats(arrays["values"]).reshape(-1, arrays["values"].shape[-1])
    return function(values, **{name: arrays[name].reshape(shape) for name, shape in shapes.items()})

"""Map a function over groups, for the steps of a fit that need no data."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks.mapping import Job, Output, map_tiles
from xspatialreg.blocks.tiling import plan_tiles


def per_group(
    function: Callable[..., Mapping[str, Any]],
    inputs: Mapping[Any, xr.DataArray | xr.Variable],
    outputs: Mapping[str, Output],
    groups: Sequence[str],
    eager: bool = False,
) -> xr.Dataset:
    """Call ``function(**inputs)`` lazily, with inputs and outputs shaped ``(group, ...)``.

    Every input has all the dimensions in `groups`, which may be none. For `eager`, see
    `map_tiles`.
    """
    sources = {
        name: (array.variable if isinstance(array, xr.DataArray) else array).transpose(*groups, ...)
        for name, array in inputs.items()
    }
    largest = max(sources.values(), key=lambda source: source.size)
    sizes = {dim: largest.sizes[dim] for dim in groups}
    depth = largest.size // math.prod(sizes.values())
    tiling = plan_tiles(sizes, depth=depth, stored=largest.chunksizes)
    job = Job(partial(_flattened, function, len(groups)))
    label = getattr(function, "func", function).__name__.strip("_")
    return xr.Dataset(map_tiles(label, tiling, lambda _: job, sources, outputs, eager=eager))


def _flattened(
    function: Callable[..., Mapping[str, Any]], leading: int, arrays: Mapping[str, NDArray[Any]]
) -> Mapping[str, Any]:
    # Fresh, writable, contiguous arrays: any other kind would make numba compile again.
    return function(
        **{
            name: np.array(array, order="C").reshape(
                math.prod(array.shape[:leading]), *array.shape[leading:]
            )
            for name, array in arrays.items()
        }
    )

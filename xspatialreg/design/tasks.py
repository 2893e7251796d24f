"""Inside a task: lag the tile, shape the other inputs to match, and call the estimator."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xspatialreg.design.rows import Lagger
from xspatialreg.errors import SpregError
from xspatialreg.hidden import hidden

Estimator = Callable[..., Mapping[str, Any]]  # (rows, **inputs) -> outputs
CHOSEN = hidden("neighbours")


def estimate(
    estimator: Estimator,
    lagger: Lagger,
    shapes: Mapping[str, tuple[tuple[Any, ...], bool]],
    arrays: Mapping[str, NDArray[Any]],
) -> Mapping[str, Any]:
    """Run `estimator` on one tile. `shapes` gives each input's dimensions and if it is per row."""
    if CHOSEN in arrays:
        lagger = _with_stations(lagger, arrays[CHOSEN])
    inputs = {
        name: _per_group(arrays[hidden(name)], dims, lagger, per_row)
        for name, (dims, per_row) in shapes.items()
    }
    return estimator(lagger.rows(arrays), **inputs)


def _with_stations(lagger: Lagger, chosen: NDArray[np.int64]) -> Lagger:
    """Add the shifts along the station dimension, now that the neighbours are known."""
    dim = next(
        dim
        for dim in lagger.halo
        for shift in lagger.spec.shifts(dim)
        if dim != lagger.time and (dim, shift) not in lagger.targets
    )
    if not np.isin(chosen[chosen >= 0], lagger.halo[dim]).all():
        raise SpregError(
            "The data has many more stations than this lazy fit. Compute the fit first, with "
            "fit.compute()."
        )
    own = lagger.targets[dim, 0]
    ranks = {
        (dim, k + 1): np.where(neighbours == own, -1, neighbours)
        for k, neighbours in enumerate(chosen.T)
    }
    return replace(lagger, targets={**lagger.targets, **ranks})


def _per_group(
    values: NDArray[Any], dims: tuple[Any, ...], lagger: Lagger, per_row: bool
) -> NDArray[Any]:
    """Broadcast an input over the tile, and flatten the groups and the rows."""
    blocks = [lagger.group_sizes, lagger.row_sizes] if per_row else [lagger.group_sizes]
    lengths = [[lagger.tile[d].stop - lagger.tile[d].start for d in block] for block in blocks]
    leading = [dim for block in blocks for dim in block]
    own = values.shape[sum(dim in leading for dim in dims) :]
    values = values[(*(slice(None) if dim in dims else None for dim in leading), ...)]
    values = np.broadcast_to(values, [*(n for shape in lengths for n in shape), *own])
    # A fresh, writable, contiguous array: any other kind would make numba compile again.
    return np.array(values, order="C").reshape([*map(math.prod, lengths), *own])

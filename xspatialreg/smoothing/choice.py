"""Choose a spatial bandwidth by predicting each site from the others."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import Output, per_group
from xspatialreg.design.variables import as_floats
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.averaging import Surroundings
from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.kernels import Kernel
from xspatialreg.numerics.search import choose
from xspatialreg.numerics.subsampling import GOLDEN
from xspatialreg.smoothing.smoother import Smoother, sites_of

TRIED = "tried_smooth"

_CELLS = np.geomspace(0.4, 6.4, 9)  # Gaussian standard deviations
_MOST_SITES = 2000  # are predicted: enough to fix one number, however large the grid

Rule = Callable[[Floats, Floats], float]


class Chosen(NamedTuple):
    """A lazy bandwidth, and the search curve behind it."""

    bandwidth: xr.Variable
    candidates: Floats
    errors: xr.Variable


def _least_error(candidates: Floats, errors: Floats) -> float:
    return choose(candidates, errors).bandwidth


def cross_validate(
    layout: Layout,
    kernel: Kernel,
    values: xr.Variable,
    apart: Sequence[str],
    rule: Rule = _least_error,
    axial: bool = False,
) -> Chosen:
    """Choose a bandwidth for each cell of `apart` from the leave-one-site-out squared error.

    If the values are `axial`, each site's vector is as good as its negative.
    """
    sites = sites_of(layout)
    candidates = _CELLS * kernel.like("gaussian") * sites.spacing
    count = len(sites.positions)
    scored = (np.arange(count) * GOLDEN % 1 < _MOST_SITES / count).reshape(sites.shape)
    totals = Smoother(layout, kernel, candidates[-1]).map(
        partial(_leave_out, candidates, axial),
        {"values": values, "scored": xr.Variable(layout.space, scored)},
        {"squares": Output({TRIED: candidates.size}), "count": Output()},
        apart,
        summed=True,
    )
    outputs = {"bandwidth": Output(), "errors": Output({TRIED: candidates.size})}
    chosen = per_group(partial(_apply_rule, rule, candidates), totals, outputs, apart).variables
    return Chosen(chosen["bandwidth"], candidates, chosen["errors"])


def _leave_out(
    candidates: Floats, axial: bool, around: Surroundings, values: NDArray[Any], scored: Bools
) -> dict[str, Any]:
    assert around.own is not None
    values, kept = as_floats(values), scored[around.own]
    around = replace(around, targets=around.targets[kept], own=around.own[kept])
    bearings, mirrored = (values, -values) if axial else (None, None)
    squares, misses = [], None
    for bandwidth in candidates[::-1]:
        residuals = around.average(values, bandwidth, bearings, mirrored, leave_out=True)
        residuals -= values[around.own]
        # A site that this bandwidth isolates is charged the error of the next one up.
        misses = residuals if misses is None else np.where(np.isnan(residuals), misses, residuals)
        squares.append(np.nansum(misses**2))
    return {"squares": squares[::-1], "count": np.isfinite(misses).sum()}  # type: ignore[arg-type]


def _apply_rule(rule: Rule, candidates: Floats, squares: Floats, count: Floats) -> dict[str, Any]:
    errors = squares / count[:, None]
    chosen = [rule(candidates, curve) for curve in errors]
    return {"bandwidth": np.clip(chosen, candidates[0], candidates[-1]), "errors": errors}

"""On a grid much finer than its field, fit a thinned set of sites and carry their results.

Whether the field is that smooth shows in the stride that was chosen, which a lazy fit learns only
as it runs. So the graph has both ways, and the stride decides which of them does any work.
"""

import math
from typing import Any

import numpy as np

from xspatialreg.forecasting.local import Prior, SiteTask, fit_sites, unfitted
from xspatialreg.forecasting.problem import Given, Problem
from xspatialreg.forecasting.sites import site_count
from xspatialreg.forecasting.variables import LOCAL
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Ints
from xspatialreg.numerics.forecasting.members import MISSING
from xspatialreg.numerics.spread import normal_table
from xspatialreg.numerics.status import Status

ANCHOR = "anchor "  # before the names of the thinned sites' variables

_FEWEST_ANCHORS, _MOST_THINNING = 3000, 4


def thinning(layout: Layout, problem: Problem) -> int:
    """Give the cells between thinned sites; 1 for none. Guidance differs from site to site."""
    if layout.scattered or len(layout.space) != 2 or problem.guides:
        return 1
    affordable = math.isqrt(site_count(layout) // _FEWEST_ANCHORS)
    return max(min(affordable, _MOST_THINNING, problem.strides[-1]), 1)


def anchors_of(layout: Layout, every: int) -> tuple[Ints, Ints]:
    """List the thinned sites, and give each site the position of the nearest among them."""
    sizes = [layout.sizes[dim] for dim in layout.space]
    nearest = [
        np.minimum(np.arange(size) // every * every + every // 2, size - 1) for size in sizes
    ]
    anchors, which = np.unique(np.add.outer(nearest[0] * sizes[1], nearest[1]), return_inverse=True)
    return anchors, which.ravel()


def fit_anchors(problem: Problem, every: int, task: SiteTask, given: Given) -> dict[str, Any]:
    """Fit some thinned sites, unless all sites are to be fitted."""
    results = (
        fit_sites(problem, task, given)
        if given.shape.stride >= every
        else unfitted(problem, task.sites.size)
    )
    return results | {"change": given["change"] / given["scale"][:, 0]}


def finish_sites(
    problem: Problem, every: int, task: SiteTask, anchors: Ints, given: Given
) -> dict[str, Any]:
    """Fit sites, or carry the results of their `anchors`; then blank those that have no fit."""
    if every > 1 and given.shape.stride >= every:
        results = {name: given[ANCHOR + name][anchors] for name in LOCAL if ANCHOR + name in given}
        ratio = given["change"] / given["scale"][:, 0] / given[ANCHOR + "change"][anchors]
        ratio = np.where(np.isfinite(ratio) & (ratio > 0), ratio, 1)[:, None]
        results["spread_level"] += np.log(ratio)
        results["mean_square"] *= ratio**2
    else:
        results = fit_sites(problem, task, given)
    prior, status, scale = Prior.blended(given), given["status"], given["scale"].copy()
    results |= {"spread_slope": prior.spread_slope, "error_quantile": prior.error_quantile}
    results["residual_variance"] = results.pop("mean_square")[:, 0] * scale[:, 0] ** 2
    constant = status == Status.DEGENERATE
    for name, values in results.items():
        values[status != Status.FITTED] = np.nan if values.dtype.kind == "f" else MISSING
        if name not in ("past_error", "residual_variance", "error_quantile", "least_squares"):
            values[constant] = -np.inf if name == "spread_level" else 0
    results["error_quantile"][constant] = normal_table()
    scale[(status != Status.FITTED) & ~constant] = np.nan
    weights = given["weights"] * np.isfinite(given["usual_level"]).any(axis=1)
    return results | {
        "scale": scale,
        "region_weight": np.nan_to_num(weights / weights.sum(axis=1, keepdims=True)),
    }

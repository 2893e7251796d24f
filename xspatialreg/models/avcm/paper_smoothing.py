"""The published method's second step: the averages (2.9) to (2.11), and their bandwidth."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output, per_group
from xspatialreg.fits import describe
from xspatialreg.grid.layout import Layout
from xspatialreg.models.avcm.options import Options
from xspatialreg.models.avcm.spatial import SPATIAL_KERNEL, spatial_dimension, usable_bandwidth
from xspatialreg.numerics.avcm.raw_average import Knots, average_curves
from xspatialreg.numerics.avcm.standardise import unit
from xspatialreg.numerics.averaging import Surroundings
from xspatialreg.numerics.compiled import Bools, Floats, plain
from xspatialreg.numerics.search import fitted_minimum
from xspatialreg.smoothing import Smoother, sites_of

# The range of Table 2 (c), on the unit square. Neighbours share most of their data, and so their
# indices' errors: with smaller candidates, CV2 would smooth too little.
_SHARES = np.arange(3, 12) / 10
_MOST_CELLS = 20  # across that square, so that a large grid is still smoothed locally
_TARGETS = 64  # whose weights are held at a time
_AVERAGED = ("alpha", "index_scale", "curves")


def region_side(layout: Layout) -> float:
    """Give the length that becomes 1 when the sites' cells are scaled to fit the unit square."""
    sites = sites_of(layout)
    places = sites.positions[sites.located]
    if sites.geographic:  # along the region's own axes, not the Earth's
        places = places - places.mean(axis=0)
        places = places @ np.linalg.eigh(places.T @ places)[1]
    return float(np.ptp(places, axis=0).max()) + sites.spacing


def smoothed(
    layout: Layout, options: Options, grid: Floats, sites: xr.Dataset
) -> tuple[xr.Dataset, float]:
    """Average the estimates, with CV2's choice for a bandwidth that is not given.

    Also give an upper bound on the bandwidths.
    """
    given = [usable_bandwidth(layout, width) for width in (options.index_smooth, options.smooth)]
    if options.paper_units:
        given = [width and width * region_side(layout) for width in given]
    widest, widths = max(width or 0.0 for width in given), [xr.Variable((), w) for w in given]
    if None in given:
        tried = _SHARES * min(region_side(layout), _MOST_CELLS * sites_of(layout).spacing)
        chosen, errors = _cross_validated(layout, tried, sites["alpha"].variable)
        widest = max(widest, tried[-1])
        widths = [chosen if width is None else xr.Variable((), width) for width in given]
        sites = sites.assign(smooth_cv_error=describe(errors, "criterion CV2", "1"))
        sites = sites.assign_coords(tried_smooth=tried)
    if widest:
        names = (*_AVERAGED, "term_mean", "term_covariance", "response_mean")
        inputs = {name: sites.variables[name] for name in names}
        outputs = {
            name: Output({str(d): n for d, n in inputs[name].sizes.items() if d not in layout.dims})
            for name in _AVERAGED
        }
        inputs |= {"index_bandwidth": widths[0], "curve_bandwidth": widths[1]}
        average = partial(_average_sites, grid, options.raw_index)
        smoother = Smoother(layout, SPATIAL_KERNEL, widest)
        sites = sites.assign(smoother.map(average, inputs, outputs, layout.extra))
    return sites.assign(index_smooth_bandwidth=widths[0], smooth_bandwidth=widths[1]), widest


def _cross_validated(
    layout: Layout, tried: Floats, alpha: xr.Variable
) -> tuple[xr.Variable, xr.Variable]:
    """Give the bandwidth that minimises the curve fitted to CV2, and CV2 itself."""
    curve = Output({"tried_smooth": tried.size})
    totals = Smoother(layout, SPATIAL_KERNEL, tried[-1]).map(
        partial(_index_misses, tried),
        {"alpha": alpha},
        {"squares": curve, "counts": curve},
        layout.extra,
        summed=True,
    )
    rule = partial(_fitted_rule, tried, spatial_dimension(layout))
    chosen = per_group(rule, totals, {"bandwidth": Output(), "errors": curve}, layout.extra)
    return chosen.variables["bandwidth"], chosen.variables["errors"]


def _index_misses(tried: Floats, around: Surroundings, alpha: Floats) -> dict[str, Any]:
    others = [around.average(alpha, width, alpha, -alpha, leave_out=True) for width in tried]
    squares = np.sum((others - alpha[around.own]) ** 2, axis=2)
    return {"squares": np.nansum(squares, axis=1), "counts": np.isfinite(squares).sum(axis=1)}


def _fitted_rule(tried: Floats, dimension: int, squares: Floats, counts: Floats) -> dict[str, Any]:
    errors = squares / np.where(counts > 0, counts, np.nan)
    minima = [fitted_minimum(tried, curve, dimension) for curve in errors]
    # One index for all sites says nothing about the bandwidth.
    chosen = np.where(squares.max(axis=1) < 1e-12, np.median(tried), minima)
    return {"bandwidth": np.clip(chosen, tried[0], tried[-1]), "errors": errors}


def _average_sites(
    grid: Floats,
    raw: bool,
    around: Surroundings,
    alpha: Floats,
    index_scale: Floats,
    curves: Floats,
    term_mean: Floats,
    term_covariance: Floats,
    response_mean: Floats,
    index_bandwidth: Any,
    curve_bandwidth: Any,
) -> dict[str, Floats]:
    own = around.own
    assert own is not None
    origin, scale = (0 * term_mean, np.ones(len(alpha))) if raw else (term_mean, index_scale)
    sources = Knots(*map(plain, (alpha, origin, scale, term_mean, response_mean)))
    targets = Knots(*(field[own] for field in sources))
    mean_alpha = unit(around.smooth(alpha, float(index_bandwidth), alpha, -alpha))
    variance = np.einsum("si,sij,sj->s", mean_alpha, term_covariance[own], mean_alpha)
    deviation = np.sqrt(variance, out=index_scale[own], where=(variance > 0) & (not raw))
    targets = targets._replace(alpha=mean_alpha, scale=targets.scale if raw else deviation)
    averaged, curves = np.zeros((own.size, *curves.shape[1:])), plain(curves)
    for first in range(0, own.size, _TARGETS):
        block = slice(first, first + _TARGETS)
        weights = _weights(around, block, float(curve_bandwidth), np.isfinite(index_scale))
        some = Knots(*(field[block] for field in targets))
        average_curves(weights, grid, curves, sources, some, averaged[block])
    averaged[np.isnan(index_scale[own])] = np.nan
    return {"alpha": mean_alpha, "index_scale": deviation, "curves": averaged}


def _weights(around: Surroundings, block: slice, bandwidth: float, fitted: Bools) -> Floats:
    """Weigh the fitted sources. A site without a position or a bandwidth keeps its own curves."""
    assert around.own is not None
    targets, sources = np.arange(around.own.size)[block], np.arange(len(fitted))
    weights: Floats = around.weights(targets, sources, bandwidth) * around.shares * fitted
    alone = np.flatnonzero(~weights.any(axis=1))
    weights[alone, around.own[targets[alone]]] = 1
    weights /= weights.sum(axis=1, keepdims=True)
    return weights

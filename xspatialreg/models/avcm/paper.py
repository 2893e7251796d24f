"""The published method: Sections 2.2 and 2.3 of Lu, Steinskog, Tjøstheim and Yao (2009)."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output
from xspatialreg.design import Design, Rows
from xspatialreg.fits import describe
from xspatialreg.models.avcm.options import Options
from xspatialreg.models.avcm.orthogonal import Estimate
from xspatialreg.models.avcm.paper_smoothing import smoothed
from xspatialreg.models.avcm.samples import FittableSites, estimate_outputs
from xspatialreg.numerics.avcm.curves import STANDARD_GRID, LocalFit
from xspatialreg.numerics.avcm.forms import symmetric
from xspatialreg.numerics.avcm.leave_one_out import criterion, packed_products
from xspatialreg.numerics.avcm.simplex import Problem, search_index
from xspatialreg.numerics.avcm.standardise import unit
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.search import fitted_minimum
from xspatialreg.terms import lagged

_MULTIPLES = np.arange(1, 11) / 10  # of sd(z) n^-1/5 for a Gaussian kernel, as in Section 5
_RIDGE = 1e-3  # of a row: it matters only where a window is nearly empty


def fit_paper(design: Design, options: Options) -> Estimate:
    """Estimate at each site by itself, then average over space without refitting."""
    given = options.given_alpha(design)
    options = replace(options, ridge=options.ridge or _RIDGE, alpha=None)
    grid = STANDARD_GRID if options.index_values is None else symmetric(options.index_values)
    tried = _tried(options)
    outputs = estimate_outputs(len(design.spec.terms), grid.size) | {
        "index_bandwidth": Output(),
        "cv_error": Output({"tried_bandwidth": tried.size}),
    }
    inputs = {} if given is None else {"alpha": given}
    sites = design.map_groups(partial(_fit_sites, options, grid, _starts(design)), outputs, inputs)
    if given is not None:
        options = replace(options, index_smooth=0.0)
    sites, widest = smoothed(design.layout, options, grid, sites)
    sites = sites.assign(
        ridge=xr.Variable((), options.ridge),
        cv_error=describe(sites["cv_error"], "criterion CV1 over the response's variance", "1"),
    )
    sites = sites.assign_coords(tried_bandwidth=tried)
    return Estimate(sites, grid, options.raw_index, (widest, widest))


def _tried(options: Options) -> Floats:
    if options.bandwidth is None:
        return _MULTIPLES * options.kernel.like("gaussian")
    return np.array([options.bandwidth])


def _starts(design: Design) -> Ints:
    """List the terms from which the search may start: the site's own last value, or else all."""
    terms, (own_lag,) = design.spec.terms, lagged(design.spec.response, [], [1])
    return np.array([terms.index(own_lag)]) if own_lag in terms else np.arange(len(terms))


def _fit_sites(
    options: Options, grid: Floats, starts: Ints, rows: Rows, alpha: Floats | None = None
) -> dict[str, Any]:
    sample = FittableSites(rows, alpha)
    if alpha is None:
        alpha, index_bandwidth = _indices(sample, options, starts)
    else:
        alpha = alpha[sample.fitted]
        index_bandwidth = np.full(len(alpha), np.nan)
    local = LocalFit(sample.y, sample.x, sample.used, sample.frame, alpha, reduced=True)
    bandwidth, errors = _bandwidths(sample, local, options)
    if options.raw_index:
        centre = np.einsum("sd,sd->s", alpha, sample.frame.mean)
        knots = (grid - centre[:, None]) / local.scale[:, None]
    else:
        knots = _within_reach(grid, local.columns[:, -2], bandwidth[:, None])
    curves = local.curves(knots, bandwidth[:, None], np.array([options.ridge]), options.kernel)
    searched = {"index_bandwidth": index_bandwidth, "cv_error": errors}
    return sample.estimates(alpha, curves=curves[:, :, 0], bandwidth=bandwidth, **searched)


def _within_reach(grid: Floats, index: Floats, bandwidth: Floats) -> Floats:
    """Move a knot just outside the data to within a bandwidth of it, or its window is empty."""
    low, high = index.min(axis=1, keepdims=True), index.max(axis=1, keepdims=True)
    step = np.diff(grid).min()
    is_near = (low - step < grid) & (grid < high + step)
    return np.where(is_near, grid.clip(low - bandwidth, high + bandwidth), grid)


def _indices(sample: FittableSites, options: Options, starts: Ints) -> tuple[Floats, Floats]:
    """Minimise (2.7), whose local fits are of the response itself on all terms but the last."""
    frame, scaling = sample.frame, sample.frame.scaling
    kernel, ridge = options.kernel.code, options.ridge or _RIDGE
    fixed = options.index_bandwidth is not None
    in_data_units = fixed and options.paper_units
    weights, bandwidths = np.empty(scaling.shape), np.empty(len(scaling))
    for s, used in enumerate(sample.used):
        terms = (sample.x[s][:, used] - frame.mean[s, :, None]) * scaling[s, :, None]
        response = (sample.y[s, used] - frame.level[s]) / frame.spread[s]
        products = packed_products(np.vstack([np.ones(response.size), terms[:-1], response]))
        usual = options.kernel.like("gaussian") * response.size**-0.2
        varying = np.flatnonzero(scaling[s])
        firsts = np.intersect1d(starts, varying) if scaling[s, starts].any() else varying
        alone = [criterion(products, terms[j], usual, kernel, 0, ridge) for j in firsts]
        order = np.roll(np.arange(len(terms)), -firsts[np.argmin(alone)])
        terms = terms[order]
        metric = np.diag(scaling[s, order] ** 2) if in_data_units else terms @ terms.T / used.sum()
        problem = Problem(products, terms, metric, options.index_bandwidth or usual, kernel, ridge)
        weights[s, order], bandwidths[s] = search_index(problem, fixed)
    alpha = unit(weights * scaling)
    return alpha, bandwidths / frame.scale(alpha) if in_data_units else bandwidths


def _bandwidths(sample: FittableSites, local: LocalFit, options: Options) -> tuple[Floats, Floats]:
    """Evaluate CV1 at the candidates, and apply the rule (2.13)."""
    if options.bandwidth is None or options.paper_units:
        units = sample.n_obs[sample.fitted] ** -0.2
    else:
        units = 1 / local.scale if options.raw_index else np.ones(len(local.scale))
    tried = units[:, None] * _tried(options)
    errors, chosen = np.empty(tried.shape), tried[:, 0].copy()
    kernel, ridge = options.kernel.code, options.ridge or _RIDGE
    for s, columns in enumerate(local.columns):
        columns = columns[:, columns[0] > 0]
        products, index = packed_products(np.delete(columns, -2, axis=0)), columns[-2].copy()
        errors[s] = [criterion(products, index, h, kernel, 1, ridge) for h in tried[s]]
        if options.bandwidth is None:
            chosen[s] = fitted_minimum(tried[s], errors[s], dimension=1)
    return chosen, errors

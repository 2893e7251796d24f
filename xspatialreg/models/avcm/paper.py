"""The published method: Sections 2.2 and 2.3 of Lu, Steinskog, Tjøstheim and Yao (2009)."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output
from xspatialreg.design import Design, Rows
from xspatialreg.fits import describe
from xspatialreg.models.avcm import spatial
from xspatialreg.models.avcm.options import Options
from xspatialreg.models.avcm.orthogonal import Estimate
from xspatialreg.models.avcm.samples import Sample, estimate_outputs
from xspatialreg.numerics.avcm.curves import REACH, STANDARD_GRID, LocalFit
from xspatialreg.numerics.avcm.forms import symmetric
from xspatialreg.numerics.avcm.index import feasible, spread_directions
from xspatialreg.numerics.avcm.leave_one_out import criterion, packed_products
from xspatialreg.numerics.avcm.simplex import search_index
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.search import fitted_minimum
from xspatialreg.smoothing import Smoother

_MULTIPLES = np.arange(1, 11) / 10  # of sd(z) n^-1/5, as in Section 5
_PILOT = 3.0  # the same multiple, from which the search for h starts
_DIRECTIONS = 60
_GUARD = 1e-6  # a ridge that only keeps a window with too few rows finite


def fit_paper(design: Design, options: Options) -> Estimate:
    """Estimate at each site by itself, then average over space without refitting."""
    given = options.given_alpha(design)
    options = replace(options, ridge=options.ridge or _GUARD, alpha=None)
    grid = STANDARD_GRID if options.index_values is None else symmetric(options.index_values)
    tried = _MULTIPLES if options.bandwidth is None else np.array([options.bandwidth])
    outputs = estimate_outputs(len(design.spec.terms), grid.size) | {
        "index_bandwidth": Output(),
        "cv_error": Output({"tried_bandwidth": tried.size}),
    }
    inputs = {} if given is None else {"alpha": given}
    found = design.map_groups(partial(_fit_sites, options, grid), outputs, inputs)
    index_smooth = options.index_smooth if given is None else 0.0
    found, widest = _smoothed(design, found, index_smooth, options.smooth)
    found = found.assign(
        ridge=xr.Variable((), options.ridge),
        cv_error=describe(found["cv_error"], "criterion CV1 over the response's variance", "1"),
    )
    found = found.assign_coords(tried_bandwidth=tried)
    return Estimate(found, grid, options.raw_index, (widest, widest))


def _smoothed(design: Design, found: xr.Dataset, *given: float | None) -> tuple[xr.Dataset, float]:
    """Apply the index's and the curves' spatial bandwidths, with CV2's choice for any not given.

    Give the widest that they can be, too.
    """
    layout = design.layout
    known = [spatial.settled(layout, each) for each in given]
    widest = max(each or 0.0 for each in known)
    widths = [xr.Variable((), each) for each in known]
    if None in known:
        chosen = spatial.fitted_cv_bandwidth(
            layout, spatial.SPATIAL_KERNEL, found["alpha"].variable
        )
        widest = max(widest, chosen.candidates[-1])
        widths = [chosen.bandwidth if k is None else w for k, w in zip(known, widths, strict=True)]
        found = found.assign(smooth_cv_error=describe(chosen.errors, "criterion CV2", "1"))
        found = found.assign_coords(tried_smooth=chosen.candidates)
    if widest:
        smoother = Smoother(layout, spatial.SPATIAL_KERNEL, widest)
        shape = found[["alpha", "index_scale", "curves"]]
        found = found.assign(spatial.average_estimates(smoother, layout.extra, shape, *widths))
    return found.assign(index_smooth_bandwidth=widths[0], smooth_bandwidth=widths[1]), widest


def _fit_sites(
    options: Options, grid: Floats, rows: Rows, alpha: Floats | None = None
) -> dict[str, Any]:
    sample = Sample(rows, alpha)
    if alpha is None:
        alpha, index_bandwidth = _indices(sample, options)
    else:
        alpha = alpha[sample.fitted]
        index_bandwidth = np.full(len(alpha), np.nan)
    local = LocalFit(sample.y, sample.x, sample.used, sample.frame, alpha, reduced=True)
    bandwidth, errors = _bandwidths(sample, local, options)
    knots = grid.clip(-REACH, REACH)
    if options.raw_index:
        centre = np.einsum("sd,sd->s", alpha, sample.frame.mean)
        knots = (grid - centre[:, None]) / local.scale[:, None]
    curves = local.curves(knots, bandwidth[:, None], np.array([options.ridge]), options.kernel)
    searched = {"index_bandwidth": index_bandwidth, "cv_error": errors}
    return sample.estimates(alpha, curves=curves[:, :, 0], bandwidth=bandwidth, **searched)


def _indices(sample: Sample, options: Options) -> tuple[Floats, Floats]:
    """Minimise (2.7), whose local fits are of the response itself on all terms but the last."""
    frame, terms = sample.frame, sample.x.shape[1]
    spread = feasible(frame, spread_directions(terms, _DIRECTIONS, options.seed))
    starts = np.concatenate([frame.direction(frame.linear)[:, None], spread], axis=1)
    directions, bandwidths = np.empty((len(starts), terms)), np.empty(len(starts))
    for s, used in enumerate(sample.used):
        centred = sample.x[s][:, used] - frame.mean[s, :, None]
        response = (sample.y[s, used] - frame.level[s]) / frame.spread[s]
        scaled = (centred * frame.scaling[s, :, None])[:-1]
        products = packed_products(np.vstack([np.ones(response.size), scaled, response]))
        pilot = _PILOT * options.kernel.like("epanechnikov") * response.size**-0.2
        directions[s], bandwidths[s] = search_index(
            products,
            frame.whiten[s] @ centred,
            starts[s],
            options.index_bandwidth or pilot,
            options.index_bandwidth is not None,
            options.kernel.code,
            _GUARD,
        )
    return frame.alpha(directions), bandwidths


def _bandwidths(sample: Sample, local: LocalFit, options: Options) -> tuple[Floats, Floats]:
    """Evaluate CV1 at the candidates, and apply the rule (2.13)."""
    tried = sample.n_obs[sample.fitted, None] ** -0.2 * _MULTIPLES
    if options.bandwidth is not None:
        tried = options.bandwidth / (local.scale if options.raw_index else np.ones(len(tried)))
        tried = tried[:, None]
    errors, chosen = np.empty(tried.shape), tried[:, 0].copy()
    kernel, ridge = options.kernel.code, options.ridge or _GUARD
    for s, columns in enumerate(local.columns):
        columns = columns[:, columns[0] > 0]
        products, index = packed_products(np.delete(columns, -2, axis=0)), columns[-2].copy()
        errors[s] = [criterion(products, index, h, kernel, 1, ridge) for h in tried[s]]
        if options.bandwidth is None:
            chosen[s] = fitted_minimum(tried[s], errors[s], dimension=1)
    return chosen, errors

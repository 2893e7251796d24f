"""The stable method: pooled indices, shrunken curves, and settings chosen on held-out time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output
from xspatialreg.design import Design, Rows
from xspatialreg.fits import describe
from xspatialreg.models.avcm.indices import POOLING, candidate_indices, known_indices
from xspatialreg.models.avcm.options import Options
from xspatialreg.models.avcm.orthogonal import Estimate
from xspatialreg.models.avcm.samples import FittableSites, estimate_outputs
from xspatialreg.models.avcm.spatial import smoothed_curves, usable_bandwidth
from xspatialreg.models.avcm.tuning import TRIED, best_settings, held_out_errors
from xspatialreg.numerics.avcm.curves import REACH, STANDARD_GRID, LocalFit, widened
from xspatialreg.numerics.avcm.holdout import Candidates
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.smoothing import sites_of

_BANDWIDTHS = (2.0, 4.0, 8.0)  # Epanechnikov half-widths, in units of sd(z) n^-1/5
_RIDGES = (0.03, 0.3, 1.0, 3.0, 10.0, 30.0, np.inf)
_INDEX_CELLS = (0.0, 2.0, 6.0)
_CURVE_CELLS = (0.0, 1.0, 2.0, 4.0)


def fit_stable(design: Design, options: Options) -> Estimate:
    """Estimate the candidate indices, choose among all settings, then fit and smooth the curves."""
    given = options.given_alpha(design)
    pooling = _spatial(design, options.index_smooth if given is None else 0.0, _INDEX_CELLS)
    if given is None:
        indices = candidate_indices(design, pooling, options.seed)
    else:
        indices = known_indices(design, given)
    candidates = _candidates(design, options)
    errors, persistence = held_out_errors(design, indices, pooling, candidates, given is None)
    best = best_settings(errors, candidates.ridges, design.layout.extra).variables
    results = design.map_groups(
        partial(_fit_curves, candidates, indices.read),
        estimate_outputs(len(design.spec.terms), STANDARD_GRID.size)
        | {"bearing": Output({"term": len(design.spec.terms)})},
        {**indices.inputs, **{name: best[name] for name in ("index", "bandwidth", "ridge")}},
    )
    smoothing = _picked(candidates.smoothing, best["smooth"])
    widest = pooling.max(), candidates.smoothing.max()
    if widest[1]:
        results["curves"] = smoothed_curves(design.layout, results, smoothing, widest[1])
    results = results.drop_vars("bearing").assign(
        ridge=_picked(candidates.ridges, best["ridge"]),
        smooth_bandwidth=smoothing,
        index_smooth_bandwidth=_picked(pooling, best["index"]),
        cv_error=describe(errors, "held-out absolute error over that of the linear model", "1"),
        persistence_cv_error=describe(persistence, "cv_error of forecasting no change", "1"),
    )
    tried = dict(zip((POOLING, *TRIED), (pooling, *candidates), strict=False))
    return Estimate(results.assign_coords(tried), STANDARD_GRID, raw=False, widest=widest)


def _spatial(design: Design, given: float | None, cells: tuple[float, ...]) -> Floats:
    given = usable_bandwidth(design.layout, given)
    return np.array(cells) * sites_of(design.layout).spacing if given is None else np.array([given])


def _candidates(design: Design, options: Options) -> Candidates:
    bandwidths, rule = np.array(_BANDWIDTHS) * options.kernel.like("epanechnikov"), "rate"
    if options.bandwidth is not None:
        bandwidths, rule = np.array([options.bandwidth]), "raw" if options.raw_index else "standard"
    ridges = np.array(_RIDGES if options.ridge is None else [options.ridge])
    smoothing = _spatial(design, options.smooth, _CURVE_CELLS)
    return Candidates(bandwidths, ridges, smoothing, options.kernel, rule)


def _picked(values: Floats, position: xr.Variable) -> xr.Variable:
    lazy = position.data.map_blocks(values.take, meta=np.empty((0,) * position.ndim))
    return xr.Variable(position.dims, lazy)


def _fit_curves(
    candidates: Candidates,
    read_indices: Callable[..., Floats],
    rows: Rows,
    index: Ints,
    bandwidth: Ints,
    ridge: Ints,
    **inputs: Floats,
) -> dict[str, Any]:
    alpha = read_indices(rows, index == 0, **inputs)[np.arange(len(index)), index]
    sample = FittableSites(rows, alpha)
    fitted, frame = sample.fitted, sample.frame
    alpha, ridge = alpha[fitted], ridge[fitted]
    widths = candidates.bandwidths[bandwidth[fitted]]
    widths = candidates.standard(widths, sample.n_obs[fitted], frame.scale(alpha))
    curves = np.empty((len(alpha), STANDARD_GRID.size, alpha.shape[1] + 1))
    for which in np.unique(ridge):  # several only where a tile spans levels or members
        at = np.flatnonzero(ridge == which)
        own = slice(None) if at.size == len(alpha) else at  # a slice copies nothing
        local = LocalFit(sample.y[own], sample.x[own], sample.used[own], frame.at(at), alpha[at])
        knots, ridges = STANDARD_GRID.clip(-REACH, REACH), candidates.ridges[[which]]
        fits = local.curves(knots, widened(widths[at], knots), ridges, candidates.kernel)
        curves[at] = fits[:, :, 0]
    return sample.estimates(alpha, curves=curves, bandwidth=widths, bearing=frame.direction(alpha))

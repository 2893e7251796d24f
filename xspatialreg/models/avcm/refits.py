"""Refit on halves of the time axis, with less smoothing, to estimate the fit's variance.

All sites keep the same times, and each refit is pooled and smoothed over space as the fit was. So
the refits' spread allows for any correlation between the sites.
"""

import math
from functools import partial

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output, per_group
from xspatialreg.design import Design, Rows
from xspatialreg.hidden import hidden
from xspatialreg.models.avcm.indices import Pool
from xspatialreg.models.avcm.options import Options
from xspatialreg.models.avcm.orthogonal import Estimate, orthogonal_form
from xspatialreg.models.avcm.samples import PART, FittableSites
from xspatialreg.models.avcm.spatial import smoothed_curves
from xspatialreg.numerics.avcm import halves
from xspatialreg.numerics.avcm.curves import STANDARD_GRID
from xspatialreg.numerics.avcm.standardise import Frame, frame_of
from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.kernels import Kernel

REFIT = hidden("refit")

_COARSE = (True, True, False, False, False)  # which of the index's steps are
# The refits smooth less than the fit: their spread shows variance, but cannot show bias.
_CLOSER = 2 / 3  # of the spatial bandwidths
_RIDGE = 0.003
_NARROWEST = 2.0  # of Epanechnikov half-widths, in units of sd(z) n^-1/5


def refitted(
    design: Design,
    options: Options,
    estimate: Estimate,
    alpha: xr.Variable,
    frames: xr.Variable,
    kept: Bools,
) -> xr.Dataset:
    """Give the index and the curves, signed as `alpha` is, on the `kept` rows of each refit."""
    results, terms, refits = estimate.results.variables, alpha.sizes["term"], {REFIT: len(kept)}
    if options.alpha is None and options.ridge != math.inf:
        alphas = _indices(design, estimate, alpha, frames, kept)
    else:
        alphas = alpha.set_dims({**refits, **alpha.sizes}).transpose(..., REFIT, "term")
    outputs = {
        "curves": Output({"index_value": STANDARD_GRID.size, **refits, PART: terms + 1}),
        "bearing": Output({"term": terms}),
        "read_at": Output({**refits, "index_value": STANDARD_GRID.size}),
        **dict.fromkeys(("alpha", "term_mean"), Output(refits | {"term": terms})),
        **dict.fromkeys(("index_scale", "response_mean"), Output(refits)),
    }
    inputs = {"alpha": alpha, "alphas": alphas, "bandwidth": results["bandwidth"]}
    centred = design.map_groups(partial(_refit_curves, options, kept), outputs, inputs)
    if widest := _CLOSER * estimate.widest[1]:
        bandwidth = _CLOSER * results["smooth_bandwidth"]
        centred["curves"] = smoothed_curves(design.layout, centred, bandwidth, widest)
    standard = Estimate(centred, STANDARD_GRID, raw=False)
    return orthogonal_form(standard, (*design.groups, REFIT), options.index_values)


def _indices(
    design: Design, estimate: Estimate, alpha: xr.Variable, frames: xr.Variable, kept: Bools
) -> xr.Variable:
    output = {"alphas": Output({REFIT: len(kept), "term": alpha.sizes["term"]})}
    inputs = {"alpha": alpha, "frames": frames}
    starts = per_group(partial(_push, len(kept)), inputs, output, design.groups).variables["alphas"]
    bandwidth = estimate.results.variables["index_smooth_bandwidth"]
    pool = Pool(design, frames, _CLOSER * bandwidth, _CLOSER * estimate.widest[0])
    return pool.descend(
        starts, [partial(halves.forms_on_halves, kept, coarse) for coarse in _COARSE]
    )


def _push(count: int, alpha: Floats, frames: Floats) -> dict[str, Floats]:
    return {"alphas": halves.pushed(Frame.unpacked(frames, alpha.shape[1]), alpha, count)}


def _refit_curves(
    options: Options, kept: Bools, rows: Rows, alpha: Floats, alphas: Floats, bandwidth: Floats
) -> dict[str, Floats]:
    sample = FittableSites(rows, alpha)
    fitted, frame = sample.fitted, sample.frame
    bearing, alphas, bandwidth = frame.direction(alpha[fitted]), alphas[fitted], bandwidth[fitted]
    alphas[np.einsum("sd,srd->sr", bearing, frame.direction(alphas)) < 0] *= -1
    if options.bandwidth is None:  # the paper's rule can leave a half's windows nearly empty
        narrowest = _NARROWEST * options.kernel.like("epanechnikov") * sample.n_obs[fitted] ** -0.2
        bandwidth = np.maximum(bandwidth, narrowest)
    settings = bandwidth, math.inf if options.ridge == math.inf else _RIDGE, options.kernel
    parts = [
        _refit(sample, sample.used & used, indices, settings)
        for used, indices in zip(kept, alphas.swapaxes(0, 1), strict=True)
    ]
    stacked = {name: np.stack([part[name] for part in parts], axis=1) for name in parts[0]}
    stacked |= {"curves": stacked["curves"].swapaxes(1, 2), "bearing": bearing, "alpha": alphas}
    return {name: sample.scatter(values) for name, values in stacked.items()}


def _refit(
    sample: FittableSites, used: Bools, alpha: Floats, settings: tuple[Floats, float, Kernel]
) -> dict[str, Floats]:
    """Refit one half, centred and scaled by itself so that the error of the means counts too."""
    whole, own = sample.frame, frame_of(sample.y, sample.x, used)
    centre, scale = np.einsum("sd,sd->s", alpha, whole.mean), whole.scale(alpha)
    own_scale = own.scale(alpha)
    return {
        "curves": halves.unbiased_curves(sample.y, sample.x, used, own, alpha, *settings),
        "index_scale": np.where(own_scale > 0, own_scale, scale),
        "term_mean": own.mean,
        "response_mean": own.level,
        "read_at": centre[:, None] + scale[:, None] * STANDARD_GRID,
    }

"""Smooth a finished fit over space, on its own sites or on others."""

import json
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output, is_lazy, per_group, run
from xspatialreg.errors import positive
from xspatialreg.fits import Fit, label
from xspatialreg.models.avcm.orthogonal import Estimate, orthogonal_form
from xspatialreg.models.avcm.reading import CURVES, LINEAR, grid_of, require_avcm
from xspatialreg.models.avcm.samples import PART
from xspatialreg.models.avcm.spatial import average_estimates, fitted_cv_bandwidth
from xspatialreg.models.avcm.uncertainty import BOUNDS
from xspatialreg.numerics.avcm.forms import Anchor, resampled, symmetric
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.kernels import kernel_named
from xspatialreg.numerics.status import Status
from xspatialreg.smoothing import Smoother, Targets, sites_of

# These go to other sites as plain averages.
_CARRIED = (*LINEAR, "term_covariance", "bandwidth", "residual_variance")


def smooth_fit(fit: Fit, bandwidth: float | None, kernel: str, at: Any) -> xr.Dataset:
    """Average the indices and the curves with their signs aligned. Nothing is refitted."""
    require_avcm(fit, "spatial smoothing", "Name a variable to smooth it as a field.")
    layout, weights = fit.layout, kernel_named(kernel)
    sites_of(layout)
    targets = None if at is None else Targets.read(at, layout)
    grid, raw = grid_of(fit), fit.settings["raw_index"]
    estimates = _centred(fit, grid)
    if bandwidth is None:
        chosen = fitted_cv_bandwidth(layout, weights, estimates["alpha"].variable)
        width, widest = chosen.bandwidth, float(chosen.candidates[-1])
    else:
        widest = positive("bandwidth", bandwidth)
        width = xr.Variable((), widest)
    smoother = Smoother(layout, weights, widest, targets)
    moved = estimates.drop_vars(() if targets else _CARRIED)
    estimates = estimates[[] if targets else list(_CARRIED)].assign(
        average_estimates(smoother, layout.extra, moved, width, width)
    )
    groups = (*layout.extra, *smoother.target_sizes)
    curves = orthogonal_form(
        Estimate(estimates, symmetric(grid), raw), groups, grid if raw else None
    )
    curves = curves.sel(index_value=grid).drop_vars("index_value")
    results = estimates.drop_vars(["curves", "index_scale"]).assign(curves.data_vars)
    results = results.assign(smooth_bandwidth=width, index_smooth_bandwidth=width)
    smoothed = (
        _on_own_sites(fit, results) if targets is None else _at_targets(fit, results, targets)
    )
    for name in results.data_vars:
        smoothed[name].attrs = fit.variable(str(name)).attrs | smoothed[name].attrs
    return run(smoothed, is_lazy(fit.dataset))


def _centred(fit: Fit, grid: Floats) -> xr.Dataset:
    layout = fit.layout
    stored = xr.Dataset({n: layout.arrange(fit.whole(n)) for n in {*CURVES, *_CARRIED}})
    output = Output({"index_value": symmetric(grid).size, PART: stored.sizes["term"] + 1})
    inputs = {name: stored[name] for name in (*CURVES, *LINEAR)}
    curves = per_group(partial(_centre, grid), inputs, {"curves": output}, layout.dims)
    return stored[["alpha", "index_scale", *_CARRIED]].assign(curves)


def _centre(
    grid: Floats,
    intercept: Floats,
    coefficient: Floats,
    linear_coefficient: Floats,
    index_centre: Floats,
    index_scale: Floats,
    **anchors: Floats,
) -> dict[str, Floats]:
    anchor = Anchor(**anchors)
    offsets = (index_centre - anchor.centre)[:, None] + grid * index_scale[:, None]
    curves = anchor.centred(intercept, coefficient, linear_coefficient, offsets)
    return {"curves": resampled(grid, curves, np.tile(symmetric(grid), (len(curves), 1)))}


def _on_own_sites(fit: Fit, results: xr.Dataset) -> xr.Dataset:
    labelled = label(results, fit.layout, fit.variable("alpha"), "smooth")
    kept = fit.layout.data.drop_vars(list(BOUNDS), errors="ignore")  # those of other estimates
    smoothed = kept.assign({n: array.variable for n, array in labelled.data_vars.items()})
    return smoothed.assign_attrs(history=labelled.attrs["history"])


def _at_targets(fit: Fit, results: xr.Dataset, targets: Targets) -> xr.Dataset:
    """Build a fit at the `targets`, with no observation counts and no recorded neighbours."""
    layout, data = fit.layout, fit.layout.data
    reached = results["index_scale"].notnull()
    status = xr.where(reached, Status.FITTED, Status.MASKED).astype(np.int8)
    results = results.assign(status=status, n_obs=xr.zeros_like(status, np.int64))
    moved = targets.label(results, layout, fit.variable("alpha"), "smooth")
    for name in ("status", "n_obs"):
        moved[name].attrs = {k: v for k, v in data[name].attrs.items() if k != "grid_mapping"}
    rest = data.drop_dims([*layout.space, "neighbour_rank"], errors="ignore")
    rest = rest.drop_vars(list(results.data_vars), errors="ignore")
    space = list(targets.sizes)
    settings = fit.settings | {"space": space, "groups": [*layout.extra, *space], "wrap": []}
    attrs = data.attrs | moved.attrs | {"spreg_settings": json.dumps(settings)}
    return xr.merge([moved, rest], compat="override", join="override").assign_attrs(attrs)

"""Turn centred estimates into the variables of a fit."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output, per_group
from xspatialreg.design import Design, Rows
from xspatialreg.fits import assemble, describe, unit_ratio
from xspatialreg.models.avcm import spread
from xspatialreg.models.avcm.options import Options
from xspatialreg.models.avcm.orthogonal import Estimate, orthogonal_form
from xspatialreg.models.avcm.reading import CURVES, conditional_mean
from xspatialreg.models.avcm.uncertainty import BOUNDS, uncertainty
from xspatialreg.numerics.avcm.forms import reversed_sites
from xspatialreg.numerics.compiled import Floats

_MOMENTS = ("term_mean", "term_covariance")


def as_fit(design: Design, options: Options, estimate: Estimate) -> xr.Dataset:
    """Fix the indices' signs, write the curves in orthogonal form, and measure the residuals."""
    results, layout = estimate.results, design.layout
    flipped = None
    if options.alpha is None:
        output = {"flipped": Output({dim: layout.sizes[dim] for dim in layout.space}, bool)}
        flipped = per_group(_orient, {"alpha": results["alpha"]}, output, layout.extra)["flipped"]
    if options.raw_index:
        results = results.assign(bandwidth=results["bandwidth"] * results["index_scale"])
    curves = orthogonal_form(estimate, design.groups, options.index_values, flipped)
    results = results.drop_vars("curves").assign(curves.data_vars).assign_coords(curves.coords)
    errors = design.map_groups(
        partial(_errors, curves["index_value"].values, spread.training_seasons(layout)),
        {"residual_variance": Output()} | spread.OUTPUTS,
        {name: results[name] for name in (*CURVES, *_MOMENTS)},
    )
    results = spread.described(results.assign(errors)).assign_coords(other_term=design.spec.labels)
    if options.level is not None:
        results = results.assign(uncertainty(design, options, estimate, results))
    results = _described(results, design, options)
    return assemble(design, "avcm", results, options.settings)


def _orient(alpha: Floats) -> dict[str, Any]:
    return {
        "flipped": [reversed_sites(indices.reshape(-1, indices.shape[-1])) for indices in alpha]
    }


def _errors(grid: Floats, seasons: Floats, rows: Rows, **fit: Floats) -> dict[str, Floats]:
    moments = [fit.pop(name) for name in _MOMENTS]
    residuals = rows.y - conditional_mean(grid, rows.x, **fit)
    variance = np.nansum(residuals**2, axis=1) / np.isfinite(residuals).sum(axis=1)
    return {"residual_variance": variance} | spread.fit_spread(rows.x, residuals, seasons, *moments)


def _described(results: xr.Dataset, design: Design, options: Options) -> xr.Dataset:
    units, terms = design.units(), design.term_units()
    index = terms if options.raw_index else "1"
    distance = design.layout.sites.units if design.layout.sites else None
    is_multiple = options.bandwidth is None or options.paper_units
    tried = "multiple of sd(z) n^-1/5" if is_multiple else "bandwidth"
    descriptions = {
        "alpha": ("index coefficient", "1" if terms else None),
        "intercept": ("intercept curve", units),
        "coefficient": ("coefficient curve", unit_ratio(units, terms)),
        "index_value": ("index" if options.raw_index else "standardised index", index),
        "index_centre": ("value subtracted from the index", terms),
        "index_scale": ("divisor of the centred index", "1" if options.raw_index else terms),
        "bandwidth": (f"{options.kernel.name} bandwidth of the curves", index),
        "index_bandwidth": ("bandwidth of the index criterion, in sd(z)", "1"),
        "ridge": ("ridge on the departure from the linear fit", "1"),
        "smooth_bandwidth": ("spatial bandwidth of the curves", distance),
        "index_smooth_bandwidth": ("spatial bandwidth of the index", distance),
        "linear_coefficient": ("least squares coefficient", unit_ratio(units, terms)),
        "term_mean": ("training mean of the term", terms),
        "term_covariance": ("training covariance of the terms", unit_ratio(terms, power=2)),
        "other_term": ("term", None),
        "response_mean": ("training mean of the response, after differencing", units),
        "nonlinearity_p_value": ("p-value of the site's linear model", "1"),
        "independent_pieces": ("number of independent pieces that the series is worth", "1"),
        "tried_bandwidth": (f"candidate {tried}", "1" if is_multiple else index),
        "tried_ridge": ("candidate ridge", "1"),
        "tried_smooth": ("candidate spatial bandwidth", distance),
        "tried_index_smooth": ("candidate spatial bandwidth of the index", distance),
    }
    if options.level is not None:
        interval = f"bound of the pointwise {100 * options.level:g}% interval of the"
        for bound, (name, side) in BOUNDS.items():
            what, unit = descriptions[name]
            descriptions[bound] = (f"{side} {interval} {what}", unit)
    results = results.assign(
        {
            n: describe(results[n].variable, *d)
            for n, d in descriptions.items()
            if n in results.variables
        }
    )
    first = [name for name in descriptions if name in results.data_vars]
    return results[first + [str(name) for name in results.data_vars if name not in first]]

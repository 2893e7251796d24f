"""Turn centred estimates into the variables of a fit."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output, per_group
from xspatialreg.design import Design, Rows
from xspatialreg.fits import assemble, describe, unit_ratio
from xspatialreg.models.avcm.options import Options
from xspatialreg.models.avcm.reading import CURVES, conditional_mean
from xspatialreg.numerics.avcm.forms import Anchor, resampled, reversed_sites
from xspatialreg.numerics.compiled import Bools, Floats


class Estimate(NamedTuple):
    """A method's results in canonical order, with ``curves`` in centred form."""

    found: xr.Dataset
    grid: Floats  # the curves' knots, symmetric about zero
    raw: bool  # whether they are values of the index itself, or standardised ones


def as_fit(design: Design, options: Options, estimate: Estimate) -> xr.Dataset:
    """Sign the indices, write the curves in orthogonal form, and measure the residuals."""
    found, layout = estimate.found, design.layout
    flipped = None
    if options.alpha is None:
        output = {"flipped": Output({dim: layout.sizes[dim] for dim in layout.space}, bool)}
        flipped = per_group(_orient, {"alpha": found["alpha"]}, output, layout.extra)["flipped"]
    if options.raw_index:
        found = found.assign(bandwidth=found["bandwidth"] * found["index_scale"])
    curves = orthogonal_form(estimate, design.groups, options.index_values, flipped)
    found = found.drop_vars("curves").assign(curves.data_vars).assign_coords(curves.coords)
    variance = design.map_groups(
        partial(_residual_variance, curves["index_value"].values),
        {"residual_variance": Output()},
        {name: found[name] for name in CURVES},
    )
    found = found.assign(variance).assign_coords(other_term=design.spec.labels)
    found = _described(found, design, options)
    return assemble(design, "avcm", found, options.settings)


def orthogonal_form(
    estimate: Estimate,
    groups: tuple[str, ...],
    index_values: Floats | None,
    flipped: xr.DataArray | None = None,
) -> xr.Dataset:
    """Give the variables of form (2.3), on the raw index if there are `index_values`."""
    found, grid = estimate.found, estimate.grid if index_values is None else index_values
    inputs = {name: found[name] for name in (*Anchor._fields, "index_scale", "curves")}
    knots, terms = {"index_value": grid.size}, {"term": found.sizes["term"]}
    outputs = {
        "alpha": Output(terms),
        "intercept": Output(knots),
        "coefficient": Output(knots | terms),
        "index_centre": Output(),
        "index_scale": Output(),
    }
    convert = partial(_orthogonal, estimate.grid, estimate.raw, index_values)
    given = inputs if flipped is None else inputs | {"flipped": flipped}
    return per_group(convert, given, outputs, groups).assign_coords(index_value=grid)


def _orient(alpha: Floats) -> dict[str, Any]:
    return {"flipped": [reversed_sites(each.reshape(-1, each.shape[-1])) for each in alpha]}


def _orthogonal(
    grid: Floats,
    raw: bool,
    index_values: Floats | None,
    curves: Floats,
    index_scale: Floats,
    flipped: Bools | None = None,
    **anchors: Floats,
) -> dict[str, Floats]:
    anchor = Anchor(**anchors)
    if flipped is not None:
        anchor.alpha[flipped] *= -1
        curves[flipped] = curves[flipped, ::-1]
    centre, scale = anchor.centre[:, None], index_scale[:, None]
    intercept, coefficient = anchor.orthogonal(curves, grid - centre if raw else grid * scale)
    if index_values is not None:
        zero = 0 * scale  # or NaN, where there is no fit
        wanted = index_values + zero if raw else (index_values - centre) / scale
        intercept, coefficient = (resampled(grid, x, wanted) for x in (intercept, coefficient))
        centre, scale = zero, zero + 1
    return {
        "alpha": anchor.alpha,
        "intercept": intercept,
        "coefficient": coefficient,
        "index_centre": centre,
        "index_scale": scale,
    }


def _residual_variance(grid: Floats, rows: Rows, **fit: Floats) -> dict[str, Floats]:
    squares = (rows.y - conditional_mean(grid, rows.x, **fit)) ** 2
    return {"residual_variance": np.nansum(squares, axis=1) / np.isfinite(squares).sum(axis=1)}


def _described(found: xr.Dataset, design: Design, options: Options) -> xr.Dataset:
    units, terms = design.units(), design.term_units()
    index = terms if options.raw_index else "1"
    distance = design.layout.sites.units if design.layout.sites else None
    tried = "multiple of sd(z) n^-1/5" if options.bandwidth is None else "bandwidth"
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
        "tried_bandwidth": (f"candidate {tried}", "1" if options.bandwidth is None else index),
        "tried_ridge": ("candidate ridge", "1"),
        "tried_smooth": ("candidate spatial bandwidth", distance),
        "tried_index_smooth": ("candidate spatial bandwidth of the index", distance),
    }
    found = found.assign(
        {
            n: describe(found[n].variable, *d)
            for n, d in descriptions.items()
            if n in found.variables
        }
    )
    first = [name for name in descriptions if name in found.data_vars]
    return found[first + [str(name) for name in found.data_vars if name not in first]]

"""Intervals for the index and the curves, and each site's test of linearity."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output, per_group
from xspatialreg.design import Design, Rows
from xspatialreg.design.dependence import Dependence
from xspatialreg.hidden import hidden
from xspatialreg.models.avcm.indices import frames_output
from xspatialreg.models.avcm.options import Options
from xspatialreg.models.avcm.orthogonal import Estimate
from xspatialreg.models.avcm.reading import INDEX, index_of
from xspatialreg.models.avcm.refits import REFIT, refitted
from xspatialreg.models.avcm.samples import FittableSites
from xspatialreg.numerics.avcm import halves, nonlinearity
from xspatialreg.numerics.compiled import Bools, Floats, Ints
from xspatialreg.numerics.long_run_variance import Cosines

SIDES = ("lower", "upper")
BOUNDS = {
    f"{name}_{side}": (name, side)
    for name in ("alpha", "intercept", "coefficient")
    for side in SIDES
}


def uncertainty(
    design: Design, options: Options, estimate: Estimate, fitted: xr.Dataset
) -> dict[str, xr.Variable]:
    """Give the `BOUNDS` of the `fitted` variables, and the results of the test."""
    robust, alpha = Dependence.of(design).robust, fitted.variables["alpha"]
    assert isinstance(robust, Cosines)
    # Gaps are closed, so that a few seasons far apart still fill all the patches.
    patches = np.arange(design.sample_size) * robust.size // design.sample_size
    kept = halves.kept_rows(robust.views[0], patches)
    tested = dict.fromkeys(("nonlinearity_p_value", "independent_pieces"), Output())
    outputs = tested | {
        "frames": frames_output(alpha.sizes["term"]),
        "shares": Output({REFIT: len(kept)}),
        "span": Output({hidden("end"): 2}),
        "seen": Output(),
    }
    index = {name: fitted[name] for name in INDEX}
    sites = design.map_groups(partial(_test_sites, robust, patches, kept), outputs, index).variables
    refits = refitted(design, options, estimate, alpha, sites["frames"], kept)
    results = {name: sites[name] for name in tested}
    for name in ("alpha", "intercept", "coefficient"):
        results |= _bounds(design.groups, options, fitted[name], refits.variables[name], sites)
    # A linear fit suits any index but a given one.
    room = 2 * np.isinf(fitted.variables["ridge"]) * (options.alpha is None)
    results["alpha_lower"] = (results["alpha_lower"] - room).clip(min=-1)
    results["alpha_upper"] = (results["alpha_upper"] + room).clip(max=1)
    return results


def _test_sites(
    robust: Cosines, patches: Ints, kept: Bools, rows: Rows, **index: Floats
) -> dict[str, Any]:
    """Test each site for linearity, and collect what its refits and intervals need."""
    sample = FittableSites(rows, index["alpha"])
    columns = sample.whitened()
    p_values, effective_n = nonlinearity.p_values(robust, patches, columns, sample.frame)
    z = np.where(sample.used, index_of(rows.x, **index)[sample.fitted], np.nan)
    results = {
        "nonlinearity_p_value": p_values,
        "independent_pieces": effective_n,
        "frames": sample.frame.packed(),
        "shares": np.einsum("st,rt->sr", sample.used / sample.n_obs[sample.fitted, None], kept),
        "span": np.column_stack([np.fmin.reduce(z, axis=1), np.fmax.reduce(z, axis=1)]),
        "seen": halves.level_seen(robust, patches, columns),
    }
    return {name: sample.scatter(values) for name, values in results.items()}


def _bounds(
    groups: tuple[str, ...],
    options: Options,
    estimate: xr.DataArray,
    refits: xr.Variable,
    sites: Mapping[Any, xr.Variable],
) -> dict[str, xr.Variable]:
    own = Output({str(dim): size for dim, size in estimate.sizes.items() if dim not in groups})
    grid = estimate["index_value"].values if "index_value" in estimate.dims else None
    inputs = {"estimate": estimate.variable, "refits": refits}
    inputs |= {name: sites[name] for name in ("shares", "span")}
    if estimate.name == "intercept":
        inputs["seen"] = sites["seen"]
    assert options.level is not None
    bound = partial(_bound, options.level, grid)
    bounds = per_group(bound, inputs, dict.fromkeys(SIDES, own), groups)
    return {f"{estimate.name}_{side}": bounds.variables[side] for side in SIDES}


def _bound(
    level: float,
    grid: Floats | None,
    estimate: Floats,
    refits: Floats,
    shares: Floats,
    span: Floats,
    seen: Floats | None = None,
) -> dict[str, Floats]:
    """Centre the interval on the less biased refit, and stretch it to hold the estimate."""
    centre, half = refits[:, 0], halves.half_widths(level, refits, shares)
    if seen is not None:
        half /= np.sqrt(seen)[:, None]
    if grid is not None:
        half = halves.open_beyond(span, grid, half)
    lower, upper = np.minimum(centre - half, estimate), np.maximum(centre + half, estimate)
    return {"lower": lower, "upper": upper}

"""The variables of a fit: their dimensions, labels and descriptions."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output
from xspatialreg.design import Design
from xspatialreg.errors import name_clash
from xspatialreg.fits import describe
from xspatialreg.hidden import hidden
from xspatialreg.models.auto_avcm.gathering import unflat
from xspatialreg.numerics.auto_avcm import features
from xspatialreg.numerics.auto_avcm.region import STAGES, Problem
from xspatialreg.numerics.auto_avcm.stencil import COMPASS, OFFSETS, RING, Terms
from xspatialreg.numerics.auto_avcm.varying import KNOTS, MAX_INDICES
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.spread import LONG_NAMES, NORMAL_SCORES

REGION = hidden("region")

_RESPONSE = "the response's"
_LAGS = ("level", "last change", "change before")


class _Kind(NamedTuple):
    dims: str  # its own, with spaces between them
    long_name: str | None  # None if it is not kept in the fit
    units: str | None = "1"


_KINDS = {
    "stride": _Kind("", "cells from a site to its first ring"),
    "n_rings": _Kind("", "rings in the linear part"),
    "n_lags": _Kind("", "time steps in the linear part"),
    "n_indices": _Kind("lead", "indices with varying coefficients"),
    "held_out_error": _Kind("lead stage", "root mean square error on held-out time", _RESPONSE),
    "seasonal_gain": _Kind("", "share of the held-out variance that the cycle explains"),
    "coefficient": _Kind("lead stencil_term", "linear coefficient of the scaled term"),
    "scale": _Kind("source", "divisor of the variable's anomalies, in its own units", None),
    "damping": _Kind("lead", "coefficient of damped persistence"),
    "pattern": _Kind("component stencil_term", "weight of the scaled term in the component"),
    "pattern_context": _Kind("component context", "weight of season and place in the component"),
    "pattern_centre": _Kind("component", "value subtracted from the component"),
    "curve": _Kind("lead index index_value multiplier", "coefficient curve"),
    "spread_level": _Kind("lead", LONG_NAMES["spread_level"]),
    "spread_slope": _Kind("lead spread_feature", LONG_NAMES["spread_slope"]),
    "error_quantile": _Kind("lead normal_score", LONG_NAMES["error_quantile"]),
    "region_weight": _Kind("region", "weight of the region at the site"),
    "pooled_penalty": _Kind("lead", "ridge on the pooled coefficients, per row"),
    "site_penalty": _Kind("lead", "ridge on each site's departure from the pooled coefficients"),
    "n_sampled": _Kind("", "sites on which the region made its choices"),
    "pooled": _Kind("lead stencil_term", None),
    "residual_variance": _Kind("", "residual variance"),
    "status": _Kind("", "status"),
    "n_obs": _Kind("", "observations"),
}


def outputs_of(names: Iterable[str], problem: Problem) -> dict[str, Output]:
    """Declare some variables as the outputs of a task."""
    components = features.state_count(problem.terms)
    sizes = {
        "lead": problem.steps,
        "stage": len(STAGES),
        "stencil_term": problem.terms.size,
        "source": len(problem.terms.points),
        "component": components,
        "multiplier": components + 1,
        "context": len(features.CONTEXT),
        "index": MAX_INDICES,
        "index_value": KNOTS.size,
        "spread_feature": len(features.SPREAD_FEATURES),
        "normal_score": NORMAL_SCORES.size,
    }
    return {n: Output({hidden(d): sizes[d] for d in _KINDS[n].dims.split()}) for n in names}


def blank(names: Iterable[str], problem: Problem, *leading: int) -> dict[str, Floats]:
    """Make some variables, full of NaN."""
    outputs = outputs_of(names, problem)
    return {n: np.full([*leading, *each.sizes.values()], np.nan) for n, each in outputs.items()}


def as_results(found: dict[str, xr.Variable], design: Design, terms: Terms) -> xr.Dataset:
    """Give the passes' variables their public dimensions, descriptions and labels."""
    layout, variables = design.layout, {}
    for name, kind in _KINDS.items():
        if kind.long_name:
            each = unflat(found[name], layout)
            dims = [str(dim).removeprefix(hidden("")) for dim in each.dims]
            for dim in {str(dim) for dim in set(dims) - set(each.dims)} & set(layout.dims):
                raise name_clash(dim)
            units = design.units() if kind.units == _RESPONSE else kind.units
            variables[name] = describe(xr.Variable(dims, each.data), kind.long_name, units)
    results = xr.Dataset(variables)
    return results.assign_coords(_labels(results, design.spec.variables, terms))


def _labels(results: xr.Dataset, names: list[str], terms: Terms) -> dict[str, Any]:
    def counted(dim: str, first: int = 1) -> Any:
        return np.arange(first, first + results.sizes[dim], dtype=np.int32)

    north, east = OFFSETS[terms.point].T.astype(np.int32)
    along = {
        "lead": ("lead", counted("lead"), "lead, in time steps"),
        "region": ("region", counted("region"), "region"),
        "stage": ("stage", list(STAGES), "stage of the model"),
        "source": ("source", names, "variable"),
        "stencil_term": ("stencil_term", _term_labels(names, terms), "term"),
        "strides_north": ("stencil_term", north, "offset of the term to the north, in strides"),
        "strides_east": ("stencil_term", east, "offset of the term to the east, in strides"),
        "component": ("component", counted("component"), "component; the first are the indices"),
        "multiplier": ("multiplier", counted("multiplier", 0), "component, or 0 for a constant"),
        "context": ("context", list(features.CONTEXT), "feature of the season or the place"),
        "index": ("index", counted("index"), "index"),
        "index_value": ("index_value", KNOTS, "standardised index"),
        "spread_feature": (
            "spread_feature",
            list(features.SPREAD_FEATURES),
            LONG_NAMES["spread_feature"],
        ),
        "normal_score": ("normal_score", NORMAL_SCORES, LONG_NAMES["normal_score"]),
    }
    return {name: (dim, values, {"long_name": text}) for name, (dim, values, text) in along.items()}


def _term_labels(names: list[str], terms: Terms) -> list[str]:
    ways = list(COMPASS)
    places = [f"ring {RING[p]} {ways[(p - 1) % len(ways)]}" if p else "site" for p in terms.point]
    rows = zip(terms.variable, places, terms.lag, strict=True)
    return [f"{names[variable]}, {place}, {_LAGS[lag]}" for variable, place, lag in rows]

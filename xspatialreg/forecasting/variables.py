"""The variables of a fit: their dimensions and descriptions."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from xspatialreg.blocks import Output
from xspatialreg.design import bounds
from xspatialreg.forecasting.features.table import CONTEXT
from xspatialreg.forecasting.problem import Problem
from xspatialreg.hidden import hidden
from xspatialreg.numerics import distributions, spread
from xspatialreg.numerics.forecasting import varying

STAGES = ("climatology", "damped_persistence", "linear", "auto_avcm")
RESPONSE_UNITS = "the response's"


class Kind(NamedTuple):
    """How a variable is described."""

    dims: str  # its own, with spaces between them
    long_name: str | None  # None if it is not kept in the fit
    units: str | None = "1"
    dtype: Any = np.float64


KINDS = {
    "stride": Kind("", "cells from a site to its first ring"),
    "n_rings": Kind("", "rings in the linear part"),
    "n_lags": Kind("", "time steps in the linear part"),
    "n_indices": Kind("lead", "indices with varying coefficients"),
    "held_out_error": Kind("lead stage", "root mean square error on held-out time", RESPONSE_UNITS),
    "seasonal_gain": Kind("", "share of the held-out variance that the cycle explains"),
    "coefficient": Kind("lead column", "linear coefficient of the scaled term", dtype=np.float32),
    "intercept": Kind("lead", "constant of the linear part, over the scale"),
    "scale": Kind("source", "divisor of the variable's anomalies, in its own units", None),
    "damping": Kind("lead", "coefficient of damped persistence"),
    "least_squares": Kind(
        "lead least_squares_term", "coefficient of the least squares baseline", None
    ),
    "pattern": Kind("component column", "weight of the scaled term in the component"),
    "pattern_context": Kind("component context", "weight of season and place in the component"),
    "pattern_centre": Kind("component", "value subtracted from the component"),
    "curve": Kind("lead index index_value multiplier", "coefficient curve"),
    "curve_steps": Kind("lead", "steps of conjugate gradients behind the curves"),
    "curve_shrinkage": Kind("lead", "factor by which the curves were shrunk"),
    "curve_gain": Kind("lead", "share of the held-out squared error that the curves save"),
    "spread_level": Kind("lead", spread.LONG_NAMES["spread_level"]),
    "spread_slope": Kind(
        "lead spread_feature", spread.LONG_NAMES["spread_slope"], dtype=np.float32
    ),
    "error_quantile": Kind(
        "lead normal_score", spread.LONG_NAMES["error_quantile"], dtype=np.float32
    ),
    "outcome_index": Kind("lead outcome_knot", "distance of a forecast from its bound"),
    "outcome_quantile": Kind(
        "lead outcome_knot normal_score", "quantile of the errors near a bound"
    ),
    "gap_variance": Kind(
        "lead feature_group", "variance of the feature's part of the forecast", dtype=np.float32
    ),
    "usual_gap": Kind("lead", "variance that missing inputs added in training", dtype=np.float32),
    "fill_error": Kind(
        "feature_group", "variance of the error in one missing input", dtype=np.float32
    ),
    "past_error": Kind("lead past_origin", "rank of the error from a past origin", dtype=np.int8),
    "past_origin_usable": Kind("past_origin", "whether most sites have errors from the origin"),
    "climate_quantile": Kind(
        "climate_month climate_score", "quantile of the working anomalies", None
    ),
    "region_weight": Kind("region", "weight of the region at the site"),
    "pooled_penalty": Kind("lead", "ridge on the pooled coefficients, per row"),
    "site_penalty": Kind("lead", "ridge on each site's departure from the pooled coefficients"),
    "feature_penalty": Kind("lead feature_group", "ridge on the feature's pooled coefficients"),
    "feature_site_penalty": Kind(
        "lead feature_group", "ridge on the feature's coefficients at a site"
    ),
    "feature_gain": Kind("lead feature_group", "share of the held-out squared error that it saves"),
    "n_sampled": Kind("", "sites on which the region made its choices"),
    "pooled": Kind("lead column", None),
    "usual_level": Kind("lead", None),
    "mean_square": Kind("lead", None),
    "change": Kind("", None),
    "residual_variance": Kind("", "residual variance"),
    "status": Kind("", "status"),
    "n_obs": Kind("", "observations"),
} | {
    name: Kind("", text, RESPONSE_UNITS if name.endswith("er_bound") else "1")
    for name, text in bounds.LONG_NAMES.items()
}

SHAPE = ("stride", "n_rings", "n_lags")
CURVES = ("pattern", "pattern_context", "pattern_centre", "curve")
REGIONAL = (
    "pooled", "spread_slope", "usual_level", "error_quantile", "outcome_index", "outcome_quantile",
    *CURVES, *varying.Choices._fields, "held_out_error", "seasonal_gain", "n_sampled",
)  # fmt: skip
LOCAL = (
    "coefficient", "intercept", "spread_level", "gap_variance", "usual_gap", "fill_error",
    "past_error", "least_squares", "mean_square",
)  # fmt: skip


def declared(names: Iterable[str], problem: Problem) -> dict[str, Output]:
    """Declare some variables as the outputs of a task."""
    features = problem.features
    sizes = problem.sizes | {
        "lead": problem.steps,
        "stage": len(STAGES),
        "column": features.size,
        "feature_group": len(features.members),
        "component": features.state_size,
        "multiplier": features.state_size + 1,
        "context": len(CONTEXT),
        "index": varying.MAX_INDICES,
        "index_value": varying.KNOTS.size,
        "spread_feature": len(features.spread_labels),
        "normal_score": spread.NORMAL_SCORES.size,
        "outcome_knot": distributions.KNOTS,
    }
    return {
        name: Output(
            {hidden(dim): sizes[dim] for dim in KINDS[name].dims.split()}, KINDS[name].dtype
        )
        for name in names
        if name != "least_squares" or problem.guides
    }


def blank(names: Iterable[str], problem: Problem, *leading: int) -> dict[str, Any]:
    """Make some variables, full of NaN, or of 0 if they are whole numbers."""
    return {
        name: np.full(
            [*leading, *output.sizes.values()],
            0 if output.dtype == np.int8 else np.nan,
            output.dtype,
        )
        for name, output in declared(names, problem).items()
    }

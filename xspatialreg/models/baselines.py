"""What `score` sets a fit beside: least squares on the same terms, and the training mean."""

import numpy as np
import xarray as xr

from xspatialreg.design import Design
from xspatialreg.fits import describe, unit_ratio
from xspatialreg.models.predictors import Predictor
from xspatialreg.numerics.compiled import Floats


def baselines(design: Design, moments: xr.Dataset, term_dim: str = "term") -> xr.Dataset:
    """Pick the variables that `BASELINES` predict with, to be kept in a fit."""
    units = design.units()
    slope = moments["linear_coefficient"].rename(term=term_dim)
    per_term = unit_ratio(units, design.term_units())
    return xr.Dataset(
        {
            "response_mean": describe(moments["response_mean"], "mean of the response", units),
            "linear_intercept": describe(
                moments["linear_intercept"], "intercept of the least squares fit", units
            ),
            "linear_coefficient": describe(slope, "least squares coefficient", per_term),
        }
    )


def linear_mean(x: Floats, linear_intercept: Floats, linear_coefficient: Floats) -> Floats:
    """Evaluate one linear function per group on ``(group, term, row)`` terms."""
    value: Floats = linear_intercept[:, None] + np.einsum("gt,gtr->gr", linear_coefficient, x)
    return value


def _constant_mean(x: Floats, response_mean: Floats) -> Floats:
    return np.repeat(response_mean[:, None], x.shape[2], axis=1)


BASELINES = {
    "linear": Predictor(linear_mean, ("linear_intercept", "linear_coefficient")),
    "mean": Predictor(_constant_mean, ("response_mean",)),
}

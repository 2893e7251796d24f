"""The predictor that a model provides, and the baselines that `score` sets beside it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output
from xspatialreg.design import Design, Rows
from xspatialreg.design.spec import Spec
from xspatialreg.fits import describe, unit_ratio
from xspatialreg.fits.applying import Applied
from xspatialreg.numerics.compiled import Floats
from xspatialreg.terms import TIME, Part, Term


class Predictor(NamedTuple):
    """A conditional mean: ``function(x, **variables)``, from ``(group, term, row)`` terms."""

    function: Callable[..., Floats]  # gives (group, row), with NaN where a term is missing
    variables: tuple[str, ...]  # of the fit; each arrives shaped (group, ...)

    def __call__(self, applied: Applied, undo_difference: bool = True) -> xr.Variable:
        """Predict every row, lazily, in canonical order."""
        inputs = {name: applied.aligned(name) for name in self.variables}
        task = partial(_predict, self.function, undo_difference)
        design = applied.design
        value = design.map_rows(task, {"value": Output()}, inputs).variables["value"]
        if design.cycles is None or not undo_difference:
            return value
        return design.cycles.restored(design.spec.response, value, design.layout)


def _predict(
    function: Callable[..., Floats], undo_difference: bool, rows: Rows, **variables: Any
) -> dict[str, Floats]:
    value = function(rows.x, **variables)
    return {"value": value + rows.offset if undo_difference else value}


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


def observed(design: Design, lead: int = 1) -> xr.Dataset:
    """Read the undifferenced response as ``now``, and `lead` steps ``before`` where time runs."""
    name = design.spec.response
    offsets = ((TIME, -lead),) if design.layout.time else ()
    plain = replace(
        design, spec=Spec(name, (Term((Part(name, offsets),)),)), recorded=None, cycles=None
    )
    return plain.map_rows(_observe, {"now": Output(), "before": Output()})


def _observe(rows: Rows) -> dict[str, Floats]:
    return {"now": rows.y, "before": rows.x[:, 0]}


def persistence(applied: Applied) -> xr.Variable:
    """Predict no change."""
    return observed(applied.design, applied.lead).variables["before"]


def earlier_mean(applied: Applied) -> xr.Variable:
    """Predict the mean of all earlier values in the data."""
    values, time = observed(applied.design)["now"], applied.design.layout.time
    present, filled = values.notnull().astype(np.int64), values.fillna(0)
    count = present.cumsum(time) - present
    return ((filled.cumsum(time, skipna=False) - filled) / count.where(count > 0)).variable

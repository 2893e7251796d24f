"""Predictions, residuals and scores, the same for every model."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output, run
from xspatialreg.design import Design, Rows, Spec
from xspatialreg.errors import SpregError, name_clash
from xspatialreg.fits import Fit, describe, label, label_array
from xspatialreg.fits.applying import Applied, apply_fit
from xspatialreg.models.predictors import evaluate, predictors_of
from xspatialreg.numerics.compiled import Floats
from xspatialreg.terms import TIME, Part, Term

_MODEL = "`model`"  # until `label` has checked that the data leaves the name free


def predict(fit: Fit, data: Any) -> xr.DataArray:
    """Give the conditional mean of the response at every site and stamp of `data`."""
    predictor = predictors_of(fit)[fit.model]
    applied = apply_fit(fit, data)
    return labelled(applied, evaluate(applied, predictor), f"{fit.model} prediction")


def residuals(fit: Fit, data: Any) -> xr.DataArray:
    """Give the response less its conditional mean."""
    predictor = predictors_of(fit)[fit.model]
    applied = apply_fit(fit, data)
    errors = observed(applied.design).variables["now"] - evaluate(applied, predictor)
    name = f"residual of {fit.spec.response}"
    return labelled(applied, errors, f"{fit.model} residuals", long_name=name, standard_name=None)


def labelled(applied: Applied, values: xr.Variable, action: str, **attrs: Any) -> xr.DataArray:
    """Shape canonical values like the response, computed unless an input was lazy."""
    design = applied.design
    array = label_array(values, design.layout, design.spec.response, action, **attrs)
    return run(array, applied.lazy)


def observed(design: Design) -> xr.Dataset:
    """Read the undifferenced response as ``now``, and one step ``before`` where time runs."""
    name = design.spec.response
    offsets = ((TIME, -1),) if design.layout.time else ()
    plain = replace(design, spec=Spec(name, (Term((Part(name, offsets),)),)), recorded=None)
    return plain.map_rows(_observe, {"now": Output(), "before": Output()})


def _observe(rows: Rows) -> dict[str, Floats]:
    return {"now": rows.y, "before": rows.x[:, 0]}


def errors_by_model(applied: Applied, period: Any = None) -> xr.DataArray:
    """Stack the errors of the model and its baselines, on the rows that all of them predict."""
    layout = applied.design.layout
    seen = observed(applied.design)
    guesses = {
        name: xr.DataArray(evaluate(applied, predictor))
        for name, predictor in predictors_of(applied.fit).items()
    }
    if applied.fit.model == "avcm":
        guesses |= {"persistence": seen["before"], "mean": _earlier_mean(seen["now"], layout.time)}
    errors = [seen["now"] - each for each in guesses.values()]
    usable = sum(errors[1:], errors[0]).notnull()
    if period is not None:
        if layout.timeline is None:
            raise SpregError("period= needs a time axis, and the data has none. Leave it out.")
        usable = usable & xr.DataArray(layout.timeline.within(period), dims=layout.time)
    stacked = xr.concat([each.where(usable) for each in errors], _MODEL)
    return stacked.assign_coords({_MODEL: list(guesses)})


def _earlier_mean(values: xr.DataArray, time: str | None) -> xr.DataArray:
    present, filled = values.notnull().astype(np.int64), values.fillna(0)
    count = present.cumsum(time) - present
    return (filled.cumsum(time, skipna=False) - filled) / count.where(count > 0)


def score(fit: Fit, data: Any, period: Any = None) -> xr.Dataset:
    """Average the absolute and the squared errors over time, and over time and space."""
    applied = apply_fit(fit, data)
    design, layout = applied.design, applied.design.layout
    errors = errors_by_model(applied, period)
    time = [layout.time] if layout.time else []
    count = errors.isel({_MODEL: 0}, drop=True).notnull().sum(time)
    absolute, squared = abs(errors).sum(time), (errors**2).sum(time)
    results = xr.Dataset({"n_obs": describe(count, "number of predictions scored", "1")})
    for prefix, dims in (("", []), ("overall_", list(layout.space))):
        total = count.sum(dims)
        total = total.where(total > 0)
        mae, rmse = absolute.sum(dims) / total, (squared.sum(dims) / total) ** 0.5
        results[f"{prefix}mae"] = describe(mae, "mean absolute error", design.units())
        results[f"{prefix}rmse"] = describe(rmse, "root mean square error", design.units())
    source = layout.data.variables[design.spec.response]
    scores = _name_models(label(results, layout, source, f"score of {fit.model}"))
    return run(scores, applied.lazy)


def _name_models(scores: xr.Dataset) -> xr.Dataset:
    """Call the dimension of models ``model``, and put it first."""
    if "model" in scores.variables or "model" in scores.dims:
        raise name_clash("model")
    return scores.rename({_MODEL: "model"}).transpose("model", ...)

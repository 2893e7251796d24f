"""Predictions, residuals and scores, the same for every model."""

from typing import Any

import xarray as xr

from xspatialreg.blocks import run
from xspatialreg.errors import SpregError, name_clash
from xspatialreg.fits import Fit, describe, label, label_array
from xspatialreg.fits.applying import Applied, apply_fit
from xspatialreg.hidden import hidden
from xspatialreg.predicting.predictors import observed
from xspatialreg.record import Model

_MODEL = hidden("model")  # until `label` has checked that the data leaves the name free


def predict(model: Model, fit: Fit, data: Any) -> xr.DataArray:
    """Give the conditional mean of the response at every site and stamp of `data`."""
    predictor = model.predictors(fit)[fit.model]
    applied = apply_fit(fit, data)
    return labelled(applied, predictor(applied), f"{fit.model} prediction")


def residuals(model: Model, fit: Fit, data: Any) -> xr.DataArray:
    """Give the response less its conditional mean."""
    predictor = model.predictors(fit)[fit.model]
    applied = apply_fit(fit, data)
    errors = observed(applied.design).variables["now"] - predictor(applied)
    name = f"residual of {fit.spec.response}"
    return labelled(applied, errors, f"{fit.model} residuals", long_name=name, standard_name=None)


def labelled(applied: Applied, values: xr.Variable, action: str, **attrs: Any) -> xr.DataArray:
    """Shape canonical values like the response, computed unless an input was lazy."""
    design = applied.design
    array = label_array(values, design.layout, design.spec.response, action, **attrs)
    return run(array, applied.lazy)


def errors_by_model(model: Model, applied: Applied, period: Any = None) -> xr.DataArray:
    """Stack the errors of the model and its baselines, on the rows that all of them predict."""
    layout = applied.design.layout
    now, predictors = observed(applied.design)["now"], model.predictors(applied.fit)
    errors = [now - each(applied) for each in predictors.values()]
    usable = sum(errors[1:], errors[0]).notnull()
    if period is not None:
        if layout.timeline is None:
            raise SpregError("period= needs a time axis, and the data has none. Leave it out.")
        usable = usable & xr.DataArray(layout.timeline.within(period), dims=layout.time)
    stacked = xr.concat([each.where(usable) for each in errors], _MODEL)
    return stacked.assign_coords({_MODEL: list(predictors)})


def score(model: Model, fit: Fit, data: Any, period: Any = None) -> xr.Dataset:
    """Average the absolute and the squared errors over time, and over time and space."""
    applied = apply_fit(fit, data)
    design, layout = applied.design, applied.design.layout
    errors = errors_by_model(model, applied, period)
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

"""Predictions and residuals, the same for every model."""

from dataclasses import replace
from typing import Any

import xarray as xr

from xspatialreg.blocks import run
from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit, label_array
from xspatialreg.fits.applying import Applied, apply_fit
from xspatialreg.predicting.leads import checked_lead
from xspatialreg.predicting.predictors import observed
from xspatialreg.predicting.quantiles import Probabilistic, checked_quantiles, named_quantiles
from xspatialreg.record import Model


def predict(
    model: Model, fit: Fit, data: Any, lead: int = 1, quantiles: Any = None
) -> xr.DataArray:
    """Give the conditional mean, or quantiles, of the response at every site and stamp."""
    predictor, lead = model.predictors(fit)[fit.model], checked_lead(fit, lead)
    probabilities = None if quantiles is None else checked_quantiles(quantiles)
    if probabilities is not None and not isinstance(predictor, Probabilistic):
        raise SpregError(f"{fit.model} gives no quantiles. Leave them out, or fit auto_avcm.")
    applied, action = replace(apply_fit(fit, data), lead=lead), f"{fit.model} prediction"
    if probabilities is None:
        return labelled(applied, predictor(applied), action)
    values = predictor.spread(applied).quantiles(predictor(applied), probabilities)
    return named_quantiles(labelled(applied, values, action), quantiles)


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

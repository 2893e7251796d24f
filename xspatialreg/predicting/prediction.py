"""Predictions and residuals, the same for every model."""

from dataclasses import replace
from typing import Any

import xarray as xr

from xspatialreg.blocks import run
from xspatialreg.fits import Fit, label_array
from xspatialreg.fits.applying import Applied
from xspatialreg.predicting.binding import as_product, bind
from xspatialreg.predicting.distribution import outlook_of
from xspatialreg.predicting.leads import checked_lead
from xspatialreg.predicting.predictors import observed
from xspatialreg.predicting.products import Product
from xspatialreg.record import Model


def predict(
    model: Model,
    fit: Fit,
    data: Any,
    lead: int,
    product: Product,
    known: Any = None,
    exog: Any = None,
) -> xr.DataArray:
    """Give the conditional mean of the response, or another product, at every site and stamp."""
    predictor, lead = model.predictors(fit)[fit.model], checked_lead(fit, lead)
    applied = replace(bind(model, fit, data, known, exog), lead=lead)
    layout, action = applied.design.layout, f"{fit.model} prediction"
    return run(
        as_product(product, outlook_of(predictor, applied), applied, layout, action), applied.lazy
    )


def residuals(
    model: Model, fit: Fit, data: Any, known: Any = None, exog: Any = None
) -> xr.DataArray:
    """Give the response less its conditional mean."""
    predictor = model.predictors(fit)[fit.model]
    applied = bind(model, fit, data, known, exog)
    errors = observed(applied.design).variables["now"] - predictor(applied)
    name = f"residual of {fit.spec.response}"
    return labelled(applied, errors, f"{fit.model} residuals", long_name=name, standard_name=None)


def labelled(applied: Applied, values: xr.Variable, action: str, **attrs: Any) -> xr.DataArray:
    """Shape canonical values like the response, computed unless an input was lazy."""
    design = applied.design
    array = label_array(values, design.layout, design.spec.response, action, **attrs)
    return run(array, applied.lazy)

"""Bring a fit together with the data and the predictors that a call gives it."""

from typing import Any

import xarray as xr

from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit, label_array
from xspatialreg.fits.applying import Applied, apply_fit
from xspatialreg.grid.layout import Layout
from xspatialreg.predicting.distribution import Outlook
from xspatialreg.predicting.products import Product
from xspatialreg.record import Model


def bind(model: Model, fit: Fit, data: Any, known: Any = None, exog: Any = None) -> Applied:
    """Apply a fit. A model with a ``bind`` of its own takes predictors from elsewhere."""
    if hasattr(model.part("fit"), "bind"):
        applied: Applied = model.part("fit").bind(fit, data, known, exog)
        return applied
    if known is not None or exog is not None:
        raise SpregError(
            f"A fit of {fit.model} reads its variables from the data. Leave out known= and exog=."
        )
    return apply_fit(fit, data)


def as_product(
    product: Product, outlook: Outlook, applied: Applied, layout: Layout, action: str, **attrs: Any
) -> xr.DataArray:
    """Give a product of the stamps of `layout`, shaped and labelled like the response; lazily."""
    response, cycles = applied.fit.spec.response, applied.design.cycles
    if product.anomalies and outlook.normal is None and cycles is not None:
        zeros = xr.zeros_like(outlook.mean)
        outlook = outlook._replace(normal=cycles.restored(response, zeros, layout))
    attrs |= product.attrs(layout.data.variables[response], response)
    labelled = label_array(
        product.values(outlook, layout, response), layout, response, action, **attrs
    )
    return product.named(labelled, layout, response)

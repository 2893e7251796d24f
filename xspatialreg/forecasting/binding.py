"""Match a forecaster's fit to the day's data, or to predictors alone."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.design.variables import TRANSFORM, as_dataset
from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit, tidying
from xspatialreg.fits.applying import Applied, apply_fit, layout_like
from xspatialreg.fits.training import trained_layout
from xspatialreg.forecasting.guidance.reading import Predictor, gathered
from xspatialreg.forecasting.saved import in_saved_order


def bind(fit: Fit, data: Any, known: Any = None, exog: Any = None) -> Applied:
    """Apply a fit to data that may lack a station, or, without history, the response itself."""
    fit, response = in_saved_order(fit), fit.spec.response
    dataset = None if data is None else as_dataset(data, response, fit.settings["time"])
    if not fit.settings.get("history", True) and not _has_sites(fit, dataset):
        known = dataset if known is None else known
        dataset = _without_observations(fit, known)
    if dataset is None:
        raise SpregError("This fit forecasts from the response's past. Pass the data too.")
    if set(fit.spec.variables) <= set(dataset.variables):
        dataset = tidying.without_repeats(dataset, fit.settings["time"], fit.spec.variables)
        if fit.layout.scattered and set(fit.layout.dims) <= set(dataset[response].dims):
            trained = trained_layout(fit.dataset, fit.settings)
            dataset = tidying.with_fitted_stations(fit, layout_like(fit, dataset), trained)
    return replace(apply_fit(fit, dataset), known=known, exog=exog)


def _has_sites(fit: Fit, data: xr.Dataset | None) -> bool:
    response = fit.spec.response
    return (
        data is not None and response in data and set(fit.layout.dims) <= set(data[response].dims)
    )


def _without_observations(fit: Fit, known: Any) -> xr.Dataset:
    """Make an empty response on the fit's sites, at the valid times of the predictors."""
    holders = gathered(known, xr.Dataset(), "known")
    if not holders:
        raise SpregError("This fit predicts from known= alone. Pass the predictors there.")
    name, holder = next(iter(holders.items()))
    stamps = np.unique(Predictor(holder[name], fit.layout, f"{name!r} in known=").times[1])
    time, response, status = fit.settings["time"], fit.spec.response, fit.layout.data["status"]
    attrs = fit.settings.get("attributes", {}) | (
        {TRANSFORM: "log"} if response in fit.settings["log"] else {}
    )
    empty = np.broadcast_to(np.float32(np.nan), (stamps.size, *status.shape))
    return xr.Dataset(
        {response: ((time, *status.dims), empty, attrs)}, {**status.coords, time: stamps}
    )

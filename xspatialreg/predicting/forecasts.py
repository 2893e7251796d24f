"""Forecasts beyond the end of the data, for the models that can make them."""

from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import run
from xspatialreg.errors import MAX_STEPS, SpregError, warn, whole_number
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import Applied
from xspatialreg.fits.training import plain_stamp
from xspatialreg.grid.restamping import with_stamps
from xspatialreg.grid.time.future import future_stamps
from xspatialreg.numerics.status import Status
from xspatialreg.predicting.binding import as_product, bind
from xspatialreg.predicting.products import Product
from xspatialreg.record import Model

_CAUSES = {
    Status.EDGE: 'lack a neighbour (fit with edges="nearest", or use auto_avcm)',
    Status.TOO_FEW_OBSERVATIONS: "had too few observations to fit",
    Status.DEGENERATE: "were constant in training",
}


def forecast(
    model: Model,
    fit: Fit,
    data: Any,
    steps: int,
    product: Product,
    known: Any = None,
    exog: Any = None,
) -> xr.DataArray:
    """Give the `steps` values that follow `data`, or another product, at every fitted site."""
    if not model.forecasts:
        raise SpregError(f"Only an AVCM fit has forecasts, and this is {fit.model!r}. Use predict.")
    steps = whole_number("steps", steps, 1, MAX_STEPS)
    applied = bind(model, fit, data, known, exog)
    layout = applied.design.layout
    if layout.timeline is None:
        raise SpregError("A forecast needs data with a time axis. Select with a list or a slice.")
    future = with_stamps(layout, future_stamps(layout.timeline, steps))
    outlook = model.part("forecast").forecast(applied, future, product.kind != "mean")
    origin, action = plain_stamp(layout.timeline.stamps[-1]), f"{fit.model} forecast"
    result = run(
        as_product(product, outlook, applied, future, action, forecast_origin=origin), applied.lazy
    )
    if not applied.lazy:
        warn_of_gaps(applied, result)
    return result


def warn_of_gaps(applied: Applied, result: xr.DataArray) -> None:
    """Say how many of the fit's sites have no forecast, and why. Masked ones are not counted."""
    status, time = applied.aligned("status").compute(), str(applied.design.layout.time)
    given = result.notnull().any([dim for dim in result.dims if dim != time]).values
    if given.any() and not given.all():
        warn(
            f"No forecast at lead {', '.join(map(str, np.flatnonzero(~given) + 1))}: the training "
            "data has too few pairs of values so many steps apart, because of its gaps."
        )
        result = result.isel({time: given})
    missing = result.isnull().any([dim for dim in result.dims if dim not in status.dims])
    codes = applied.design.layout.arrange(missing.variable).transpose(*status.dims).values
    expected = np.isfinite(status.values) & (status.values != Status.MASKED)
    codes = status.values[codes & expected]
    if not codes.size:
        return
    counts = {cause: int((codes == code).sum()) for code, cause in _CAUSES.items()}
    counts["miss values in the last steps of the data"] = codes.size - sum(counts.values())
    causes = "; ".join(f"{count:,} {cause}" for cause, count in counts.items() if count)
    warn(f"No forecast at {codes.size:,} of {expected.sum():,} sites: {causes}.")

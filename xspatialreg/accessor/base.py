"""What every group of accessor methods stands on."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from xspatialreg.design import Request
from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.forecasting.hindcast_record import hindcast_in
from xspatialreg.models import MODELS, model_named
from xspatialreg.record import Model

Predictors = str | xr.DataArray | xr.Dataset | Sequence[str | xr.DataArray | xr.Dataset] | None
Threshold = float | Sequence[float] | xr.DataArray | None


class Methods:
    """Hold the object that the accessor was called on."""

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data

    @property
    def _fit(self) -> Fit:
        if hindcast_in(self._data) is not None:
            raise SpregError("This is a hindcast, not a fit. Score it first: .spreg.score(data).")
        return Fit.read(self._data)

    @property
    def _model(self) -> Model:
        return model_named(self._fit.model)

    def _estimate(self, model: str, arguments: dict[str, Any]) -> xr.Dataset:
        """Fit a model, given the ``locals()`` of its method."""
        request = Request.among(arguments)
        own = {
            n: value for n, value in arguments.items() if n != "self" and not hasattr(request, n)
        }
        return MODELS[model].part("fit").estimate(self._data, request, **own)

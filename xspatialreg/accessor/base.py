"""What every group of accessor methods stands on."""

import xarray as xr

from xspatialreg.fits import Fit
from xspatialreg.models import model_named
from xspatialreg.record import Model


class Methods:
    """Hold the object that the accessor was called on."""

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data

    @property
    def _fit(self) -> Fit:
        return Fit.read(self._data)

    @property
    def _model(self) -> Model:
        return model_named(self._fit.model)

"""Forecasts from many past starts, and fitting again."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from xspatialreg.accessor.base import Methods, Predictors, Threshold
from xspatialreg.design import Names, Request
from xspatialreg.errors import SpregError
from xspatialreg.models import MODELS
from xspatialreg.predicting.products import Product


class HindcastMethods(Methods):
    def hindcast(
        self,
        response: str | None = None,
        *,
        steps: int = 1,
        period: Any,
        refit: str | int | None = None,
        every: str | int = 1,
        exog: Predictors = None,
        known: Predictors = None,
        history: bool = True,
        bounds: tuple[float | None, float | None] | bool | None = None,
        indices: int | None = None,
        seasonal: bool | None = None,
        quantiles: float | Sequence[float] | None = None,
        above: Threshold = None,
        below: Threshold = None,
        terciles: bool = False,
        members: int | None = None,
        anomalies: bool = False,
        seed: int = 0,
        time: str | None = None,
        space: Names = None,
    ) -> xr.DataArray:
        """Forecast from every start in a period, with `auto_avcm` fitted only on earlier time.

        Parameters
        ----------
        response : str, optional
            The variable to forecast. Leave it out where only one can be meant.
        steps : int, default 1
            The longest lead, in time steps, up to 60.
        period : slice or label
            The starts, as ``sel`` takes them. The first fit is made on all the time before it.
        refit : str or int, optional
            How often to `refit`, up to 500 times: a pandas frequency such as ``"1YS"``, or a
            number of steps. Left out, one fit serves throughout.
        every : str or int, default 1
            How often to start a forecast, given like `refit`.
        exog, known, history, bounds, indices, seasonal, time, space : optional
            As for `auto_avcm`.
        quantiles, above, below, terciles, members, anomalies, seed : optional
            As for `forecast`.

        Returns
        -------
        xarray.DataArray
            Along ``init``, the last observed stamp, and ``lead``, in the units that it names, with
            their ``valid_time``. It opens in climpred. Lazy if the data is.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> data = simulate.pressure(steps=90, shape=(3, 4), seed=0)
        >>> past = data.spreg.hindcast(steps=2, period=slice("2002-02-19", None), members=20)
        >>> dict(past.sizes)
        {'init': 10, 'lead': 2, 'member': 20, 'lat': 3, 'lon': 4}
        """
        arguments = locals()
        recipe = MODELS["auto_avcm"].part("fit")
        return recipe.hindcast(
            self._data, Request.among(arguments), Product.among(arguments), arguments
        )

    def refit(
        self, data: xr.Dataset | xr.DataArray, *, known: Predictors = None, exog: Predictors = None
    ) -> xr.Dataset:
        """Estimate a fit of `auto_avcm` again on newer data, with the choices that it made.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            The whole record to train on, at the fit's sites.
        known, exog : DataArray, Dataset or list, optional
            As for `predict`.

        Returns
        -------
        xarray.Dataset
            A fit with the same bounds, stencil, features, penalties and number of indices.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> data = simulate.pressure(steps=90, shape=(3, 4), seed=0)
        >>> fit = data.isel(time=slice(60)).spreg.auto_avcm()
        >>> int(fit["n_obs"].max()), int(fit.spreg.refit(data)["n_obs"].max())
        (57, 87)
        """
        if not hasattr(self._model.part("fit"), "refit"):
            raise SpregError(f"Only auto_avcm has refit. Call {self._fit.model} on the new data.")
        return self._model.part("fit").refit(self._fit, data, known, exog)

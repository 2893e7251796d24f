"""The methods of a fit."""

from typing import Any

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.accessor.plotting import PlotMethods
from xspatialreg.models.avcm import forecast
from xspatialreg.predicting import prediction
from xspatialreg.summary.common import summarise
from xspatialreg.summary.tables import Summary


class FitMethods(Methods):
    def predict(self, data: xr.Dataset | xr.DataArray) -> xr.DataArray:
        """Predict the response at each site and time stamp of `data` from its terms.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            The variables of the fit, on the fit's sites or a larger region, in any order.

        Returns
        -------
        xarray.DataArray
            The conditional mean, shaped like the response, with differencing undone. It is NaN
            where a term is missing or a site has no fit. Lazy if the data or the fit is.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> data = simulate.pressure(steps=60, shape=(4, 5), seed=0)
        >>> data.spreg.avcm(difference=1).spreg.predict(data).shape
        (60, 4, 5)
        """
        return prediction.predict(self._model, self._fit, data)

    def residuals(self, data: xr.Dataset | xr.DataArray) -> xr.DataArray:
        """Subtract the prediction from the response in `data`.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            As for `predict`.

        Returns
        -------
        xarray.DataArray
            Shaped like the response.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> data = simulate.pressure(steps=60, shape=(4, 5), seed=0)
        >>> data.spreg.avcm(difference=1).spreg.residuals(data).attrs["units"]
        'Pa'
        """
        return prediction.residuals(self._model, self._fit, data)

    def score(self, data: xr.Dataset | xr.DataArray, *, period: Any = None) -> xr.Dataset:
        """Compare the fit's predictions, and those of its baselines, with `data`.

        An AVCM is set beside ``linear`` (least squares per site, on the same terms and training
        data), ``persistence``, and the ``mean`` of all earlier values in `data`. All models are
        scored on the same rows: those that every one of them predicts.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            As for `predict`. Include the steps before `period`: they supply its lags.
        period : slice or label, optional
            The time stamps to score, as ``sel`` takes them. By default, all.

        Returns
        -------
        xarray.Dataset
            ``mae`` and ``rmse`` over ``model`` and space, ``overall_mae`` and ``overall_rmse``
            over ``model``, and ``n_obs``.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> data = simulate.pressure(steps=80, shape=(4, 5), seed=0)
        >>> fit = data.isel(time=slice(60)).spreg.avcm(difference=1)
        >>> fit.spreg.score(data, period=slice(data.time[60], None)).model.values.tolist()
        ['avcm', 'linear', 'persistence', 'mean']
        """
        return prediction.score(self._model, self._fit, data, period)

    def forecast(self, data: xr.Dataset | xr.DataArray, steps: int = 1) -> xr.DataArray:
        """Forecast the steps after the end of `data` with an AVCM fit.

        Each step's forecast is fed into the next, damped where it is rougher than the training
        data. Sites without a fit, such as the borders, get NaN; as neighbours, they are taken to
        change as the fitted sites near them do.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            As for `predict`. Only its last few steps are read.
        steps : int, default 1
            How many steps ahead.

        Returns
        -------
        xarray.DataArray
            Shaped like the response, at the next `steps` stamps of the data's calendar.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> data = simulate.pressure(steps=60, shape=(4, 5), seed=0)
        >>> ahead = data.spreg.avcm(difference=1).spreg.forecast(data, steps=2)
        >>> ahead["time"].dt.strftime("%d %b").values.tolist()
        ['30 Jan', '31 Jan']
        """
        return forecast.forecast(self._fit, data, steps)

    def summary(self) -> Summary:
        """Tabulate the fit: as text in a terminal, as HTML in a notebook.

        Returns
        -------
        Summary
            A string that also renders as HTML. A lazy fit is computed.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> fit = simulate.pressure(steps=60, shape=(4, 5), seed=0).spreg.avcm(difference=1)
        >>> print(fit.spreg.summary())
        Adaptively varying-coefficient model of slp
        ...
        """
        return summarise(self._model, self._fit)

    @property
    def plot(self) -> PlotMethods:
        """Draw the model's main figure with ``plot()``, and the others with ``plot.<kind>()``."""
        return PlotMethods(self._data)

"""The methods of a fit."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.accessor.plotting import PlotMethods
from xspatialreg.plot.kinds import is_scores
from xspatialreg.predicting import forecasts, prediction, scores
from xspatialreg.summary.common import summarise
from xspatialreg.summary.scores import skill_table
from xspatialreg.summary.tables import Summary


class FitMethods(Methods):
    def predict(
        self,
        data: xr.Dataset | xr.DataArray,
        lead: int = 1,
        quantiles: float | Sequence[float] | None = None,
    ) -> xr.DataArray:
        """Predict the response at each site and time stamp of `data`.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            The variables of the fit, on the fit's sites or a larger region, in any order.
        lead : int, default 1
            With `auto_avcm`, how many steps before each stamp its forecast is made.
        quantiles : float or list of float, optional
            With either AVCM, the probabilities at which to give quantiles in place of the mean.

        Returns
        -------
        xarray.DataArray
            The conditional mean, shaped like the response, with differencing undone; a list of
            `quantiles` adds a ``quantile`` dimension. It is NaN where the terms are missing or a
            site has no fit. Lazy if the data or the fit is.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> data = simulate.pressure(steps=60, shape=(4, 5), seed=0)
        >>> data.spreg.avcm(difference=1).spreg.predict(data).shape
        (60, 4, 5)
        """
        return prediction.predict(self._model, self._fit, data, lead, quantiles)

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

    def score(
        self,
        data: xr.Dataset | xr.DataArray,
        *,
        period: Any = None,
        lead: int | Sequence[int] = 1,
        weights: str | xr.DataArray | None = None,
    ) -> xr.Dataset:
        """Compare the fit's predictions, and those of its baselines, with `data`.

        `auto_avcm` is set beside its own ``linear`` part, ``damped_persistence``, ``persistence``
        and ``climatology``. `avcm` is set beside ``linear`` (least squares per site, on the same
        terms and training data), ``persistence``, and the ``mean`` of all earlier values in
        `data`. All models are scored on the same rows: those that every one of them predicts.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            As for `predict`. Include the steps before `period`: they supply its lags.
        period : slice or label, optional
            The time stamps to score, as ``sel`` takes them. By default, all. An overlap with the
            training period draws a warning.
        lead : int or list of int, default 1
            With `auto_avcm`, the lead to score. A list adds a ``lead`` dimension.
        weights : "area" or xarray.DataArray, optional
            The weights of the sites in the overall figures. By default they are equal.

        Returns
        -------
        xarray.Dataset
            At each site ``n_obs``, and over ``model``: ``mae``, ``rmse``, the fit's ``gain`` in
            mean absolute error, and its one-sided ``gain_p_value``. Either AVCM adds ``crps``
            and the ``coverage`` of its intervals. ``overall_mae`` and the like pool the sites,
            and ``overall_reliability`` is the share of observations below each quantile.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> data = simulate.pressure(steps=80, shape=(4, 5), seed=0)
        >>> fit = data.isel(time=slice(60)).spreg.avcm(difference=1)
        >>> fit.spreg.score(data, period=slice(data.time[60], None)).model.values.tolist()
        ['avcm', 'linear', 'persistence', 'mean']
        """
        return scores.score(self._model, self._fit, data, period, lead, weights)

    def forecast(
        self,
        data: xr.Dataset | xr.DataArray,
        steps: int = 1,
        quantiles: float | Sequence[float] | None = None,
    ) -> xr.DataArray:
        """Forecast the steps after the end of `data` with a fit of `auto_avcm` or `avcm`.

        `auto_avcm` has a fit for each lead. `avcm` feeds each step's forecast into the next,
        damped where it is rougher than the training data; its unfitted sites, such as the borders,
        are taken to change as the fitted ones near them do. A warning counts the sites that get
        no forecast, and says why.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            As for `predict`. Only its last few steps are read.
        steps : int, default 1
            How many steps ahead.
        quantiles : float or list of float, optional
            As for `predict`. `avcm` has them for one step only.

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
        return forecasts.forecast(self._model, self._fit, data, steps, quantiles)

    def summary(self) -> Summary:
        """Tabulate a fit, or scores with a verdict: as text in a terminal, as HTML in a notebook.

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
        if isinstance(self._data, xr.Dataset) and is_scores(self._data):
            return skill_table(self._data.compute())
        return summarise(self._model, self._fit)

    @property
    def plot(self) -> PlotMethods:
        """Draw the model's main figure with ``plot()``, and the others with ``plot.<kind>()``."""
        return PlotMethods(self._data)

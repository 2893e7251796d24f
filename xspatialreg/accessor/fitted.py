"""The methods of a fit."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from xspatialreg.accessor.base import Methods, Predictors, Threshold
from xspatialreg.accessor.plotting import PlotMethods
from xspatialreg.errors import SpregError
from xspatialreg.forecasting.hindcast_record import hindcast_in
from xspatialreg.forecasting.verifying import score_hindcast
from xspatialreg.plot.kinds import is_scores
from xspatialreg.predicting import forecasts, prediction, scores
from xspatialreg.predicting.products import Product
from xspatialreg.summary.common import summarise
from xspatialreg.summary.scores import skill_table
from xspatialreg.summary.tables import Summary


class FitMethods(Methods):
    def predict(
        self,
        data: xr.Dataset | xr.DataArray | None = None,
        lead: int = 1,
        quantiles: float | Sequence[float] | None = None,
        *,
        known: Predictors = None,
        exog: Predictors = None,
        above: Threshold = None,
        below: Threshold = None,
        terciles: bool = False,
        anomalies: bool = False,
    ) -> xr.DataArray:
        """Predict the response at each site and time stamp of `data`.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            The variables of the fit, on the fit's sites or a larger region, in any order. A fit
            made with ``history=False`` needs none, and then predicts at the times of `known`.
        lead : int, default 1
            With `auto_avcm`, how many steps before each stamp its forecast is made.
        quantiles : float or list of float, optional
            With either AVCM, the probabilities at which to give quantiles in place of the mean.
        known, exog : DataArray, Dataset or list, optional
            The predictors that `auto_avcm` was given, unless they are variables of `data`.
        above, below : float, list of float or xarray.DataArray, optional
            With either AVCM, give the probability of a value above, or below, this threshold. A
            list of up to 100 adds a ``threshold`` dimension. A DataArray may run along the sites,
            and along time or a part of it, as ``groupby("time.month")`` gives.
        terciles : bool, default False
            With `auto_avcm`, give the probabilities of the thirds of each site's training
            climatology for the time of year, along ``category``.
        anomalies : bool, default False
            Take the fit's seasonal cycle from the result. A threshold is then an anomaly too.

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
        return prediction.predict(
            self._model, self._fit, data, lead, Product.among(locals()), known, exog
        )

    def residuals(
        self, data: xr.Dataset | xr.DataArray, *, known: Predictors = None, exog: Predictors = None
    ) -> xr.DataArray:
        """Subtract the prediction from the response in `data`.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            As for `predict`.
        known, exog : DataArray, Dataset or list, optional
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
        return prediction.residuals(self._model, self._fit, data, known, exog)

    def score(
        self,
        data: xr.Dataset | xr.DataArray,
        *,
        period: Any = None,
        lead: int | Sequence[int] | None = None,
        weights: str | xr.DataArray | None = None,
        known: Predictors = None,
        exog: Predictors = None,
        above: Threshold = None,
        below: Threshold = None,
        terciles: bool = False,
        by: str | None = None,
    ) -> xr.Dataset:
        """Compare a fit's predictions or a hindcast, and their baselines, with `data`.

        `auto_avcm` is set beside its own ``linear`` part, ``damped_persistence``, ``persistence``
        and ``climatology``. `avcm` is set beside ``linear`` (least squares per site, on the same
        terms and training data), ``persistence``, and the ``mean`` of all earlier values in
        `data`. All models are scored on the same rows: those that every one of them predicts.

        A `hindcast` of any product, or its mean over a region, is set beside
        ``damped_persistence``, ``persistence`` and ``climatology``. These are learned from `data`,
        up to each start's ``trained_until``.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            As for `predict`. Include the steps before `period`: they supply its lags. For a
            hindcast, the observations from the start of training on, averaged as it was.
        period : slice or label, optional
            The time stamps to score, as ``sel`` takes them. By default, all. An overlap with the
            training period draws a warning. Of a hindcast, the starts.
        lead : int or list of int, optional
            With `auto_avcm`, the lead to score, by default 1. A list adds a ``lead`` dimension.
            Of a hindcast, some values of its ``lead``, by default all.
        weights : "area" or xarray.DataArray, optional
            The weights of the sites in the overall figures. By default they are equal.
        known, exog : DataArray, Dataset or list, optional
            As for `predict`. With `known`, the baselines include ``least_squares`` on it at each
            site, and the raw ``guidance`` if it is the response's own quantity.
        above, below, terciles : optional
            As for `predict`: with `auto_avcm`, or a hindcast of members, also score the chances
            of this event. A hindcast of chances knows its own.
        by : "month", optional
            Score a hindcast for each calendar ``month`` of the start.

        Returns
        -------
        xarray.Dataset
            At each site ``n_obs``, and over ``model``: ``mae``, ``rmse``, the fit's ``gain`` in
            mean absolute error, and its one-sided ``gain_p_value``. Either AVCM adds ``crps``
            and the ``coverage`` of its intervals. ``overall_mae`` and the like pool the sites,
            and ``overall_reliability`` is the share of observations below each quantile.
            ``crps_skill`` is against climatology. Events add ``brier`` or ``rps``, its skill, and
            ``overall_event_frequency`` by ``tenth`` of probability. A hindcast adds ``acc``, the
            anomaly correlation.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> data = simulate.pressure(steps=80, shape=(4, 5), seed=0)
        >>> fit = data.isel(time=slice(60)).spreg.avcm(difference=1)
        >>> fit.spreg.score(data, period=slice(data.time[60], None)).model.values.tolist()
        ['avcm', 'linear', 'persistence', 'mean']
        """
        event = Product.among(locals())
        if (past := hindcast_in(self._data)) is not None:
            if known is not None or exog is not None:
                raise SpregError("A hindcast has used its predictors. Leave out known= and exog=.")
            return score_hindcast(past, data, period, lead, weights, event, by)
        if by is not None:
            raise SpregError("by= groups the starts of a hindcast. Score one, or leave by= out.")
        lead = 1 if lead is None else lead
        return scores.score(self._model, self._fit, data, period, lead, weights, known, exog, event)

    def forecast(
        self,
        data: xr.Dataset | xr.DataArray,
        steps: int = 1,
        quantiles: float | Sequence[float] | None = None,
        *,
        known: Predictors = None,
        exog: Predictors = None,
        above: Threshold = None,
        below: Threshold = None,
        terciles: bool = False,
        members: int | None = None,
        seed: int = 0,
        anomalies: bool = False,
    ) -> xr.DataArray:
        """Forecast the steps after the end of `data` with a fit of `auto_avcm` or `avcm`.

        `auto_avcm` has a fit for each lead. `avcm` feeds each step's forecast into the next,
        damped where it is rougher than the training data; its unfitted sites, such as the borders,
        are taken to change as the fitted ones near them do. A warning counts the sites that get
        no forecast, and says why.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            As for `predict`. At most its last 325 steps are read.
        steps : int, default 1
            How many steps ahead.
        quantiles : float or list of float, optional
            As for `predict`. `avcm` has them for one step only.
        known, exog, above, below, terciles, anomalies : optional
            As for `predict`. `known` must reach the last step forecast.
        members : int, optional
            With `auto_avcm`, give up to 1,000 equally likely paths along ``member``. They hang
            together over sites and leads, so their area means and totals have valid intervals.
        seed : int, default 0
            Decides the members. Fits of two variables on one period go together under one seed.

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
        return forecasts.forecast(
            self._model, self._fit, data, steps, Product.among(locals()), known, exog
        )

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

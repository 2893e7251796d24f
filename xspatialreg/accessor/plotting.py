"""The figures of a fit, of scores and of forecasts, as ``fit.spreg.plot``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from xspatialreg.accessor.base import Methods, Predictors
from xspatialreg.design import Data
from xspatialreg.errors import SpregError, one_of
from xspatialreg.filling import report_of
from xspatialreg.fits import is_fit
from xspatialreg.plot.kinds import draw, is_scores, kind_of, main_kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from xspatialreg.plot.scores import Scored

Limit = float | None
Leads = int | Sequence[int] | None


class PlotMethods(Methods):
    """Draw a fit, scores or a forecast: call this for the main figure, or a method for another.

    Every figure takes ``ax``: a matplotlib figure or subfigure to fill, or one axes for each
    panel. Without it a new figure is made. Each returns the figure. A lazy fit is computed, as
    far as the figure needs it.

    Examples
    --------
    >>> from xspatialreg import simulate
    >>> fit = simulate.lu2007(seed=0).spreg.additive(terms=["Y[u-1]", "Y[v-1]"])
    >>> [ax.get_xlabel() for ax in fit.spreg.plot().axes]
    ['Y[u-1]', 'Y[v-1]']
    """

    def __call__(self, *arguments: Any, **keywords: Any) -> Figure:
        """Draw a model's main figure; of a fill, `filled`; of scores, theirs; else `map`.

        Of a hindcast's scores it is `leads`, of an event's `reliability`, and otherwise `skill`.
        Given observations, a forecast is drawn as a `plume`.
        """
        if is_fit(self._data):
            return getattr(self, kind_of(self._model, fit=self._fit))(*arguments, **keywords)
        if report_of(self._data):
            return self.filled(*arguments, **keywords)
        if is_scores(self._data):
            return getattr(self, main_kind(self._data))(*arguments, **keywords)
        has_data = isinstance(
            keywords.get("data", (*arguments, None)[0]), xr.Dataset | xr.DataArray
        )
        return (self.plume if has_data else self.map)(*arguments, **keywords)

    def _scored(self, kind: str, arguments: dict[str, Any], usual: Any = None) -> Scored:
        """Take these scores, or score this fit: at `lead`, or else at the `usual` leads."""
        from xspatialreg.plot.scores import Scored

        data, period, lead = (arguments[name] for name in ("data", "period", "lead"))
        predictors = {name: arguments[name] for name in ("known", "exog")}
        if not isinstance(self._data, xr.Dataset) or not is_scores(self._data):
            kind_of(self._model, kind)
            return Scored.of_fit(
                self._model, self._fit, data, period, usual if lead is None else lead, **predictors
            )
        if any(given is not None for given in (data, period, *predictors.values())):
            raise SpregError("These are scores already. Leave out the data and the period.")
        is_pooled = kind == "leads" or (kind == "reliability" and "tenth" in self._data.dims)
        if "month" in self._data.dims and not is_pooled:
            raise SpregError("This figure shows one month. Select it, as in .sel(month=1).")
        return Scored.of_scores(self._data, lead)

    def _draw(self, kind: str, arguments: dict[str, Any]) -> Figure:
        own = {name: value for name, value in arguments.items() if name != "self"}
        return draw(self._model, self._fit, kind, **own)

    def curves(self, *, ax: Any = None) -> Figure:
        """Either AVCM: how the coefficients vary along the index, or the strongest indices."""
        return self._draw("curves", locals())

    def sources(
        self, *, ax: Any = None, cmap: Any = None, vmin: Limit = None, vmax: Limit = None
    ) -> Figure:
        """``auto_avcm``: from which way, and how far, each site's information comes."""
        return self._draw("sources", locals())

    def features(self, *, ax: Any = None) -> Figure:
        """``auto_avcm``: the share of the held-out squared error that each feature saves."""
        return self._draw("features", locals())

    def patterns(self, *, ax: Any = None) -> Figure:
        """``auto_avcm``: the strongest indices, as weights on the rings around a site."""
        return self._draw("patterns", locals())

    def index(
        self, *, ax: Any = None, cmap: Any = None, vmin: Limit = None, vmax: Limit = None
    ) -> Figure:
        """AVCM: maps of the terms' weights in the index, on one scale if limits are given."""
        return self._draw("index", locals())

    def coefficient(
        self,
        term: str | None = None,
        *,
        index_values: float | Sequence[float] | None = None,
        ax: Any = None,
        cmap: Any = None,
        vmin: Limit = None,
        vmax: Limit = None,
    ) -> Figure:
        """AVCM: maps of one coefficient at some values of the index.

        Parameters
        ----------
        term : str, optional
            A term, or ``"intercept"``. By default the last, which is usually the site's own lag.
        index_values : float or list of float, optional
            On the scale of the fit's ``index_value``. By default -1.5, 0 and 1.5, or on a raw
            index the quartiles of its grid.
        ax, cmap, vmin, vmax
            As for `map`.
        """
        return self._draw("coefficient", locals())

    def index_series(self, data: Data, *, period: Any = None, ax: Any = None) -> Figure:
        """AVCM: the sites' indices through time, beside the first principal component.

        The component is that of the response, after any differencing, at the latest step that the
        index has seen. It is given the indices' sign, mean and standard deviation.

        Parameters
        ----------
        data, period
            As for ``score``.
        ax
            As for `map`.
        """
        return self._draw("index_series", locals())

    def components(self, *, autonormal: xr.Dataset | None = None, ax: Any = None) -> Figure:
        """Lattice models: each term's curve, with its interval, a rug and the auto-normal line.

        Parameters
        ----------
        autonormal : xarray.Dataset, optional
            An auto-normal fit, whose slopes the lines take. By default, those of least squares.
        ax
            As for `map`.
        """
        return self._draw("components", locals())

    def beta(
        self, *, ax: Any = None, cmap: Any = None, vmin: Limit = None, vmax: Limit = None
    ) -> Figure:
        """Auto-normal and partially linear: the coefficients with intervals, or maps of many."""
        return self._draw("beta", locals())

    def bootstrap(self, *, ax: Any = None) -> Figure:
        """Either test: the statistic in its bootstrap distribution, or the p-values of many."""
        return self._draw("bootstrap", locals())

    def regression(
        self,
        data: Data | None = None,
        *,
        ax: Any = None,
        cmap: Any = None,
        vmin: Limit = None,
        vmax: Limit = None,
    ) -> Figure:
        """Local linear: the curve of one term, the surface of two, or sections along more.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray, optional
            Observations to draw as dots on a curve or a surface.
        ax, cmap, vmin, vmax
            As for `map`.
        """
        return self._draw("regression", locals())

    def gradient(
        self, *, ax: Any = None, cmap: Any = None, vmin: Limit = None, vmax: Limit = None
    ) -> Figure:
        """Local linear: the slope along each term, drawn as `regression` draws the mean."""
        return self._draw("gradient", locals())

    def bands(self, data: Data | None = None, *, ax: Any = None) -> Figure:
        """Mean and variance: the three functions in their nested bands, over any `data`."""
        return self._draw("bands", locals())

    def bandwidth(self, *, ax: Any = None) -> Figure:
        """Any search for a bandwidth: its criterion over the candidates, and the choice."""
        return self._draw("bandwidth", locals())

    def skill(
        self,
        data: Data | None = None,
        *,
        period: Any = None,
        baseline: str | None = None,
        lead: Leads = None,
        known: Predictors = None,
        exog: Predictors = None,
        ax: Any = None,
        cmap: Any = None,
        vmin: Limit = None,
        vmax: Limit = None,
    ) -> Figure:
        """Any model, or scores: a map of the percentage of a baseline's error that is removed.

        Dots mark the gains that are significant at a false discovery rate of 5%.

        Parameters
        ----------
        data, period, known, exog
            For a fit, as for ``score``. Choose a period that the fit has not seen.
        baseline : str, optional
            One of the other models that ``score`` lists. By default ``"linear"``, or for
            ``auto_avcm`` ``"damped_persistence"``, or with `known` ``"least_squares"``. Without
            it, scores of an event show its skill over climatology.
        lead : int or list of int, optional
            A panel for each. By default 1 for a fit, and all the leads of scores.
        ax, cmap, vmin, vmax
            As for `map`.
        """
        from xspatialreg.plot.chances import skill_map
        from xspatialreg.plot.scores import skill

        if baseline is not None and is_fit(self._data):  # before the work of scoring
            one_of("baseline", baseline, list(self._model.predictors(self._fit))[1:])
        scored = self._scored("skill", locals(), usual=1)
        if "gain" not in scored.scores or (baseline is None and "tenth" in scored.scores.dims):
            one_of("baseline", baseline or "climatology", ["climatology"])
            return skill_map(scored, ax, cmap=cmap, vmin=vmin, vmax=vmax)
        return skill(scored, baseline, ax, cmap=cmap, vmin=vmin, vmax=vmax)

    def leads(
        self,
        data: Data | None = None,
        *,
        period: Any = None,
        lead: Leads = None,
        known: Predictors = None,
        exog: Predictors = None,
        ax: Any = None,
    ) -> Figure:
        """Either AVCM, or scores: the errors against lead, and the gain over each baseline.

        The arguments are those of `skill`. By default, up to ten of a fit's leads are scored. A
        hindcast's scores show the anomaly correlation and the probabilistic skill too, by month of
        the start if they have one.
        """
        from xspatialreg.plot.chances import by_lead, by_month
        from xspatialreg.plot.scores import leads

        scored = self._scored("leads", locals())
        if "scored_hindcast" not in scored.scores.attrs:
            return leads(scored, ax)
        return (by_month if "month" in scored.scores.dims else by_lead)(scored, ax)

    def reliability(
        self,
        data: Data | None = None,
        *,
        period: Any = None,
        lead: Leads = None,
        known: Predictors = None,
        exog: Predictors = None,
        ax: Any = None,
    ) -> Figure:
        """Either AVCM, or scores: how often observations fell below each forecast quantile.

        The arguments are those of `leads`. At most six leads are drawn. Scores of an event show
        how often it came true against its stated chance, over all their leads.
        """
        from xspatialreg.plot.chances import event_reliability
        from xspatialreg.plot.scores import reliability

        scored = self._scored("reliability", locals())
        return (event_reliability if "tenth" in scored.scores.dims else reliability)(scored, ax)

    def plume(self, data: Data | None = None, *, ax: Any = None) -> Figure:
        """Forecasts: one site against time, within any quantiles; or members over a region.

        Select the site first, as in ``forecast.sel(lat=55, lon=0)``, or get the middle one.
        Members are averaged over all their sites, by area. A hindcast shows its last start.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray, optional
            Observations: those that led up to the forecast are drawn, and any that verify it.
        ax
            As for `map`.
        """
        from xspatialreg.plot.forecasts import as_forecast
        from xspatialreg.plot.plumes import plume

        if (forecast := as_forecast(self._data)) is None:
            raise SpregError(
                "A plume draws a forecast, and this is none. Make one with "
                "fit.spreg.forecast(data, steps=5, quantiles=[0.05, 0.5, 0.95])."
            )
        return plume(forecast, data, ax)

    def filled(
        self,
        variable: str | None = None,
        *,
        ax: Any = None,
        cmap: Any = None,
        vmin: Limit = None,
        vmax: Limit = None,
    ) -> Figure:
        """Results of ``fill``: a map before and after, and its standard error.

        Of a record, the step with the most filled values is drawn: select another first. One
        site's series is drawn against time, with its intervals. The arguments are those of `map`.
        """
        from xspatialreg.plot.filled import filled

        return filled(self._data, variable, ax, cmap=cmap, vmin=vmin, vmax=vmax)

    def errors(
        self,
        data: Data,
        *,
        period: Any = None,
        known: Predictors = None,
        exog: Predictors = None,
        ax: Any = None,
    ) -> Figure:
        """Any model: its absolute error and its baselines' at each step, averaged over sites."""
        return self._draw("errors", locals())

    def status(self, *, ax: Any = None) -> Figure:
        """Any fit: a map of which sites were fitted, and why others were not."""
        return self._draw("status", locals())

    def map(
        self,
        variable: str | None = None,
        *,
        ax: Any = None,
        cmap: Any = None,
        vmin: Limit = None,
        vmax: Limit = None,
    ) -> Figure:
        """Map any variable of a fit, or any field, such as a forecast.

        Each term, level or time step gets a panel. Values along time alone, or along one line of
        sites, are drawn as a series. A forecast gets its leads and contours, and a scale that
        clips nothing; of several quantiles, the one nearest to the median is drawn, of members
        their mean, and of terciles the most likely. Rain and the like are coloured from zero.

        Parameters
        ----------
        variable : str, optional
            By default a fit's ``residual_variance``, or the only field.
        ax : matplotlib figure, subfigure, axes or list of axes, optional
            Where to draw. Axes with a cartopy projection keep it.
        cmap : str or matplotlib colormap, optional
            By default diverging for signed values, and otherwise viridis.
        vmin, vmax : float, optional
            The ends of the colour scale: by default the values' range, less outliers. The scale of
            signed values is centred on zero unless `vmin` is given.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the panels.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> simulate.gao2006(seed=0).spreg.plot.map().axes[0].get_xlabel()
        'col'
        """
        from xspatialreg.plot.fields import any_map

        return any_map(self._data, variable, ax, cmap=cmap, vmin=vmin, vmax=vmax)

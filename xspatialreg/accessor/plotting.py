"""The figures of a fit, as ``fit.spreg.plot``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.design import Data
from xspatialreg.plot.kinds import draw

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Limit = float | None


class PlotMethods(Methods):
    """Draw a fit: call this for the model's main figure, or one of its methods for another.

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
        """Draw `curves`, `components`, `beta`, `bootstrap`, `regression` or `bands`, by model."""
        return getattr(self, self._model.kinds[0])(*arguments, **keywords)

    def _draw(self, kind: str, arguments: dict[str, Any]) -> Figure:
        own = {name: each for name, each in arguments.items() if name != "self"}
        return draw(self._model, self._fit, kind, **own)

    def curves(self, *, ax: Any = None) -> Figure:
        """Either AVCM: how the coefficients vary along the index, or the strongest indices."""
        return self._draw("curves", locals())

    def sources(
        self, *, ax: Any = None, cmap: Any = None, vmin: Limit = None, vmax: Limit = None
    ) -> Figure:
        """``auto_avcm``: from which way, and how far, each site's information comes."""
        return self._draw("sources", locals())

    def patterns(self, *, ax: Any = None) -> Figure:
        """``auto_avcm``: the strongest indices, as weights on the rings around a site."""
        return self._draw("patterns", locals())

    def index(
        self, *, ax: Any = None, cmap: Any = None, vmin: Limit = None, vmax: Limit = None
    ) -> Figure:
        """AVCM: a map of each term's weight in the index. For the colours, see `map`."""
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
        data: Data,
        *,
        period: Any = None,
        baseline: str = "linear",
        ax: Any = None,
        cmap: Any = None,
        vmin: Limit = None,
        vmax: Limit = None,
    ) -> Figure:
        """Any model: a map of the percentage of a baseline's absolute error that it removes.

        Parameters
        ----------
        data, period
            As for ``score``. Choose a period that the fit has not seen.
        baseline : str, default "linear"
            One of the other models that ``score`` lists.
        ax, cmap, vmin, vmax
            As for `map`.
        """
        return self._draw("skill", locals())

    def errors(self, data: Data, *, period: Any = None, ax: Any = None) -> Figure:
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
        sites, are drawn as a series.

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

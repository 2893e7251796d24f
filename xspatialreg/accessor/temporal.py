"""Designs, spatial smoothing and the varying-coefficient model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.design.spec import Names, Request
from xspatialreg.fits import is_fit
from xspatialreg.models.avcm import Options, fit_avcm
from xspatialreg.models.avcm.resmoothing import smooth_fit
from xspatialreg.models.lagged import lagged_design
from xspatialreg.smoothing import smooth_fields


class TemporalMethods(Methods):
    """Designs, spatial smoothing and the varying-coefficient model."""

    def design(
        self,
        response: str | None = None,
        *,
        terms: Names = None,
        neighbours: str | int | None = None,
        lags: int | Iterable[int] | None = None,
        exog: Names = None,
        difference: int = 0,
        edges: str = "drop",
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.DataArray:
        """Build the lagged terms that a model would see.

        The models take the same arguments, and build the terms tile by tile without ever
        holding this array.

        Parameters
        ----------
        response : str, optional
            The variable to model. Leave it out on a DataArray, or where only one can be meant.
        terms : str or list of str, optional
            Every term, spelled out: ``"slp[time-1, lat+1]"``, ``"v[row-1] + v[row+1]"``, ``"u10"``.
        neighbours : {"rook", "queen"} or int, optional
            Shorthand for the response at neighbouring sites. Grids default to ``"rook"``;
            stations take a number of nearest ones, by default 4. With 0 there are none.
        lags : int or list of int, optional
            Time lags of the neighbours and the site itself: ``2`` means 1 and 2. The default is
            1 where there is a time axis. Lag 0 gives the neighbours at the same time.
        exog : str or list of str, optional
            Further terms, added to the others.
        difference : int, default 0
            How often to difference the response, and the terms made of it, in time.
        edges : {"drop", "nearest"}, default "drop"
            Whether a missing neighbour is NaN or takes the value at the site itself.
        wrap : str or list of str, optional
            Spatial dimensions whose ends join. A full circle of longitude wraps by itself.
        time : str, optional
            The time dimension, where it cannot be detected.
        space : str or list of str, optional
            The spatial dimensions, where they cannot be detected.

        Returns
        -------
        xarray.DataArray
            Shaped like the response, with a further ``term`` dimension. Lazy if the data is.

        Examples
        --------
        >>> import xarray as xr
        >>> series = xr.DataArray([1.0, 2.0, 4.0, 7.0], dims="time", name="v")
        >>> series.spreg.design(lags=1, difference=1).sel(term="v[time-1]").values
        array([nan, nan,  1.,  2.])
        """
        request = Request(
            response, terms, neighbours, lags, exog, difference, edges, wrap, time, space
        )
        return lagged_design(self._data, request)

    def avcm(
        self,
        response: str | None = None,
        *,
        terms: Names = None,
        neighbours: str | int | None = None,
        lags: int | Iterable[int] | None = None,
        exog: Names = None,
        difference: int = 0,
        edges: str = "drop",
        method: str = "stable",
        smooth: bool | float = True,
        index_smooth: bool | float | None = None,
        index_values: Sequence[float] | None = None,
        kernel: str = "epanechnikov",
        bandwidth: float | None = None,
        index_bandwidth: float | None = None,
        ridge: float | None = None,
        alpha: Sequence[float] | Mapping[str, float] | xr.DataArray | None = None,
        seed: int | None = 0,
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Fit the adaptively varying-coefficient model at every site, and smooth it over space.

        In the model of Lu, Steinskog, Tjøstheim and Yao (2009), the response is
        ``intercept(z) + coefficient(z) . X``: a linear model in the terms ``X`` whose coefficients
        vary with an index, ``z = (alpha . X - index_centre) / index_scale``.

        Parameters
        ----------
        response, terms, neighbours, lags, exog, difference, edges, wrap, time, space
            As for `design`. By default the terms are the site and its four neighbours at lag 1.
        method : {"stable", "paper"}, default "stable"
            ``"stable"`` shrinks the curves towards the linear model, and chooses its settings on
            held-out time. ``"paper"`` is the published algorithm, which can forecast badly.
        smooth : bool or float, default True
            The spatial smoothing: chosen from the data, none, or the standard deviation of a
            Gaussian kernel, in km on longitude and latitude, else in coordinate units.
        index_smooth : bool or float, optional
            The same for the index alone. By default it follows `smooth`.
        index_values : list of float, optional
            Values of ``alpha . X`` at which to give the curves; predictions hold the curves
            constant beyond them. By default the curves are on the standardised index.
        kernel : {"epanechnikov", "gaussian", "biweight"}, default "epanechnikov"
            The kernel along the index.
        bandwidth : float, optional
            The curves' bandwidth: in standard deviations of the index, or in its own units if
            `index_values` is given.
        index_bandwidth : float, optional
            With ``method="paper"``, the bandwidth of the criterion for the index, in standard
            deviations of the index.
        ridge : float, optional
            The pull of each local fit towards the site's linear fit, worth about that many
            observations. ``numpy.inf`` gives the linear model.
        alpha : list of float, dict or xarray.DataArray, optional
            A known index, in place of the search: one for all sites, or one over sites and
            ``term``. It is scaled to unit length.
        seed : int, default 0
            The seed of the directions from which the search for the index starts.

        Returns
        -------
        xarray.Dataset
            ``alpha``, ``intercept``, ``coefficient``, ``index_centre``, ``index_scale``, the
            settings used, ``status`` and more, over the data's sites. Lazy if the data is.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> data = simulate.lu2009(seed=0)
        >>> fit = data.spreg.avcm("Y", terms=["Y[time-1]", "X[time-1]", "X[time-1, v+1]"])
        >>> (3 * fit["alpha"]).median(["u", "v"]).values.round()  # the truth is (2, 2, 1) / 3
        array([2., 2., 1.])
        """
        options = Options.checked(
            method=method, smooth=smooth, index_smooth=index_smooth, index_values=index_values,
            kernel=kernel, bandwidth=bandwidth, index_bandwidth=index_bandwidth, ridge=ridge,
            alpha=alpha, seed=seed,
        )  # fmt: skip
        request = Request(
            response, terms, neighbours, lags, exog, difference, edges, wrap, time, space
        )
        return fit_avcm(self._data, request, options)

    def smooth(
        self,
        response: str | None = None,
        *,
        bandwidth: float | None = None,
        kernel: str = "gaussian",
        at: Any = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset | xr.DataArray:
        """Average a field, or an AVCM fit, over nearby sites.

        Missing values are skipped. On the data's own sites they stay missing; `at` fills them.

        Parameters
        ----------
        response : str, optional
            The variable to smooth. By default, all that vary in space.
        bandwidth : float, optional
            In km on longitude and latitude, else in coordinate units. By default, the one that
            best predicts each site from the others.
        kernel : {"gaussian", "epanechnikov", "biweight"}, default "gaussian"
            The bandwidth is the Gaussian's standard deviation, and the others' half-width.
        at : xarray.Dataset, xarray.DataArray, pandas.DataFrame or dict, optional
            Other places at which to estimate: any grid or points with coordinates. A dictionary
            of lists spans a grid. A place with no data in reach gets NaN.
        time, space
            As for `design`.

        Returns
        -------
        xarray.DataArray or xarray.Dataset
            One variable gives a DataArray, a Dataset a Dataset, and a fit a fit. A bandwidth that
            was chosen comes along as a coordinate. Lazy if the data is.

        Examples
        --------
        >>> import xarray as xr
        >>> field = xr.DataArray([0.0, 3.0, 0.0], coords={"x": [0, 1, 2]})
        >>> field.spreg.smooth(bandwidth=2, kernel="epanechnikov").values.round(2)
        array([1.29, 1.2 , 1.29])
        """
        if is_fit(self._data) and response is None:
            return smooth_fit(self._fit, bandwidth, kernel, at)
        return smooth_fields(self._data, response, bandwidth, kernel, at, time, space)

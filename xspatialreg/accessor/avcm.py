"""The signatures and docstrings of ``avcm``."""

from collections.abc import Iterable, Mapping, Sequence

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.design import Names
from xspatialreg.models.avcm import reading


class AvcmMethods(Methods):
    def avcm(
        self,
        response: str | None = None,
        *,
        terms: Names = None,
        neighbours: str | int | None = None,
        lags: int | Iterable[int] | None = None,
        exog: Names = None,
        difference: int = 0,
        seasonal: bool = False,
        edges: str = "drop",
        method: str = "stable",
        smooth: bool | float = True,
        index_smooth: bool | float | None = None,
        index_values: Sequence[float] | None = None,
        kernel: str | None = None,
        bandwidth: float | None = None,
        index_bandwidth: float | None = None,
        paper_units: bool = False,
        ridge: float | None = None,
        alpha: Sequence[float] | Mapping[str, float] | xr.DataArray | None = None,
        level: float | None = None,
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
        response, terms, neighbours, lags, exog, difference, seasonal, edges, wrap, time, space
            As for `design`. By default the terms are the site and its four neighbours at lag 1.
        method : {"stable", "paper"}, default "stable"
            ``"stable"`` shrinks the curves towards the linear model, and chooses its settings on
            held-out time. ``"paper"`` is the published algorithm.
        smooth : bool or float, default True
            The spatial smoothing: chosen from the data, none, or the standard deviation of a
            Gaussian kernel, in km on longitude and latitude, else in coordinate units.
        index_smooth : bool or float, optional
            The same for the index alone. By default it follows `smooth`.
        index_values : list of float, optional
            Values of ``alpha . X`` at which to give the curves; predictions hold the curves
            constant beyond them. By default the curves are on the standardised index.
        kernel : {"epanechnikov", "gaussian", "biweight"}, optional
            The kernel along the index: by default Epanechnikov's, or with ``method="paper"`` the
            Gaussian.
        bandwidth : float, optional
            The curves' bandwidth: in standard deviations of the index, or in its own units if
            `index_values` is given.
        index_bandwidth : float, optional
            With ``method="paper"``, the bandwidth of the criterion for the index, in standard
            deviations of the index.
        paper_units : bool, default False
            With ``method="paper"``, read the bandwidths as the paper reports them:
            `index_bandwidth` in the terms' units, `bandwidth` as a multiple of ``sd(z) n^-1/5``,
            and `smooth` and `index_smooth` with the region scaled to the unit square.
        ridge : float, optional
            The pull of each local fit towards the site's linear fit, worth about that many
            observations. ``numpy.inf`` gives the linear model.
        alpha : list of float, dict or xarray.DataArray, optional
            A known index, in place of the search: one for all sites, or one over sites and
            ``term``. It is scaled to unit length.
        level : float, optional
            A confidence level, such as 0.95. It adds the ``_lower`` and ``_upper`` bounds of
            ``alpha``, ``intercept`` and ``coefficient``, and ``nonlinearity_p_value``. They allow
            for dependence in time and space, and make the fit several times as slow.
        seed : int, default 0
            The seed of the directions from which the stable method's search for the index starts.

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
        return self._estimate("avcm", locals())

    def index_series(self, data: xr.Dataset | xr.DataArray) -> xr.DataArray:
        """Compute an AVCM fit's index at each site and time stamp of `data`.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            As for `predict`.

        Returns
        -------
        xarray.DataArray
            ``(alpha . X - index_centre) / index_scale``, shaped like the response.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> data = simulate.pressure(steps=60, shape=(4, 5), seed=0)
        >>> index = data.spreg.avcm(difference=1).spreg.index_series(data)
        >>> round(float(index.std()), 3)
        1.0
        """
        return reading.index_series(self._fit, data)

    def reduced_form(self, drop: str | None = None) -> xr.Dataset:
        """Rewrite an AVCM fit in the paper's form (2.2), in which one term has no coefficient.

        Parameters
        ----------
        drop : str, optional
            That term; by default the last. Where its weight in the index is zero the form does
            not exist, and the curves are NaN.

        Returns
        -------
        xarray.Dataset
            ``intercept`` and ``coefficient``, which give the fit's own values at each
            ``index_value``, with ``alpha``, ``index_centre`` and ``index_scale``.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> fit = simulate.pressure(steps=60, shape=(4, 5), seed=0).spreg.avcm(difference=1)
        >>> float(abs(fit.spreg.reduced_form()["coefficient"].isel(term=-1)).max())
        0.0
        """
        return reading.reduced_form(self._fit, drop)

"""The methods of data that fit no model."""

from collections.abc import Iterable
from typing import Any

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.design import Names, Request
from xspatialreg.estimating.lagged import lagged_design
from xspatialreg.fits import is_fit
from xspatialreg.models.avcm.resmoothing import smooth_fit
from xspatialreg.smoothing.fields import smooth_fields
from xspatialreg.summary.data import describe_data


class FieldMethods(Methods):
    def describe(
        self, response: str | None = None, *, time: str | None = None, space: Names = None
    ) -> str:
        """Show how the data is understood, before any fit.

        Lists the variables with their units and share missing, the axes, the time step and gaps,
        the geometry, one site's neighbours with their distances, and anything doubtful. What a
        model would refuse or warn of is among the doubts.

        Parameters
        ----------
        response : str, optional
            The one variable to describe. By default all are listed, and the axes are those of
            the one that has most.
        time, space
            As for `design`.

        Returns
        -------
        str
            Text that shows as tables in a notebook. Lazy data is read, up to five million values
            of each variable.

        Examples
        --------
        >>> import xspatialreg
        >>> data = xspatialreg.simulate.pressure(30, shape=(5, 8), seed=0)
        >>> data.spreg.describe()
        Data: slp (time, lat, lon)
        ...
          step    1 day
          gaps    none
        ...
        Doubts
          none
        """
        return describe_data(self._data, response, time, space)

    def design(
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
        seasonal : bool, default False
            Take the annual cycle, and from sub-daily data the daily one, out of every variable at
            each site. A fit keeps the cycles, and its predictions put them back.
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
        return lagged_design(self._data, Request.among(locals()))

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

        Missing values are skipped. On the data's own sites they stay missing: `fill` fills them.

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
            of lists spans a grid. A place with no data in reach gets NaN, with a warning.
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

"""The signature and docstring of ``fill``."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.design import Names
from xspatialreg.filling import fill


class FillMethods(Methods):
    def fill(
        self,
        response: str | None = None,
        *,
        at: Any = None,
        known: Any = None,
        quantiles: float | Sequence[float] | None = None,
        bounds: Any = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.DataArray:
        """Fill the gaps of a field or a record from its neighbours, with error bars.

        One field is kriged with a fitted covariance. A record is filled with covariances learned
        from it, and from each site's own past and future. The errors are calibrated on held-out
        gaps that are shaped like the real ones. Each level or member is filled by itself.

        Parameters
        ----------
        response : str, optional
            The variable to fill. Leave it out on a DataArray, or where only one can be meant.
        at : xarray.Dataset, xarray.DataArray, pandas.DataFrame or dict, optional
            Other places at which to estimate, as for `smooth`. A cell that is empty throughout a
            gridded record, such as land in an ocean field, is filled only if `at` asks for it.
        known : str, list of str, xarray.DataArray or xarray.Dataset, optional
            Covariates, such as height or a reanalysis: names in the data, or values on any grid
            or stations. With `at` on stations' data, named ones must also be variables of `at`.
        quantiles : float or list of float, optional
            Probabilities between 0 and 1. Their quantiles take the place of the mean, along a
            ``quantile`` dimension.
        bounds : (low, high) or False, optional
            The values that are possible; either may be None. By default they are read from the
            attributes and the data, so that rain is never negative and can be exactly zero.
        time, space
            As for `design`.

        Returns
        -------
        xarray.DataArray
            The variable with its observed values untouched. For one called ``v``, the coordinate
            ``v_filled`` is 1 where a value was filled, and ``v_error`` is its standard error.
            ``v_held_out_rmse`` and ``v_held_out_coverage``, of the 95% interval, give the skill on
            ``v_held_out_count`` held-out values. Lazy if the data is.

        Examples
        --------
        >>> import numpy as np, xarray as xr
        >>> x = np.arange(30.0)
        >>> wave = xr.DataArray(np.sin(x / 5), coords={"x": x}, name="v")
        >>> whole = wave.where(wave.x != 8).spreg.fill()
        >>> round(float(whole.sel(x=8)), 2), int(whole["v_filled"].sum())
        (1.0, 1)
        """
        options = {"at": at, "known": known, "quantiles": quantiles, "bounds": bounds}
        return fill(self._data, response, **options, time=time, space=space)

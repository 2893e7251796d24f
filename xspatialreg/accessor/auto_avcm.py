"""The signature of the automatic forecaster."""

import xarray as xr

from xspatialreg.accessor.base import Methods, Predictors
from xspatialreg.design import Names


class AutoAvcmMethods(Methods):
    def auto_avcm(
        self,
        response: str | None = None,
        *,
        steps: int = 1,
        exog: Predictors = None,
        known: Predictors = None,
        history: bool = True,
        bounds: tuple[float | None, float | None] | bool | None = None,
        indices: int | None = None,
        seasonal: bool | None = None,
        seed: int = 0,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Fit a forecaster that makes its own choices, with intervals.

        It takes out the seasonal cycle, regresses each site on rings of sites around it, and lets
        the coefficients vary with the state of the flow. Long memory, principal components, a trend
        and each predictor are used as far as held-out time supports them. Where the data supports
        no more, it is damped persistence, climatology or the debiased guidance.

        Parameters
        ----------
        response : str, optional
            The variable to forecast. Leave it out where only one can be meant.
        steps : int, default 1
            The longest lead, in time steps, up to 60. Each lead has its own fit.
        exog : str, DataArray, Dataset or list, optional
            Up to 8 further fields or series, whose past is used: names in the data, or arrays on
            any grid or stations.
        known : str, DataArray, Dataset or list, optional
            Up to 16 predictors that are known for the time being forecast, such as a weather
            model's runs, given like `exog`. They lie along valid time, or along start and lead,
            and may have members.
        history : bool, default True
            Whether to use the response's own past. Without it, the fit downscales `known`.
        bounds : (float, float) or False, optional
            The lowest and the highest possible value; either may be None. Left out, they are read
            from the attributes and the data.
        indices : int, optional
            The number of indices along which coefficients vary, up to 16; 0 gives the linear
            part alone. Left out, it is chosen for each region and lead.
        seasonal : bool, optional
            Whether to take out the annual and daily cycles. Left out, the data decides.
        seed : int, default 0
            Decides which sites and times each region samples for its choices.
        time : str, optional
            The time dimension, if it cannot be recognised.
        space : str or list of str, optional
            The spatial dimensions, if they cannot be recognised.

        Returns
        -------
        xarray.Dataset
            The fit, for `forecast`, `predict`, `score`, `summary` and `plot`. Lazy if the data is.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> data = simulate.pressure(steps=120, shape=(4, 5), seed=0)
        >>> fit = data.spreg.auto_avcm("slp", steps=3)
        >>> dict(fit.spreg.forecast(data, steps=3, quantiles=[0.05, 0.95]).sizes)
        {'quantile': 2, 'time': 3, 'lat': 4, 'lon': 5}
        """
        return self._estimate("auto_avcm", locals())

"""The signatures and docstrings of ``autonormal``."""

from collections.abc import Iterable

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.design import Names


class AutonormalMethods(Methods):
    def autonormal(
        self,
        response: str | None = None,
        *,
        terms: Names = None,
        neighbours: str | int | None = None,
        lags: int | Iterable[int] | None = None,
        exog: Names = None,
        method: str = "coding",
        symmetric: bool = True,
        level: float = 0.95,
        reach: float | None = None,
        over: Names = None,
        difference: int = 0,
        seasonal: bool = False,
        edges: str = "drop",
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Fit Besag's auto-normal scheme: a conditional mean linear in the neighbours.

        With ``over="time"`` and other variables as `terms`, it is a linear regression at each
        site. The term ``"time"`` adds a trend, per year if the axis holds dates.

        Parameters
        ----------
        response, terms, neighbours, lags, exog, difference, edges, wrap, time, space, over
            As for `additive`.
        seasonal
            As for `design`.
        method : {"coding", "pseudolikelihood"}, default "coding"
            Average the least squares fits to sets of sites that are not neighbours, or fit all
            sites at once.
        symmetric : bool, default True
            Whether opposite neighbours share a coefficient, as a joint distribution requires.
        level, reach
            As for `additive`.

        Returns
        -------
        xarray.Dataset
            ``intercept``, and ``beta`` with ``beta_se``, ``beta_lower``, ``beta_upper`` and
            ``beta_p_value`` over ``term``. A scheme that is not stationary keeps its estimates,
            and says so in ``status`` and ``spectral_radius``.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> fit = simulate.autonormal((150, 150), beta=(0.3, 0.1), seed=0).spreg.autonormal()
        >>> round(float(fit["beta"].sel(term="Y[u-1]")), 1)
        0.3
        """
        return self._estimate("autonormal", locals())

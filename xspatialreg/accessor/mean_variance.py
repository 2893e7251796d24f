"""The signatures and docstrings of ``mean_variance``."""

from collections.abc import Sequence

import xarray as xr
from numpy.typing import ArrayLike

from xspatialreg.accessor.base import Methods
from xspatialreg.design import Names


class MeanVarianceMethods(Methods):
    def mean_variance(
        self,
        response: str | None = None,
        *,
        terms: Names = None,
        at: ArrayLike | None = None,
        points: int | None = None,
        bandwidth: float | None = None,
        variance_bandwidth: float | None = None,
        kernel: str = "epanechnikov",
        level: float | Sequence[float] = 0.95,
        small_sample: bool = True,
        robust: bool = True,
        reach: float | None = None,
        pilot: float | None = None,
        threshold: float = 2.0,
        over: Names = None,
        difference: int = 0,
        seasonal: bool = False,
        edges: str = "drop",
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Estimate the conditional mean and variance given one term, with joint bands.

        The estimators are those of Kurisu (2019), on irregular points or a lattice of any
        dimension. The bands allow for correlation in space and time, of the term and the errors.

        Parameters
        ----------
        response, terms, difference, seasonal, edges, wrap, time, space
            As for `design`, with exactly one term.
        at : array_like, optional
            The values of the term at which to estimate. By default, a grid over its range.
        points : int, optional
            The length of that grid, by default 41.
        bandwidth, variance_bandwidth : float, optional
            The first serves the mean and the density. Left out, each is chosen by the rule of
            the paper's Section 4.2, from the estimates at the points.
        kernel : {"epanechnikov", "gaussian", "biweight"}, default "epanechnikov"
            The bandwidth is the Gaussian's standard deviation, and the others' half-width.
        level : float or list of float, default 0.95
            The probability that a band holds at all the points together. A list gives the bands
            a ``confidence`` dimension.
        small_sample : bool, default True
            Where a window holds fewer than 100 effective rows, move from the paper's normal
            bands to Student's for the mean, chi-squared ones for the variance, and a count's
            for the density.
        robust, reach
            As for `local_linear`. ``robust=False`` gives the paper's bands, for independent errors.
        pilot : float, optional
            The widest of the 20 candidates. By default, the paper's, scaled to the data.
        threshold : float, default 2
            The rule takes the first candidate at which the estimates change by less
            than this multiple of their least change.
        over : str or list of str, optional
            The dimensions pooled into one sample: by default, space and time. ``"time"`` gives
            a fit per location, and ``"space"`` one per time step.

        Returns
        -------
        xarray.Dataset
            ``regression``, ``regression_jackknife``, ``variance`` and ``density`` over ``point``,
            each with ``_se``, ``_lower`` and ``_upper``, at ``covariate``; ``point_status``,
            ``bandwidth``, ``variance_bandwidth``, the rule's distance curves and more. Lazy if
            the data is.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> sites = simulate.kurisu2019(seed=0)
        >>> fit = sites.spreg.mean_variance("Y", terms="X", at=[-0.5, 0, 0.5], level=[0.9, 0.99])
        >>> dict(fit["variance_upper"].sizes)
        {'confidence': 2, 'point': 3}
        """
        return self._estimate("mean_variance", locals())

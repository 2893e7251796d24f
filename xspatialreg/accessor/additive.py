"""The signatures and docstrings of ``additive``."""

from collections.abc import Iterable, Mapping, Sequence

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.design import Names


class AdditiveMethods(Methods):
    def additive(
        self,
        response: str | None = None,
        *,
        terms: Names = None,
        neighbours: str | int | None = None,
        lags: int | Iterable[int] | None = None,
        exog: Names = None,
        bandwidth: float | Sequence[float] | Mapping[str, float] | None = None,
        folds: int | None = None,
        kernel: str = "gaussian",
        degree: int = 1,
        bias_correction: bool = True,
        points: int | None = None,
        level: float = 0.95,
        intervals: str = "robust",
        reach: float | None = None,
        n_boot: int = 0,
        seed: int | None = None,
        pattern: str | Sequence[Sequence[float]] | None = None,
        pattern_bandwidth: float | None = None,
        over: Names = None,
        difference: int = 0,
        seasonal: bool = False,
        edges: str = "drop",
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Approximate the conditional mean by one curve per term, by smooth backfitting.

        The estimator is that of Lu, Lundervold, Tjøstheim and Yao (2007). By default the terms
        are the four nearest neighbours at the same time.

        Parameters
        ----------
        response, terms, neighbours, lags, exog, difference, seasonal, wrap, time, space
            As for `design`, except that without `lags` the neighbours are at the same time.
        bandwidth : float, list of float or dict by term, optional
            One for all terms or one each, in their units. By default each term gets the one with
            the least estimated error on new data, and a skewed term's windows widen in its tail.
        folds : int, optional
            Choose one multiple of every term's standard deviation instead, by holding out this
            many blocks in turn: runs of time steps, or else strips of space. With 0, leave out
            one row at a time, as in the paper, which undersmooths if errors are correlated.
        kernel : {"gaussian", "epanechnikov", "biweight"}, default "gaussian"
            The bandwidth is the Gaussian's standard deviation, and the others' half-width.
        degree : {1, 0}, default 1
            Local linear, or local constant as in the paper.
        bias_correction : bool, default True
            Subtract the bootstrap's estimate of the bias from the curves, and choose the
            bandwidths for the corrected curves. False gives the paper's curves.
        points : int, optional
            The length of each curve's grid: 41, or 81 from 5,000 rows.
        level : float, default 0.95
            The level of the pointwise intervals.
        intervals : {"robust", "paper"}, default "robust"
            ``"paper"`` is (3.14) as printed, and covers too seldom. ``"robust"`` also allows for
            the noise of the bias correction, and for correlation between sites.
        reach : float, optional
            The distance, in cells or steps, at which that correlation is known to end. By
            default no such distance is assumed.
        n_boot : int, default 0
            The wild bootstrap's replicates. With 0, its limit is computed without drawing any.
        seed : int, optional
            The seed of the replicates.
        pattern : {"rook", "queen", "average"} or list of (east, north), optional
            On irregular sites: the offsets to which neighbours are matched, in km on longitude
            and latitude, else in coordinate units. Rook and queen use the usual spacing;
            ``"average"`` takes the mean offsets of the sites' nearest `neighbours`.
        pattern_bandwidth : float, optional
            The bandwidth that weighs sites by their discrepancy from `pattern`.
        over : str or list of str, optional
            The dimensions pooled into one sample: by default, space and time. ``"time"`` gives
            a fit per location, and ``"space"`` one per time step.
        edges : {"drop", "nearest"}, default "drop"
            ``"nearest"`` fills a missing neighbour from the site itself. At the same time that
            is the response, which flatters the fit: use it with `lags`.

        Returns
        -------
        xarray.Dataset
            ``intercept``, and ``component`` with ``component_lower`` and ``component_upper`` at
            ``covariate``, over ``(term, point)``; ``bandwidth``, ``converged`` and more. Lazy
            if the data is.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> fit = simulate.lu2007(seed=0).spreg.additive(terms=["Y[u-1]", "Y[v-1]"])
        >>> fit["component"].shape, bool(fit["converged"])
        ((2, 41), True)
        """
        return self._estimate("additive", locals())

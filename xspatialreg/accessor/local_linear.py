"""The signatures and docstrings of ``local_linear``."""

from collections.abc import Iterable, Mapping, Sequence

import xarray as xr
from numpy.typing import ArrayLike

from xspatialreg.accessor.base import Methods
from xspatialreg.design import Names


class LocalLinearMethods(Methods):
    def local_linear(
        self,
        response: str | None = None,
        *,
        terms: Names = None,
        neighbours: str | int | None = None,
        lags: int | Iterable[int] | None = None,
        exog: Names = None,
        at: ArrayLike | None = None,
        points: int | None = None,
        bandwidth: float | Sequence[float] | Mapping[str, float] | str | None = None,
        kernel: str = "gaussian",
        degree: int = 1,
        leave_out: float | None = None,
        binned: bool | None = None,
        level: float = 0.95,
        bias_correction: bool = False,
        robust: bool = True,
        reach: float | None = None,
        over: Names = None,
        difference: int = 0,
        seasonal: bool = False,
        edges: str = "drop",
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Estimate the conditional mean and its gradient in one to four terms, by local planes.

        The estimator is that of Hallin, Lu and Tran (2004), on a lattice of any dimension or on
        irregular points.

        Parameters
        ----------
        response, terms, neighbours, lags, exog, difference, seasonal, edges, wrap, time, space
            As for `design`, except that without `lags` the neighbours are at the same time.
        at : array_like, optional
            The values of the terms at which to estimate, one row per point. By default, a grid
            over their range.
        points : int, optional
            The length of that grid along each term: 101, 21, 9 or 5 for one to four terms.
        bandwidth : float, list of float, dict by term or "plug-in", optional
            One for all terms or one each, in their units. By default each is cross-validated.
            For one term, ``"plug-in"`` applies a direct rule, which is much faster.
        kernel : {"gaussian", "epanechnikov", "biweight"}, default "gaussian"
            The bandwidth is the Gaussian's standard deviation, and the others' half-width.
        degree : {1, 0}, default 1
            Local linear, or Nadaraya-Watson. The gradient is the local linear one in both cases.
        leave_out : float, optional
            Cross-validation leaves out each site and all within this distance of it, in steps
            between sites. By default it leaves out the site alone, and then widens the
            bandwidths of terms that are coordinates if the errors look correlated; 0 prevents that.
        binned : bool, optional
            With one term, give the rows in each narrow cell one kernel weight. That moves the
            estimates by about 2% of a standard error. By default, only with the plug-in rule
            on more than 10,000 rows.
        level : float, default 0.95
            The level of the pointwise intervals.
        bias_correction : bool, default False
            Subtract the bias that a local quadratic shows, and widen the intervals to match.
        robust : bool, default True
            Allow for correlation between the errors of nearby sites and times in the intervals.
            False gives the paper's intervals, for independent errors.
        reach : float, optional
            The distance in steps at which correlation ends, for a tapered sum over pairs of
            rows. By default no distance is assumed, and the variance comes from low cosines.
        over : str or list of str, optional
            The dimensions pooled into one sample: by default, space and time. ``"time"`` gives
            a fit per location, and ``"space"`` one per time step.

        Returns
        -------
        xarray.Dataset
            ``regression`` over ``point`` and ``gradient`` over ``(point, term)``, each with
            ``_se``, ``_lower`` and ``_upper``, at ``covariate``; ``point_status``, which is not
            0 where too little data lies near a point; ``bandwidth``, ``noise_to_signal`` and
            more. Lazy if the data is.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> field = simulate.hallin2004((40, 40), seed=0)
        >>> fit = field.spreg.local_linear("Y", terms="X", at=[0, 1, 50])
        >>> fit["regression"].values.round(0), fit["point_status"].values.tolist()
        (array([ 1.,  1., nan]), [0, 0, 3])
        """
        return self._estimate("local_linear", locals())

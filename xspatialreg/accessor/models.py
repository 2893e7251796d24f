"""One method for each model: its signature and its docstring."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from xspatialreg.accessor.base import Methods
from xspatialreg.design import Names, Request
from xspatialreg.models import MODELS


class ModelMethods(Methods):
    def _estimate(self, model: str, arguments: dict[str, Any]) -> xr.Dataset:
        """Fit a model, given the ``locals()`` of its method."""
        request = Request.among(arguments)
        own = {n: each for n, each in arguments.items() if n != "self" and not hasattr(request, n)}
        return MODELS[model].part("fit").estimate(self._data, request, **own)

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
        return self._estimate("avcm", locals())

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
        bias_correction: bool = False,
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
        response, terms, neighbours, lags, exog, difference, wrap, time, space
            As for `design`, except that without `lags` the neighbours are at the same time.
        bandwidth : float, list of float or dict by term, optional
            One for all terms or one each, in their units. By default, the multiple of each
            term's standard deviation that minimises the cross-validated error.
        folds : int, optional
            Cross-validation holds out this many blocks in turn: runs of time steps, or else
            strips of space. With 0 it leaves out one row at a time, as in the paper, which
            undersmooths if errors are correlated. By default 5 where space and time are both
            pooled, and otherwise 0.
        kernel : {"gaussian", "epanechnikov", "biweight"}, default "gaussian"
            The bandwidth is the Gaussian's standard deviation, and the others' half-width.
        degree : {1, 0}, default 1
            Local linear, or local constant as in the paper.
        bias_correction : bool, default False
            Subtract the bootstrap's estimate of the bias from the curves, and choose the
            bandwidth for the corrected curves. More accurate on large samples of smooth curves.
        points : int, optional
            The length of each curve's grid: 41, or 81 from 5,000 rows.
        level : float, default 0.95
            The level of the pointwise intervals.
        intervals : {"robust", "paper"}, default "robust"
            ``"paper"`` is (3.14) as printed, and covers too seldom. ``"robust"`` also allows for
            the noise of the bias correction, and for correlation between sites.
        reach : float, optional
            The distance, in cells or steps, at which that correlation is taken to end. By
            default, the square root of the length of each pooled dimension.
        n_boot : int, default 0
            The wild bootstrap's replicates. With 0, its limit is computed without drawing any.
        seed : int, optional
            The seed of the replicates.
        pattern : {"rook", "queen"} or list of (east, north), optional
            On irregular sites: the offsets to which neighbours are matched, in km on longitude
            and latitude, else in coordinate units. Named patterns use the usual spacing.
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

    def partially_linear(
        self,
        response: str | None = None,
        *,
        linear: Names = None,
        nonlinear: Names = None,
        bandwidth: float | Sequence[float] | Mapping[str, float] | None = None,
        kernel: str = "gaussian",
        kernel_order: int | None = None,
        trim: float = 0.05,
        points: int | None = None,
        level: float = 0.95,
        beta_null: float | Sequence[float] = 0.0,
        reach: float | None = None,
        n_boot: int = 0,
        seed: int | None = None,
        over: Names = None,
        difference: int = 0,
        edges: str = "drop",
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Fit coefficients to some terms and curves to others, by marginal integration.

        The estimator is that of Gao, Lu and Tjøstheim (2006).

        Parameters
        ----------
        response, kernel, points, level, reach, over, difference, edges, wrap, time, space
            As for `additive`.
        linear : str or list of str, optional
            The terms with a coefficient. With none, the model is additive.
        nonlinear : str or list of str
            The terms with a curve.
        bandwidth : float, list of float or dict by term, optional
            One for all nonlinear terms or one each. By default, cross-validated.
        kernel_order : {2, 4, 6}, optional
            The kernel's order along the terms that are integrated out: by default 2 for up to
            four nonlinear terms, and 4 beyond.
        trim : float, default 0.05
            The weight function: the share of each tail of the other terms that is left out of
            the integration.
        beta_null : float or list of float, default 0
            The coefficients that ``p_value`` and the Wald test take as their null hypothesis.
        n_boot : int, default 0
            The replicates that calibrate each curve's test of linearity. With 0, their law is
            approximated from its cumulants without drawing any.
        seed : int, optional
            The seed of the replicates.

        Returns
        -------
        xarray.Dataset
            The curves, as for `additive`, with ``linearity_p_value``; ``beta``, ``beta_se`` and
            ``p_value`` over ``linear_term``; ``wald_statistic`` and ``wald_p_value``. Lazy if
            the data is.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> fit = simulate.gao2006((100, 100), seed=0).spreg.partially_linear(
        ...     linear="grain[row-1] + grain[row+1]", nonlinear="grain[col-1] + grain[col+1]"
        ... )
        >>> fit["beta"].values.round(1)
        array([0.3])
        """
        return self._estimate("partially_linear", locals())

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
        edges: str = "drop",
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Fit Besag's auto-normal scheme: a conditional mean linear in the neighbours.

        Parameters
        ----------
        response, terms, neighbours, lags, exog, difference, edges, wrap, time, space, over
            As for `additive`.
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
            ``intercept``, and ``beta`` with ``beta_se``, ``beta_lower`` and ``beta_upper`` over
            ``term``. A scheme that is not stationary keeps its estimates, and says so in
            ``status`` and ``spectral_radius``.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> fit = simulate.autonormal((150, 150), beta=(0.3, 0.1), seed=0).spreg.autonormal()
        >>> round(float(fit["beta"].sel(term="Y[u-1]")), 1)
        0.3
        """
        return self._estimate("autonormal", locals())

    def linearity_test(
        self,
        response: str | None = None,
        *,
        terms: Names = None,
        neighbours: str | int | None = None,
        lags: int | Iterable[int] | None = None,
        exog: Names = None,
        method: str = "coding",
        bootstrap: str | None = None,
        reach: float | None = None,
        n_boot: int = 200,
        seed: int | None = None,
        over: Names = None,
        difference: int = 0,
        edges: str = "drop",
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Test whether the conditional mean is linear, as in an auto-normal scheme.

        The statistic is (4.4) of Lu, Lundervold, Tjøstheim and Yao (2007). By default the terms
        are the four nearest neighbours.

        Parameters
        ----------
        response, terms, neighbours, lags, exog, difference, edges, wrap, time, space, over
            As for `additive`.
        method : {"coding", "pseudolikelihood"}, default "coding"
            How the null scheme is fitted, to the data and to each replicate.
        bootstrap : {"parametric", "wild"}, optional
            Simulate the fitted scheme as in the paper, or keep the terms and multiply the
            residuals by random numbers, which does not need the data to be auto-normal. By
            default, parametric if the terms are opposite pairs of neighbours on a lattice.
        reach : float, optional
            The distance over which the wild bootstrap's multipliers are correlated; see
            `additive`.
        n_boot : int, default 200
            The number of replicates.
        seed : int, optional
            Their seed.

        Returns
        -------
        xarray.Dataset
            ``statistic``, ``p_value``, ``bootstrap_statistic``, and the null scheme's ``beta``.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> test = simulate.lu2007((50, 50), seed=0).spreg.linearity_test(n_boot=99, seed=0)
        >>> float(test["p_value"])
        0.01
        """
        return self._estimate("linearity_test", locals())

    def isotropy_test(
        self,
        response: str | None = None,
        *,
        terms: Names = None,
        neighbours: str | int | None = None,
        lags: int | Iterable[int] | None = None,
        exog: Names = None,
        bandwidth: float | None = None,
        kernel: str = "gaussian",
        pattern: str | Sequence[Sequence[float]] | None = None,
        reach: float | None = None,
        n_boot: int = 999,
        seed: int | None = None,
        over: Names = None,
        difference: int = 0,
        edges: str = "drop",
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Test whether neighbours in all directions have the same additive component.

        This test is our own; the papers only suggest one. Terms that differ only in direction
        are compared, with distance counted in cells.

        Parameters
        ----------
        response, terms, neighbours, lags, exog, difference, edges, wrap, time, space, over
            As for `additive`.
        bandwidth : float, optional
            The bandwidth of the curves. By default, a rule of thumb.
        kernel, pattern
            As for `additive`. On irregular sites, `pattern` defaults to ``"rook"``.
        reach : float, optional
            The distance over which the bootstrap's multipliers are correlated; see `additive`.
        n_boot : int, default 999
            The number of replicates.
        seed : int, optional
            Their seed.

        Returns
        -------
        xarray.Dataset
            ``statistic``, ``p_value``, ``bootstrap_statistic``, and the ``component`` compared
            at ``covariate``.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> field = simulate.autonormal((50, 50), beta=(0.35, 0.1), seed=0)
        >>> float(field.spreg.isotropy_test(seed=0)["p_value"])
        0.001
        """
        return self._estimate("isotropy_test", locals())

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
        bandwidth: float | Sequence[float] | Mapping[str, float] | None = None,
        kernel: str = "gaussian",
        degree: int = 1,
        leave_out: float = 0,
        level: float = 0.95,
        bias_correction: bool = False,
        robust: bool = False,
        reach: float | None = None,
        over: Names = None,
        difference: int = 0,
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
        response, terms, neighbours, lags, exog, difference, edges, wrap, time, space
            As for `design`, except that without `lags` the neighbours are at the same time.
        at : array_like, optional
            The values of the terms at which to estimate, one row per point. By default, a grid
            over their range.
        points : int, optional
            The length of that grid along each term: 101, 21, 9 or 5 for one to four terms.
        bandwidth : float, list of float or dict by term, optional
            One for all terms or one each, in their units. By default each is cross-validated.
        kernel : {"gaussian", "epanechnikov", "biweight"}, default "gaussian"
            The bandwidth is the Gaussian's standard deviation, and the others' half-width.
        degree : {1, 0}, default 1
            Local linear, or Nadaraya-Watson. The gradient is the local linear one in both cases.
        leave_out : float, default 0
            Cross-validation leaves out each site and all within this distance of it, in steps
            between sites. Use the reach of the errors' correlation, if they have any.
        level : float, default 0.95
            The level of the pointwise intervals.
        bias_correction : bool, default False
            Subtract the bias that a local quadratic shows, and widen the intervals to match.
        robust : bool, default False
            Allow for correlation between the errors of nearby sites and times in the intervals.
        reach : float, optional
            With `robust`, the distance in steps at which correlation is taken to end. By
            default, twice the square root of the number of steps along each dimension.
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
        pilot: float | None = None,
        threshold: float = 2.0,
        over: Names = None,
        difference: int = 0,
        edges: str = "drop",
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Estimate the conditional mean and variance given one term, with joint bands.

        The estimators are those of Kurisu (2019), on irregular points or a lattice of any
        dimension. The term may be correlated in space; the errors are taken to be independent.

        Parameters
        ----------
        response, terms, difference, edges, wrap, time, space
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
            bands to Student's for the mean and chi-squared ones for the variance.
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
            ``regression``, ``variance`` and ``density`` over ``point``, each with ``_se``,
            ``_lower`` and ``_upper``, at ``covariate``; ``point_status``, ``bandwidth``,
            ``variance_bandwidth``, the rule's distance curves and more. Lazy if the data is.

        Examples
        --------
        >>> from xspatialreg import simulate
        >>> sites = simulate.kurisu2019(seed=0)
        >>> fit = sites.spreg.mean_variance("Y", terms="X", at=[-0.5, 0, 0.5], level=[0.9, 0.99])
        >>> dict(fit["variance_upper"].sizes)
        {'confidence': 2, 'point': 3}
        """
        return self._estimate("mean_variance", locals())

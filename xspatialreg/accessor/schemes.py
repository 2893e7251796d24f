"""The auto-normal scheme, and the tests of linearity and isotropy."""

from collections.abc import Iterable, Sequence

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.design.spec import Names, Request
from xspatialreg.models.autonormal import fit_autonormal
from xspatialreg.models.isotropy import run_isotropy_test
from xspatialreg.models.linearity import run_linearity_test


class SchemeMethods(Methods):
    """The auto-normal scheme, and the tests of linearity and isotropy."""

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
        request = Request(
            response, terms, neighbours, lags, exog, difference, edges, wrap, time, space
        )
        return fit_autonormal(
            self._data,
            request,
            over=over,
            method=method,
            symmetric=symmetric,
            level=level,
            reach=reach,
        )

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
        request = Request(
            response, terms, neighbours, lags, exog, difference, edges, wrap, time, space
        )
        return run_linearity_test(
            self._data,
            request,
            over=over,
            method=method,
            bootstrap=bootstrap,
            reach=reach,
            n_boot=n_boot,
            seed=seed,
        )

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
        request = Request(
            response, terms, neighbours, lags, exog, difference, edges, wrap, time, space
        )
        return run_isotropy_test(
            self._data, request, over=over, bandwidth=bandwidth, kernel=kernel, pattern=pattern,
            reach=reach, n_boot=n_boot, seed=seed,
        )  # fmt: skip

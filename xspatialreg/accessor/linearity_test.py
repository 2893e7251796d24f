"""The signatures and docstrings of ``linearity_test``."""

from collections.abc import Iterable

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.design import Names


class LinearityTestMethods(Methods):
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
        seasonal: bool = False,
        edges: str = "drop",
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Test whether the conditional mean is linear in the terms.

        The statistic is (4.4) of Lu, Lundervold, Tjøstheim and Yao (2007). By default the terms
        are the four nearest neighbours.

        Parameters
        ----------
        response, terms, neighbours, lags, exog, difference, edges, wrap, time, space, over
            As for `additive`.
        seasonal
            As for `design`.
        method : {"coding", "pseudolikelihood"}, default "coding"
            How the null scheme is fitted.
        bootstrap : {"rotation", "parametric", "wild"}, optional
            How replicates are drawn. The default, rotation, mixes the residuals' sums with their
            projections on low cosines, and allows for dependence in space and time. Parametric
            simulates the fitted scheme as in the paper, so it also rejects linear fields that are
            not auto-normal. Wild multiplies the residuals by correlated random numbers.
        reach : float, optional
            The distance, in cells or steps, over which the wild bootstrap's multipliers are
            correlated. Giving it makes that bootstrap the default.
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

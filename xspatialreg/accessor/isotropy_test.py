"""The signatures and docstrings of ``isotropy_test``."""

from collections.abc import Iterable, Sequence

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.design import Names


class IsotropyTestMethods(Methods):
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
        seasonal: bool = False,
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
        seasonal
            As for `design`.
        bandwidth : float, optional
            The bandwidth of the curves. By default, a rule of thumb.
        kernel, pattern
            As for `additive`. On irregular sites, `pattern` defaults to ``"rook"``.
        reach : float, optional
            Use a wild bootstrap whose multipliers are correlated over this distance, in cells or
            steps. By default replicates are rotations, as in `linearity_test`.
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

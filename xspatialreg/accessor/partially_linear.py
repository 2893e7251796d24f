"""The signatures and docstrings of ``partially_linear``."""

from collections.abc import Mapping, Sequence

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.design import Names


class PartiallyLinearMethods(Methods):
    def partially_linear(
        self,
        response: str | None = None,
        *,
        linear: Names = None,
        nonlinear: Names = None,
        bandwidth: float | Sequence[float] | Mapping[str, float] | None = None,
        integration_bandwidth: float | Sequence[float] | Mapping[str, float] | None = None,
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
        seasonal: bool = False,
        edges: str = "drop",
        wrap: Names = None,
        time: str | None = None,
        space: Names = None,
    ) -> xr.Dataset:
        """Fit coefficients to some terms and curves to others, by marginal integration.

        The estimator is that of Gao, Lu and Tjøstheim (2006).

        Parameters
        ----------
        response, kernel, points, level, over, difference, seasonal, edges, wrap, time, space
            As for `additive`.
        linear : str or list of str, optional
            The terms with a coefficient. With none, the model is additive.
        nonlinear : str or list of str
            The terms with a curve.
        bandwidth : float, list of float or dict by term, optional
            One for all nonlinear terms or one each. By default, cross-validated.
        integration_bandwidth : float, list of float or dict by term, optional
            Each term's bandwidth where it is integrated out of the others' curves. The paper's
            theory has it narrower than `bandwidth`; by default they are the same.
        kernel_order : {2, 4, 6}, optional
            The kernel's order along the terms that are integrated out: by default 2 for up to
            four nonlinear terms, and 4 beyond.
        trim : float, default 0.05
            The weight function: the share of each tail of the other terms that is left out of
            the integration.
        beta_null : float or list of float, default 0
            The coefficients that ``p_value`` and the Wald test take as their null hypothesis.
        reach : float, optional
            Use the paper's covariance and normal law, with correlation that ends this many cells
            or steps away. By default no such distance is assumed, and the law is Student's t.
        n_boot : int, default 0
            The replicates that calibrate each curve's test of linearity under independent errors.
            With 0, their law is approximated from its cumulants without drawing any.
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

"""False-discovery control for maps of p-values."""

from collections.abc import Iterable

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.predicting import significance


class SignificanceMethods(Methods):
    def significant(
        self,
        name: str | None = None,
        fdr: float = 0.05,
        *,
        over: str | Iterable[str] | None = None,
    ) -> xr.DataArray:
        """Mark the significant sites of a map of p-values, controlling the false discovery rate.

        Of a thousand sites with no effect, fifty have p < 0.05. The rule of Benjamini and Hochberg
        (1995) lowers the threshold until the expected share of false marks among all marks is at
        most `fdr`. It also holds for sites that are positively correlated.

        Call it on a fit, on scores, or on any Dataset or DataArray of p-values.

        Parameters
        ----------
        name : str, optional
            The variable of p-values. Leave it out where only one can be meant.
        fdr : float, default 0.05
            The false discovery rate.
        over : str or list of str, optional
            The dimensions of one family of tests. By default they are the spatial ones, so each
            model, lead, term or level has its own family. P-values that have no spatial dimension
            are all one family.

        Returns
        -------
        xarray.DataArray
            Booleans, shaped like the p-values. A NaN is False, and does not count as a test. Lazy
            if the p-values are.

        Examples
        --------
        >>> import xarray as xr
        >>> p_values = xr.DataArray([0.001, 0.04, 0.6, float("nan")], dims="station")
        >>> p_values.spreg.significant().values.tolist()
        [True, False, False, False]
        """
        return significance.significant(self._data, name, fdr, over)

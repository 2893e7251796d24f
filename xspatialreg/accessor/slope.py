"""The signature and docstring of ``slope``."""

import xarray as xr

from xspatialreg.accessor.base import Methods
from xspatialreg.models.avcm import slopes


class SlopeMethods(Methods):
    def slope(self) -> xr.DataArray:
        """Give the effect of each term in an AVCM fit, along the index.

        A term acts twice: through its own coefficient, and by moving the index. ``coefficient``
        holds the first part alone, and can differ from the effect in size and in sign. This is the
        whole derivative of the conditional mean, with the other terms held fixed. It is taken at
        the terms' expected values for each value of the index.

        Returns
        -------
        xarray.DataArray
            Shaped like ``coefficient``, in its units. For a linear fit, it is that fit's
            coefficients at every value of the index. Lazy if the fit is.

        Examples
        --------
        >>> import numpy as np
        >>> from xspatialreg import simulate
        >>> data = simulate.pressure(steps=60, shape=(4, 5), seed=0)
        >>> fit = data.spreg.avcm(difference=1, ridge=np.inf, smooth=False)
        >>> bool(abs(fit.spreg.slope() - fit["linear_coefficient"]).max() < 1e-6)
        True
        """
        return slopes.slope(self._fit)

"""The ``.spreg`` accessor: signatures and docstrings. The work is done in the layers below."""

import xarray as xr

from xspatialreg.accessor.fitted import FitMethods
from xspatialreg.accessor.lattice import LatticeMethods
from xspatialreg.accessor.regression import RegressionMethods
from xspatialreg.accessor.schemes import SchemeMethods
from xspatialreg.accessor.temporal import TemporalMethods


@xr.register_dataset_accessor("spreg")
@xr.register_dataarray_accessor("spreg")
class SpregAccessor(TemporalMethods, LatticeMethods, SchemeMethods, RegressionMethods, FitMethods):
    """Nonlinear spatial and spatio-temporal regression, as ``data.spreg``."""

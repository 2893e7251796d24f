"""The ``.spreg`` accessor: signatures and docstrings. The work is done in the layers below."""

import xarray as xr

from xspatialreg.accessor.fields import FieldMethods
from xspatialreg.accessor.fitted import FitMethods
from xspatialreg.accessor.models import ModelMethods


@xr.register_dataset_accessor("spreg")
@xr.register_dataarray_accessor("spreg")
class SpregAccessor(FieldMethods, ModelMethods, FitMethods):
    """Nonlinear spatial and spatio-temporal regression, as ``data.spreg``."""

"""Nonlinear spatial and spatio-temporal regression for xarray.

Importing the package registers the ``.spreg`` accessor on Dataset and DataArray.
"""

from xspatialreg import accessor, simulate  # noqa: F401
from xspatialreg._version import __version__
from xspatialreg.errors import SpregError
from xspatialreg.io import open_data

__all__ = ["SpregError", "__version__", "open_data", "simulate"]


def __dir__() -> list[str]:
    return __all__

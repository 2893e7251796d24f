"""Nonlinear spatial and spatio-temporal regression for xarray.

Importing the package registers the ``.spreg`` accessor on Dataset and DataArray.
"""

import importlib
from typing import TYPE_CHECKING, Any

from xspatialreg import _registration  # noqa: F401
from xspatialreg._version import __version__
from xspatialreg.errors import SpregError, SpregWarning

if TYPE_CHECKING:
    from xspatialreg import simulate
    from xspatialreg.io import open_data

__all__ = ["SpregError", "SpregWarning", "__version__", "open_data", "simulate"]


def __getattr__(name: str) -> Any:
    # On first use, since the command line's help passes through here and needs no numerics.
    if name == "simulate":
        return importlib.import_module("xspatialreg.simulate")
    if name == "open_data":
        return importlib.import_module("xspatialreg.io").open_data
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""The features of the forecaster. Each module here adds its subclasses of `Feature`."""

import importlib
import pkgutil

from xspatialreg.forecasting.features.base import Feature, Offer
from xspatialreg.forecasting.features.table import Features

__all__ = ["Feature", "Features", "Offer"]

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

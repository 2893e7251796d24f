"""Register ``.spreg`` now if xarray is loaded, and otherwise as soon as it is."""

import importlib
from types import ModuleType
from typing import Any

from wrapt import when_imported


class _AccessorOnDemand:
    """Stand for the accessor's class until it is used.

    It cannot be imported at registration: one of our own modules may be the one loading xarray.
    """

    def __call__(self, data: Any) -> Any:
        return _accessor()(data)

    def __getattr__(self, name: str) -> Any:  # for help(xarray.Dataset.spreg.avcm)
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(_accessor(), name)

    def __dir__(self) -> list[str]:
        return dir(_accessor())


def _accessor() -> type:
    return importlib.import_module("xspatialreg.accessor").SpregAccessor


@when_imported("xarray")
def _register(xarray: ModuleType) -> None:
    xarray.register_dataset_accessor("spreg")(_AccessorOnDemand())
    xarray.register_dataarray_accessor("spreg")(_AccessorOnDemand())

"""Import the libraries that only some formats need."""

import importlib
from types import ModuleType

from xspatialreg.errors import SpregError


def library(name: str, extra: str, source: object) -> ModuleType:
    """Import `name`, or say which `extra` of the package installs it."""
    try:
        return importlib.import_module(name)
    except (ImportError, RuntimeError) as error:  # eccodes raises the latter without its binary
        raise SpregError(
            f"Reading {source} needs {name.partition('.')[0]}, which cannot be imported ({error}). "
            f'Install it with: pip install "xspatialreg[{extra}]"'
        ) from None

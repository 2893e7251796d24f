"""The command line. Importing a module of subcommands registers them, in the order of the help.

Help and usage errors load no numerical library. So at the top of a module here, import only from
``cli``, ``errors``, ``flags``, ``hidden``, ``record`` and the registry of models, and all else
within the function that needs it.
"""

import importlib

from xspatialreg.cli.app import app, main

__all__ = ["app", "main"]

_MODULES = (
    "demo",
    "describing",
    "models",
    "smoothing",
    "filling",
    "fitted",
    "slope",
    "significance",
    "plot",
)

for _module in _MODULES:
    importlib.import_module(f"{__name__}.{_module}")

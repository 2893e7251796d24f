"""The command line. Importing a module of subcommands registers them, in the order of the help."""

import importlib

from xspatialreg.cli.app import app, main

__all__ = ["app", "main"]

for _module in ("demo", "models", "smoothing", "fitted", "significance", "plot"):
    importlib.import_module(f"{__name__}.{_module}")

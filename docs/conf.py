"""Build the manual with ``sphinx-build docs build/html``."""

import os

import xspatialreg

os.environ.setdefault("DASK_XSPATIALREG__FETCH_COASTLINES", "False")  # a build needs no network

project = "xspatialreg"
author = "The xspatialreg developers"
release = xspatialreg.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings give the types in words
default_role = "literal"

html_theme = "furo"
html_show_copyright = False

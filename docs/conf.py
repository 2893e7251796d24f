"""Build the manual with ``sphinx-build docs build/html``."""

import os

import xspatialreg

os.environ.setdefault("DASK_XSPATIALREG__FETCH_COASTLINES", "False")  # a build needs no network

project = "xspatialreg"
author = "The xspatialreg developers"
release = xspatialreg.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings give the types in words
default_role = "literal"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    # Worker processes import their script, which the gallery does not run as a file.
    "filename_pattern": r"^(?!.*cluster_pipeline)",
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": (),  # each call returns its figure, which is shown already
    "notebook_extensions": set(),  # the scripts read their command line
    "download_all_examples": False,
    "write_computation_times": False,
    "abort_on_example_error": True,
}

html_theme = "furo"
html_show_copyright = False

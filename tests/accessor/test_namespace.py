"""Public names are for ever, so each must be in the API reference, and no other may show."""

import re
from pathlib import Path

import xarray as xr

import xspatialreg
from xspatialreg import simulate

DOCS = Path(__file__).parents[2] / "docs"


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_package_shows_no_internals():
    assert public(xspatialreg) == {"SpregError", "SpregWarning", "open_data", "simulate"}
    assert all(callable(getattr(simulate, name)) for name in public(simulate))


def test_the_accessor_shows_what_the_manual_lists():
    methods = (DOCS / "api.md").read_text("utf-8").partition("## The package")[0]
    listed = " ".join(re.findall(r"^\|[^|]*\|(.*)", methods, re.MULTILINE))
    assert public(xr.Dataset().spreg) == set(re.findall(r"`(\w+)`", listed))


def test_the_figures_are_those_that_the_manual_lists():
    listed = re.findall(r"^\| `(\w+)\(", (DOCS / "plots.md").read_text("utf-8"), re.MULTILINE)
    assert public(xr.Dataset().spreg.plot) == set(listed)

"""Work out which columns of a long table say where."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from xspatialreg.errors import SpregError, listing
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.io.tables.naming import is_label

HINT = "Name the columns with time= and space= (--time and --space on the command line)."


class SiteColumns(NamedTuple):
    """The columns that tell one site from another."""

    label: str | None  # names the sites
    place: list[str]  # their coordinates, north first
    is_lattice: bool = False


def is_number(column: pd.Series) -> bool:
    """Tell whether a column was read as numbers."""
    return column.dtype.kind in "iuf"


def place_columns(names: Iterable[str]) -> list[str]:
    """Find a pair of coordinates, north first: rows and columns, else degrees, else y and x."""
    names = sorted(names, key=len)
    counted = [name for name in names if name.lower().startswith(("row", "col"))]
    for north, east, among in [
        ("Y", "X", counted),
        ("latitude", "longitude", names),
        ("Y", "X", names),
    ]:
        pair = [next((n for n in among if is_named(n, role)), "") for role in (north, east)]
        if all(pair):
            return pair
    return _spelled_out(names)


def _spelled_out(names: list[str]) -> list[str]:
    """Find two names that differ only in saying latitude or longitude, among other words."""
    lowered = {name.lower(): name for name in names}
    for name in lowered:
        for north, east in (("latitude", "longitude"), ("dec_lat", "dec_long")):
            if north in name and (other := name.replace(north, east)) in lowered:
                return [lowered[name], lowered[other]]
    return []


def place_attrs(place: list[str]) -> dict[str, dict[str, str]]:
    """Give the CF attributes that mark position columns whose names alone would not."""
    if len(place) == 2 and _spelled_out(place) == place and not is_named(place[0], "latitude"):
        return {place[0]: {"standard_name": "latitude"}, place[1]: {"standard_name": "longitude"}}
    return {
        name: {"axis": axis}
        for name, axis in zip(place, "YX", strict=False)
        if not (is_named(name, "latitude") or is_named(name, "longitude"))
    }


def site_columns(table: pd.DataFrame, time: str | None, space: tuple[str, ...]) -> SiteColumns:
    """Find the columns of the sites, from those that the user named or else from all."""
    free = [name for name in table if name != time]
    numeric = [name for name in free if is_number(table[name])]
    if space:
        return _given(table, list(space), numeric)
    place = place_columns(numeric)
    labels = [name for name in free if is_label(name) and table[name].notna().all()]
    on_lattice = bool(place) and _is_lattice(table, place)
    if time is None:  # a running number beside a lattice does not make it a list of points
        unique = [name for name in labels if table[name].is_unique and not on_lattice]
        return SiteColumns(next(iter(unique), None), place, on_lattice)
    if not place and table[time].duplicated().any():
        labels += [name for name in free if name not in numeric and name not in labels]
    steps = table[time].nunique()
    lasting = [name for name in labels if steps == 1 or not table[name].is_unique]
    # The best label leaves the fewest rows that share both a site and a time.
    repeats = {name: table.duplicated([time, name]).sum() for name in lasting}
    label = min(repeats, key=repeats.__getitem__, default=None)
    if label and place and repeats[label] > table.duplicated([time, *place]).sum():
        label = None
    return SiteColumns(label, place, on_lattice and label is None)


def _given(table: pd.DataFrame, space: list[str], numeric: list[str]) -> SiteColumns:
    labels = [name for name in space if is_label(name) or name not in numeric]
    place = [name for name in space if name not in labels]
    if len(labels) > 1:
        raise SpregError(f"Only one column can name the sites, not {listing(labels)}. {HINT}")
    others = place_columns(name for name in numeric if name not in space)
    if len(space) == 1 and (labels or others):
        return SiteColumns(space[0], others)
    if len(place) == 2:
        place = place_columns(place) or place
    is_lattice = not labels and (len(place) != 2 or _is_lattice(table, place))
    return SiteColumns(next(iter(labels), None), place, is_lattice)


def _is_lattice(table: pd.DataFrame, place: list[str]) -> bool:
    """Tell a grid, even one with a mask, from scattered sites."""
    if place[0].lower().startswith("row"):
        return True
    sites = table[place].dropna().drop_duplicates()
    axes = [np.unique(sites[name]) for name in place]
    if min(map(len, axes)) < 2:
        return False
    share = len(sites) / math.prod(map(len, axes))
    if share == 1:
        return True
    # Rounded positions of scattered sites are regular too, but few sites have one next to them.
    gaps = [np.diff(axis) for axis in axes]
    regular = all(np.mean(np.abs(steps / np.median(steps) - 1) < 0.05) > 0.6 for steps in gaps)
    stride = len(axes[1]) + 1
    cells = stride * np.searchsorted(axes[0], sites[place[0]])
    cells += np.searchsorted(axes[1], sites[place[1]])
    adjoining = min(np.isin(cells + step, cells).mean() for step in (1, stride))
    return bool(regular and (adjoining > 0.6 or share > 0.7))

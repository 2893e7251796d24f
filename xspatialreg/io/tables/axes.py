"""Work out which columns of a long table say when and where."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from xspatialreg.errors import SpregError, listing
from xspatialreg.grid.clues import is_named
from xspatialreg.io.tables.dates import looks_dated

HINT = "Name the columns with time= and space= (--time and --space on the command line)."

_LABEL = re.compile(r"((station|site|stn|location|point|sample)s?[_ .]?(id|name|code|no)?|id|name)")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AP]M)?")
_PARTS = {
    "year": "year|yr|yyyy",
    "month": "month|mon?|mm",
    "day": "day|dy|dd",
    "doy": "doy|yday|day_?of_?year",
    "hour": "hour|hr|hh",
    "minute": "minute",
}


class SiteColumns(NamedTuple):
    """The columns that tell one site from another."""

    label: str | None  # names the sites
    place: list[str]  # their coordinates, north first
    is_lattice: bool = False


def is_label(name: str) -> bool:
    """Tell whether a column's name says that it identifies sites."""
    return _LABEL.fullmatch(name.lower()) is not None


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
    return []


def date_parts(table: pd.DataFrame) -> dict[str, str]:
    """Find the columns of a date that is spread over several: the unit, and the column's name."""
    found = {
        unit: name
        for unit, spellings in _PARTS.items()
        for name in table
        if re.fullmatch(spellings, name, re.IGNORECASE) and is_number(table[name])
    }
    if "day" in found and "month" not in found:
        found["doy"] = found.pop("day")
    elif "day" in found:
        found.pop("doy", None)
    elif "doy" in found:
        found.pop("month", None)
    return found if "year" in found and found.keys() & {"month", "doy"} else {}


def clock_column(table: pd.DataFrame) -> str | None:
    """Find a column of times of day, which completes a column of dates."""
    named = [n for n in table if re.fullmatch("time|hour", n, re.I) and not is_number(table[n])]
    return next((n for n in named if all(map(_CLOCK.fullmatch, table[n].unique()))), None)


def time_column(table: pd.DataFrame) -> str | None:
    """Find the column of stamps: dates before numbers, and a telling name before any other."""
    named = [name for name in table if is_named(name, "T")]
    dated = [n for n in table if not is_number(table[n]) and looks_dated(table[n])]
    plain = [name for name in named if name.lower() != "t"]
    tiers = [
        [name for name in dated if name in named],
        dated,
        [name for name in plain if not is_number(table[name])],
        plain,
        [name for name in named if _counts_steps(table[name])],  # or else t is a temperature
    ]
    for tier in tiers:
        tier = [name for name in tier if table[name].nunique() > 1] or tier[:1] * (tier != dated)
        if len(tier) > 1:
            raise SpregError(f"More than one column could be time: {listing(tier)}. {HINT}")
        if tier:
            return tier[0]
    return next(iter(tiers[0]), None)


def _counts_steps(column: pd.Series) -> bool:
    if not is_number(column) or column.hasnans:
        return False
    counts = column.value_counts().sort_index()
    gaps = np.diff(counts.index)
    return gaps.size > 1 and np.allclose(gaps, gaps[0]) and counts.median() == counts.max()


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
    regular = all(np.mean(np.abs(each / np.median(each) - 1) < 0.05) > 0.6 for each in gaps)
    stride = len(axes[1]) + 1
    cells = stride * np.searchsorted(axes[0], sites[place[0]])
    cells += np.searchsorted(axes[1], sites[place[1]])
    adjoining = min(np.isin(cells + step, cells).mean() for step in (1, stride))
    return bool(regular and (adjoining > 0.6 or share > 0.7))

"""Lay the rows of a long table on their axes: a lattice, stations or points, and perhaps time."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from xspatialreg.errors import SpregError, listing, unknown
from xspatialreg.grid.detect import is_named

SITE = "site"  # the dimension of sites that no column names

_MOST_CELLS = 10**8
_HINT = "Name the columns with time= and space= (--time and --space on the command line)."


def place_of(row: tuple[str, int]) -> str:
    """Say where a row came from. Tables are indexed by file and line."""
    return f"line {row[1]} of {row[0]}"


def pivot(table: pd.DataFrame, time: str | None, space: tuple[str, ...]) -> xr.Dataset:
    """Turn a table with one row per site and time into arrays, with NaN for absent rows."""
    for name in space:
        if name not in table:
            raise unknown("column", name, table.columns)
    free = [name for name in space or table.columns if name != time]
    label, place = _site_columns(table, free, bool(space), time)
    if space and not place:
        place = _place_columns(table, [name for name in table if name not in (time, label)])
    _check_filled(table, [name for name in (time, label) if name])
    if label is None and place:
        is_lattice = len(place) != 2 or _is_lattice(table, place, time)
        if is_lattice:
            _check_filled(table, place)
            return _on_axes(table, time, place, [])
    if label is None and (place or time is None):
        label = SITE if SITE not in table else f"{SITE}_number"
        if time is None:
            numbers = np.arange(len(table))
        else:
            _check_filled(table, place)
            numbers = table.groupby(place).ngroup().to_numpy()
        return _on_axes(table.assign(**{label: numbers}), time, [label], place).drop_vars(label)
    return _on_axes(table, time, [label] if label else [], place)


def _site_columns(
    table: pd.DataFrame, free: list[str], given: bool, time: str | None
) -> tuple[str | None, list[str]]:
    """Find the column that names the sites, and those that place them."""
    labels = [name for name in free if is_named(name, "points") or name.lower() == "name"]
    if given:
        labels = [name for name in free if name in labels or not _is_number(table[name])]
        place = [name for name in free if name not in labels]
        if len(labels) > 1:
            raise SpregError(f"Only one column can name the sites, not {listing(labels)}. {_HINT}")
        if len(free) == 1 and _place_columns(table, list(table.columns.drop(free))):
            return free[0], []
        return next(iter(labels), None), _place_columns(table, place) if len(
            place
        ) == 2 and _place_columns(table, place) else place
    place = _place_columns(table, free)
    if time is None:  # a running number beside a lattice does not make it a list of points
        unique = [name for name in labels if table[name].is_unique and table[name].notna().all()]
        on_lattice = place and _is_lattice(table, place, time)
        return None if on_lattice else next(iter(unique), None), place
    if not place:
        labels = labels or [name for name in free if not _is_number(table[name])]
        labels = labels if table[time].duplicated().any() else []
    repeated = [
        name for name in labels if table[name].duplicated().any() or table[time].nunique() == 1
    ]
    telling = [name for name in repeated if not table.duplicated([time, name]).any()]
    return next(iter(telling or [n for n in repeated if is_named(n, "points")]), None), place


def _place_columns(table: pd.DataFrame, names: list[str]) -> list[str]:
    """Find a pair of coordinates, north first: rows and columns, else degrees, else x and y."""
    numbers = [name for name in names if _is_number(table[name])]

    def first(role: str, among: list[str]) -> list[str]:
        return sorted((name for name in among if is_named(name, role)), key=len)[:1]

    counted = [name for name in numbers if name.lower().startswith(("row", "col"))]
    pairs = [
        first("Y", counted) + first("X", counted),
        first("latitude", numbers) + first("longitude", numbers),
        first("Y", numbers) + first("X", numbers),
    ]
    return next((pair for pair in pairs if len(pair) == 2), [])


def _is_number(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _is_lattice(table: pd.DataFrame, place: list[str], time: str | None) -> bool:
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
    rows, columns = (
        np.searchsorted(axis, sites[name]) for axis, name in zip(axes, place, strict=True)
    )
    cells = rows * (len(axes[1]) + 1) + columns
    adjoining = min(np.isin(cells + step, cells).mean() for step in (1, len(axes[1]) + 1))
    return bool(regular and (adjoining > 0.6 or share > 0.7))


def _check_filled(table: pd.DataFrame, names: list[str]) -> None:
    for name in names:
        if table[name].isna().any():
            raise SpregError(
                f"{name!r} is empty on {place_of(table[name].isna().idxmax())}, so that row has "
                "no place. Fill it in, or remove the row."
            )


def _on_axes(
    table: pd.DataFrame, time: str | None, space: list[str], place: list[str]
) -> xr.Dataset:
    dims = [*([time] if time else []), *space]
    if table.duplicated(dims).any():
        extra = [name for name in table if is_named(name, "other") and name not in dims + place]
        extra = [name for name in extra if table[name].notna().all()]
        dims = [*dims[: bool(time)], *extra, *space]
        _check_unique(table, dims, place)
    codes, axes = zip(*(pd.factorize(table[dim], sort=True) for dim in dims), strict=True)
    shape = tuple(map(len, axes))
    if math.prod(shape) > max(_MOST_CELLS, 20 * len(table)):
        raise SpregError(
            f"The {len(table):,} rows would be spread over {math.prod(shape):,} cells along "
            f"{listing(dims)}. Check that these are the axes. {_HINT}"
        )
    data = xr.Dataset(coords={dim: _plain(axis) for dim, axis in zip(dims, axes, strict=True)})
    for name in table.columns.drop(dims):
        column = table[name]
        per_site = _per_site(table, name, space, name in place) if len(space) == 1 else None
        if per_site is not None and (
            time is None or shape[0] > 1 or not _is_number(column) or name in place
        ):
            data[name] = (space, _plain(per_site))
        else:
            values = np.full(
                shape, np.nan if _is_number(column) else "", float if _is_number(column) else object
            )
            values[codes] = column if _is_number(column) else column.astype(str).fillna("")
            data[name] = (dims, values)
    for name, axis in zip(place, "YX", strict=False):
        if not (is_named(name, "latitude") or is_named(name, "longitude")):
            data[name].attrs["axis"] = axis
    return data.set_coords(place)


def _plain(values: pd.Index | pd.Series) -> np.ndarray:
    if values.dtype.kind in "iufM":
        return values.to_numpy()
    return values.fillna("").to_numpy(dtype=object)


def _per_site(table: pd.DataFrame, name: str, space: list[str], needed: bool) -> pd.Series | None:
    """Reduce a column to one value per site, if that loses nothing."""
    groups = table.groupby(space[0], sort=True)[name]
    counts = groups.nunique(dropna=needed)
    if needed and counts.max() > 1:
        raise SpregError(
            f"The site {counts.idxmax()!r} has more than one {name!r}. Give each site one "
            "position, or a new name where it moved."
        )
    return groups.first() if counts.max() <= 1 else None


def _check_unique(table: pd.DataFrame, dims: list[str], place: list[str]) -> None:
    repeats = table.duplicated(dims)
    if repeats.any():
        row = table.loc[repeats.idxmax()]
        earlier = (table[dims] == row[dims]).all(axis=1).idxmax()
        shown = [name for name in dims + place if name != SITE or not place]
        key = ", ".join(f"{name} {row[name]}" for name in shown)
        raise SpregError(
            f"Duplicate rows: {place_of(earlier)} and {place_of(repeats.idxmax())} are both for "
            f"{key}. Remove one, unless other columns tell them apart. {_HINT}"
        )

"""Lay the rows of a long table on their axes: a lattice, stations or points, and perhaps time."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.errors import SpregError, listing, warn
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.grid.time.timeline import summer_time_advice
from xspatialreg.io.tables.axes import HINT, SiteColumns, place_attrs
from xspatialreg.io.tables.dialect import where

SITE = "site"  # the dimension of sites that no column names
FILE_PER_STATION = (
    "If the files hold different stations, give each a 'station' column or a line such as "
    "'station: Oslo' above its header; or list the files' names with --positions (positions=)."
)

_ONE_COLUMN = f"make one column of dates with pandas.to_datetime. {HINT}"
_MOST_CELLS = 10**8  # over all columns, unless one cell in so many has a row:
_LEAST_FILLED = 20
_BLANKS = {"f": np.nan, "M": "NaT", "m": "NaT"}


def pivot(
    table: pd.DataFrame, time: str | None, sites: SiteColumns, parameter: str | None = None
) -> xr.Dataset:
    """Turn a table with one row per site and time into arrays, with NaN for absent rows.

    The column `parameter` becomes a further dimension.
    """
    label, place, is_lattice = sites
    if is_lattice:
        return _on_axes(table, time, parameter, place, [])
    if label is not None or (time is not None and not place):
        return _on_axes(table, time, parameter, [label] if label else [], place)
    label = SITE if SITE not in table else f"{SITE}_number"
    if time is None:
        numbers = np.arange(len(table))
    else:
        check_filled(table, place)
        numbers = table.groupby(place).ngroup().to_numpy()
    numbered = table.assign(**{label: numbers})
    return _on_axes(numbered, time, parameter, [label], place).drop_vars(label)


def _without_copies(table: pd.DataFrame) -> pd.DataFrame:
    """Drop rows that repeat another in every column, as downloads that overlap do."""
    copies = table.duplicated().to_numpy()
    if not copies.any():
        return table
    warn(
        f"Left out {copies.sum():,} row(s) that repeat another in every column, such as "
        f"{where(table.index[copies][0])}."
    )
    return table[~copies]


def check_filled(table: pd.DataFrame, names: list[str]) -> None:
    """Refuse a row that does not say when or where it belongs."""
    for name in names:
        empty = table[name].isna() | (table[name] == "")
        if empty.any():
            raise SpregError(
                f"The column {name!r} has no value on {where(empty.idxmax())}, so that row has no "
                "position or time. Fill it in, or remove the row."
            )


def _on_axes(
    table: pd.DataFrame, time: str | None, parameter: str | None, space: list[str], place: list[str]
) -> xr.Dataset:
    outer = [name for name in (time, parameter) if name]
    if time and table.duplicated(outer + space).any():
        table = _without_copies(table)
    dims = _dimensions(table, outer, space, place)
    codes, axes = zip(*(pd.factorize(table[dim], sort=True) for dim in dims), strict=True)
    shape = tuple(map(len, axes))
    rest = [name for name in table.columns.drop(dims) if name not in place]
    is_listed = len(space) == 1 and not (time and shape[0] == 1)  # in one step all seem fixed
    fixed = [name for name in rest if is_listed and _is_fixed(table[name], table[space[0]])]
    _check_size(len(table), dims, shape, len(rest) - len(fixed))
    coords: dict[str, Any] = {dim: _labels(axis) for dim, axis in zip(dims, axes, strict=True)}
    coords |= {name: (space, _position(table, name, space[0])) for name in place}
    variables = {
        name: (space, _plain(table[name].groupby(table[space[0]]).first()))
        if name in fixed
        else (dims, _spread(table[name], codes, shape))
        for name in rest
    }
    data = xr.Dataset(coords=coords).assign(variables)
    if time and data[time].dtype.kind in "iuf" and not is_named(time, "T"):
        data[time].attrs["axis"] = "T"
    for name, attrs in place_attrs(place).items():
        data[name].attrs |= attrs
    return data


def _check_size(rows: int, dims: list[str], shape: tuple[int, ...], columns: int) -> None:
    cells = math.prod(shape)
    if cells > _LEAST_FILLED * rows and cells * max(columns, 1) > _MOST_CELLS:
        raise SpregError(
            f"The {rows:,} rows would be spread over {cells:,} cells along {listing(dims)}, for "
            f"each of {columns} column(s). Check that these are the axes, and round the stamps "
            f"if each site has its own. {HINT}"
        )


def _spread(column: pd.Series, codes: tuple[Any, ...], shape: tuple[int, ...]) -> NDArray[Any]:
    known = _plain(column)
    values = np.full(shape, _BLANKS.get(known.dtype.kind, ""), known.dtype)
    values[codes] = known
    return values


def _dimensions(
    table: pd.DataFrame, time: list[str], space: list[str], place: list[str]
) -> list[str]:
    """Add columns such as level and member, if rows need them to be told apart."""
    dims = time + space
    check_filled(table, dims)
    if not table.duplicated(dims).any():
        return dims
    extra = [name for name in table if is_named(name, "other") and name not in dims + place]
    # A height or a pressure is more often a measurement: an axis has few values, all used alike.
    extra = [name for name in extra if table[name].nunique() <= table.value_counts(dims).max()]
    dims = time + [name for name in extra if table[name].notna().all()] + space
    repeats = table.duplicated(dims)
    if repeats.any():
        row = table.iloc[repeats.argmax()]
        key = ", ".join(f"{name} {row[name]}" for name in dims + place if name != SITE or not place)
        first = table.iloc[(table[dims] == row[dims]).all(axis=1).argmax()]
        raise SpregError(
            f"Duplicate rows: {where(first.name)} and {where(row.name)} are both for {key}. "
            + _cause_of_repeats(table, dims, first, row)
        )
    return dims


def _cause_of_repeats(table: pd.DataFrame, dims: list[str], first: Any, second: Any) -> str:
    """Explain why rows may have the same site and time, and how to tell them apart."""
    repeats = table.duplicated(dims)
    if advice := summer_time_advice(_plain(table[dims[0]][repeats.to_numpy()])):
        return advice
    differing = list(table.columns[(first != second) & (first.notna() | second.notna())])
    for name in differing:
        is_few = table[name].nunique() <= table.value_counts(dims).max()
        if is_few and not table.duplicated([*dims, name]).any() and repeats.mean() > 0.2:
            return (
                f"They differ in {name!r}. Keep one kind of row with pandas, as in "
                f"table[table[{name!r}] == {np.array(first[name]).item()!r}], or make a column of "
                f"each with table.pivot(index={dims}, columns={name!r}, values=...). "
                f"If it is part of the date, {_ONE_COLUMN}"
            )
    if first.name[-1] != second.name[-1]:
        return f"Their values differ. If the files overlap, cut one. {FILE_PER_STATION}"
    if repeats.mean() > 0.4:
        return (
            f"Many rows repeat, and these differ in {listing(differing, 5)}. If the stamps "
            f"lack a part, such as the hour or its AM and PM, {_ONE_COLUMN}"
        )
    return f"They differ in {listing(differing, 5)}. Remove one of them."


def _plain(values: pd.Index | pd.Series) -> NDArray[Any]:
    if getattr(values.dtype, "tz", None):
        return pd.DatetimeIndex(values).tz_convert(None).to_numpy()
    return values.to_numpy() if values.dtype.kind in "iufMm" else values.to_numpy(dtype=object)


def _labels(axis: pd.Index) -> NDArray[Any] | pd.Index:
    if getattr(axis.dtype, "tz", None):
        return axis
    values = _plain(axis)
    is_whole = values.dtype.kind == "f" and (values % 1 == 0).all() and abs(values).max() < 2**53
    return values.astype(np.int64) if is_whole else values


def _is_fixed(column: pd.Series, sites: pd.Series) -> bool:
    return bool(column.groupby(sites).nunique(dropna=False).max() == 1)


def _position(table: pd.DataFrame, name: str, label: str) -> NDArray[Any]:
    """Give each site's coordinate. It need only be on one of the site's rows."""
    groups = table.groupby(label)[name]
    moved = (table[name] != groups.transform("first")) & table[name].notna()
    if moved.any():
        raise SpregError(
            f"The site '{table[label].iloc[moved.argmax()]}' has another {name!r} on "
            f"{where(moved.idxmax())} than before. Give each site one position, "
            "or a new name where it moved."
        )
    return _plain(groups.first())

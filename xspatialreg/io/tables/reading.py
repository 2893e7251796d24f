"""Read CSV files into a Dataset."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import xarray as xr

from xspatialreg.errors import SpregError, as_names, listing, unknown
from xspatialreg.grid.clues import is_named
from xspatialreg.io.tables import axes, dates
from xspatialreg.io.tables.cells import split
from xspatialreg.io.tables.dialect import Dialect
from xspatialreg.io.tables.numbers import with_numbers
from xspatialreg.io.tables.pivoting import check_filled, pivot
from xspatialreg.io.tables.text import read_text

Units = dict[str, str]

_WITH_UNITS = re.compile(r"(.*\S)\s*[(\[](.+)[)\]]")


@dataclass(frozen=True)
class Expected:
    """The columns that a model or a fit will look for. They need not be there."""

    response: str | None = None
    covariates: tuple[str, ...] = ()
    time: str | None = None
    space: tuple[str, ...] = ()

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns that must hold numbers."""
        return as_names(self.response) + self.covariates


def read_tables(
    paths: list[Path],
    dialect: Dialect,
    time: str | None,
    space: tuple[str, ...],
    expected: Expected,
) -> xr.Dataset:
    """Read files with the same columns as one table, and lay it on its axes."""
    expected = replace(expected, time=time or expected.time, space=space or expected.space)
    table, units = _read_all(paths, dialect, expected)
    for name in as_names(time) + space:
        if name not in table:
            raise unknown("column", name, table)
    space = expected.space if set(expected.space) <= set(table) else ()
    table, time = _with_stamps(table, space, dialect, expected)
    # A response called y is not a coordinate.
    sites = axes.site_columns(
        table.drop(columns=expected.response or [], errors="ignore"), time, space
    )
    if sites.label is not None:
        table[sites.label] = _as_labels(table[sites.label])
    data = pivot(table, time, sites)
    for name, each in units.items():
        if name in data.variables and name != time and each.strip("-()[]"):
            data[name].attrs["units"] = each.strip("()[]")
    return data


def _read_all(
    paths: list[Path], dialect: Dialect, expected: Expected
) -> tuple[pd.DataFrame, Units]:
    """Stack the files, and drop the columns that have nothing in them."""
    parts = [_read_one(path, dialect, expected) for path in paths]
    first, units = parts[0]
    for path, (part, own_units) in zip(paths, parts, strict=True):
        if set(part) != set(first) or own_units != units:
            raise SpregError(
                f"{path} and {paths[0]} differ in their columns or in the units of those: "
                f"{listing(part)} against {listing(first)}. Name files with the same header."
            )
    table = pd.concat([part for part, _ in parts])
    unused = [name for name in table if name not in expected.variables]
    return table.drop(columns=[name for name in unused if table[name].isna().all()]), units


def _read_one(path: Path, dialect: Dialect, expected: Expected) -> tuple[pd.DataFrame, Units]:
    """Read a file's columns as numbers or as text, and any units that it gives for them."""
    cells = split(read_text(path, dialect.encoding), str(path))
    wanted = [*expected.variables, *as_names(expected.time), *expected.space]
    names, units = _tidy_names(list(cells.table), wanted)
    units |= {names[name]: each for name, each in cells.units.items() if name in names and each}
    table = cells.table.rename(columns=names)
    free = table[[name for name in table if not _stays_text(table[name], dialect, expected)]]
    needed = {*expected.variables, *axes.place_columns(table)}
    return table.assign(**with_numbers(free, dialect, cells.separator, needed)), units


def _tidy_names(names: list[str], wanted: Collection[str]) -> tuple[dict[str, str], Units]:
    """Take the units out of ``tmax (degC)``, and follow the letter case that the user typed."""
    tidy, units = {}, {}
    typed = {name.casefold(): name for name in wanted if name not in names}
    for name in names:
        match = None if name in wanted else _WITH_UNITS.fullmatch(name)
        bare = match[1] if match else name
        tidy[name] = bare if name in wanted else typed.get(bare.casefold(), bare)
        if match:
            units[tidy[name]] = match[2]
    if len(set(tidy.values())) < len(names):
        return {name: name for name in names}, {}
    return tidy, units


def _stays_text(cells: pd.Series, dialect: Dialect, expected: Expected) -> bool:
    """Tell labels and formatted stamps, which are text even if they are made of digits."""
    name = str(cells.name)
    if name in expected.variables:
        return False
    if name == expected.time or re.search("date|time", name, re.IGNORECASE):
        return dialect.date_format not in (None, dates.SPREADSHEET)
    return axes.is_label(name) or (name in expected.space and cells.str.match(r"0\d\d").any())


def _as_labels(cells: pd.Series) -> pd.Series:
    """Make numbers of labels that are plainly whole numbers, as they would be in NetCDF."""
    if axes.is_number(cells) or not cells.str.fullmatch(r"(0|[1-9][0-9]{0,14})(\.0)?").all():
        return cells
    return cells.astype(float)


def _with_stamps(
    table: pd.DataFrame, space: tuple[str, ...], dialect: Dialect, expected: Expected
) -> tuple[pd.DataFrame, str | None]:
    """Find the time stamps, in one column or in several, and read them."""
    free = table.drop(columns=[*space, *as_names(expected.response)], errors="ignore")
    time = expected.time if expected.time in free else None
    if time is None and _is_survey(table, list(space) or axes.place_columns(free)):
        return table, None
    free = free.drop(columns=list(expected.covariates), errors="ignore")
    clock = axes.clock_column(free)
    free = free.drop(columns=[clock] if clock else [])
    parts = axes.date_parts(free)
    dated = [
        name for name in free if not axes.is_number(free[name]) and dates.looks_dated(free[name])
    ]
    if time is None and parts and not dated:
        stamps = dates.from_parts({unit: table[name] for unit, name in parts.items()})
        return table.drop(columns=list(parts.values())).assign(time=stamps), "time"
    time = time or axes.time_column(free)
    if time is None:
        return table, None
    check_filled(table, [time])
    cells = table[time]
    if axes.is_number(cells):
        return table.assign(**{time: dates.from_numbers(cells, dialect.date_format)}), time
    if clock and clock != time:
        cells = (cells + " " + table.pop(clock)).rename(time)
    return table.assign(**{time: dates.from_text(cells, dialect.date_format)}), time


def _is_survey(table: pd.DataFrame, sites: list[str]) -> bool:
    """Tell a table in which few sites recur: its dates say when each was visited, and no more."""
    one_step = any(is_named(name, "T") and table[name].nunique() == 1 for name in table)
    return bool(sites) and not one_step and table.duplicated(sites).mean() < 0.1

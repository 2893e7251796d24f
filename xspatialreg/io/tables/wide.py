"""Recognise tables with a column for each station, or for each date, and make an axis of those."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from xspatialreg.errors import listing, warn
from xspatialreg.io.tables import dates
from xspatialreg.io.tables.axes import place_columns
from xspatialreg.io.tables.cells import Cells
from xspatialreg.io.tables.columns import Expected
from xspatialreg.io.tables.dialect import Dialect
from xspatialreg.io.tables.frames import STATION, VALUE
from xspatialreg.io.tables.naming import PARTS, is_date_name, is_label, is_parameter
from xspatialreg.io.tables.numbers import is_missing
from xspatialreg.io.tables.positions import Positions

_MOST_POSITION_ROWS = 20
# Twelve names, in the languages of western Europe: January, February, ... December.
_MONTH_NAMES = re.compile(r"(j[aä]n|ene|gen).*\nf[eé].*\n(.*\n){8}nov.*\nd[eéi][czs].*", re.I)


def without_position_rows(cells: Cells, dialect: Dialect) -> tuple[Cells, Positions | None]:
    """Take out rows such as ``lat`` and ``lon``, between the stations' names and the dates."""
    corner, *stations = cells.table
    heads = cells.table[corner].iloc[:_MOST_POSITION_ROWS]
    count = next((i for i, head in enumerate(heads) if str(head)[:1].isdigit()), 0)
    if not dates.is_text(heads) or not place_columns(heads.iloc[:count]):
        return cells, None
    about = cells.table.iloc[:count].set_index(corner).T.rename_axis(index=STATION, columns=None)
    rest = cells.table.iloc[count:].set_axis(["time", *stations], axis="columns")
    return cells._replace(table=rest), Positions.read(about, dialect)


def station_columns(cells: Cells, positions: Positions | None, expected: Expected) -> list[str]:
    """Name the columns that are surely stations; none in a long table."""
    names = list(cells.table)
    if any(map(is_label, names)) or set(expected.space) & set(names):
        return []
    rest = [name for name in names[1:] if name != expected.time]
    if positions is not None:
        match = positions.match({"": names})
        return [name for name in names if match and name in match.keys]
    if place_columns(names) or expected.response in names:
        return []
    is_like_fit = expected.response is not None and len(expected.space) == 1
    if cells.across or is_like_fit:
        return [name for name in rest if name not in _date_names(names)]
    numbered = [name for name in rest if re.fullmatch(r"\d[\d.-]*", name)]
    return numbered if len(numbered) > 1 and _date_names(names) else []


def _date_names(names: list[str]) -> list[str]:
    return [name for name in names if is_date_name(name) or name.lower() in ("month", "hour")]


def with_station_axis(series: xr.Dataset, stations: list[str], dim: str, name: str) -> xr.Dataset:
    """Gather the variables that are `stations` into one, called `name`."""
    others = [
        str(n)
        for n, array in series.data_vars.items()
        if n not in stations and array.dtype.kind == "f"
    ]
    if others:
        warn(
            f"The columns {listing(others, 5)} are not among the stations, so they are kept as "
            "variables of their own. If they are stations, add them to the table of positions."
        )
    labels = as_numbers_if_plain(pd.Series(stations, dtype=object)).sort_values()
    values = np.stack(
        [series.variables[stations[position]].values for position in labels.index], axis=-1
    )
    units = {series.variables[station].attrs.get("units") for station in stations}
    attrs = {"units": units.pop()} if len(units) == 1 and None not in units else {}
    gathered = (*series.variables[stations[0]].dims, dim), values, attrs
    keys = labels.to_numpy(np.int64 if labels.dtype.kind == "f" else object)
    return series.drop_vars(stations).assign({name: gathered}).assign_coords({dim: keys})


def as_numbers_if_plain(labels: pd.Series) -> pd.Series:
    """Make numbers of labels that are plainly whole numbers, as they would be in NetCDF."""
    if not dates.is_text(labels):
        return labels
    is_plain = all(re.fullmatch(r"(0|[1-9][0-9]{0,14})(\.0)?", label) for label in labels.unique())
    return labels.astype(float) if is_plain else labels


def station_dim(cells: Cells, expected: Expected) -> str:
    """Name the dimension of the stations."""
    return expected.space[0] if len(expected.space) == 1 else cells.across or STATION


def lengthened(cells: Cells, has_positions: bool, expected: Expected) -> Cells:
    """Turn a column for each date into rows, if the arguments ask for what the table lacks."""
    table, names = cells.table, list(cells.table)
    asked = [name for name in (expected.response, expected.time) if name is not None]
    is_asked = has_positions or (asked and not set(asked) & set(names))
    if not is_asked or any(map(is_date_name, names)):
        return cells
    stamps = [name for name in names if _is_stamp(name)]
    kept = [name for name in names if name not in stamps]
    has_sites = any(map(is_label, kept)) or place_columns(kept)
    if len(stamps) < 2 or not has_sites:
        return cells
    time, value = expected.time or "time", expected.response or VALUE
    return cells._replace(table=_melted(table, kept, {name: name for name in stamps}, time, value))


def with_months_in_rows(cells: Cells, expected: Expected) -> Cells:
    """Turn a row for each year and a column for each month into a row for each month."""
    table, names = cells.table, list(cells.table)
    years = [name for name in names if re.fullmatch(PARTS["year"][0], name.lower())]
    _warn_of_numbered_parts(names, bool(years))
    runs = (names[start : start + 12] for start in range(len(names) - 11))
    months = next((run for run in runs if _MONTH_NAMES.fullmatch("\n".join(run))), None)
    if months is None or expected.response in names:
        return cells
    if not years:
        warn("The columns are months. To read them as one series, call the years' column 'year'.")
        return cells
    kept = [name for name in names if name in (*years, *place_columns(names)) or is_label(name)]
    kept += [name for name in names if is_parameter(name) or name in expected.space]
    if others := [name for name in names if name not in (*kept, *months)]:
        warn(f"The columns for each month were read as one series, without {listing(others, 5)}.")
    value = expected.response or VALUE
    numbers = {name: str(number) for number, name in enumerate(months, 1)}
    long = _melted(table, list(dict.fromkeys(kept)), numbers, "month", value)
    # The months still to come are no part of the series, or a forecast would start after them.
    is_known = ~long[value].map(is_missing).to_numpy(bool)
    is_last = (long[years[0]] == table[years[0]].astype(object).max()).to_numpy()
    month = long["month"].to_numpy(int)
    is_past = ~is_last | (month <= month[is_known & is_last].max(initial=0))
    return cells._replace(table=long[is_past])


def _warn_of_numbered_parts(names: list[str], has_year: bool) -> None:
    """Warn of columns numbered like months, days or hours, which could also be stations."""
    numbers = [int(n[1]) for name in names if (n := re.fullmatch(r"(?i)[dh]?(\d\d?)(:00)?", name))]
    part = {12: "month", 31: "day"}.get(len(numbers)) if has_year else None
    part = "hour" if len(numbers) == 24 else part
    if part and numbers == list(range(numbers[0], numbers[0] + len(numbers))) and numbers[0] < 2:
        rest = [name for name in names if not re.search(r"\d", name)]
        warn(
            f"The numbered columns are not read as times. If they are {part}s, give each a row "
            f"first, with pandas: table.melt({rest}, var_name={part!r})."
        )


def _melted(
    table: pd.DataFrame, kept: list[str], labels: dict[str, str], key: str, value: str
) -> pd.DataFrame:
    """Put the columns in `labels` below each other, with their labels in the column `key`."""
    long = table[kept].iloc[np.tile(np.arange(len(table)), len(labels))]
    keys = pd.Series(np.repeat(list(labels.values()), len(table)), dtype=object)
    return long.assign(**{key: keys.array, value: _in_one_column(table[list(labels)]).array})


def _is_stamp(name: str) -> bool:
    if re.fullmatch(r"(1[5-9]|2[0-4])\d\d(\d\d){0,3}", name):
        return True
    return name[:1].isdigit() and dates.looks_dated(pd.Series([name], dtype=object))


def _in_one_column(table: pd.DataFrame) -> pd.Series:
    column = pd.concat([table[name] for name in table])
    return column if column.dtype.kind == "f" else column.astype(object).where(column.notna(), "")

"""Read tables into a Dataset."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from xspatialreg.design.masking import SCREENED
from xspatialreg.errors import SpregError, as_names, listing, unknown, warn
from xspatialreg.io.sources import Source
from xspatialreg.io.tables import axes, dates, parameters, station_details, wide
from xspatialreg.io.tables.cells import Cells
from xspatialreg.io.tables.columns import Expected, Table, Units, cells_of, typed
from xspatialreg.io.tables.dialect import Dialect
from xspatialreg.io.tables.frames import VALUE
from xspatialreg.io.tables.naming import is_label, loosely
from xspatialreg.io.tables.pivoting import pivot
from xspatialreg.io.tables.positions import Positions
from xspatialreg.io.tables.timing import with_stamps

_FORECAST = {"origin", "lead", "lead_units"}  # the columns that we add to one


def read_tables(
    tables: Sequence[Table],
    dialect: Dialect,
    time: str | None,
    space: tuple[str, ...],
    expected: Expected,
    positions: Positions | None = None,
) -> xr.Dataset:
    """Read tables as one, and lay it on its axes. Only `time` and `space` must be there."""
    expected = replace(expected, time=time or expected.time, space=space or expected.space)
    with_positions = [
        wide.without_position_rows(cells_of(source, dialect), dialect) for source in tables
    ]
    with_positions = [
        (cells, own or station_details.listed_positions(cells, dialect))
        for cells, own in with_positions
    ]
    positions = positions or Positions.of_all([own for _, own in with_positions if own])
    parts = [wide.lengthened(cells, bool(positions), expected) for cells, _ in with_positions]
    parts = [wide.with_months_in_rows(cells, expected) for cells in parts]
    stations = [wide.station_columns(part, positions, expected) for part in parts]
    if all(stations):
        dim = wide.station_dim(parts[0], expected)
        each_part = zip(parts, stations, strict=True)
        read = [_read_wide(*arguments, dim, dialect, time, expected) for arguments in each_part]
        data = _joined(read, tables)
        data = positions.attach(data, dim) if positions else data
    else:
        paths = [table.path for table in tables if isinstance(table, Source)]
        about = station_details.identify(parts, paths, by_file=positions is not None)
        is_one_series = all(own == about[0] for own in about) and not (positions or expected.space)
        if not is_one_series:
            pairs = zip(parts, about, strict=True)
            parts = [part._replace(table=part.table.assign(**own)) for part, own in pairs]
        table, units = _stacked(parts, dialect, expected)
        # A date in parts becomes the column "time".
        _check_named(table, space + as_names(None if time == "time" else time))
        data = _read_long(table, units, dialect, expected, positions)
        _check_named(table, () if time in data.dims else as_names(time))
        data = data.assign_coords(about[0]) if is_one_series else data
        notes = {*parts[0].folders, *about[0], *(_FORECAST if set(table) >= _FORECAST else ())}
        data = data.set_coords(notes & set(data.data_vars))
    for array in data.data_vars.values():
        array.encoding[SCREENED] = True  # each column was, where its lines were known
    return data


def _check_named(table: pd.DataFrame, names: tuple[str, ...]) -> None:
    for name in names:
        if name not in table:
            raise unknown("column", name, table)


def _stacked(
    parts: list[Cells], dialect: Dialect, expected: Expected
) -> tuple[pd.DataFrame, Units]:
    """Stack tables with the same columns, and drop the columns that have nothing in them."""
    read = [typed(part, dialect, expected) for part in parts]
    first, units = read[0]
    for part, own_units in read:
        if set(part) != set(first) or own_units != units:
            raise SpregError(
                f"{part.index[0][-1]} and {first.index[0][-1]} differ in their columns or in the "
                f"units of those: {listing(part)} against {listing(first)}. "
                "Name files with the same header."
            )
    table = pd.concat([part for part, _ in read])
    empty = set(table.columns[table.isna().all()]) - set(expected.variables)
    return table.drop(columns=list(empty)), units


def _read_long(
    table: pd.DataFrame,
    units: Units,
    dialect: Dialect,
    expected: Expected,
    positions: Positions | None,
) -> xr.Dataset:
    space = expected.space if set(expected.space) <= set(table) else ()
    if positions is not None:
        table = table.drop(
            columns=axes.place_columns(n for n in table if n not in expected.variables)
        )
        space = (_label_column(table, space, positions),)
    table, time = with_stamps(table, space, dialect.date_format, expected)
    value = parameters.value_column(table, time)
    parameter = parameters.parameter_column(table, time, expected)
    table, stated = parameters.take_units(table, value, parameter)
    # A response called y is not a coordinate.
    unplacing = [*as_names(expected.response), *as_names(parameter)]
    sites = axes.site_columns(table.drop(columns=unplacing, errors="ignore"), time, space)
    if positions is not None:
        sites = axes.SiteColumns(space[0], [])
    elif time is None and not sites.is_lattice:
        _warn_if_sites_recur(table, sites.place or [n for n in table if is_label(n)][:1])
    if sites.label is not None:
        _warn_of_respelled(table[sites.label])
        table[sites.label] = wide.as_numbers_if_plain(table[sites.label])
    data = pivot(table, time, sites, parameter)
    if parameter and value and value != expected.response:
        data = parameters.as_variables(data, value, parameter)
    data = _with_units(data, units | stated, time)
    return positions.attach(data, sites.label) if positions else data


def _label_column(table: pd.DataFrame, space: tuple[str, ...], positions: Positions) -> str:
    """Find the column whose values are the stations of `positions`."""
    shared = {name.casefold() for name in positions.table}
    names = [name for name in space if name in table] or [
        name
        for name in table
        if is_label(name) or name.casefold() in shared or dates.is_text(table[name])
    ]
    if match := positions.match({name: table[name].dropna().unique() for name in names}):
        return match.name
    labels = [name for name in names if is_label(name) or name in space]
    raise positions.unmatched(table[labels[0]].unique() if labels else table)


def _warn_if_sites_recur(table: pd.DataFrame, sites: list[str]) -> None:
    if sites and table.duplicated(sites).mean() > 0.6:
        warn(
            f"The same {listing(sites)} recur on many rows, but no column was recognised as time, "
            "so each row is taken as a point of its own. If a column holds the time, name it "
            "with --time (time= in Python)."
        )


def _warn_of_respelled(labels: pd.Series) -> None:
    seen: dict[str, str] = {}
    for name in labels.unique() if dates.is_text(labels) else ():
        if (other := seen.setdefault(loosely(name), name)) != name:
            warn(
                f"{other!r} and {name!r} in the column {labels.name!r} are read as two sites. "
                "If they are one, spell them alike."
            )
            return


def _read_wide(
    cells: Cells,
    stations: list[str],
    dim: str,
    dialect: Dialect,
    time: str | None,
    expected: Expected,
) -> xr.Dataset:
    as_series = Expected(covariates=tuple(stations), time=expected.time)
    table, units = _stacked([cells], dialect, as_series)
    _check_named(table, as_names(time))
    rest, time = with_stamps(table.drop(columns=stations), (), dialect.date_format, as_series)
    if time is None:
        raise SpregError(
            f"{table.index[0][-1]} is a wide table, with a column per station, but none of its "
            "columns was recognised as time. Name that with --time (time= in Python)."
        )
    table = pd.concat([rest, table[stations]], axis="columns")
    series = _with_units(pivot(table, time, axes.SiteColumns(None, [])), units, time)
    return wide.with_station_axis(series, stations, dim, expected.response or VALUE)


def _with_units(data: xr.Dataset, units: Units, time: str | None) -> xr.Dataset:
    for name in set(units) & set(data.variables) - {time}:
        data.variables[name].attrs["units"] = units[name]
    return data


def _joined(parts: list[xr.Dataset], tables: Sequence[Table]) -> xr.Dataset:
    """Join wide tables of other periods or stations. Those that overlap are other variables."""
    if len(parts) == 1:
        return parts[0]
    paths = [source.path for source in tables if isinstance(source, Source)]
    name = list(parts[0].data_vars)[-1]
    try:
        aligned = xr.align(*parts, join="outer")
        if np.sum([dataset[name].notnull() for dataset in aligned], axis=0).max() > 1:
            stems = [path.name.partition(".")[0] for path in paths]
            if len(set(stems)) < len(stems):
                raise ValueError("they overlap")
            aligned = tuple(x.rename({name: s}) for x, s in zip(aligned, stems, strict=True))
        return xr.merge(aligned, compat="no_conflicts", join="exact")
    except (TypeError, ValueError) as error:
        raise SpregError(
            f"The tables {listing(paths, 3)} do not fit together: {error}. Name tables of "
            "different periods, or one table for each variable."
        ) from None

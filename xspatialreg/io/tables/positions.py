"""A table of the stations' positions, matched to the data by their names."""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xspatialreg.errors import SpregError, listing, warn
from xspatialreg.grid.cell_labels import as_labels
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.io.formats import Format
from xspatialreg.io.paths import Paths, expand
from xspatialreg.io.sources import source_of
from xspatialreg.io.tables.axes import is_number, place_attrs, place_columns
from xspatialreg.io.tables.cells import Cells
from xspatialreg.io.tables.columns import Expected, Units, cells_of, typed
from xspatialreg.io.tables.dialect import Dialect, where
from xspatialreg.io.tables.naming import is_label, loosely
from xspatialreg.io.tables.workbooks import read_sheets, sheet_cells


class Match(NamedTuple):
    """A match between a set of names in the data and a column of the positions."""

    name: str  # of that set
    column: str
    keys: dict[Any, str]  # for each of the data's names that was found, its spelling in the column


@dataclass(frozen=True)
class Positions:
    """One row for each station."""

    table: pd.DataFrame
    units: Units
    place: list[str]  # north first

    @classmethod
    def read(cls, given: Paths | pd.DataFrame, dialect: Dialect) -> "Positions":
        """Read a file or a DataFrame. In a workbook, take the first sheet with coordinates."""
        dialect = replace(dialect, date_format=None, sheet=None)
        columns: list[str] = []
        for cells in _candidates(given, dialect):
            table, units = typed(cells, dialect, Expected())
            if place := place_columns(name for name in table if is_number(table[name])):
                return cls(table, units, place)
            columns += list(table)
        raise SpregError(
            f"The table of positions has no coordinates among its columns {listing(columns)}. "
            "Call them lat and lon, or x and y."
        )

    @classmethod
    def of_all(cls, parts: list["Positions"]) -> "Positions | None":
        """Combine the positions that several files give, if any does."""
        return replace(parts[0], table=pd.concat(part.table for part in parts)) if parts else None

    def match(self, sets: Mapping[str, Iterable[Any]]) -> Match | None:
        """Find which of several sets of names, and which column, have the most names in common."""
        columns = [name for name in self.table if name not in self.place]
        known = {name: set(map(_spelled, self.table[name].dropna())) - {""} for name in columns}
        matches = [
            Match(n, c, _keys(names, known[c])) for n, names in sets.items() for c in columns
        ]

        def merit(candidate: Match) -> tuple[int, ...]:
            is_namesake = candidate.name.casefold() == candidate.column.casefold()
            names_sites = is_label(candidate.column)
            return is_namesake and names_sites, len(candidate.keys), is_namesake, names_sites

        return max((candidate for candidate in matches if candidate.keys), key=merit, default=None)

    def unmatched(self, names: Iterable[Any]) -> SpregError:
        """Make the error for data that has none of these stations."""
        others = [name for name in self.table if name not in self.place]
        labels = [name for name in others if is_label(name)] or others
        ours = map(_spelled, self.table[labels[0]]) if labels else []
        return SpregError(
            f"The positions are for the stations {listing(ours, 4)}, but the data has "
            f"{listing(names, 4)}. Give each station the same name in both."
        )

    def attach(self, data: xr.Dataset, dim: str | None = None) -> xr.Dataset:
        """Give the stations their coordinates, and the table's other numbers as variables."""
        sets = {
            str(name): labels
            for name, variable in data.variables.items()
            if _could_name_sites(str(name), variable, dim)
            and (labels := as_labels(variable)) is not None
        }
        if (match := self.match(sets)) is None:
            raise self.unmatched(next(iter(sets.values()), []))
        labels, along = sets[match.name], data.variables[match.name].dims[0]
        rows = self._rows(match).reindex([match.keys.get(label) for label in labels])
        if (lost := rows[self.place].isna().any(axis="columns").to_numpy()).any():
            warn(
                f"The table of positions does not place {listing(labels[lost], 5)}, so "
                f"{lost.sum():,} station(s) cannot be used as neighbours. Add them to the table."
            )
        stale = place_columns(
            str(n) for n, variable in data.variables.items() if variable.dims == (along,)
        )
        data = data.drop_vars(stale)
        others = [
            n for n in rows if is_number(rows[n]) and n not in (*data.variables, match.column)
        ]
        data = data.assign(
            {name: (along, rows[name].to_numpy(), self._attrs(name)) for name in others}
        )
        return data.set_coords(self.place)

    def _rows(self, match: Match) -> pd.DataFrame:
        """Index the rows of the stations that were matched, and refuse one in two places."""
        keys = self.table[match.column].map(_spelled)
        used = self.table.assign(**{match.column: keys})[keys.isin(match.keys.values()).to_numpy()]
        used = used.drop_duplicates([match.column, *self.place])
        if (moved := used.duplicated(match.column)).any():
            raise SpregError(
                f"The station {used[match.column][moved].iloc[0]!r} has another position on "
                f"{where(moved.idxmax())} than before. Keep one row for each station."
            )
        return used.set_index(match.column, drop=False)

    def _attrs(self, name: str) -> dict[str, str]:
        attrs = {"units": self.units[name]} if name in self.units else {}
        return attrs | place_attrs(self.place).get(name, {})


def _candidates(given: Paths | pd.DataFrame, dialect: Dialect) -> list[Cells]:
    if isinstance(given, pd.DataFrame | pd.Series):
        is_numbered = given.index.name is None and not isinstance(given.index, pd.RangeIndex)
        if is_numbered and given.index.nlevels == 1:  # by the stations' own numbers, perhaps
            given = given.rename_axis("index")
        return [cells_of(given, dialect)]
    with ExitStack() as copies:
        source, *more = (source_of(path, copies) for path in expand(given))
        if more or not source.format.is_table:
            raise SpregError("--positions (positions=) takes one CSV, Excel or Parquet table.")
        if source.format not in (Format.XLSX, Format.XLS):
            return [cells_of(source, dialect)]
        (sheets, visible), candidates = read_sheets(source), []
        for name in sorted(sheets, key=lambda name: (name not in visible, len(sheets[name]))):
            with suppress(SpregError):  # a sheet of notes
                candidates.append(sheet_cells(source, sheets, name))
        return candidates


def _could_name_sites(name: str, variable: xr.Variable, dim: str | None) -> bool:
    if dim is not None:
        return name == dim
    is_list = variable.ndim == 1 + (variable.dtype == "S1") and variable.size > 0
    is_key = variable.dtype.kind in "SUOT" or is_label(name) or is_named(name, "points")
    return is_list and is_key and not is_named(name, "T")


def _spelled(name: Any) -> str:
    is_whole = isinstance(name, float | np.floating) and name % 1 == 0
    return f"{name:.0f}" if is_whole else str(name)


def _keys(names: Iterable[Any], known: set[str]) -> dict[Any, str]:
    """Find each name as it is spelled, or else loosely where only one can be meant."""
    spelled = {name: _spelled(name) for name in names}
    left = known - set(spelled.values())
    counts = Counter(map(loosely, left))
    loose = {loosely(key): key for key in left if counts[loosely(key)] == 1}
    keys = {
        n: spelling if spelling in known else loose.get(loosely(spelling))
        for n, spelling in spelled.items()
    }
    return {name: key for name, key in keys.items() if key is not None}

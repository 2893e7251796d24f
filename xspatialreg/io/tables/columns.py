"""Read a table of any format into named columns of numbers, dates or text."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from xspatialreg.errors import SpregError, as_names
from xspatialreg.io.formats import Format
from xspatialreg.io.sources import Source
from xspatialreg.io.tables import dates
from xspatialreg.io.tables.axes import place_columns
from xspatialreg.io.tables.cells import Cells, split
from xspatialreg.io.tables.dialect import Dialect
from xspatialreg.io.tables.frames import from_frame, read_parquet
from xspatialreg.io.tables.naming import is_date_name, is_label
from xspatialreg.io.tables.numbers import with_numbers
from xspatialreg.io.tables.text import read_text
from xspatialreg.io.tables.workbooks import read_workbook

Table: TypeAlias = Source | pd.DataFrame | pd.Series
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


def cells_of(table: Table, dialect: Dialect) -> Cells:
    """Find the header and the rows."""
    if isinstance(table, Source) and table.format in (Format.XLSX, Format.XLS):
        return read_workbook(table, dialect.sheet)
    if dialect.sheet is not None:
        raise SpregError("Only a workbook has sheets. Leave out --sheet (sheet= in Python).")
    if not isinstance(table, Source):
        return from_frame(table)
    if table.format is Format.PARQUET:
        return read_parquet(table)
    return split(read_text(table, dialect.encoding), str(table.path))


def typed(cells: Cells, dialect: Dialect, expected: Expected) -> tuple[pd.DataFrame, Units]:
    """Read the columns as numbers or as text, and any units that are given for them."""
    wanted = {*expected.variables, *as_names(expected.time), *expected.space}
    names, units = _tidy_names(list(cells.table), wanted)
    units |= {names[name]: unit for name, unit in cells.units.items() if name in names and unit}
    given = cells.table.rename(columns=names)
    table = pd.DataFrame({name: _as_text(given[name]) for name in given})
    free = [name for name in table if not _stays_as_it_is(table[name], dialect, expected)]
    needed = {*expected.variables, *place_columns(table)}
    converted = with_numbers(given[free], dialect, cells.separator, needed)
    units = {name: unit.strip("()[]") for name, unit in units.items() if unit.strip("-()[]")}
    return pd.DataFrame({name: converted.get(name, table[name]) for name in table}), units


def _as_text(column: pd.Series) -> pd.Series:
    """Write the numbers of a typed file as text, for a column that turns out to hold labels."""
    if column.dtype != object or not isinstance(column.iloc[0], str | int | float):
        return column
    return column.map({cell: str(cell) for cell in column.unique()}).astype(object)


def _tidy_names(names: list[str], wanted: Collection[str]) -> tuple[dict[str, str], Units]:
    """Take the units out of ``tmax (degC)``, and follow the letter case that the user typed."""
    tidy, units = {}, {}
    typed = {name.casefold(): name for name in set(wanted) - set(names)}
    for name in names:
        match = None if name in wanted else _WITH_UNITS.fullmatch(name)
        bare = match[1] if match else name
        tidy[name] = bare if name in wanted else typed.get(bare.casefold(), bare)
        if match:
            units[tidy[name]] = match[2]
    if len(set(tidy.values())) < len(names):
        return {name: name for name in names}, {}
    return tidy, units


def _stays_as_it_is(cells: pd.Series, dialect: Dialect, expected: Expected) -> bool:
    """Tell whether a column holds dates or labels, which are not read as numbers."""
    name = str(cells.name)
    if not dates.is_text(cells):
        return cells.dtype.kind != "f"
    if name in expected.variables:
        return False
    form = None if dialect.date_format == dates.SPREADSHEET else dialect.date_format
    if name == expected.time or re.search("date|time", name, re.IGNORECASE):
        return form is not None
    if form is not None and is_date_name(name) and dates.starts_in_form(cells, form):
        return True
    return is_label(name) or (name in expected.space and cells.str.match(r"0\d\d").any())

"""Read tables with a row for each quantity, whose name and units are in columns."""

import re

import pandas as pd
import xarray as xr

from xspatialreg.errors import SpregError, listing
from xspatialreg.io.tables.axes import is_number, place_columns
from xspatialreg.io.tables.columns import Expected
from xspatialreg.io.tables.dates import is_text
from xspatialreg.io.tables.naming import is_label, is_parameter

_VALUE = re.compile(r"((data|sample|obs)[_ ]?)?(value|val|valor|valeur|wert|result|measurement)")
_UNITS = re.compile(r"units?([_ ]?(of[_ ]?measure|name|code))?")


def value_column(table: pd.DataFrame, time: str | None) -> str | None:
    """Find the one column of measurements: by its name, or else because there is no other."""
    others = [time, "lead", *place_columns(table)]
    numeric = [n for n in table if is_number(table[n]) and not is_label(n) and n not in others]
    numeric = [name for name in numeric if _VALUE.fullmatch(name.lower())] or numeric
    return numeric[0] if len(numeric) == 1 else None


def parameter_column(table: pd.DataFrame, time: str | None, expected: Expected) -> str | None:
    """Find the column that says which quantity the value of a row is."""
    if time is None or value_column(table, time) is None:
        return None
    names = [n for n in table if is_parameter(n) and is_text(table[n]) and n not in expected.space]
    is_asked = [name for name in names if expected.response in table[name].unique()]
    return next(iter(is_asked or [name for name in names if table[name].nunique() > 1]), None)


def take_units(
    table: pd.DataFrame, value: str | None, parameter: str | None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Take out a column of units, and give those of each parameter, or of the only variable."""
    name = next((n for n in table if _UNITS.fullmatch(n.lower()) and is_text(table[n])), None)
    if name is None or value is None:
        return table, {}
    stated = table[(table[name] != "").to_numpy()]
    if parameter is None:
        is_one = stated[name].nunique() == 1  # several may be no units of measure at all
        return (table.drop(columns=name), {value: stated[name].iloc[0]}) if is_one else (table, {})
    groups = stated[name].groupby(stated[parameter].to_numpy())
    for quantity, units in groups.unique().items():
        if len(units) > 1:
            raise SpregError(
                f"The column {name!r} has {quantity!r} in {listing(units)}. Convert the values "
                f"to one unit, or keep one: table[table[{name!r}] == {units[0]!r}]."
            )
    return table.drop(columns=name), groups.first().to_dict()


def as_variables(data: xr.Dataset, value: str, parameter: str) -> xr.Dataset:
    """Make a variable of each parameter. What else differs by parameter becomes a coordinate."""
    if parameter not in data[value].dims:
        return data
    quantities = data[value].reset_coords(drop=True).to_dataset(parameter)
    if clashing := set(quantities.data_vars) & set(data.variables):
        raise SpregError(f"{listing(clashing)} is both a column and a {parameter}. Rename one.")
    rest = data.drop_vars(value)
    notes = [name for name, note in rest.data_vars.items() if parameter in note.dims]
    return (rest.set_coords(notes) if notes else rest.drop_vars(parameter)).merge(quantities)

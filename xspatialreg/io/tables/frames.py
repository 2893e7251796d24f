"""Take in tables whose columns have types: DataFrames, GeoDataFrames and Parquet files."""

import re
import warnings
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import cftime
import numpy as np
import pandas as pd

from xspatialreg.errors import SpregError, warn
from xspatialreg.io.extras import library
from xspatialreg.io.formats import damaged
from xspatialreg.io.sources import Source
from xspatialreg.io.tables.cells import Cells, named
from xspatialreg.io.tables.dialect import places
from xspatialreg.io.tables.naming import is_label

MOST_CELLS = 10**9  # of a Parquet file, which may be tiny beside the memory that it takes

_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"  # the folder of rows that lack the value

STATION = "station"
VALUE = "value"


def read_parquet(source: Source) -> Cells:
    """Read a Parquet or GeoParquet file. Zoned stamps become UTC, as in any other file."""
    parquet = library("pyarrow.parquet", "parquet", source.path)
    try:
        about = parquet.read_metadata(source.content)
        if about.num_rows * about.num_columns > MOST_CELLS:
            raise SpregError(
                f"{source.path} has more than {MOST_CELLS:,} cells. Read a part of it with "
                "pandas, and pass that to open_data."
            )
        is_placed = b"geo" in (about.metadata or {})
        reader = library("geopandas", "geo", source.path) if is_placed else pd
        frame = reader.read_parquet(source.content)
    except SpregError:
        raise
    except (OSError, ValueError) as error:
        raise damaged(source.path, error) from None
    folders = {key: value for key, value in _partitions(source.path).items() if key not in frame}
    cells = from_frame(frame.assign(**folders), str(source.path))._replace(folders=tuple(folders))
    zoned = cells.table.select_dtypes("datetimetz")
    return cells._replace(
        table=cells.table.assign(**{n: zoned[n].dt.tz_convert(None) for n in zoned})
    )


def _partitions(path: Path) -> dict[str, str | float]:
    """Read the columns that a partitioned data set keeps in folders such as ``station=A``."""
    columns: dict[str, str | float] = {}
    for folder in path.parents:
        key, is_partition, value = map(unquote, folder.name.partition("="))
        if not is_partition:
            break
        is_number = not is_label(key) and re.fullmatch(r"-?\d+\.\d+", value)
        columns[key] = float(value) if is_number else value.replace(_NO_PARTITION, "")
    return columns


def from_frame(given: pd.DataFrame | pd.Series, source: str = "the DataFrame") -> Cells:
    """Convert a DataFrame to floats, dates and text, with any meaningful index as columns."""
    frame = given.to_frame(given.name or VALUE) if given.ndim == 1 else given
    if frame.empty:
        raise SpregError(f"There are no rows or no columns in {source}. Check how it was made.")
    frame, units = _with_coordinates(frame)
    if frame.columns.nlevels > 1:
        frame = _stacked(frame, source)
    across = frame.columns.name if is_label(str(frame.columns.name)) else None
    frame = _with_index(frame)
    names = [_spelled(name) for name in frame.columns]
    columns = {i: _plain(frame.iloc[:, i], name) for i, name in enumerate(names)}
    table = pd.DataFrame(columns).set_axis(places("row", np.arange(len(frame)), source))
    return Cells(named(table, names, source), units, ",", across)


def _with_coordinates(frame: Any) -> tuple[pd.DataFrame, dict[str, str]]:
    """Replace a GeoDataFrame's geometry by two columns, and give their units."""
    shapes = [name for name, kind in frame.dtypes.items() if str(kind) == "geometry"]
    if not shapes:
        return frame, {}
    active = getattr(frame, "active_geometry_name", None) or shapes[0]
    geometry = frame[active].array
    crs = geometry.crs
    if not set(geometry.geom_type[~geometry.isna()]) <= {"Point"}:
        warn("Each shape that is not a point is placed at its centroid.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that centroids in degrees are not exact
        points = geometry.centroid
    names, units = ("y", "x"), {}
    if crs is not None and crs.is_geographic:
        is_usual = crs.axis_info[0].unit_name == "degree" and not crs.prime_meridian.longitude
        points, names = (points if is_usual else points.to_crs(4326)), ("lat", "lon")
        units = {"lat": "degrees_north", "lon": "degrees_east"}
    elif crs is not None and crs.axis_info:
        unit = crs.axis_info[0].unit_name
        units = dict.fromkeys(names, "m" if unit == "metre" else unit.replace(" ", "_"))
    rest = pd.DataFrame(frame).drop(columns=shapes)
    return rest.assign(**{names[0]: points.y, names[1]: points.x}), units


def _stacked(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    """Turn columns of (variable, station), as ``pivot`` makes them, back into rows."""
    if frame.columns.nlevels > 2 or not frame.columns.is_unique:
        raise SpregError(f"The columns of {source} must be distinct, on one level or on two.")
    names = list(frame.columns.names)
    level = 0 if is_label(str(names[0])) else 1
    names[level] = names[level] or STATION
    long = frame.rename_axis(columns=names).stack(level, future_stack=True)
    return long.rename_axis(columns=None)


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Make columns of the levels of the index, unless they only number the rows."""
    levels = {}
    for number, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(number)
        is_dated = values.dtype.kind == "M" or isinstance(values[0], pd.Period | cftime.datetime)
        if name is None and values.dtype.kind not in "iu":
            name = "time" if is_dated else "index"
        if name is not None and name not in frame.columns:
            levels[name] = values
    return pd.concat([pd.DataFrame(levels), frame.reset_index(drop=True)], axis="columns")


def _plain(column: pd.Series, name: str) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind == "M":
        return pd.to_datetime(column.astype(object))
    if column.dtype.kind in "Mm" or isinstance(column.iloc[0], cftime.datetime):
        return column
    if column.dtype.kind in "iufb" and not is_label(name):
        return pd.Series(column.to_numpy(np.float64, na_value=np.nan))
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # lists and the like
        codes, distinct = pd.factorize(column.astype(str))
    cells = map(_spelled if is_label(name) else _number_or_text, distinct)
    return pd.Series(np.array([*cells, ""], dtype=object)[codes], dtype=object)


def _number_or_text(value: Any) -> float | str:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return _spelled(value)
    return int(value) if isinstance(value, Integral) else float(value)


def _spelled(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    return str(value).strip().removesuffix(" 00:00:00")

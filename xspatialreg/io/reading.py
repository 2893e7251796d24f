"""Open data and fits, whatever their format."""

import atexit
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xspatialreg.design import Names
from xspatialreg.design.variables import TRANSFORM, as_dataset, as_floats, fields, numeric
from xspatialreg.errors import SpregError, as_names, listing, unknown
from xspatialreg.fits import Fit, is_fit
from xspatialreg.grid.cf_roles import mappings_of, spell_mappings
from xspatialreg.grid.time.leads import flattened
from xspatialreg.grid.time.report_times import with_aligned_reports
from xspatialreg.io.arrays import Wanted, is_bulky, open_arrays, sized, with_missing
from xspatialreg.io.paths import Paths, expand
from xspatialreg.io.periods import Period
from xspatialreg.io.selection import Region, select
from xspatialreg.io.sources import source_of
from xspatialreg.io.tables import Dialect, Expected, Positions, read_tables
from xspatialreg.io.tables.pivoting import SITE
from xspatialreg.numerics.compiled import Floats

Input: TypeAlias = Paths | pd.DataFrame | pd.Series | xr.Dataset | xr.DataArray

# Unpacked copies of compressed files: a lazy result may read one long after its data was closed.
_UNTIL_EXIT = ExitStack()
atexit.register(_UNTIL_EXIT.close)


def open_data(
    paths: Input,
    *,
    period: Period = None,
    region: Region = None,
    log: Names = None,
    time: str | None = None,
    space: Names = None,
    lazy: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    positions: Paths | pd.DataFrame | None = None,
    group: str | None = None,
    sheet: str | int | None = None,
) -> xr.Dataset:
    r"""Open NetCDF, Zarr, GRIB, CSV, Excel or Parquet files, or a DataFrame.

    This is the reader of the command line. Files may be compressed with gzip, bzip2 or xz.

    Parameters
    ----------
    paths : path, pattern or list of them; DataFrame, GeoDataFrame or xarray object
        Several files are joined along time, and their variables merged. A table has a row for
        each site and time or, with `positions`, a column for each station.
    period : str, slice or (start, end), optional
        The time stamps to keep, ends included: ``"2001-12/2002-03-10"``, ``slice("2002", None)``.
    region : dict or str, optional
        A range or a value for each of some coordinates: ``{"lat": (50, 60), "lon": (-30, 10)}``
        or ``"lat=50:60,lon=-30:10"``. Longitudes run from west to east, in either convention.
    log : str or list of str, optional
        Variables to replace by their natural logs. A fit records this, and refuses data on the
        other scale.
    time : str, optional
        The time dimension or column, where it cannot be detected.
    space : str or list of str, optional
        The spatial dimensions or columns, where they cannot be detected.
    lazy : bool, optional
        Whether to back the data with Dask. By default, only if a variable exceeds 64 MB.
    encoding : str, optional
        For CSV: the text encoding, where it is not a form of Unicode.
    decimal : {".", ","}, optional
        For tables: the decimal mark, where the numbers leave it in doubt.
    date_format : str, optional
        For tables: the form of the dates, such as ``"%d/%m/%Y"``, where they leave it in doubt.
    missing : str, number or list of them, optional
        Further marks of a missing value, such as ``-999``, in any format.
    positions : path, DataFrame or GeoDataFrame, optional
        A table with a row for each station: its name, and its ``lat`` and ``lon`` or ``x`` and
        ``y``. The names are those of the data's stations, or of the columns of a wide table.
    group : str, optional
        The group of a NetCDF file or Zarr store, or the kind of level in a GRIB file, where there
        are several that do not fit together.
    sheet : str or int, optional
        The sheet of an Excel workbook, by name or counted from 1. By default, the largest
        visible one.

    Returns
    -------
    xarray.Dataset
        The data, ready for ``.spreg``.

    Examples
    --------
    >>> import pathlib, tempfile, xspatialreg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plots.csv")
    ...     _ = path.write_text("row;col;grain\n1;1;3,6\n1;2;4,2\n2;1;4,1\n2;2;3,9\n")
    ...     data = xspatialreg.open_data(path)
    >>> data["grain"].values
    array([[3.6, 4.2],
           [4.1, 3.9]])

    A column for each station, and their positions in another table:

    >>> import pandas as pd
    >>> days = pd.date_range("2024", periods=2)
    >>> rain = pd.DataFrame({"Oslo": [0.0, 2.5], "Bergen": [8.1, -99]}, days)
    >>> places = pd.DataFrame({"name": ["Bergen", "Oslo"], "lat": [60.4, 59.9], "lon": [5.3, 10.7]})
    >>> xspatialreg.open_data(rain, positions=places, missing=-99)["value"].values
    array([[8.1, 0. ],
           [nan, 2.5]])
    """
    if not isinstance(time, str | int | None):
        raise SpregError(
            f"time= names one column or dimension, not {time!r}. Leave it out if the date is in "
            "parts such as year and month, or make one column of dates with pandas.to_datetime."
        )
    marks = as_names(np.ravel(missing).tolist() if hasattr(missing, "dtype") else missing)  # type: ignore[arg-type]
    dialect = Dialect(encoding, decimal, date_format, marks, sheet)
    return Reader(
        period, region, as_names(log), time, as_names(space), lazy, dialect, positions, group
    ).open(paths)


@dataclass(frozen=True)
class Reader:
    """The arguments of `open_data`."""

    period: Period = None
    region: Region = None
    log: tuple[str, ...] = ()
    time: str | None = None
    space: tuple[str, ...] = ()
    lazy: bool | None = None
    dialect: Dialect = field(default_factory=Dialect)
    positions: Paths | pd.DataFrame | None = None
    group: str | None = None

    def open(self, paths: Input, expected: Expected | None = None) -> xr.Dataset:
        """Open files, select from them, and take logs."""
        expected = expected or Expected()
        with ExitStack() as copies, ExitStack() as files:
            opened, unmasked = self._whole(paths, expected, copies, files)
            opened = flattened(opened, expected.time)
            time = self.time or (expected.time if expected.time in opened.dims else None)
            data = select(opened, self.period, self.region, time, self.space or None)
            is_given_lazy = isinstance(paths, xr.Dataset | xr.DataArray) and _is_lazy(opened)
            data = sized(data, True if is_given_lazy and self.lazy is None else self.lazy)
            is_unread = self.lazy is None and is_bulky(data) and not _is_lazy(data)
            # What is left unread is masked when a model uses it.
            if unmasked and (unmasked.marks or not (is_unread or is_fit(data))):
                data = with_missing(data, unmasked)
            data = data if is_unread else with_aligned_reports(data)
            data = data.assign({name: _logged(data, name) for name in self.log})
            if is_unread or _is_lazy(data):
                _UNTIL_EXIT.push(copies.pop_all())
                data.set_close(files.pop_all().close)
        return data

    def open_for(self, fit: Fit, paths: Paths) -> xr.Dataset:
        """Open files as the data of `fit` was opened: on the same axes and the same scale."""
        settings, roles = fit.settings, fit.layout.roles
        space = tuple(settings["space"])
        if space == (SITE,) and SITE not in fit.dataset.coords and roles.north and roles.east:
            space = (roles.north, roles.east)
        expected = Expected(
            fit.spec.response, tuple(fit.spec.variables[1:]), settings["time"], space
        )
        log = tuple(dict.fromkeys([*self.log, *settings["log"]]))
        return replace(self, log=log).open(paths, expected)

    def open_places(self, path: Path) -> xr.Dataset:
        """Open a file for its coordinates. No selection applies to it."""
        plain = Reader(dialect=replace(self.dialect, date_format=None, missing=(), sheet=None))
        with ExitStack() as files:
            places, _ = plain._whole(path, Expected(), _UNTIL_EXIT, files)
        return places

    def _whole(
        self, given: Input, expected: Expected, copies: ExitStack, files: ExitStack
    ) -> tuple[xr.Dataset, Wanted | None]:
        """Open all of the input. For arrays still to be masked, also give what is wanted."""
        positions = None if self.positions is None else Positions.read(self.positions, self.dialect)
        if isinstance(given, pd.DataFrame | pd.Series):
            return self._tables([given], expected, positions), None
        if isinstance(given, xr.Dataset | xr.DataArray):
            data, wanted = as_dataset(given, time=self.time), self._wanted(expected)
            return (positions.attach(data) if positions else data), wanted
        sources = [source_of(path, copies) for path in expand(given)]
        if all(source.format.is_table for source in sources):
            return self._tables(sources, expected, positions), None
        if any(source.format.is_table for source in sources):
            raise SpregError(
                "CSV and other tables cannot be joined with NetCDF, Zarr or GRIB. Give files of "
                "one kind, and a table of the stations' positions with --positions (positions=)."
            )
        wanted = self._wanted(expected)
        data = open_arrays(sources, wanted, files)
        return (positions.attach(data) if positions else data), (None if sources[1:] else wanted)

    def _tables(self, tables: list, expected: Expected, positions: Positions | None) -> xr.Dataset:
        if self.group is not None:
            raise SpregError("A table has no groups. Leave out --group (group= in Python).")
        expected = replace(expected, covariates=expected.covariates + self.log)
        return read_tables(tables, self.dialect, self.time, self.space, expected, positions)

    def _wanted(self, expected: Expected) -> Wanted:
        if self.dialect.sheet is not None:
            raise SpregError("Only a workbook has sheets. Did you mean --group (group= in Python)?")
        try:
            marks = tuple(map(float, self.dialect.missing))
        except ValueError:
            raise SpregError(
                f"NetCDF, Zarr and GRIB files hold numbers, so {listing(self.dialect.missing)} "
                "cannot all mark missing values. Give --missing (missing= in Python) numbers "
                "only."
            ) from None
        variables = expected.variables + self.log if expected.response else ()
        return Wanted(self.time, self.group, variables, marks)


def open_fit(path: Path, lazy: bool | None = None) -> xr.Dataset:
    """Open a saved fit."""
    with ExitStack() as files:
        sources = [source_of(file, _UNTIL_EXIT) for file in expand(path)]
        could_be = len(sources) == 1 and not sources[0].format.is_table
        opened = open_arrays(sources, Wanted(), files) if could_be else None
        if opened is None or not is_fit(opened):
            raise SpregError(
                f"{path} is not a fit. Name first the file that a model wrote, as in: "
                "xspatialreg predict fit.nc data.nc forecast.nc"
            )
        fit = sized(opened, lazy)
        fit.set_close(files.pop_all().close)
    return fit


def open_hindcast(path: Path, files: ExitStack) -> xr.DataArray | None:
    """Open a saved hindcast; or give None, if the file is something else."""
    sources = [source_of(name, _UNTIL_EXIT) for name in expand(path)]
    if len(sources) > 1 or sources[0].format.is_table:
        return None
    opened = open_arrays(sources, Wanted(), files)
    names = [name for name, array in opened.items() if "spreg_hindcast" in array.attrs]
    return sized(opened, None)[names[0]] if names else None


def _is_lazy(data: xr.Dataset) -> bool:
    return any(variable.chunks for variable in data.variables.values())


def _logged(data: xr.Dataset, name: str) -> xr.Variable:
    if name not in data.variables:
        raise unknown("variable", name, fields(data), " to take the log of")
    variable = numeric(data, name)
    attrs = {"long_name": f"log of {variable.attrs.get('long_name', name)}", TRANSFORM: "log"}
    if "units" in variable.attrs:
        attrs["units"] = f"log({variable.attrs['units']})"
    if mappings := mappings_of(variable):
        attrs["grid_mapping"] = spell_mappings(mappings)
    logs = xr.apply_ufunc(
        _log, variable, kwargs={"name": name}, dask="parallelized", output_dtypes=[float]
    )
    return xr.Variable(logs.dims, logs.data, attrs)


def _log(values: Floats, name: str) -> Floats:
    values = as_floats(values)
    if (values <= 0).any():
        raise SpregError(
            f"Cannot take the log of {name!r}: it has values of zero or less, such as "
            f"{np.nanmin(values):g}. Mask or shift them first, or model the variable as it is."
        )
    return np.log(values)

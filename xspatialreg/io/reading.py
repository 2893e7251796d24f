"""Open data and fits, whatever their format."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import xarray as xr

from xspatialreg.design import Names
from xspatialreg.design.variables import TRANSFORM, as_floats, fields, numeric
from xspatialreg.errors import SpregError, as_names, unknown
from xspatialreg.fits import Fit, is_fit
from xspatialreg.io.arrays import open_arrays, sized
from xspatialreg.io.formats import Format, identify
from xspatialreg.io.paths import Paths, expand
from xspatialreg.io.periods import Period
from xspatialreg.io.selection import Region, select
from xspatialreg.io.tables import Dialect, Expected, read_tables
from xspatialreg.io.tables.pivoting import SITE
from xspatialreg.numerics.compiled import Floats


def open_data(
    paths: Paths,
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
) -> xr.Dataset:
    r"""Open NetCDF files, Zarr stores or long-format CSV files, as the command line does.

    Parameters
    ----------
    paths : path, pattern or list of them
        Several files are joined along time, and their variables merged.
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
        For CSV: the decimal mark, where the numbers leave it in doubt.
    date_format : str, optional
        For CSV: the form of the dates, such as ``"%d/%m/%Y"``, where they leave it in doubt.
    missing : str, number or list of them, optional
        For CSV: further marks of a missing value, such as ``-999``.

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
    """
    marks = as_names(missing)  # type: ignore[arg-type]
    dialect = Dialect(encoding, decimal, date_format, marks)
    return Reader(period, region, as_names(log), time, as_names(space), lazy, dialect).open(paths)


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

    def open(self, paths: Paths, expected: Expected | None = None) -> xr.Dataset:
        """Open files, select from them, and take logs."""
        expected = expected or Expected()
        opened = self._whole(expand(paths), expected)
        try:
            time = self.time or (expected.time if expected.time in opened.dims else None)
            data = select(opened, self.period, self.region, time, self.space or None)
            data = sized(data, self.lazy)
            data = data.assign({name: _logged(data, name) for name in self.log})
        except BaseException:
            opened.close()
            raise
        data.set_close(opened.close)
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
        plain = Reader(dialect=replace(self.dialect, date_format=None, missing=()))
        with plain._whole(expand(path), Expected()) as places:
            return places

    def _whole(self, files: list[Path], expected: Expected) -> xr.Dataset:
        formats = {path: identify(path) for path in files}
        if set(formats.values()) == {Format.CSV}:
            expected = replace(expected, covariates=expected.covariates + self.log)
            return read_tables(files, self.dialect, self.time, self.space, expected)
        if Format.CSV in formats.values():
            raise SpregError("CSV cannot be joined with NetCDF or Zarr. Give files of one kind.")
        if self.dialect.missing:
            raise SpregError("--missing (missing=) is for CSV. Set the variable's _FillValue.")
        return open_arrays(formats, self.time)


def open_fit(path: Path, lazy: bool | None = None) -> xr.Dataset:
    """Open a saved fit."""
    files = expand(path)
    kind = identify(files[0])
    opened = None if kind is Format.CSV or len(files) > 1 else open_arrays({files[0]: kind})
    if opened is None or not is_fit(opened):
        raise SpregError(
            f"{path} is not a fit. Name first the file that a model wrote, as in: "
            "xspatialreg predict fit.nc data.nc forecast.nc"
        )
    fit = sized(opened, lazy)
    fit.set_close(opened.close)
    return fit


def _logged(data: xr.Dataset, name: str) -> xr.Variable:
    if name not in data.variables:
        raise unknown("variable", name, fields(data), " to take the log of")
    variable = numeric(data, name)
    attrs = {"long_name": f"log of {variable.attrs.get('long_name', name)}", TRANSFORM: "log"}
    if "units" in variable.attrs:
        attrs["units"] = f"log({variable.attrs['units']})"
    if "grid_mapping" in variable.attrs:
        attrs["grid_mapping"] = variable.attrs["grid_mapping"]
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

"""The forecasting tests on real data, which the benchmarks and the tests share.

They need the NCEP and NOAA files in the folder XSPATIALREG_DATA.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from benchmarks.measuring import real_file

INTERIOR = {"lat": slice(1, -1), "lon": slice(1, -1)}


class Split(NamedTuple):
    """A record whose first `trained` steps are for training, and the rest for scoring."""

    data: xr.DataArray
    trained: int

    @property
    def training(self):
        return self.data.isel(time=slice(self.trained))

    @property
    def period(self):
        return slice(self.data["time"].values[self.trained], None)

    def error(self, predicted):
        """Give the mean absolute error on the later steps; on a grid, at its interior sites."""
        errors = abs(self.data - predicted).isel(time=slice(self.trained, None))
        return float(errors.isel(INTERIOR, missing_dims="ignore").mean())

    def reference(self):
        """Give the error of the linear model of Lu et al. (2009), on differences at five sites."""
        level = self.data.values.astype(np.float64)
        change = np.diff(level, axis=0)
        centre = change[:, 1:-1, 1:-1]
        sides = [
            change[:, :-2, 1:-1],
            change[:, 2:, 1:-1],
            change[:, 1:-1, :-2],
            change[:, 1:-1, 2:],
        ]
        x = np.stack([np.ones_like(centre), centre, *sides], axis=-1)[:-1].transpose(1, 2, 0, 3)
        y, rows = centre[1:].transpose(1, 2, 0)[..., None], self.trained - 2
        past = x[..., :rows, :]
        slopes = np.linalg.solve(past.mT @ past, past.mT @ y[..., :rows, :])
        return float(np.abs(y - x @ slopes)[..., rows:, :].mean())


def atlantic():
    return xr.load_dataset(real_file("ncep_slp_natlantic_2001-2010.nc"))["slp"]


def long_test():
    return Split(atlantic(), 2922)


def short_tests():
    slp = atlantic()
    return [Split(slp.isel(time=slice(start, start + 140)), 100) for start in range(100, 3351, 650)]


def winters():
    slp = atlantic().sortby("lat").sel(lat=slice(50, 60), lon=slice(-30, 10))
    later = (slp.sel(time=slice(f"{year}-12-01", None)) for year in range(2002, 2010))
    return [Split(each.isel(time=slice(120)), 100) for each in later]


def papers_winter():
    return Split(xr.load_dataset(real_file("ncep_slp_northsea_winter2001-02.nc"))["slp"], 100)


def stations():
    return Split(xr.load_dataset(real_file("noaa_tmax_1990-1993.nc"))["tmax"], 1096)

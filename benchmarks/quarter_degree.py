"""Take two years of days on ERA5's 721 x 1,440 grid from file to fit to forecast.

``python -m benchmarks.quarter_degree`` needs 10 GB of disk. ``--workers`` runs it on two worker
processes in place of threads, and ``--rows`` on the first so many latitudes.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from benchmarks.measuring import table
from benchmarks.processes import measure
from xspatialreg import simulate

DAYS, LATITUDES, LONGITUDES = 730, np.linspace(-90, 90, 721), np.arange(1440) / 4 - 180


def write(path, rows):
    """Interpolate simulated pressure from 2.5 degrees, a day at a time, with a chunk for each."""
    coarse, lat = simulate.pressure(DAYS, shape=(73, 144), seed=0)["slp"], LATITUDES[-rows:]
    north = CubicSpline(coarse["lat"], np.eye(73))(lat)
    closed = np.append(coarse["lon"], 180), np.eye(144)[[*range(144), 0]]
    east = CubicSpline(*closed, bc_type="periodic")(LONGITUDES)
    xr.Dataset(coords={"time": coarse["time"], "lat": lat, "lon": LONGITUDES}).to_netcdf(path)
    with netCDF4.Dataset(path, "a") as file:
        slp = file.createVariable("slp", "f4", coarse.dims, chunksizes=(1, rows, LONGITUDES.size))
        slp.setncatts(coarse.attrs)
        for day, values in enumerate(coarse.values):
            slp[day] = north @ values @ east.T


def tables(rows=LATITUDES.size, workers=False):
    steps = {
        "fit": "auto-avcm slp.nc fit.nc",
        "forecast, three quantiles": "forecast fit.nc slp.nc ahead.nc --quantiles 0.05,0.5,0.95",
    }
    flags, lines = ["--workers", "2"] * workers, []
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "slp.nc"), rows)
        for name, words in steps.items():
            cost = measure([sys.executable, "-m", "xspatialreg", *words.split(), *flags], folder)
            lines.append([name, *(f"{figure:,.0f}" for figure in cost)])
            print(lines[-1], file=sys.stderr)
        size = Path(folder, "fit.nc").stat().st_size / 1e6
        with xr.open_dataarray(Path(folder, "ahead.nc")) as ahead:
            assert ahead.notnull().all()
    title = f"{rows} x {LONGITUDES.size:,} cells and {DAYS} days; the fit takes {size:,.0f} MB"
    return table(title, ["step", "peak MB", "CPU s", "wall-clock s"], lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=LATITUDES.size)
    parser.add_argument("--workers", action="store_true")
    print(tables(**vars(parser.parse_args())))

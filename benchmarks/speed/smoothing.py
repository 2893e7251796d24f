"""Time wide smoothing of a million sites beside SciPy's filter, and measure its memory."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

import xspatialreg  # noqa: F401
from benchmarks.measuring import table, timed
from benchmarks.processes import measure

SIDE = 1000
CELL_KM = 2.2  # 20 degrees of latitude in 1,000 steps


def noise(coords):
    values = np.random.default_rng(0).standard_normal((SIDE, SIDE))
    return xr.DataArray(values, coords, name="v")


def cases():
    plane = noise(dict.fromkeys("yx", CELL_KM * np.arange(SIDE)))
    sphere = noise({"lat": np.linspace(40, 60, SIDE), "lon": np.linspace(0, 20, SIDE)})
    for bandwidth in (5, 50, 500):
        yield "plane", plane, bandwidth
    yield "plane, with gaps", plane.where(plane < 1), 500
    for bandwidth in (5, 50, 500):
        yield "latitude and longitude", sphere, bandwidth


def peak_megabytes(field, bandwidth):
    with tempfile.TemporaryDirectory() as folder:
        field.to_netcdf(Path(folder, "field.nc"))
        line = f"-m xspatialreg smooth field.nc smooth.nc --bandwidth {bandwidth}"
        return measure([sys.executable, *line.split()], folder).megabytes


def tables():
    rows = []
    for name, field, bandwidth in cases():
        ours = timed(partial(field.spreg.smooth, bandwidth=bandwidth))[1]
        theirs = timed(partial(gaussian_filter, field.values, bandwidth / CELL_KM))[1]
        figures = f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}"
        rows.append([name, bandwidth, *figures, f"{peak_megabytes(field, bandwidth):.0f}"])
    header = ["grid", "bandwidth, km", "CPU s", "`gaussian_filter`", "ours / SciPy's", "peak MB"]
    return table("Smoothing 1,000 x 1,000 sites", header, rows)


if __name__ == "__main__":
    print(tables())

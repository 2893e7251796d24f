"""Small data sets on each kind of site, for the tests of geometry and of matching."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

BACKWARDS = slice(None, None, -1)
STATIONS = 6

# Where this mark is, a warning that a test does not expect fails it.
no_stray_warnings = pytest.mark.filterwarnings("error::UserWarning")


def _series(sizes, coords, steps=40):
    values = np.random.default_rng(0).normal(size=(steps, *sizes.values()))
    coords = {"time": pd.date_range("2001", periods=steps), **coords}
    return xr.Dataset({"v": (("time", *sizes), values, {"units": "K"})}, coords)


def grid():
    """A regular grid that straddles Greenwich."""
    coords = {"lat": 50 + 2.5 * np.arange(4), "lon": -5 + 2.5 * np.arange(5)}
    return _series({"lat": 4, "lon": 5}, coords)


def plane(units="m", cell=1000.0):
    sizes = {"y": 4, "x": 5}
    return _series(sizes, {d: (d, cell * np.arange(n), {"units": units}) for d, n in sizes.items()})


def curvilinear(rows=4, columns=5):
    j, i = np.indices((rows, columns))
    coords = {"lat": (("y", "x"), 50 + j + 0.1 * i), "lon": (("y", "x"), i - 0.1 * j)}
    return _series({"y": rows, "x": columns}, coords)


def stations():
    lat, lon = np.random.default_rng(1).uniform([50, -5], [55, 5], (STATIONS, 2)).T
    columns = {"lat": lat, "lon": lon, "name": [f"S{k}" for k in range(STATIONS)]}
    return _series({"station": STATIONS}, {n: ("station", each) for n, each in columns.items()})


def in_radians(data, **attrs):
    attrs = {"units": "radians"} | attrs
    return data.assign_coords(
        {name: (data[name].dims, np.radians(data[name].values), attrs) for name in ("lat", "lon")}
    )


def with_units(data, units, name="v"):
    return data.assign({name: data[name].assign_attrs(units=units)})


# The ways in which files say which station is which.
LABELLINGS = {
    "names and positions": lambda data: data,
    "positions": lambda data: data.drop_vars("name"),
    "names": lambda data: data.drop_vars(["lat", "lon"]),
    "an index": lambda data: data.set_index(station="name"),
    "bytes": lambda data: data.assign_coords(name=data["name"].astype("S")),
    "data variables": lambda data: data.reset_coords(),
    "running numbers": lambda data: data.drop_vars("name").assign_coords(station=range(STATIONS)),
    "x and y": lambda data: data.drop_vars("name").rename(lat="y", lon="x"),
    "any text": lambda data: data.drop_vars(["lat", "lon"]).rename(name="Ort").reset_coords(),
}

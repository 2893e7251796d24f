"""Axes and coordinates that look like space, and are not."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support.products import EAST, NORTH
from xspatialreg.grid.layout import Layout

DATES = pd.date_range("2001", periods=5)


@pytest.mark.parametrize(
    ("name", "labels", "attrs"),
    [
        ("L", np.arange(5) + 0.5, {"standard_name": "forecast_period"}),
        ("ahead", DATES - DATES[0], {}),
        ("ahead", np.arange(5), {"units": "days"}),
        ("lead_days", np.arange(5), {}),
        ("init", 1990 + np.arange(5), {}),
        ("S", np.arange(5), {"standard_name": "forecast_reference_time"}),
    ],
)
def test_a_lead_or_a_start_is_never_space(name, labels, attrs):
    data = xr.Dataset(coords={"time": ("time", DATES, {"axis": "T"}), name: (name, labels, attrs)})
    layout = Layout.of(data, ["time", name])
    assert (layout.time, layout.space, layout.extra) == ("time", (), (name,))


@pytest.mark.parametrize("as_coordinates", [True, False])
def test_a_face_across_greenwich_keeps_its_order(as_coordinates):
    lon, lat = np.meshgrid(np.linspace(-50, 30, 9) % 360, np.linspace(-40, 40, 9))
    dims = ("Ydim", "Xdim")
    data = xr.Dataset(
        {"lons": (dims, lon, EAST), "lats": (dims, lat, NORTH)},
        {"Xdim": ("Xdim", lon[0], EAST), "Ydim": ("Ydim", lat[:, 0], NORTH)},
    )
    layout = Layout.of(data.set_coords(["lons", "lats"] if as_coordinates else []), dims)
    assert layout.roles.east == "lons"
    assert layout.axes["Xdim"].shifted(-1).tolist() == list(range(-1, 8))
    assert layout.axes["Xdim"].order.tolist() == list(range(9))


@pytest.mark.parametrize("mark", [0, -1])
def test_placeholder_positions_are_no_positions(mark):
    lon, lat = np.meshgrid(np.arange(6.0), 50 + np.arange(6.0))
    lat[:2, :2] = lon[:2, :2] = mark
    data = xr.Dataset(coords={"nav_lat": (("y", "x"), lat), "nav_lon": (("y", "x"), lon)})
    with pytest.warns(UserWarning, match="4 cells share the position"):
        assert Layout.of(data, ["y", "x"]).sites.located.size == 32


def test_a_true_cell_at_0_0_keeps_its_position():
    lon, lat = np.meshgrid(np.arange(-2.0, 3), np.arange(-2.0, 3))
    data = xr.Dataset(coords={"nav_lat": (("y", "x"), lat), "nav_lon": (("y", "x"), lon)})
    assert Layout.of(data, ["y", "x"]).sites.located.size == 25

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from xspatialreg import SpregError
from xspatialreg.design import Design, Request

NONE = np.nan


def east_of(lon, values=None, **coords):
    """Give the value east of each cell in a row; by default the values are the longitudes."""
    row = np.asarray(lon if values is None else values, dtype=float)
    data = xr.DataArray(row, {"lon": lon} | (coords or {"lat": 10.0}), "lon", name="v")
    return data.spreg.design(terms="v[lon+1]").values[:, 0]


@pytest.mark.parametrize(
    ("lon", "expected"),
    [
        ([0, 90, 180, 270], [90, 180, 270, 0]),
        ([90, 0, -90, -180], [-180, 90, 0, -90]),
        ([0, 90, 180], [90, 180, NONE]),
        ([-180, -175, 170, 175], [-175, NONE, 175, -180]),
        ([0, 5, 350, 355], [5, NONE, 355, 0]),
        ([355, 360, 365], [360, 365, NONE]),
        ([0, 1, 2, 3, 10, 11], [1, 2, 3, NONE, 11, NONE]),
        ([0, 1, 3, 6, 10], [1, 3, 6, 10, NONE]),
    ],
)
def test_eastern_neighbours(lon, expected):
    assert_array_equal(east_of(lon), expected)
    assert_array_equal(east_of(lon, height=2.0), expected)  # with no latitude


@pytest.mark.parametrize("west", [0, -180, 20.05])
@pytest.mark.parametrize("count", [432, 3600])
@pytest.mark.parametrize("repeated", [0, 1])
def test_float32_circles_close(west, count, repeated):
    lon = np.float32(west) + np.arange(count + repeated, dtype="f4") * np.float32(360 / count)
    lon[-1] += 5e-4
    cells = np.arange(count + repeated) % count
    assert_array_equal(east_of(lon, cells), (cells + 1) % count)


def test_a_circle_with_columns_left_out_has_gaps():
    lon = np.setdiff1d(np.arange(0, 360, 10), [100, 280])
    assert lon[np.isnan(east_of(lon))].tolist() == [90, 270]


@pytest.mark.parametrize("lon", [[0, 1, 1, 2], [0, 1, np.nan]])
def test_unusable_coordinates_are_named(lon):
    with pytest.raises(SpregError, match="coordinate 'lon'"):
        east_of(lon)


@pytest.mark.parametrize("halo", [0, 1, 2])
def test_a_curvilinear_ring_wraps_past_its_halo(halo):
    cells = np.arange(12 + halo) % 12
    lon, lat = np.meshgrid(73 + 30.0 * cells, [-20.0, 0, 20])
    coords = {"nav_lat": (("y", "x"), lat + np.sin(lon)), "nav_lon": (("y", "x"), lon % 360)}
    data = xr.DataArray(np.tile(cells, (3, 1)), coords, ("y", "x"), name="v")
    assert_array_equal(data.spreg.design(terms="v[x+1]")[0, :, 0], (cells + 1) % 12)
    assert np.isnan(data[:, :9].spreg.design(terms="v[x+1]")[0, -1, 0])


def sites_of(data):
    return Design.build(data, Request(neighbours=0, exog="lat")).layout.sites


def test_distances_are_in_km_and_a_pole_is_one_place():
    data = xr.DataArray(np.zeros((3, 4)), {"lat": [88.0, 89, 90], "lon": [0.0, 90, 180, 270]})
    sites = sites_of(data)
    positions = sites.positions.reshape(3, 4, 3)
    assert np.linalg.norm(positions[1, 0] - positions[1, 2]) == pytest.approx(222.4, abs=0.1)
    assert np.ptp(positions[2], axis=0).max() == 0
    assert sites.shares.sum() == pytest.approx(9)


@pytest.mark.parametrize("fill", [-999.9, 9.97e36, np.nan])
def test_a_fill_value_is_no_position(fill):
    coords = {"lat": ("station", [50, 51, fill]), "lon": ("station", [0, 0, fill])}
    sites = sites_of(xr.DataArray(np.zeros(3), coords, "station"))
    assert sites.geographic
    assert sites.located.size == 2

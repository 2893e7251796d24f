import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import xspatialreg
from xspatialreg import SpregError

COUNT, STEPS = 20, 10


def network():
    """Stations astride the dateline. A value is its station's number, plus 100 for each day."""
    rng = np.random.default_rng(1)
    values = np.arange(COUNT) + 100.0 * np.arange(STEPS)[:, None]
    coords = {
        "time": pd.date_range("2001-01-01", periods=STEPS),
        "station": [f"S{each:02}" for each in rng.permutation(COUNT)],
        "lat": ("station", rng.uniform(60, 70, COUNT)),
        "lon": ("station", (rng.uniform(170, 190, COUNT) + 180) % 360 - 180),
    }
    return xr.Dataset({"v": (("time", "station"), values)}, coords)


def neighbours_of(data, count=4):
    design = data.spreg.design("v", neighbours=count).transpose("time", ...)
    return design.values[1, :, :count]


def by_haversine(data):
    lat, lon = np.radians(data["lat"].values), np.radians(data["lon"].values)
    across = np.cos(lat) * np.cos(lat[:, None]) * np.sin((lon - lon[:, None]) / 2) ** 2
    return np.argsort(np.sin((lat - lat[:, None]) / 2) ** 2 + across, axis=1)[:, 1:]


def test_neighbours_are_nearest_on_the_sphere():
    assert_array_equal(neighbours_of(network()), by_haversine(network())[:, :4])


@pytest.mark.parametrize("names", [("y", "x"), ("northing", "easting")])
def test_projected_places_may_be_data_variables(names):
    data = network().reset_coords().rename(lat=names[0], lon=names[1])
    north, east = (data[name].values for name in names)
    distances = np.hypot(north - north[:, None], east - east[:, None])
    assert_array_equal(neighbours_of(data), np.argsort(distances, axis=1)[:, 1:5])


def test_a_mostly_missing_neighbour_is_passed_over_but_a_missing_day_is_not():
    data, nearest = network(), by_haversine(network())[0]
    data["v"][2:, nearest[0]] = np.nan
    data["v"][5, nearest[1]] = np.nan
    assert_array_equal(neighbours_of(data)[0], nearest[1:5])
    assert np.isnan(data.spreg.design()[6, 0, 0])


def test_two_stations_at_one_place_are_each_others_nearest():
    data = network()
    for name in ("lat", "lon"):
        data[name].values[1] = data[name].values[0]
    assert neighbours_of(data)[:2, 0].tolist() == [1, 0]


def test_a_station_without_a_place_has_no_neighbours_and_is_none():
    data = network()
    data["lat"].values[3] = np.nan
    found = neighbours_of(data)
    assert np.isnan(found[3]).all()
    assert 3 not in found


def test_a_stacked_grid_is_a_set_of_points():
    grid = xr.DataArray(np.arange(12.0).reshape(3, 4), {"y": [0, 5, 10], "x": [0, 1, 3, 6]})
    design = grid.stack(cell=["y", "x"]).spreg.design(neighbours=1)
    assert design.values[:4, 0].tolist() == [1, 0, 1, 2]


@given(order=st.permutations(range(COUNT)), chunks=st.tuples(st.integers(2, 9), st.integers(3, 9)))
def test_storage_changes_nothing(order, chunks):
    data = network()
    data["v"][2:, 4] = np.nan
    stored = data.isel(station=order).transpose().chunk(time=chunks[0], station=chunks[1])
    with dask.config.set({"xspatialreg.tile-values": 300}):
        design = stored.assign_coords(lon=stored["lon"] % 360).spreg.design()
    assert_array_equal(design.transpose("time", ...), data.spreg.design().isel(station=order))


def test_neighbours_are_chosen_lazily(no_compute):
    with no_compute():
        assert network().chunk(time=3).spreg.design().chunks is not None


def time_series(form):
    """Write the network with gaps, in one of the four forms that CF gives a timeSeries."""
    data = network()
    data["v"][3:5, 2] = data["v"][0, 7] = np.nan
    values, names = data["v"].values.T, data["station"].values.astype("S3")
    file = data.drop_vars("station").reset_coords().assign_attrs(featureType="timeSeries")
    file["name"] = ("station", names, {"cf_role": "timeseries_id"})
    station, step = np.nonzero(~np.isnan(values))
    if form == "indexed":
        step, station = np.nonzero(~np.isnan(values.T))
    samples = {"time": ("obs", data["time"].values[step]), "v": ("obs", values[station, step])}
    if form == "contiguous":
        samples["row_size"] = ("station", np.bincount(station), {"sample_dimension": "obs"})
    if form == "indexed":
        samples["owner"] = ("obs", station, {"instance_dimension": "station"})
    if form == "incomplete":
        first = np.argsort(np.isnan(values), axis=1, kind="stable")
        packed = xr.DataArray(np.take_along_axis(values, first, 1), dims=("station", "obs"))
        stamps = packed.copy(data=data["time"].values[first]).where(packed.notnull())
        samples = {"time": stamps, "v": packed}
    return data, file if form == "orthogonal" else file.drop_dims("time").assign(samples)


@pytest.mark.parametrize("form", ["orthogonal", "incomplete", "contiguous", "indexed"])
def test_every_form_of_cf_time_series(tmp_path, no_compute, form):
    data, file = time_series(form)
    file.to_netcdf(tmp_path / "stations.nc")
    with xr.open_dataset(tmp_path / "stations.nc", chunks={}) as opened:
        with no_compute():
            design = opened.spreg.design()
        assert_array_equal(design.transpose("time", ...), data.spreg.design())
    assert design["name"].size == COUNT
    part = xspatialreg.open_data(tmp_path / "stations.nc", period="2001-01-03/")
    assert_array_equal(part["v"].transpose("time", ...), data["v"][2:])


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (network(), {"neighbours": "rook"}, "needs a grid"),
        (network(), {"neighbours": COUNT}, r"up to station\+19"),
        (network(), {"terms": "v[station-1]"}, "Cannot take neighbour -1"),
        (network().drop_vars(["lat", "lon"]), {}, "have no coordinates"),
    ],
)
def test_bad_neighbours_are_explained(data, keywords, message):
    with pytest.raises(SpregError, match=message):
        data.spreg.design(**keywords)

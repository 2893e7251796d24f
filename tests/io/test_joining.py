"""Files are joined and merged site by site, however each stores its sites, or else refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import places
from tests.support.places import BACKWARDS, LABELLINGS, curvilinear, grid, plane, stations
from xspatialreg import SpregError, open_data
from xspatialreg.io.joining import join

pytestmark = places.no_stray_warnings

orders = st.permutations(range(places.STATIONS))


def together(*parts):
    return join({Path(f"{k}.nc"): each for k, each in enumerate(parts)}, None)


def joined(first, second, cut=20):
    return together(first.isel(time=slice(cut)), second.isel(time=slice(cut, None)))


def merged(first, second):
    return together(first, second.rename(v="w"))


def assert_both_restore(data, other, cut=20):
    np.testing.assert_array_equal(joined(data, other, cut)["v"], data["v"])
    np.testing.assert_array_equal(merged(data, other)["w"].transpose(*data["v"].dims), data["v"])


@pytest.mark.parametrize("labelling", LABELLINGS)
@settings(max_examples=5)
@given(orders, orders, st.integers(1, 39))
def test_stations_in_any_order(labelling, one, other, cut):
    first, second = (LABELLINGS[labelling](stations().isel(station=each)) for each in (one, other))
    assert_both_restore(first, second, cut)


@given(st.permutations(range(4)), st.booleans(), st.booleans(), st.sampled_from(["f4", "f8"]))
def test_grids_stored_in_any_way(rows, from_zero, transposed, dtype):
    data = grid().assign_coords(lon=grid()["lon"] + 0.1)
    other = data.isel(lat=rows).assign_coords(lon=data["lon"].astype(dtype))
    other = other.assign_coords(lon=other["lon"] % 360).sortby("lon") if from_zero else other
    assert_both_restore(data, other.transpose() if transposed else other)


@given(st.integers(1, 39), st.integers(1, 4), st.permutations(range(4)))
def test_a_grid_split_in_time_and_space(step, column, order):
    data = grid()
    parts = [
        data.isel(time=times, lon=columns)
        for times in (slice(step), slice(step, None))
        for columns in (slice(column), slice(column, None))
    ]
    xr.testing.assert_equal(together(*(parts[k] for k in order)), data)


def test_members_and_levels_go_by_their_labels():
    members = xr.concat([grid(), grid() + 1, grid() + 2], "member")
    levels = members.rename(member="lev").assign_coords(p=("lev", [1000, 850, 500]))
    members = members.assign_coords(member=list("abc"))
    assert_both_restore(members, members.isel(member=BACKWARDS))
    assert_both_restore(levels, levels.isel(lev=BACKWARDS))


def test_files_on_disk(tmp_path):
    data = stations()
    data.isel(time=slice(20)).to_netcdf(tmp_path / "b.nc")
    data.isel(time=slice(20, None), station=BACKWARDS).to_netcdf(tmp_path / "c.nc")
    data.rename(v="w").roll(station=2, roll_coords=True).to_netcdf(tmp_path / "a.nc")
    with open_data(str(tmp_path / "*.nc")) as found:
        for name in "vw":
            np.testing.assert_array_equal(found[name].sortby("name"), data["v"])


def coded():
    return stations().drop_vars(["lat", "lon", "name"]).assign(wban=("station", [7, 9, 4, 3, 8, 5]))


def projected(longitude):
    attrs = {"grid_mapping_name": "transverse_mercator", "longitude_of_central_meridian": longitude}
    return plane().assign_coords(crs=((), 0, attrs))


@pytest.mark.parametrize("combine", [joined, merged])
@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        (stations(), stations().isel(station=slice(4)), "2 values of 'station' are lacking"),
        (stations(), stations().assign_coords(name=("station", list("abcdef"))), "lacking"),
        (stations(), stations().assign_coords(lat=lambda d: d.lat + 3), "lie elsewhere"),
        (coded(), coded().isel(station=BACKWARDS), "'wban'"),
        (grid(), grid().assign_coords(lon=lambda d: d.lon + 1.25), "'lon'"),
        (curvilinear(), curvilinear().isel(y=BACKWARDS), "lie elsewhere"),
        (plane("m"), plane("km"), "in 'km', not 'm'"),
        (projected(9), projected(15), "longitude_of_central_meridian"),
    ],
)
def test_other_sites_are_refused(combine, first, second, reason):
    with pytest.raises(SpregError, match=reason):
        combine(first, second)


def at(name, value, units):
    return grid().assign_coords({name: ((), value, {"units": units})})


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        (grid(), places.with_units(grid(), "degC"), "in 'degC', not 'K'"),
        (at("level", 500, "hPa"), at("level", 850, "hPa"), "850 hPa, not 500 hPa"),
        (at("level", 500, "hPa"), at("plev", 85000, "Pa"), "85000 Pa, not 500 hPa"),
        (stations().isel(station=0), stations().isel(station=1), "'lat' is"),
        (grid(), grid().drop_vars("lat"), "which 'lat' is which"),
    ],
)
def test_another_series_does_not_continue_the_first(first, second, reason):
    with pytest.raises(SpregError, match=reason):
        joined(first, second)


def test_the_same_quantity_may_be_spelled_otherwise():
    second = places.with_units(at("level", 50000, "Pa"), "kelvin")
    np.testing.assert_array_equal(joined(at("level", 500, "hPa"), second)["v"], grid()["v"])


def test_what_may_be_meant_draws_a_warning():
    hourly = grid().assign_coords(time=pd.date_range("2002", periods=40, freq="6h"))
    with pytest.warns(UserWarning, match="its time step is 6 hours, not 1 day"):
        together(grid(), hourly)
    with pytest.warns(UserWarning, match="one has no coordinate along 'lat'"):
        merged(grid(), grid().drop_vars("lat"))


def test_merged_variables_keep_their_own_heights():
    found = merged(at("height", 2, "m"), at("height", 10, "m"))
    assert (found["v_height"], found["w_height"]) == (2, 10)

"""A period and a region pick the same cells however the axes are stored."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from xspatialreg import SpregError, simulate
from xspatialreg.io.selection import select

GLOBE = simulate.pressure(40, shape=(9, 144), seed=0).isel(lon=slice(None, None, 4))


@given(
    west=st.integers(-18, 35), cells=st.integers(2, 30), east_of_0=st.booleans(), flip=st.booleans()
)
def test_longitudes_run_eastwards_in_either_convention(west, cells, east_of_0, flip):
    data = GLOBE.assign_coords(lon=GLOBE.lon % 360).sortby("lon") if east_of_0 else GLOBE
    data = data.isel(lat=slice(None, None, -1)) if flip else data
    east = ((west + cells) * 10 + 180) % 360 - 180
    cut = select(data, None, f"lat=50:60,lon={10 * west}:{east}")
    wanted = 10 * (west + np.arange(cells + 1)) % 360
    assert sorted(cut.lon.values % 360) == sorted(wanted)
    assert sorted(cut.lat.values) == [50, 52.5, 55, 57.5, 60]
    # Only the eastern edge lacks an eastern neighbour, wherever the seam is.
    eastern = cut.spreg.design(terms="slp[lon+1]").isel(time=0, lat=0, term=0)
    assert (cut.lon[eastern.isnull()].values % 360).tolist() == [east % 360]


def test_a_whole_circle_and_float32_bounds():
    assert select(GLOBE, None, {"lon": (-180, 180)}).sizes["lon"] == 36
    data = GLOBE.assign_coords(lat=np.float32(50 + 0.1 * np.arange(9)))
    assert select(data, None, {"latitude": slice(50.6, 50.1)}).sizes["lat"] == 6


def curvilinear(shear):
    rows, columns = np.indices((9, 36))
    coords = {"XLAT": 40.0 + rows, "XLONG": (10.0 * columns + shear * rows) % 360}
    return xr.Dataset(
        {"v": (("time", "j", "i"), GLOBE["slp"].values)},
        {name: (("j", "i"), values) for name, values in coords.items()},
    )


def test_two_dimensional_coordinates_give_the_smallest_block():
    cut = select(curvilinear(5), None, "lat=42:44,lon=100:120")
    xr.testing.assert_equal(cut, curvilinear(5).isel(j=slice(2, 5), i=slice(8, 12)))


def test_a_block_across_the_seam_of_a_ring_stays_in_one_piece():
    cut = select(curvilinear(0), None, "lon=-20:10")
    assert cut["XLONG"][0].values.tolist() == [340, 350, 0, 10]


def test_stations_and_labels():
    stations = xr.Dataset(
        {"v": (("time", "station"), np.ones((3, 4))), "lat": ("station", [10.0, 20, 30, 20])},
        {"station": list("abcd"), "lon": ("station", [175.0, -175, 179, 0])},
    )
    assert select(stations, None, "lat=5:25,lon=170:190").station.values.tolist() == ["a", "b"]
    assert select(stations, None, "station=c").station.values.tolist() == ["c"]
    with pytest.raises(SpregError, match="No site lies within all"):
        select(stations, None, "lat=25:35,lon=-10:10")


def test_one_level_keeps_its_dimension():
    assert select(GLOBE.expand_dims(level=[500, 850]), None, "level=850").level.values == [850]


DAYS = {"units": "days since 2001-12-01"}
CALENDARS = {
    "dates": GLOBE,
    "reversed": GLOBE.isel(time=slice(None, None, -1)),
    "noleap": GLOBE.convert_calendar("noleap"),
    "undecoded": GLOBE.assign_coords(time=("time", np.arange(40) + 0.5, DAYS)),
    "characters": GLOBE.assign(Times=GLOBE.time.dt.strftime("%F_%T").astype("S")).drop_vars("time"),
}


@pytest.mark.parametrize("data", CALENDARS.values(), ids=CALENDARS)
@pytest.mark.parametrize(
    ("period", "steps"),
    [
        ("2001-12-05/2001-12-10", slice(4, 10)),
        ("2001-12-05:2001-12-10", slice(4, 10)),
        ("2001-12-05T00:00/2001-12-10T23:00", slice(4, 10)),
        (("2001-12-05", "2001-12"), slice(4, 31)),
        ("/2001", slice(31)),
        ("2002", slice(31, None)),
        (slice(2002, None), slice(31, None)),
    ],
)
def test_periods_include_their_ends_in_every_calendar(data, period, steps):
    values = select(data, period, None)["slp"][:, 0, 0]
    assert sorted(values.values) == sorted(GLOBE["slp"][steps, 0, 0].values)


def test_stamps_in_months_are_selected_by_date_and_plain_ones_by_number():
    months = ("time", np.arange(40) + 0.5, {"units": "months since 1960-07-01"})
    assert select(
        GLOBE.assign_coords(time=months), "1961-01/1961-03", None
    ).time.values.tolist() == [6.5, 7.5, 8.5]
    assert select(GLOBE.drop_vars("time"), "3/7", None).sizes["time"] == 5
    with pytest.raises(SpregError, match="numbers, not dates"):
        select(GLOBE.drop_vars("time"), "2001-12/", None)


@pytest.mark.parametrize(
    ("period", "region", "message"),
    [
        ("1990/1991", None, "data runs from 2001-12-01"),
        ("01-02-2002", None, "year first"),
        ("2002/01/05", None, "START/END"),
        ("2002-13-01/", None, "Cannot select the period"),
        (None, "50,60,-30,10", "lat=50:60"),
        (None, "lat=0:10", "lat runs from 45 to 65"),
        (None, "lat=50N:60N", "two numbers"),
        (None, "height=2", "Unknown coordinate 'height'"),
    ],
)
def test_bad_selections(period, region, message):
    with pytest.raises(SpregError, match=message):
        select(GLOBE, period, region)

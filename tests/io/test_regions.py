"""A region is in degrees, and may name whatever is known of the sites."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import places
from tests.support.places import curvilinear, grid, in_radians, stations
from xspatialreg import SpregError
from xspatialreg.io.selection import select

pytestmark = places.no_stray_warnings


@given(st.sampled_from([grid, curvilinear, stations]), st.integers(52, 60), st.integers(2, 9))
def test_a_file_in_radians_gives_what_one_in_degrees_does(make, north, east):
    region = f"lat=49:{north},lon=355:{east}"
    expected, found = (select(each, None, region) for each in (make(), in_radians(make())))
    assert found["v"].variable.equals(expected["v"].variable)


def test_bounds_that_could_be_radians_are_degrees_unless_that_leaves_nothing():
    with pytest.warns(UserWarning, match="read in degrees"):
        assert select(in_radians(grid()), None, "lon=-2.5:2.5").sizes["lon"] == 3
    with pytest.warns(UserWarning, match="read in radians"):
        assert select(in_radians(grid()), None, "lat=0.8:0.93").sizes["lat"] == 2


def test_an_impossible_latitude_draws_a_warning():
    with pytest.warns(UserWarning, match="beyond 90 degrees"):
        select(grid(), None, "lat=50:120")


def test_sites_placed_in_a_plane_are_still_selected_by_degrees_and_by_name():
    data = stations().assign_coords(X=lambda d: 1e5 * d.lon, Y=lambda d: 1e5 * d.lat).reset_coords()
    west = select(data, None, "lon=350:360", space=["X", "Y"])
    assert list(west["name"].values) == list(data["name"].values[data["lon"] < 0])
    assert select(data, None, "name=S2")["name"].item() == "S2"


def test_dates_are_for_the_period():
    with pytest.raises(SpregError, match="--period"):
        select(grid(), None, "time=2001:2002")

"""Positions are checked: their kind, their range, and whether neighbours by index are near."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.support import places
from tests.support.places import curvilinear, grid, in_radians, plane, stations
from xspatialreg import SpregError
from xspatialreg.grid.layout import Layout

pytestmark = places.no_stray_warnings


def sites_of(data, space=None):
    return Layout.of(data, data["v"].dims, space=space).sites


def with_second_at(**position):
    data = stations()
    for name, value in position.items():
        data[name][1] = value
    return data


def unplaced(dim):
    return stations().drop_vars(["lat", "lon", "name"]).rename(station=dim)


def test_radians_give_the_distances_of_degrees():
    for data in (grid(), stations()):
        np.testing.assert_allclose(sites_of(in_radians(data)).positions, sites_of(data).positions)


@pytest.mark.parametrize(
    ("data", "doubt", "units", "located"),
    [
        (with_second_at(lat=95.2), "95.2, which is no latitude", "km", 5),
        (with_second_at(lon=5200), "holds 5200", "km", 5),
        (with_second_at(lat=0, lon=0), "latitude 0 and longitude 0", "km", 6),
        (in_radians(stations(), units=""), "small enough to be radians", "km", 6),
        (places.with_units(stations(), "radians", "lat"), "too large for radians", "km", 6),
        (stations().assign_coords(lat=lambda d: d.lon - 110), "swapped", "coordinate units", 6),
    ],
)
def test_doubtful_angles_are_named(data, doubt, units, located):
    with pytest.warns(UserWarning, match=doubt):
        sites = sites_of(data)
    assert (sites.units, sites.located.size) == (units, located)


@pytest.mark.parametrize("fill", [np.nan, -999, 9.96921e36])
def test_a_fill_is_an_unknown_position(fill):
    sites = sites_of(with_second_at(lat=fill, lon=fill))
    assert (sites.units, sites.located.size) == ("km", 5)


def test_stations_may_mix_longitude_conventions():
    data = stations().assign_coords(lon=("station", [-170, 280, 281, 282, 283, 284]))
    assert sites_of(data).located.size == 6


def test_two_names_at_one_position_draw_a_warning():
    first = stations().isel(station=0)
    with pytest.warns(UserWarning, match="'S0', 'S1' share one position"):
        sites_of(with_second_at(lat=first["lat"].item(), lon=first["lon"].item()))


@given(st.lists(st.integers(0, 39), min_size=6, max_size=6))
def test_a_position_is_the_first_known_one(starts):
    data = stations()
    is_open = xr.DataArray(np.arange(40), dims="time") >= xr.DataArray(starts, dims="station")
    late = data.reset_coords(["lat", "lon"]).where(is_open)
    np.testing.assert_array_equal(sites_of(late).positions, sites_of(data).positions)


def test_a_site_that_moves_draws_a_warning():
    data = stations().reset_coords(["lat", "lon"]).broadcast_like(stations()["v"]).copy(deep=True)
    data["lat"][{"time": -1, "station": 0}] += 9
    with pytest.warns(UserWarning, match="1 site.* move during the record"):
        sites_of(data)


@pytest.mark.parametrize("names", [("Y", "X"), ("Hoch", "Rechts"), ("b", "a")])
def test_space_is_obeyed_for_any_names(names):
    data, (north, east) = stations(), names
    data = data.assign({north: 1e5 * data["lat"].variable, east: 3e4 * data["lon"].variable})
    expected = np.column_stack([data[north], data[east]])[np.argsort(data[north].values)]
    np.testing.assert_array_equal(sites_of(data, names).positions, expected)


def test_a_latitude_is_never_paired_with_metres():
    data = stations().rename(lon="other")
    data = data.assign_coords(X=1e5 * (9 + data["other"]), Y=1e5 * data["lat"])
    roles = Layout.of(data, data["v"].dims).roles
    assert (roles.north, roles.east, roles.geographic) == ("Y", "X", False)
    with pytest.raises(SpregError, match="'lat' is an angle and 'X' a length"):
        sites_of(data, ["lat", "X"])


def test_lengths_are_put_in_one_unit_and_other_mixtures_doubted():
    mixed = plane().assign_coords(x=plane("km", 1.0)["x"])
    np.testing.assert_allclose(sites_of(mixed).positions, sites_of(plane()).positions)
    points = places.with_units(stations().rename(lat="y", lon="x"), "m", "x")
    for data in (plane(), points):
        with pytest.warns(UserWarning, match="different units"):
            sites_of(places.with_units(data, "degrees", "y"))


@pytest.mark.parametrize("dim", ["ncol", "nod2", "n_face", "nCells", "lndgrid", "hru", "station"])
def test_storage_order_on_a_mesh_is_not_adjacency(dim):
    with pytest.raises(SpregError, match="have no coordinates"):
        unplaced(dim).spreg.design()
    assert unplaced(dim).spreg.design(neighbours=0).sizes["term"] == 1


def test_a_dimension_of_unknown_kind_is_a_line_only_with_a_warning():
    with pytest.warns(UserWarning, match="taken to lie on a line"):
        doubted = unplaced("thing").spreg.design()
    xr.testing.assert_equal(unplaced("thing").spreg.design(space="thing"), doubted)


def test_a_shuffled_curvilinear_grid_has_no_neighbours_by_index():
    with pytest.raises(SpregError, match="along 'x' are in no order"):
        curvilinear(4, 9).isel(x=[3, 7, 0, 5, 1, 8, 2, 6, 4]).spreg.design()


def test_a_seam_inside_a_grid_draws_a_warning():
    with pytest.warns(UserWarning, match="cell 4 and the next are taken as neighbours"):
        curvilinear(4, 12).roll(x=5, roll_coords=True).spreg.design()


@pytest.mark.parametrize("dim", ["lat", "lon"])
def test_a_wrap_must_close_on_the_globe(dim):
    with pytest.warns(UserWarning, match=f"The ends of '{dim}' are joined, but lie"):
        grid().spreg.design(wrap=dim)


def test_a_full_circle_and_a_torus_wrap_quietly():
    circle = grid().assign_coords(lon=72.0 * np.arange(5))
    for data, dim in [(circle, "lon"), (plane(), "x")]:
        assert data.spreg.design(terms=f"v[{dim}+1]", wrap=dim).notnull().all()


def test_the_tiles_of_a_grid_are_not_neighbours():
    faces = [curvilinear().assign_coords(lon=lambda d, k=k: d.lon + 60 * k) for k in range(3)]
    data = xr.concat(faces, "tile", coords=["lat", "lon"])
    assert not any("tile" in term for term in data.spreg.design()["term"].values)
    with pytest.warns(UserWarning, match="'tile' counts the tiles"):
        data.spreg.design(terms="v[tile+1]")


def test_a_further_spatial_dimension_does_not_make_stations_a_lattice():
    with pytest.raises(SpregError, match="along 'station' are in no order"):
        stations().expand_dims(level=[1, 2]).spreg.design(space=["level", "station"])

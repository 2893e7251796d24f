"""A fit meets new data on the same sites and in the same quantity, or says why it cannot."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import places
from tests.support.places import BACKWARDS, LABELLINGS, curvilinear, grid, plane, stations
from xspatialreg import SpregError

pytestmark = places.no_stray_warnings


def north_first():
    return grid().isel(lat=BACKWARDS)


def at_500():
    return grid().assign_coords(level=((), 500, {"units": "hPa"}))


def one_station():
    return stations().isel(station=0)


def stamped(values, **attrs):
    return grid().assign_coords(time=("time", values, attrs))


def in_months():
    return stamped(np.arange(40), units="months since 2001-01-01")


@cache
def local(make):
    return make().spreg.avcm(smooth=False, lags=2 if make is one_station else 1)


@cache
def pooled(make):
    data = make()
    return data.spreg.additive(terms=f"v[time-1, {data['v'].dims[1]}-1]", bandwidth=1)


def assert_predicts_the_same(fit, data, other, **back):
    expected = fit.spreg.predict(data)
    assert expected.notnull().any()
    found = fit.spreg.predict(other).isel(back).transpose(*expected.dims)
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(
    "labelling", ["names and positions", "positions", "an index", "bytes", "running numbers"]
)
@settings(max_examples=4)
@given(st.permutations(range(places.STATIONS)))
def test_stations_in_any_order_and_under_any_labels(labelling, order):
    other = LABELLINGS[labelling](stations().isel(station=order))
    assert_predicts_the_same(local(stations), stations(), other, station=np.argsort(order))


@settings(max_examples=8)
@given(st.permutations(range(4)), st.sampled_from([0, 180]), st.booleans())
def test_grids_stored_in_any_way(rows, turn, radians):
    lon = ((grid()["lon"] + turn) % 360 - turn).astype("f4")
    other = grid().isel(lat=rows).assign_coords(lon=lon)
    other = places.in_radians(other) if radians else other
    assert_predicts_the_same(local(grid), grid(), other.transpose(), lat=np.argsort(rows))


@pytest.mark.parametrize(
    ("fitted", "make", "other"),
    [
        (local, grid, places.with_units(grid(), "kelvin")),
        (local, grid, stamped(24 * np.arange(40), units="hours since 2001-01-01")),
        (local, grid, grid().convert_calendar("noleap")),
        (local, at_500, grid().assign_coords(plev=((), 5e4, {"units": "Pa"}))),
        (local, stations, stations().assign_coords(lat=lambda d: d.lat.round(2))),
        (pooled, plane, plane("km", 1.0)),
        (pooled, north_first, north_first().assign_coords(lat=lambda d: d.lat - 20)),
    ],
)
def test_what_means_the_same_is_accepted(fitted, make, other):
    assert_predicts_the_same(fitted(make), make(), other)


@pytest.mark.parametrize(
    ("fitted", "make", "other", "reason"),
    [
        (local, grid, places.with_units(grid(), "degC"), "in 'degC'"),
        (local, grid, grid().assign_coords(lon=lambda d: d.lon + 1.25), "are not in it"),
        (local, grid, stamped(pd.date_range("2001", periods=40, freq="6h")), "6 hours, not 1 day"),
        (local, grid, in_months(), "1 month, not 1 day"),
        (local, in_months, grid(), "1 day, not 1 month"),
        (local, north_first, north_first().drop_vars("lat"), "sites cannot be matched"),
        (local, at_500, grid().assign_coords(level=850), "'level' is 850"),
        (local, at_500, grid().expand_dims(level=[850]), "'level' is 850"),
        (local, at_500, grid().assign_coords(plev=((), 85000, {"units": "Pa"})), "85000 Pa"),
        (local, one_station, stations().isel(station=1), "'lat' is"),
        (local, stations, stations().assign_coords(name=stations()["name"][::-1].variable), "else"),
        (local, curvilinear, curvilinear().isel(y=BACKWARDS), "lie elsewhere"),
        (local, plane, plane("km"), "km"),
        (pooled, grid, grid().assign_coords(lat=lambda d: 0.75 * d.lat), "1.875 degrees wide"),
        (pooled, plane, plane("km"), "1000 km wide"),
        (pooled, north_first, north_first().drop_vars("lat"), "sites cannot be matched"),
        (pooled, curvilinear, curvilinear().isel(y=BACKWARDS), "run the other way"),
        (pooled, curvilinear, curvilinear(8, 5).isel(y=slice(0, None, 2)), "wide along 'y'"),
    ],
)
def test_what_means_something_else_is_refused(fitted, make, other, reason):
    for method in (fitted(make).spreg.predict, fitted(make).spreg.score):
        with pytest.raises(SpregError, match=reason):
            method(other)


@pytest.mark.parametrize(
    ("fitted", "make", "other", "doubt"),
    [
        (local, grid, grid().drop_vars("lat"), "no coordinate along 'lat'"),
        (pooled, curvilinear, curvilinear().drop_vars(["lat", "lon"]), "no coordinate along 'y'"),
        (local, grid, stamped(1950 + np.arange(40)), "one has no units"),
        (local, at_500, grid().expand_dims(level=[500, 850]), "trained at one 'level'"),
        (local, one_station, stations(), "trained at one 'lat'"),
    ],
)
def test_what_may_be_meant_draws_a_warning(fitted, make, other, doubt):
    with pytest.warns(UserWarning, match=doubt):
        fitted(make).spreg.predict(other)


def test_another_standard_name_draws_a_warning():
    air, sea = (grid()["v"].assign_attrs(standard_name=f"{x}_temperature") for x in ("air", "sea"))
    with pytest.warns(UserWarning, match="'sea_temperature', not 'air_temperature'"):
        air.spreg.avcm(smooth=False).spreg.predict(sea)


def test_a_site_selected_from_a_fit_finds_itself_quietly():
    for make, cut in [(grid, {"lat": 1, "lon": 2}), (stations, {"station": 2})]:
        whole, part = (x.spreg.predict(make()) for x in (local(make), local(make).isel(cut)))
        np.testing.assert_allclose(part.isel(cut), whole.isel(cut))


def test_pint_arrays_are_held_to_their_units():
    pytest.importorskip("pint_xarray")
    kelvin = grid()["v"].pint.quantify()
    assert_predicts_the_same(local(grid), grid(), kelvin)
    for fit in (local(grid), kelvin.spreg.avcm(smooth=False)):
        with pytest.raises(SpregError, match="but the fit was made in 'K'"):
            fit.spreg.score(kelvin.pint.to("degC"))

"""A fit that has been cut, sorted or turned gives the answers of the whole."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xspatialreg

GRID = xspatialreg.simulate.pressure(50, shape=(4, 5), seed=0)["slp"]
STACKED = GRID.stack(cell=["lat", "lon"])
NAMELESS = STACKED.reset_index("cell")


def test_a_stacked_grid_is_predicted_as_its_points_are():
    expected = NAMELESS.spreg.avcm().spreg.predict(NAMELESS)
    assert expected[1:].notnull().all()
    assert_allclose(STACKED.spreg.avcm().spreg.predict(STACKED), expected)


@pytest.mark.parametrize("kept", [slice(7, None), slice(None, None, -1), [11, 2], 5], ids=str)
def test_stations_without_names_keep_their_neighbours_in_a_selection(kept):
    fit = NAMELESS.spreg.avcm()
    found = fit.isel(cell=kept).spreg.predict(NAMELESS).isel(cell=kept)
    assert_allclose(found, fit.spreg.predict(NAMELESS).isel(cell=kept))


def test_stations_without_names_may_be_shuffled_in_both_fit_and_data():
    fit, order = NAMELESS.spreg.avcm(), np.random.default_rng(0).permutation(20)
    found = fit.isel(cell=order[::-1]).spreg.predict(NAMELESS.isel(cell=order))
    assert_allclose(found, fit.spreg.predict(NAMELESS).isel(cell=order))


def test_a_turned_globe_with_more_sites_than_a_patch_gives_the_turned_fit():
    values = np.random.default_rng(0).normal(size=(40, 11, 24))
    coords = {"time": range(40), "lat": np.linspace(90, -90, 11), "lon": np.arange(24) * 15.0}
    globe = xr.DataArray(values, coords, name="v")
    fit, turned = globe.spreg.avcm(), globe.roll(lon=7).spreg.avcm()
    xr.testing.assert_allclose(turned, fit.roll(lon=7), atol=1e-6)


@pytest.fixture(scope="module")
def fit():
    return GRID.spreg.avcm(ridge=1)


def test_sorted_terms_change_nothing(fit):
    turned = fit.sortby(["term", "other_term"], ascending=False)
    for use in (
        lambda each: each.spreg.predict(GRID),
        lambda each: each.spreg.forecast(GRID, steps=3),
        lambda each: each.spreg.smooth(bandwidth=400).spreg.predict(GRID),
    ):
        xr.testing.assert_allclose(use(turned), use(fit))


def test_data_at_one_level_takes_that_level_of_the_fit():
    levels = xr.concat([GRID, GRID[::-1].assign_coords(time=GRID["time"])], "level")
    levels["level"] = [850, 500]
    fit, upper = levels.spreg.avcm(), levels.sel(level=500)
    expected = fit.spreg.predict(levels).sel(level=500)
    xr.testing.assert_allclose(fit.spreg.predict(upper), expected)
    assert_allclose(fit.sel(level=500).spreg.predict(upper.drop_vars("level")), expected)
    with pytest.raises(xspatialreg.SpregError, match="level=500, but the fit is at '850'"):
        fit.sel(level=850).spreg.predict(upper)


@pytest.mark.parametrize("site", [{"lat": 1, "lon": 2}, {"lat": 1}, {"lon": 2}], ids=str)
def test_data_at_one_site_serves_terms_that_read_no_neighbour(site):
    fit = GRID.spreg.avcm(neighbours=0, lags=2)
    expected = fit.spreg.predict(GRID).isel(site)
    for each in (fit, fit.isel(site)):
        xr.testing.assert_allclose(each.spreg.predict(GRID.isel(site)), expected)


def test_selections_that_cannot_work_say_why(fit):
    points = {"lat": xr.DataArray([1, 2], dims="p"), "lon": xr.DataArray([1, 2], dims="p")}
    for message, call in {
        "read the neighbours too": lambda: fit.isel(lat=1).spreg.predict(GRID.isel(lat=1)),
        "lost its dimension 'lat'": lambda: fit.isel(lat=1, drop=True).spreg.predict(GRID),
        "Points have been picked": lambda: fit.isel(points).spreg.predict(GRID),
        "lost some of its terms": lambda: fit.isel(term=0).spreg.reduced_form(),
        "lost its variable 'ridge'": lambda: fit.drop_vars("ridge").spreg.summary(),
        r"slice\(first, last\)": lambda: fit.spreg.score(GRID, period=("2001", "2002")),
    }.items():
        with pytest.raises(xspatialreg.SpregError, match=message):
            call()


def test_one_term_can_be_summarised(fit):
    text = fit.sel(term="slp[time-1]").spreg.summary()
    assert "slp[time-1]" in text
    assert "lat+1" not in text

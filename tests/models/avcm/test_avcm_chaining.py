"""What one call returns, or pandas holds, can be passed to the next."""

import warnings

import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from xspatialreg import SpregError, simulate

GRID = simulate.pressure(50, shape=(4, 5), seed=0)["slp"]


@pytest.fixture(scope="module")
def fit():
    return GRID.spreg.avcm(ridge=1, smooth=400)


def test_a_fits_own_settings_reproduce_it(fit):
    again = GRID.spreg.avcm(
        terms=fit["term"],
        ridge=fit["ridge"],
        smooth=fit["smooth_bandwidth"],
        index_smooth=fit["index_smooth_bandwidth"],
        bandwidth=fit["bandwidth"].median(),
    )
    assert_allclose(again["coefficient"], fit["coefficient"], atol=1e-9)


def test_a_chosen_bandwidth_can_be_reused_and_is_not_handed_on():
    smoothed = GRID.spreg.smooth()
    assert_allclose(GRID.spreg.smooth(bandwidth=smoothed["bandwidth"]), smoothed)
    assert "bandwidth" not in smoothed.spreg.smooth(bandwidth=900).coords
    assert smoothed.spreg.avcm()["bandwidth"].dims == ("lat", "lon")


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_a_known_index_goes_by_its_labels_however_they_are_spaced(kind):
    given = {"slp[time-2]": 3.0, "slp[ time - 1 ]": 4.0}
    fit = GRID.spreg.avcm(neighbours=0, lags=2, alpha=kind(given))
    assert_allclose(fit["alpha"][0, 0], [0.8, 0.6])
    assert fit.spreg.reduced_form("slp[ time-1]").attrs["dropped_term"] == "slp[time-1]"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"index_values": 21}, "must be a list"), ({"exog": GRID}, "Put the array in a Dataset")],
)
def test_likely_slips_are_refused(arguments, message):
    with pytest.raises(SpregError, match=message):
        GRID.spreg.avcm(**arguments)


def test_places_may_be_a_row_an_indexed_table_or_a_stacked_grid(tmp_path):
    expected = GRID.spreg.smooth(bandwidth=300).stack(cell=["lat", "lon"])
    table = GRID[0].to_dataframe()
    for at in (table, expected):
        found = GRID.spreg.smooth(bandwidth=300, at=at)
        assert_allclose(found, expected)
        found.to_netcdf(tmp_path / "found.nc")
    assert_allclose(GRID.spreg.smooth(bandwidth=300, at=table.reset_index().loc[7]), expected[:, 7])


@pytest.mark.filterwarnings("error")
def test_stamps_keep_their_time_zone():
    stamps = pd.date_range("2000-01-01", periods=52, tz="Asia/Tokyo")
    data = GRID.assign_coords(time=stamps[:50])
    fit = data.spreg.avcm(edges="nearest")
    assert fit.spreg.predict(data).indexes["time"].equals(stamps[:50])
    assert fit.spreg.forecast(data, steps=2).indexes["time"].equals(stamps[50:])
    with pytest.warns(UserWarning, match="train"):
        assert fit.spreg.score(data, period="2000-02")["n_obs"].max() == 19


def test_labels_reach_zarr_in_a_type_that_its_standard_has(fit, tmp_path):
    pytest.importorskip("zarr")
    results = [fit, fit.spreg.score(GRID), fit.spreg.reduced_form(), GRID.chunk().spreg.design()]
    for number, result in enumerate(results):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            result.to_zarr(tmp_path / f"{number}.zarr", consolidated=False)
    saved = xr.open_zarr(tmp_path / "0.zarr", consolidated=False)
    assert_allclose(saved.spreg.predict(GRID), fit.spreg.predict(GRID))

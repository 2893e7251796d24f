"""The subcommand ``fill``, and its figure."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support.tools import cf_errors


@pytest.fixture
def gappy(shell, slp):
    gappy = slp.where(np.random.default_rng(0).random(slp["slp"].shape) > 0.1)
    gappy.to_netcdf("gappy.nc")
    return gappy["slp"]


@pytest.mark.parametrize("path", ["whole.nc", "whole.zarr"])
def test_the_file_marks_what_was_filled_and_can_be_drawn(shell, gappy, path):
    outcome = shell(f"fill gappy.nc {path}")
    assert f"filled {int(gappy.isnull().sum()):,} values; held-out RMSE" in outcome.err
    with xr.open_dataset(path) as saved:
        np.testing.assert_allclose(saved["slp"], gappy.spreg.fill())
        np.testing.assert_array_equal(saved["slp_filled"], gappy.isnull())
    assert shell(f"plot {path} whole.png --dpi 30").code == 0
    assert path.endswith("zarr") or not cf_errors(path)


def test_places_covariates_and_quantiles_reach_a_table(shell, gappy):
    height = (gappy["lat"] * gappy["lon"]).rename("height")
    height.to_netcdf("height.nc")
    flags = "--grid lat=52,lon=-15:-14:1 --known height.nc --quantiles 0.1,0.9 --bounds 0,none"
    assert shell(f"fill gappy.nc towns.csv {flags}").code == 0
    at = {"lat": [52.0], "lon": [-15.0, -14.0]}
    expected = gappy.spreg.fill(at=at, known=height, quantiles=[0.1, 0.9], bounds=(0, None))
    table = pd.read_csv("towns.csv")
    np.testing.assert_allclose(table["slp"], expected.values.ravel())
    assert table["slp_filled"].all()
    assert "Unknown variable 'heigth' in known=" in shell("fill gappy.nc x.nc --known heigth").err


def test_a_station_table_is_filled_with_a_column_as_covariate(shell):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((40, 3)), columns=["lat", "lon", "height"])
    truth = table["lat"] - 6 * table["height"]
    table.assign(tas=truth.where(table.index > 4)).to_csv("points.csv", index=False)
    assert shell("fill points.csv whole.csv --var tas --known height").code == 0
    np.testing.assert_allclose(pd.read_csv("whole.csv")["tas"], truth, atol=0.05)

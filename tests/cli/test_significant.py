import pandas as pd
import pytest
import xarray as xr


@pytest.fixture
def scores(shell):
    values = [[[0.001, 0.03], [0.5, float("nan")]], [[0.04, 0.2], [0.3, 0.9]]]
    coords = {"model": ["linear", "mean"], "lat": [50.0, 55.0], "lon": [0.0, 5.0]}
    scores = xr.DataArray(values, coords).to_dataset(name="gain_p_value")
    scores.to_netcdf("scores.nc")
    return scores


def test_the_command_gives_what_the_method_gives(shell, scores):
    code, _, err = shell("significant scores.nc marks.nc --name gain_p_value")
    assert (code, err) == (0, "Wrote marks.nc: 2 of 8 are significant.\n")
    xr.testing.assert_equal(xr.load_dataarray("marks.nc"), scores.spreg.significant())
    assert shell("significant scores.nc marks.csv --over model,lat,lon").code == 0
    assert pd.read_csv("marks.csv")["significant"].sum() == 1


def test_a_fit_without_p_values_says_where_they_come_from(shell):
    code, _, err = shell("significant fit.nc marks.nc")
    assert code == 1
    assert "holds no p-values" in err

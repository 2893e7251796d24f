"""Slopes, and the verdict of the summary."""

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

from xspatialreg import SpregError, simulate
from xspatialreg.cli import app

TERMS = ["a", "b"]
PRESSURE = simulate.pressure(80, shape=(4, 5), seed=7).astype(np.float64)


@pytest.fixture(scope="module")
def curved():
    first, second, errors = np.random.default_rng(0).standard_normal((3, 4000))
    a, b = 3 + 2 * first, first + second
    variables = {"a": a, "b": b, "v": np.sin(a / 2) + a * b / 4 + errors / 20}
    data = xr.Dataset({name: ("time", each) for name, each in variables.items()})
    return data, data.spreg.avcm("v", terms=TERMS, alpha=[1, 0])


def test_slopes_are_the_true_derivatives(curved):
    fit = curved[1]
    found = fit.spreg.slope().sel(index_value=slice(-1.5, 1.5))
    a = fit["index_centre"] + fit["index_scale"] * found["index_value"]
    typical_b = (a - 3) / 2
    np.testing.assert_allclose(found.sel(term="a"), np.cos(a / 2) / 2 + typical_b / 4, atol=0.04)
    np.testing.assert_allclose(found.sel(term="b"), a / 4, atol=0.04)
    assert (fit["coefficient"].sel(term="a") == 0).all()


@pytest.mark.parametrize("index_values", [None, np.linspace(-5, 9, 30)])
def test_slopes_are_differences_of_predictions(curved, index_values):
    data = curved[0]
    fit = data.spreg.avcm("v", terms=TERMS, alpha=[3, 1], index_values=index_values)
    x, alpha = data[TERMS].to_dataarray("term").values.T, fit["alpha"].values
    knot = fit["index_value"].values[18]
    index = fit["index_centre"].item() + fit["index_scale"].item() * knot
    point = np.polyval(np.polyfit(x @ alpha, x, 1), index)
    moved = point + 1e-5 * np.vstack([np.eye(2), -np.eye(2)])
    new = xr.Dataset({name: ("time", moved[:, 0 if name == "a" else 1]) for name in "abv"})
    ahead, behind = fit.spreg.predict(new).values.reshape(2, 2)
    expected = (ahead - behind) / 2e-5
    np.testing.assert_allclose(fit.spreg.slope().sel(index_value=knot), expected, atol=1e-5)


def test_slopes_of_selected_lazy_and_saved_fits(tmp_path):
    fit = PRESSURE.spreg.avcm(difference=1, ridge=1)
    slopes = fit.spreg.slope()
    assert (slopes.notnull() == fit["coefficient"].notnull()).all()
    xr.testing.assert_allclose(fit.isel(lat=1, lon=2).spreg.slope(), slopes.isel(lat=1, lon=2))
    lazy = fit.chunk(index_value=1).spreg.slope()
    assert lazy.chunks
    xr.testing.assert_allclose(lazy, slopes)
    fit.to_netcdf(tmp_path / "fit.nc")
    arguments = ["slope", str(tmp_path / "fit.nc"), str(tmp_path / "slope.nc")]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "slope.nc")["slope"], slopes)
    with pytest.raises(SpregError, match="whole fit"):
        fit.isel(term=[0, 1]).spreg.slope()


def test_slopes_need_two_index_values(curved):
    with pytest.raises(SpregError, match="two index_values"):
        curved[0].spreg.avcm("v", terms=TERMS, index_values=[0]).spreg.slope()


def test_the_summary_gives_a_verdict(curved):
    text = curved[1].spreg.summary()
    gain = 1 - curved[1]["cv_error"].min().item()
    assert f"against least squares  better: {gain:.1%} less error" in text
    assert "against persistence    better: 9" in text
    assert "means" not in text


@pytest.mark.parametrize("difference", [0, 1, 2])
def test_persistence_is_scored_on_the_same_rows_and_not_across_gaps(difference):
    level = np.random.default_rng(1).standard_normal(2000).cumsum()
    level[1000:] += 1e4
    series = xr.DataArray(level, {"time": np.r_[:1000, 1500:2500]}, name="v")
    fit = series.spreg.avcm(difference=difference, ridge=np.inf)
    mae = fit.spreg.score(series)["mae"]
    expected = mae.sel(model="persistence") / mae.sel(model="linear")
    assert fit["persistence_cv_error"].item() == pytest.approx(expected.item(), rel=0.01)


def test_a_linear_fit_says_that_its_index_means_nothing():
    fit = PRESSURE.spreg.avcm(ridge=np.inf)
    assert "index means nothing" in fit.spreg.summary()
    for figure in (fit.spreg.plot.index(), fit.spreg.plot.curves()):
        assert "index means nothing" in figure.get_suptitle()

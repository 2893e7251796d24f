"""What every lattice model promises: files, laziness, groups, gaps and invariance."""

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from xspatialreg import SpregError, simulate
from xspatialreg.cli import app
from xspatialreg.numerics.status import Status

CALLS = {
    "additive": {"n_boot": 20, "seed": 0},
    "partially_linear": {
        "linear": "slp[lat-1] + slp[lat+1]",
        "nonlinear": ["slp[lon-1]", "slp[lon+1]"],
    },
    "autonormal": {},
    "linearity_test": {"n_boot": 9, "seed": 0},
    "isotropy_test": {"n_boot": 99, "seed": 0},
}
UNITLESS = ["beta", "p_value", "statistic", "component_slope", "linearity_p_value", "status"]
every_call = pytest.mark.parametrize("model", CALLS)
every_model = pytest.mark.parametrize("model", list(CALLS)[:3])


def fit(model, data, **keywords):
    return getattr(data.spreg, model)(**CALLS[model] | keywords)


def assert_close(ours, theirs):
    xr.testing.assert_allclose(
        *(each.drop_vars("backfitting_error", errors="ignore") for each in (ours, theirs)),
        rtol=1e-5,
        atol=1e-6,
    )


@pytest.fixture(scope="module")
def data():
    field = simulate.pressure(steps=3, shape=(12, 14), seed=0)
    fields = [simulate.autonormal((12, 14), beta=(0.2, 0.1), seed=k)["Y"] for k in range(3)]
    values = 1e5 + 100 * np.exp(np.array(fields) / 3)
    values[0, 4, 5] = values[1, 7, 2:4] = np.nan
    return field.copy(data={"slp": values})


@every_call
def test_chunks_change_nothing_and_stay_lazy(model, data, no_compute):
    with dask.config.set({"xspatialreg.tile-values": 900}):
        with no_compute():
            lazy = fit(model, data.chunk(time=1, lat=5))
        chunked = lazy.compute()
    assert dask.is_dask_collection(lazy)
    assert_close(chunked, fit(model, data))


@every_call
def test_order_and_direction_of_axes_change_nothing(model, data):
    turned = data.transpose("lon", "time", "lat").isel(lat=slice(None, None, -1))
    assert_close(fit(model, turned), fit(model, data))


@every_call
@settings(max_examples=3)
@given(power=st.integers(-9, 9), shift=st.floats(-100, 100))
def test_units_change_nothing(model, data, power, shift):
    ours, theirs = fit(model, (data - 1e5 + shift) * 10.0**power), fit(model, data)
    names = [name for name in UNITLESS if name in ours]
    assert_close(ours[names], theirs[names])


@every_call
def test_groups_are_fitted_apart_and_a_bad_one_stops_nothing(model, data):
    spoilt = data.copy(deep=True)
    spoilt["slp"][1], spoilt["slp"][2] = np.nan, 5.0
    fits = fit(model, spoilt, over=["lat", "lon"])
    assert fits["status"].values.tolist() == [Status.FITTED, Status.MASKED, Status.DEGENERATE]
    assert fits["residual_variance"][1:].isnull().all()
    assert_close(fits.isel(time=0, drop=True), fit(model, data.isel(time=0, drop=True)))
    assert "1 masked" in fits.spreg.summary()


@every_call
@pytest.mark.parametrize("suffix", ["nc", "zarr"])
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
def test_a_saved_fit_is_the_same(model, data, suffix, tmp_path):
    result, path = fit(model, data), tmp_path / f"fit.{suffix}"
    (result.to_netcdf if suffix == "nc" else result.to_zarr)(path)
    saved = xr.load_dataset(path)
    xr.testing.assert_identical(saved, result)
    assert saved.spreg.summary() == result.spreg.summary()
    if not model.endswith("test"):
        xr.testing.assert_identical(saved.spreg.predict(data), result.spreg.predict(data))


@every_model
def test_predictions_give_the_residual_variance_and_the_scores(model, data, no_compute):
    result = fit(model, data)
    errors = data["slp"] - result.spreg.predict(data)
    assert (
        errors.count()
        == result["n_obs"]
        == data.spreg.design(lags=0).notnull().all("term").where(data["slp"].notnull()).sum()
    )
    assert float((errors**2).sum() / (errors.count() - 1)) == pytest.approx(
        result["residual_variance"].item()
    )
    rmse = result.spreg.score(data)["overall_rmse"]
    assert rmse["model"].values.tolist() == [model, "linear", "mean"]
    assert rmse[0].item() == pytest.approx(float((errors**2).mean() ** 0.5))
    assert rmse[1] < rmse[2]
    with no_compute():
        assert result.spreg.predict(data.chunk()).chunks


@every_model
def test_one_fit_per_location_undoes_differencing(model):
    series = simulate.pressure(steps=80, shape=(3, 4), seed=0)
    terms = ["slp[time-1]", "slp[time-1, lon-1]"]
    named = (
        {"nonlinear": terms[0], "linear": terms[1]}
        if model == "partially_linear"
        else {"terms": terms}
    )
    fits = fit(model, series, over="time", difference=1, **named)
    assert (fits["status"] == xr.where(fits["lon"] == fits["lon"].min(), Status.EDGE, 0)).all()
    errors = series["slp"] - fits.spreg.predict(series)
    variance = (errors**2).sum("time", min_count=1) / (fits["n_obs"] - 1)
    np.testing.assert_allclose(variance, fits["residual_variance"], rtol=1e-4)


@every_model
def test_a_sorted_or_transposed_fit_predicts_the_same(model, data):
    result = fit(model, data)
    turned = result.isel(term=slice(None, None, -1)).transpose()
    xr.testing.assert_allclose(turned.spreg.score(data), result.spreg.score(data))
    with pytest.raises(SpregError, match="whole fit"):
        result.isel(term=[0]).spreg.predict(data)


@every_model
def test_one_level_of_a_fit_predicts_that_level(model, data):
    levels = xr.concat([data, 2 * data], "level").assign_coords(level=[850, 500])
    fits = fit(model, levels)
    one = fits.sel(level=500).spreg.predict(levels.sel(level=500))
    xr.testing.assert_allclose(one, fits.spreg.predict(levels).sel(level=500))
    with pytest.raises(SpregError, match="does not match"):
        fits.sel(level=500).spreg.predict(levels.sel(level=850))


def test_pooled_search_on_blocks_of_time_ignores_chunks_and_order():
    series = simulate.pressure(steps=30, shape=(5, 6), seed=0)
    turned = series.isel(time=slice(None, None, -1)).transpose().chunk(time=4)
    with dask.config.set({"xspatialreg.tile-values": 900}):
        chunked = turned.spreg.additive(lags=1).compute()
    assert_close(chunked, series.spreg.additive(lags=1))


def test_a_fit_without_linear_terms_is_saved_and_predicts(data, tmp_path):
    result = fit("partially_linear", data, linear=[])
    result.to_netcdf(tmp_path / "fit.nc")
    saved = xr.load_dataset(tmp_path / "fit.nc")
    xr.testing.assert_identical(saved.spreg.predict(data), result.spreg.predict(data))
    assert "Linear terms" not in saved.spreg.summary()


@every_call
def test_unusable_data_is_refused(model, data):
    plane = data["lat"] * 2 + data["lon"] + 0 * data
    cases = {
        "constant": data * 0,
        "Too few": data.isel(lat=slice(3), lon=slice(4)),
        "collinear": plane,
    }
    for message, unusable in cases.items():
        with pytest.raises(SpregError, match=message):
            fit(model, unusable)


@pytest.mark.parametrize(
    ("model", "flags"),
    [
        ("additive", "--n-boot 20 --seed 0"),
        ("partially_linear", "--linear slp[lat-1]+slp[lat+1] --nonlinear slp[lon-1],slp[lon+1]"),
        ("autonormal", "--method coding --symmetric true"),
        ("linearity_test", "--n-boot 9 --seed 0 --bootstrap parametric"),
        ("isotropy_test", "--n-boot 99 --seed 0"),
    ],
)
def test_the_command_gives_the_same_fit(model, flags, data, tmp_path):
    source, target = tmp_path / "data.nc", tmp_path / "fit.nc"
    data.to_netcdf(source)
    run = CliRunner().invoke(
        app, [model.replace("_", "-"), str(source), str(target), *flags.split()]
    )
    assert run.exit_code == 0, run.output
    assert_close(xr.load_dataset(target), fit(model, data))


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("model", ["additive", "partially_linear"])
def test_a_search_that_ends_at_its_limit_is_flagged(model, curved):
    x = np.linspace(-3, 3, 400)
    noise = 0.3 * (-1.0) ** np.arange(x.size)  # no curve can predict it
    data = xr.Dataset({"Y": ("site", (np.sin(2 * x) if curved else x) + noise), "X": ("site", x)})
    found = getattr(data.spreg, model)(
        "Y", **{"terms" if model == "additive" else "nonlinear": "X"}
    )
    assert found["bandwidth_at_limit"].values.tolist() == [not curved]

"""Default fits of every kind of file, in Python and on the command line."""

from pathlib import Path

import iris_sample_data
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.products import IN_PLANE, ON_SPHERE, cordex, metres, plain
from xspatialreg import SpregError, simulate
from xspatialreg.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")


def run(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, arguments)))
    assert stopped.value.code == 0


@pytest.fixture
def through_files(tmp_path):
    """Fit, predict and forecast on the command line, and check that Python gives the same."""

    def results(source):
        if isinstance(source, xr.Dataset):
            source.to_netcdf(tmp_path / "data.nc")
            source = tmp_path / "data.nc"
        paths = [tmp_path / name for name in ("fit.nc", "predicted.nc", "ahead.nc")]
        run("avcm", source, paths[0], "--overwrite")
        run("predict", paths[0], source, paths[1], "--overwrite")
        run("forecast", paths[0], source, paths[2], "--overwrite")
        fit, predicted, ahead = (xr.load_dataset(each) for each in paths)
        with xr.open_dataset(source) as data:
            in_python = data.spreg.avcm().spreg.predict(data)
        assert_allclose(predicted[in_python.name], in_python, rtol=1e-9)
        return fit, predicted[in_python.name], ahead[in_python.name]

    return results


@pytest.fixture(scope="module")
def expected():
    def results(data):
        fit = data.spreg.avcm()
        return fit.spreg.predict(data).values, fit.spreg.forecast(data).values

    return {True: results(plain()), False: results(metres())}


@pytest.mark.parametrize("kind", [*ON_SPHERE, *IN_PLANE])
def test_every_product_gives_the_same_forecasts(through_files, expected, kind):
    make = ON_SPHERE.get(kind) or IN_PLANE[kind][0]
    _, predicted, ahead = through_files(make())
    assert np.isfinite(ahead).sum() == 2
    for found, wanted in zip((predicted, ahead), expected[kind in ON_SPHERE], strict=True):
        assert_allclose(found.squeeze(), wanted.squeeze(), rtol=1e-6)


def field(steps=60, shape=(4, 5)):
    return simulate.pressure(steps, shape=shape, seed=0)


@pytest.mark.parametrize(
    ("calendar", "frequency"),
    [("360_day", "D"), ("noleap", "D"), ("all_leap", "MS"), ("julian", "YS"), ("standard", "6h")],
)
def test_a_saved_forecast_continues_the_calendar(through_files, calendar, frequency):
    stamps = xr.date_range("2004-01-01", periods=60, freq=frequency, calendar=calendar)
    _, _, ahead = through_files(field(59).assign_coords(time=stamps[:-1]))
    assert ahead.indexes["time"].tolist() == [stamps[-1]]


def test_a_winter_is_not_predicted_from_the_last(through_files):
    years = field(450)
    fit, predicted, _ = through_files(years.sel(time=years["time"].dt.season == "DJF"))
    unpredicted = predicted["time"][predicted.isnull().all(["lat", "lon"])]
    assert_array_equal(unpredicted, pd.to_datetime(["2001-12-01", "2002-12-01"]))
    assert fit["n_obs"].max() == predicted.sizes["time"] - 2


@pytest.mark.parametrize("repeated", [False, True])
def test_the_globe_is_fitted_all_round_and_up_to_the_poles(through_files, repeated):
    lat, lon = np.linspace(90, -90, 5), np.arange(0, 360, 45, dtype=np.float32)
    globe = field(shape=(5, 8)).assign_coords(lat=lat, lon=lon)
    globe["slp"][:, [0, -1]] = globe["slp"].values[:, [0, -1], :1]
    if repeated:
        globe = globe.isel(lon=[*range(8), 0]).assign_coords(lon=[*lon, 360])
    fit, _, ahead = through_files(globe)
    assert_array_equal(fit["status"] == 0, np.broadcast_to(abs(lat[:, None]) < 90, ahead[0].shape))
    assert np.isfinite(ahead[0, 1:-1]).all()


def test_stations_with_missing_days_and_a_shared_place(through_files):
    stations = field().stack(station=["lat", "lon"]).reset_index("station").copy(deep=True)
    stations.coords["lon"] = "station", stations["lon"].values[[0, 0, *range(2, 20)]]
    stations["slp"][10:14, 3] = np.nan
    stations["slp"][5:, 7] = np.nan
    fit, _, ahead = through_files(stations.assign_coords(station=list("abcdefghijklmnopqrst")))
    assert fit["station"][fit["status"] != 0].values.tolist() == ["h"]
    assert np.isfinite(ahead).sum() == 19


def test_packed_members_give_the_unpacked_answer_for_each(through_files):
    one = (field() / 2).round() * 2
    members = xr.concat(
        [one, one[["slp"]].isel(time=slice(None, None, -1))], "member", join="override"
    )
    members["slp"].encoding = {
        "dtype": "int16",
        "scale_factor": 2.0,
        "add_offset": 1e5,
        "_FillValue": -32767,
    }
    _, predicted, _ = through_files(members)
    assert predicted.encoding["dtype"] == np.float64
    assert "scale_factor" not in predicted.encoding
    assert_allclose(predicted[0], one.spreg.avcm().spreg.predict(one), rtol=1e-8)


def test_outputs_carry_the_conventions(through_files, tmp_path):
    data = cordex().assign_attrs(history="converted")
    data["v"].attrs |= {"units": "K", "standard_name": "air_temperature"}
    through_files(data)
    run("smooth", tmp_path / "data.nc", tmp_path / "smooth.nc")
    for file, name in {"fit": "intercept", "predicted": "v", "ahead": "v", "smooth": "v"}.items():
        saved = xr.load_dataset(tmp_path / f"{file}.nc")
        assert saved.attrs["Conventions"].startswith("CF-")
        assert saved.attrs["history"].startswith("converted\nxspatialreg")
        assert saved[name].attrs["units"] == "K"
        mapping = saved[saved[name].attrs["grid_mapping"]]
        assert mapping.attrs == data["pole"].attrs | {"long_name": "pole"}
        assert saved["rlat"].attrs["standard_name"] == "grid_latitude"


def check_real_file(results, path, fitted):
    fit, predicted, ahead = results(path)
    assert (fit["status"] == 0).sum() == fitted
    assert set(np.unique(fit["status"])) <= {0, 1, 2}  # the others are masked, or on an edge
    observed = xr.load_dataset(path)[predicted.name]
    error, change = abs(predicted - observed), abs(observed - observed.shift(time=1))
    assert error.mean() < change.where(error.notnull()).mean()
    low, high = float(observed.min()), float(observed.max())
    for each in (predicted, ahead):
        assert not (abs(each - (low + high) / 2) > 0.6 * (high - low)).any()


@pytest.mark.parametrize(("name", "fitted"), [("E1_north_america", 35 * 47), ("SOI_Darwin", 1)])
def test_sample_files(through_files, name, fitted):
    check_real_file(through_files, Path(iris_sample_data.path, f"{name}.nc"), fitted)


@pytest.mark.parametrize(
    ("name", "fitted"),
    [
        ("wild/cordex_rotated_pole_360day.nc", 8 * 5),
        ("wild/giss_tas_noleap.nc", 4 * 3),
        ("wild/hgt500_djf_singleton_level.nc", 27 * 47),
        ("wild/ostia_sst_monthly.nc", 4738),
        ("noaa_tmax_1990-1993.nc", 137),
    ],
)
def test_real_files(through_files, real_data, name, fitted):
    check_real_file(through_files, real_data / name, fitted)


def test_four_steps_of_wrf_are_too_few(real_data):
    with (
        xr.open_dataset(real_data / "wild" / "wrf_raw_times.nc") as data,
        pytest.raises(SpregError, match=r"4 time steps, but at least \d+ steps are needed"),
    ):
        data.spreg.avcm()

"""What a saved result says of itself is true under CF and UDUNITS."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support.tools import cf_errors, needs, run
from xspatialreg import open_data, simulate
from xspatialreg.grid.units import same_units

pytestmark = pytest.mark.filterwarnings("ignore:No forecast at")

DAY = np.timedelta64(1, "D")
DATA = simulate.pressure(60, shape=(3, 3), seed=0)
DATA["slp"].attrs = {
    "standard_name": "air_temperature",
    "units": "degC",
    "cell_methods": "time: maximum",
}


@pytest.fixture(scope="module")
def fit():
    return DATA.spreg.avcm(difference=1)


@pytest.fixture
def saved(tmp_path):
    def save_and_load(result):
        result.spreg.save(tmp_path / "out.nc", overwrite=True)
        return xr.load_dataset(tmp_path / "out.nc", decode_timedelta=True)

    return save_and_load


def with_standard_name(data, wanted):
    return [v for v in data.variables.values() if v.attrs.get("standard_name") == wanted]


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_a_forecast_has_its_own_origin_and_leads(fit, saved, calendar):
    stamps = xr.date_range("2001-01-01", periods=60, calendar=calendar)
    analysis = DATA.assign_coords(
        time=("time", stamps, {"standard_name": "forecast_reference_time"}),
        step=((), np.timedelta64(0, "ns"), {"standard_name": "forecast_period"}),
    )
    file = saved(fit.spreg.forecast(analysis, steps=3).isel(time=[0, 2]))
    (origin,) = with_standard_name(file, "forecast_reference_time")
    (period,) = with_standard_name(file, "forecast_period")
    assert (origin.values == analysis["time"].values[-1]).all()
    assert list(period.values / DAY) == [1, 3]
    assert file["time"].attrs["standard_name"] == "time"
    assert not with_standard_name(saved(fit.spreg.predict(analysis)), "forecast_period")
    assert analysis["step"].attrs == {"standard_name": "forecast_period"}


@needs("ncrcat")
def test_joined_forecasts_keep_their_origins(fit, tmp_path):
    analysis = DATA.assign_coords(step=((), 0, {"standard_name": "forecast_period"}))
    paths = [tmp_path / f"{name}.nc" for name in ("50", "52", "both")]
    for path in paths[:2]:
        fit.spreg.forecast(analysis.isel(time=slice(int(path.stem))), steps=2).spreg.save(path)
    run("ncrcat", *paths)
    both = xr.load_dataarray(paths[2])
    np.testing.assert_array_equal(both["forecast_origin"], DATA["time"][[49, 49, 51, 51]])


def test_a_table_has_origin_lead_and_units(fit, tmp_path):
    forecast = fit.spreg.forecast(DATA, steps=2)
    forecast.spreg.save(tmp_path / "next.csv")
    table = pd.read_csv(tmp_path / "next.csv", parse_dates=["time", "origin"])
    assert set(table["origin"]) == {pd.Timestamp(DATA["time"].values[-1])}
    assert ((table["time"] - table["origin"]) / DAY == table["lead"]).all()
    assert (set(table["lead_units"]), set(table["units"])) == ({"days"}, {"degC"})
    np.testing.assert_allclose(open_data(tmp_path / "next.csv")["slp"], forecast, rtol=1e-6)


def test_a_table_of_numbered_steps_has_them_too(tmp_path):
    data = DATA.assign_coords(time=5 * np.arange(60))
    data.spreg.avcm(difference=1).spreg.forecast(data, steps=2).spreg.save(tmp_path / "next.csv")
    table = pd.read_csv(tmp_path / "next.csv")
    assert (set(table["origin"]), set(table["lead"])) == ({295}, {5, 10})


def monthly_with_bounds():
    edges = pd.date_range("2001", periods=61, freq="MS").values
    data = DATA.assign_coords(time=("time", edges[:-1] + 14 * DAY, {"bounds": "time_bnds"}))
    data["time_bnds"] = ("time", "nv"), np.stack([edges[:-1], edges[1:]], axis=1)
    data["lat_bnds"] = ("lat", "nv"), data["lat"].values[:, None] + [-1.25, 1.25]
    return data.assign_coords(lat=data["lat"].assign_attrs(bounds="lat_bnds"))


def test_cell_methods_and_bounds_are_kept(saved, tmp_path):
    data = monthly_with_bounds()
    fit = data.spreg.avcm(difference=1)
    predicted = saved(fit.spreg.predict(data).isel(time=slice(5, 9), lat=[2, 0]))
    np.testing.assert_array_equal(predicted["time_bnds"], data["time_bnds"][5:9])
    np.testing.assert_array_equal(predicted["lat_bnds"], data["lat_bnds"][[2, 0]])
    forecast = saved(fit.spreg.forecast(data, steps=2))
    months = pd.date_range("2006", periods=3, freq="MS").values
    np.testing.assert_array_equal(forecast["time_bnds"], [months[:2], months[1:]])
    assert {file["slp"].attrs["cell_methods"] for file in (predicted, forecast)} == {
        "time: maximum"
    }
    assert not cf_errors(tmp_path / "out.nc")
    assert list(forecast.data_vars) == ["slp"]
    assert "cell_methods" not in fit.spreg.residuals(data).attrs


@needs("cdo")
def test_cdo_reads_the_valid_times_of_a_forecast(tmp_path):
    data = monthly_with_bounds()
    data.spreg.avcm(difference=1).spreg.forecast(data, steps=2).spreg.save(tmp_path / "next.nc")
    assert run("cdo", "-s", "showdate", tmp_path / "next.nc").split() == [
        "2006-01-15",
        "2006-02-15",
    ]
    assert run("cdo", "-s", "showname", tmp_path / "next.nc").split() == ["slp"]


def test_errors_are_marked_as_differences_of_temperature(fit):
    scores = fit.spreg.score(DATA)
    for error in (scores["mae"], scores["overall_rmse"], scores["crps"], fit.spreg.residuals(DATA)):
        assert error.attrs["units_metadata"] == "temperature: difference"
    for other in (scores["gain"], fit.spreg.predict(DATA)):
        assert "units_metadata" not in other.attrs


@pytest.mark.parametrize("mapping", ["crs", "crs: lon lat", "crs: lon lat other: lat lon"])
def test_either_form_of_grid_mapping_is_kept(fit, saved, mapping):
    crs = (), 0, {"grid_mapping_name": "latitude_longitude"}
    data = DATA.assign(slp=DATA["slp"].assign_attrs(grid_mapping=mapping), crs=crs, other=crs)
    file = saved(fit.spreg.forecast(data))
    assert file["slp"].attrs["grid_mapping"] == mapping
    assert {"crs", "other"} & set(file.variables) == {"crs", "other"} & set(
        mapping.replace(":", "").split()
    )


@pytest.mark.parametrize(
    ("given", "written"),
    [("m/year", "m/year"), ("knot", "knot"), ("delta_degC", "K"), ("degC", "degC"), ("Pa", "Pa")],
)
def test_pint_units_are_spelled_for_udunits(given, written):
    registry = pytest.importorskip("pint_xarray").unit_registry
    data = xr.DataArray(registry.Quantity(DATA["slp"].values, given), DATA["slp"].coords, name="v")
    assert open_data(data)["v"].attrs["units"] == written


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("1", "dimensionless", True),
        ("pmol mol-1", "pptv", True),
        ("degC", "℃", True),
        ("degF", "℉", True),
        ("1e-3", "‰", True),
        ("K", "delta_degC", True),
        ("ppb", "pptv", False),
        ("K", "℃", False),
    ],
)
def test_other_spellings_of_units(one, other, same):
    assert same_units(one, other) == same


@pytest.mark.parametrize("name", ["out.zarr", "out.nc"])
def test_a_lazy_packed_coordinate_survives(tmp_path, name):
    lat = xr.Variable(("y", "x"), [[50.25, 51], [52, 53.5]]).chunk()
    lat.encoding = {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -1}
    xr.Dataset({"v": (("y", "x"), np.ones((2, 2)))}, {"lat": lat}).spreg.save(tmp_path / name)
    np.testing.assert_array_equal(open_data(tmp_path / name)["lat"], lat)

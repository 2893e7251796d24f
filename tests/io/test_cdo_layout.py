"""What we write follows CF, and opens in cdo and NCO. A model is checked by being registered."""

import inspect
from functools import cache

import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.support import products
from tests.support.tools import cf_errors, needs, run
from xspatialreg import open_data, simulate
from xspatialreg.models import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

GRID = simulate.pressure(70, shape=(4, 5), seed=4)
GRID = GRID.assign_coords(height=((), 2.0, {"units": "m", "axis": "Z", "positive": "up"}))
YEARS = simulate.pressure(400, shape=(3, 3), seed=1)
NAMES = [f"Ås {k}" for k in range(20)]
STATIONS = (
    GRID.drop_vars("height")
    .stack(station=("lat", "lon"))
    .reset_index("station")
    .assign_coords(station=NAMES)
    .assign_attrs(featureType="timeSeries")
)
OPTIONAL = {"steps": 2, "lead": [1, 2], "quantiles": [0.1, 0.9]}


def takes(method, keyword):
    return keyword in inspect.signature(method).parameters


def estimator(name, data):
    return getattr(data.spreg, name)


def results_of(name, data, **keywords):
    """Fit a model, and use it in every way that it offers, with leads and quantiles if it can."""
    has_leads = takes(estimator(name, data), "steps")
    keywords |= {"steps": 2} if has_leads else {}
    fit = estimator(name, data)(**dict(MODELS[name].trial) | keywords)
    found = {"fit": fit}
    uses = ["predict", "score"] * MODELS[name].predicts + ["forecast"] * name.endswith("avcm")
    for use in uses:
        method = getattr(fit.spreg, use)
        given = {k: v for k, v in OPTIONAL.items() if takes(method, k) and has_leads}
        if use == "predict":
            given.pop("lead", None)
        found[use] = method(data, **given)
    return found


SEASONAL = [name for name in MODELS if name.endswith("avcm")]
CASES = {
    **{name: (name, GRID, {}) for name in MODELS},
    **{f"{name}-seasonal": (name, YEARS, {"seasonal": True}) for name in SEASONAL},
    **{f"{name}-stations": (name, STATIONS, {}) for name in MODELS if name.endswith("avcm")},
}
every_case = pytest.mark.parametrize("case", CASES)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Give the results of a case, each with its file."""

    @cache
    def of(case):
        name, data, keywords = CASES[case]
        folder, results = tmp_path_factory.mktemp(case), results_of(name, data, **keywords)
        for use, result in results.items():
            result.spreg.save(folder / f"{use}.nc")
        return {use: (result, folder / f"{use}.nc") for use, result in results.items()}

    return of


@every_case
def test_a_checker_finds_no_error(saved, case):
    for use, (_, path) in saved(case).items():
        if use == "fit" or "avcm" in case:  # the other uses are the same for every model
            assert cf_errors(path) == [], use


def test_the_checker_can_fail(tmp_path):
    GRID.assign_attrs(Conventions="CF-1.8").to_netcdf(tmp_path / "plain.nc")
    assert "_FillValue" in str(cf_errors(tmp_path / "plain.nc"))


@every_case
def test_a_file_holds_its_result(saved, case):
    for result, path in saved(case).values():
        back = xr.load_dataset(path)
        result = result if isinstance(result, xr.Dataset) else result.to_dataset()
        assert set(back.coords) == set(result.coords)
        assert set(back.data_vars) == set(result.data_vars)
        for name, each in result.variables.items():
            assert back[name].variable.transpose(*each.dims).equals(each), name
    if "predict" in saved(case):
        data, (fit, path) = CASES[case][1], saved(case)["fit"]
        xr.testing.assert_equal(open_data(path).spreg.predict(data), fit.spreg.predict(data))


@needs("cdo")
@every_case
def test_cdo_reads_the_maps(saved, case):
    for use, (_, path) in saved(case).items():
        back, listed = xr.load_dataset(path), run("cdo", "-s", "showname", path).split()
        sites = {"lat", "lon"} if "lat" in back.dims else {"station"}
        records = back.encoding["unlimited_dims"]
        maps = [
            name
            for name, each in back.data_vars.items()
            if sites <= set(each.dims) and each.dtype.kind in "iufb"
            if use != "fit" or len(set(each.dims) - sites - records) <= 1
        ]
        assert listed
        assert set(maps) <= set(listed), use
        for name in {"alpha", "mae", "slp"} & set(maps):
            printed = run("cdo", "-s", "outputf,%.10g,1", f"-selname,{name}", path).split()
            expected = back[name].transpose(..., *sorted(sites)).values.ravel()
            np.testing.assert_allclose(np.array(printed, float), expected, rtol=1e-6)


@needs("cdo")
@every_case
def test_cdo_gets_through_a_whole_file(saved, case, tmp_path):
    for _, path in saved(case).values():
        run("cdo", "-s", "-O", "copy", path, tmp_path / "copy.nc")


@needs("ncks")
@every_case
def test_a_copy_by_nco_is_the_same(saved, case, tmp_path):
    for _, path in saved(case).values():
        run("ncks", "-O", "-h", path, tmp_path / "copy.nc")
        xr.testing.assert_equal(xr.load_dataset(tmp_path / "copy.nc"), xr.load_dataset(path))


def test_labels_are_characters_and_still_select(saved):
    fit, path = saved("avcm-stations")["fit"]
    with netCDF4.Dataset(path) as file:
        assert {file[name].dtype.str for name in ("term", "station", "neighbour")} == {"|S1"}
    where = {"term": "slp[time-1]", "station": "Ås 7"}
    assert xr.load_dataset(path)["alpha"].sel(where) == fit["alpha"].sel(where)


def test_series_of_stations_keep_their_feature_type(saved):
    kinds = {
        use: xr.load_dataset(path).attrs.get("featureType")
        for use, (_, path) in saved("avcm-stations").items()
    }
    series = dict.fromkeys(["predict", "forecast"], "timeSeries")
    assert kinds == {"fit": None, "score": None} | series


@needs("ncrcat")
def test_forecasts_are_joined_by_ncrcat(saved, tmp_path):
    fit = saved("avcm")["fit"][0]
    parts = [fit.spreg.forecast(GRID.isel(time=slice(end)), steps=2) for end in (60, 62)]
    for number, each in enumerate(parts):
        each.spreg.save(tmp_path / f"{number}.nc")
    run("ncrcat", tmp_path / "0.nc", tmp_path / "1.nc", tmp_path / "both.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "both.nc")["slp"], xr.concat(parts, "time"))


def test_time_goes_before_quantiles_but_the_order_of_the_input_is_kept(tmp_path):
    GRID["slp"].expand_dims(quantile=[0.1, 0.9]).spreg.save(tmp_path / "quantiles.nc")
    STATIONS["slp"].transpose("station", "time").spreg.save(tmp_path / "stations.nc")
    first, second = (xr.load_dataset(tmp_path / f"{n}.nc") for n in ("quantiles", "stations"))
    assert first["slp"].dims == ("time", "quantile", "lat", "lon")
    assert first.encoding["unlimited_dims"] == {"time"}
    assert second["slp"].dims == ("station", "time")
    assert not second.encoding["unlimited_dims"]  # ncrcat then refuses, and scrambles nothing


@pytest.mark.parametrize("name", MODELS)
def test_a_lazy_fit_is_computed_once(name, tmp_path):
    reads = []

    def counted(block):
        reads.append(1)
        return block

    lazy = (STATIONS if name == "avcm" else GRID).chunk()
    lazy["slp"].data = lazy["slp"].data.map_blocks(counted, meta=lazy["slp"].data._meta)
    fit = estimator(name, lazy)(**MODELS[name].trial)
    fit.spreg.save(tmp_path / "ours.nc")
    assert len(reads) == 1
    fit.to_netcdf(tmp_path / "plain.nc")
    assert len(reads) == 2
    plain = xr.load_dataset(tmp_path / "plain.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "ours.nc"), plain)
    if name in ("avcm", "additive"):  # with lazy text, and with lazy booleans
        fit.spreg.save(tmp_path / "ours.zarr")
        assert len(reads) == 3
        xr.testing.assert_equal(open_data(tmp_path / "ours.zarr"), plain)


def test_plain_to_netcdf_keeps_to_cf_in_the_classic_format(saved, tmp_path):
    fit = saved("avcm")["fit"][0].drop_vars("height")
    fit.to_netcdf(tmp_path / "fit.nc", format="NETCDF4_CLASSIC")
    assert cf_errors(tmp_path / "fit.nc") == []


def test_chunks_on_disk_follow_the_tiles(tmp_path):
    GRID.chunk(lat=2).spreg.save(tmp_path / "out.nc")
    assert xr.load_dataset(tmp_path / "out.nc")["slp"].encoding["chunksizes"] == (70, 2, 5)


def stale_ranges():
    data = products.plain()
    data["lat"].attrs = {"actual_range": [-90.0, 90.0], "units": "degrees", "from/to": {"a": 1}}
    data["lon"].attrs = {"ancillary_variables": "gone"}
    return data


@pytest.mark.parametrize(
    "make",
    [products.era5, products.nemo, products.geotiff, products.metres, stale_ranges,
     lambda: products.field(("time", "row", "col"), time=products.DATES, row=[1, 2, 3])],
)  # fmt: skip
def test_what_an_input_leaves_unsaid_is_filled_in(make, tmp_path):
    data = make()
    fit = data.spreg.avcm("v", neighbours=0, bandwidth=1.0, smooth=False)
    fit[["status", "alpha", "smooth_bandwidth"]].spreg.save(tmp_path / "fit.nc")
    fit.spreg.forecast(data).spreg.save(tmp_path / "next.nc")
    assert cf_errors(tmp_path / "fit.nc") + cf_errors(tmp_path / "next.nc") == []


def test_logs_get_units_that_udunits_knows(tmp_path):
    GRID.to_netcdf(tmp_path / "data.nc")
    data = open_data(tmp_path / "data.nc", log="slp")
    data.spreg.autonormal().spreg.save(tmp_path / "fit.nc")
    fit = open_data(tmp_path / "fit.nc")
    assert fit["response_mean"].attrs["units"] == "ln(re 1 Pa)"
    assert fit["residual_variance"].attrs["units"] == "1"
    assert cf_errors(tmp_path / "fit.nc") == []
    assert fit.spreg.predict(data).notnull().any()


def test_long_station_numbers_stay_exact(tmp_path):
    numbers = 72_503_014_732 + np.arange(20)
    fit = STATIONS.assign_coords(station=numbers).chunk().spreg.avcm(smooth=False)
    fit.spreg.save(tmp_path / "fit.nc")
    back = xr.load_dataset(tmp_path / "fit.nc")
    assert back["station"].values.tolist() == numbers.tolist()
    assert np.isin(back["neighbour"], numbers).all()
    assert back.attrs["Conventions"] == "CF-1.9"

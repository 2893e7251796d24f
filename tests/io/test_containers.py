"""Arrays within something else: groups, compressed files and GRIB messages."""

import gzip
import sys
import tempfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from xspatialreg import SpregError, open_data, simulate
from xspatialreg.io import sources

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def field():
    return simulate.pressure(6, shape=(3, 5), seed=0)


def tree(folder, groups):
    xr.DataTree.from_dict(groups).to_netcdf(folder / "tree.nc")
    return folder / "tree.nc"


def test_a_group_inherits_coordinates(field, tmp_path):
    groups = {"/": field.drop_vars("slp"), "a/b": field.drop_vars(field.coords)}
    xr.testing.assert_equal(open_data(tree(tmp_path, groups)), field)
    xr.DataTree.from_dict(groups).to_zarr(tmp_path / "store", consolidated=False)
    xr.testing.assert_equal(open_data(tmp_path / "store"), field)


def test_groups_of_different_variables_are_merged(field, tmp_path):
    wind = (field / 1e4).rename(slp="u")
    found = open_data(tree(tmp_path, {"air": field, "wind": wind}))
    xr.testing.assert_equal(found, xr.merge([field, wind]))


def test_rival_groups_are_listed_and_can_be_chosen(field, tmp_path):
    path = tree(tmp_path, {"obs": field, "runs/first": field + 1})
    with pytest.raises(SpregError, match=r"'obs' \('slp'\), 'runs/first' .* --group"):
        open_data(path)
    for group in ("/runs/first", "first"):
        xr.testing.assert_equal(open_data(path, group=group), field + 1)
    with pytest.raises(SpregError, match="Did you mean 'obs'"):
        open_data(path, group="ob")


def test_positions_come_from_the_group_that_has_them(tmp_path):
    lat, lon = ((("line", "pixel"), each) for each in np.mgrid[50:53, 0:4] * 1.0)
    groups = {
        "geophysical_data": xr.Dataset({"chlor_a": lon}),
        "navigation_data": xr.Dataset({"latitude": lat, "longitude": lon}),
    }
    assert_array_equal(open_data(tree(tmp_path, groups))["chlor_a"]["latitude"], lat[1])


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_gzip(field, tmp_path, scratch, form):
    field.to_netcdf(tmp_path / "a.nc", format=form)
    packed, path = gzip.compress((tmp_path / "a.nc").read_bytes()), tmp_path / "a.nc.gz"
    path.write_bytes(packed)
    xr.testing.assert_identical(open_data(path), field)
    assert not list(scratch.iterdir())
    with open_data(path, lazy=True) as data:
        doubled = 2 * data
    xr.testing.assert_equal(doubled.compute(), 2 * field)
    path.write_bytes(packed[:-20])
    with pytest.raises(SpregError, match=r"a\.nc\.gz is truncated"):
        open_data(path)


def test_a_table_that_unpacks_beyond_the_limit(tmp_path, scratch, monkeypatch):
    monkeypatch.setattr(sources, "MOST_TEXT_BYTES", 1000)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"x,y\n" + b"1,2\n" * 300))
    with pytest.raises(SpregError, match="more than 1,000 bytes"):
        open_data(tmp_path / "a.gz")
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("files", [1, 2])
def test_each_file_is_masked_as_it_is_opened(tmp_path, files, lazy):
    for i in range(files):
        with netCDF4.Dataset(tmp_path / f"{i}.nc", "w") as file:
            for dim, labels in {"time": [2 * i, 2 * i + 1], "x": range(5)}.items():
                file.createDimension(dim, len(labels))
                file.createVariable(dim, "f4", dim)[:] = labels
            variable = file.createVariable("v", "i2", ("time", "x"))
            variable[:, :4] = [10, 20, 254, -9999]  # data, a flag for land, and a mark
            variable.setncatts({"scale_factor": 0.5**i / 10, "valid_max": np.int16(100)})
    found = open_data(tmp_path / "*.nc", missing=-9999, lazy=lazy)["v"]
    assert_allclose(found[-1], np.array([1, 2, np.nan, np.nan, np.nan]) / files)


def test_the_numbers_of_stations_stay_whole(tmp_path):
    xr.Dataset({"station_id": ("n", [3, 9999]), "v": ("n", [1.0, 2])}).to_netcdf(tmp_path / "a.nc")
    assert open_data(tmp_path / "a.nc", lazy=True, missing=9999)["station_id"].dtype.kind == "i"


def test_marks_in_arrays(field, tmp_path):
    marked = field.where(field["lat"] > field["lat"].min(), -999.9)
    marked.to_netcdf(tmp_path / "a.nc")
    for source in (tmp_path / "a.nc", marked):
        with pytest.warns(UserWarning, match="--missing -999.9"):
            open_data(source)
        xr.testing.assert_equal(open_data(source, missing=-999.9), field.where(marked > 0))
    with pytest.raises(SpregError, match="numbers only"):
        open_data(tmp_path / "a.nc", missing="NA")


def write_grib(path, starts, steps, names=("2t",)):
    """Write fields that hold the hours since the new year, and one missing cell."""
    eccodes = pytest.importorskip("eccodes")
    with path.open("wb") as file:
        for name, day, step in ((n, d, s) for n in names for d in starts for s in steps):
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
            keys = {"shortName": name, "dataDate": 20010101 + day, "dataTime": 0, "step": step}
            for key, value in (keys | {"bitmapPresent": 1}).items():
                eccodes.codes_set(message, key, value)
            values = np.full(eccodes.codes_get(message, "numberOfPoints"), 24.0 * day + step)
            values[0] = eccodes.codes_get(message, "missingValue")
            eccodes.codes_set_values(message, values)
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    return path


def assert_hours(found, hours):
    assert_array_equal(found["time"], pd.Timestamp("2001") + pd.to_timedelta(hours, "h"))
    assert_array_equal(found[:, 1, 1], hours)
    assert found[:, 0, 0].isnull().all()


@pytest.mark.parametrize(("starts", "steps"), [([0, 1], [6]), ([1], [0, 6]), ([0, 1], [12, 24])])
def test_grib_runs_along_the_time_at_which_it_is_valid(tmp_path, starts, steps):
    data = open_data(
        write_grib(tmp_path / "a.grib", starts, steps), time="valid_time", period="2001"
    )
    assert_hours(data["t2m"], [24 * day + step for day in starts for step in steps])
    assert [each.name for each in tmp_path.iterdir()] == ["a.grib"]


def test_grib_files_of_one_step_with_variables_at_two_heights(tmp_path):
    for step in (6, 12):
        write_grib(tmp_path / f"{step}.grib", [0], [step], ["2t", "10u"])
    data = open_data(tmp_path / "*.grib")
    assert_hours(data["t2m"], [6, 12])
    assert_hours(data["u10"], [6, 12])


def test_what_cfgrib_pads_is_not_data(tmp_path):
    """As in ERA5, two fields are valid at the same hours, but come from different runs."""
    runs = [([0], [18, 24]), ([1], [6, 12, 18, 24]), ([2], [6])]
    parts = [write_grib(tmp_path / "part", *run, ["10u"]).read_bytes() for run in runs]
    (tmp_path / "a.grib").write_bytes(b"".join(parts))
    assert_hours(open_data(tmp_path / "a.grib")["u10"], range(18, 55, 6))
    parts.append(write_grib(tmp_path / "part", [0], range(18, 55, 6)).read_bytes())
    (tmp_path / "a.grib").write_bytes(b"".join(parts))
    for field in open_data(tmp_path / "a.grib")[["u10", "t2m"]].values():
        assert_hours(field, range(18, 55, 6))


def test_grib_that_overlaps_or_is_cut_or_lacks_its_extra(tmp_path, monkeypatch):
    path = write_grib(tmp_path / "a.grib", [0, 1], [0, 24])
    assert open_data(path)["t2m"].dims[:2] == ("time", "step")
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(SpregError, match="damaged"):
        open_data(path)
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    with pytest.raises(SpregError, match=r'pip install "xspatialreg\[grib\]"'):
        open_data(path)

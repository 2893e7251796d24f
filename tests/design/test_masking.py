"""Missing values are those that netCDF4-python masks, however the file was opened."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from xspatialreg import open_data
from xspatialreg.design.variables import as_floats, numeric

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

OPENERS = {
    "open_data": open_data,
    "open_data, lazy": lambda path: open_data(path, lazy=True),
    "xarray": xr.open_dataset,
    "xarray, chunked": lambda path: xr.open_dataset(path, chunks={"y": 2}),
    "xarray, undecoded": lambda path: xr.open_dataset(path, decode_cf=False),
}
GOOD = np.arange(10, 58).reshape(6, 8)


@pytest.fixture(params=OPENERS)
def read(request):
    def read(path):
        with OPENERS[request.param](path) as data:
            return as_floats(numeric(data, "v").values)

    return read


def write(path, dtype, good, bad, attrs):
    """Store numbers as they are, with a last column that is `bad` or else never written."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("y", 6)
        file.createDimension("x", 9)
        variable = file.createVariable("v", dtype, ("y", "x"))
        variable[:, :8] = good
        if bad is not None:
            variable[:, 8] = bad
        variable.setncatts(attrs)
    return path


def expected(good, attrs):
    values = good * float(attrs.get("scale_factor", 1)) + float(attrs.get("add_offset", 0))
    return np.column_stack([values, np.full(6, np.nan)])


AS_NETCDF4 = {
    "valid_range": ("f4", 1e3, {"valid_range": np.float32([0, 100])}),
    "valid_min": ("i2", -5, {"valid_min": np.int16(0)}),
    "valid_max at a value": ("f8", 58, {"valid_max": 57.0}),
    "packed flags": ("u1", 254, {"scale_factor": 0.01, "valid_range": np.uint8([0, 100])}),
    "negative scale": ("i2", 999, {"scale_factor": -0.5, "valid_range": np.int16([0, 100])}),
    "packed, range in floats": ("u1", 254, {"scale_factor": 0.01, "valid_range": [0.0, 100.0]}),
    "unsigned": ("i1", -3, {"_Unsigned": "true", "valid_range": np.int8([0, -6])}),
    "several marks": ("i2", -2, {"missing_value": np.int16([-1, -2])}),
    "unwritten shorts": ("i2", None, {}),
    "unwritten packed": ("i2", None, {"scale_factor": np.float32(0.01), "add_offset": 273.15}),
    "unwritten unsigned": ("u2", None, {"scale_factor": 0.02}),
    "unwritten ints": ("i4", None, {"missing_value": np.int32(-9)}),
    "unwritten scaled floats": ("f4", None, {"scale_factor": np.float32(0.01)}),
}


@pytest.mark.filterwarnings("ignore:.*multiple fill values")
@pytest.mark.parametrize(("dtype", "bad", "attrs"), AS_NETCDF4.values(), ids=AS_NETCDF4)
def test_what_netcdf4_masks_is_missing(read, tmp_path, dtype, bad, attrs):
    path = write(tmp_path / "a.nc", dtype, GOOD, bad, attrs)
    with netCDF4.Dataset(path) as file:
        theirs = file["v"][:].astype(float).filled(np.nan)
    assert np.isnan(theirs[:, 8]).all()
    assert_allclose(read(path), theirs, rtol=1e-6)


NCEP = {"scale_factor": np.float32(0.01), "add_offset": np.float32(477.66)}
BEYOND_NETCDF4 = {
    "a double on floats": ("f4", GOOD, -999.9, {"missing_value": np.float64(-999.9)}),
    "a float on doubles": ("f8", GOOD, -999.9, {"missing_value": np.float32(-999.9)}),
    "text": ("f4", GOOD, -999, {"missing_value": "-999.f"}),
    "a range in text": ("f4", GOOD, 101, {"valid_range": "0, 100"}),
    "an unpacked mark": ("i2", GOOD, -999, {"scale_factor": 0.1, "missing_value": -99.9}),
    "unpacked range": ("i2", GOOD - 20000, 0, NCEP | {"valid_range": np.float32([150, 400])}),
    "the same in shorts": ("i2", GOOD - 20000, 0, NCEP | {"valid_range": np.int16([150, 400])}),
    "wide unpacked range": ("i4", GOOD, -9999, {"add_offset": 1e5, "valid_min": 9.5e4}),
    "rain": ("i2", GOOD * 20, -1, {"scale_factor": 0.1, "valid_range": np.int16([0, 500])}),
}


@pytest.mark.parametrize(
    ("dtype", "good", "bad", "attrs"), BEYOND_NETCDF4.values(), ids=BEYOND_NETCDF4
)
def test_attributes_of_other_types_and_units(read, tmp_path, dtype, good, bad, attrs):
    found = read(write(tmp_path / "a.nc", dtype, good, bad, attrs))
    assert_allclose(found, expected(good, attrs), rtol=1e-6)


def test_a_range_that_is_out_of_date_costs_no_data(read, tmp_path):
    path = write(tmp_path / "a.nc", "f4", GOOD, 20, {"valid_range": np.float32([150, 400])})
    with pytest.warns(UserWarning, match="valid range of 'v'"):
        assert not np.isnan(read(path)).any()


@pytest.mark.parametrize("chunks", [None, 2])
def test_anomalies_do_not_keep_the_range_of_their_source(tmp_path, chunks):
    path = write(tmp_path / "a.nc", "f4", GOOD, 20, {"valid_range": np.float32([0, 100])})
    with xr.open_dataset(path, chunks=chunks) as data, xr.set_options(keep_attrs=True):
        assert not numeric(data - 30, "v").isnull().any()


def test_files_that_xarray_joined_are_not_judged_by_the_first_packing(tmp_path):
    attrs = {"scale_factor": 0.001, "valid_range": np.int16([-32000, 32000])}
    for i in (0, 1):
        write(tmp_path / f"{i}.nc", "i2", GOOD * 500, 0, attrs | {"add_offset": 100.0 * i})
    parts = [xr.load_dataset(tmp_path / "0.nc"), xr.load_dataset(tmp_path / "1.nc")[{"y": [0]}]]
    assert not numeric(xr.concat(parts, "y"), "v").isnull().any()


def test_masking_is_lazy(tmp_path, no_compute):
    path = write(tmp_path / "a.nc", "u1", GOOD, 254, AS_NETCDF4["packed flags"][2])
    with xr.open_dataset(path, chunks=2) as data, no_compute():
        assert data["v"].spreg.smooth(bandwidth=1).chunks


def field(good, mark, dtype="f4"):
    values = np.array(good, dtype=dtype)
    values[2, 2] = mark
    return xr.Dataset({"v": (("y", "x"), values)})


MARKS = [-99, -99.9, -999, 999, 999.9, -9999, -9999.99, 99999, -32768, 32767, 1e20, -9.99e33]


@pytest.mark.parametrize("chunks", [None, 3])
@pytest.mark.parametrize("mark", MARKS)
def test_an_undeclared_sentinel_is_pointed_out(mark, chunks):
    data = field(GOOD, mark)
    with pytest.warns(UserWarning, match="in 'v' is used as a number.*--missing"):
        found = numeric(data.chunk(chunks) if chunks else data, "v").values
    assert_array_equal(found, data["v"])


@pytest.mark.parametrize(
    ("dtype", "bad", "attrs"),
    [("i2", -9999, NCEP), ("u1", None, {}), ("f4", [9999, 8888] * 3, {})],
    ids=["packed", "unwritten bytes", "two marks"],
)
def test_sentinels_in_files(read, tmp_path, dtype, bad, attrs):
    with pytest.warns(UserWarning, match="used as a number"):
        read(write(tmp_path / "a.nc", dtype, GOOD, bad, attrs))


def test_a_part_that_holds_nothing_but_the_sentinel():
    with pytest.warns(UserWarning, match="-9999 in 'v'"):
        numeric(field(GOOD * 0 - 9999, -9999), "v")


@pytest.mark.parametrize(
    "data",
    [
        field(1010 + GOOD / 10, 999),
        field(GOOD + 20, 99.9),
        field(-GOOD / 10 - 80, -99),
        field(GOOD * 1e19, 1e21),
        field(GOOD * 4, 255, "u1"),
        field(GOOD * 0, 255, "u1"),
        field(GOOD * 1100 - 32767, -32767, "i2"),
        field(GOOD, np.inf),
        field(GOOD, 9.96921e36),
    ],
    ids=[
        "hPa",
        "humidity",
        "longitude",
        "mass",
        "image",
        "mask",
        "packed",
        "infinity",
        "unwritten",
    ],
)
def test_ordinary_values_draw_no_warning(data):
    assert_array_equal(numeric(data, "v"), data["v"])

"""NetCDF and Zarr, whole and in pieces, and files that only claim to be NetCDF."""

import gzip
import io
import zipfile
from pathlib import Path

import iris_sample_data
import netCDF4
import numpy as np
import pytest
import xarray as xr

from xspatialreg import SpregError, open_data, simulate
from xspatialreg.io import arrays

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"]


@pytest.fixture(scope="module")
def field():
    return simulate.pressure(24, shape=(3, 5), seed=0)


def save(folder, **parts):
    for name, part in parts.items():
        part.to_netcdf(folder / f"{name}.nc")
    return folder / "*.nc"


@pytest.mark.parametrize("unlimited", [None, ["time"]])
@pytest.mark.parametrize("form", [*CLASSIC, "NETCDF4_CLASSIC", "NETCDF4"])
def test_netcdf_is_read_whole_and_refused_if_cut_anywhere(field, tmp_path, form, unlimited):
    path = tmp_path / "data.nc"
    field.to_netcdf(path, format=form, engine="netcdf4", unlimited_dims=unlimited)
    xr.testing.assert_identical(open_data(path), field)
    whole = path.read_bytes()
    for length in [*range(8, len(whole) - 4, 97), len(whole) - 4]:
        path.write_bytes(whole[:length])
        with pytest.raises(SpregError, match="truncated"):
            open_data(path)


@pytest.mark.parametrize("count", [1, 2])
def test_the_padding_of_short_records_is_not_taken_for_truncation(tmp_path, count):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("time", None)
        file.createDimension("x", 3)
        for name in "uv"[:count]:
            file.createVariable(name, "i2", ("time", "x"))[:5] = 7
    assert (open_data(tmp_path / "a.nc")["u"] == 7).all()


@pytest.mark.parametrize("version", [2, 3])
def test_zarr(field, tmp_path, version):
    field.to_zarr(tmp_path / "store", zarr_format=version, consolidated=False)
    xr.testing.assert_identical(open_data(tmp_path / "store"), field)


def zipped(name):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr(name, "data")
    return archive.getvalue()


NOT_NETCDF = {
    "is empty": b"",
    "ZIP archive": zipped("data_0.nc"),
    "spreadsheet": zipped("xl/workbook.xml"),
    "truncated or damaged": gzip.compress(b"CDF\x01"),
    "HTML": b"\n<!DOCTYPE html><html>Log in</html>",
    "JSON": b'{"error": "quota"}',
    "Git LFS": b"version https://git-lfs.github.com/spec/v1\n",
    "text, which begins '404 Not Found'": b"404 Not Found",
    "damaged": bytes(5000),
}


# Named by message: archives hold the time, and parallel workers must agree on the tests' names.
@pytest.mark.parametrize("message", NOT_NETCDF)
def test_other_things_called_nc_are_named(tmp_path, message):
    (tmp_path / "data.nc").write_bytes(NOT_NETCDF[message])
    with pytest.raises(SpregError, match=message):
        open_data(tmp_path / "data.nc")


def test_damaged_values_are_reported(tmp_path):
    path = tmp_path / "data.nc"
    simulate.pressure(400, seed=0).to_netcdf(path, encoding={"slp": {"zlib": True}})
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 500] = bytes(500)
    path.write_bytes(content)
    with pytest.raises(SpregError, match=r"Cannot read .*data\.nc"):
        open_data(path)


@pytest.mark.parametrize(
    ("name", "message"),
    [("slb.nc", r"Did you mean .*slp\.nc"), ("*.zarr", "No file matches"), (".", "is a folder")],
)
def test_paths_that_lead_nowhere(field, tmp_path, name, message):
    save(tmp_path, slp=field)
    with pytest.raises(SpregError, match=message):
        open_data(tmp_path / name)


def test_brackets_in_a_name_are_no_pattern(field, tmp_path):
    field.to_netcdf(tmp_path / "slp [copy].nc")
    xr.testing.assert_equal(open_data(tmp_path / "slp [copy].nc"), field)


@pytest.mark.parametrize("units", ["months since 1960-01-01", "days since the start", "years"])
def test_times_that_cannot_be_decoded_stay_numbers(field, tmp_path, units):
    odd = field.assign_coords(time=("time", np.arange(24) + 0.5, {"units": units}))
    data = open_data(save(tmp_path, a=odd[{"time": slice(9)}], b=odd[{"time": slice(9, None)}]))
    xr.testing.assert_identical(data, odd)
    np.testing.assert_array_equal(data.spreg.design(), field.spreg.design())


def test_files_are_joined_in_the_order_of_their_stamps_and_merged(field, tmp_path):
    wind = (field / 1e4).rename(slp="u")
    early, late = {"time": slice(10)}, {"time": slice(10, None)}
    pattern = save(tmp_path, a=field[late], b=field[early], c=wind[early], d=wind[late])
    xr.testing.assert_equal(open_data(pattern), xr.merge([field, wind]))


def test_each_file_is_unpacked_by_its_own_scale(field, tmp_path):
    for i, offset in enumerate([1e5, 1.02e5]):
        packing = {
            "dtype": "int16",
            "scale_factor": 0.5,
            "add_offset": offset,
            "_FillValue": -32768,
        }
        part = field.isel(time=slice(12 * i, 12 * i + 12))
        part.to_netcdf(tmp_path / f"{i}.nc", encoding={"slp": packing})
    xr.testing.assert_allclose(open_data(tmp_path / "*.nc"), field, rtol=0, atol=0.26)


def test_files_of_one_step_and_files_of_one_level(field, tmp_path):
    steps = {f"step{i}": field.isel(time=i) for i in range(3)}
    xr.testing.assert_equal(open_data(save(tmp_path, **steps)), field.isel(time=slice(3)))
    save(tmp_path, **{f"level{p}": field.expand_dims(level=[p]) for p in (500, 850)})
    assert open_data(tmp_path / "level*.nc")["slp"].shape == (2, 24, 3, 5)


def test_files_on_both_sides_of_the_year_2262(field, tmp_path):
    units = {"units": "days since 2200-01-01", "calendar": "standard"}
    far = field.assign_coords(time=("time", 1461.0 * np.arange(24), units))
    data = open_data(save(tmp_path, a=far.isel(time=slice(9)), b=far.isel(time=slice(9, None))))
    assert data["time"].dt.year.values.tolist() == list(range(2200, 2296, 4))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda late, field: field.isel(time=slice(9, None)).roll(time=1),
            "Duplicate time stamps.*a.nc.*b.nc",
        ),
        (lambda late, field: late.assign_coords(lat=late.lat + 1), "do not fit together"),
        (lambda late, field: late.assign(slp=late.slp.assign_attrs(units="hPa")), "'hPa'"),
        (lambda late, field: late.assign(u=late.slp), "do not fit together|both hold"),
        (lambda late, field: late.convert_calendar("noleap"), "do not fit together"),
    ],
)
def test_files_that_do_not_belong_together(field, tmp_path, change, message):
    late = change(field.isel(time=slice(10, None)), field)
    with pytest.raises(SpregError, match=message):
        open_data(save(tmp_path, a=field.isel(time=slice(10)), b=late))


def test_large_data_is_lazy_in_multiples_of_its_stored_chunks(
    field, tmp_path, monkeypatch, no_compute
):
    field.to_netcdf(tmp_path / "a.nc", encoding={"slp": {"chunksizes": (2, 3, 5)}})
    assert open_data(tmp_path / "a.nc")["slp"].chunks is None
    monkeypatch.setattr(arrays, "_LARGE_BYTES", 1000)
    monkeypatch.setattr(arrays, "_CHUNK_BYTES", 7 * 15 * 4)
    with no_compute():
        data = open_data(tmp_path / "a.nc", log="slp", period="2001-12-01/2001-12-18")
    assert data["slp"].chunks == ((6, 6, 6), (3,), (5,))
    np.testing.assert_allclose(data["slp"], np.log(field["slp"][:18].astype(float)))


def test_logs_are_labelled_and_need_positive_values(field, tmp_path):
    save(tmp_path, a=field, b=field - 101_300)
    assert open_data(tmp_path / "a.nc", log="slp")["slp"].attrs["units"] == "log(Pa)"
    with pytest.raises(SpregError, match="zero or less"):
        open_data(tmp_path / "b.nc", log="slp")
    with pytest.raises(SpregError, match="Unknown variable 'spl'"):
        open_data(tmp_path / "a.nc", log="spl")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "path", sorted(Path(iris_sample_data.path).rglob("*.nc")), ids=lambda path: path.name
)
def test_real_files_read_as_xarray_reads_them(path):
    ours = open_data(path)
    with xr.open_dataset(path, decode_times=False) as theirs:
        assert set(ours.coords) == set(theirs.coords)
        for name, each in theirs.data_vars.items():
            if ours[name].dtype.kind in "iuf":
                np.testing.assert_array_equal(ours[name], each)

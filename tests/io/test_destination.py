"""An output appears whole or not at all, and never at the cost of another file."""

import csv

import numpy as np
import pytest
import xarray as xr

from xspatialreg import SpregError, open_data, simulate
from xspatialreg.io import Destination
from xspatialreg.io.destination import TABLES

FIELD = simulate.pressure(6, shape=(3, 4), seed=0)


def write(result, path, inputs=(), overwrite=False):
    Destination.checked(path, inputs, overwrite, TABLES).write(result)


def names(folder):
    return sorted(each.name for each in folder.iterdir())


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "OUT.NC"])
def test_arrays_come_back_as_they_were(tmp_path, name, lazy):
    result = FIELD.assign(
        slp=FIELD.slp.where(FIELD.lat > 53),
        status=xr.zeros_like(FIELD.slp, np.int8).drop_attrs(deep=False),
        mean=FIELD.slp.mean(),
        label=("lat", np.array(["a", "Tromsø", "=c"], object)),
    )
    if lazy:
        result = result.chunk(time=4, lon=3).assign(mean=FIELD.slp.chunk().mean())
    write(result, tmp_path / name)
    xr.testing.assert_identical(open_data(tmp_path / name), result.compute())
    assert names(tmp_path) == [name]


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_table_can_be_read_back(tmp_path, calendar):
    write(FIELD.convert_calendar(calendar).chunk(time=2), tmp_path / "out.csv")
    xr.testing.assert_allclose(open_data(tmp_path / "out.csv"), FIELD)


def test_text_in_a_table_is_not_left_as_a_formula(tmp_path):
    result = xr.Dataset({"=v": ("station", [-1.5, 2.0, 3.0])}, {"station": ["=1+1", "007", "a,b"]})
    write(result, tmp_path / "out.csv")
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert rows == [["station", "'=v"], ["'=1+1", "-1.5"], ["007", "2.0"], ["a,b", "3.0"]]


def test_a_name_that_netcdf_forbids_is_mended(tmp_path):
    write(FIELD.rename(slp="mg/kg"), tmp_path / "out.nc")
    assert list(open_data(tmp_path / "out.nc")) == ["mg_kg"]


@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.csv"])
def test_an_output_is_replaced_only_on_request_and_on_success(tmp_path, name):
    def fail_late(block):
        if block.time[0] > FIELD.time[3]:
            raise SpregError("a late failure")
        return block

    path, lazy = tmp_path / name, FIELD.chunk(time=1)
    write(FIELD, path)
    with pytest.raises(SpregError, match=r"already exists.*--overwrite"):
        write(FIELD + 1, path)
    with pytest.raises(SpregError, match="a late failure"):
        write(lazy.map_blocks(fail_late, template=lazy) + 1, path, overwrite=True)
    xr.testing.assert_allclose(open_data(path), FIELD, rtol=1e-7)
    write(FIELD + 1, path, overwrite=True)
    xr.testing.assert_allclose(open_data(path), FIELD + 1, rtol=1e-7)
    assert names(tmp_path) == [name]


def test_a_file_that_appears_during_the_work_is_kept(tmp_path):
    destination = Destination.checked(tmp_path / "out.nc")
    (tmp_path / "out.nc").write_text("theirs")
    with pytest.raises(SpregError, match="already exists"):
        destination.write(FIELD)
    assert (tmp_path / "out.nc").read_text() == "theirs"


@pytest.mark.parametrize(
    ("output", "inputs", "message"),
    [
        ("slp.1.nc", ["slp.1.nc"], "never overwritten"),
        ("slp.1.nc", ["slp.*.nc"], "never overwritten"),
        ("link.nc", ["slp.1.nc"], "never overwritten"),
        ("in.zarr/fit.nc", ["in.zarr"], "never overwritten"),
        ("slp.3.nc", ["slp.1.nc", "slp.2.nc"], "looks like one of the inputs"),
        ("photos.zarr", [], "a folder, not a Zarr store"),
        ("nowhere/fit.nc", [], "does not exist"),
        ("fit.txt", [], "extension"),
    ],
)
def test_refusals_that_overwrite_does_not_lift(tmp_path, output, inputs, message):
    for number in "123":
        FIELD.to_netcdf(tmp_path / f"slp.{number}.nc")
    write(FIELD, tmp_path / "in.zarr")
    (tmp_path / "link.nc").symlink_to(tmp_path / "slp.1.nc")
    (tmp_path / "photos.zarr" / "holiday").mkdir(parents=True)
    with pytest.raises(SpregError, match=message):
        Destination.checked(tmp_path / output, [tmp_path / each for each in inputs], True)

"""A fault around the job is blamed on the right place, and outputs are as open as other files."""

import errno
import os
import signal
import sys
from contextlib import contextmanager

import dask
import numpy as np
import pytest
import xarray as xr

from xspatialreg import SpregError, simulate
from xspatialreg.io import Destination

FIELD = simulate.pressure(400, shape=(8, 8), seed=0)
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits and modes")


@contextmanager
def full_disk(size=20_000):
    """Let no file grow beyond `size`."""
    import resource

    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@on_posix
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.csv"])
def test_a_full_output_folder_is_named(tmp_path, name, lazy):
    with pytest.raises(SpregError, match="Cannot write") as caught, full_disk():
        (FIELD.chunk(time=200) if lazy else FIELD).spreg.save(tmp_path / name)
    assert os.strerror(errno.EFBIG) in str(caught.value)
    assert f"free space of {tmp_path.resolve()}," in str(caught.value)
    assert not list(tmp_path.iterdir())


@on_posix
def test_a_full_temporary_folder_is_named(tmp_path):
    (tmp_path / "spill").mkdir()
    settings = {"xspatialreg.spill-above": "1kB", "temporary-directory": str(tmp_path / "spill")}
    with dask.config.set(settings):
        fit = FIELD.chunk().spreg.avcm()
        with pytest.raises(SpregError, match=r"temporary files in \S+spill:"), full_disk(80_000):
            fit[["status"]].spreg.save(tmp_path / "fit.nc")


@pytest.mark.parametrize(
    "error", [OSError(errno.EIO, "Input/output error"), RuntimeError("NetCDF: HDF error")]
)
def test_a_fault_in_the_input_is_not_blamed_on_the_output(tmp_path, error):
    def fail(block):
        raise error

    lazy = FIELD.chunk()
    with pytest.raises(type(error)):
        lazy.map_blocks(fail, template=lazy).spreg.save(tmp_path / "out.nc")


@on_posix
@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.csv"])
def test_an_output_has_the_permissions_of_any_new_file(tmp_path, name):
    modes = []

    def look(block):  # Windows hands the permissions of this folder down
        modes.extend(each.stat().st_mode & 0o777 for each in tmp_path.glob(".xspatialreg-*"))
        return block

    lazy, before = FIELD.isel(time=[0]).chunk(), os.umask(0o002)
    try:
        lazy.map_blocks(look, template=lazy).spreg.save(tmp_path / name)
    finally:
        os.umask(before)
    assert modes == [0o775]
    for each in tmp_path.rglob("*"):
        assert each.stat().st_mode & 0o777 == (0o775 if each.is_dir() else 0o664)


@on_posix
def test_a_private_file_stays_private_when_it_is_replaced(tmp_path):
    (tmp_path / "out.nc").touch(0o600)
    FIELD.spreg.save(tmp_path / "out.nc", overwrite=True)
    assert (tmp_path / "out.nc").stat().st_mode & 0o777 == 0o600
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "out.nc")["slp"], FIELD["slp"])


@on_posix
def test_a_write_error_is_explained_where_paths_have_backslashes(tmp_path):
    (folder := tmp_path / "as\\on\\windows").mkdir()
    destination = Destination.checked(folder / "out.nc")
    with pytest.raises(SpregError, match="Cannot write"), destination.staged() as staged:
        raise PermissionError(errno.EACCES, "Permission denied", str(staged))

import shlex
import shutil
from typing import NamedTuple

import pytest

from xspatialreg import simulate
from xspatialreg.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(scope="session")
def slp():
    return simulate.pressure(70, shape=(4, 5), seed=0)


@pytest.fixture(scope="session")
def slp_fit(slp):
    return slp.isel(time=slice(60)).spreg.avcm(difference=1)


@pytest.fixture(scope="session")
def _files(tmp_path_factory, slp, slp_fit):
    folder = tmp_path_factory.mktemp("files")
    slp.to_netcdf(folder / "slp.nc")
    slp_fit.to_netcdf(folder / "fit.nc")
    return folder


@pytest.fixture
def shell(_files, tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds slp.nc and fit.nc."""
    shutil.copytree(_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("XSPATIALREG_TRACEBACK", raising=False)

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(line))
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run

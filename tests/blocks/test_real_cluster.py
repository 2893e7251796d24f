"""A scheduler and two workers, started by their own commands, that share only the input file."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dask
import pytest
import xarray as xr
from distributed import Client

import xspatialreg
from xspatialreg import simulate
from xspatialreg.cli import main
from xspatialreg.models import MODELS

pytestmark = pytest.mark.slow

AVCMS = [name for name in MODELS if name.endswith("avcm")]
LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"


@contextmanager
def dask_command(line, folder):
    """Run a command with a folder of its own for work, temporary files and compiled kernels."""
    folder.mkdir()
    own = {"TMPDIR": folder, "NUMBA_CACHE_DIR": folder / "numba"}
    own["PYTHONPATH"] = Path(xspatialreg.__file__).parents[1]
    command = [sys.executable, "-m", "dask", *line.split(), *LOOPBACK.split()]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, cwd=folder, env=os.environ | own, stderr=log) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def address_in(file, scheduler):
    while not (file.exists() and file.read_text().endswith("}")):
        assert scheduler.poll() is None, file.with_name("log").read_text()
        time.sleep(0.1)
    return json.loads(file.read_text())["address"]


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    return tmp_path_factory.mktemp("machines")


@pytest.fixture(scope="module")
def address(machines):
    with ExitStack() as stack:
        line = "scheduler --port 0 --scheduler-file address.json"
        scheduler = stack.enter_context(dask_command(line, machines / "scheduler"))
        found = address_in(machines / "scheduler" / "address.json", scheduler)
        for name in "ab":
            line = f"worker {found} --name {name} --nthreads 1 --no-nanny"
            stack.enter_context(dask_command(line, machines / name))
        with Client(found, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield found


@pytest.fixture
def data(tmp_path, monkeypatch):
    """The data, which is also in a file of the current folder with a chunk for each time step."""
    monkeypatch.chdir(tmp_path)
    made = simulate.pressure(150, shape=(6, 8), seed=0)
    made.to_netcdf("slp.nc", encoding={"slp": {"chunksizes": (1, 6, 8)}})
    with dask.config.set({"xspatialreg.tile-values": 12_000}):
        yield made


def tasks_done(address):
    with Client(address, set_as_default=False) as client:
        return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.parametrize("model", AVCMS)
def test_workers_that_share_nothing_fit_from_file_to_file(address, machines, data, model):
    before = tasks_done(address)
    with pytest.raises(SystemExit, match=r"^0$"):
        main([model.replace("_", "-"), "slp.nc", "fit.nc", "--scheduler", address])
    xr.testing.assert_allclose(xr.load_dataset("fit.nc"), getattr(data.spreg, model)(), atol=1e-8)
    assert [done > before[worker] for worker, done in tasks_done(address).items()] == [True, True]
    for worker in "ab" if model == "avcm" else "":  # auto_avcm may give one no compiled work
        assert list((machines / worker / "numba").rglob("*.nbc")), f"{worker} compiled nothing"


def kinds_of_task(client):
    return client.run_on_scheduler(lambda dask_scheduler: set(dask_scheduler.task_prefixes))


@pytest.mark.parametrize("model", AVCMS)
def test_a_client_may_start_after_the_graph_is_built(address, data, model):
    with (
        xr.open_dataset("slp.nc", chunks={}) as lazy,
        dask.config.set({"xspatialreg.spill-above": "1kB"}),
    ):
        fit = getattr(lazy.spreg, model)()
        assert any("shelf" in str(key) for key in fit.__dask_graph__())
        with Client(address) as client:
            fit.to_netcdf("fit.nc")
            computed, kinds = fit.compute(), kinds_of_task(client)
        afterwards = fit.compute()
    # The one task that holds all the input would have to go to every worker.
    assert any("halo" in kind for kind in kinds)
    assert not any("shelf" in kind or "park" in kind for kind in kinds)
    for found in xr.load_dataset("fit.nc"), computed, afterwards:
        xr.testing.assert_allclose(found, getattr(data.spreg, model)(), atol=1e-8)

"""Fits on a cluster of worker processes, on this machine's loopback interface."""

import logging
import os
import shlex
from pathlib import Path

import dask
import pytest
import xarray as xr
from distributed import Client, LocalCluster, WorkerPlugin

from xspatialreg import simulate
from xspatialreg.blocks.spill import on_cluster
from xspatialreg.cli import main

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path_factory.mktemp("workers"),
        silence_logs=logging.CRITICAL,
    ) as started:
        yield started


@pytest.fixture
def client(cluster):
    with Client(cluster) as joined:
        joined.wait_for_workers(2)
        yield joined


@pytest.fixture(scope="module")
def data():
    return simulate.pressure(60, shape=(6, 8), seed=0)


@pytest.fixture(scope="module")
def expected(data):
    return data.spreg.avcm(difference=1)


@pytest.fixture
def lazy(data, tmp_path, monkeypatch):
    """The data in a file of the current folder, with a chunk for each time step."""
    monkeypatch.chdir(tmp_path)
    data.to_netcdf("slp.nc", encoding={"slp": {"chunksizes": (1, 6, 8)}})
    with (
        xr.open_dataset("slp.nc", chunks={}) as opened,
        dask.config.set({"xspatialreg.tile-values": 4500}),
    ):
        yield opened


def run(line):
    with pytest.raises(SystemExit) as stopped:
        main(shlex.split(line))
    return stopped.value.code


def tasks_done(cluster):
    with Client(cluster, set_as_default=False) as client:
        return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_a_cluster_fit_is_the_fit_in_memory(cluster, client, lazy, data, expected):
    before = tasks_done(cluster)
    fit = lazy.spreg.avcm(difference=1)
    assert tasks_done(cluster) == before
    fit.to_netcdf("fit.nc")
    assert all(count > before[worker] for worker, count in tasks_done(cluster).items())
    xr.testing.assert_allclose(xr.load_dataset("fit.nc"), expected, rtol=1e-8)
    with xr.open_dataset("fit.nc", chunks={}) as saved:
        for method in ("predict", "score", "forecast"):
            found = getattr(saved.spreg, method)(lazy).compute()
            xr.testing.assert_allclose(found, getattr(expected.spreg, method)(data))


@pytest.mark.parametrize(
    ("method", "keywords"),
    [
        ("smooth", {}),
        ("additive", {"neighbours": 0, "lags": 2}),
        ("local_linear", {"terms": "slp[time-1]"}),
    ],
)
def test_other_methods_run_there_too(client, lazy, data, method, keywords):
    found = getattr(lazy.spreg, method)(**keywords).compute()
    xr.testing.assert_allclose(found, getattr(data.spreg, method)(**keywords))


def test_the_command_line_joins_a_scheduler(cluster, lazy, data, expected):
    before, address = tasks_done(cluster), cluster.scheduler_address
    assert run(f"avcm slp.nc fit.zarr --difference 1 --scheduler {address}") == 0
    assert run(f"predict fit.zarr slp.nc out.nc --scheduler {address}") == 0
    assert tasks_done(cluster) != before
    xr.testing.assert_allclose(xr.open_zarr("fit.zarr").compute(), expected)
    xr.testing.assert_allclose(xr.load_dataset("out.nc")["slp"], expected.spreg.predict(data))


def test_bad_data_found_by_a_worker_is_one_message(cluster, lazy, data, capsys):
    (data - data.mean()).to_netcdf("anomaly.nc")
    assert run(f"avcm anomaly.nc fit.nc --log slp --scheduler {cluster.scheduler_address}") == 1
    assert capsys.readouterr().err.startswith("Error: Cannot take the log")
    assert sorted(each.name for each in Path().iterdir()) == ["anomaly.nc", "slp.nc"]


def test_the_command_line_starts_workers(lazy, expected):
    assert run("avcm slp.nc fit.nc --difference 1 --workers 2 --memory-limit 2GB") == 0
    xr.testing.assert_allclose(xr.load_dataset("fit.nc"), expected)


def crash_once(marker):
    """Make a plugin that ends the first worker to start on the curves, late in the fit."""

    class Crash(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and "fit_curves" in str(key) and not marker.exists():
                marker.touch()
                os._exit(1)

    return Crash()


@pytest.mark.parametrize("door", ["python", "command line"])
def test_a_killed_worker_changes_nothing(cluster, client, lazy, expected, tmp_path, door):
    workers = set(tasks_done(cluster))
    client.register_plugin(crash_once(tmp_path / "crashed"), name="crash")
    if door == "python":
        lazy.spreg.avcm(difference=1).compute().to_netcdf("fit.nc")
    else:
        assert (
            run(f"avcm slp.nc fit.nc --difference 1 --scheduler {cluster.scheduler_address}") == 0
        )
    assert workers - set(tasks_done(cluster))
    xr.testing.assert_allclose(xr.load_dataset("fit.nc"), expected, rtol=1e-8)


def test_a_local_scheduler_comes_before_a_client(client, data, expected, tmp_path):
    predicted = expected.spreg.predict(data.chunk(time=30))
    with dask.config.set(scheduler="threads"):
        assert not on_cluster()
        predicted.spreg.save(tmp_path / "local.nc")
    assert on_cluster()
    xr.testing.assert_allclose(
        xr.load_dataset(tmp_path / "local.nc")["slp"], expected.spreg.predict(data)
    )

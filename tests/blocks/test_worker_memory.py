"""A local worker that runs short of memory must not wait for ever."""

import os
import platform
import time

import psutil
import pytest
from distributed import get_client

from xspatialreg.blocks.cluster import cluster
from xspatialreg.errors import SpregError

pytestmark = pytest.mark.slow

LIMIT = 600e6


@pytest.fixture
def client():
    with cluster(1, f"{LIMIT:.0f}", None):
        yield get_client()


def resident():
    return psutil.Process().memory_info().rss


def fill(share):
    pieces = []
    while resident() < share * LIMIT:
        pieces += [b"x" * (50_000 + n) for n in range(100)]
    return pieces


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's heap is trimmed")
def test_freed_memory_is_handed_back(client):
    # The pieces that are kept pin the freed ones in the middle of the heap.
    kept = client.submit(lambda: fill(0.85)[::-100])
    assert client.submit(len, kept).result(timeout=60) > 10
    for _ in range(300):
        if (used := client.submit(resident, pure=False).result(timeout=60)) < 0.6 * LIMIT:
            break
        time.sleep(0.1)
    assert used < 0.6 * LIMIT


async def check_memory(dask_worker):
    """Run Dask's monitor now. By default it would pause a worker that is this full."""
    await dask_worker.memory_manager.memory_monitor(dask_worker)


def test_a_nearly_full_worker_goes_on_working(client):
    client.run(lambda dask_worker: setattr(dask_worker, "ballast", fill(0.85)))
    client.run(check_memory)
    assert client.submit(resident, pure=False).result(timeout=60) > 0.8 * LIMIT


def die_once(marker):
    if not marker.exists():
        marker.touch()
        os._exit(1)
    return marker.name


def test_workers_that_die_on_ever_new_tasks_are_reported(tmp_path):
    finished = []
    with pytest.raises(SpregError, match="--memory-limit"), cluster(1, None, None):
        for name in "abcd":
            finished.append(get_client().submit(die_once, tmp_path / name).result(timeout=60))
    assert finished == ["a", "b"]

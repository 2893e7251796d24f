"""Measure the time and memory of a whole command."""

import os
import resource
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

_ROOT = Path(__file__).parents[1]


class Cost(NamedTuple):
    megabytes: float  # the largest sum of the resident sizes of the command and its workers
    cpu: float
    wall: float


def measure(command, folder, **variables):
    """Run a command on two threads, and look at its memory twenty times a second."""
    # An installed package has its bytecode, so let a checkout write its own.
    settings = {"DASK_NUM_WORKERS": "2", "PYTHONDONTWRITEBYTECODE": ""}
    environment = os.environ | {"PYTHONPATH": str(_ROOT)} | settings | variables
    peak, cpu, start = 0, _children_cpu(), time.perf_counter()
    with psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(peak / 1e6, _children_cpu() - cpu, time.perf_counter() - start)


def _children_cpu():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime

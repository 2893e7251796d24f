"""What the benchmarks share: a clock, a Markdown table, and the way to the real data."""

import os
import time
from pathlib import Path

import dask
from threadpoolctl import threadpool_limits


def timed(work, repeats=3):
    """Give the result, and the least CPU time of some runs on one thread."""
    seconds = []
    # Idle BLAS threads spin, which would count against a peer.
    with dask.config.set(scheduler="synchronous"), threadpool_limits(1):
        for _ in range(repeats):
            start = time.process_time()
            result = work()
            seconds.append(time.process_time() - start)
    return result, min(seconds)


def table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return f"### {title}\n\n" + "\n".join(f"| {' | '.join(map(str, each))} |" for each in lines)


def default_call(name, call):
    """Time one call, as a table."""
    seconds = timed(call, repeats=2)[1]
    return table(f"{name}, with its defaults", ["CPU s"], [[f"{seconds:.2f}"]])


def real_file(name):
    """Find a real data set in the folder XSPATIALREG_DATA, or give None."""
    folder = os.environ.get("XSPATIALREG_DATA")
    return Path(folder, name) if folder and Path(folder, name).exists() else None

"""Fit ten years of days on the global 2.5-degree grid with each AVCM, from file to file.

``python -m benchmarks.global_decade`` takes several minutes; ``--small`` tries the same
steps on so little data that the figures mean nothing.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import table
from benchmarks.processes import measure
from xspatialreg import simulate

# The steps and the grid of the whole problem, then the grid with a tenth of its sites.
FULL = 3652, (73, 144), (25, 42)
SMALL = 1200, (10, 20), (4, 5)
# With a border left unfitted, a tenth of the sites would be less than a tenth of the work.
OPTIONS = {"avcm": "--difference 1 --edges nearest", "auto_avcm": ""}


def write(folder, steps, shape):
    """Write a file with a chunk for each day, as reanalyses have."""
    path = Path(folder, f"{steps}x{shape[0]}x{shape[1]}.nc")
    data = simulate.pressure(steps, shape=shape, seed=0)
    data.to_netcdf(path, encoding={"slp": {"chunksizes": (1, *shape)}})
    return path


def fit(model, path):
    words = [model.replace("_", "-"), path.name, "fit.nc", "--overwrite", *OPTIONS[model].split()]
    return measure([sys.executable, "-m", "xspatialreg", *words], path.parent)


def whole_table(title, costs):
    rows = [[name, *(f"{figure:,.0f}" for figure in cost)] for name, cost in costs.items()]
    return table(title, ["model", "peak MB", "CPU s", "wall-clock s"], rows)


def scaling_row(model, whole, tenths, idle):
    """Leave out the start-up, which would flatter the ratios."""
    seconds = [fit(model, path).cpu - idle for path in tenths]
    return [f"`{model}`", *(f"{(whole.cpu - idle) / each:.1f}" for each in seconds)]


def tables(small=False):
    steps, shape, fewer = SMALL if small else FULL
    costs, scaling = {}, []
    with tempfile.TemporaryDirectory() as folder:
        whole, tiny = write(folder, steps, shape), write(folder, 120, (4, 4))
        tenths = write(folder, steps, fewer), write(folder, steps // 10, shape)
        for model in OPTIONS:
            fit(model, tenths[0])  # the first fit compiles the kernels
            idle = min(fit(model, tiny).cpu for _ in range(2))
            cost = costs[f"`{model}`"] = fit(model, whole)
            scaling.append(scaling_row(model, cost, tenths, idle))
    title = f"{steps:,} days on a {shape[0]} x {shape[1]} grid, from file to file"
    header = ["model", "a tenth of the sites", "a tenth of the steps"]
    growth = table("That CPU time over the time for a tenth of the data", header, scaling)
    return f"{whole_table(title, costs)}\n\n{growth}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="try the steps on little data")
    print(tables(parser.parse_args().small))

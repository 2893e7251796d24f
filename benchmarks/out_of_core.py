"""Peak memory and time of the command line on a global grid, from file to file.

By default only the gain from a second core is measured, on one year. For ten years in each layout,
run ``python -m benchmarks.out_of_core --full``.
"""

import sys
import tempfile
import time
from pathlib import Path

import dask
import xarray as xr

from benchmarks.measuring import table
from benchmarks.processes import measure
from xspatialreg import simulate
from xspatialreg.blocks.cluster import cluster

GLOBE = (73, 144)
YEAR, DECADE = 365, 3652
MEMBERS = 4  # in float64, 1.2 GB
KNOWN_INDEX = "--terms slp[time-1,lon-1],slp[time-1] --alpha 1,-1"


def write_decade(folder):
    data = simulate.pressure(DECADE, shape=GLOBE, seed=0)
    data.to_netcdf(folder / "by-time.nc", encoding={"slp": {"chunksizes": (1, *GLOBE)}})
    data.to_netcdf(folder / "by-space.nc", encoding={"slp": {"chunksizes": (DECADE, 8, 8)}})
    by_month = {"slp": {"chunks": (30, *GLOBE)}}
    data.to_zarr(folder / "by-month.zarr", encoding=by_month, zarr_format=2)
    members = data.astype("float64").chunk(time=100).expand_dims(member=MEMBERS, axis=1)
    members.to_netcdf(folder / "members.nc")


def megabytes(path):
    return sum(each.stat().st_size for each in [path, *path.rglob("*")]) / 1e6


def memory_table(folder):
    write_decade(folder)
    runs = [
        ("fit, NetCDF chunked by 8 x 8 cells", "by-space.nc", "avcm {} fit.nc --difference 1"),
        ("fit, Zarr chunked by 30 days", "by-month.zarr", "avcm {} fit.zarr --difference 1"),
        ("predict, NetCDF chunked by day", "by-time.nc", "predict fit.nc {} predicted.nc"),
        (
            f"fit of {MEMBERS} members on a known index of two terms, one worker of 1 GB",
            "members.nc",
            f"avcm {{}} members-fit.nc --difference 1 {KNOWN_INDEX} --workers 1 --memory-limit 1GB",
        ),
    ]
    rows = []
    for name, source, line in runs:
        command = [sys.executable, "-m", "xspatialreg", *line.format(source).split(), "--overwrite"]
        figures = megabytes(folder / source), *measure(command, folder)
        rows.append([name, *(f"{each:,.0f}" for each in figures)])
    header = ["work", "input MB", "peak MB", "CPU s", "wall-clock s"]
    return table("The global decade in other layouts", header, rows)


def fit_seconds(folder, threads, workers):
    """Time a fit from file to file, after a small one has had the workers load the kernels."""
    with dask.config.set(num_workers=threads), cluster(workers, None, None):
        for part in ({"time": slice(100), "lat": slice(20)}, {}):
            start = time.perf_counter()
            with xr.open_dataset(folder / "year.nc", chunks={}) as data:
                data.isel(part).spreg.avcm(difference=1).to_netcdf(folder / "timed.nc")
            seconds = time.perf_counter() - start
    return seconds


def cores_table(folder):
    simulate.pressure(YEAR, shape=GLOBE, seed=0).to_netcdf(folder / "year.nc")
    rows = []
    for kind, workers in {"threads": (None, None), "worker processes": (1, 2)}.items():
        # In turns, so that a busy spell of the machine hits both.
        rounds = [[fit_seconds(folder, n, workers[n - 1]) for n in (1, 2)] for _ in range(3)]
        one, two = map(min, zip(*rounds, strict=True))
        rows.append([kind, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"])
    header = ["on", "wall-clock s with one", "with two", "throughput"]
    return table("One core and two: a year of days on a 73 x 144 grid", header, rows)


def tables(full=False):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        return "\n\n".join([cores_table(folder), *([memory_table(folder)] if full else [])])


if __name__ == "__main__":
    print(tables(full="--full" in sys.argv[1:]))

"""Run all the benchmarks, ours and the peers', and print the tables of docs/benchmarks.md.

Install the ``bench`` extra first, and leave the machine otherwise idle.
"""

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

import avcm
import lattice
import out_of_core
import regression

PACKAGES = "numpy numba scipy xarray dask statsmodels pygam fastlpr r2py-kernsmooth"


def machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    packages = ", ".join(f"{name} {version(name)}" for name in PACKAGES.split())
    return (
        f"Measured on {os.cpu_count()} cores of {names[0] if names else platform.machine()}, under "
        f"{platform.system()}, with Python {platform.python_version()}, {packages}."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="add ten years of a global grid")
    full = parser.parse_args().full
    for part in (machine, avcm.tables, regression.tables, lattice.tables):
        print(part(), end="\n\n", flush=True)
    print(out_of_core.tables(full))

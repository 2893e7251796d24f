"""Run all the benchmarks, ours and the peers', and print the tables of docs/benchmarks.md.

Install the ``bench`` extra first, and leave the machine otherwise idle.
"""

import argparse
import os
import platform
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from benchmarks import global_decade, out_of_core

SUBJECTS = [
    "auto_avcm",
    "avcm",
    "local_linear",
    "mean_variance",
    "additive",
    "partially_linear",
    "autonormal",
    "isotropy_test",
    "linearity_test",
    "smoothing",
    "fill",
    "start_up",
]
PACKAGES = "numpy numba scipy xarray dask statsmodels pygam fastlpr r2py-kernsmooth"
PACKAGES += " lightgbm statsforecast"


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
    print(machine(), end="\n\n", flush=True)
    for name in SUBJECTS:
        print(import_module(f"benchmarks.speed.{name}").tables(), end="\n\n", flush=True)
    if full:
        print(global_decade.tables(), end="\n\n", flush=True)
    print(out_of_core.tables(full))

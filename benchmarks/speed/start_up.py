"""Time new processes."""

import sys
import tempfile

from benchmarks.measuring import table
from benchmarks.processes import measure

FIT = "from xspatialreg import simulate; simulate.pressure(60, seed=0).spreg.avcm()"
WORK = [  # in this order: the first fit fills the cache for the second
    ("`xspatialreg --help`", ["-m", "xspatialreg", "--help"], 3),
    ("`xspatialreg avcm --help`", ["-m", "xspatialreg", "avcm", "--help"], 3),
    ("import, compile and fit 105 sites", ["-c", FIT], 1),
    ("the same from the cache", ["-c", FIT], 3),
]


def tables():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, words, repeats in WORK:
            command = [sys.executable, *words]
            runs = [measure(command, folder, NUMBA_CACHE_DIR=folder) for _ in range(repeats)]
            rows.append([name, f"{min(run.cpu for run in runs):.2f}"])
    return table("Start-up of a new process", ["work", "CPU s"], rows)


if __name__ == "__main__":
    print(tables())

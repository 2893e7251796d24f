"""Time new processes, today and in the first release."""

import sys
import tempfile

from benchmarks import released
from benchmarks.measuring import table
from benchmarks.processes import measure, today

FIT = "from xspatialreg import simulate; simulate.pressure(60, seed=0).spreg.avcm()"
WORK = [  # in this order: the first fit fills the cache for the second
    ("`xspatialreg --help`", ["-m", "xspatialreg", "--help"], 3),
    ("`xspatialreg avcm --help`", ["-m", "xspatialreg", "avcm", "--help"], 3),
    ("import, compile and fit 105 sites", ["-c", FIT], 1),
    ("the same from the cache", ["-c", FIT], 3),
]


def seconds(environment):
    with tempfile.TemporaryDirectory() as folder:
        cold = environment | {"NUMBA_CACHE_DIR": folder}
        return [
            min(measure([sys.executable, *words], folder, cold).cpu for _ in range(repeats))
            for _, words, repeats in WORK
        ]


def tables():
    found = zip(WORK, seconds(today()), seconds(released.environment()), strict=True)
    rows = [[w[0], f"{now:.2f}", f"{then:.2f}", f"{then / now:.1f}"] for w, now, then in found]
    header = ["work", "CPU s", "first release", "times faster"]
    return table("Start-up of a new process", header, rows)


if __name__ == "__main__":
    print(tables())

"""Importing, compiling and caching, each in a new process."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

IMPORT = """
import sys
from numba.core import event

with event.install_recorder("numba:compile") as compiled:
    import xspatialreg.cli
print(len(compiled.buffer), *{"matplotlib", "cartopy", "distributed"} & set(sys.modules))
"""

SMOOTH = """
import xarray as xr, xspatialreg
from numba.core import event

field = xr.DataArray([0.0, 3.0, 0.0], coords={"x": [0, 1, 2]})
with event.install_recorder("numba:compile") as compiled:
    print(*field.spreg.smooth(bandwidth=2, kernel="epanechnikov").values.round(2))
print("compiled" if compiled.buffer else "loaded")
"""

# Permissions do not bind the root user, so fail the probe by which numba tries each folder.
READ_ONLY = """
import tempfile

def refuse(*_, **__):
    raise PermissionError(30, "Read-only file system")

tempfile.TemporaryFile = refuse
"""


@pytest.fixture
def python(tmp_path):
    """Start Python with a cache of compiled code that is empty at first."""

    def start(*arguments):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, *arguments]
        return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)

    return start


def printed(process):
    out, _ = process.communicate()
    assert process.returncode == 0
    return out.split()


def test_importing_compiles_nothing_and_loads_no_plotting_library(python):
    assert printed(python("-c", IMPORT)) == ["0"]


def test_cold_processes_fill_one_cache_at_once(python):
    for process in [python("-c", SMOOTH) for _ in range(3)]:
        assert printed(process)[:3] == ["1.29", "1.2", "1.29"]
    assert printed(python("-c", SMOOTH)) == ["1.29", "1.2", "1.29", "loaded"]


def test_a_read_only_install_compiles_in_memory(python, tmp_path):
    assert printed(python("-c", READ_ONLY + SMOOTH)) == ["1.29", "1.2", "1.29", "compiled"]
    assert not list(tmp_path.rglob("*.nb?"))

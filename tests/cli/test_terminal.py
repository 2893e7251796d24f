"""Signals and the progress bar, in a process of its own."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from xspatialreg import simulate

pytestmark = pytest.mark.slow

pty = pytest.importorskip("pty")
termios = pytest.importorskip("termios")

# Small data stands in for large: it is opened lazily, and its progress shows at once.
PROGRAM = """
from xspatialreg.blocks import progress
from xspatialreg.cli import main
from xspatialreg.io import arrays

arrays._LARGE_BYTES = progress._QUIET_SECONDS = 0
main()
"""

# However fast the work is, it cannot finish before the signal comes.
NEVER_FINISHING = """
import threading
from xspatialreg.io import writing

store = writing.store
writing.store = lambda *arguments: store(*arguments) or threading.Event().wait()
"""

SIGNAL_WHILE_WRITING = """
def write():
    while True:
        with suppress(OSError):
            (folder / "fit.zarr").mkdir(parents=True, exist_ok=True)

leave = os._exit
os._exit = lambda code: time.sleep(0.2) or leave(code)  # as on a busy machine
with stop_on_signals(), scratch.folder(".") as folder:
    threading.Thread(target=write, daemon=True).start()
    signal.raise_signal(signal.SIGTERM)
"""

SIGNAL_WHILE_MAKING = """
make = os.mkdir
os.mkdir = lambda *arguments: make(*arguments) or signal.raise_signal(signal.SIGTERM)
with stop_on_signals(), scratch.folder("."):
    pass
"""

IMPORTS = """
import os, signal, threading, time
from contextlib import suppress
from xspatialreg.cli.stopping import stop_on_signals
from xspatialreg.io import scratch
"""


def start(line, folder, prelude="", **streams):
    command = [sys.executable, "-c", prelude + PROGRAM, *line.split()]
    environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    # A shell mutes Ctrl-C for its background jobs, and their children inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return psutil.Popen(command, cwd=folder, env=environment, **streams)
    finally:
        signal.signal(signal.SIGINT, before)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("waited for a minute in vain")


@pytest.mark.parametrize(
    ("number", "output"),
    [
        (signal.SIGINT, "fit.nc"),
        (signal.SIGTERM, "fit.zarr"),
        (signal.SIGINT, "fit.nc --workers 1"),
    ],
)
def test_a_signal_stops_the_work_and_leaves_nothing(tmp_path, number, output):
    simulate.pressure(400, shape=(30, 40), seed=0).to_netcdf(tmp_path / "slp.nc")
    (tmp_path / "fit.nc").write_text("an earlier result")
    line = f"avcm slp.nc {output} --overwrite --method paper --lags 3"
    with start(line, tmp_path, NEVER_FINISHING, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: any(tmp_path.glob(".xspatialreg-*/fit.*")))
            workers = process.children()
            process.send_signal(number)
            _, err = process.communicate(timeout=30)
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()
    assert process.returncode == 128 + number
    assert err.strip() == "Stopped."
    assert sorted(each.name for each in tmp_path.iterdir()) == ["fit.nc", "slp.nc"]
    assert (tmp_path / "fit.nc").read_text() == "an earlier result"
    wait_until(lambda: not any(map(is_alive, workers)))


@pytest.mark.parametrize(
    "program", [SIGNAL_WHILE_WRITING, SIGNAL_WHILE_MAKING], ids=["writing", "making"]
)
def test_a_signal_at_the_worst_moment_leaves_no_folder(tmp_path, program):
    done = subprocess.run([sys.executable, "-c", IMPORTS + program], cwd=tmp_path, check=False)
    assert done.returncode == 128 + signal.SIGTERM
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("flags", ["", "--workers 1"])
def test_progress_shows_on_a_terminal(tmp_path, slp, flags):
    slp.to_netcdf(tmp_path / "slp.nc")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    shown = b""
    with start(f"avcm slp.nc fit.nc {flags}", tmp_path, stderr=terminal) as process:
        os.close(terminal)
        with os.fdopen(screen, "rb", buffering=0) as stream, suppress(OSError):
            while more := stream.read(4096):
                shown += more
    assert process.returncode == 0
    assert b"task/s" in shown


def test_progress_stays_out_of_a_pipe(tmp_path, slp):
    slp.to_netcdf(tmp_path / "slp.nc")
    with start("avcm slp.nc fit.nc", tmp_path, stderr=subprocess.PIPE) as process:
        assert process.communicate()[1] == b"Wrote fit.nc: 6 fitted, 14 edge.\n"

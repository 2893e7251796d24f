"""Run a call with the released package, to set its time beside today's in one run.

The release is unpacked from this repository's history into the user's cache folder, where its
compiled kernels stay too. A call goes there as a pickle, with the data that it closes over.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import cloudpickle

from benchmarks import measuring

COMMIT = "ff1f57b"
_ROOT = Path(__file__).parents[1]


def folder():
    """Give the folder that holds the released package, unpacking it on first use."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    target = cache / "xspatialreg-benchmarks" / COMMIT
    if not target.exists():
        archive = subprocess.check_output(["git", "archive", COMMIT, "xspatialreg"], cwd=_ROOT)
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as draft:
            with tarfile.open(fileobj=BytesIO(archive)) as files:
                files.extractall(Path(draft, COMMIT), filter="data")
            with suppress(OSError):  # another run was quicker
                Path(draft, COMMIT).rename(target)
    return target


def environment():
    """Give the environment in which Python, started outside this checkout, finds the release."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [folder(), _ROOT]))}


def timed(work, repeats=3, warm_up=None):
    """Do as `measuring.timed`, with the release, after an untimed call of `warm_up`."""
    with tempfile.TemporaryDirectory() as name:
        exchange = Path(name, "exchange")
        exchange.write_bytes(cloudpickle.dumps((work, repeats, warm_up)))
        command = [sys.executable, "-m", "benchmarks.released", exchange]
        subprocess.run(command, cwd=name, env=environment(), check=True)
        return cloudpickle.loads(exchange.read_bytes())


def speed_up(work, repeats=3):
    """Give the CPU seconds of a call in the release, those of today, and their ratio."""
    before, now = timed(work, repeats)[1], measuring.timed(work, repeats)[1]
    return before, now, before / now


def beside(name, call):
    """Time a call with its defaults, today and in the release, as a table."""
    before, now, ratio = speed_up(call, repeats=2)
    return measuring.table(
        f"{name}, with its defaults",
        ["CPU s", f"at commit {COMMIT}", "times as fast"],
        [[f"{now:.2f}", f"{before:.2f}", f"{ratio:.1f}"]],
    )


def _answer(exchange):
    import xspatialreg

    if not Path(xspatialreg.__file__).is_relative_to(folder()):
        raise RuntimeError(f"{xspatialreg.__file__} hides the release. Uninstall that copy.")
    work, repeats, warm_up = cloudpickle.loads(exchange.read_bytes())
    if warm_up:
        warm_up()
    exchange.write_bytes(cloudpickle.dumps(measuring.timed(work, repeats)))


if __name__ == "__main__":
    _answer(Path(sys.argv[1]))

"""Trouble with the cache of compiled code costs a recompile, never the run or a wrong answer."""

import errno
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from xspatialreg.numerics import caching

pytestmark = pytest.mark.slow

KERNELS = """
from xspatialreg.numerics.compiled import compiled
from toy.other import offset

@compiled
def shifted(x):
    return x + offset()
"""
OTHER = """
from xspatialreg.numerics.compiled import compiled

@compiled
def offset():
    return {}
"""


class Toy:
    """A package of two kernels, of which one calls the other."""

    def __init__(self, folder):
        self.source, self.cache = folder / "toy", folder / "cache"
        self.source.mkdir()
        (self.source / "__init__.py").touch()
        (self.source / "kernels.py").write_text(KERNELS)
        (self.source / "other.py").write_text(OTHER.format(1))

    def forget(self):
        for name in ("toy", "toy.kernels", "toy.other"):
            sys.modules.pop(name, None)
        caching._stamp.cache_clear()
        caching._read.cache_clear()

    def kernel(self):
        """Import the kernel as a new process would."""
        self.forget()
        return importlib.import_module("toy.kernels").shifted

    def run(self, x=1):
        kernel = self.kernel()
        return kernel(x), "loaded" if kernel.stats.cache_hits else "compiled"

    def files(self):
        return sorted(each for each in self.cache.rglob("kernels.*") if each.is_file())


@pytest.fixture
def toy(tmp_path, monkeypatch):
    made = Toy(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(made.cache))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(made.cache))
    yield made
    made.forget()


def flip_a_bit(content):
    middle = len(content) // 3
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda c: c[: len(c) // 2], lambda c: bytes(len(c)), flip_a_bit]
)
def test_a_damaged_file_is_replaced(toy, damage):
    assert toy.run() == (2, "compiled")
    (path,) = toy.files()
    path.write_bytes(damage(path.read_bytes()))
    assert [toy.run(), toy.run()] == [(2, "compiled"), (2, "loaded")]


def test_code_for_other_types_is_never_run(toy):
    assert [toy.run(1), toy.run(0.5)] == [(2, "compiled"), (1.5, "compiled")]
    first, second = toy.files()
    contents = first.read_bytes(), second.read_bytes()
    second.write_bytes(contents[0])  # what a race for numba's own numbered files leaves
    first.write_bytes(contents[1])
    assert [toy.run(1), toy.run(0.5)] == [(2, "compiled"), (1.5, "compiled")]


def test_a_full_disk_leaves_no_litter(toy, monkeypatch):
    def fill(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert toy.run() == (2, "compiled")
    assert not toy.files()


@pytest.mark.parametrize("in_its_place", [lambda _: None, Path.touch])
def test_the_folder_may_vanish_during_a_run(toy, in_its_place):
    kernel = toy.kernel()
    assert kernel(1) == 2
    shutil.rmtree(toy.cache)
    in_its_place(toy.cache)
    assert kernel(0.5) == 1.5


def test_a_change_in_numbas_insides_costs_a_recompile(toy, monkeypatch):
    monkeypatch.delattr("numba.core.caching.FunctionCache")
    assert [toy.run(), toy.run()] == [(2, "compiled")] * 2


def test_an_upgrade_of_a_kernel_in_another_file_is_noticed(toy):
    assert toy.run() == (2, "compiled")
    (toy.source / "other.py").write_text(OTHER.format(10))
    assert [toy.run(), toy.run()] == [(11, "compiled"), (11, "loaded")]
    assert len(toy.files()) == 1


def test_each_processor_has_files_of_its_own(toy):
    assert toy.run() == (2, "compiled")
    (ours,) = toy.files()
    content = ours.read_bytes()
    script = "from toy.kernels import shifted as k; print(k(1), len(k.stats.cache_hits))"
    other = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-c", script]
    printed = subprocess.check_output(command, cwd=toy.source.parent, env=other, text=True)
    assert printed.split() == ["2", "0"]
    assert len(toy.files()) == 2
    assert ours.read_bytes() == content
    assert toy.run() == (2, "loaded")


def test_numba_still_keeps_kernels_in_our_files(toy):
    """The cache hides its own faults from users, so a change in numba must show here."""
    assert [toy.run(), toy.run()] == [(2, "compiled"), (2, "loaded")]
    assert [path.name[:16] + path.suffix for path in toy.files()] == ["kernels.shifted-.nbc"]

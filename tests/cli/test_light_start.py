"""Help and usage errors load no numerical library, and the accessor is registered all the same."""

import subprocess
import sys

import pytest

from xspatialreg.cli import signatures
from xspatialreg.models import MODELS

HEAVY = {"numpy", "pandas", "scipy", "xarray", "dask", "numba", "matplotlib", "netCDF4", "zarr"}
EVERY_HELP_AND_SLIP = """
import sys
import typer
from xspatialreg.cli import app, main

commands = typer.main.get_command(app).commands
lines = {"--help": 0, "--version": 0, "avcn": 2, "avcm a.nc b.nc --lags one": 1}
lines |= {f"{name} --help": 0 for name in commands} | {f"{name} --nope": 2 for name in commands}
for line, code in lines.items():
    try:
        main(line.split())
    except SystemExit as stopped:
        assert stopped.code == code, line
print(*sys.modules)
"""


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_help_and_usage_errors_load_no_numerical_library():
    loaded = python("-c", EVERY_HELP_AND_SLIP).stdout.splitlines()[-1].split()
    assert "typer" in loaded
    assert not HEAVY & set(loaded)


def test_nor_does_python_dash_m():
    lines = python("-X", "importtime", "-m", "xspatialreg", "--help").stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in loaded
    assert not HEAVY & loaded


@pytest.mark.parametrize(
    "imports", ["xarray, xspatialreg", "xspatialreg, xarray", "xspatialreg.grid.layout, xarray"]
)
def test_the_accessor_is_there_in_any_order_of_imports(imports):
    use = "print(xarray.Dataset.spreg.avcm.__name__, xarray.DataArray(0).spreg.smooth.__name__)"
    assert python("-c", f"import {imports}; {use}").stdout.split() == ["avcm", "smooth"]


@pytest.mark.parametrize("name", [*MODELS, "smooth", "forecast"])
def test_the_source_tells_what_the_method_does(name):
    read, imported = signatures.method_named(name), signatures._from_import(name)
    assert read == imported
    assert list(read.defaults) == list(imported.defaults)


def test_without_source_the_accessor_is_imported(monkeypatch):
    monkeypatch.setattr(signatures, "_definitions", dict)
    assert signatures.method_named("avcm").defaults["edges"] == "drop"

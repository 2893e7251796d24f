"""The model and the forecasting feature of the architecture page need no more than it shows."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PART = re.compile(r"^```python\n# (\w+/\S+\.py|accessor)\b.*?\n(.*?)^```$", re.M | re.S)
USE = """
import os
import xspatialreg

assert os.path.samefile(xspatialreg.__path__[0], "xspatialreg")
data = xspatialreg.simulate.pressure(40, shape=(4, 5), seed=0)
data.to_netcdf("data.nc")
fit = data.spreg.slopes()
assert fit.spreg.predict(data).notnull().any()
assert fit.spreg.score(data)["overall_rmse"].sel(model="slopes") > 0
print(fit.spreg.summary())
"""
USE_FEATURE = """
import numpy as np
import xarray as xr
import xspatialreg

days = xr.date_range("2001", periods=150)
noise = np.random.default_rng(0).standard_normal((150, 3, 4))
data = xr.DataArray(noise, {"time": days}, ["time", "y", "x"], name="no2")
data -= 3 * (data["time"].dt.dayofweek >= 5)
data.isel(time=slice(100)).spreg.auto_avcm().to_netcdf("weekly.nc")
fit = xr.load_dataset("weekly.nc")
error = fit.spreg.residuals(data).isel(time=slice(100, None))
# With the week known, only the unit noise is left, even on Saturdays, which no lag foretells.
assert abs(error.sel(time=error["time"].dt.dayofweek == 5).mean()) < 0.3
assert error.std() < 1.06
print(fit.spreg.summary())
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Run Python beside a copy of the package that has the examples."""
    folder = tmp_path_factory.mktemp("example")
    for name in ("xspatialreg", "tests"):  # with their times, so that numba's cache still holds
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "pyproject.toml", folder)
    package = folder / "xspatialreg"
    parts = dict(PART.findall((ROOT / "docs" / "architecture.md").read_text("utf-8")))

    assert '"slopes"' in parts.pop("models/__init__.py")
    registry = package / "models" / "__init__.py"
    text, count = re.subn(
        r"^_NAMES = \(", r'\g<0>"slopes",', registry.read_text("utf-8"), flags=re.M
    )
    assert count == 1
    registry.write_text(text, "utf-8")

    with (package / "accessor" / "__init__.py").open("a", encoding="utf-8") as methods:
        methods.write("\n" + textwrap.indent(textwrap.dedent(parts.pop("accessor")), "    "))

    (package / "models" / "slopes").mkdir()
    for name, code in parts.items():
        assert name.startswith(("models/slopes/", "forecasting/features/"))
        (package / name).write_text(code, "utf-8")

    def run(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(folder)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_it_predicts_is_scored_and_has_a_summary_and_a_subcommand(python):
    assert "slp[time-1]" in python("-c", USE)
    python("-m", "xspatialreg", "slopes", "data.nc", "fit.nc")
    assert "slopes" in python("-m", "xspatialreg", "score", "fit.nc", "data.nc")


def test_the_feature_is_tried_kept_and_saved(python):
    assert "day of the week" in python("-c", USE_FEATURE)


def test_it_passes_the_common_checks(python):
    checks = "tests/models/test_common_checks.py"
    assert " passed" in python("-m", "pytest", "-q", checks, "-k", "slopes")

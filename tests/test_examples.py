"""Run the examples as a user would, and check what they conclude."""

import base64
import io
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
import xarray as xr
from nbclient import NotebookClient

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch, capsys):
    """Run a script in this process, which has the compiled code loaded, and give its output."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: None)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", list(map(str, [name, *arguments])))
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        for number in plt.get_fignums():
            figure = plt.figure(number)
            figure.draw_without_rendering()
            assert any(ax.has_data() for ax in figure.axes)
        return capsys.readouterr().out

    yield run
    plt.close("all")


def last_number(label, text):
    return float(re.findall(rf"^{re.escape(label)}[ :p=]+([\d.]+)$", text, re.MULTILINE)[-1])


def test_the_varying_coefficients_beat_the_linear_model(example):
    out = example("varying_coefficients.py")
    assert last_number("avcm", out) < last_number("linear", out) < last_number("persistence", out)


def test_the_papers_figures_are_drawn(example):
    out = example("published_avcm.py")
    assert len(plt.get_fignums()) == 5
    assert last_number("avcm", out) < last_number("persistence", out)


def test_the_wheat_field_gives_its_scheme_back(example):
    out = example("wheat_field.py")
    assert last_number("grain[row-1]", out) == pytest.approx(0.34, abs=0.08)


def test_the_straws_are_not_auto_normal(example):
    assert last_number("linearity", example("image_texture.py")) < 0.05


def test_the_texture_example_reads_an_image(example):
    plt.imsave("noise.png", np.random.default_rng(0).random((40, 90)), cmap="gray")
    assert last_number("linearity", example("image_texture.py", "noise.png")) > 0.05


def test_the_stations_fill_a_grid(example):
    assert "70 station forecasts, smoothed to 3200 cells" in example("stations_to_grid.py")


def test_the_bands_find_the_heteroscedasticity(example):
    assert "Y is rejected" in example("heteroscedastic_bands.py")


@pytest.mark.parametrize(
    ("name", "file", "expected"),
    [
        ("varying_coefficients.py", "ncep_slp_northsea_winter2001-02.nc", r"persistence +\d{3}\."),
        ("wheat_field.py", "mercer_hall_wheat.csv", r"grain\[row-1\] +0\.34"),
        ("stations_to_grid.py", "noaa_tmax_1990-1993.nc", r"1\d\d station forecasts"),
        ("heteroscedastic_bands.py", "meuse.csv", "variance of zinc"),
    ],
)
def test_the_examples_take_real_data(example, real_data, name, file, expected):
    assert re.search(expected, example(name, real_data / file))


def test_the_manuals_figures_can_be_drawn_again(example):
    Path("example-output").mkdir()
    example(ROOT / "docs" / "figures" / "draw.py", "simulated", "--to", "example-output")
    drawn = [each.name for each in Path("example-output").iterdir()]
    assert drawn
    assert all((ROOT / "docs" / "figures" / each).is_file() for each in drawn)


@pytest.fixture
def checkout_on_path(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)


@pytest.mark.usefixtures("checkout_on_path")
def test_the_cluster_pipeline_saves_what_it_scores(tmp_path):
    command = [sys.executable, EXAMPLES / "cluster_pipeline.py", "--out", tmp_path]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        timeout=1200,
        env=os.environ | {"MPLBACKEND": "agg"},
    )
    assert done.returncode == 0, done.stderr
    predicted = xr.open_zarr(tmp_path / "cluster-predictions.zarr")["slp"]
    errors = abs(predicted - xr.load_dataset(tmp_path / "cluster-slp.nc")["slp"])[160:]
    assert last_number("avcm", done.stdout) == pytest.approx(float(errors.mean()), abs=0.1)


@pytest.mark.usefixtures("checkout_on_path")
def test_the_notebook_executes(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(EXAMPLES / "pressure_forecast.ipynb", as_version=4)
    NotebookClient(notebook, timeout=1200, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert "varying-coefficient" in str(outputs)
    pictures = [out["data"]["image/png"] for out in outputs if "image/png" in out.get("data", {})]
    assert pictures
    for picture in pictures:
        pixels = plt.imread(io.BytesIO(base64.b64decode(picture)))[..., :3]
        assert np.ptp(pixels, axis=-1).max() > 0.2  # empty axes would be all grey

from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import xarray as xr

from xspatialreg.io import Destination
from xspatialreg.plot.saving import save


def same_as(path, draw):
    save(draw, Destination(Path("expected.png"), overwrite=True))
    drawn, expected = plt.imread(path), plt.imread("expected.png")
    return drawn.shape == expected.shape and (drawn == expected).all()


def test_the_options_reach_the_figure(shell, slp, slp_fit):
    plot = slp_fit.spreg.plot
    assert shell("plot fit.nc a.png").code == 0
    assert same_as("a.png", plot)
    shell("plot fit.nc b.png --kind skill --data slp.nc --period 2002-01-30/ --baseline mean")
    period = slice("2002-01-30", None)
    assert same_as("b.png", lambda: plot.skill(slp, period=period, baseline="mean"))
    shell("plot fit.nc c.png --kind coefficient --term intercept --index-values -1,2")
    assert same_as("c.png", lambda: plot.coefficient("intercept", index_values=[-1, 2]))
    shell("plot fit.nc d.png --var n_obs --region lon=-12.5:-7.5")
    assert same_as("d.png", lambda: slp_fit.sel(lon=slice(-12.5, -7.5)).spreg.plot.map("n_obs"))


def test_a_forecast_is_mapped(shell):
    shell("forecast fit.nc slp.nc next.nc --steps 2")
    assert shell("plot next.nc next.png").code == 0
    assert same_as("next.png", xr.load_dataset("next.nc").spreg.plot.map)


def test_a_plume_and_saved_scores_are_drawn(shell, slp):
    shell("forecast fit.nc slp.nc next.nc --quantiles 0.1,0.5,0.9")
    assert shell("plot next.nc a.png --data slp.nc --region lat=55,lon=-10").code == 0
    site = xr.load_dataset("next.nc").sel(lat=55, lon=-10)
    assert same_as("a.png", lambda: site.spreg.plot.plume(slp))
    shell("score fit.nc slp.nc --period 2002-01-30/ --output scores.nc")
    assert shell("plot scores.nc b.png").code == 0
    assert same_as("b.png", xr.load_dataset("scores.nc").spreg.plot.skill)


@pytest.mark.parametrize(("name", "start"), [("a.pdf", b"%PDF"), ("a.SVG", b"<?xml")])
def test_the_extension_chooses_the_format(shell, name, start):
    shell(f"plot fit.nc {name} --kind index-series --data slp.nc")
    assert Path(name).read_bytes().startswith(start)


def test_a_picture_is_replaced_only_on_request(shell):
    Path("a.png").write_text("mine")
    assert "already exists" in shell("plot fit.nc a.png").err
    assert shell("plot fit.nc a.png --kind bands --overwrite").code == 1
    assert Path("a.png").read_text() == "mine"
    assert shell("plot fit.nc a.png --kind status --overwrite").code == 0
    assert plt.imread("a.png").ndim == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit.nc a.docx", "'.png'"),
        ("slp.nc a.png --kind curves", "name a fit"),
        ("slp.nc a.png --kind map", "--period"),
        ("fit.nc a.png --kind skill", "needs data"),
        ("fit.nc a.png --term intercept", "takes no --term"),
        ("fit.nc a.png --kind curve", "'curves'"),
        ("fit.nc a.png --dpi 100000", "--dpi"),
    ],
)
def test_a_refusal_writes_nothing(shell, line, message):
    code, _, err = shell(f"plot {line}")
    assert (code, message in err) == (1, True)
    assert sorted(each.name for each in Path().iterdir()) == ["fit.nc", "slp.nc"]


def test_the_demo_draws_its_fit(shell):
    assert "demo-fit.png" in shell("demo").err
    assert Path("demo-fit-forecast.png").stat().st_size
    assert same_as("demo-fit.png", xr.load_dataset("demo-fit.nc").spreg.plot)

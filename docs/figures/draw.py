"""Draw the manual's figures: ``python docs/figures/draw.py simulated tutorial reading overview``.

The overview needs the North Atlantic pressure file in the folder that XSPATIALREG_DATA names.
"""

import argparse
import contextlib
import io
import os
import re
import tempfile
from pathlib import Path
from unittest import mock

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

from xspatialreg import simulate

HERE = Path(__file__).resolve().parent
QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95]


def simulated():
    pressure = simulate.pressure(600, seed=0)
    training, held_out = pressure.isel(time=slice(400)), slice(pressure["time"][400], None)
    fit = training.spreg.avcm("slp", difference=1)
    yield "avcm", fit.spreg.plot()
    yield "coefficient", fit.spreg.plot.coefficient("slp[time-1, lon+1]")
    fit = training.spreg.auto_avcm("slp", steps=3)
    forecast = fit.spreg.forecast(training, steps=3, quantiles=QUANTILES)
    yield "forecast", forecast.spreg.plot()
    yield "plume", forecast.spreg.plot.plume(pressure)
    yield "skill", fit.spreg.plot.skill(pressure, period=held_out, baseline="linear")
    yield "leads", fit.spreg.plot.leads(pressure, period=held_out)
    field = simulate.lu2007(seed=0)
    yield "components", field.spreg.additive(terms=["Y[u-1]", "Y[v-1]"]).spreg.plot()
    sites = simulate.kurisu2019(seed=0)
    bands = sites.spreg.mean_variance("Y", terms="X", level=[0.85, 0.95, 0.99])
    yield "bands", bands.spreg.plot(sites)


def tutorial():
    return saved_by("tutorial.md")


def reading():
    return saved_by("how-to/read-an-avcm.md")


def saved_by(name):
    """Run a page's own code, and take the figures that it would save."""
    page = (HERE.parent / name).read_text("utf-8")
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        mock.patch.object(Figure, "savefig", autospec=True) as saved,
    ):
        exec("\n".join(re.findall(r"^```python\n(.*?)^```$", page, re.M | re.S)), {})
    return [(Path(each.args[1]).stem, each.args[0]) for each in saved.call_args_list]


def overview():
    path = Path(os.environ["XSPATIALREG_DATA"], "ncep_slp_natlantic_2001-2010.nc")
    slp = xr.load_dataset(path)["slp"].sel(time=slice("2007", None)) / 100
    slp.attrs = {"long_name": "sea level pressure", "units": "hPa"}
    fit = slp.sel(time=slice("2008")).spreg.auto_avcm(steps=5)
    forecast = fit.spreg.forecast(slp.sel(time=slice("2009-01-16")), steps=5, quantiles=QUANTILES)

    figure = plt.figure(figsize=(11, 6.9), layout="constrained")
    above, below = figure.subfigures(2, height_ratios=[1.08, 1])
    left, right = above.subplots(1, 2, subplot_kw={"projection": ccrs.LambertConformal(-30, 50)})
    plume, *leads = below.subplots(1, 3)
    forecast.isel(time=[0]).spreg.plot.map(ax=left, cmap="RdYlBu_r")
    fit.spreg.plot.skill(slp, period=slice("2009", None), ax=right)
    forecast.sel(lat=60, lon=-20).spreg.plot.plume(ax=plume)  # no data: that is not ours to ship
    fit.spreg.plot.leads(slp, period=slice("2009", None), ax=leads)
    right.legend(right.get_legend_handles_labels()[0], ["significant"], loc="upper left")
    for ax, words in (
        (left, "A forecast: "),
        (right, "Its gain over damped persistence in 2009 and 2010:\n"),
        (plume, "The next five days at "),
    ):
        ax.set_title(words + ax.get_title("left"), loc="left", fontsize="medium")
    yield "overview", figure


if __name__ == "__main__":
    groups = {each.__name__: each for each in (simulated, tutorial, reading, overview)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="+", choices=groups)
    parser.add_argument("--to", type=Path, default=HERE)
    arguments = parser.parse_args()
    plt.switch_backend("agg")
    for group in arguments.groups:
        for name, figure in groups[group]():
            figure.savefig(picture := io.BytesIO(), dpi=100, bbox_inches="tight")
            # A palette makes the files smaller.
            small = Image.open(picture).convert("RGB")
            if group != "overview":  # whose two colour scales need more than 256
                small = small.quantize(256, Image.Quantize.MAXCOVERAGE)
            small.save(arguments.to / f"{name}.png", optimize=True)

"""Draw the manual's figures from simulated data: ``python docs/figures/draw.py [FOLDER]``."""

import io
import sys
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

from xspatialreg import simulate


def figures():
    pressure = simulate.pressure(600, seed=0)
    training, held_out = pressure.isel(time=slice(400)), slice(pressure["time"][400], None)
    fit = training.spreg.avcm("slp", difference=1)
    yield "avcm", fit.spreg.plot()
    yield "coefficient", fit.spreg.plot.coefficient("slp[time-1, lon+1]")
    fit = training.spreg.auto_avcm("slp", steps=3)
    forecast = fit.spreg.forecast(training, steps=3, quantiles=[0.05, 0.25, 0.5, 0.75, 0.95])
    yield "forecast", forecast.spreg.plot()
    yield "plume", forecast.spreg.plot.plume(pressure)
    yield "skill", fit.spreg.plot.skill(pressure, period=held_out, baseline="linear")
    yield "leads", fit.spreg.plot.leads(pressure, period=held_out)
    field = simulate.lu2007(seed=0)
    yield "components", field.spreg.additive(terms=["Y[u-1]", "Y[v-1]"]).spreg.plot()
    sites = simulate.kurisu2019(seed=0)
    bands = sites.spreg.mean_variance("Y", terms="X", level=[0.85, 0.95, 0.99])
    yield "bands", bands.spreg.plot(sites)


if __name__ == "__main__":
    plt.switch_backend("agg")
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for name, figure in figures():
        figure.savefig(picture := io.BytesIO(), dpi=100, bbox_inches="tight")
        # A palette makes the files smaller.
        small = Image.open(picture).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        small.save(folder / f"{name}.png", optimize=True)

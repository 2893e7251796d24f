"""
The figures of the AVCM paper
=============================

Figures 2, 5, 6 and 7 of Lu, Steinskog, Tjøstheim and Yao (2009), drawn with ``method="paper"``.

The pressure here is simulated. For the paper's own, name a NetCDF file with ``slp`` from
the NCEP/NCAR Reanalysis 1 (Kalnay et al. 1996): 1 December 2001 to 30 March 2002, 50-60N, 20W-20E.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from xspatialreg import open_data, simulate

# %%
# Figure 2: squared estimation errors on the paper's simulation, at each site, without and with
# smoothing over space. The paper repeats it ten times, and we do it twice.

TERMS = ["Y[time-1]", "X[time-1]", "X[time-1, v+1]"]
runs = xr.concat([simulate.lu2009(100, seed=seed) for seed in range(2)], "member")


def squared_errors(smooth):
    knots = np.linspace(-0.5, 0.5, 11)
    fit = runs.spreg.avcm("Y", terms=TERMS, method="paper", smooth=smooth, index_values=knots)
    fit = fit.spreg.reduced_form()
    z, place = fit["index_value"], fit["u"] + fit["v"]
    misses = {rf"$\alpha_{j + 1}$": fit["alpha"][..., j] - w / 3 for j, w in enumerate((2, 2, 1))}
    misses["$a$"] = fit["intercept"] - 3 * np.exp(-2 * z**2 / (1 + 7 * place))
    misses["$b_1$"] = fit["coefficient"].sel(term=TERMS[0]) - 0.7 * np.sin(7 * np.pi * place)
    misses["$b_2$"] = fit["coefficient"].sel(term=TERMS[1]) - 0.8 * z
    return {
        name: (miss**2 + 0 * z).mean("index_value").to_series().dropna()
        for name, miss in misses.items()
    }


alone, smoothed = squared_errors(False), squared_errors(True)
figure, axes = plt.subplots(2, 3, figsize=(8, 5), layout="constrained")
for ax, name in zip(axes.flat, alone, strict=True):
    ax.boxplot([alone[name], smoothed[name]], tick_labels=["alone", "smoothed"], showfliers=False)
    ax.set_title(name)
figure.supylabel("squared estimation error, without outliers")

# %%
# Figures 5 and 6: the curves of the 45 sites, each by itself and then averaged over space. The
# bandwidths are those that the paper reports.

data = open_data(sys.argv[1]) if sys.argv[1:] else simulate.pressure(120, shape=(5, 17), seed=0)
training, held_out = data.isel(time=slice(100)), slice(data["time"].values[100], None)
reported = {"method": "paper", "paper_units": True, "index_bandwidth": 15, "bandwidth": 0.6}
reach = 1.5 * training["slp"].diff("time").std().item()

for smooth in (False, 0.7):
    training.spreg.avcm(
        "slp", difference=1, smooth=smooth, index_values=np.linspace(-reach, reach, 31), **reported
    ).spreg.plot.curves()

# %%
# Figure 7: the index beside the first principal component, and the errors of the next 20 days'
# forecasts, whose means are the paper's Table 1.

fit = training.spreg.avcm("slp", difference=1, smooth=0.7, **reported)
fit.spreg.plot.index_series(training)
fit.spreg.plot.errors(data, period=held_out)
print(fit.spreg.score(data, period=held_out)["overall_mae"].to_series().round(1).to_string())
plt.show()

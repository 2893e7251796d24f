"""Repeat the experiments of Lu et al. (2007), and measure the inference.

Set XSPATIALREG_DATA to a folder with the sea-level pressure file to include it.
"""

from functools import cache, partial
from itertools import product

import numpy as np

from benchmarks.measuring import table
from benchmarks.validation.processes import (
    EXAMPLE_1,
    EXAMPLE_2,
    UV,
    real_data,
    replicated,
)
from benchmarks.validation.scoring import (
    coverage,
    curve_table,
    curves_at,
    figures,
)
from xspatialreg import simulate

AS_PRINTED = {"degree": 0, "bias_correction": False, "folds": 0, "intervals": "paper"}
SMOOTHERS = {"defaults": {}, "the paper's estimator": AS_PRINTED}


def example_1_truth(points):
    field = simulate.lu2007((700, 700), seed=2007)["Y"].values
    return np.array([f(points) - f(field).mean() for f in (np.sin, np.cos, np.zeros_like)])


@cache
def example_1_fit(**keywords):
    return replicated(simulate.lu2007, 100).spreg.additive(terms=EXAMPLE_1, **keywords, **UV)


@cache
def example_2_fit(**keywords):
    fields = replicated(simulate.autonormal, 500, (22, 22))
    return fields.spreg.additive(terms=EXAMPLE_2, bandwidth=0.4, **keywords, **UV)


def example_1():
    points = np.linspace(-1.5, 2, 36)
    rows = [["paper, local constant", "0.416", "0.064 (called the variance)", "not given"]]
    for name, keywords in SMOOTHERS.items():
        fit = example_1_fit(**keywords)
        widths = fit["bandwidth"].transpose("member", "term").values
        errors = curves_at(fit, points) - example_1_truth(points)
        rmse = np.sqrt((errors**2).mean(axis=(0, 2)))
        rows.append([name, *(figures(v, 3) for v in (widths.mean(0), widths.std(0), rmse))])
    header = ["", "mean bandwidths", "their s.d.", "RMSE of sin, cos, 0 over [-1.5, 2]"]
    return table("Example 1 of Lu et al. (2007): 24 x 28, 100 runs", header, rows)


def example_2():
    points = np.linspace(-2, 2, 11)
    rows = [["truth", "0.2, 0.25, 0.2, 0.25"], ["paper", "0.2013, 0.2425, 0.2049, 0.2552"]]
    for name, keywords in SMOOTHERS.items():
        curves = curves_at(example_2_fit(**keywords), points).mean(axis=0)
        rows.append([name, figures(np.polyfit(points, curves.T, 1)[0])])
    x = simulate.autonormal((700, 700), seed=0).spreg.design(terms=EXAMPLE_2)[1:-1, 1:-1]
    covariance = np.cov(x.values.reshape(-1, 4).T)
    shrunk = np.linalg.solve(covariance + 0.4**2 * np.eye(4), covariance @ [0.2, 0.25, 0.2, 0.25])
    rows.append(["the same, in theory", figures(shrunk)])
    title = "Example 2 of Lu et al. (2007): 400 sites, bandwidth 0.4, 500 runs"
    return table(title, ["", "slopes over [-2, 2]"], rows)


def pressure():
    if (data := real_data("ncep_slp_natlantic_2001-2010.nc")) is None:
        return "The pressure data was not found, so its table is left out."
    region = data["slp"].sortby("lat").sel(lat=slice(50, 60), lon=slice(-30, 10))
    winters = [region.sel(time=slice(f"{year}-12-01", None))[:120] for year in range(2001, 2010)]

    def against_linear(winter, **keywords):
        fit = winter[:100].spreg.additive(lags=1, **keywords)
        rmse = fit.spreg.score(winter, period=slice(winter["time"][100], None))["overall_rmse"]
        return (rmse.sel(model="additive") / rmse.sel(model="linear")).item()

    rows = []
    for difference, folds in product((0, 1), (None, 0)):
        ratios = [against_linear(each, difference=difference, folds=folds) for each in winters]
        search = "default" if folds is None else f"`folds={folds}`"
        rows.append([difference, search, *(figures(f(ratios), 3) for f in (np.mean, min, max))])
    title = "Pooled additive forecasts of pressure in nine winters: RMSE over that of least squares"
    return table(title, ["difference", "search", "mean", "best", "worst"], rows)


def curve_intervals():
    first = (np.linspace(-1.5, 2, 8), np.sin, np.cos, np.zeros_like)
    second = (np.linspace(-2, 2, 9), *(partial(np.multiply, b) for b in (0.2, 0.25, 0.2, 0.25)))
    rows = []
    for model, keywords in SMOOTHERS.items():
        rows.append([model, "Example 1", *coverage(example_1_fit(**keywords), *first)])
        rows.append([model, "Example 2", *coverage(example_2_fit(**keywords), *second)])
    return curve_table(rows)


def tables():
    parts = (example_1, example_2, pressure, curve_intervals)
    return "\n\n".join(part() for part in parts)


if __name__ == "__main__":
    print(tables())

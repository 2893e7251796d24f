"""Repeat the experiment of Kurisu (2019), and measure the coverage of the bands."""

import numpy as np
import xarray as xr
from scipy import stats

from benchmarks.measuring import table
from benchmarks.validation.processes import stacked
from benchmarks.validation.scoring import holds
from xspatialreg import simulate

SITES = {"space": "site"}
RUNS = 400


def kurisu_truth(x):
    mean, variance = 0.1 + 0.3 * x, 0.2 + 0.05 * x + 0.3 * x**2
    return {"regression": mean, "variance": variance, "density": stats.norm.pdf(x, scale=1.4)}


def on_uniform_term(data):
    """Keep the errors and the functions, but give the term hard edges at -2 and 2."""
    x = 4 * data["X"].copy(data=stats.norm.cdf(data["X"], scale=1.4)) - 2
    old, new = kurisu_truth(data["X"]), kurisu_truth(x)
    errors = (data["Y"] - old["regression"]) * np.sqrt(new["variance"] / old["variance"])
    return xr.Dataset({"X": x, "Y": new["regression"] + errors}, attrs={"density": 0.25})


def joint_coverage(data, reach=0.5, wave=0.0, robust=False, **keywords):
    data = data.assign(Y=data["Y"] + wave * np.sin(2 * data["X"]))
    at = None if reach is None else np.linspace(-reach, reach, 11)
    fit = data.spreg.mean_variance("Y", terms="X", at=at, robust=robust, **keywords, **SITES)
    truth = kurisu_truth(fit["covariate"])
    truth["regression"] = truth["regression"] + wave * np.sin(2 * fit["covariate"])
    truth["density"] = data.attrs.get("density", truth["density"])
    joint = [holds(fit, name, each).fillna(1).min("point").mean() for name, each in truth.items()]
    widths = [fit[name].median() for name in ("bandwidth", "variance_bandwidth")]
    banded = (fit["point_status"] == 0).mean()
    return [f"{float(each):.3f}" for each in [*joint, banded, *widths]]


def bands():
    def sites(n, runs=RUNS, side=None):
        return stacked(simulate.kurisu2019(n, side=side, seed=seed) for seed in range(runs))

    paper = sites(750, 1000)
    few, normal = paper.isel(member=slice(RUNS)), {"small_sample": False}
    bounded = on_uniform_term(few)
    cases = {
        "the paper's design": (paper, {}),
        "the same, `robust=True`": (few, {"robust": True}),
        "the same, `small_sample=False`": (paper, normal),
        "both bandwidths 0.5": (few, {"bandwidth": 0.5, "variance_bandwidth": 0.5}),
        "`level=0.85`": (few, {"level": 0.85}),
        "`level=0.99`": (few, {"level": 0.99}),
        "sites packed on 30 x 30 cells": (sites(750, side=30), {}),
        "n = 200": (sites(200), {}),
        "n = 3,000": (sites(3000), {}),
        "sin 2x added to the mean": (few, {"wave": 1.0}),
        "points in [-2, 2]": (few, {"reach": 2}),
        "the default grid": (few, {"reach": None}),
        "the default grid, `robust=True`": (few, {"reach": None, "robust": True}),
        "the default grid, `small_sample=False`": (few, {"reach": None} | normal),
        "the default grid, X uniform, sin 2x added": (bounded, {"reach": None, "wave": 1.0}),
    }
    rows = [
        [name, data.sizes["member"], *joint_coverage(data, **keywords)]
        for name, (data, keywords) in cases.items()
    ]
    header = [
        "case",
        "runs",
        "mean",
        "variance",
        "density",
        "points with bands",
        "median b",
        "median h",
    ]
    return table("Joint coverage of the bands, nominally 95%, with `robust=False`", header, rows)


def tables():
    return bands()


if __name__ == "__main__":
    print(tables())

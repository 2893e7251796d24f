"""Time the lattice models against pyGAM and the size of the data, and weigh their memory."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import xarray as xr
from measuring import table, timed

from xspatialreg import simulate

TERMS = ["Y[u-1]", "Y[v-1]", "Y[u-1, v-1]", "Y[u-2]"]
TRUTH = [np.sin, np.cos, np.zeros_like, np.zeros_like]
POINTS = np.linspace(-1.5, 2, 36)


def curve_error(curves):
    """Give the RMSE of curves at POINTS, whose levels each package fixes in its own way."""
    errors = [curve - truth(POINTS) for curve, truth in zip(curves, TRUTH, strict=False)]
    return f"{np.sqrt(np.var(errors, axis=1).mean()):.4f}"


def fit_error(fit):
    pairs = zip(fit["covariate"].values, fit["component"].values, strict=True)
    return curve_error([np.interp(POINTS, *pair) for pair in pairs])


def field(sites, seed=0):
    """Simulate Example 1 of Lu et al. (2007) with about so many complete rows."""
    side = round(sites**0.5)
    return simulate.lu2007((side + 2, side + 1), seed=seed)


def complete_rows(data):
    x = data.spreg.design(terms=TERMS).values.reshape(-1, len(TERMS))
    complete = np.isfinite(x).all(axis=1)
    return x[complete], data["Y"].values.ravel()[complete]


def against_pygam():
    from pygam import LinearGAM

    data, fresh = field(100_000), field(100_000, seed=1)
    x, y = complete_rows(data)
    gam, theirs = timed(lambda: LinearGAM().gridsearch(x, y, progress=False), repeats=1)
    grid = np.tile(POINTS[:, None], len(TERMS))
    error = curve_error([gam.partial_dependence(j, grid) for j in range(len(TERMS))])
    x, y = complete_rows(fresh)
    rmse = np.sqrt(np.mean((y - gam.predict(x)) ** 2))
    rows = [["pyGAM, gridsearch", f"{theirs:.1f}", 1, error, f"{rmse:.4f}"]]
    for name, corrected in (("additive", False), ("additive, bias_correction=True", True)):
        fit, ours = timed(partial(data.spreg.additive, terms=TERMS, bias_correction=corrected))
        rmse = fit.spreg.score(fresh)["overall_rmse"].sel(model="additive").item()
        rows.append([name, f"{ours:.2f}", f"{theirs / ours:.0f}", fit_error(fit), f"{rmse:.4f}"])
    title = f"Four curves with a search for their smoothness, {y.size:,} sites"
    return table(title, ["", "CPU s", "times faster", "curve RMSE", "RMSE on a new field"], rows)


def scaling():
    def additive(data):
        return data.spreg.additive(terms=TERMS)

    def partially_linear(data):
        return data.spreg.partially_linear(nonlinear=TERMS[:2], linear=TERMS[2])

    rows = []
    for model, sizes in ((additive, (10**5, 10**6, 10**7)), (partially_linear, (25_000, 250_000))):
        before = None
        for sites in sizes:
            data = field(sites)
            fit, seconds = timed(partial(model, data), repeats=2)
            ratio = f"{seconds / before:.1f}" if before else ""
            rows.append([model.__name__, f"{sites:,}", f"{seconds:.2f}", ratio, fit_error(fit)])
            before = seconds
    header = ["model", "sites", "CPU s", "times the row above", "curve RMSE"]
    return table("Ten times the sites, with the bandwidth search", header, rows)


def memory():
    rows = []
    for steps in (100, 400):
        noise = da.random.default_rng(0).standard_normal((steps, 200, 200), chunks=(5, 200, 200))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "noise.nc")
            xr.Dataset({"Y": (("time", "u", "v"), noise)}).to_netcdf(path)
            with xr.open_dataset(path, chunks={"time": 5}) as data:
                tracemalloc.start()
                data.spreg.additive().compute()
                peak = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
        rows.append([f"{noise.size:,}", f"{noise.nbytes / 1e6:.0f}", f"{peak / 1e6:.0f}"])
    title = "additive, pooled over a file in chunks of 1.6 MB"
    return table(title, ["sites and steps", "data, MB", "peak traced memory, MB"], rows)


def other_calls():
    image = simulate.autonormal((200, 200), seed=0)
    series = simulate.pressure(365, shape=(12, 12), seed=0)
    calls = {
        "autonormal, 200 x 200": image.spreg.autonormal,
        "isotropy_test, 200 x 200": image.spreg.isotropy_test,
        "linearity_test, 200 x 200": image.spreg.linearity_test,
        "additive, 100 locations of 365 steps": lambda: series.spreg.additive(lags=1, over="time"),
    }
    rows = [[name, f"{timed(call, repeats=2)[1]:.2f}"] for name, call in calls.items()]
    return table("Other calls, with their defaults", ["", "CPU s"], rows)


def tables():
    with dask.config.set(scheduler="synchronous"):
        return "\n\n".join(part() for part in (against_pygam, scaling, memory, other_calls))


if __name__ == "__main__":
    print(tables())

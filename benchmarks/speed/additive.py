"""Time the additive model against pyGAM and the size of the data, and weigh its memory."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import xarray as xr

from benchmarks.measuring import default_call, table, timed
from benchmarks.speed.curves import POINTS, TERMS, by_size, curve_error, field, fit_error
from xspatialreg import simulate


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
    for name, corrected in (("additive", True), ("additive, bias_correction=False", False)):
        fit, ours = timed(partial(data.spreg.additive, terms=TERMS, bias_correction=corrected))
        rmse = fit.spreg.score(fresh)["overall_rmse"].sel(model="additive").item()
        rows.append([name, f"{ours:.2f}", f"{theirs / ours:.0f}", fit_error(fit), f"{rmse:.4f}"])
    title = f"Four curves with a search for their smoothness, {y.size:,} sites"
    return table(title, ["", "CPU s", "times faster", "curve RMSE", "RMSE on a new field"], rows)


def scaling():
    def additive(data):
        return data.spreg.additive(terms=TERMS)

    return by_size(additive, (10**5, 10**6, 10**7))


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


def each_location():
    series = simulate.pressure(365, shape=(12, 12), seed=0)
    return default_call(
        "additive, 100 locations of 365 steps", lambda: series.spreg.additive(lags=1, over="time")
    )


def tables():
    with dask.config.set(scheduler="synchronous"):
        parts = (against_pygam, scaling, memory, each_location)
        return "\n\n".join(part() for part in parts)


if __name__ == "__main__":
    print(tables())

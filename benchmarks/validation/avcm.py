"""Repeat the experiments of Lu, Steinskog, Tjøstheim and Yao (2009), and go beyond their winter.

The pressure tables need the NCEP files in the folder XSPATIALREG_DATA.
"""

import numpy as np
import xarray as xr

from benchmarks.measuring import real_file, table
from xspatialreg import simulate

TERMS = ["Y[time-1]", "X[time-1]", "X[time-1, v+1]"]
ALPHA = xr.DataArray(np.array([2, 2, 1]) / 3, dims="term")
TRAINING, TESTING, RUNS = 100, 20, 10

METHODS = {
    "default": {},
    "`smooth=False`": {"smooth": False},
    "`ridge=np.inf`: the linear fit, smoothed over space": {"ridge": np.inf},
    '`method="paper"`': {"method": "paper"},
    '`method="paper"`, `smooth=False`': {"method": "paper", "smooth": False},
}


def scores(data, response, kind, **options):
    fit = data.isel(time=slice(TRAINING)).spreg.avcm(response, **options)
    later = slice(data["time"].values[TRAINING], None)
    return fit, fit.spreg.score(data, period=later)[f"overall_{kind}"].to_series()


def pressure_errors(data, options):
    return scores(data, "slp", "mae", difference=1, **options)[1]


def error_ratio(data, options):
    mae = pressure_errors(data.isel(time=slice(TRAINING + TESTING)), options)
    return mae["avcm"] / mae["linear"]


def simulation():
    rows = []
    for name, options in METHODS.items():
        if "ridge" in options:
            continue
        misses, ratios = [], []
        for seed in range(RUNS):
            data = simulate.lu2009(2 * TRAINING, seed=seed)
            fit, rmse = scores(data, "Y", "rmse", terms=TERMS, **options)
            misses.append(2 - 2 * abs(fit["alpha"].dot(ALPHA, "term")))
            ratios.append(rmse["avcm"] / rmse["linear"])
        spread = f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        rows.append([name, f"{np.nanmedian(misses):.4f}", spread])
    header = ["fit", "median squared error of the index", "RMSE / least squares': median (range)"]
    return table(f"The simulation of Section 3, {RUNS} runs", header, rows)


def papers_winter(data):
    found = {name: pressure_errors(data, options) for name, options in METHODS.items()}
    published = {"persistence": 599.9, "mean": 1052.8, "linear": 553.0}
    rows = [[name, f"{found['default'][name]:.1f}", value] for name, value in published.items()]
    for name, mae in found.items():
        rows.append([f"AVCM, {name}", f"{mae['avcm']:.1f}", 494.1 if "`" not in name else ""])
    return table("The paper's winter: mean absolute error in Pa", ["", "ours", "Table 1"], rows)


def ratio_table(title, windows):
    rows = []
    for name, options in METHODS.items():
        ratios = [error_ratio(each, options) for each in windows]
        rows.append([name, *(f"{pick(ratios):.3f}" for pick in (np.mean, np.min, np.max))])
    return table(f"{title}: error over the linear model's", ["fit", "mean", "best", "worst"], rows)


def later_winters(data):
    region = data.sel(lat=slice(50, 60), lon=slice(-30, 10))
    return [region.sel(time=slice(f"{year}-12-01", None)) for year in range(2002, 2010)]


def by_lead(windows, steps=7):
    rows = []
    for difference in (1, 0):
        errors = []
        for slp in (each["slp"] for each in windows):
            fit = slp[:TRAINING].spreg.avcm(difference=difference)
            for origin in range(TRAINING, TRAINING + TESTING, 2):
                ahead = fit.spreg.forecast(slp[:origin], steps)
                persistence = 0 * ahead + slp[origin - 1].drop_vars("time")
                errors.append([abs(x - slp).mean(["lat", "lon"]) for x in (ahead, persistence)])
        rows.append([difference, *(f"{x:.2f}" for x in np.divide(*np.mean(errors, axis=0)))])
    header = ["`difference`", "1 day", *map(str, range(2, steps + 1))]
    return table("Several days ahead in those winters: error over persistence's", header, rows)


def anywhere(data, count=30):
    """Cut windows of the paper's size at random places and seasons."""
    rng, lengths = np.random.default_rng(2009), {"time": TRAINING + TESTING, "lat": 5, "lon": 17}
    windows = []
    for _ in range(count):
        starts = {dim: rng.integers(data.sizes[dim] - n + 1) for dim, n in lengths.items()}
        windows.append(data.isel({d: slice(starts[d], starts[d] + n) for d, n in lengths.items()}))
    return ratio_table(f"{count} random windows", windows)


def tables():
    found = [simulation()]
    if path := real_file("ncep_slp_northsea_winter2001-02.nc"):
        found.append(papers_winter(xr.load_dataset(path)))
    if path := real_file("ncep_slp_natlantic_2001-2010.nc"):
        data = xr.load_dataset(path).sortby("lat")
        winters = later_winters(data)
        found += [ratio_table("The next eight winters", winters), by_lead(winters), anywhere(data)]
    return "\n\n".join(found)


if __name__ == "__main__":
    print(tables())

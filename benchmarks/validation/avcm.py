"""Repeat the experiments of Lu, Steinskog, Tjøstheim and Yao (2009), and go beyond their winter.

The pressure tables need the NCEP files in the folder XSPATIALREG_DATA.
"""

import numpy as np
import xarray as xr

from benchmarks import forecasting
from benchmarks.fields import FIELDS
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


def true_curves(fit):
    """Give the simulation's curves in orthogonal form, at a fit's own values of the index."""
    z, place = fit["index_centre"] + fit["index_scale"] * fit["index_value"], fit["u"] + fit["v"]
    own, other = (xr.DataArray(each, dims="term") for each in np.eye(3)[:2])
    slopes = 0.7 * np.sin(7 * np.pi * place) * own + 0.8 * z * other
    along = slopes.dot(ALPHA, "term")
    intercept = 3 * np.exp(-2 * z**2 / (1 + 7 * place)) + along * z
    return {"alpha": ALPHA, "intercept": intercept, "coefficient": slopes - along * ALPHA}


def stacked(steps, runs):
    return xr.concat([simulate.lu2009(steps, seed=seed) for seed in range(runs)], "member")


def index_error(runs=200):
    fit = stacked(TRAINING, runs).spreg.avcm("Y", terms=TERMS)
    median = float((2 - 2 * abs(fit["alpha"].dot(ALPHA, "term"))).median())
    header = ["steps", "median squared error of the index"]
    return table(f"The default's index, {runs} runs", header, [[TRAINING, f"{median:.5f}"]])


def intervals(runs=200):
    fit = stacked(2 * TRAINING, runs).spreg.avcm("Y", terms=TERMS, level=0.95)
    fit, rows = fit.sel(index_value=slice(-2, 2)), []
    for name, truth in true_curves(fit).items():
        lower, upper = fit[f"{name}_lower"], fit[f"{name}_upper"]
        held = ((lower <= truth) & (truth <= upper)).where(fit["status"] == 0)
        worst = held.mean([dim for dim in held.dims if dim not in ("u", "v")]).min()
        figures = (held.mean(), worst, (upper - lower).median())
        rows.append([f"`{name}`", *(f"{float(each):.3f}" for each in figures)])
    header = ["", "coverage", "at the worst site", "median width"]
    return table(f"95% intervals on that simulation: 200 steps, {runs} runs", header, rows)


def linear_field(runs=200):
    """Test a linear field on its own lags. The test depends on none of the settings."""
    data = FIELDS["lagged"].sample(["Y"], runs).isel(u=slice(4), v=slice(4))
    settings = {"alpha": {"Y[time-1]": 1}, "ridge": np.inf, "bandwidth": 1, "smooth": False}
    p_values = data.spreg.avcm(level=0.95, space=["u", "v"], **settings)["nonlinearity_p_value"]
    rows = [[f"{float((p_values <= each).sum() / p_values.count()):.3f}" for each in (0.05, 0.01)]]
    return table(f"Sites called nonlinear on a linear field, {runs} runs", ["at 5%", "at 1%"], rows)


def sensitivity(data):
    """Shift the default's bandwidths from their chosen values, in the proportions of Table 2."""
    fit = scores(data, "slp", "mae", difference=1)[0]
    stored = {"smooth": "smooth_bandwidth", "index_smooth": "index_smooth_bandwidth"}
    chosen = {n: float(fit[stored.get(n, n)].median()) for n in ["bandwidth", *stored, "ridge"]}
    rows = []
    for label, names, tenths in [("of the curves", ["bandwidth"], 6), ("in space", stored, 7)]:
        factors = 1 + np.array([-4, -1, 1, 4]) / tenths
        shifted = (chosen | {name: k * chosen[name] for name in names} for k in factors)
        rows.append([label, *(f"{pressure_errors(data, each)['avcm']:.1f}" for each in shifted)])
    header = ["bandwidth", "far below", "below", "above", "far above"]
    return table("The default with other bandwidths, in the paper's winter", header, rows)


def papers_winter(data):
    found = {name: pressure_errors(data, options) for name, options in METHODS.items()}
    published = {"persistence": 599.9, "mean": 1052.8, "linear": 553.0}
    rows = [[name, f"{found['default'][name]:.1f}", value] for name, value in published.items()]
    for name, mae in found.items():
        rows.append([f"AVCM, {name}", f"{mae['avcm']:.1f}", "" if "smooth" in name else 494.1])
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


def by_length(data, lengths=(100, 365, 1096, 2922)):
    """Train on ever more of the days before 2009, and score on 2009 and 2010."""
    rows, end, later = [], 2922, slice("2009", None)
    fits = ({"difference": 1}, {"difference": 1, "ridge": np.inf}, {})
    for length in lengths:
        training = data.isel(time=slice(end - length, end))
        found = [
            training.spreg.avcm(**each).spreg.score(
                data.sel(time=slice("2008-12", None)), period=later
            )
            for each in fits
        ]
        reference = float(found[0]["overall_mae"].sel(model="linear"))
        errors = [each["overall_mae"].sel(model="avcm") for each in found]
        errors.append(found[-1]["overall_mae"].sel(model="linear"))
        ratios = (f"{float(each) / reference:.3f}" for each in errors)
        rows.append([f"{length:,}", f"{reference:.1f}", *ratios])
    header = ["days", "linear, Pa", "default", "`ridge=np.inf`", "`difference=0`", "its linear fit"]
    return table("By length of training: error over the linear model's", header, rows)


def held_by_interval(split):
    fit = split.training.spreg.avcm(difference=1)
    low, high = fit.spreg.predict(split.data, quantiles=[0.05, 0.95]).transpose("quantile", ...)
    held = ((low <= split.data) & (split.data <= high)).where(low.notnull())
    return held.sel(time=split.period).mean(["lat", "lon"])


def forecast_intervals():
    held = held_by_interval(forecasting.long_test())
    seasons = held.groupby("time.season").mean().sel(season=["DJF", "MAM", "JJA", "SON"])
    short = np.mean([held_by_interval(each).mean() for each in forecasting.short_tests()])
    row = [f"{float(each):.3f}" for each in (held.mean(), *seasons, short)]
    header = ["2,922 days' training", *seasons["season"].values, "100 days' training"]
    return table("Coverage of 90% forecast intervals on later days", header, [row])


def tables():
    found = [simulation(), index_error(), intervals(), linear_field()]
    if path := real_file("ncep_slp_northsea_winter2001-02.nc"):
        found += [each(xr.load_dataset(path)) for each in (papers_winter, sensitivity)]
    if path := real_file("ncep_slp_natlantic_2001-2010.nc"):
        data = xr.load_dataset(path).sortby("lat")
        winters = later_winters(data)
        found += [ratio_table("The next eight winters", winters), by_lead(winters), anywhere(data)]
        found += [by_length(data), forecast_intervals()]
    return "\n\n".join(found)


if __name__ == "__main__":
    print(tables())

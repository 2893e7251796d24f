"""Set ``method="paper"`` beside each figure that Lu, Steinskog, Tjøstheim and Yao (2009) print.

The pressure tables need the NCEP file in the folder XSPATIALREG_DATA.
"""

import numpy as np
import xarray as xr

from benchmarks.measuring import real_file, table
from benchmarks.validation.avcm import ALPHA, RUNS, TERMS, TRAINING, pressure_errors
from xspatialreg import simulate

REPORTED = {"index_bandwidth": 15, "bandwidth": 0.6, "smooth": 0.7}
MEAN_INDEX = {
    "slp[time-1, lat+1]": -0.367,
    "slp[time-1, lat-1]": -0.252,
    "slp[time-1, lon-1]": 0.174,
    "slp[time-1, lon+1]": 0.219,
    "slp[time-1]": 0.851,
}
# Each bandwidth's shifted values, and the errors that the paper found with them.
TABLE_2 = {
    "index_bandwidth": {11: 499.9, 14: 496.8, 16: 498.9, 19: 508.7},
    "bandwidth": {0.2: 523.3, 0.5: 494.1, 0.7: 496.2, 1.0: 495.0},
    "smooth": {0.3: 505.2, 0.6: 495.3, 0.8: 493.9, 1.1: 493.3},
}


def reported_error(data, **changes):
    options = {"method": "paper", "paper_units": True} | REPORTED | changes
    return pressure_errors(data, options)["avcm"]


def forecasts(data):
    cases = [("Table 1", {}, 494.1)]
    for part, (name, printed) in zip("abc", TABLE_2.items(), strict=True):
        cases += [(f"2 ({part}), `{name}={h}`", {name: h}, mae) for h, mae in printed.items()]
    rows = []
    for label, changes, printed in cases:
        errors = [reported_error(data, **changes, alpha=alpha) for alpha in (MEAN_INDEX, None)]
        cells = [f"{mae:.1f} ({mae / printed - 1:+.1%})" for mae in errors]
        rows.append([label, printed, "" if "index_bandwidth" in changes else cells[0], cells[1]])
    header = ["", "published", "with the paper's mean index", "with the index searched for"]
    return table("The reported bandwidths: mean absolute error in Pa", header, rows)


def choices(data):
    training, options = data.isel(time=slice(TRAINING)), {"difference": 1, "method": "paper"}
    fit, alone = (training.spreg.avcm(**options, smooth=smooth) for smooth in (True, False))
    fixed = training.spreg.avcm(**options, **REPORTED, paper_units=True)
    chosen = [
        (alone["index_bandwidth"] * alone["index_scale"]).median(),
        (fit["bandwidth"] * fit["n_obs"] ** 0.2).median(),
        REPORTED["smooth"] * fit["smooth_bandwidth"] / fixed["smooth_bandwidth"],
    ]
    rows = [
        ["published", *REPORTED.values(), _listed(MEAN_INDEX.values())],
        ["our choices", *(f"{float(h):.3g}" for h in chosen), _mean_index(fit)],
        ["ours at the published bandwidths", "", "", "", _mean_index(fixed)],
    ]
    header = ["", "index, Pa", "curves", "space", "mean index: north, south, west, east, own"]
    return table("The selected bandwidths and the mean index", header, rows)


def _mean_index(fit):
    return _listed(fit["alpha"].sel(term=list(MEAN_INDEX)).mean(["lat", "lon"]).values)


def _listed(weights):
    return ", ".join(f"{weight:.3f}" for weight in weights)


def squared_errors(steps, seed, smooth):
    """Give Section 3's squared estimation errors at its 64 sites: three of alpha, then curves."""
    data = simulate.lu2009(steps, size=9, seed=seed).isel(u=slice(8))  # the last v has no v+1
    fit = data.spreg.avcm(
        "Y", terms=TERMS, method="paper", smooth=smooth, index_values=np.linspace(-0.5, 0.5, 11)
    ).spreg.reduced_form()
    z, place = fit["index_value"], fit["u"] + fit["v"]
    curves = [
        fit["intercept"] - 3 * np.exp(-2 * z**2 / (1 + 7 * place)),
        fit["coefficient"].isel(term=0) - 0.7 * np.sin(7 * np.pi * place),
        fit["coefficient"].isel(term=1) - 0.8 * z,
    ]
    errors = [*((fit["alpha"] - ALPHA) ** 2).transpose("term", ...)]
    errors += [(miss**2).mean("index_value") for miss in curves]
    return np.array([error.isel(v=slice(8)).values.ravel() for error in errors])


def simulation():
    rows = []
    for steps in (60, 100):
        for smooth in (False, True):
            errors = np.hstack([squared_errors(steps, seed, smooth) for seed in range(RUNS)])
            errors[np.isnan(errors)] = np.inf  # where alpha_3 is 0, form (2.2) does not exist
            quartiles = np.quantile(errors, [0.5, 0.75], axis=1, method="nearest").T
            cells = [f"{median:.2g} ({upper:.2g})" for median, upper in quartiles]
            rows.append([steps, "yes" if smooth else "no", *cells])
    header = [
        "steps",
        "smoothed",
        r"$\alpha_1$",
        r"$\alpha_2$",
        r"$\alpha_3$",
        "$a$",
        "$b_1$",
        "$b_2$",
    ]
    return table("Squared estimation errors of Section 3: median (upper quartile)", header, rows)


def tables():
    made = [simulation()]
    if path := real_file("ncep_slp_northsea_winter2001-02.nc"):
        made += [make(xr.load_dataset(path)) for make in (forecasts, choices)]
    return "\n\n".join(made)


if __name__ == "__main__":
    print(tables())

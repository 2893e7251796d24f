"""Repeat the experiments of Hallin et al. (2004), and measure the inference."""

import numpy as np
import xarray as xr
from scipy import ndimage

from benchmarks.measuring import table
from benchmarks.validation.processes import UV, stacked
from benchmarks.validation.scoring import holds
from xspatialreg import simulate

RUNS = 400

AROUND = "Y[u-1] + Y[v-1] + Y[u+1] + Y[v+1]"
MODEL_2 = {
    "(a) 10 x 20, four neighbours": ((10, 20), AROUND, 12.037),
    "(b) 30 x 40, four neighbours": ((30, 40), AROUND, 13.596),
    "(c) eight, to lag 2": ((30, 40), AROUND + " + Y[u-2] + Y[v-2] + Y[u+2] + Y[v+2]", 43.946),
    "(d) the two before": ((30, 40), "Y[u-1] + Y[v-1]", 47.442),
    "(e) the two after": ((30, 40), "Y[u+1] + Y[v+1]", 116.334),
    "(f) the four before": ((30, 40), "Y[u-2] + Y[v-2] + Y[u-1] + Y[v-1]", 88.287),
}


def model_1_mean(x):
    return np.exp(x) / 3 + 2 * np.exp(-x) / 3


def model_1_slope(x):
    return np.exp(x) / 3 - 2 * np.exp(-x) / 3


def noise_to_signal():
    """The paper averages 10 replications. We take 100, to show how such averages vary."""
    cases = [("Model 1, 10 x 20", stacked(simulate.hallin2004(seed=s) for s in range(100)), 0.214)]
    fields = stacked(simulate.hallin2004((34, 44), model=2, seed=s) for s in range(100))
    for name, ((rows, columns), term, published) in MODEL_2.items():
        x = fields.spreg.design("Y", terms=term, **UV).squeeze("term", drop=True)
        inner = {"u": slice(2, 2 + rows), "v": slice(2, 2 + columns)}
        cases.append((f"Model 2 {name}", fields.assign(X=x).isel(inner), published))
    rows = []
    for name, data, published in cases:
        row = [name, published]
        for kernel in ("gaussian", "epanechnikov"):
            fit = data.spreg.local_linear("Y", terms="X", at=0, bandwidth=0.5, kernel=kernel, **UV)
            means = fit["noise_to_signal"].values.reshape(10, 10).mean(axis=1)
            row.append(f"{means.mean():.3g} ({means.min():.3g} to {means.max():.3g})")
        rows.append(row)
    header = ["case", "published", "Gaussian", "Epanechnikov"]
    return table("Noise-to-signal ratios, bandwidth 0.5", header, rows)


def smooth_noise(rng, shape, width):
    field = ndimage.gaussian_filter(rng.standard_normal(shape), (0, width, width), mode="wrap")
    return xr.DataArray(field / field.std(), dims=("member", "u", "v"))


def local_linear_intervals():
    rng, at = np.random.default_rng(2004), np.linspace(-1.5, 1.5, 7)
    x = stacked(simulate.hallin2004((30, 40), seed=seed) for seed in range(RUNS))["X"]
    smooth_x = 1.2 * smooth_noise(rng, x.shape, 1.5)
    designs = {
        "independent": (x, 0, 0),
        "correlated, X of Model 1": (x, 1.5, 0),
        "correlated, smooth X": (smooth_x, 1.5, 0),
        "the same, `leave_out=4`": (smooth_x, 1.5, 4),
    }
    options = {
        "default": {},
        "`bias_correction`": {"bias_correction": True},
        "`robust`": {"robust": True},
        "both": {"bias_correction": True, "robust": True},
    }
    rows = []
    for name, (term, width, leave_out) in designs.items():
        errors = smooth_noise(np.random.default_rng(1), x.shape, width)
        data = xr.Dataset({"X": term, "Y": model_1_mean(term) + errors})
        for label, keywords in options.items():
            if leave_out and "robust" not in keywords:
                continue
            fit = data.spreg.local_linear(
                "Y", terms="X", at=at, leave_out=leave_out, **keywords, **UV
            )
            fit = fit.squeeze("term")
            values = holds(fit, "regression", model_1_mean(fit["covariate"])).mean("member")
            slopes = holds(fit, "gradient", model_1_slope(fit["covariate"])).mean("member")
            figures = [values.mean(), values.min(), slopes.mean(), fit["bandwidth"].median()]
            figures.append((fit["regression_upper"] - fit["regression_lower"]).mean())
            rows.append([name, label, *(f"{float(each):.3f}" for each in figures)])
    header = ["errors", "options", "regression", "worst point", "gradient", "bandwidth", "width"]
    return table("Coverage of pointwise 95% intervals, bandwidth from the data", header, rows)


def prediction_grid():
    """Set `predict`, which reads a grid, beside the exact estimates at the same rows."""
    rows = []
    for terms in range(1, 5):
        row = [terms]
        for n in (1000, 5000):
            rng = np.random.default_rng(terms)
            x = rng.standard_normal((terms, n))
            y = np.sin(2 * x[0]) + 0.5 * (x[1:] ** 2).sum(axis=0) + 0.5 * rng.standard_normal(n)
            named = {f"x{j}": ("site", each) for j, each in enumerate(x)}
            data = xr.Dataset(named | {"Y": ("site", y)})
            fit = data.spreg.local_linear("Y", terms=list(named), at=x.T[:1000])
            gap = fit.spreg.predict(data).values[:1000] - fit["regression"]
            row.append(f"{float(np.sqrt(((gap / fit['regression_se']) ** 2).mean())):.3f}")
        rows.append(row)
    title = "Predictions less exact estimates, root mean square in standard errors"
    return table(title, ["terms", "n = 1,000", "n = 5,000"], rows)


def tables():
    parts = (noise_to_signal, local_linear_intervals, prediction_grid)
    return "\n\n".join(part() for part in parts)


if __name__ == "__main__":
    print(tables())

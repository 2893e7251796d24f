"""Repeat the experiments of Hallin et al. (2004), and measure trend surfaces."""

import itertools

import numpy as np
import xarray as xr

from benchmarks.fields import FIELDS
from benchmarks.measuring import table
from benchmarks.validation.processes import UV, stacked
from benchmarks.validation.scoring import holds
from xspatialreg import simulate

RUNS = 50

AROUND = "Y[u-1] + Y[v-1] + Y[u+1] + Y[v+1]"
MODEL_2 = {
    "(a) 10 x 20, four neighbours": ((10, 20), AROUND, 12.037),
    "(b) 30 x 40, four neighbours": ((30, 40), AROUND, 13.596),
    "(c) eight, to lag 2": ((30, 40), AROUND + " + Y[u-2] + Y[v-2] + Y[u+2] + Y[v+2]", 43.946),
    "(d) the two before": ((30, 40), "Y[u-1] + Y[v-1]", 47.442),
    "(e) the two after": ((30, 40), "Y[u+1] + Y[v+1]", 116.334),
    "(f) the four before": ((30, 40), "Y[u-2] + Y[v-2] + Y[u-1] + Y[v-1]", 88.287),
}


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
            fit = data.spreg.local_linear(
                "Y", terms="X", at=0, bandwidth=0.5, kernel=kernel, robust=False, **UV
            )
            means = fit["noise_to_signal"].values.reshape(10, 10).mean(axis=1)
            row.append(f"{means.mean():.3g} ({means.min():.3g} to {means.max():.3g})")
        rows.append(row)
    header = ["case", "published", "Gaussian", "Epanechnikov"]
    return table("Noise-to-signal ratios, bandwidth 0.5", header, rows)


TRENDS = {
    "smooth": lambda u, v: np.sin(u / 8) * np.cos(v / 10),
    "a hill": lambda u, v: u / 30 + 2 * np.exp(-((u - 15) ** 2 + (v - 22) ** 2) / 50),
    "fine": lambda u, v: np.sin(u / 3) * np.cos(v / 3),
}


def trend_surfaces(runs=RUNS):
    """Fit trends in the two coordinates, by default and as if the errors were independent."""
    cells, rows = {"u": np.arange(40.0), "v": np.arange(40.0)}, []
    at = np.array(list(itertools.product([8.0, 20.0, 31.0], repeat=2)))
    for errors, name in itertools.product(["independent", "exp 2", "mat 5"], TRENDS):
        data = FIELDS[errors].sample(["e"], runs, seed=1).assign_coords(cells)
        trend = TRENDS[name](data["u"], data["v"])
        data["Y"], row = data["e"] / 2 + trend, [errors, name]
        for keywords in ({"leave_out": 0, "robust": False}, {}, {"bias_correction": True}):
            fit = data.spreg.local_linear("Y", terms=["u", "v"], at=at, **keywords, **UV)
            error = np.sqrt(((fit.spreg.predict(data) - trend) ** 2).mean())
            truth = xr.DataArray(TRENDS[name](*at.T), dims="point")
            row += [f"{error:.3f}", f"{holds(fit, 'regression', truth).mean():.2f}"]
        del row[-2]  # predictions are never corrected for bias
        rows.append(row)
    header = ["errors", "trend", "plain: error", "coverage", "default: error", "coverage"]
    header.append("coverage with `bias_correction`")
    return table(f"Trend surfaces, {runs} runs", header, rows)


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
            fit = data.spreg.local_linear("Y", terms=list(named), at=x.T[:1000], robust=False)
            gap = fit.spreg.predict(data).values[:1000] - fit["regression"]
            row.append(f"{float(np.sqrt(((gap / fit['regression_se']) ** 2).mean())):.3f}")
        rows.append(row)
    title = "Predictions less exact estimates, root mean square in standard errors"
    return table(title, ["terms", "n = 1,000", "n = 5,000"], rows)


def tables():
    parts = (noise_to_signal, trend_surfaces, prediction_grid)
    return "\n\n".join(part() for part in parts)


if __name__ == "__main__":
    print(tables())

"""Measure the choice of bandwidth where it is hardest: coordinates as terms, correlated errors."""

import numpy as np
import xarray as xr

import xspatialreg  # noqa: F401
from benchmarks.fields import FIELDS, persistent
from benchmarks.measuring import table

RUNS = 100
ERRORS = {name: FIELDS[name] for name in ("independent", "exp 2", "exp 5", "series")}
ERRORS["independent series"] = persistent(0, 500)


def errors(field, runs):
    """Give the RMSE of each fit to one wave of height 1 along each axis, under noise of s.d. 1."""
    data = field.sample(["Y"], runs)
    terms = {
        f"along_{dim}": xr.DataArray(np.linspace(0, 1, data.sizes[dim]), dims=dim)
        for dim in field.dims
    }
    trend = sum(np.sin(2 * np.pi * each) for each in terms.values())
    data = data.assign({name: each.broadcast_like(trend) for name, each in terms.items()})
    data["Y"] += trend
    fits = [
        data.spreg.additive("Y", terms=list(terms), **field.axes),
        data.spreg.additive("Y", terms=list(terms), folds=0, **field.axes),
        data.spreg.partially_linear("Y", nonlinear=list(terms), **field.axes),
    ]
    return [f"{np.sqrt(((fit.spreg.predict(data) - trend) ** 2).mean()):.3f}" for fit in fits]


def tables(runs=RUNS):
    rows = [[name, *errors(field, runs)] for name, field in ERRORS.items()]
    header = ["errors", "`additive`", "`additive`, `folds=0`", "`partially_linear`"]
    return table(f"RMSE of a trend in the coordinates, {runs} runs", header, rows)


if __name__ == "__main__":
    print(tables())

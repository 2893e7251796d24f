"""Measure the coverage of the auto-normal scheme's intervals."""

import numpy as np
import xarray as xr
from scipy import signal

from benchmarks.measuring import table
from benchmarks.validation.processes import COLUMNS, PLOTS, ROWS, replicated
from benchmarks.validation.scoring import beta_row, beta_table
from xspatialreg import simulate


def coefficient_intervals():
    small, large = replicated(simulate.gao2006, 500), replicated(simulate.gao2006, 300, (60, 60))
    rows = []
    for size, fields in (("20 x 25", small), ("60 x 60", large)):
        fit = fields.spreg.autonormal(terms=[ROWS, COLUMNS], **PLOTS)
        rows.append(beta_row("autonormal", f"Table 2, {size}", fit, np.array([0.34, 0.14])))
    return beta_table(rows)


def false_trends(steps, persistence, runs=4000):
    """Give the share of red-noise series in which the trend has p < 0.05."""
    shocks = np.random.default_rng(0).standard_normal((200 + steps, runs))
    noise = signal.lfilter([1], [1, -persistence], shocks, axis=0)[200:]
    series = xr.DataArray(noise, {"time": np.arange(steps)}, ("time", "member"))
    fit = series.spreg.autonormal(terms="time", over="time")
    return float((fit["beta_p_value"] < 0.05).mean())


def trends(persistences=(0, 0.3, 0.6, 0.9)):
    rows = [[n, *(f"{false_trends(n, p):.3f}" for p in persistences)] for n in (20, 40, 120, 480)]
    return table("False trends at 5%, by autocorrelation", ["steps", *map(str, persistences)], rows)


def tables():
    return f"{coefficient_intervals()}\n\n{trends()}"


if __name__ == "__main__":
    print(tables())

"""The samples on which the kernel regressions are timed, and their error on them.

Every method chooses its own bandwidth. Times are CPU seconds on one thread, after a first call
that compiles: the least of five calls, or a single call where that takes over a second. Errors
are root mean squares against the true function, on its central part.
"""

import contextlib
import io
import warnings
from functools import partial

import numpy as np
import xarray as xr

import xspatialreg  # noqa: F401
from benchmarks.measuring import table, timed

AXIS = np.linspace(-2, 2, 41)
LINE = AXIS[:, None]
SQUARE = np.stack(np.meshgrid(0.75 * AXIS[::2], 0.75 * AXIS[::2]), axis=-1).reshape(-1, 2)


def truth(x):
    return np.sin(2 * x[:, 0]) + 0.5 * np.square(x[:, 1:]).sum(axis=1)


def sample(n, terms, seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((n, terms))
    return x, truth(x) + 0.5 * rng.standard_normal(n)


def ours(method, **keywords):
    def estimate(x, y, at):
        terms = {f"x{j}": ("site", each) for j, each in enumerate(x.T)}
        data = xr.Dataset(terms | {"Y": ("site", y)})
        fit = getattr(data.spreg, method)("Y", terms=list(terms), at=at, **keywords)
        return fit["regression"].values

    return estimate


def best_time(call):
    values, seconds = timed(call, 1)
    return values, seconds if seconds > 1 else min(seconds, timed(call, 4)[1])


def measure(method, n, at, samples):
    """Give the mean CPU time and the error over some samples."""
    warm_up = getattr(method, "warm_up", 1000)
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        method(*sample(warm_up, at.shape[1], 99), at)
        calls = [partial(method, *sample(n, at.shape[1], seed), at) for seed in range(samples)]
        values, seconds = zip(*map(best_time, calls), strict=True)
    return np.mean(seconds), np.sqrt(np.mean((np.array(values) - truth(at)) ** 2))


def by_size(title, methods):
    sizes = [10**4, 10**5, 10**6]
    rows = [
        [name, *("{:.3f} ({:.4f})".format(*measure(method, n, LINE, 1)) for n in sizes)]
        for name, method in methods.items()
    ]
    header = ["method", *(f"n = {n:,}" for n in sizes)]
    return table(f"{title}: CPU seconds (error) by size", header, rows)

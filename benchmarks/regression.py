"""Time the kernel regressions against their peers, and against the size of the data.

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
from measuring import table, timed

import xspatialreg  # noqa: F401

AXIS = np.linspace(-2, 2, 41)
LINE = AXIS[:, None]
SQUARE = np.stack(np.meshgrid(0.75 * AXIS[::2], 0.75 * AXIS[::2]), axis=-1).reshape(-1, 2)


def truth(x):
    return np.sin(2 * x[:, 0]) + 0.5 * np.square(x[:, 1:]).sum(axis=1)


def sample(n, terms, seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((n, terms))
    return x, truth(x) + 0.5 * rng.standard_normal(n)


def ours(method):
    def estimate(x, y, at):
        terms = {f"x{j}": ("site", each) for j, each in enumerate(x.T)}
        data = xr.Dataset(terms | {"Y": ("site", y)})
        return getattr(data.spreg, method)("Y", terms=list(terms), at=at)["regression"].values

    return estimate


def kernel_reg(x, y, at):
    from statsmodels.nonparametric.kernel_regression import KernelReg

    return KernelReg(y, x, "c" * x.shape[1], reg_type="ll", bw="cv_ls").fit(at)[0]


def fastlpr(x, y, at):
    from fastlpr import clear_fastlpr_caches, cv_fastlpr, fastlpr_predict, get_hlist

    clear_fastlpr_caches()  # or a repeat would reuse the work on the same data
    terms = x.shape[1]
    widths = get_hlist([19 if terms == 1 else 6] * terms, [[0.02 * terms**2, 1.0]] * terms)
    # Its default grid grows with the sample, and needs over 8 GB for a million sites.
    fit = cv_fastlpr(x, y, widths, {"order": 1, "N": 401 if terms == 1 else 65})
    return np.ravel(fastlpr_predict(fit, at))


def kernsmooth(x, y, at):
    from r2py_kernsmooth import dpill, locpoly

    curve = locpoly(x[:, 0], y, degree=1, bandwidth=dpill(x[:, 0], y))
    return np.interp(at[:, 0], curve["x"], curve["y"])


OURS = {"`local_linear`": ours("local_linear")}
KERNEL_REG = {"statsmodels `KernelReg`, `cv_ls`": kernel_reg}
FASTLPR = {"fastlpr, GCV on a fixed grid": fastlpr}
KERNSMOOTH = {"r2py-kernsmooth, `dpill` plug-in": kernsmooth}


def best_time(call):
    values, seconds = timed(call, 1)
    return values, seconds if seconds > 1 else min(seconds, timed(call, 4)[1])


def measure(method, n, at, samples):
    """Give the mean CPU time and the error over some samples."""
    warm_up = 300 if method is kernel_reg else 1000
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        method(*sample(warm_up, at.shape[1], 99), at)
        calls = [partial(method, *sample(n, at.shape[1], seed), at) for seed in range(samples)]
        values, seconds = zip(*map(best_time, calls), strict=True)
    return np.mean(seconds), np.sqrt(np.mean((np.array(values) - truth(at)) ** 2))


def against(title, methods, n, at, samples):
    found = {name: measure(method, n, at, samples) for name, method in methods.items()}
    own = next(iter(found.values()))[0]
    rows = [
        [name, f"{seconds:.3f}", f"{seconds / own:.2f}", f"{error:.4f}"]
        for name, (seconds, error) in found.items()
    ]
    header = ["method", "CPU seconds", "time over ours", "error"]
    return table(f"{title}, n = {n:,}, mean of {samples} samples", header, rows)


def scaling():
    methods = OURS | {"`mean_variance`": ours("mean_variance")} | FASTLPR | KERNSMOOTH
    sizes = [10**4, 10**5, 10**6]
    rows = [
        [name, *("{:.3f} ({:.4f})".format(*measure(method, n, LINE, 1)) for n in sizes)]
        for name, method in methods.items()
    ]
    header = ["method", *(f"n = {n:,}" for n in sizes)]
    return table("One covariate: CPU seconds (error) by size", header, rows)


def tables():
    parts = [
        against("One covariate", OURS | KERNEL_REG | FASTLPR | KERNSMOOTH, 5000, LINE, 3),
        against("Two covariates", OURS | FASTLPR, 5000, SQUARE, 3),
        scaling(),
    ]
    return "\n\n".join(parts)


if __name__ == "__main__":
    print(tables())

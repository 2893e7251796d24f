"""Time the varying-coefficient model against NumPy, the size of the data, and the processor."""

import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from functools import partial

import dask
import numba
import numpy as np
import xarray as xr
from dask.callbacks import Callback

from benchmarks.measuring import real_file, table, timed
from xspatialreg import simulate
from xspatialreg.numerics.avcm import algebra, sieve

EVALUATIONS = 1000  # of criterion (2.7) per site: about three simplex searches
HELD_OUT = 100

STAGES = {
    "screen": "screening directions, and each site's own index",
    "pool": "pooling the index over space",
    "step": "pooling the index over space",
    "settle": "pooling the index over space",
    "gather": "choosing the settings on held-out time",
    "hold_out": "choosing the settings on held-out time",
    "fit_curves": "fitting and smoothing the curves",
    "smooth_curves": "fitting and smoothing the curves",
}
REST = "orthogonal form, residuals, and Dask's scheduling"


def north_atlantic():
    path = real_file("ncep_slp_natlantic_2001-2010.nc")
    if path is None:
        return "simulated pressure", simulate.pressure(1100, shape=(17, 33), seed=0)
    return "NCEP North Atlantic pressure", xr.load_dataset(path)


def numpy_criterion(x, y, alpha, bandwidth):
    """Evaluate (2.7) as one would without a compiler: with a T x T matrix of weights."""
    z = x @ alpha / bandwidth
    weights = np.maximum(1 - (z[:, None] - z) ** 2, 0)
    np.fill_diagonal(weights, 0)
    terms = x.shape[1]
    regressors = np.column_stack([np.ones(len(y)), x[:, :-1]])
    products = (regressors[:, :, None] * regressors[:, None]).reshape(len(y), -1)
    grams = (weights @ products).reshape(-1, terms, terms) + 1e-6 * np.eye(terms)
    local = np.linalg.solve(grams, (weights @ (regressors * y[:, None]))[..., None])[..., 0]
    return np.mean((y - (regressors * local).sum(axis=1)) ** 2)


def baseline_seconds(data):
    """Time the criterion at the middle site, and scale that up to EVALUATIONS."""
    middle = {dim: data.sizes[dim] // 2 for dim in ("lat", "lon")}
    x = data.spreg.design(difference=1).isel(middle).transpose("time", "term").values[2:]
    y = data["slp"].isel(middle).diff("time").values[1:].astype(np.float64)
    x, y = x / x.std(axis=0), y / y.std()
    alphas = np.random.default_rng(0).standard_normal((20_000 // len(y), x.shape[1]))
    _, seconds = timed(lambda: [numpy_criterion(x, y, each, 1.0) for each in alphas])
    return seconds / len(alphas) * EVALUATIONS


def per_site(data, steps, repeats, **options):
    """Give the CPU seconds per fitted site, and the later forecast error over the linear fit's."""
    training = data.isel(time=slice(steps))
    fit, seconds = timed(partial(training.spreg.avcm, difference=1, **options), repeats)
    mae = fit.spreg.score(data.isel(time=slice(steps - 2, steps + HELD_OUT)))["overall_mae"]
    ratio = mae.sel(model="avcm") / mae.sel(model="linear")
    return seconds / int((fit["status"] == 0).sum()), f"{float(ratio):.3f}"


def against_numpy():
    source, data = north_atlantic()
    corner, rows = data.isel(lat=slice(6, 11), lon=slice(14, 21)), []
    corner.isel(time=slice(30)).spreg.avcm(method="paper")
    for steps in (100, 1000):
        # In turns, so that a busy spell of the machine hits both.
        training = data.isel(time=slice(steps))
        rounds = [(baseline_seconds(training), per_site(data, steps, 2)) for _ in range(4)]
        baseline, ours = map(min, zip(*rounds, strict=True))
        found = {
            "NumPy baseline": (baseline, "makes no forecast"),
            "`avcm`, default": ours,
            '`avcm`, `method="paper"`, 15 sites': per_site(corner, steps, 1, method="paper"),
        }
        for name, (seconds, error) in found.items():
            rows.append([steps, name, f"{1e3 * seconds:,.1f}", f"{baseline / seconds:.0f}", error])
    header = ["steps", "method", "CPU ms per site", "times faster", "forecast error / linear"]
    return table(f"The AVCM against NumPy, on 17 x 33 sites of {source}", header, rows)


def scaling():
    small, large = (17, 33), (50, 112)
    tenths = {
        (small, 100): None,
        (small, 1000): (small, 100),
        (small, 10_000): (small, 1000),
        (large, 100): (small, 100),
    }
    rows, seconds = [], dict.fromkeys(tenths, np.inf)
    for shape, steps in 2 * list(tenths):
        data = simulate.pressure(steps, shape=shape, seed=0)
        now = timed(partial(data.spreg.avcm, difference=1, edges="nearest"), 1)[1]
        seconds[shape, steps] = min(now, seconds[shape, steps])
    for (shape, steps), tenth in tenths.items():
        now = seconds[shape, steps]
        ratio = f"{now / seconds[tenth]:.1f}" if tenth else ""
        rows.append([f"{np.prod(shape):,}", f"{steps:,}", f"{now:.1f}", ratio])
    header = ["sites", "steps", "CPU s", "over the time for a tenth of the data"]
    return table("The AVCM and the size of the data", header, rows)


def stage_shares(data):
    """Charge each task's CPU time to the stage that its name belongs to."""
    spent, started = Counter(), {}

    def before(key, *_):
        started[key] = time.process_time()

    def after(key, *_):
        name = str(key[0] if isinstance(key, tuple) else key).split("-")[0]
        spent[STAGES.get(name, REST)] += time.process_time() - started[key]

    # One task at a time, so that each ends before the next starts.
    with dask.config.set(chunksize=1), Callback(pretask=before, posttask=after):
        total = timed(partial(data.spreg.avcm, difference=1), 1)[1]
    spent[REST] += total - sum(spent.values())
    return {stage: f"{seconds / total:.0%}" for stage, seconds in spent.items()}


def stages():
    data = north_atlantic()[1]
    shares = [stage_shares(data.isel(time=slice(steps))) for steps in (100, 1000)]
    names = [*dict.fromkeys(STAGES.values()), REST]
    rows = [[name, *(each[name] for each in shares)] for name in names]
    return table("Where the default fit spends its time", ["stage", "100 steps", "1,000"], rows)


def vector_width():
    """Compile the cross products afresh, since cached code cannot be read, and look at them."""
    fresh = numba.jit(**algebra.cross.targetoptions)(algebra.cross.py_func)
    fresh(np.eye(4), np.eye(4), np.eye(4))
    code = fresh.inspect_llvm(fresh.signatures[0]).splitlines()
    products = [line for line in code if " fmul " in line]
    return max(n for n in (1, 2, 4, 8) if n == 1 or any(f"<{n} x" in line for line in products))


def arithmetic():
    rng = np.random.default_rng(0)
    square = rng.standard_normal((1000, 1000))
    peak = 2 * 1000**3 / timed(lambda: square @ square)[1]
    rows = [["BLAS matrix product, 1,000 x 1,000", "", f"{peak / 1e9:.0f}", "100%"]]
    directions, size = rng.standard_normal((40, 120, 5)) / 5**0.5, 3 * 6 + 1
    for steps in (104, 1000):
        columns = rng.standard_normal((40, 7, steps))
        columns[:, 0] = 1
        seconds = timed(partial(sieve.Sieve(3, 1.5, 1.0).criterion, columns, directions))[1]
        # Four weighted sums of 28 products, then a Cholesky factorisation.
        rate = 40 * 120 * (2 * 4 * 28 * steps + size**3 / 3) / seconds
        name, width = f"the index criterion, {steps:,} steps", vector_width()
        rows.append([name, width, f"{rate / 1e9:.0f}", f"{rate / peak:.0%}"])
    header = ["work", "doubles per instruction", "GFLOP/s on one core", "share of BLAS"]
    return table("The hottest kernel and the processor's peak", header, rows)


def process_seconds(code, cache):
    # An installed package has its bytecode, so let a checkout write its own.
    environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
    return time.perf_counter() - start


def start_up():
    fit = "from xspatialreg import simulate; simulate.pressure(60, seed=0).spreg.avcm()"
    with tempfile.TemporaryDirectory() as cache:
        rows = [
            [name, f"{min(process_seconds(code, cache) for _ in range(repeats)):.1f}"]
            for name, code, repeats in [
                ("import, compile and fit 105 sites", fit, 1),
                ("the same from the cache", fit, 3),
                ("`import xspatialreg` alone", "import xspatialreg", 3),
                ("`import xarray, dask.array, numba` alone", "import xarray, dask.array, numba", 3),
            ]
        ]
    return table("Start-up of a new process", ["work", "wall-clock s"], rows)


def tables():
    return "\n\n".join(each() for each in (against_numpy, scaling, stages, arithmetic, start_up))


if __name__ == "__main__":
    print(tables())

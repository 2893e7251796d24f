"""Time the varying-coefficient model against NumPy and the processor."""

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
from xspatialreg.numerics.avcm import algebra
from xspatialreg.numerics.avcm.curves import LocalFit
from xspatialreg.numerics.avcm.sieve import Sieve
from xspatialreg.numerics.avcm.standardise import columns_of, frame_of, unit
from xspatialreg.numerics.kernels import KERNELS

EVALUATIONS = 1000  # of criterion (2.7) per site: about three simplex searches
HELD_OUT = 100
PAPER = {"method": "paper", "kernel": "epanechnikov"}  # the kernel of the NumPy baseline

STAGES = {
    "screen": "screening directions",
    "pool": "pooling the index over space",
    "step": "pooling the index over space",
    "gather": "the own index of the sites that choose the settings",
    "hold_out": "choosing the settings on held-out time",
    "fit_curves": "fitting and smoothing the curves",
    "smooth_curves": "fitting and smoothing the curves",
}
REST = "residuals and their spread, and Dask's scheduling"


def north_atlantic():
    path = real_file("ncep_slp_natlantic_2001-2010.nc")
    if path is None:
        return "simulated pressure", simulate.pressure(3652, shape=(17, 33), seed=0)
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
    training, later = data.isel(time=slice(steps)), slice(data["time"].values[steps], None)
    fit, seconds = timed(partial(training.spreg.avcm, difference=1, **options), repeats)
    mae = fit.spreg.score(data.isel(time=slice(steps + HELD_OUT)), period=later)["overall_mae"]
    ratio = mae.sel(model="avcm") / mae.sel(model="linear")
    return seconds / int((fit["status"] == 0).sum()), f"{float(ratio):.3f}"


def against_numpy():
    source, data = north_atlantic()
    corner, rows = data.isel(lat=slice(6, 11), lon=slice(14, 21)), []
    corner.isel(time=slice(30)).spreg.avcm(**PAPER)
    for steps in (100, 1000):
        # In turns, so that a busy spell of the machine hits both.
        training = data.isel(time=slice(steps))
        rounds = [(baseline_seconds(training), per_site(data, steps, 2)) for _ in range(4)]
        baseline, ours = map(min, zip(*rounds, strict=True))
        found = {
            "NumPy baseline": (baseline, "makes no forecast"),
            "`avcm`, default": ours,
            '`avcm`, `method="paper"`, 15 sites': per_site(corner, steps, 1, **PAPER),
        }
        for name, (seconds, error) in found.items():
            rows.append([steps, name, f"{1e3 * seconds:,.1f}", f"{baseline / seconds:.0f}", error])
    header = ["steps", "method", "CPU ms per site", "times faster", "forecast error / linear"]
    return table(f"The AVCM against NumPy, on 17 x 33 sites of {source}", header, rows)


def whole_fits():
    source, data = north_atlantic()
    rows = []
    for steps, repeats in ((100, 4), (2922, 2)):
        fit = partial(data.isel(time=slice(steps)).spreg.avcm, difference=1)
        seconds = timed(fit, repeats)[1], timed(partial(fit, level=0.95), 1)[1]
        rows.append([f"{steps:,}", *(f"{figure:.2f}" for figure in seconds)])
    header = ["steps", "CPU s", "with `level=`"]
    return table(f"The AVCM on 17 x 33 sites of {source}", header, rows)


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
    shares = [stage_shares(data.isel(time=slice(steps))) for steps in (100, 2922)]
    names = [*dict.fromkeys(STAGES.values()), REST]
    rows = [[name, *(each[name] for each in shares)] for name in names]
    return table("Where the default fit spends its time", ["stage", "100 steps", "2,922"], rows)


def vector_width():
    """Compile the cross products afresh, since cached code cannot be read, and look at them."""
    fresh = numba.jit(**algebra.regress.targetoptions)(algebra.add_cross)
    fresh(np.eye(4), np.eye(4), np.eye(4))
    code = fresh.inspect_llvm(fresh.signatures[0]).splitlines()
    products = [line for line in code if " fmul " in line]
    return max(n for n in (1, 2, 4, 8) if n == 1 or any(f"<{n} x" in line for line in products))


def kernels(rng, directions):
    """List the hottest kernels, each with its operations at one site.

    Five terms, a constant and the response have 28 products. Only their weighted sums and the
    Cholesky factorisations are counted.
    """
    x, y = (
        rng.standard_normal((len(directions), 5, 2920)),
        rng.standard_normal((len(directions), 2920)),
    )
    used = np.ones(y.shape, bool)
    frame = frame_of(y, x, used)
    columns = columns_of(y, x, used, frame, frame.whiten)
    for rows in (104, 256):
        work = partial(Sieve.of(3).criterion, columns[..., :rows].copy(), directions)
        yield f"screening 120 directions, {rows} rows", work, 120 * (2 * 4 * 28 * rows + 19**3 / 3)
    work = partial(Sieve.of(5).slope, columns, directions[:, :2])
    yield "a step of the index, 2,920 rows", work, 2 * (2 * 22 * 28 * 2920 + (31**3 + 36**3) / 3)
    local, knots = LocalFit(y, x, used, frame, directions[:, 0]), np.linspace(-2.6, 2.6, 27)
    work = partial(local.curves, knots, np.array(0.8), np.ones(1), KERNELS["epanechnikov"])
    reached = (abs(local.columns[0, -2] - knots[:, None]) < 0.8).sum()
    yield "the curves, 2,920 rows", work, 2 * 3 * 28 * reached + 27 * 13**3 / 3


def arithmetic():
    rng = np.random.default_rng(0)
    square = rng.standard_normal((1000, 1000))
    peak = 2 * 1000**3 / timed(lambda: square @ square)[1]
    rows = [["BLAS matrix product, 1,000 x 1,000", "", f"{peak / 1e9:.0f}", "100%"]]
    directions, width = unit(rng.standard_normal((40, 120, 5))), vector_width()
    for name, work, operations in kernels(rng, directions):
        rate = len(directions) * operations / timed(work)[1]
        rows.append([name, width, f"{rate / 1e9:.0f}", f"{rate / peak:.0%}"])
    header = ["work", "doubles per instruction", "GFLOP/s on one core", "share of BLAS"]
    return table("The hottest kernels and the processor's peak", header, rows)


def tables():
    return "\n\n".join(each() for each in (whole_fits, against_numpy, stages, arithmetic))


if __name__ == "__main__":
    print(tables())

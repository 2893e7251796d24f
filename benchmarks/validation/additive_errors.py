"""Set the additive curves' errors beside those of mgcv's ``bam``, on the same samples.

Without R and mgcv, only our own are given.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.measuring import table
from benchmarks.validation.processes import UV

NAMES = ["a", "b", "c", "d"]
SIZES = {(20, 25): 100, (250, 400): 6}  # and the runs of each
SMOOTH = (np.sin, np.cos, lambda x: x / 2, np.zeros_like)
BAM = """
library(mgcv)
given <- commandArgs(TRUE)
values <- readBin(given[1], "double", file.size(given[1]) / 8)
values <- array(values, c(as.integer(given[2]), 5, as.integer(given[3])))
out <- file(given[1], "wb")
for (k in c(10, 30)) for (run in seq_len(dim(values)[3])) {
  sample <- setNames(data.frame(values[, , run]), c("a", "b", "c", "d", "Y"))
  model <- Y ~ s(a, k = k) + s(b, k = k) + s(c, k = k) + s(d, k = k)
  fit <- bam(model, data = sample, discrete = TRUE)
  writeBin(as.vector(predict(fit, type = "terms")), out)
}
close(out)
"""


def correlated(generator, shape):
    return 0.9**0.5 * generator.standard_normal(shape[1:]) + 0.1**0.5 * generator.normal(size=shape)


PROCESSES = {
    "normal": (lambda generator, shape: generator.standard_normal(shape), SMOOTH),
    "a narrow bump": (
        lambda generator, shape: generator.uniform(-2, 2, shape),
        (lambda x: 2 * np.exp(-16 * x**2), np.sin, *SMOOTH[2:]),
    ),
    "correlation 0.9": (correlated, SMOOTH),
    "lognormal": (
        lambda generator, shape: generator.lognormal(size=shape),
        (np.log, lambda x: np.sin(np.log(x)), np.sqrt, np.zeros_like),
    ),
}


def sample(process, shape, runs):
    """Give the data, and the true curves at its rows as (run, term, row)."""
    draw, curves = PROCESSES[process]
    generator = np.random.default_rng(0)
    x = draw(generator, (4, runs, *shape))
    truth = np.array([curve(each) for curve, each in zip(curves, x, strict=True)])
    y = truth.sum(axis=0) + generator.standard_normal(x.shape[1:]) / 2
    columns = dict(zip(NAMES, x, strict=True)) | {"Y": y}
    data = xr.Dataset({name: (("member", "u", "v"), each) for name, each in columns.items()})
    return data, truth.reshape(4, runs, -1).swapaxes(0, 1)


def columns_of(data):
    return data.to_array().values.reshape(5, data.sizes["member"], -1).swapaxes(0, 1)


def error(curves, truth):
    """Give the RMSE over the rows, times 1,000. A curve's level is no part of it."""
    return 1000 * np.sqrt(np.var(curves - truth, axis=2).mean())


def ours(data, **keywords):
    fit = data.spreg.additive("Y", terms=NAMES, **keywords, **UV)
    read = np.vectorize(np.interp, signature="(r),(k),(k)->(r)")
    return read(columns_of(data)[:, :4], fit["covariate"].values, fit["component"].values)


def bam(data):
    """Give the curves at the rows with bases of 10 and of 30 functions."""
    values = columns_of(data)
    with tempfile.TemporaryDirectory() as folder:
        script, path = Path(folder, "bam.R"), Path(folder, "values")
        script.write_text(BAM)
        values.tofile(path)
        sizes = map(str, (values.shape[2], len(values)))
        subprocess.run(["Rscript", script, path, *sizes], check=True, capture_output=True)
        return np.fromfile(path).reshape(2, len(values), 4, -1)


def tables():
    rows = []
    for shape, runs in SIZES.items():
        for process in PROCESSES:
            data, truth = sample(process, shape, runs)
            own = error(ours(data), truth)
            theirs = (
                min(error(each, truth) for each in bam(data)) if shutil.which("Rscript") else np.nan
            )
            figures = f"{own:.1f}", f"{theirs:.1f}", f"{own / theirs:.2f}"
            rows.append([process, f"{truth.shape[2]:,}", runs, *figures])
    header = ["process", "rows", "runs", "additive", "bam", "ratio"]
    return table("RMSE of four curves, times 1,000", header, rows)


if __name__ == "__main__":
    print(tables())

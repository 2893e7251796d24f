"""Time local linear regression against its peers, and against the size of the data."""

import itertools
from functools import partial

import numpy as np

from benchmarks.measuring import table, timed
from benchmarks.speed.surfaces import LINE, SQUARE, by_size, measure, ours, sample, truth


def kernel_reg(x, y, at):
    from statsmodels.nonparametric.kernel_regression import KernelReg

    return KernelReg(y, x, "c" * x.shape[1], reg_type="ll", bw="cv_ls").fit(at)[0]


kernel_reg.warm_up = 300  # rows in the first call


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
PLUG_IN = {'`local_linear`, `bandwidth="plug-in"`': ours("local_linear", bandwidth="plug-in")}
KERNEL_REG = {"statsmodels `KernelReg`, `cv_ls`": kernel_reg}
FASTLPR = {"fastlpr, GCV on a fixed grid": fastlpr}
KERNSMOOTH = {"r2py-kernsmooth, `dpill` plug-in": kernsmooth}


def against(title, methods, n, at, samples):
    found = {name: measure(method, n, at, samples) for name, method in methods.items()}
    own = next(iter(found.values()))[0]
    rows = [
        [name, f"{seconds:.3f}", f"{seconds / own:.2f}", f"{error:.4f}"]
        for name, (seconds, error) in found.items()
    ]
    header = ["method", "CPU seconds", "time over ours", "error"]
    return table(f"{title}, n = {n:,}, mean of {samples} samples", header, rows)


def plug_in_rules(sizes=((10**4, 10), (10**5, 10), (10**6, 3))):
    """Time the two in turn on each sample, so that a busy machine slows both alike."""
    methods, rows = [*PLUG_IN.values(), kernsmooth], []
    for n, samples in sizes:
        seconds, squares = np.zeros((2, len(methods)))
        for seed, k in itertools.product(range(samples), range(len(methods))):
            values, taken = timed(partial(methods[k], *sample(n, 1, seed), LINE), 5)
            seconds[k] += taken / samples
            squares[k] += np.mean((values - truth(LINE)) ** 2) / samples
        figures = [f"{each:.4f}" for each in (*seconds, *np.sqrt(squares))]
        rows.append(
            [f"{n:,}", samples, *figures[:2], f"{seconds[1] / seconds[0]:.2f}", *figures[2:]]
        )
    header = ["n", "samples", "ours, s", "peer, s", "time over ours", "our error", "its error"]
    return table("One covariate, plug-in rules: ours and r2py-kernsmooth", header, rows)


def tables():
    parts = [
        against("One covariate", OURS | PLUG_IN | KERNEL_REG | FASTLPR | KERNSMOOTH, 5000, LINE, 3),
        against("Two covariates", OURS | FASTLPR, 5000, SQUARE, 3),
        by_size("One covariate", OURS | FASTLPR),
        plug_in_rules(),
    ]
    return "\n\n".join(parts)


if __name__ == "__main__":
    print(tables())

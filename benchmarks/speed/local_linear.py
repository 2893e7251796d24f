"""Time local linear regression against its peers, and against the size of the data."""

import numpy as np

from benchmarks.measuring import table
from benchmarks.speed.surfaces import LINE, SQUARE, by_size, measure, ours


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


def tables():
    parts = [
        against("One covariate", OURS | KERNEL_REG | FASTLPR | KERNSMOOTH, 5000, LINE, 3),
        against("Two covariates", OURS | FASTLPR, 5000, SQUARE, 3),
        by_size("One covariate", OURS | FASTLPR | KERNSMOOTH),
    ]
    return "\n\n".join(parts)


if __name__ == "__main__":
    print(tables())

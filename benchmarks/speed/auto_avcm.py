"""Set auto_avcm's error and CPU time beside its peers', on the long test.

It needs the folder XSPATIALREG_DATA. Every peer gets the same anomalies, from two annual harmonics
of the training years, and has them put back before it is scored.
"""

import dask.array
import numpy as np
import xarray as xr

import xspatialreg
from benchmarks import forecasting
from benchmarks.measuring import real_file, table, timed
from xspatialreg.numerics.forecasting import folds, ridges, varying

LAGS = 3
PENALTIES = np.logspace(-4, 0, 9)  # per row, on values of unit variance
FOLDS = 5
OFFSETS = [(0, 0)] + [
    (radius * north, radius * east)
    for radius in (1, 2, 4)
    for north in (-1, 0, 1)
    for east in (-1, 0, 1)
    if north or east
]


class Anomalies:
    """The record as ``(time, site)`` with unit variance, and the way back."""

    def __init__(self, split):
        self.split, self.shape = split, split.data.shape[1:]
        values = split.data.values.reshape(len(split.data), -1).astype(np.float64)
        angle = 2 * np.pi * np.arange(len(values)) / 365.25
        waves = [wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)]
        self.basis, seen = np.column_stack([np.ones_like(angle), *waves]), slice(split.trained)
        self.cycle = self.basis @ np.linalg.lstsq(self.basis[seen], values[seen])[0]
        self.scale = (values - self.cycle)[seen].std()
        self.values = (values - self.cycle) / self.scale

    def error(self, predicted):
        restored = (self.cycle + self.scale * predicted).reshape(-1, *self.shape)
        return self.split.error(self.split.data.copy(data=restored))

    def lagged(self, lag):
        return np.roll(self.values, lag, axis=0)


def whole_field_ridge(data):
    """Regress each site on three lags of all sites. Training rows get out-of-fold predictions."""
    x, y = np.hstack([data.lagged(lag + 1) for lag in range(LAGS)]), data.values
    rows = np.arange(LAGS, data.split.trained)
    gram, cross = x[rows].T @ x[rows], x[rows].T @ y[rows]
    tried = np.zeros((PENALTIES.size, *y.shape))
    for fold in np.array_split(rows, FOLDS):
        power, axes = np.linalg.eigh(gram - x[fold].T @ x[fold])
        held, along = x[fold] @ axes, axes.T @ (cross - x[fold].T @ y[fold])
        tried[:, fold] = [held / (power + rows.size * each) @ along for each in PENALTIES]
    best = ((tried[:, rows] - y[rows]) ** 2).sum(axis=(1, 2)).argmin()
    slopes = np.linalg.solve(gram + rows.size * PENALTIES[best] * np.eye(len(gram)), cross)
    tried[best, data.split.trained :] = x[data.split.trained :] @ slopes
    return tried[best]


def local_features(data, linear):
    """Give ``(time, site, feature)``: the flow around a site, the season and the place."""
    north, east = np.indices(data.shape).reshape(2, -1)
    cells = [np.ravel_multi_index((north + n, east + e), data.shape, "clip") for n, e in OFFSETS]
    last = data.lagged(1)
    level, changes = last + data.cycle / data.scale, [last - data.lagged(2), linear - last]
    columns = [last, *(level[:, each] - level for each in cells[1:])]
    columns += [field[:, each] for field in changes for each in cells[:1] + cells[9:17]]
    columns += [north, east, data.basis[:, 1:2], data.basis[:, 2:3]]
    return np.stack(np.broadcast_arrays(*(np.float32(each) for each in columns)), axis=-1)


def boosted(data, linear):
    """Fit one LightGBM model for all sites to the ridge's out-of-fold residuals."""
    import lightgbm

    x, seen = local_features(data, linear), slice(LAGS, data.split.trained)
    rows = lightgbm.Dataset(x[seen].reshape(-1, x.shape[2]), (data.values - linear)[seen].ravel())
    options = {"num_leaves": 127, "learning_rate": 0.1, "num_threads": 1, "verbose": -1}
    trees, later = lightgbm.train(options, rows, 400), x[data.split.trained :]
    found = linear.copy()
    found[data.split.trained :] += trees.predict(
        later.reshape(-1, x.shape[2]), num_threads=1
    ).reshape(later.shape[:2])
    return found


def per_site_autoregression(data):
    """Fit statsforecast's AR(3) at each site, and run it over the later days without refitting."""
    from statsforecast.models import AutoRegressive

    models = (AutoRegressive(LAGS).fit(each) for each in data.values[: data.split.trained].T)
    pairs = zip(models, data.values.T, strict=True)
    return np.column_stack([model.forward(y, h=1, fitted=True)["fitted"] for model, y in pairs])


def ours(split, **keywords):
    return split.training.spreg.auto_avcm(**keywords).spreg.predict(split.data)


def peers(split):
    data, found = Anomalies(split), {}
    for name, keywords in {"`auto_avcm`": {}, "`auto_avcm(indices=0)`": {"indices": 0}}.items():
        predicted, seconds = timed(lambda keywords=keywords: ours(split, **keywords))
        found[name] = split.error(predicted), seconds
    linear, of_ridge = timed(lambda: whole_field_ridge(data), 1)
    found["whole-field ridge autoregression"] = data.error(linear), of_ridge
    predicted, seconds = timed(lambda: boosted(data, linear), 1)
    found["LightGBM on that ridge's residuals"] = data.error(predicted), of_ridge + seconds
    predicted, seconds = timed(lambda: per_site_autoregression(data), 1)
    found["statsforecast's AR(3) at each site"] = data.error(predicted), seconds
    reference, own = split.reference(), found["`auto_avcm`"][1]
    rows = [
        [name, f"{error:.1f}", f"{error / reference:.3f}", f"{seconds:.1f}", f"{seconds / own:.1f}"]
        for name, (error, seconds) in found.items()
    ]
    header = ["model", "error, Pa", "over the paper's linear model", "CPU s", "over `auto_avcm`'s"]
    return table("The long test: fitting, and predicting", header, rows)


def costs(split):
    """Time the fit, its uses, and a finer grid, each over a plain fit of the long test."""
    training, fit = split.training, split.training.spreg.auto_avcm()
    axes = {dim: split.data[dim].values for dim in ("lat", "lon")}
    axes = {dim: np.linspace(own[0], own[-1], 10 * own.size - 9) for dim, own in axes.items()}
    fine, fits = split.data[:730].interp(axes).astype(np.float32), []
    work = {
        "fit": training.spreg.auto_avcm,
        "fit with `steps=5`": lambda: training.spreg.auto_avcm(steps=5),
        "`refit`": lambda: fit.spreg.refit(training),
        "`hindcast` of two years, with twenty refits": lambda: split.data.spreg.hindcast(
            period=split.period, refit=35
        ),
        "fit of 730 days at a quarter degree, 161 x 321": lambda: fits.append(
            fine.spreg.auto_avcm()
        ),
        "one forecast of three quantiles from that": lambda: fits[0].spreg.forecast(
            fine, quantiles=[0.05, 0.5, 0.95]
        ),
    }
    seconds = {name: timed(call, 1)[1] for name, call in work.items()}
    rows = [[name, f"{own:.1f}", f"{own / seconds['fit']:.2f}"] for name, own in seconds.items()]
    return table("The long test: fitting and using", ["work", "CPU s", "over the fit's"], rows)


def archives():
    """Score the last month of a lazy archive, whose length should not matter."""
    year = xspatialreg.simulate.pressure(500, shape=(17, 33), seed=0)["slp"]
    fit, rows = year.spreg.auto_avcm(), []
    for steps in (2_500, 25_000):
        values = dask.array.tile(
            dask.array.from_array(year.values, (100, -1, -1)), (steps // 500, 1, 1)
        )
        coords = {**year.coords, "time": xr.date_range("2010", periods=steps)}
        archive = xr.DataArray(values, coords, year.dims, year.name, year.attrs)
        period = slice(archive["time"][-30], None)
        seconds = timed(lambda a=archive, p=period: fit.spreg.score(a, period=p).compute())[1]
        rows.append([f"{steps:,}", f"{seconds:.2f}"])
    return table("Scoring the last 30 days of a lazy archive", ["steps", "CPU s"], rows)


def kernels():
    """Set the hottest kernels' rate of arithmetic beside that of a large product of matrices."""
    rng = np.random.default_rng(0)

    def normal(*shape):
        return rng.standard_normal(shape, np.float32)

    square, x, y = normal(1500, 1500), normal(8, 99, 2920), normal(8, 1, 2920)
    shapes, state, errors = normal(150_000, 48), normal(150_000, 43), normal(150_000)
    group = [ridges.Group(np.arange(99), None, np.ones(99))]
    blocks, basis = folds.blocks_of(np.isfinite(y[:, 0])), np.ones((1, 2920))
    gram = x.size * 99  # half the product is enough, since it is symmetric

    def curves():
        path = varying._descent(shapes, state, errors, np.ones((48, 43), "f4"), [slice(0, 150_000)])
        return [next(path) for _ in range(8)]

    work = {
        "BLAS, a product of 1,500 square": (lambda: square @ square, 2 * 1500**3),
        "each site's ridge": (
            lambda: ridges.fit_sites(x, y, group, np.zeros((8, 1, 99)), np.ones((8, 1, 1))),
            gram,
        ),
        "the folds' sums": (lambda: folds.Sums.of(x, y, basis, blocks, folds.CHOOSING), gram),
        "the curves' conjugate gradients": (curves, 17 * 2 * shapes.size * 43),
    }
    rates = {
        name: operations / timed(call, 5)[1] / 1e9 for name, (call, operations) in work.items()
    }
    best = next(iter(rates.values()))
    rows = [[name, f"{rate:.0f}", f"{rate / best:.0%}"] for name, rate in rates.items()]
    return table("Single precision on one core", ["kernel", "GFLOP/s", "of BLAS's rate"], rows)


def tables():
    if not real_file("ncep_slp_natlantic_2001-2010.nc"):
        return "auto_avcm is not timed: set XSPATIALREG_DATA to the folder of real data."
    split = forecasting.long_test()
    return "\n\n".join([peers(split), costs(split), archives(), kernels()])


if __name__ == "__main__":
    print(tables())

"""Set auto_avcm's error and CPU time beside its peers', on the long test.

It needs the folder XSPATIALREG_DATA. Every peer gets the same anomalies, from two annual harmonics
of the training years, and has them put back before it is scored.
"""

import numpy as np

import xspatialreg  # noqa: F401
from benchmarks import forecasting, released
from benchmarks.measuring import real_file, table, timed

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


def fits(split):
    training = split.training
    before = released.timed(lambda: training.spreg.avcm(difference=1), 2)[1]
    one, five = (timed(lambda n=n: training.spreg.auto_avcm(steps=n))[1] for n in (1, 5))
    costs = {"`avcm`, first release": before, "`auto_avcm`": one, "`auto_avcm(steps=5)`": five}
    rows = [[name, f"{each:.1f}", f"{each / one:.2f}"] for name, each in costs.items()]
    return table("The long test: fitting alone", ["fit", "CPU s", "over `auto_avcm`'s"], rows)


def tables():
    if not real_file("ncep_slp_natlantic_2001-2010.nc"):
        return "auto_avcm is not timed: set XSPATIALREG_DATA to the folder of real data."
    split = forecasting.long_test()
    return f"{peers(split)}\n\n{fits(split)}"


if __name__ == "__main__":
    print(tables())

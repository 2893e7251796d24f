"""Score `fill` on values hidden from real data, beside PyKrige and an iterated SVD."""

import warnings

import numpy as np
import xarray as xr
from pykrige import OrdinaryKriging

import xspatialreg  # noqa: F401
from benchmarks.measuring import real_file, table

PEER_STEPS = 150  # of a record, evenly spread, on which all methods are compared


def load(name, variable):
    return xr.load_dataset(real_file(name))[variable]


def published(name, variable):
    return load(name, f"{variable}_train"), load(name, f"{variable}_truth")


def with_outages(record, length):
    """Cut each station's time into runs that start at a step of its own, and lose one in ten."""
    rng, (steps, stations) = np.random.default_rng(0), record.shape
    run = (np.arange(steps)[:, None] + rng.integers(length, size=stations)) // length
    return record.where(np.take_along_axis(rng.random(record.shape), run, 0) > 0.1), record


def with_clouds(record, radius):
    """Lose the cells around a random one in every map."""
    step, row, column = np.indices(record.shape, sparse=True)
    centres = np.random.default_rng(0).integers(record.shape[1:], size=(len(record), 2))
    distance = np.hypot(row - centres[step, 0], column - centres[step, 1])
    return record.where(distance > radius), record


def cases():
    yield "Swiss rain, mm", published("suite/gapfill_sic97_swiss_rain.nc", "pr")
    yield "MODIS, K", published("suite/gapfill_modis_lst_heaton.nc", "lst")
    yield "US tmax, °F", with_outages(load("noaa_tmax_1990-1993.nc", "tmax"), 30)
    yield "US rain, mm", with_outages(load("suite/multi_noaa_centralus_1990-1993.nc", "pr"), 30)
    yield "PM10, µg/m³", with_outages(load("suite/pm10_germany_1998-2009.nc", "pm10"), 30)
    yield "SST, K", with_clouds(load("suite/sst_indopacific_hadisst_1991-2021.nc", "sst"), 3)
    pacific = load("suite/ssta_pacific_cac_1970-2003.nc", "ssta")
    yield "12 maps of SST anomaly, K", with_clouds(pacific[:12], 8)


def plane(data):
    """Give the sites' positions, with degrees east shortened as they are at the mean latitude."""
    if "lat" not in data.coords:
        return np.column_stack([data["x"], data["y"]])
    north, east = (part.values.ravel() for part in xr.broadcast(data["lat"], data["lon"]))
    return np.column_stack([east * np.cos(np.radians(north.mean())), north]).astype(float)


def pykrige(positions, values, wanted):
    """Krige with an exponential variogram; of many sites, from a sample that it can hold."""
    seen, targets = np.flatnonzero(~np.isnan(values)), positions[wanted]
    if seen.size < 4 or np.ptp(values[seen]) == 0:
        return np.full(len(targets), np.nanmean(values))
    sample = np.random.default_rng(0).permutation(seen)[:4000]
    model = OrdinaryKriging(*positions[sample].T, values[sample], "exponential")
    parts = np.array_split(targets, -(-len(targets) // 4000))
    return np.concatenate([model.execute("points", *part.T)[0] for part in parts])


def iterated_svd(record, ranks=(1, 2, 3, 5, 8, 12, 20, 30), rounds=20):
    """Refill anomalies from ever more modes, and keep the rank that is best on 3% held out."""
    present, mean = ~np.isnan(record), np.nan_to_num(np.nanmean(record, axis=0))
    check = present & (np.random.default_rng(0).random(record.shape) < 0.03)
    anomalies, tried = np.where(present & ~check, record - mean, 0), []
    for rank in ranks:
        for _ in range(rounds):
            left, sizes, right = np.linalg.svd(anomalies, full_matrices=False)
            rebuilt = left[:, :rank] * sizes[:rank] @ right[:rank]
            anomalies = np.where(present & ~check, anomalies, rebuilt)
        tried.append((np.sum((anomalies + mean - record)[check] ** 2), anomalies + mean))
    return min(tried, key=lambda pair: pair[0])[1]


def rmse(errors):
    return f"{np.sqrt(np.nanmean(errors**2)):.3g}"


def row(gappy, truth):
    steps = gappy.sizes.get("time", 1)
    filled, bounds = gappy.spreg.fill(), gappy.spreg.fill(quantiles=[0.025, 0.975])
    arrays = gappy, truth, filled, *bounds
    given, true, ours, low, high = (array.values.reshape(steps, -1) for array in arrays)
    hidden, positions = np.isnan(given) & ~np.isnan(true), plane(gappy)
    inside = hidden & (low <= true) & (true <= high)
    often = hidden.sum(axis=0) >= 60
    worst = (
        f"{np.min(inside.sum(axis=0)[often] / hidden.sum(axis=0)[often]):.2f}"
        if often.any()
        else ""
    )
    own = float(filled[f"{filled.name}_held_out_rmse"])
    scores = [
        rmse((ours - true)[hidden]),
        f"{own:.3g}",
        f"{inside.sum() / hidden.sum():.3f}",
        worst,
    ]
    hidden[np.arange(steps) % -(-steps // PEER_STEPS) > 0] = False
    kriged = [
        pykrige(positions, *pair) for pair in zip(given, hidden, strict=True) if pair[1].any()
    ]
    modes = rmse((iterated_svd(given) - true)[hidden]) if steps > 1 else ""
    return scores, [rmse((ours - true)[hidden]), rmse(np.concatenate(kriged) - true[hidden]), modes]


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        rows = {name: row(*data) for name, data in cases()}
    header = ["data", "RMSE", "its own held-out RMSE", "95% coverage", "at the worst site"]
    print(table("Errors and coverage", header, [[name, *own] for name, (own, _) in rows.items()]))
    header = ["data", "`fill`", "PyKrige", "iterated SVD"]
    print(table("RMSE beside peers", header, [[name, *peers] for name, (_, peers) in rows.items()]))

"""Set auto_avcm beside a linear inverse model and LightGBM, on nine records of different kinds.

It needs the folder XSPATIALREG_DATA. Each record is trained on its start and scored on the rest,
by the CRPS of ten quantiles over that of damped persistence.
"""

import argparse
import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

import xspatialreg
from benchmarks.measuring import real_file, table

LEVELS = (np.arange(10) + 0.5) / 10
CENTRAL_US = "suite/multi_noaa_centralus_1990-1993.nc"


class Record(NamedTuple):
    file: str
    variable: str
    last_year: int  # of training
    leads: tuple = (1, 3)
    is_amount: bool = False
    exog: tuple = ()
    complete: tuple = ()  # keep the stations at which this variable has this share of its values
    thinning: int = 1

    def load(self):
        data = xr.load_dataset(real_file(self.file))
        if self.complete:
            data = data.sel(
                station=data[self.complete[0]].notnull().mean("time") > self.complete[1]
            )
        return data.thin({dim: self.thinning for dim in ("lat", "lon") if dim in data.dims})


RECORDS = {
    "North Atlantic pressure": Record("ncep_slp_natlantic_2001-2010.nc", "slp", 2008),
    "Pacific SST anomalies": Record(
        "suite/ssta_pacific_cac_1970-2003.nc", "ssta", 1993, (1, 3, 6), thinning=2
    ),
    "Indo-Pacific SST": Record(
        "suite/sst_indopacific_hadisst_1991-2021.nc", "sst", 2013, (1, 3, 6)
    ),
    "Colorado monthly minima": Record(
        "suite/temp_colorado_monthly_1895-1997.nc", "tmin", 1976, complete=("tmin", 0.6)
    ),
    "Irish wind": Record("suite/wind_ireland_1961-1978.nc", "wind_speed", 1970, is_amount=True),
    "central US rain": Record(CENTRAL_US, "pr", 1992, (1, 3), True, ("tmax", "tmin"), ("pr", 0.8)),
    "central US maxima": Record(
        CENTRAL_US, "tmax", 1992, (1, 3), False, ("tmin", "pr"), ("pr", 0.8)
    ),
    "Colorado summer rain": Record("suite/rain_colorado_1990-2019.nc", "pr", 2012, is_amount=True),
    "German PM10": Record(
        "suite/pm10_germany_1998-2009.nc", "pm10", 2007, is_amount=True, complete=("pm10", 0.5)
    ),
}


class Trial:
    """A record as ``(time, site)`` tables, with anomalies from two annual harmonics."""

    def __init__(self, record):
        self.record, self.data = record, record.load()
        self.trained = int((self.data["time"].dt.year <= record.last_year).sum())
        turns = 2 * np.pi * self.data["time"].dt.day_of_year.values / 365.25
        self.waves = np.column_stack(
            [np.cos(k * turns - phase) for k in (1, 2) for phase in (0, np.pi / 2)]
        )
        self.values = self.flat(self.data[record.variable])
        self.anomalies = self.without_cycle(self.values)
        self.normal = self.cycle(self.values)

    def flat(self, array):
        space = [dim for dim in self.data[self.record.variable].dims if dim != "time"]
        ordered = array.transpose(..., "time", *space).values.astype(np.float64)
        return ordered.reshape(*ordered.shape[: -len(space)], -1)

    def cycle(self, values):
        basis = np.column_stack([np.ones(len(values)), self.waves])
        seen = np.isfinite(values[: self.trained])
        grams = np.einsum("ts,ta,tb->sab", seen, *[basis[: self.trained]] * 2, optimize=True)
        products = np.nan_to_num(values[: self.trained]).T @ basis[: self.trained]
        slopes = (np.linalg.pinv(grams) @ products[..., None])[..., 0]
        return np.where(seen.sum(axis=0) > 50, basis @ slopes.T, np.nan)

    def without_cycle(self, values):
        return values - self.cycle(values)

    def dressed(self, anomalies):
        """Give ``(level, time, site)`` from a mean forecast and each site's training errors."""
        errors = np.nanquantile((self.anomalies - anomalies)[: self.trained], LEVELS, axis=0)
        return self.possible(self.normal + anomalies + errors[:, None])

    def possible(self, quantiles):
        return np.maximum(quantiles, 0) if self.record.is_amount else quantiles

    @cached_property
    def components(self):
        """The 20 leading patterns, and their ``(time, component)`` amplitudes."""
        field = np.nan_to_num(self.anomalies)
        patterns = np.linalg.svd(field[: self.trained], full_matrices=False)[2][:20]
        return patterns, field @ patterns.T

    @cached_property
    def fit(self):
        training, record = self.data.isel(time=slice(self.trained)), self.record
        return training.spreg.auto_avcm(
            record.variable, steps=max(record.leads), exog=list(record.exog)
        )

    @cached_property
    def features(self):
        """Give ``(time, site, feature)``: the site's past, its neighbours, components, season."""
        places = [
            self.flat(xr.broadcast(self.data[n], self.data[self.record.variable])[0])[0]
            for n in ("lat", "lon")
        ]
        near = KDTree(np.transpose(places)).query(np.transpose(places), 9)[1].T
        own, frame = self.anomalies, xr.DataArray(self.anomalies)
        columns = [own[:, cells] for cells in near] + [earlier(own, lag) for lag in (1, 2)]
        columns += [frame.rolling(dim_0=n, min_periods=1).mean().values for n in (6, 36, 108)]
        columns += [self.without_cycle(self.flat(self.data[name])) for name in self.record.exog]
        columns += [
            *places,
            self.normal,
            *self.waves.T[:2, :, None],
            *self.components[1].T[:8, :, None],
        ]
        return np.stack(np.broadcast_arrays(*map(np.float32, columns)), axis=-1)


def earlier(values, steps):
    return np.concatenate([np.full_like(values[:steps], np.nan), values[:-steps]])


def damped_persistence(trial, lead):
    before = earlier(trial.anomalies, lead)
    now, then = (
        np.nan_to_num(v + 0 * (trial.anomalies + before))[: trial.trained]
        for v in (trial.anomalies, before)
    )
    return trial.dressed(before * (now * then).sum(axis=0) / (then**2).sum(axis=0))


def auto_avcm(trial, lead):
    return trial.flat(trial.fit.spreg.predict(trial.data, lead, LEVELS))


def inverse_model(trial, lead):
    """Step the components on with their one-step propagator; what they leave is damped."""
    patterns, amplitudes = trial.components
    seen = amplitudes[: trial.trained]
    propagator = np.linalg.matrix_power(np.linalg.lstsq(seen[:-1], seen[1:])[0], lead)
    rest = np.nan_to_num(trial.anomalies - amplitudes @ patterns)
    before, now = rest[: trial.trained - lead], rest[lead : trial.trained]
    damping = (before * now).sum(axis=0) / np.maximum((before**2).sum(axis=0), 1e-12)
    return trial.dressed(earlier(amplitudes @ propagator @ patterns + damping * rest, lead))


def lightgbm(trial, lead):
    """Fit a model for each quantile, for all sites, to at most 40,000 rows. It is not tuned."""
    import lightgbm

    x, y = (
        earlier(trial.features, lead),
        trial.values if trial.record.is_amount else trial.anomalies,
    )
    usable, later = np.isfinite(y + x[..., 0]), (np.arange(len(y)) >= trial.trained)[:, None]
    rows = np.random.default_rng(0).permutation(np.flatnonzero(usable & ~later))[:40_000]
    training = lightgbm.Dataset(
        x.reshape(-1, x.shape[2])[rows], y.ravel()[rows], params={"verbose": -1}
    )
    quantiles = np.full((LEVELS.size, *y.shape), np.nan)
    for level, out in zip(LEVELS, quantiles, strict=True):
        options = {"objective": "quantile", "alpha": level, "num_threads": 1, "verbose": -1}
        out[usable & later] = lightgbm.train(options, training, 80).predict(
            x[usable & later], num_threads=1
        )
    return trial.possible(
        np.sort(quantiles, axis=0) + (0 if trial.record.is_amount else trial.normal)
    )


def crps(quantiles, values):
    miss = values - quantiles
    return 2 * np.mean(miss * (LEVELS[:, None] - (miss < 0)))


def figures(trial, lead, models):
    """Give each model's CRPS ratio; then the first one's two tails, and its worst site's ratio."""
    reference = damped_persistence(trial, lead)
    forecasts = [model(trial, lead) for model in models]
    scored = np.isfinite(trial.values + sum(q[0] for q in [reference, *forecasts]))
    scored[: trial.trained] = False

    def ratio(quantiles, rows):
        return crps(quantiles[:, rows], trial.values[rows]) / crps(
            reference[:, rows], trial.values[rows]
        )

    site = np.nonzero(scored)[1]
    losses = [
        np.bincount(
            site,
            np.mean(
                (m := trial.values[scored] - q[:, scored]) * (LEVELS[:, None] - (m < 0)), axis=0
            ),
        )
        for q in (forecasts[0], reference)
    ]
    worst = (losses[0] / losses[1])[np.bincount(site) >= 60].max()
    low, high = forecasts[0][[0, -1]][:, scored]
    tails = np.mean(trial.values[scored] < low), np.mean(trial.values[scored] > high)
    return [*(ratio(quantiles, scored) for quantiles in forecasts), *tails, worst]


def records(models=(auto_avcm, inverse_model, lightgbm)):
    results = {}
    for name, record in RECORDS.items():
        trial = Trial(record)
        results[name] = np.mean([figures(trial, lead, models) for lead in record.leads], axis=0)
    results["mean"] = np.mean(list(results.values()), axis=0)
    header = [
        "record",
        *(model.__name__ for model in models),
        "below 5%",
        "above 95%",
        "worst site",
    ]
    rows = [[name, *(f"{figure:.3f}" for figure in own)] for name, own in results.items()]
    return table("CRPS over that of damped persistence", header, rows)


def new_stations():
    """Cut three stations of the central US to their last days of training, in three ways."""
    tmax, rows = RECORDS["central US maxima"].load()["tmax"], []
    days, trained = np.array([10, 40, 120]), 1096

    def errors(data):
        fit = data.isel(time=slice(trained)).spreg.auto_avcm()
        return abs(fit.spreg.predict(data) - data).isel(time=slice(trained, None)).mean("time")

    persistence = abs(tmax.diff("time")).isel(time=slice(trained - 1, None)).mean("time")
    for seed in range(3):
        cut = np.random.default_rng(seed).choice(tmax["station"], 3, replace=False)
        opens = xr.DataArray(trained - days, {"station": cut}).reindex_like(tmax, fill_value=0)
        ragged = errors(
            tmax.where(xr.DataArray(np.arange(tmax.sizes["time"]), dims="time") >= opens)
        )
        others = ragged.drop_sel(station=cut).mean() / errors(tmax.drop_sel(station=cut)).mean()
        own = (ragged / persistence).sel(station=cut).values
        rows.append(
            [seed, f"{others:.3f}", *("no forecast" if np.isnan(r) else f"{r:.2f}" for r in own)]
        )
    header = [
        "draw",
        "other stations, over a fit without them",
        *(f"{n} days, over persistence" for n in days),
    ]
    return table("Mean absolute errors with three new stations", header, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-lightgbm", action="store_true")
    models = (auto_avcm, inverse_model, lightgbm)[: 2 if parser.parse_args().no_lightgbm else 3]
    warnings.simplefilter("ignore", RuntimeWarning)  # sites without values
    warnings.simplefilter("ignore", xspatialreg.SpregWarning)
    print(new_stations(), end="\n\n", flush=True)
    print(records(models))

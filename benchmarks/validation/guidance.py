"""Set auto_avcm with known= beside the raw ensemble, a Gaussian EMOS and least squares.

Prints the tables of docs/validation/guidance.md. It needs the folder XSPATIALREG_DATA.
"""

import numpy as np
import xarray as xr
from scipy.optimize import minimize
from scipy.stats import norm

import xspatialreg  # noqa: F401
from benchmarks.measuring import real_file, table

LEVELS = np.arange(0.005, 1, 0.01)
LEAD, WINDOW = 2, 25  # days
NOMINAL = (1 / 9, 8 / 9)  # the range of eight members


def gaussian_crps(mean, width, observed):
    z = (observed - mean) / width
    return width * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)


def fit_emos(members, observed):
    """Minimise the CRPS of N(a + b @ members, c + d * variance), with b, c and d non-negative."""
    known = np.isfinite(observed + members.sum(axis=-1))
    centre, count = observed[known].mean(), members.shape[-1]

    def moments(p, ensemble):
        mean = centre + p[0] + (ensemble - centre) @ p[3:]
        return mean, np.sqrt(p[1] + p[2] * ensemble.var(axis=-1))

    x, y = members[known], observed[known]
    start = np.r_[0, 4, 1, np.full(count, 1 / count)]
    bounds = [(None, None), (1e-3, None), *[(0, None)] * (count + 1)]
    best = minimize(lambda p: gaussian_crps(*moments(p, x), y).mean(), start, bounds=bounds).x
    return lambda ensemble: moments(best, ensemble)


def emos(members, observed, training, by_station):
    """Forecast every day from a fit to some. `by_station` first removes each station's bias."""
    if by_station:
        members = members - np.nanmean((members - observed[..., None])[training], axis=0)
    return np.array(fit_emos(members[training], observed[training])(members))


def sliding_emos(members, observed, days, scored):
    """Fit again each day, on the latest days that had been observed at the start of the run."""
    moments = np.full((2, *observed.shape), np.nan)
    for day in np.flatnonzero(scored):
        training = np.flatnonzero(days <= days[day] - LEAD)[-WINDOW:]
        moments[:, day] = emos(members, observed, training, by_station=True)[:, day]
    return moments


def of_gaussian(moments, observed):
    low, high = (norm.ppf(level, *moments) for level in NOMINAL)
    return gaussian_crps(*moments, observed), moments[0], low, high


def of_ensemble(members, observed):
    apart = np.abs(members[..., None] - members[..., None, :]).mean(axis=(-2, -1))
    crps = np.abs(members - observed[..., None]).mean(axis=-1) - apart / 2
    return crps, members.mean(axis=-1), members.min(axis=-1), members.max(axis=-1)


def of_auto_avcm(data, observed):
    fit = data.sel(time="2004-01").spreg.auto_avcm("t2m", steps=LEAD, known="t2m_model")
    miss = observed - fit.spreg.predict(data, LEAD, LEVELS).values
    crps = 2 * (miss * (LEVELS[:, None, None] - (miss < 0))).mean(axis=0)
    return (
        crps,
        fit.spreg.predict(data, LEAD).values,
        *fit.spreg.predict(data, LEAD, NOMINAL).values,
    )


def ensemble():
    data = xr.load_dataset(real_file("suite/guided_t2m_uwme_2004.nc"))
    data = data.transpose("time", "station", "member")
    observed, members = (data[name].values.astype(float) for name in ("t2m", "t2m_model"))
    january, days = data["time"].dt.month.values == 1, data["time"].dt.dayofyear.values
    rivals = {
        "EMOS, one fit for all stations": emos(members, observed, january, by_station=False),
        "EMOS, less each station's bias": emos(members, observed, january, by_station=True),
        f"the same, fitted daily on {WINDOW} days": sliding_emos(members, observed, days, ~january),
    }
    forecasts = {"raw ensemble": of_ensemble(members, observed)}
    forecasts |= {name: of_gaussian(moments, observed) for name, moments in rivals.items()}
    forecasts["`auto_avcm`"] = of_auto_avcm(data, observed)
    scored = ~january[:, None] & np.isfinite([parts[0] for parts in forecasts.values()]).all(axis=0)
    ours, rows = np.where(scored, forecasts["`auto_avcm`"][0], 0).sum(axis=0), []
    for name, (crps, mean, low, high) in forecasts.items():
        error = np.sqrt(np.mean((mean - observed)[scored] ** 2))
        inside = ((low <= observed) & (observed <= high))[scored].mean()
        better = (np.where(scored, crps, 0).sum(axis=0) < ours)[scored.any(axis=0)].mean()
        rows.append(
            [name, f"{crps[scored].mean():.3f}", f"{error:.3f}", f"{inside:.1%}", f"{better:.0%}"]
        )
    header = ["forecast", "CRPS", "RMSE", "in the 77.8% interval", "stations where it beats ours"]
    return table(f"{scored.sum():,} forecasts of temperature, in K", header, rows)


def reanalysis():
    stations = xr.load_dataset(real_file("suite/guided_stations_iberia_djf_1982-2002.nc"))
    known = xr.load_dataset(real_file("suite/multi_iberia_ncep_djf_1982-2002.nc"))
    training, rows = stations.sel(time=slice("1997-06")), []
    for name, history in (("tas", True), ("tas", False), ("pr", False)):
        fit = training.spreg.auto_avcm(name, known=known, history=history)
        scores = fit.spreg.score(stations, known=known, period=slice("1997-07", None))
        ours, theirs = (scores.sel(model=model) for model in ("auto_avcm", "least_squares"))
        worst = (ours["rmse"] / theirs["rmse"]).max()
        figures = [theirs["overall_rmse"], ours["overall_rmse"], worst]
        rows.append([f"`{name}`", history, *(f"{float(value):.2f}" for value in figures)])
    header = ["variable", "history", "least squares", "`auto_avcm`", "ratio at the worst station"]
    return table("RMSE from a reanalysis", header, rows)


if __name__ == "__main__":
    print(ensemble(), reanalysis(), sep="\n\n")

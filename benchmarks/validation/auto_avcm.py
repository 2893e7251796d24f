"""Verify auto_avcm, with its defaults, on time that it has not seen.

Prints the tables of docs/validation/auto_avcm.md. It needs the folder XSPATIALREG_DATA.
"""

import argparse

import numpy as np
import xarray as xr

import xspatialreg
from benchmarks import forecasting
from benchmarks.forecasting import INTERIOR, Split
from benchmarks.measuring import real_file, table

SEASONS = ["DJF", "MAM", "JJA", "SON"]
LEADS = [1, 2, 3, 5]
ARCHIVES = {
    "cordex_rotated_pole_360day.nc": None,
    "giss_tas_noleap.nc": "tas",
    "hgt500_djf_singleton_level.nc": None,
    "ostia_sst_monthly.nc": None,
}


def error(split, **keywords):
    return split.error(split.training.spreg.auto_avcm(**keywords).spreg.predict(split.data))


def pressure_row(name, splits):
    reference = np.mean([each.reference() for each in splits])
    linear, whole = (np.mean([error(each, indices=n) for each in splits]) for n in (0, None))
    days = f"{splits[0].trained:,}"
    return [name, days, f"{reference:.1f}", f"{whole:.1f}", *ratios([linear, whole], reference)]


def ratios(values, reference):
    return [f"{each / reference:.3f}" for each in values]


def pressure():
    tests = {
        "long": [forecasting.long_test()],
        "short": forecasting.short_tests(),
        "eight winters": forecasting.winters(),
        "the paper's winter": [forecasting.papers_winter()],
    }
    header = ["test", "training days", "paper's linear model, Pa", "`auto_avcm`, Pa"]
    header += ["ratio, linear part", "ratio, `auto_avcm`"]
    return table("One day ahead", header, [pressure_row(*each) for each in tests.items()])


def covered(split, fit, lead):
    """Give 1 where the 90% interval held the value, 0 where it did not, and NaN for no value."""
    low, high = fit.spreg.predict(split.data, lead=lead, quantiles=[0.05, 0.95])
    inside = ((low <= split.data) & (split.data <= high)).where((low + split.data).notnull())
    return inside.sel(time=split.period).isel(INTERIOR, missing_dims="ignore")


def by_season(inside):
    shares = inside.groupby("time.season").mean(...).sel(season=SEASONS)
    return [f"{each:.3f}" for each in shares.values]


def leads():
    split = forecasting.long_test()
    fit, rows = split.training.spreg.auto_avcm(steps=max(LEADS)), []
    scores = fit.spreg.score(split.data, period=split.period, lead=LEADS)
    errors = scores["mae"].isel(INTERIOR).mean(INTERIOR)
    for lead in LEADS:
        own = [f"{each:.0f}" for each in errors.sel(lead=lead).values]
        rows.append([lead, *own, *by_season(covered(split, fit, lead))])
    header = ["lead, days", *(f"`{name}`" for name in errors["model"].values), *SEASONS]
    return table("The long test by lead: error in Pa, and coverage of 90% intervals", header, rows)


def other_years():
    """Tell the method's coverage from the luck of two winters."""
    slp, rows = forecasting.atlantic(), []
    for trained, scored in (("2001/2006", "2007/2008"), ("2005/2010", "2001/2004")):
        training, other = (slp.sel(time=slice(*each.split("/"))) for each in (trained, scored))
        fit = training.spreg.auto_avcm(steps=max(LEADS))
        for lead in (min(LEADS), max(LEADS)):
            coverage = by_season(covered(Split(other, 0), fit, lead))
            rows.append([*(each.replace("/", "-") for each in (trained, scored)), lead, *coverage])
    header = ["trained on", "scored on", "lead, days", *SEASONS]
    return table("Coverage of 90% intervals in other years", header, rows)


def baseline_row(name, split):
    scores = split.training.spreg.auto_avcm().spreg.score(split.data, period=split.period)
    errors, coverage = scores["overall_mae"].squeeze(), scores["overall_coverage"].squeeze()
    own, best = errors[0], errors.sel(model=errors[2:].idxmin())
    cells = [f"{own:.3g}", f"`{best['model'].item()}`", *ratios([own], best)]
    return [name, f"{split.trained:,}", *cells, f"{coverage.sel(interval=0.9):.2f}"]


def last_fifth(data):
    return Split(data, data.sizes["time"] * 4 // 5)


def other_data():
    splits = {"NOAA stations, °F": forecasting.stations()}
    for name, variable in ARCHIVES.items():
        data = xspatialreg.open_data(real_file(f"wild/{name}")).load()
        splits[f"`{name}`"] = last_fifth(data[variable or max(data, key=lambda n: data[n].size)])
    noise = xspatialreg.simulate.pressure(1000, shape=(10, 12), seed=0)["slp"]
    noise = noise.copy(data=np.random.default_rng(0).standard_normal(noise.shape))
    splits["white noise"] = last_fifth(noise)
    header = ["data", "training steps", "error", "best simple baseline", "ratio", "90% coverage"]
    return table("Other data, one step ahead", header, [baseline_row(*e) for e in splits.items()])


def resolution():
    split = forecasting.long_test()
    axes = {dim: split.data[dim].values for dim in INTERIOR}
    finer = {dim: np.linspace(each[0], each[-1], 3 * each.size - 2) for dim, each in axes.items()}
    fine = Split(split.data.interp(finer).astype(np.float32), split.trained)
    rows = []
    for each in (split, fine):
        fit = each.training.spreg.auto_avcm()
        predicted = fit.sel(axes, method="nearest").spreg.predict(each.data)
        shape = " x ".join(str(each.data.sizes[dim]) for dim in INTERIOR)
        found = split.error(
            xr.align(split.data, predicted.sel(axes, method="nearest"), join="override")[1]
        )
        rows.append([shape, int(fit["stride"]), f"{found:.1f}"])
    header = ["grid", "cells to the first ring", "error at the original sites, Pa"]
    return table("The long test, interpolated to a finer grid", header, rows)


TABLES = {each.__name__: each for each in (pressure, leads, other_years, other_data, resolution)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"some of {', '.join(TABLES)}; by default, all")
    for name in parser.parse_args().tables or TABLES:
        print(TABLES[name](), end="\n\n", flush=True)

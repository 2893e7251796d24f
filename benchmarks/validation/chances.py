"""Verify the chances and the members of auto_avcm, with its defaults, on time it has not seen.

Prints the tables of docs/validation/chances.md. It needs the folder XSPATIALREG_DATA.
"""

import argparse

import numpy as np
import xarray as xr

import xspatialreg  # noqa: F401
from benchmarks.measuring import real_file, table

MEMBERS = 100
NINO34 = {"lat": slice(-5, 5), "lon": slice(190, 240)}


def central_us():
    data = xr.load_dataset(real_file("suite/multi_noaa_centralus_1990-1993.nc"))
    return data.isel(station=(data["pr"].notnull().mean("time") > 0.8).values)


def rain_records():
    """Give each record, the first year that is scored, and its further variables."""
    colorado = xr.load_dataset(real_file("suite/rain_colorado_1990-2019.nc"))
    return {
        "central US": (central_us(), 1993, ["tmax", "tmin"]),
        "Colorado, summers": (colorado, 2013, None),
    }


def figures(values, digits=2):
    return [f"{value:.{digits}f}" for value in np.ravel(values)]


def skill_over_frequencies(chance, rain, year):
    """Give the Brier skill over each station's plain monthly frequency in training."""
    wet = (rain > 1).where(rain.notnull())
    usual = wet.sel(time=slice(str(year - 1))).groupby("time.month").mean()
    wet = wet.sel(time=slice(str(year), None))
    own, plain = (wet - chance) ** 2, (wet.groupby("time.month") - usual) ** 2
    both = (own + plain).notnull()
    return 1 - own.where(both).mean() / plain.where(both).mean()


def rain():
    rows, tenths = [], []
    for name, (data, year, exog) in rain_records().items():
        fit = data.sel(time=slice(str(year - 1))).spreg.auto_avcm("pr", exog=exog)
        scores = fit.spreg.score(data, period=slice(str(year), None), above=1.0)
        plain = skill_over_frequencies(fit.spreg.predict(data, above=1.0), data["pr"], year)
        skills = [scores["overall_brier_skill"], plain, scores["brier_skill"].min()]
        rows.append([name, f"{int(scores['n_obs'].sum()):,}", *figures(skills, 3)])
        excess = scores["overall_event_frequency"] - scores["overall_event_probability"]
        counted = zip(excess.values, scores["overall_event_count"].values, strict=True)
        tenths.append([name, *(f"{miss:+.3f}" if n > 1000 else "" for miss, n in counted)])
    header = ["record", "forecasts", "over the fit's climatology", "over monthly frequencies"]
    labels = [f"{10 * k}-{10 * k + 10}%" for k in range(10)]
    skill = table("Brier skill for over 1 mm tomorrow", [*header, "worst station"], rows)
    title = "Frequency less chance, in tenths with over 1,000 forecasts"
    return f"{skill}\n\n{table(title, ['record', *labels], tenths)}"


def covered(members, seen):
    """Give 1 where the members' 90% interval held the value, 0 where not, and NaN for no value."""
    low, high = members.quantile([0.05, 0.95], "member", skipna=False)
    return ((low <= seen) & (seen <= high)).where((low + seen).notnull())


def three_days(data, name, year, exog):
    """Give members and what was observed, at the same stations and starts."""
    period = slice(str(year), data["time"].values[-4])
    past = data.spreg.hindcast(name, steps=3, period=period, exog=exog, members=MEMBERS)
    seen = data[name].reindex(time=np.unique(past["valid_time"])).sel(time=past["valid_time"])
    both = seen.notnull() & past.notnull().all("member")
    return past.where(both), seen.where(both)


def coverage_rows(name, past, seen, summed):
    totals = covered(past.sum("lead", skipna=False), seen.sum("lead", skipna=False))
    stations = totals.mean("init").where(totals.count("init") > 100)
    starts = {"init": seen.notnull().any("station").all("lead")}
    regional = covered(past.sel(starts).mean("station"), seen.sel(starts).mean("station"))
    return [
        [f"{name}: regional mean, leads 1 to 3", ", ".join(figures(regional.mean("init"), 3)), ""],
        [f"{name}: three-day {summed}", *figures([totals.mean(), stations.min()], 3)],
    ]


def members():
    past, seen = three_days(central_us(), "tmax", 1993, ["tmin", "pr"])
    rows = coverage_rows("central US tmax", past, seen, "mean")
    for name, (data, year, exog) in rain_records().items():
        rows += coverage_rows(f"{name}, rain", *three_days(data, "pr", year, exog), "total")
    header = ["quantity", "coverage", "worst station"]
    return table(f"90% intervals from {MEMBERS} members", header, rows)


def inverse_model(field, past, components):
    """Step a field's leading components on with one matrix, from the starts of `past`."""
    sites = field.stack(site=["lat", "lon"]).dropna("site")
    training = sites.sel(time=slice(past["trained_until"].values[0]))
    mean = training.mean("time").values
    patterns = np.linalg.svd(training.values - mean, full_matrices=False)[2][:components]
    series = (training.values - mean) @ patterns.T
    step = np.linalg.lstsq(series[:-1], series[1:])[0]
    state = (sites.sel(time=past["init"].values).values - mean) @ patterns.T
    ahead = [
        state @ np.linalg.matrix_power(step, lead) @ patterns + mean for lead in past["lead"].values
    ]
    coords = {"lead": past["lead"], "init": past["init"], **sites["site"].coords}
    return xr.DataArray(np.array(ahead), coords, ["lead", "init", "site"]).unstack("site")


def nino():
    sst = xr.load_dataset(real_file("suite/ssta_pacific_cac_1970-2003.nc"))["ssta"][:, ::2, ::2]
    past = sst.chunk().spreg.hindcast(steps=9, period=slice("1994", None), members=MEMBERS)
    past, seen = (own.sel(NINO34).mean(["lat", "lon"]).compute() for own in (past, sst))
    scores = past.spreg.score(seen)
    rows = [
        ["coverage of 90% intervals", *figures(scores["coverage"].sel(interval=0.9))],
        ["CRPS skill", *figures(scores["crps_skill"])],
        ["correlation: `auto_avcm`", *figures(scores["acc"].sel(model="auto_avcm"))],
    ]
    for components in (10, 20):
        rival = inverse_model(sst, past, components).sel(NINO34).mean(["lat", "lon"])
        correlation = rival.assign_coords(past.isel(member=0, drop=True).coords).spreg.score(seen)[
            "acc"
        ][0]
        rows.append([f"inverse model, {components} components", *figures(correlation)])
    rows.append(["persistence", *figures(scores["acc"].sel(model="persistence"))])
    return table("The Niño 3.4 mean", ["lead, months", *range(1, 10)], rows)


TABLES = {make.__name__: make for make in (rain, members, nino)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"some of {', '.join(TABLES)}; by default, all")
    for name in parser.parse_args().tables or TABLES:
        print(TABLES[name](), end="\n\n", flush=True)

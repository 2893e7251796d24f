import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from xspatialreg import SpregError
from xspatialreg.design.variables import as_dataset
from xspatialreg.grid.time.future import future_stamps
from xspatialreg.grid.time.stamps import elapsed, encode_like
from xspatialreg.grid.time.timeline import read_timeline

CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]
FREQUENCIES = ["6h", "D", "7D", "MS", "ME", "QS-DEC", "YS", "YE"]


def starts(stamps, attrs=None, **keywords):
    """List the steps that have no step before them."""
    series = xr.DataArray(np.ones(len(stamps)), {"time": ("time", stamps, attrs)}, "time")
    return np.flatnonzero(series.spreg.design(**keywords).isnull().any("term")).tolist()


def months(calendar, count=60):
    return xr.date_range("1999-01-01", periods=count, freq="MS", calendar=calendar, use_cftime=True)


def mid_months(calendar):
    edges = months(calendar).values
    return edges[:-1] + (edges[1:] - edges[:-1]) / 2


def on_days(calendar, *days):
    return np.array([each.replace(day=day) for each in months(calendar) for day in days])


def regular(calendar):
    for frequency in FREQUENCIES:
        yield xr.date_range(
            "1999-12-01", periods=93, freq=frequency, calendar=calendar, use_cftime=True
        ).values
    yield mid_months(calendar)
    yield from (on_days(calendar, *days) for days in [(15,), (1, 15), (1, 16), (1, 11, 21)])


@pytest.mark.parametrize("calendar", CALENDARS)
def test_natural_jitter_is_no_gap_and_a_missing_step_is_one(calendar):
    for stamps in regular(calendar):
        assert starts(np.delete(stamps, 20)) == [0, 20]


@pytest.mark.parametrize("calendar", CALENDARS)
def test_stamps_continue_in_their_calendar(calendar):
    for stamps in regular(calendar):
        for known in (stamps[:-14], np.delete(stamps[:-14], -3)):
            timeline = read_timeline(xr.Dataset(coords={"time": known[::-1]}), "time")
            assert_array_equal(future_stamps(timeline, 14), stamps[-14:])


@pytest.mark.parametrize("frequency", [*FREQUENCIES, "SMS", "SME"])
def test_numpy_dates_continue(frequency):
    stamps = pd.date_range("1999-12-01", periods=60, freq=frequency).values
    timeline = read_timeline(xr.Dataset(coords={"time": stamps[:-14]}), "time")
    assert_array_equal(future_stamps(timeline, 14), stamps[-14:])


@pytest.mark.parametrize("frequency", ["D", "MS"])
def test_winters_are_not_joined(frequency):
    dates = pd.date_range("2000-12-01", "2004-02-28", freq=frequency)
    winters = dates[dates.month.isin([12, 1, 2])]
    first = np.flatnonzero((winters.month == 12) & (winters.day == 1))
    assert starts(winters) == first.tolist()
    assert starts(winters, difference=1) == sorted([*first, *(first + 1)])


DAYS = pd.to_datetime(["2000-12-30", "2000-12-31", "2001-01-01", "2001-01-03", "2001-01-04"])


@pytest.mark.parametrize(
    ("stamps", "attrs"),
    [
        (DAYS.tz_localize("Europe/Oslo"), None),
        (DAYS.to_period("D"), None),
        (DAYS.date, None),
        (DAYS - DAYS[0], None),
        (np.array(DAYS.strftime("%Y-%m-%d"), dtype="S10"), None),
        (DAYS.strftime("%Y%m%d").astype(int) + 0.5, {"units": "day as %Y%m%d.%f"}),
        (DAYS.strftime("%Y%j").astype(int), None),
        (DAYS.strftime("%Y%m%d%H%M").astype(int), None),
        ([200011, 200012, 200101, 200103, 200104], None),
        (2000 + np.array([0, 1, 2, 4, 5]).astype("f4") / 12, None),
        ([0.5, 1.5, 2.5, 4.5, 5.5], {"units": "months since 1960-01-01", "calendar": "360"}),
        (17e6 + 24 * np.array([0, 1, 2, 4, 5]), {"units": "hours since 1-1-1 00:00:0.0"}),
        (np.array([0, 1, 2, 4, 5], dtype="uint8"), None),
    ],
)
def test_every_form_of_stamp_shows_its_gap(stamps, attrs):
    assert starts(stamps, attrs) == [0, 3]


def test_a_stray_stamp_is_neither_a_lag_nor_the_step():
    days = pd.date_range("2001-01-01", periods=20)
    assert starts(days.insert(10, days[9] + pd.Timedelta("12h"))) == [0, 10, 11]


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (DAYS[[0, 1, 1, 2]], "Duplicate time stamps: 2000-12-31"),
        (DAYS.insert(1, pd.NaT), "missing time stamps"),
        (["spring", "summer"], "Cannot read 'spring'"),
    ],
)
def test_unusable_stamps_are_named(stamps, message):
    with pytest.raises(SpregError, match=message):
        starts(stamps)


def ahead(stamps, count):
    """Continue stamps as a forecast does."""
    data = xr.Dataset(coords={"time": stamps})
    future = future_stamps(read_timeline(data, "time"), count)
    return pd.Index(encode_like(future, data.variables["time"]))


@pytest.mark.parametrize("unit", ["s", "us", "ns"])
@pytest.mark.parametrize("frequency", ["YS", "100D", "100YS"])
def test_records_longer_than_nanoseconds_can_span(unit, frequency):
    stamps = pd.date_range("1680", "2260", freq=frequency, unit="s").as_unit(unit)
    assert starts(stamps[::-1]) == [stamps.size - 1]
    assert_array_equal(ahead(stamps[:-2], 2), stamps[-2:])


@pytest.mark.parametrize("frequency", ["6h", "7D", "YS"])
def test_forecasts_pass_the_last_date_that_nanoseconds_hold(frequency):
    past = pd.date_range(end="2262-04-11", periods=30, freq=frequency, unit="s")
    future = pd.date_range(past[-1], periods=9, freq=frequency, unit="s")[1:]
    assert_array_equal(ahead(past.as_unit("ns"), 8), future)


def test_other_types_do_not_overflow():
    durations = np.array([-200, -100, 0, 100, 200], dtype="m8[D]") * 365
    assert elapsed(durations.astype("m8[ns]"))[-1] == 400 * 365 * 86400
    ice_core = np.array([cftime.DatetimeNoLeap(year, 1, 1) for year in (-800_000, -400_000, 0)])
    assert elapsed(ice_core)[-1] == 800_000 * 365 * 86400
    assert ahead(np.int16([-20000, 0, 20000]), 1)[0] == 40000


def every_year(dates_of):
    return pd.DatetimeIndex([each for year in range(2001, 2010) for each in dates_of(year)])


def pentads(year):
    return [each.replace(year=year) for each in pd.date_range("2001", "2001-12-31", freq="5D")]


HABITS = {
    "8-day composites": lambda year: pd.date_range(f"{year}", f"{year}-12-31", freq="8D"),
    "16-day composites": lambda year: pd.date_range(f"{year}", f"{year}-12-31", freq="16D"),
    "Aqua's composites": lambda year: pd.date_range(f"{year}-01-09", f"{year}-12-31", freq="16D"),
    "pentads": pentads,
    "mid-month days": lambda year: [f"{year}-{m:02}-{16 - (m == 2)}" for m in range(1, 13)],
}


@pytest.mark.parametrize("habit", HABITS)
def test_stamps_that_start_afresh_each_year(habit):
    stamps = every_year(HABITS[habit])
    known = stamps[stamps < "2007-11-20"]
    assert_array_equal(ahead(known, stamps.size - known.size), stamps[known.size :])


def test_uneven_whole_days_stay_whole():
    days = np.cumsum(np.random.default_rng(0).integers(13, 16, 40))
    future = ahead(pd.Timestamp("2001-01-01 09:00") + pd.to_timedelta(days, "D"), 5)
    assert (future - future.normalize() == pd.Timedelta("9h")).all()


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Lord_Howe"])
@pytest.mark.parametrize(("frequency", "known"), [("D", 40), ("D", 200), ("W", 8), ("MS", 14)])
def test_local_midnights_outlast_a_change_of_the_clocks(zone, frequency, known):
    stamps = pd.date_range("2023-07-01", periods=known + 150, freq=frequency).tz_localize(zone)
    assert_array_equal(ahead(stamps[:known], 150), stamps[known:])


@pytest.mark.parametrize(("frequency", "known"), [("h", 48), ("6h", 40), ("D", 9), ("D", 300)])
def test_stamps_that_are_steady_in_utc_stay_so(frequency, known):
    stamps = pd.date_range(end="2023-10-29 00:00", periods=known, freq=frequency, tz="UTC")
    future = pd.date_range(stamps[-1], periods=31, freq=frequency)[1:]
    assert_array_equal(ahead(stamps.tz_convert("Europe/Berlin"), 30).tz_convert("UTC"), future)


def test_digits_keep_their_calendar_and_their_hour_24():
    assert starts([2001013123, 2001013124, 2001020101, 2001020103]) == [0, 3]
    assert starts([20010229, 20010230, 20010301], {"calendar": "360_day"}) == [0]
    assert starts([20040227, 20040228, 20040301], {"calendar": "noleap"}) == [0]
    with pytest.raises(SpregError, match="no date 20010229"):
        starts(20010220 + np.arange(10))
    assert starts(1_600_000_000 + 3600 * np.arange(50)) == [0]  # seconds since 1970


def folded(steps):
    """Hourly values in cfgrib's layout, each equal to the hours since the first start."""
    time, step = pd.date_range("2001", periods=4), pd.to_timedelta(steps, "h")
    hours = xr.DataArray(24.0 * np.arange(4)[:, None] + steps, {"time": time, "step": step})
    return hours.assign_coords(valid_time=hours["time"] + hours["step"]).rename("hour")


@pytest.mark.parametrize("dims", [("time", "step"), ("step", "time")])
def test_time_and_step_become_one_series(dims, no_compute):
    data = folded(np.arange(1, 25)).transpose(*dims).isel(time=slice(None, None, -1)).chunk(2)
    with no_compute():
        series = as_dataset(data, time="valid_time")["hour"]
    assert_array_equal(series, np.arange(1, 97))
    assert_array_equal(
        series["valid_time"], pd.date_range("2001-01-01 01:00", periods=96, freq="h")
    )


def test_forecasts_that_overlap_are_no_series():
    with pytest.raises(SpregError, match="Select one 'step'"):
        as_dataset(folded(np.arange(0, 49, 6)), time="valid_time")


def test_lags_along_a_folded_axis_are_pointed_out_or_follow_the_valid_time():
    data = folded(np.arange(1, 25))
    with pytest.warns(UserWarning, match="time='valid_time'"):
        data.spreg.design(terms="hour[time-1]")
    lagged = data.spreg.design(terms="hour[time-1]", time="valid_time")
    assert_array_equal(lagged.squeeze()[1:], np.arange(1, 96))

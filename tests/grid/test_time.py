import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from xspatialreg import SpregError
from xspatialreg.grid.future import future_stamps
from xspatialreg.grid.timeline import read_timeline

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

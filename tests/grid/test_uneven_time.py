"""Stamps that repeat unevenly, stamps that are numbers, and stations with clocks of their own."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.grid.test_time import HABITS, ahead, every_year, starts
from xspatialreg import SpregError, open_data
from xspatialreg.grid.time.future import future_stamps
from xspatialreg.grid.time.phases import phases
from xspatialreg.grid.time.stamps import encode_like
from xspatialreg.grid.time.timeline import read_timeline

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def repeating(frequency, unit, offsets, count=60):
    firsts = pd.date_range("2003-01-01", periods=count, freq=frequency)
    return pd.DatetimeIndex([t + pd.Timedelta(k, unit) for t in firsts for k in offsets])


UNEVEN = {
    **{name: every_year(habit) for name, habit in HABITS.items()},
    "07, 14 and 21": repeating("D", "h", [7, 14, 21]),
    "06, 12 and 18": repeating("D", "h", [6, 12, 18]),
    "09 and 15": repeating("D", "h", [9, 15]),
    "local 07, 14 and 21": repeating("D", "h", [7, 14, 21], 90).tz_localize("Europe/Berlin"),
    "Monday and Thursday": repeating("W-MON", "D", [0, 3]),
    "Monday, Wednesday and Friday": repeating("W-MON", "D", [0, 2, 4]),
    "six pentads a month": repeating("MS", "D", range(0, 30, 5)),
    "four weeks a month": repeating("MS", "D", [0, 7, 14, 21]),
    "ends of pentads": repeating("MS", "D", [-1, 4, 9, 14, 19, 24]),
}


@pytest.mark.parametrize("stamps", UNEVEN.values(), ids=UNEVEN)
def test_uneven_steps_have_only_their_true_gaps_and_go_on(stamps):
    assert starts(stamps) == [0]
    assert starts(stamps.delete([40, 41, 70])) == [0, 40, 68]
    assert_array_equal(ahead(stamps[:-20].delete(-3), 20), stamps[-20:])


def test_uneven_steps_in_a_model_calendar():
    days = xr.date_range("2001", "2004-12-31", calendar="noleap")
    stamps = days[days.dayofyear % 8 == 1]
    assert starts(stamps) == [0]
    assert_array_equal(ahead(stamps[:-60], 60), stamps[-60:])


def test_nights_weekends_and_a_change_of_the_hour_stay_gaps():
    assert starts(repeating("D", "h", range(8, 18), 5)) == [0, 10, 20, 30, 40]
    assert starts(repeating("W-MON", "D", range(5), 4)) == [0, 5, 10, 15]
    moved = repeating("D", "h", [7], 30).append(repeating("D", "h", [9])[30:])
    assert list(ahead(moved, 2).hour) == [9, 9]


def test_irregular_stamps_are_named_as_the_cause():
    hours = np.random.default_rng(0).exponential(5, 60).cumsum()
    with pytest.warns(UserWarning, match="are irregular: only"):
        starts(pd.Timestamp("2001") + pd.to_timedelta(hours, "h"), terms="data[time-1]")


def test_the_hour_that_comes_twice_is_explained():
    local = pd.date_range("2023-11-04", periods=48, freq="h", tz="America/Chicago")
    with pytest.raises(SpregError, match="summer time"):
        starts(local.tz_localize(None))


MONTHS = np.arange(40)
COUNTED = {
    "mid-month": (1990 + (MONTHS + 0.5) / 12, "year"),
    "two decimals": ((1990 + MONTHS / 12).round(2), ""),
    "float32": ((1990 + MONTHS / 12).astype("f4"), ""),
    "months since": (360.5 + MONTHS, "months since 1960-01-01"),
}


@pytest.mark.parametrize(("numbers", "units"), COUNTED.values(), ids=COUNTED)
def test_numbered_months_have_a_season_and_go_on_as_numbers(numbers, units):
    data = xr.Dataset(coords={"time": ("time", numbers[:-3], {"units": units})})
    timeline = read_timeline(data, "time")
    assert_allclose(phases(timeline.stamps, timeline.step)[0], (MONTHS[:-3] % 12 + 0.5) / 12)
    future = encode_like(future_stamps(timeline, 3), data.variables["time"])
    assert_allclose(future, numbers[-3:], rtol=0, atol=0.005)
    assert timeline.within(slice(float(numbers[2]), float(numbers[5]))).sum() == 4
    assert open_data(data.assign(v=data["time"]), period="1991").sizes["time"] == 12


def test_one_step_of_decimal_years_is_forecast_as_with_dates(tmp_path):
    values = (
        np.random.default_rng(0).normal(size=(60, 1, 1)) + 9 * (np.arange(60) % 12)[:, None, None]
    )
    dated = xr.DataArray(
        values,
        {"time": pd.date_range("1990", periods=60, freq="MS"), "lat": [50], "lon": [4]},
        name="v",
    )
    counted = dated.assign_coords(time=1990 + np.arange(60) / 12)
    expected, forecast = (data.spreg.auto_avcm().spreg.forecast(data) for data in (dated, counted))
    assert_allclose(forecast, expected, rtol=1e-6)
    assert forecast["time"].item() == 1995
    forecast.spreg.save(tmp_path / "next.csv")
    assert pd.read_csv(tmp_path / "next.csv")["lead"].item() == 30


@pytest.mark.parametrize("per_second", [1, 1000])
def test_unix_time(per_second):
    numbers = per_second * (1_609_459_200 + 3600 * np.arange(50))
    data = open_data(pd.DataFrame({"epoch": numbers[:-2], "v": 1.0}))
    timeline = read_timeline(data, "epoch")
    assert (str(timeline.stamps[0]), timeline.step) == ("2021-01-01 00:00:00", 3600)
    future = encode_like(future_stamps(timeline, 2), data.variables["epoch"])
    assert_array_equal(future, numbers[-2:])
    assert open_data(data, period=f"{numbers[3]}/{numbers[4]}").sizes["epoch"] == 2


def test_whole_years_and_other_numbers_stay_numbers():
    for numbers in (1990 + MONTHS, 1990.5 + MONTHS, MONTHS / 12):
        assert_array_equal(read_timeline(xr.Dataset({"time": numbers}), "time").stamps, numbers)


HOURS = pd.date_range("2021-01-01", periods=40, freq="h")


def network(minutes):
    """Stations whose values count the hours."""
    rows = [
        (hour + pd.Timedelta(minutes=minute), f"s{station}", float(count))
        for station, minute in enumerate(minutes)
        for count, hour in enumerate(HOURS)
    ]
    return pd.DataFrame(rows, columns=["time", "station", "v"])


@pytest.mark.parametrize("minutes", [(0, 0, 30), (53, 53, 51, 56, 15), (0, 0, -1, 20)])
def test_stations_at_their_own_minute_share_a_step(minutes):
    table = network(minutes)
    with pytest.warns(UserWarning, match="not at the same minute"):
        data = open_data(table)
    assert_array_equal(data["time"], HOURS + pd.Timedelta(minutes=minutes[0]))
    assert (data["v"].values == np.arange(40)[:, None]).all()
    with pytest.warns(UserWarning, match="not at the same minute"):
        lags = table.set_index(["station", "time"]).to_xarray().spreg.design(terms="v[time-1]")
    assert lags.count() == 39 * len(minutes)


def test_a_faster_station_is_not_thinned_and_missing_values_move_nothing():
    fast = network([0, 20, 40]).assign(station="fast")
    with pytest.warns(UserWarning, match="others more often"):
        assert open_data(pd.concat([network([0, 0, 0]), fast]))["v"].count() == 240
    sparse = network([0] * 9).sample(frac=0.35, random_state=0)
    assert open_data(sparse)["v"].count() == len(sparse)

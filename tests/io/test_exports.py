"""Exports of weather, water and air services: details above the header, and other layouts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from xspatialreg import SpregError, open_data

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DAYS = pd.date_range("2021-01-01", periods=6)


@pytest.fixture
def read(tmp_path):
    def read(*files, **options):
        for name, text in zip("abc", files, strict=False):
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return open_data([tmp_path / f"{name}.csv" for name in "abc"[: len(files)]], **options)

    return read


def series(days=DAYS, level=1):
    return "date;v\n" + "".join(f"{day:%F};{level}.{day.day}\n" for day in days)


DETAILS = {
    "keys with colons": "STATION:;{name}\nLATITUDE:;-{lat},5\nLONGITUDE:;-52,25\n",
    "bare keys": "Latitude;-{lat}.5\nLongitude;-52.25\nElevation;200\nStation;{name}\n",
    "comments": "# Station name: {name}\n# lat = -{lat}.5\n# lon = -52.25\n",
    "minutes": "Site: {name}\nLatitude: {lat}°30'S\nLongitude: 52°15'W\n\n",
    "a small table": "name;latitude;longitude;timezone\n{name};-{lat}.5;-52.25;GMT\n\n",
    "prose": "Station: {name}\nLocation: Lat -{lat}.5 Lon -52.25, 63 metres\n",
}


@pytest.mark.parametrize("details", DETAILS.values(), ids=DETAILS)
def test_details_name_and_place_the_station_of_each_file(read, details):
    here, there = details.format(name="Town A", lat=27), details.format(name="Town B", lat=28)
    one = read(here + series(DAYS[:3]), here + series(DAYS[3:]))
    assert_allclose(one["v"], 1 + DAYS.day / 10)
    assert (one["station"].item(), one["lat"].item(), one["lon"].item()) == (
        "Town A",
        -27.5,
        -52.25,
    )
    two = read(here + series(DAYS[:3]), there + series(DAYS[3:], 2))
    assert list(two.data_vars) == ["v"]
    assert_array_equal(two["v"].sel(station="Town B"), [np.nan] * 3 + [2.4, 2.5, 2.6])
    assert_array_equal(two["lat"], [-27.5, -28.5])


def test_details_above_dates_of_any_name(read):
    data = read("Station;Oslo\nLatitude;59.9\nLongitude;10.7\n" + series().replace("date", "seen"))
    assert (data["v"].dims, data["lat"].item()) == (("seen",), 59.9)


def test_unix_time_under_any_name(read):
    data = read("dt,v\n" + "".join(f"{day.timestamp():.0f},{day.day}\n" for day in DAYS))
    assert "1 day" in data.spreg.describe()
    assert_array_equal(open_data(data, period="2021-01-02/2021-01-03")["v"], [2, 3])


def test_positions_alone_tell_files_apart(read):
    files = [f"latitude;longitude\n{lat};5.5\n\n" + series(level=lat) for lat in (45, 46)]
    assert_array_equal(read(*files)["v"][0], [45.1, 46.1])


def test_files_that_do_not_name_their_station(read):
    with pytest.raises(SpregError, match="different stations"):
        read(series(), series(level=2))
    places = pd.DataFrame({"name": ["b", "a"], "lat": [50, 51], "lon": [4, 5]})
    data = read(series(), series(level=2), positions=places)
    assert (list(data["v"][0]), list(data["lat"])) == ([1.1, 2.1], [51, 50])
    for titles in (["Oslo\n", "Bergen\n"], ["Pegel 4711\n", "Pegel 4712\n"]):
        with pytest.warns(UserWarning, match="read as one series"):
            read(titles[0] + series(DAYS[:3]), titles[1] + series(DAYS[3:]))
    read("Oslo, 2020-12\n" + series(DAYS[:3]), "Oslo, 2021-01\n" + series(DAYS[3:]))


@pytest.mark.parametrize(
    "text",
    [
        "location_id,lat,lon,height\n0,50.5,4,1\n1,51.5,5,2\n\nlocation_id,time,value\n"
        + "".join(f"{k},{day:%F},{k + day.day}\n" for k in (0, 1) for day in DAYS),
        "lat,50.5,51.5\nlon,4,5\ndate,A,B\n"
        + "".join(f"{day:%F},{day.day},{day.day + 1}\n" for day in DAYS),
        "id,A,B\nlat,50.5,51.5\nlon,4,5\nland,town,field\n"
        + "".join(f"{day:%F},{day.day},{day.day + 1}\n" for day in DAYS),
    ],
    ids=["in rows", "over the columns", "before a row of words"],
)
def test_several_stations_above_the_header(read, text):
    values = read(text)["value"]
    assert_array_equal(values, np.arange(1, 7)[:, None] + [0, 1])
    assert_array_equal(values["lat"], [50.5, 51.5])


def test_a_second_series_is_never_passed_over(read):
    with pytest.raises(SpregError, match=r"Line 6 .* starts another table"):
        read(series(DAYS[:3]) + "\n" + series().replace(";v", ";w"))


@pytest.mark.parametrize(
    "names",
    [
        "Site Latitude,Site Longitude",
        "stn_lat,stn_lon",
        "LatitudeMeasure,LongitudeMeasure",
        "dec_lat_va,dec_long_va",
    ],
)
def test_positions_under_longer_names(read, names):
    rows = [f"{day:%F},s{k},{50 + k},{k * k},1.5\n" for k in range(3) for day in DAYS]
    data = read(f"date,site,{names},v\n" + "".join(rows))
    assert set(names.split(",")) <= set(data.coords)
    assert "great circle" in data.spreg.describe()


AIR = pd.DataFrame(
    [
        (day, site, name, units, level + day.day, "ok")
        for site in "AB"
        for name, units, level in [("pm25", "ug/m3", 10), ("o3", "ppb", 30)]
        for day in DAYS
    ],
    columns=["date", "station", "parameter", "units", "value", "flag"],
)


@pytest.mark.parametrize("table", [AIR, AIR[:12].drop(columns="station")])
def test_each_parameter_becomes_a_variable(table):
    data = open_data(table)
    assert {name: data[name].attrs["units"] for name in ("pm25", "o3")} == {
        "pm25": "ug/m3",
        "o3": "ppb",
    }
    assert (30 + DAYS.day.to_numpy() == data["o3"].T).all()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (AIR.assign(units=["ppm", *AIR["units"][1:]]), "'pm25' in 'ppm', 'ug/m3'"),
        (AIR.rename(columns={"parameter": "what"}), r"table\[table\['what'\] == 'pm25'\]"),
        (
            pd.DataFrame({"date": DAYS.repeat(4), "Zt": [*"1234"] * 6, "v": range(24)}).assign(
                station="A"
            ),
            "'Zt'",
        ),
    ],
)
def test_repeated_rows_are_refused_with_their_cause(table, message):
    with pytest.raises(SpregError, match=message):
        open_data(table)


def test_the_hour_that_comes_twice_is_named_and_the_advice_works():
    stamps = pd.date_range("2023-10-28", periods=48, freq="h", tz="Europe/Berlin")
    table = pd.DataFrame({"time": stamps.tz_localize(None), "v": range(48)})
    with pytest.raises(SpregError, match="summer time"):
        open_data(table)
    table["time"] = table["time"].dt.tz_localize("Europe/Berlin", ambiguous="infer")
    assert_array_equal(open_data(table)["v"], range(48))


MONDAYS = pd.date_range("2019-12-02", periods=120, freq="7D")


def test_years_and_weeks(read):
    for header, form in (
        ("year,week", "%G,%V"),
        ("Jahr,KW", "%G,%V"),
        ("date", "%G-W%V"),
        ("time", "%G%V"),
    ):
        data = read(f"{header},v\n" + "".join(f"{day:{form}},1.5\n" for day in MONDAYS))["v"]
        assert_array_equal(data[data.dims[0]], MONDAYS)
    rows = [f"{year},{week},1.5\n" for year in range(2019, 2023) for week in range(1, 53)]
    always_52 = read("year,week,v\n" + "".join(rows))
    assert always_52.spreg.design(terms="v[time-1]").isnull().sum() == 1
    with pytest.raises(SpregError, match="do not make a date"):
        read("year,week,v\n2020,1,1.5\n2020,54,1.5\n")
    with pytest.raises(SpregError, match="one column"):
        read("year,week,v\n2020,1,1.5\n", time=["year", "week"])


@pytest.mark.parametrize(
    "months",
    [
        "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
        "ENE FEB MAR ABR MAY JUN JUL AGO SEP OCT NOV DIC",
    ],
)
def test_a_column_for_each_month(months):
    values = np.where(np.arange(36) < 29, np.arange(36.0), np.nan)
    table = pd.DataFrame(
        values.reshape(3, 12), pd.Index([1990, 1991, 1992], name="Year"), months.split()
    )
    for options in ({}, {"time": "time"}):
        data = open_data(table, **options)["value"]
        assert_array_equal(data, values[:29])
        assert_array_equal(data["time"], pd.date_range("1990", periods=29, freq="MS"))
    with pytest.warns(UserWarning, match="without 'Annual'"):
        two = open_data(pd.concat(table.assign(station=name, Annual=1.0) for name in "AB"))
    assert two["value"].shape == (29, 2)


def test_numbered_months_are_pointed_out():
    table = pd.DataFrame(np.ones((3, 12)), pd.Index([1990, 1991, 1992], name="year"), range(1, 13))
    with pytest.warns(UserWarning, match="If they are months"):
        open_data(table)

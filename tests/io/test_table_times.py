"""Dates and hours as weather services write them. No part that is out of range rolls over."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from xspatialreg import SpregError, open_data

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MONTHS = pd.date_range("2003-11", periods=5, freq="MS")
DAYS = pd.date_range("2004-02-27", periods=5)
HOURS = pd.date_range("2003-12-31 01:00", periods=30, freq="h")
MINUTES = pd.date_range("2003-12-31 21:10", periods=30, freq="10min")


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "t.csv").write_text("\n".join(lines), encoding="utf-8")
        return open_data(tmp_path / "t.csv", **options)

    return read


def hour_ending(form):
    """Call midnight hour 24 of the day before."""
    return lambda t: (
        (t - pd.Timedelta("1D")).strftime(form.replace("%H", "24"))
        if t == t.normalize()
        else t.strftime(form)
    )


SPELLINGS = [
    ("STATIONS_ID;MESS_DATUM", "%Y%m%d", DAYS),
    ("STATIONS_ID;MESS_DATUM", "%Y%m%d%H", HOURS),
    ("STATIONS_ID;MESS_DATUM", "%Y%m%d%H%M", MINUTES),
    ("STATIONS_ID;MESS_DATUM", "%Y%m%d%H:%M", HOURS),
    ("STATIONS_ID;MESS_DATUM_ENDE;MESS_DATUM_BEGINN", "%Y%m28;%Y%m%d", MONTHS),
    ("STN;YYYYMMDD", "%Y%m%d", DAYS),
    ("STN;YYYYMMDD;HH", hour_ending("%Y%m%d;%H"), HOURS),
    ("NUM_POSTE;AAAAMM", "%Y%m", MONTHS),
    ("NUM_POSTE;AAAAMMJJHH", hour_ending("%Y%m%d%H"), HOURS),
    ("site;whenever", "%Y%m%d", DAYS),
    ("site;date", "%Y%j", DAYS),
    ("site;YYYY;MM;DD;hh;mm", "%Y;%m;%d;%H;%M", MINUTES),
    ("site;YY;MM;DD;hh;mm", "%Y;%m;%d;%H;%M", MINUTES),
    ("site;YEAR;MO;DY;HR", "%Y;%m;%d;%H", HOURS),
    ("site;year;month;day;hour;min", "%Y;%m;%d;%H;%M", MINUTES),
    ("site;year;doy;hour", hour_ending("%Y;%j;%H"), HOURS),
    ("site;year;jday;hhmm", hour_ending("%Y;%j;%H%M"), MINUTES),
    ("site;Jahr;Monat;Tag;Stunde", "%Y;%m;%d;%H", HOURS),
    ("site;Année;Mois;Jour", "%Y;%m;%d", DAYS),
    ("site;Year;m;d;Time", "%Y;%m;%d;%H:%M", HOURS),
    ("site;year;month", "%Y;%b", MONTHS),
    ("site;date;hour_of_day", "%Y-%m-%d;%H", HOURS),
    ("site;date;hour", "%Y-%m-%d;%H", HOURS),
    ("site;date;hour;minute", "%Y-%m-%d;%H;%M", MINUTES),
    ("site;date;time", "%Y%m%d;%H%M", MINUTES),
    ("site;date;time", "%Y%m%d;%H%M%S", MINUTES),
    ("site;date;time", hour_ending("%d.%m.%Y;%H:%M"), HOURS),
    ("site;date;time", "%m/%d/%Y;%I:%M %p", HOURS),
    ("site;date", hour_ending("%Y-%m-%d %H:%M"), HOURS),
    ("site;date", hour_ending("%d/%m/%Y %H:%M:%S"), HOURS),
    ("site;Datum;Tid (UTC)", "%Y-%m-%d;%H:%M:%S", HOURS),
    ("site;Data;Hora UTC", "%Y/%m/%d;%H%M UTC", HOURS),
    ("site;TIMESTAMP_START;TIMESTAMP_END", "%Y%m%d%H%M;%Y%m%d%H59", HOURS),
    (
        "WBANNO;LST_DATE;LST_TIME;UTC_DATE;UTC_TIME",
        lambda t: f"{t - pd.Timedelta('6h'):%Y%m%d;%H%M};{t:%Y%m%d;%H%M}",
        HOURS,
    ),
]


@pytest.mark.parametrize(("header", "form", "stamps"), SPELLINGS, ids=[s[0] for s in SPELLINGS])
def test_stamps_under_the_names_of_weather_services(read, header, form, stamps):
    spell = form if callable(form) else lambda t: t.strftime(form)
    rows = [f"{k};{spell(t)};{i}.{k}" for k in (3, 7) for i, t in enumerate(stamps)]
    found = read(f"{header};v", *rows)["v"]
    assert_array_equal(found[found.dims[0]], stamps)
    assert_array_equal(found, np.arange(stamps.size)[:, None] + [0.3, 0.7])


@pytest.mark.parametrize(
    ("header", "form", "bad"),
    [
        ("year,month,day,hour", "%Y,%m,%d,%H", "2004,1,2,25"),
        ("year,month,day,hour", "%Y,%m,%d,%H", "2004,1,2,-1"),
        ("year,month,day,hour", "%Y,%m,%d,%H", "2003,2,29,0"),
        ("year,month,day,hour", "%Y,%m,%d,%H", "2003,13,1,0"),
        ("year,month,day,hour,minute", "%Y,%m,%d,%H,%M", "2004,1,2,3,60"),
        ("year,doy,hour", "%Y,%j,%H", "2003,366,0"),
        ("YY,MM,DD,hh", "%Y,%m,%d,%H", "98,1,1,0"),
        ("year,doy,hour", "%Y,%j,%H", "2003,0,0"),
        ("date,hour", "%Y-%m-%d,%H", "2004-01-02,30"),
        ("date,hour", "%Y-%m-%d,%H", "2004-01-02,"),
        ("date,time", "%Y-%m-%d,%H%M", "2004-01-02,1275"),
        ("date,time", "%Y-%m-%d,%H:%M", "2004-01-02,24:30"),
        ("date", "%Y-%m-%d %H:%M", "2004-01-02 24:30"),
        ("MESS_DATUM", "%Y%m%d%H", "2004010225"),
        ("MESS_DATUM", "%Y%m%d%H", "2004023000"),
    ],
)
def test_a_part_out_of_range_is_refused_by_line(read, header, form, bad):
    with pytest.raises(SpregError, match="line 32"):
        read(f"{header},v", *(f"{t:{form}},1.5" for t in HOURS), f"{bad},1.5")


@pytest.mark.parametrize("name", ["mm", "min", "HR", "DD", "h"])
@pytest.mark.parametrize(
    ("header", "form", "stamps"),
    [("year,month", "%Y,%m", MONTHS), ("date", "%F", DAYS), ("date,hour", "%F,%H", HOURS)],
)
def test_measurements_that_are_called_like_parts_of_a_date(read, name, header, form, stamps):
    values = 20 + 7 * np.arange(stamps.size) % 39
    found = read(f"{header},{name}", *map("{},{}".format, stamps.strftime(form), values))[name]
    assert_array_equal(found[found.dims[0]], stamps)
    assert_array_equal(found, values)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("STN,YYYYMMDD,HH", "%Y%m%d,%H"),
        ("site,Date Local,Time Local,Date GMT,Time GMT", "%F,00:%H,%F,%H:%M"),
    ],
)
def test_the_hours_of_a_single_day(read, header, form):
    """A temperature called T that rises evenly is not the time."""
    rows = [f"{k},{t:{form}},{40 + t.hour}" for k in (3, 7) for t in HOURS[:9]]
    found = read(f"{header},T", *rows)["T"]
    assert_array_equal(found[found.dims[0]], HOURS[:9])


def test_a_given_form_may_span_two_columns_and_end_at_24(read):
    rows = [f"{hour_ending('%d/%m/%y,%H:%M')(t)},1" for t in HOURS]
    for form in ("%d/%m/%y", "%d/%m/%y %H:%M"):
        assert_array_equal(read("date,time,v", *rows, date_format=form)["date"], HOURS)
    rows = [f"{hour_ending('%y%m%d%H')(t)},1" for t in HOURS]
    assert_array_equal(read("date,v", *rows, date_format="%y%m%d%H")["date"], HOURS)


def test_sites_that_recur_without_a_known_time_are_pointed_out(read):
    lines = [
        "lat,lon,round,v",
        *(f"{50 + k},{k * k},{r},{r}.5" for k in range(4) for r in range(5)),
    ]
    with pytest.warns(UserWarning, match="--time"):
        read(*lines)
    assert read(*lines, time="round")["v"].shape == (5, 4)


def test_centuries_before_nanoseconds_begin(read):
    found = read("year,month,v", *(f"{y},{m},1" for y in (1659, 2020) for m in (1, 2)))
    assert found["time"].dt.year.values.tolist() == [1659, 1659, 2020, 2020]

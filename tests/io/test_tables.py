"""CSV as people save it gives the clean file's arrays, or a message that names the cause."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xspatialreg import SpregError, open_data, simulate

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAMES = ["Brest", "De Bilt", "Tromsø"]
LAT, LON = [48.39, 52.1, 69.65], [-4.49, 5.18, 18.96]
DAYS = pd.date_range("2020-01-11", periods=4)
VALUES = np.arange(12).reshape(4, 3) * 250.25 - 500
CLEAN = "date,station,lat,lon,flow\n" + "".join(
    f"{day:%Y-%m-%d},{NAMES[j]},{LAT[j]},{LON[j]},{VALUES[i, j]}\n"
    for i, day in enumerate(DAYS)
    for j in range(3)
)
HEADER, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_data(path, **options)

    return read


def dated(replacement):
    return re.sub(r"2020-01-(\d\d)", replacement, CLEAN)


def assert_clean(data):
    flow = data["flow"]
    np.testing.assert_array_equal(flow, VALUES)
    np.testing.assert_array_equal(flow[flow.dims[0]], DAYS)
    assert flow["station"].values.tolist() == NAMES
    assert (flow["lat"].values.tolist(), flow["lon"].values.tolist()) == (LAT, LON)


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "thousands points": re.sub(r";(\d)(\d{3},)", r";\1.\2", GERMAN),
    "thousands commas": re.sub(r",(\d)(\d{3}\.\d+)", r',"\1,\2"', CLEAN),
    "spaces between": CLEAN.replace("De Bilt", '"De Bilt"').replace(",", "   "),
    "spaces around": CLEAN.replace(",", " , "),
    "separator line": "sep=;\n" + GERMAN,
    "title": "River flow 2020,,,,\n,,,,\n" + CLEAN,
    "details with numbers": "Exported,2021-03-04\nRows,12\n\n" + CLEAN,
    "comments": "# Flow, by station, 2020\n" + CLEAN + "# end\n",
    "commented header": "# " + CLEAN,
    "group names": "When,Where,,,What\n" + CLEAN,
    "empty rows": HEADER + "\n  \n" + ",,,,\n".join(LINES) + ",,,,\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "appended file": HEADER + "".join(LINES[:5]) + HEADER + "".join(LINES[5:]),
    "shuffled": HEADER + "".join(reversed(LINES)),
    "row numbers": "," + HEADER + "".join(f"{i},{line}" for i, line in enumerate(LINES)),
    "typographic minus": CLEAN.replace(",-", ",\u2212"),
    "day first": dated(r"\1/01/2020"),
    "month first": dated(r"1/\1/2020"),
    "dots": dated(r"\1.01.2020"),
    "year first": dated(r"2020/01/\1"),
    "month name": dated(r"\1-Jan-2020"),
    "long date": dated(r'"January \1, 2020"'),
    "digits": dated(r"202001\1"),
    "time zone": dated(r"2020-01-\1T01:00:00+01:00"),
    "date and clock": dated(r"\1/01/2020,00:00").replace("date", "date,time"),
    "date in parts": dated(r"2020,1,\1").replace("date", "year,month,day"),
    "day of the year": dated(r"2020,\1").replace("date", "year,doy"),
    "dates under any name": CLEAN.replace("date", "observed"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_other_ways_to_save_a_table_read_the_same(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "Line 4 .* cp1252, which gives 'Tromsø'"),
        (CLEAN + LINES[1], "Left out 1 row.* line 14"),
        (CLEAN + "Total,,680.56,78.6,10516.5\n", "Left out line 14"),
    ],
)
def test_what_is_assumed_is_said(read, content, message):
    with pytest.warns(UserWarning, match=message):
        assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("Tromsø", "Москва").encode("cp1251"), "Line 4 .* --encoding"),
        (CLEAN.encode().replace("ø".encode(), b"\xf8", 1), "Line 4 .* not UTF-8"),
        (CLEAN.replace("2020-01-12", "2020-13-45"), "'2020-13-45' .* line 5"),
        (dated(r"\1/01/20"), "--date-format"),
        ("date,v\n01/02/2020,1\n02/02/2020,2\n", "day or the month first"),
        ("x;y;v\n1;1;1.234\n2;5;2.345\n", "decimals or thousands"),
        ("x;y;v\n52.123;1;1,5\n52.456;5;2,5\n", "decimals or thousands"),
        ('x,y,v\n1,1,"1,234"\n2,5,"2,345"\n', "decimals or thousands"),
        (CLEAN.replace("52.1", "52,1"), "Line 3 .* 6 cells"),
        (CLEAN[:-15], "Line 13 .* cut short"),
        (CLEAN.replace(",0.5\n", ',"0.5\n'), "quote on line 4"),
        (CLEAN.replace("52.1", "about 52.1", 1), "'about 52.1' .* line 3"),
        (CLEAN.replace("52.1", "53.1", 1), "'De Bilt' has another 'lat' on line 6"),
        (CLEAN + LINES[1].replace("249.75", "1"), "Duplicate rows: line 3 .* line 14"),
        (CLEAN.replace("2020-01-12", "", 1), "no value on line 5"),
        (CLEAN.replace("flow", "lat"), "Two columns"),
        (HEADER, "no table"),
        (BODY, "no table"),
        ("start,end,v\n2020-01-01,2020-01-02,1\n2020-01-02,2020-01-03,2\n", "could be time"),
    ],
)
def test_what_is_in_doubt_is_refused_by_line(read, content, message):
    with pytest.raises(SpregError, match=message):
        read(content)


def test_options_settle_the_doubts(read):
    assert_clean(read(CLEAN.encode("mac_roman"), encoding="mac_roman"))
    assert_clean(read(dated(r"\1/01/20"), date_format="%d/%m/%y"))
    serial = dated(lambda day: str(43830 + int(day[1])))
    assert_clean(read(serial, date_format="excel"))
    with pytest.warns(UserWarning, match="--date-format excel"):
        read(serial)
    doubtful = "x;y;v\n1;1;1.234\n2;5;2.345\n"
    assert read(doubtful, decimal=".")["v"].values.tolist() == [1.234, 2.345]
    assert read(doubtful, decimal=",")["v"].values.tolist() == [1234, 2345]


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "NaN", "-", "#DIV/0!", "inf"])
def test_marks_of_missing_values(read, mark):
    flow = read(CLEAN.replace(",0.5\n", f",{mark}\n"))["flow"]
    np.testing.assert_array_equal(flow, np.where(VALUES == 0.5, np.nan, VALUES))


def test_a_sentinel_is_pointed_out_until_it_is_declared(read):
    content = CLEAN.replace(",0.5\n", ",-9999.0\n")
    with pytest.warns(UserWarning, match="--missing -9999"):
        read(content)
    assert np.isnan(read(content, missing=-9999)["flow"][0, 2])


def test_a_stray_word_is_never_read_as_missing(read):
    with pytest.warns(UserWarning, match="'<0.2' .* line 4"):
        assert read(CLEAN.replace(",0.5\n", ",<0.2\n"))["flow"].dtype == object
    with pytest.raises(SpregError, match=r"'<0\.2' .* line 4"):
        read(CLEAN.replace(",0.5\n", ",<0.2\n"), log="flow")


@pytest.mark.parametrize(
    "content",
    [HEADER + ",,deg,deg,m3/s\n" + BODY, CLEAN.replace("lat,lon,flow", "lat [°N],lon,flow (m3/s)")],
)
def test_units_are_kept(read, content):
    assert_clean(read(content))
    assert read(content)["flow"].attrs["units"] == "m3/s"


def test_labels_stay_text(read):
    content = CLEAN.replace("Brest", "007").replace("De Bilt", "NA").replace("Tromsø", "1e3")
    assert read(content)["station"].values.tolist() == ["007", "1e3", "NA"]


@pytest.mark.parametrize("masked", [False, True])
def test_a_grid_comes_back_as_the_grid(read, masked):
    field = simulate.pressure(5, shape=(6, 7), seed=0).astype(float)
    if masked:
        field = field.where(field.lat + field.lon > field.lat[2] + field.lon[2])
    data = read(field.to_dataframe().dropna().sample(frac=1, random_state=0).to_csv())
    xr.testing.assert_allclose(data, field)


def test_stations_without_names_are_told_apart_by_position(read):
    data = read(re.sub(",(station|Brest|De Bilt|Tromsø)", "", CLEAN))
    assert data["flow"].dims == ("date", "site")
    np.testing.assert_array_equal(data["flow"], VALUES)


def test_absent_rows_are_missing_values(read):
    flow = read(HEADER + "".join(LINES[1:]))["flow"]
    assert np.isnan(flow[0, 0])
    assert int(flow.count()) == 11


def test_a_survey_has_no_time_axis_and_may_sample_a_place_twice(read):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(0, 100, (30, 3)), columns=["x", "y", "zinc"])
    table.iloc[1, :2] = table.iloc[0, :2]
    data = read(table.assign(date=pd.date_range("2020", periods=30)).to_csv(index=False))
    assert data["zinc"].dims == ("site",)
    np.testing.assert_array_equal(data["zinc"], table["zinc"])


def test_levels_become_a_dimension_and_a_temperature_does_not(read):
    rows = [(lev, r, c, lev + r / 7 + c) for lev in (500, 850) for r in (1, 2) for c in (1, 2, 3)]
    data = read(pd.DataFrame(rows, columns=["level", "row", "col", "t"]).to_csv(index=False))
    assert dict(data["t"].sizes) == {"level": 2, "row": 2, "col": 3}


def test_axes_can_be_named(read):
    rows = [(s, u, v, s + u * v) for s in range(3) for u in range(2) for v in range(4)]
    content = pd.DataFrame(rows, columns=["round", "u", "v", "w"]).to_csv(index=False)
    assert read(content, time="round", space=["u", "v"])["w"].shape == (3, 2, 4)
    with pytest.raises(SpregError, match="Unknown column 'rund'"):
        read(content, time="rund")


def test_a_model_calendar_is_recognised(read):
    data = read("time,v\n2001-02-29,1\n2001-02-30,2\n2001-03-01,3\n")
    assert data["time"].dt.calendar == "360_day"


def test_files_with_one_header_are_stacked(tmp_path):
    (tmp_path / "a.csv").write_text(HEADER + "".join(LINES[:6]), encoding="utf-8")
    (tmp_path / "b.csv").write_text(HEADER + "".join(LINES[6:]), encoding="utf-8")
    assert_clean(open_data(tmp_path / "*.csv"))
    (tmp_path / "c.csv").write_text(CLEAN.replace("flow", "rain"), encoding="utf-8")
    with pytest.raises(SpregError, match="differ in their columns"):
        open_data(tmp_path / "*.csv")


def test_published_tables(real_data):
    assert open_data(real_data / "mercer_hall_wheat.csv")["grain"].shape == (20, 25)
    assert open_data(real_data / "meuse.csv")["zinc"].shape == (155,)


def test_a_tab_within_one_value_is_no_separator(tmp_path):
    rows = [f"{i}.5,{i * i}.5,{'a' if i else 'a' + chr(9) + 'b'},{i}.0" for i in range(9)]
    (tmp_path / "soil.csv").write_text("\n".join(["x,y,use,zinc", *rows]))
    assert open_data(tmp_path / "soil.csv")["zinc"].values.tolist() == list(range(9))

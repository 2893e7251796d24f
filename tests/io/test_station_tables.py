"""One set of station records gives one Dataset, in whatever shape and format it comes."""

import bz2
import gzip
import lzma
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from xspatialreg import SpregError, open_data
from xspatialreg.io.tables import pivoting, workbooks

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DAYS = pd.date_range("2020-01-11", periods=4, name="date")
NAMES = ["Brest", "De Bilt", "Paris (Orly)"]
VALUES = np.arange(12).reshape(4, 3) + 0.25
PLACES = pd.DataFrame({"station": NAMES, "lat": [48.4, 52.1, 48.7], "lon": [-4.5, 5.2, 2.4]})
WIDE = pd.DataFrame(VALUES, DAYS, NAMES)
BARE = WIDE.rename_axis(columns="station").stack().rename("value").reset_index()
LONG = BARE.merge(PLACES)


def assert_right(data, name="value", values=VALUES, placed=True):
    found = data[name]
    assert_array_equal(found, values)
    assert_array_equal(found[found.dims[0]], DAYS)
    if placed:
        assert_allclose([found["lat"], found["lon"]], PLACES[["lat", "lon"]].T)


def _xls(frame, path):
    xlwt = pytest.importorskip("xlwt")
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YY")
    sheet = book.add_sheet("data")
    for i, row in enumerate([frame.columns, *frame.itertuples(index=False)]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, *[dated] * isinstance(cell, pd.Timestamp))
    book.save(path)


def _xlsx(frame, path):
    with path.open("wb") as file:
        frame.to_excel(file, index=False, startrow=2, startcol=1, engine="openpyxl")


def _packed(module):
    return lambda frame, path: path.write_bytes(module.compress(frame.to_csv().encode()))


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "gzip": _packed(gzip),
    "bz2": _packed(bz2),
    "lzma": _packed(lzma),
    "openpyxl": _xlsx,
    "xlrd": _xls,
    "pyarrow": lambda frame, path: frame.to_parquet(path),
    "pandas": None,
}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    pytest.importorskip(request.param)

    def saved(frame, name="data"):
        if WRITERS[request.param] is None:
            return frame
        WRITERS[request.param](frame, tmp_path / name)
        return tmp_path / name

    return saved


def test_every_shape_in_every_format(saved):
    places = saved(PLACES[::-1], "places")
    assert_right(open_data(saved(LONG)))
    assert_right(open_data(saved(BARE), positions=places))
    assert_right(open_data(saved(WIDE.reset_index()), positions=places))
    stacked = pd.concat([PLACES.set_index("station").T, WIDE.rename(index=str)])
    assert_right(open_data(saved(stacked.reset_index(names="station"))))
    by_date = WIDE.T.rename(columns=lambda day: f"{day:%F}").reset_index(names="station")
    assert_right(open_data(saved(by_date), positions=places))
    assert_right(open_data(saved(PLACES.merge(by_date)), time="day"))


def test_marks_of_missing_values_in_every_format(saved):
    source = saved(LONG.replace(4.25, -99.9))
    with pytest.warns(UserWarning, match="--missing -99.9"):
        open_data(source)
    assert_right(open_data(source, missing=-99.9), values=np.where(VALUES == 4.25, np.nan, VALUES))


def test_numbered_stations_need_no_positions(saved):
    data = open_data(saved(WIDE.set_axis(["260", "270", "1280"], axis=1).reset_index()))
    assert_right(data, placed=False)
    assert data["station"].values.tolist() == [260, 270, 1280]


NAMINGS = [
    (NAMES, NAMES),
    (["007", "012", "100"], [7, 12, 100]),
    (["X260", "X270", "X280"], [260, 270, 280]),
    (["De.Bilt", "EELDE", "vlissingen"], ["De Bilt", "Eelde", "Vlissingen"]),
    (["07", "7", "007"], ["07", "7", "007"]),
    (["MM", "X", "Y"], ["MM", "X", "Y"]),
]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.permutations(range(3)), st.permutations(range(3)), st.sampled_from(NAMINGS))
def test_each_station_keeps_its_own_position(columns, rows, naming):
    wide = WIDE.set_axis(naming[0], axis=1).iloc[::-1, columns]
    places = PLACES.assign(station=naming[1], height=[1.0, 2, 3]).iloc[rows]
    assert_right(open_data(wide, positions=places).sortby("height"))


@pytest.mark.parametrize("name", ["BREST", "Brest.", "\uff22rest"])
def test_two_spellings_of_a_station_are_pointed_out(name):
    with pytest.warns(UserWarning, match="read as two sites"):
        open_data(LONG.assign(station=[name, *LONG["station"][1:]]))


def test_a_station_without_a_position_is_pointed_out():
    with pytest.warns(UserWarning, match="does not place 'Brest'"):
        assert np.isnan(open_data(BARE, positions=PLACES[1:])["lat"][0])
    with pytest.warns(UserWarning, match="'Brest' are not among the stations"):
        assert open_data(WIDE, positions=PLACES[1:])["value"].shape == (4, 2)


@pytest.mark.parametrize("table", [WIDE, BARE], ids=["wide", "long"])
@pytest.mark.parametrize(
    ("places", "message"),
    [
        (PLACES.assign(station=list("abc")), "stations 'a', 'b', 'c', but .*'Brest'"),
        (PLACES.drop(columns="lon"), "no coordinates"),
        (pd.concat([PLACES, PLACES[:1].assign(lat=1.0)]), "'Brest' has another position on row 3"),
    ],
)
def test_positions_that_do_not_serve(table, places, message):
    with pytest.raises(SpregError, match=message):
        open_data(table, positions=places)


def test_a_wide_table_without_positions_is_told_of_them():
    with pytest.raises(SpregError, match="--positions"):
        open_data(WIDE).spreg.design()


def test_positions_serve_arrays_too(tmp_path):
    xr.DataArray(VALUES, {"time": DAYS.values, "id": NAMES}, name="v").to_netcdf(tmp_path / "a.nc")
    assert_right(open_data(tmp_path / "a.nc", positions=PLACES[::-1]), "v")


def test_wide_files_are_periods_or_else_variables(tmp_path):
    for name, part in {"1": WIDE[2:], "2": WIDE[:2], "tmax": WIDE + 1, "tmin": WIDE}.items():
        part.to_csv(tmp_path / f"{name}.csv")
    assert_right(open_data(tmp_path / "?.csv", positions=PLACES))
    assert_right(open_data(tmp_path / "t*.csv", positions=PLACES), "tmax", VALUES + 1)


FRAMES = {
    "indexed": LONG.set_index(["date", "station"]),
    "shuffled": LONG.sample(frac=1, random_state=0),
    "nullable": LONG.convert_dtypes(),
    "categories": LONG.astype({"station": "category", "date": "category"}),
    "text": LONG.astype(str),
    "objects": LONG.assign(date=LONG["date"].dt.date).astype(object),
    "periods": LONG.assign(date=LONG["date"].dt.to_period("D")),
    "digits": LONG.assign(date=LONG["date"].dt.strftime("%Y%m%d").astype(int)),
    "pivoted": LONG.pivot(index="date", columns="station"),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_frames_of_any_types_are_read_and_left_alone(frame):
    before = frame.copy()
    assert_right(open_data(frame))
    pd.testing.assert_frame_equal(frame, before)


def test_a_frame_keeps_its_zone_and_its_calendar():
    zoned = LONG.assign(date=LONG["date"].dt.tz_localize("Europe/Berlin"))
    assert_array_equal(open_data(zoned).indexes["date"], DAYS.tz_localize("Europe/Berlin"))
    days = xr.date_range("2001-02-28", periods=4, calendar="360_day")
    assert_array_equal(open_data(pd.Series(VALUES[:, 0], days))["time"], days)


def test_geometry_gives_the_positions(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.points_from_xy(PLACES["lon"], PLACES["lat"], crs=4326)
    places = geopandas.GeoDataFrame(PLACES[["station"]], geometry=points)
    assert_right(open_data(WIDE, positions=places))
    places.merge(BARE).to_parquet(tmp_path / "a.parquet")
    assert_right(open_data(tmp_path / "a.parquet"))
    plane = places.to_crs(3035)
    data = open_data(plane.merge(BARE))
    assert_array_equal([data["x"], data["y"]], [plane.geometry.x, plane.geometry.y])
    assert data["x"].attrs["units"] == "m"
    with pytest.warns(UserWarning, match="centroid"):
        discs = open_data(plane.set_geometry(plane.buffer(500)).merge(BARE))
    assert_allclose(discs["x"], data["x"])


def test_sheets(tmp_path, monkeypatch):
    pytest.importorskip("openpyxl")
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(["Read me"]).to_excel(book, sheet_name="notes", header=False, index=False)
        WIDE.to_excel(book, sheet_name="rain")
        (-WIDE).to_excel(book, sheet_name="frost")
        PLACES.to_excel(book, sheet_name="places", index=False)
    with pytest.warns(UserWarning, match="sheet 'rain' .* not 'frost'"):
        assert_right(open_data(path, positions=path))
    for sheet in ("frost", 3):
        assert_right(open_data(path, positions=path, sheet=sheet), values=-VALUES)
    with pytest.raises(SpregError, match="Did you mean 'frost'"):
        open_data(path, sheet="forst")
    monkeypatch.setattr(workbooks, "MOST_CELLS", 10)
    with pytest.raises(SpregError, match="more than 10 cells"):
        open_data(path)


@pytest.mark.parametrize(
    ("writer", "module", "extra"),
    [("openpyxl", "openpyxl", "excel"), ("pyarrow", "pyarrow.parquet", "parquet")],
)
def test_a_missing_extra_and_a_cut_file_are_named(tmp_path, monkeypatch, writer, module, extra):
    pytest.importorskip(module)
    WRITERS[writer](LONG, tmp_path / "a")
    (tmp_path / "cut").write_bytes((tmp_path / "a").read_bytes()[:-100])
    with pytest.raises(SpregError, match="damaged"):
        open_data(tmp_path / "cut")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SpregError, match=rf'pip install "xspatialreg\[{extra}\]"'):
        open_data(tmp_path / "a")


def test_the_limit_on_sparse_tables_counts_every_column(monkeypatch):
    monkeypatch.setattr(pivoting, "_MOST_CELLS", 10_000)
    rows = np.arange(100)
    table = pd.DataFrame({"time": rows, "station": rows % 50, "a": rows, "b": rows, "c": rows})
    assert open_data(table.drop(columns="c"))["a"].shape == (100, 50)
    with pytest.raises(SpregError, match="each of 3 column"):
        open_data(table)

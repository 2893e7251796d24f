"""Small files with the layouts of real products."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from xspatialreg import SpregError
from xspatialreg.design import Design, Request

VALUES = np.random.default_rng(0).normal(size=(5, 3, 4))
DATES = pd.date_range("2001-01-01", periods=5)
LAT, LON = np.array([50.0, 51, 52]), np.array([10.0, 11, 12, 13])
LON2, LAT2 = np.meshgrid(LON, LAT)
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
CELL = 111.19 * np.cos(np.radians(51)) ** 0.5  # km: the side of a square of the same area


def field(dims, **coords):
    return xr.Dataset({"v": (dims, VALUES)}, coords)


def plain():
    return field(("time", "lat", "lon"), time=DATES, lat=LAT, lon=LON)


def curvilinear(dims, lat="lat", lon="lon", **coords):
    return field(dims, **{lat: (dims[1:], LAT2), lon: (dims[1:], LON2)}, **coords)


def era5():
    data = plain().rename(time="valid_time", lat="latitude", lon="longitude")
    data = data.assign_coords(number=0, expver=("valid_time", ["0001"] * 4 + ["0005"]))
    return data.expand_dims(pressure_level=[500.0], axis=1)


def grib_forecast():
    steps = DATES - DATES[0]
    data = plain().drop_vars("time").rename(time="step")
    return data.assign_coords(step=steps, time=DATES[0], valid_time=("step", DATES))


def cmip():
    data = plain().assign_coords(height=((), 2.0, {"axis": "Z"}))
    data["time_bnds"] = (("time", "bnds"), np.stack([DATES, DATES + pd.Timedelta("1D")], 1))
    data["lat_bnds"] = (("lat", "bnds"), np.stack([LAT - 0.5, LAT + 0.5], 1), NORTH)
    data["gw"] = ("lat", np.cos(LAT))
    return data.convert_calendar("noleap")


def cordex():
    rotated = {"standard_name": "grid_latitude"}, {"standard_name": "grid_longitude"}
    data = field(("time", "rlat", "rlon"), time=DATES)
    data = data.assign_coords(rlat=("rlat", LAT - 51, rotated[0]), rlon=("rlon", LON, rotated[1]))
    data["v"].attrs["grid_mapping"] = "pole"
    return data.assign(pole=((), 0, {"grid_mapping_name": "rotated_latitude_longitude"}))


def wrf():
    dims = ("Time", "south_north", "west_east")
    moving = {"XLAT": (dims, np.tile(LAT2, (5, 1, 1))), "XLONG": (dims, np.tile(LON2, (5, 1, 1)))}
    times = np.array(DATES.strftime("%Y-%m-%d_%H:%M:%S"), dtype="S19")
    staggered = (("south_north_stag", "west_east"), np.zeros((4, 4)))
    return field(dims, **moving, XLAT_V=staggered).assign(Times=("Time", times))


def nemo():
    stamps = {"time_counter": np.zeros(5), "time_centered": ("time_counter", DATES)}
    return curvilinear(("time_counter", "y", "x"), "nav_lat", "nav_lon", **stamps)


def roms():
    data = field(("ocean_time", "eta_rho", "xi_rho"), ocean_time=DATES).expand_dims(s_rho=1)
    dims = ("eta_rho", "xi_rho")
    return data.assign(lat_rho=(dims, LAT2), lon_rho=(dims, LON2), h=(dims, LAT2))


def geotiff():
    data = field(("time", "y", "x"), time=DATES, y=LAT, x=LON)
    return data.assign_coords(spatial_ref=((), 0, {"grid_mapping_name": "latitude_longitude"}))


def radians():
    marks = ({"standard_name": name, "units": "radian"} for name in ("latitude", "longitude"))
    places = ((("a", "b"), np.radians(each), next(marks)) for each in (LAT2, LON2))
    return field(("time", "a", "b"), time=DATES, clat=next(places), clon=next(places))


def metres(**coords):
    along = {"y": ("y", LAT * 1000, {"units": "m"}), "x": ("x", LON * 1000, {"units": "m"})}
    return field(("time", "y", "x"), time=DATES, **along, **coords)


ON_SPHERE = {
    "era5": era5,
    "era5 monthly": lambda: (
        plain().rename(time="date").assign_coords(date=20010101 + 100 * np.arange(5))
    ),
    "grib forecast": grib_forecast,
    "second time": lambda: plain().assign_coords(reftime=("time", [DATES[0]] * 5)),
    "single reference time": lambda: plain().expand_dims(reftime=DATES[:1]),
    "cmip": cmip,
    "cordex": cordex,
    "cordex 2-D": lambda: cordex().assign_coords(curvilinear(("time", "rlat", "rlon")).coords),
    "wrf": wrf,
    "nemo": nemo,
    "roms": roms,
    "oisst": lambda: plain().expand_dims(zlev=[0.0], axis=1),
    "geotiff": geotiff,
    "radians": radians,
    "upper case": lambda: plain().rename(time="TIME", lat="Latitude", lon="LON"),
    "attributes alone": lambda: field(
        ("c", "b", "a"), c=DATES, b=("b", LAT, NORTH), a=("a", LON, EAST)
    ),
    "no stamps": lambda: plain().drop_vars("time"),
    "time by shape": lambda: plain().drop_vars("time").rename(time="record"),
    "time called step": lambda: plain().drop_vars("time").rename(time="step"),
    "a variable in degrees": lambda: plain().assign(
        lat_of_origin=(("lat", "lon"), LAT2 * 0), lon_of_origin=(("lat", "lon"), LON2 * 0)
    ),
}
IN_PLANE = {
    "projected": (metres, 1000),
    "projected, with an origin": (lambda: metres(lat=52.0, lon=4.0), 1000),
    "metres called lat": (lambda: metres().rename(y="lat", x="lon"), 1000),
    "rows and columns": (lambda: field(("time", "row", "col")), 1),
    "idealised roms": (lambda: field(("time", "eta_rho", "xi_rho")).expand_dims(s_rho=1), 1),
    "unknown names": (lambda: field(("time", "p", "q")), 1),
}
OPENINGS = [{}, {"decode_cf": False}, {"decode_coords": "all", "chunks": {}}]


def check(data, spacing):
    """The default terms are the previous step's neighbours, and a cell has the right size."""
    design = data.spreg.design(lags=1, response="v").squeeze().values
    before = VALUES[:-1]
    expected = [before[:, 0, 1], before[:, 2, 1], before[:, 1, 0], before[:, 1, 2], before[:, 1, 1]]
    assert_array_equal(design[1:, 1, 1], np.stack(expected, axis=1))
    sites = Design.build(data, Request("v", lags=1)).layout.sites
    assert sites.spacing == pytest.approx(spacing, rel=1e-3)


@pytest.mark.parametrize("kind", [*ON_SPHERE, *IN_PLANE])
def test_products_need_no_renaming(tmp_path, kind):
    make, spacing = IN_PLANE.get(kind) or (ON_SPHERE[kind], CELL)
    check(make(), spacing)
    make().to_netcdf(tmp_path / "data.nc")
    for opening in OPENINGS:
        with xr.open_dataset(tmp_path / "data.nc", **opening) as data:
            if opening.get("decode_cf") is False:  # as data variables, only their names mark them
                data = data.set_coords(data["v"].attrs.get("coordinates", "").split())
            check(data, spacing)


@pytest.mark.parametrize("make", [era5, cmip, cordex, wrf, nemo, roms])
def test_helper_variables_are_not_taken_for_the_response(make):
    assert Design.build(make(), Request()).spec.response == "v"


def test_undecoded_wrf_times_show_a_gap(tmp_path):
    wrf().isel(Time=[0, 1, 3, 4]).to_netcdf(tmp_path / "wrf.nc")
    with xr.open_dataset(tmp_path / "wrf.nc", decode_cf=False) as data:
        lagged = data.spreg.design("v", terms="v[time-1]")
    assert lagged.notnull().values[:, 0, 0, 0].tolist() == [False, True, False, True]


def test_further_dimensions_are_broadcast():
    data = plain().expand_dims(number=3, level=[850, 500], anything=2)
    design = data.spreg.design().isel(number=1, level=1, anything=0, drop=True)
    xr.testing.assert_equal(design, plain().spreg.design())


def test_results_keep_the_grid_mapping():
    design = cordex().spreg.design()
    assert design[design.attrs["grid_mapping"]].attrs == cordex()["pole"].attrs


def test_a_line_without_a_coordinate_runs_by_position():
    line = xr.DataArray([1.0, 2, 3], dims="s", name="v")
    assert_array_equal(line.spreg.design(terms="v[s+1]")[:, 0], [2, 3, np.nan])


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (plain().expand_dims(start=DATES[:2]), {"time": "time"}, "time: 'start', 'time'"),
        (field(("time", "a", "b")).expand_dims(c=2), {"space": ["a", "b"]}, "'a', 'b', 'c'"),
        (field(("c", "a", "b")), {"time": "c"}, "Found no time axis"),
    ],
)
def test_ambiguity_lists_the_candidates_and_the_fix_works(data, keywords, message):
    with pytest.raises(SpregError, match=f"{message}.*time= and space="):
        data.spreg.design(lags=1)
    assert data.spreg.design(lags=1, **keywords).sizes["term"] == 5

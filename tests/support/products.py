"""The same values in the layouts of real products."""

import numpy as np
import pandas as pd
import xarray as xr

STEPS = 30
VALUES = np.random.default_rng(0).normal(size=(STEPS, 3, 4)).cumsum(axis=0)
DATES = pd.date_range("2001-01-01", periods=STEPS)
MONTHS = pd.date_range("2001-01-01", periods=STEPS, freq="MS")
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
    data = data.assign_coords(number=0, expver=("valid_time", ["0001"] * (STEPS - 1) + ["0005"]))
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
    data = data.assign_coords(rlat=("rlat", LAT, rotated[0]), rlon=("rlon", LON, rotated[1]))
    data["v"].attrs["grid_mapping"] = "pole"
    return data.assign(pole=((), 0, {"grid_mapping_name": "rotated_latitude_longitude"}))


def cordex_with_places():
    data = cordex().assign_coords(curvilinear(("time", "rlat", "rlon")).coords)
    return data.assign_coords(rlat=data["rlat"].copy(data=LAT - 51).variable)


def wrf():
    dims = ("Time", "south_north", "west_east")
    moving = {
        "XLAT": (dims, np.tile(LAT2, (STEPS, 1, 1))),
        "XLONG": (dims, np.tile(LON2, (STEPS, 1, 1))),
    }
    times = np.array(DATES.strftime("%Y-%m-%d_%H:%M:%S"), dtype="S19")
    staggered = (("south_north_stag", "west_east"), np.zeros((4, 4)))
    return field(dims, **moving, XLAT_V=staggered).assign(Times=("Time", times))


def nemo():
    stamps = {"time_counter": np.zeros(STEPS), "time_centered": ("time_counter", DATES)}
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
        plain().rename(time="date").assign_coords(date=MONTHS.strftime("%Y%m%d").astype(int))
    ),
    "grib forecast": grib_forecast,
    "second time": lambda: plain().assign_coords(reftime=("time", [DATES[0]] * STEPS)),
    "single reference time": lambda: plain().expand_dims(reftime=DATES[:1]),
    "cmip": cmip,
    "cordex": cordex,
    "cordex 2-D": cordex_with_places,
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

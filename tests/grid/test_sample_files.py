"""The real files of iris-sample-data."""

from pathlib import Path

import iris_sample_data
import numpy as np
import pytest
import xarray as xr

import xspatialreg
from xspatialreg.design import Design, Request

SAMPLES = Path(iris_sample_data.path)
LAT_LON, ROTATED = ("latitude", "longitude"), ("grid_latitude", "grid_longitude")
FILES = {  # the response, time, space, the cells round the globe, and a cell's size in km
    "A1B_north_america.nc": (None, "time", LAT_LON, 0, 165),
    "ostia_monthly.nc": (None, "time", LAT_LON, 432, 76),
    "atlantic_profiles.nc": ("theta", None, ("lat", "lon"), 0, 320),
    "hybrid_height.nc": (None, None, ROTATED, 0, 0.1),
    "rotated_pole.nc": (None, None, ROTATED, 0, 245),
    "orca2_votemper.nc": (None, None, ("dim0", "dim1"), 180, 135),
    "space_weather.nc": ("Ne", None, ("rLat", "rLon"), 0, 333),
    "toa_brightness_stereographic.nc": (None, None, ("y", "x"), 0, 30),
    "mesh_C4_synthetic_float.nc": ("synthetic", None, ("nexample_C4_face",), 0, 2457),
    "NEMO/nemo_1m_20150101-20150201_grid-T.nc": (None, "time_counter", ("y", "x"), 360, 66),
}


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("opening", [{"chunks": {}}, {"decode_times": False}])
def test_axes_are_found(name, opening):
    response, time, space, period, spacing = FILES[name]
    with xr.open_dataset(SAMPLES / name, **opening) as data:
        layout = Design.build(data, Request(response=response)).layout
        assert (layout.time, layout.space) == (time, space)
        assert [layout.axes[dim].period for dim in space][-1] == period
        assert layout.sites.spacing == pytest.approx(spacing, rel=0.15)


def test_nemo_files_join_by_their_second_time():
    with xspatialreg.open_data(str(SAMPLES / "NEMO" / "*.nc")) as data:
        lagged = data.spreg.design(terms="tos[time-1]")
        np.testing.assert_array_equal(lagged[1:, ..., 0], data["tos"][:-1])

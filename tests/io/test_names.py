"""Any name is saved, or replaced by one that files can hold."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given
from hypothesis import strategies as st

from xspatialreg import open_data, simulate

FORMATS = pytest.mark.parametrize("suffix", [".nc", ".zarr"])


@FORMATS
@given(names=st.lists(st.text(max_size=4), min_size=3, max_size=3, unique=True))
@example(names=["Date/Time", "Date_Time", "Date\\Time"])
@example(names=[".zattrs", "..", "trailing "])
@example(names=["e\u0301", "é", "ø" * 200])
@example(names=["two words", "station name", 7])
def test_nothing_is_lost_to_a_name(tmp_path_factory, suffix, names):
    dim, coordinate, variable = names
    path = tmp_path_factory.mktemp("names") / f"out{suffix}"
    coords = {dim: ([dim], [1.0, 2.0]), coordinate: ([dim], [3.0, 4.0])}
    xr.Dataset({variable: ([dim], [5.0, 6.0])}, coords).spreg.save(path)
    back = xr.load_dataset(path)
    assert sorted(each.values.tolist() for each in back.coords.values()) == [[1, 2], [3, 4]]
    assert [each.values.tolist() for each in back.data_vars.values()] == [[5, 6]]


def test_a_name_that_files_can_hold_is_kept(tmp_path):
    data = xr.Dataset({"max temp (°C)": ("Date Time", [1.0]), "2m": ("Date Time", [2.0])})
    data.spreg.save(tmp_path / "out.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.nc"), data)


@FORMATS
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_fit_gets_its_own_names_back(tmp_path, suffix):
    axes = {"time": "Date/Time", "lat": "north/deg", "lon": "east/deg"}
    data = simulate.pressure(60, shape=(4, 5), seed=0).rename(axes | {"slp": "N/m2"})
    fit = data.spreg.avcm()
    fit.spreg.save(tmp_path / f"fit{suffix}")
    saved = open_data(tmp_path / f"fit{suffix}")
    assert saved["status"].dims == ("north_deg", "east_deg")
    predicted = saved.spreg.predict(data)
    xr.testing.assert_equal(predicted, fit.spreg.predict(data))
    predicted.spreg.save(tmp_path / f"next{suffix}")
    np.testing.assert_array_equal(
        open_data(tmp_path / f"next{suffix}")["Date_Time"], data["Date/Time"]
    )

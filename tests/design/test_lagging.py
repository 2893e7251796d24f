"""`design` against a loop over cells, and under every change of storage."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from xspatialreg.terms import parse

DIMS = ("time", "level", "lat", "lon")
DAYS = [0, 1, 2, 3, 4, 6, 7, 8, 9, 40, 41, 42]
TERMS = [
    "v[time-1]",
    "v[time-2, lat+1]",
    "v[lon-1] - 0.5*v[time-1, lat-1, lon+2]",
    "u[time-1, level+1]",
    "height[lon+1]",
]
LONGITUDES = {"globe": np.arange(0, 360, 45.0), "dateline": np.arange(160, 200, 5.0)}
LONGITUDES["greenwich"] = LONGITUDES["dateline"] - 180


def sample(region="globe"):
    rng = np.random.default_rng(0)
    v, u = rng.normal(size=(2, len(DAYS), 2, 4, 8))
    v[rng.random(v.shape) < 0.05] = np.nan
    coords = {
        "time": pd.Timestamp("2001-01-01") + pd.to_timedelta(DAYS, "D"),
        "level": [500, 850],
        "lat": [0.0, 30, 60, 90],
        "lon": LONGITUDES[region],
    }
    height = (DIMS[2:], rng.normal(size=(4, 8)))
    return xr.Dataset({"v": (DIMS, v), "u": (DIMS, u), "height": height}, coords)


def slow_design(data, difference, edges, wraps):
    arrays = {name: data[name].broadcast_like(data["v"]).transpose(*DIMS).values for name in data}

    def value(name, day, level, row, column, order):
        if order:
            now, before = (value(name, day - k, level, row, column, order - 1) for k in (0, 1))
            return now - before
        column = column % 8 if wraps else column
        inside = day in DAYS and 0 <= level < 2 and 0 <= row < 4 and 0 <= column < 8
        return arrays[name][DAYS.index(day), level, row, column] if inside else np.nan

    expected = np.zeros((*data["v"].shape, len(TERMS)))
    for step, *cell, k in np.ndindex(expected.shape):
        for part in parse(TERMS[k]).parts:
            lag, *shifts = (dict(part.offsets).get(dim, 0) for dim in DIMS)
            order = difference if part.name == "v" else 0
            found = value(part.name, DAYS[step] + lag, *np.add(cell, shifts), order)
            if np.isnan(found) and edges == "nearest":
                found = value(part.name, DAYS[step] + lag, *cell, order)
            expected[(step, *cell, k)] += part.factor * found
    return expected


@pytest.mark.parametrize("region", ["globe", "dateline"])
@pytest.mark.parametrize(("difference", "edges"), [(0, "drop"), (1, "nearest"), (2, "drop")])
def test_design_is_the_obvious_loop(small_tiles, region, difference, edges):
    data = sample(region)
    design = data.spreg.design("v", terms=TERMS, difference=difference, edges=edges)
    assert design.dims == (*DIMS, "term")
    assert_allclose(design, slow_design(data, difference, edges, region == "globe"), atol=1e-12)


def test_wrap_joins_the_ends_of_a_region():
    data = sample("dateline")
    design = data.spreg.design("v", terms=TERMS, wrap="lon")
    assert_allclose(design, slow_design(data, 0, "drop", wraps=True), atol=1e-12)


@settings(max_examples=30)
@given(
    region=st.sampled_from(sorted(LONGITUDES)),
    west=st.sampled_from([0, -180]),
    order=st.permutations(DIMS),
    flipped=st.sets(st.sampled_from(DIMS)),
    steps=st.permutations(range(len(DAYS))),
    chunks=st.dictionaries(st.sampled_from(DIMS), st.integers(2, 5), max_size=3),
    spill=st.sampled_from(["0B", "1GB"]),
)
def test_storage_changes_nothing(region, west, order, flipped, steps, chunks, spill):
    data = sample(region)
    expected = data.spreg.design("v", terms=TERMS, difference=1)

    def stored(each):
        each = each.assign_coords(lon=(each["lon"] - west) % 360 + west).sortby("lon")
        each = each.isel(time=steps).isel({dim: slice(None, None, -1) for dim in flipped})
        return each.transpose(*order, ...)

    given = stored(data).chunk(chunks) if chunks else stored(data)
    with dask.config.set({"xspatialreg.tile-values": 900, "xspatialreg.spill-above": spill}):
        design = given.spreg.design("v", terms=TERMS, difference=1)
    xr.testing.assert_equal(design, stored(expected))


def test_lazy_data_gives_a_lazy_design(no_compute):
    with no_compute():
        assert sample().chunk(time=1).spreg.design("v").chunks is not None


@pytest.mark.parametrize("dtype", ["int16", "uint8", "float32", ">f8", "bool"])
def test_any_type_gives_the_float64_answer(dtype):
    values = (sample()["u"].clip(-2, 2) * 50 + 100).astype(int).astype(dtype)
    design = values.spreg.design(difference=1)
    assert design.dtype == np.float64
    assert_array_equal(design, values.astype(np.float64).spreg.design(difference=1))


def test_nullable_columns_of_pandas():
    frame = pd.DataFrame({"v": pd.array([1, None, 3], dtype="Int64")}).rename_axis("time")
    assert_array_equal(frame.to_xarray().spreg.design(lags=1)[:, 0], [np.nan, 1, np.nan])


@pytest.mark.parametrize("decoded", [True, False])
def test_packing_is_undone_and_not_inherited(tmp_path, decoded):
    data = np.round(sample()[["v"]] * 100) / 2 + 100_000
    data["v"].attrs = {"units": "Pa"}
    packing = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 1e5, "_FillValue": -32767}
    data.to_netcdf(tmp_path / "packed.nc", encoding={"v": packing})
    with xr.open_dataset(tmp_path / "packed.nc", mask_and_scale=decoded) as packed:
        packed.spreg.design(difference=1).to_netcdf(tmp_path / "design.nc")
    with xr.open_dataarray(tmp_path / "design.nc") as design:
        assert_array_equal(design, data.spreg.design(difference=1))
        assert design.attrs["units"] == "Pa"
        assert "scale_factor" not in design.encoding


def test_infinities_and_unwritten_cells_are_missing():
    series = xr.DataArray([1, np.inf, 9.969209968386869e36, 4, 5], dims="time")
    assert_array_equal(series.spreg.design()[:, 0], [np.nan, 1, np.nan, np.nan, 4])


def test_the_data_is_left_alone():
    data = sample()
    data.spreg.design("v", difference=1)
    xr.testing.assert_identical(data, sample())

"""How the data is stored, cut up or scaled must not show in the results."""

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from xspatialreg import simulate

DATA = simulate.pressure(70, shape=(5, 7), seed=4).astype(np.float64)
DATA["slp"][10:14, 2, 3] = np.nan


@pytest.fixture(scope="module")
def fit():
    return DATA.spreg.avcm(difference=1)


def assert_same(found, expected, atol=1e-4):
    found = found.assign_coords(lon=(found["lon"] + 180) % 360 - 180)
    xr.testing.assert_allclose(
        found.reindex_like(expected).transpose(*expected.dims), expected, rtol=0, atol=atol
    )


@settings(max_examples=8)
@given(
    order=st.permutations(["time", "lat", "lon"]),
    flipped=st.sets(st.sampled_from(["time", "lat", "lon"])),
    chunks=st.none() | st.tuples(st.integers(9, 70), st.integers(1, 5), st.integers(2, 7)),
    eastward=st.booleans(),
)
def test_storage_does_not_matter(fit, order, flipped, chunks, eastward):
    data = DATA.assign_coords(lon=DATA["lon"] % 360).sortby("lon") if eastward else DATA
    data = data.isel({dim: slice(None, None, -1) for dim in flipped})
    if chunks:
        data = data.chunk(dict(zip(("time", "lat", "lon"), chunks, strict=True)))
    data = data.transpose(*order)
    with dask.config.set({"xspatialreg.tile-values": 4000}):
        other = data.spreg.avcm(difference=1).compute()
    assert other["status"].dims == tuple(dim for dim in order if dim != "time")
    assert_same(other["alpha"], fit["alpha"], 1e-7)
    assert_same(other.spreg.predict(data).compute(), fit.spreg.predict(DATA))


def test_units_and_level_do_not_matter(fit):
    data = DATA / 100 - 1000
    found = (data.spreg.avcm(difference=1).spreg.predict(data) + 1000) * 100
    assert_same(found, fit.spreg.predict(DATA))


def test_undifferenced_float32_pressure_loses_no_digits():
    stored = DATA.astype(np.float32)
    anomaly = stored.astype(np.float64) - 101_000
    found = stored.spreg.avcm().spreg.predict(stored) - 101_000
    assert_same(found, anomaly.spreg.avcm().spreg.predict(anomaly), 1e-3)


@pytest.mark.parametrize("method", ["stable", "paper"])
def test_everything_stays_lazy(method, no_compute, small_tiles):
    data = DATA.isel(lat=slice(4), lon=slice(5))

    def pipeline(data):
        fit = data.spreg.avcm(difference=1, method=method)
        uses = fit.spreg.predict, fit.spreg.score, fit.spreg.index_series
        return fit, fit.spreg.smooth(), fit.spreg.forecast(data, steps=2), *(f(data) for f in uses)

    with no_compute():
        lazy = pipeline(data.chunk(time=25, lon=3))
    assert all(map(dask.is_dask_collection, lazy))
    for found, expected in zip(dask.compute(*lazy), pipeline(data), strict=True):
        xr.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-6)


def test_a_saved_fit_is_the_same_fit(fit, tmp_path):
    fit.to_netcdf(tmp_path / "fit.nc")
    saved = xr.load_dataset(tmp_path / "fit.nc")
    xr.testing.assert_identical(saved, fit)
    xr.testing.assert_identical(saved.spreg.predict(DATA), fit.spreg.predict(DATA))
    xr.testing.assert_identical(saved.transpose().spreg.predict(DATA), fit.spreg.predict(DATA))


@pytest.mark.parametrize("method", ["stable", "paper"])
def test_each_level_gets_the_fit_it_would_get_alone(method):
    other = simulate.pressure(70, shape=(5, 7), seed=5) * 3
    both = xr.concat([DATA, other], xr.Variable("level", [850, 500])).isel(lat=slice(3))
    together = both.spreg.avcm(difference=1, method=method)
    for level in (850, 500):
        alone = both.sel(level=level).spreg.avcm(difference=1, method=method)
        xr.testing.assert_allclose(together.sel(level=level), alone, atol=1e-6)


def test_tuning_on_patches_of_a_large_grid_ignores_the_chunks():
    data = simulate.pressure(30, shape=(26, 30), seed=6)
    data["slp"][:, 5:12, 3:9] = np.nan
    whole = data.spreg.avcm(difference=1)
    cut = data.isel(lat=slice(None, None, -1)).chunk(lat=9, lon=11).spreg.avcm(difference=1)
    xr.testing.assert_allclose(cut["cv_error"].compute(), whole["cv_error"])

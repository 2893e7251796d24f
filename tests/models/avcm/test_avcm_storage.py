"""What the AVCM promises about storage beyond the common checks."""

import dask
import numpy as np
import pytest
import xarray as xr

from xspatialreg import simulate

DATA = simulate.pressure(70, shape=(5, 7), seed=4).astype(np.float64)
DATA["slp"][10:14, 2, 3] = np.nan


def assert_same(found, expected, atol=1e-4):
    found = found.assign_coords(lon=(found["lon"] + 180) % 360 - 180)
    xr.testing.assert_allclose(
        found.reindex_like(expected).transpose(*expected.dims), expected, rtol=0, atol=atol
    )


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


def test_tuning_on_patches_of_a_large_grid_ignores_the_chunks():
    data = simulate.pressure(30, shape=(26, 30), seed=6)
    data["slp"][:, 5:12, 3:9] = np.nan
    whole = data.spreg.avcm(difference=1)
    cut = data.isel(lat=slice(None, None, -1)).chunk(lat=9, lon=11).spreg.avcm(difference=1)
    xr.testing.assert_allclose(cut["cv_error"].compute(), whole["cv_error"])

"""Seasonal cycles: found in any calendar, kept in the fit, and put back in predictions."""

import warnings

import numpy as np
import pytest
import xarray as xr

from xspatialreg import SpregError, simulate
from xspatialreg.models import MODELS
from xspatialreg.numerics.cycles import Harmonics, fit_cycles, held_out_errors


def field(time, cycle, seed=0, noise=0.1):
    """Noise about a cycle whose size differs between sites; also the cycle alone."""
    size = xr.DataArray(1 + np.arange(12).reshape(3, 4) / 6, dims=("y", "x"))
    truth = (280 + size * xr.DataArray(cycle, coords={"time": time})).transpose("time", ...)
    truth = truth.assign_coords(y=np.arange(3), x=np.arange(4))
    errors = np.random.default_rng(seed).normal(0, noise, truth.shape)
    return (truth + errors).rename("v"), truth


def annual(time):
    stamps = xr.DataArray(time, dims="time").dt
    turns = 2 * np.pi * (stamps.dayofyear.values - 1) / stamps.days_in_year.values
    return 10 * np.cos(turns - 1) + 3 * np.sin(2 * turns)


def anomalies(data):
    return data.spreg.design(terms="v[time-1]", seasonal=True).squeeze("term")


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day", "julian"])
def test_the_annual_cycle_goes_in_any_calendar(calendar):
    time = xr.date_range("2001-03-01", periods=800, calendar=calendar)
    assert anomalies(field(time, annual(time))[0]).std() == pytest.approx(0.1, rel=0.05)


def test_monthly_data_may_have_a_mean_for_each_month():
    time = xr.date_range("1990", periods=240, freq="MS")
    monsoon = np.array([0, 0, 0, 0, 1, 9, 20, 7, 2, 0, 0, 0.0])[time.month - 1]
    assert anomalies(field(time, monsoon)[0]).std() == pytest.approx(0.1, rel=0.08)


def test_winters_alone_have_a_cycle_that_stays_tame_beyond_them():
    time = xr.date_range("2000-12-01", "2006-02-28")
    data, truth = field(time, annual(time))
    winters = data.sel(time=data["time"].dt.season == "DJF")
    assert anomalies(winters).std() == pytest.approx(0.1, rel=0.1)
    predicted = winters.spreg.autonormal(lags=1, seasonal=True).spreg.predict(data)
    assert abs(predicted - truth).max() < 2 * np.ptp(truth.values)


@pytest.mark.parametrize(("days", "freq"), [(30, "1h"), (800, "6h")])
def test_the_daily_cycle_goes_and_may_change_with_the_season(days, freq):
    time = xr.date_range("2001", np.datetime64("2001-01-01") + days, freq=freq)
    daytime = np.maximum(np.sin(2 * np.pi * (time.hour.values - 5) / 24), 0)
    cycle = daytime * 5 if days < 365 else annual(time) + daytime * (5 + annual(time) / 5)
    assert anomalies(field(time, cycle)[0]).std() == pytest.approx(0.1, rel=0.08)


def test_cycles_are_least_squares_on_the_rows_present():
    rng = np.random.default_rng(0)
    harmonics = Harmonics(2, 0)
    basis = harmonics.basis(np.arange(200) / 50, np.zeros(200))
    values = rng.normal(size=(3, 200)) + 5 * basis[:, 1]
    values[1, rng.random(200) < 0.3] = np.nan
    candidates = harmonics.candidates(required=False)
    found, errors = fit_cycles(values, basis, candidates[-1]), np.zeros((3, 3))
    for site, series in enumerate(values):
        seen = ~np.isnan(series)
        expected = np.linalg.lstsq(basis[seen], series[seen])[0]
        np.testing.assert_allclose(found[site], expected, atol=1e-3)
        for (c, used), fold in ((c, f) for c in enumerate(candidates) for f in range(5)):
            out = np.arange(200) // 40 == fold
            fitted = np.linalg.lstsq(basis[seen & ~out][:, used], series[seen & ~out])[0]
            errors[site, c] += np.sum((series - basis[:, used] @ fitted)[seen & out] ** 2)
        errors[site] /= np.nansum((series - np.nanmean(series)) ** 2)
    np.testing.assert_allclose(held_out_errors(values, basis, candidates), errors, rtol=1e-3)


@pytest.fixture(scope="module")
def pressure():
    data = simulate.pressure(760, shape=(4, 5), seed=0)
    cycle = xr.DataArray(500 * annual(data["time"].values), dims="time") * (data["lat"] - 45) / 10
    return data, data.assign(slp=(data["slp"] + cycle).assign_attrs(data["slp"].attrs))


@pytest.mark.parametrize("model", [m for m in MODELS.values() if m.predicts], ids=lambda m: m.name)
def test_every_model_keeps_the_cycle_and_puts_it_back(pressure, model, tmp_path, no_compute):
    plain, seasonal = pressure
    keywords = model.trial | {"seasonal": True}
    getattr(seasonal.spreg, model.name)(**keywords).to_netcdf(tmp_path / "fit.nc")
    fit = xr.load_dataset(tmp_path / "fit.nc")
    without = getattr(plain.spreg, model.name)(**model.trial).spreg.residuals(plain)
    assert fit.spreg.residuals(seasonal).std() == pytest.approx(float(without.std()), rel=0.1)
    flipped = seasonal.isel(lat=slice(None, None, -1)).transpose("lon", ...).chunk(time=300)
    with no_compute():
        lazy = getattr(flipped.spreg, model.name)(**keywords).spreg.predict(flipped)
    found = lazy.compute().sortby("lat").transpose("time", "lat", "lon")
    xr.testing.assert_allclose(found, fit.spreg.predict(seasonal), rtol=1e-6)


def test_a_selection_of_sites_keeps_its_neighbours_cycles(pressure):
    data = pressure[1]
    fit = data.spreg.avcm(seasonal=True)
    site = {"lat": [1], "lon": [2]}
    expected = fit.spreg.forecast(data).isel(site)
    assert expected.notnull().all()
    xr.testing.assert_allclose(fit.isel(site).spreg.forecast(data).isel(site), expected)


def test_a_long_forecast_follows_the_cycle():
    time = xr.date_range("2001", periods=1130)
    data, truth = field(time, annual(time), noise=1)
    past = data[:1100]
    ahead = past.spreg.avcm(seasonal=True, edges="nearest").spreg.forecast(past, 30)
    assert abs(ahead - truth).mean() < 0.2


def test_a_dominant_cycle_that_is_left_in_is_named(pressure):
    plain, seasonal = pressure
    with pytest.warns(UserWarning, match=r"seasonal cycle explains 9\d%.*seasonal=True"):
        seasonal.spreg.autonormal()
    assert "seasonal=True" in seasonal.chunk().spreg.autonormal().spreg.summary()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "seasonal=True" not in plain.spreg.autonormal().spreg.summary()


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (xr.date_range("2001", periods=200), "at least a year"),
        (xr.date_range("1950", periods=60, freq="YS"), "several steps in a year"),
        (np.arange(800), "needs dates"),
    ],
)
def test_a_record_without_a_cycle_to_show_is_refused(time, message):
    with pytest.raises(SpregError, match=message):
        field(time, np.zeros(len(time)))[0].spreg.avcm(seasonal=True)

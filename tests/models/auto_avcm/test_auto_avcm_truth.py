"""On processes whose best forecast is known, the model must find it, and no more."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

from xspatialreg import simulate

TRAINED = 1100


def field(values):
    return simulate.pressure(len(values), shape=values.shape[1:], seed=0)["slp"].copy(data=values)


def noise(seed=0, shape=(6, 8)):
    return np.random.default_rng(seed).standard_normal((1500, *shape))


def verified(data, lead=1, **keywords):
    fit = data.isel(time=slice(TRAINED)).spreg.auto_avcm("slp", steps=np.max(lead), **keywords)
    return fit, fit.spreg.score(data, period=slice(data["time"][TRAINED], None), lead=lead)


def rmse(scores, model="auto_avcm"):
    return scores["overall_rmse"].sel(model=model)


def test_white_noise_gets_climatology():
    data = field(noise())
    fit, scores = verified(data)
    of_mean = abs(data - data[:TRAINED].mean("time"))[TRAINED:].mean()
    assert scores["overall_mae"][0] < 1.002 * of_mean
    assert fit["n_indices"] == 0
    assert fit.spreg.summary().splitlines()[-1].split()[-1] == "climatology"


def test_an_autoregression_gets_damped_persistence_and_its_true_spread_at_each_lead():
    fit, scores = verified(field(lfilter([1], [1, -0.8], noise(), axis=0)), lead=[1, 2, 4])
    np.testing.assert_allclose(
        rmse(scores), np.sqrt(np.cumsum(0.64 ** np.arange(4)))[[0, 1, 3]], 0.03
    )
    np.testing.assert_allclose(scores["overall_coverage"].sel(interval=0.9), 0.9, atol=0.015)
    own = fit["coefficient"].sel(stencil_term="slp, site, level").mean(["lat", "lon"])
    np.testing.assert_allclose(own, 0.8 ** np.arange(1, 5), atol=0.04)


def test_the_stencil_reaches_as_far_as_the_field_travels():
    values = noise(shape=(3, 144))[:400]
    for t in range(1, len(values)):
        values[t] += 0.9 * np.roll(values[t - 1], 16, axis=1)
    data = field(values)
    fit = data[:300].spreg.auto_avcm()
    assert abs(fit.spreg.predict(data) - data)[300:].mean() < 1.03 * np.sqrt(2 / np.pi)
    strongest = fit["coefficient"].mean(["lat", "lon", "lead"]).idxmax().item()
    assert fit["strides_east"].sel(stencil_term=strongest) * fit["stride"] == -16
    assert fit.sizes["region"] > 1
    np.testing.assert_allclose(fit["region_weight"].sum("region"), 1)


def test_a_coefficient_that_varies_with_the_state_is_found():
    values = noise()
    for t in range(1, len(values)):
        padded = np.pad(values[t - 1], 1, mode="edge")
        values[t] += 0.8 * np.tanh(padded[2:, 1:-1] - padded[:-2, 1:-1]) * padded[1:-1, :-2]
    fit, scores = verified(field(values))
    assert rmse(scores, "linear") > 1.25
    assert rmse(scores) < 1.06
    assert scores["overall_gain_p_value"].sel(model="linear") < 1e-6
    np.testing.assert_allclose(fit["held_out_error"].sel(stage="auto_avcm"), rmse(scores), 0.03)


def test_the_past_of_another_field_and_of_a_series_is_used():
    driver, series = noise(1), noise(2, (1, 1))
    values = noise() + np.roll(2 * driver - series, 1, axis=0)
    data = xr.Dataset({"slp": field(values), "driver": field(50 * driver + 9)})
    data["nao"] = "time", series.ravel()
    assert rmse(verified(data, exog=["driver", "nao"])[1]) < 1.02
    assert rmse(verified(data, exog="driver")[1]) == pytest.approx(2**0.5, rel=0.05)


def test_intervals_follow_the_season_and_forecasts_restore_the_cycle():
    winter = np.cos(2 * np.pi * np.arange(1500) / 365.25)[:, None, None]
    data = field(20 * winter + np.exp(0.6 * winter) * noise())
    fit, _ = verified(data)
    low, middle, high = fit.spreg.predict(data, quantiles=[0.05, 0.5, 0.95])[:, TRAINED:]
    assert abs(middle - 20 * winter[TRAINED:]).mean() < 0.1
    inside = (low < data) & (data < high)
    np.testing.assert_allclose(inside.groupby("time.season").mean(...), 0.9, atol=0.02)
    assert fit["seasonal_gain"] > 0.98


def test_intervals_follow_the_state():
    calm_or_wild = np.exp(lfilter([0.15], [1, -0.97], noise(3, (1, 1)), axis=0))
    data = field(calm_or_wild * noise())
    low, high = verified(data)[0].spreg.predict(data, quantiles=[0.05, 0.95])[:, TRAINED:]
    inside, is_wild = (low < data) & (data < high), calm_or_wild[TRAINED:, 0, 0] > 1
    for half in (is_wild, ~is_wild):
        assert 0.86 < inside[half].mean() < 0.94


def test_a_short_record_with_a_cycle_does_not_fool_the_folds_or_the_intervals():
    """Sites that are all but one series, with three cycle coefficients from 43 months."""
    months, found = np.arange(143), []
    for seed in range(6):
        shocks = noise(seed, (1, 1))[:143] + 0.05 * noise(seed + 9, (4, 5))[:143]
        cycle = 4 * np.cos(months * np.pi / 6)[:, None, None]
        data = field(lfilter([1], [1, -0.85], shocks, axis=0) + cycle)
        data["time"] = pd.date_range("2000", periods=143, freq="MS")
        scores = data[:43].spreg.auto_avcm().spreg.score(data, period=slice("2003-08", None))
        excess = rmse(scores) / rmse(scores, "damped_persistence")
        found.append([excess, scores["overall_coverage"].sel(interval=0.9)])
    excess, coverage = np.mean(found, axis=0)
    assert excess < 1.03
    assert coverage > 0.85


def as_stations(grid):
    stacked = grid.stack(station=["lat", "lon"]).reset_index("station")
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, (2, stacked.sizes["station"]))
    moved = stacked.assign_coords(lat=stacked["lat"] + jitter[0], lon=stacked["lon"] + jitter[1])
    return moved.isel(station=np.random.default_rng(0).permutation(moved.sizes["station"]))


def as_curvilinear(grid):
    lat, lon = (each.variable for each in xr.broadcast(grid["lat"], grid["lon"]))
    dims = {"lat": "y", "lon": "x"}
    positions = {"lat": (("y", "x"), lat.values, lat.attrs), "lon": (("y", "x"), lon.values)}
    return grid.drop_vars(dims).rename(dims).assign_coords(positions)


def as_model_calendar(grid):
    stamps = xr.date_range("0001", periods=grid.sizes["time"], calendar="360_day", use_cftime=True)
    return grid.assign_coords(time=stamps)


def as_plane(grid):
    return grid.drop_vars(["lat", "lon"]).rename(lat="y", lon="x")


@pytest.mark.parametrize("layout", [as_stations, as_curvilinear, as_model_calendar, as_plane])
def test_other_layouts_of_the_same_field_are_forecast_as_well(layout):
    grid = simulate.pressure(300, shape=(6, 10), seed=0)["slp"]
    errors = []
    for data in (grid, layout(grid)):
        fit = data.isel(time=slice(200)).spreg.auto_avcm()
        errors.append(abs(fit.spreg.predict(data) - data).isel(time=slice(200, None)).mean())
        assert fit.spreg.forecast(data).notnull().all()
    assert errors[1] < 1.05 * errors[0]


def test_a_lone_hourly_series_gets_its_daily_cycle():
    hours, shocks = np.arange(1500), noise(shape=())
    values = 5 * np.cos(2 * np.pi * hours / 24) + lfilter([1], [1, -0.5], shocks)
    series = xr.DataArray(
        values, {"time": pd.date_range("2020", periods=1500, freq="h")}, name="slp"
    )
    scores = verified(series, lead=[1, 12])[1]
    np.testing.assert_allclose(rmse(scores), [1, 0.75**-0.5], rtol=0.07)
    np.testing.assert_allclose(scores["overall_coverage"].sel(interval=0.9), 0.9, atol=0.04)

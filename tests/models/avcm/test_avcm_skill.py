"""The default fit against known truth, and against the published forecasts."""

import numpy as np
import pytest
import xarray as xr
from scipy import signal

from xspatialreg import simulate

pytestmark = pytest.mark.slow

TERMS = ["Y[time-1]", "X[time-1]", "X[time-1, v+1]"]
ALPHA = xr.DataArray(np.array([2, 2, 1]) / 3, dims="term")


def index_errors(fit, truth=ALPHA):
    return 2 - 2 * abs(fit["alpha"].dot(truth, "term"))


def errors(data, steps=100, kind="overall_mae", **options):
    fit = data.isel(time=slice(steps)).spreg.avcm(**options)
    scores = fit.spreg.score(data, period=slice(data["time"].values[steps], None))[kind]
    return fit, scores.to_series()


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_simulation(seed):
    data = simulate.lu2009(200, seed=seed)
    fit, rmse = errors(data, kind="overall_rmse", response="Y", terms=TERMS)
    assert index_errors(fit).median() <= 0.0006
    assert rmse["avcm"] <= 0.45 * rmse["linear"]
    assert fit["smooth_bandwidth"] == 0  # one coefficient alternates from site to site
    assert (fit["alpha"].median(["u", "v"]) > 0).all()


def test_the_paper_method_gains_from_smoothing_on_its_simulation():
    data = simulate.lu2009(size=5, seed=0)
    alone, smoothed = (
        data.spreg.avcm("Y", terms=TERMS, method="paper", smooth=each) for each in (False, True)
    )
    assert index_errors(smoothed).mean() < min(0.9 * index_errors(alone).mean(), 0.05)


def test_an_index_that_differs_at_every_site_is_not_pooled():
    rng = np.random.default_rng(0)
    truth = xr.DataArray(rng.standard_normal((4, 4, 3)), dims=("row", "col", "term"))
    truth /= np.sqrt((truth**2).sum("term"))
    x = xr.DataArray(rng.standard_normal((200, 4, 4, 3)), dims=("time", *truth.dims))
    y = np.cos(1.5 * x.dot(truth, "term")) + 0.1 * rng.standard_normal((200, 4, 4))
    data = x.assign_coords(term=list("abc")).to_dataset("term").assign(v=y)
    fit = data.spreg.avcm("v", terms=list("abc"))
    assert fit["index_smooth_bandwidth"] == 0
    assert index_errors(fit, truth).median() < 0.02


def test_twenty_terms():
    rng = np.random.default_rng(1)
    x, names = rng.standard_normal((20, 1600, 3)), [f"x{i}" for i in range(20)]
    z = (x[0] + x[5] - x[12]) / np.sqrt(3)
    y = np.exp(-(z**2)) * 2 + 0.5 * x[3] + 0.2 * rng.standard_normal(z.shape)
    data = xr.Dataset(
        {n: (("time", "row"), v) for n, v in zip([*names, "v"], [*x, y], strict=True)}
    )
    _, rmse = errors(data, 1200, "overall_rmse", response="v", terms=names)
    assert rmse["avcm"] < 0.5 * rmse["linear"]


def test_a_short_series_leans_on_the_linear_model():
    fit, mae = errors(simulate.pressure(130, shape=(6, 8), seed=2), 30, difference=1)
    assert (fit["status"][1:-1, 1:-1] == 0).all()
    assert mae["avcm"] < 1.02 * mae["linear"]


def test_a_linear_process_costs_next_to_nothing():
    rng = np.random.default_rng(3)
    v = rng.standard_normal((300, 6, 6))
    for t in range(1, 300):
        v[t] += 0.5 * np.roll(v[t - 1], 1, axis=1)
    _, mae = errors(xr.DataArray(v, dims=("time", "row", "col")).assign_coords(time=range(300)))
    assert mae["avcm"] < 1.005 * mae["linear"]


def test_the_papers_winter(real_data):
    data = xr.load_dataset(real_data / "ncep_slp_northsea_winter2001-02.nc")
    fit, mae = errors(data, response="slp", difference=1)
    assert (fit["status"] == 0).sum() == 45
    assert mae["avcm"] <= 494.1
    assert mae[["persistence", "mean", "linear"]].round(1).tolist() == [599.9, 1052.8, 554.8]


def test_the_next_eight_winters(real_data):
    data = xr.load_dataset(real_data / "ncep_slp_natlantic_2001-2010.nc").sortby("lat")
    region, ratios = data.sel(lat=slice(50, 60), lon=slice(-30, 10)), []
    for year in range(2002, 2010):
        winter = region.sel(time=slice(f"{year}-12-01", None)).isel(time=slice(120))
        mae = errors(winter, response="slp", difference=1)[1]
        ratios.append(mae["avcm"] / mae["linear"])
    assert np.mean(ratios) <= 0.975
    assert max(ratios) <= 1.02


def test_a_week_ahead_does_not_blow_up(real_data):
    data = xr.load_dataset(real_data / "ncep_slp_northsea_winter2001-02.nc")["slp"]
    ahead = data[:100].spreg.avcm(difference=1).spreg.forecast(data[:100], steps=7)
    persistence = 0 * ahead + data[99].drop_vars("time")
    assert abs(ahead - data).mean() < 2 * abs(persistence - data).mean()


def test_forecast_intervals_cover_unseen_time_in_calm_and_in_storm():
    time = xr.date_range("2001-01-01", periods=2200)
    season = xr.DataArray(np.cos(2 * np.pi * np.arange(2200) / 365.25), {"time": time})
    shocks = (
        np.random.default_rng(4).standard_normal((2200, 6)) * np.exp(season.values / 2)[:, None]
    )
    data = xr.DataArray(signal.lfilter([1], [1, -0.6], shocks, 0), {"time": time}, ("time", "row"))
    fit = data[:1460].spreg.avcm(neighbours=0)
    low, high = fit.spreg.predict(data, quantiles=[0.05, 0.95]).transpose("quantile", ...)
    held = ((low <= data) & (data <= high))[1460:]
    assert held.groupby(season[1460:] > 0).mean(...).values == pytest.approx(0.9, abs=0.025)

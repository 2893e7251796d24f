"""Arguments, bad sites, bad input and forecasts."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xspatialreg import SpregError, simulate

DATA = simulate.pressure(80, shape=(5, 7), seed=7).astype(np.float64)
INNER = {"lat": slice(1, -1), "lon": slice(1, -1)}


@pytest.fixture(scope="module")
def fit():
    return DATA.spreg.avcm(difference=1)


@pytest.mark.parametrize("method", ["stable", "paper"])
def test_bad_sites_get_a_status_and_spoil_no_others(method):
    data = DATA.copy(deep=True)
    data["slp"][:, 0, 0], data["slp"][:, 2, 2], data["slp"][8:, 4, 6] = np.nan, 1e5, np.nan
    data["slp"][20, 2, 5] = np.inf
    fit = data.spreg.avcm(difference=1, edges="nearest", method=method)
    expected = np.zeros((5, 7))
    expected[0, 0], expected[2, 2], expected[4, 6] = 1, 4, 3
    np.testing.assert_array_equal(fit["status"], expected)
    np.testing.assert_array_equal(
        fit["coefficient"].notnull().all(["index_value", "term"]), expected == 0
    )
    assert (fit["n_obs"][3, 3], fit["n_obs"][2, 5]) == (78, 75)


@pytest.mark.parametrize("method", ["stable", "paper"])
def test_a_field_with_nothing_to_fit(method):
    fit = (DATA * np.nan).spreg.avcm(method=method)
    assert (fit["status"] == 1).all()
    assert fit.spreg.predict(DATA).isnull().all()
    assert "35 masked" in fit.spreg.summary()


@pytest.mark.parametrize("method", ["stable", "paper"])
@pytest.mark.parametrize("terms", [["v[time-1]"], ["v[time-1]", "2*v[time-1]"]])
def test_one_term_or_collinear_terms(method, terms):
    v = np.full(400, 0.3)
    for t in range(1, 400):
        v[t] = 3.9 * v[t - 1] * (1 - v[t - 1])
    series = xr.DataArray(v, dims="time", name="v")
    assert series.spreg.avcm(terms=terms, method=method)["residual_variance"] < 0.01 * v.var()


def test_fixed_settings_are_used_and_reported():
    fit = DATA.spreg.avcm(smooth=300, index_smooth=False, bandwidth=1.5, ridge=2)
    names = ["smooth_bandwidth", "index_smooth_bandwidth", "ridge"]
    assert [fit[name].item() for name in names] == [300, 0, 2]
    np.testing.assert_allclose(fit["bandwidth"].isel(INNER), 1.5)
    assert fit["smooth_bandwidth"].attrs["units"] == "km"


def test_without_smoothing_a_site_ignores_distant_data():
    options = {"smooth": False, "bandwidth": 1, "ridge": 1}
    whole = DATA.spreg.avcm(**options).spreg.predict(DATA)
    part = DATA.isel(lon=slice(3))
    found = part.spreg.avcm(**options).spreg.predict(part)
    xr.testing.assert_allclose(found.isel(lon=1), whole.isel(lon=1), rtol=1e-9)


def test_a_given_index_is_kept(fit):
    for alpha in ([0, 0, -3, 0, -4], {"slp[time-1, lon-1]": -3, "slp[time-1]": -4}):
        found = DATA.spreg.avcm(alpha=alpha)["alpha"][2, 2]
        np.testing.assert_allclose(found, [0, 0, -0.6, 0, -0.8])
    again = DATA.spreg.avcm(difference=1, alpha=fit["alpha"].sortby("lat", ascending=False))
    xr.testing.assert_allclose(again["alpha"], fit["alpha"])


def test_index_values_give_the_same_model_on_the_raw_index(fit):
    raw = DATA.spreg.avcm(difference=1, index_values=np.linspace(-4000, 4000, 1001))
    assert (raw["index_centre"].isel(INNER) == 0).all()
    assert (raw["index_scale"].isel(INNER) == 1).all()
    xr.testing.assert_allclose(raw.spreg.predict(DATA), fit.spreg.predict(DATA), rtol=0, atol=5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "papr"}, "Did you mean 'paper'"),
        ({"bandwidth": 0}, "positive"),
        ({"smooth": -1}, "True, False or a positive"),
        ({"smooth": 0}, "True, False or a positive"),
        ({"ridge": np.nan}, "ridge must be"),
        ({"index_bandwidth": 1}, "method='paper'"),
        ({"index_values": [0, np.nan]}, "finite"),
        ({"index_values": np.arange(5000)}, "1,001"),
        ({"alpha": [1, 2]}, "each of the 5 terms"),
        ({"alpha": {"nothing": 1}}, "Unknown term 'nothing'"),
        ({"alpha": xr.DataArray(np.ones((2, 5)), dims=("lat", "term"))}, "own sites"),
        ({"kernel": "box"}, "Unknown kernel"),
        ({"terms": ["slp"]}, "response itself"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(SpregError, match=message):
        DATA.spreg.avcm(**options)


def test_bad_data(fit):
    with pytest.raises(SpregError, match="at least 13 steps"):
        DATA.isel(time=slice(4)).spreg.avcm()
    with pytest.raises(SpregError, match="time"):
        DATA.isel(time=0).spreg.avcm()
    with pytest.raises(SpregError, match="does not match"):
        fit.spreg.predict(DATA.isel(lon=slice(3)))
    with pytest.raises(SpregError, match="whole fit"):
        fit.isel(term=[0, 2, 3, 4]).spreg.predict(DATA)


def test_the_summary_names_settings_and_terms(fit):
    text = fit.spreg.summary()
    assert "15 fitted, 20 edge" in text
    assert "slp[time-1, lon-1]" in text
    assert "held-out error" in text


@pytest.mark.parametrize("options", [{"difference": 1}, {"difference": 2, "lags": [1, 3]}, {}])
def test_a_forecast_of_a_rough_field_is_repeated_prediction(options):
    noise = np.random.default_rng(0).standard_normal((300, 5, 7))
    for _ in range(options.get("difference", 0)):
        noise = noise.cumsum(axis=0)
    data = simulate.pressure(300, shape=(5, 7), seed=0)["slp"].copy(data=noise)
    fit = data.spreg.avcm(wrap=["lat", "lon"], ridge=3, **options)
    ahead = fit.spreg.forecast(data, steps=2)
    np.testing.assert_array_equal(ahead["time"], pd.date_range("2002-09-27", periods=2))
    expected = fit.spreg.predict(xr.concat([data, ahead], "time")).isel(time=slice(-2, None))
    assert expected.notnull().all()
    xr.testing.assert_allclose(ahead, expected, rtol=1e-10)


@pytest.mark.parametrize("difference", [0, 1])
def test_a_long_forecast_of_a_very_smooth_field_stays_bounded(difference):
    data = simulate.pressure(150, seed=1)["slp"].spreg.smooth(bandwidth=250)
    ahead = data.spreg.avcm(difference=difference).spreg.forecast(data, steps=12)
    assert abs(ahead - data.mean()).max() < 6 * data.std()


def test_unfitted_borders_do_not_eat_into_a_forecast(fit):
    ahead = fit.spreg.forecast(DATA, steps=6)
    assert (ahead.notnull() == (fit["status"] == 0)).all()
    assert abs(ahead - DATA["slp"].mean()).max() < 6 * DATA["slp"].std()


def test_a_forecast_does_not_reach_across_a_gap(fit):
    assert fit.spreg.forecast(DATA.drop_isel(time=[-2])).isnull().all()


def test_a_forecast_needs_its_other_variables():
    data = simulate.lu2009(60, size=3, seed=0)
    fit = data.spreg.avcm("Y", terms=["Y[time-1]", "X[time-2]"])
    ahead = fit.spreg.forecast(data.isel(time=slice(50)), steps=2)
    spliced = data.assign(Y=ahead.combine_first(data["Y"]))
    xr.testing.assert_allclose(ahead, fit.spreg.predict(spliced).isel(time=[50, 51]))
    with pytest.raises(SpregError, match="future values of 'X'"):
        fit.spreg.forecast(data, steps=3)


def test_stations_are_fitted_smoothed_and_forecast():
    stations = DATA.stack(station=["lat", "lon"]).reset_index("station")
    stations = stations.assign_coords(station=[f"s{i}" for i in range(35)])
    stations["lat"] = stations["lat"].where(stations["station"] != "s3")
    fit = stations.spreg.avcm(difference=1, neighbours=2)
    assert (fit["status"] == 0).sum() == 34
    shuffled = stations.isel(station=np.random.default_rng(0).permutation(35))
    ahead = shuffled.spreg.avcm(difference=1, neighbours=2).spreg.forecast(shuffled, steps=2)
    assert ahead.notnull().sum() == 68
    xr.testing.assert_allclose(ahead.reindex_like(fit), fit.spreg.forecast(stations, steps=2))
    mapped = fit.spreg.smooth(at=DATA)
    assert mapped["alpha"].dims == ("lat", "lon", "term")
    assert "35 fitted" in mapped.spreg.summary()

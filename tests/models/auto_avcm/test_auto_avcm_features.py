"""Each feature and each kind of distribution is taken where the truth has it, and only there."""

import dask
import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

from tests.support.networks import as_network, red_noise
from xspatialreg import SpregError, simulate
from xspatialreg.forecasting import carrying
from xspatialreg.numerics.status import Status

STEPS, TRAINED = 2000, 1500
LEVELS = [0.02, 0.3, 0.5, 0.9]
WINTER = np.cos(2 * np.pi * np.arange(STEPS) / 365.25)[:, None]


def fitted(data, **keywords):
    return data[:TRAINED].spreg.auto_avcm(indices=0, **keywords)


def gain(fit, feature):
    return fit["feature_gain"].sel(feature_group=feature).max().item()


def rmse(fit, data, lead=1):
    return float(((fit.spreg.predict(data, lead) - data)[TRAINED:] ** 2).mean() ** 0.5)


def test_a_slow_regime_under_noise_is_seen_by_long_memory():
    regime = red_noise(STEPS, 12, 0.995, 0, seed=1)
    data = as_network(regime + 2 * red_noise(STEPS, 12, 0, 0))
    fit = fitted(data)
    assert gain(fit, "long memory") > 0.03
    assert rmse(fit, data) < 2.08  # the best filter errs by 2.05, and three lags by 2.15


def test_a_trend_is_followed_a_little_way_and_then_held():
    data = as_network(np.arange(STEPS)[:, None] / 500 + red_noise(STEPS, 12, 0, 0))
    fit = fitted(data)
    assert abs(fit.spreg.predict(data) - data)[TRAINED : TRAINED + 200].mean() < 0.83
    assert abs((fit.spreg.predict(data) - data)[TRAINED : TRAINED + 200].mean()) < 0.1
    later = [data.assign_coords(time=data["time"] + np.timedelta64(k * 14610, "D")) for k in (1, 2)]
    np.testing.assert_allclose(*(fit.spreg.forecast(each) for each in later), atol=1e-6)


def test_persistence_that_changes_with_the_season_is_found():
    values = red_noise(STEPS, 12, 0, 0)
    for t in range(1, STEPS):
        values[t] += 0.7 * WINTER[t] * values[t - 1]
    fit = fitted(as_network(values))
    assert gain(fit, "seasonal coefficients") > 0.2
    assert rmse(fit, as_network(values)) < 1.02


def test_a_pattern_that_only_the_whole_field_shows_is_found():
    signs, driver = np.random.default_rng(0).choice([-1, 1], 150), red_noise(STEPS, 1, 0, seed=1)
    data = as_network(red_noise(STEPS, 150, 0, 0))
    follows = data["lon"].values > 7.5  # the east repeats what the west showed a step before
    data += 0.5 * signs * np.where(follows, np.roll(driver, 1), driver)
    fit = fitted(data)
    assert gain(fit, "components of v") > 0.05
    misses = (fit.spreg.predict(data) - data)[TRAINED:, follows]
    assert (misses**2).mean() ** 0.5 < 1.03  # without the pattern, 1.12


def test_features_that_the_truth_lacks_cost_next_to_nothing_and_the_summary_says_so():
    data = xr.merge(
        [as_network(red_noise(STEPS, 20)), as_network(red_noise(STEPS, 20, seed=1), "u")]
    )
    fit = data.isel(time=slice(TRAINED)).spreg.auto_avcm("v", exog="u")
    scores = fit.spreg.score(data, period=slice(data["time"][TRAINED], None))["overall_rmse"]
    assert scores[0] < 1.005 * scores.sel(model="damped_persistence")
    lines = {line.strip().split("  ")[0]: line for line in fit.spreg.summary().splitlines()}
    assert "left out" in lines["recent u"]
    assert "%" in lines["recent v"]
    assert "none" in lines["bounds"]


@pytest.mark.parametrize(
    ("bounded", "low", "high"),
    [
        (lambda z: 9 * np.maximum(z - 0.3, 0) ** 2, 0, np.inf),
        (lambda z: np.exp(z), 0, np.inf),
        (lambda z: np.clip(0.5 + 0.6 * z, 0, 1), 0, 1),
        (lambda z: np.minimum(8 + 3 * z, 10), -np.inf, 10),
    ],
    ids=["rain", "lognormal", "cloud", "visibility"],
)
def test_bounded_variables_get_possible_and_calibrated_forecasts(bounded, low, high):
    latent = red_noise(STEPS, 15, 0.7, 0)
    data = as_network(bounded(latent))
    fit = fitted(data)
    assert (fit["lower_bound"], fit["upper_bound"]) == (low, high)
    quantiles, truth = fit.spreg.predict(data, quantiles=LEVELS)[:, TRAINED:], data[TRAINED:]
    mean = fit.spreg.predict(data)[TRAINED:]
    assert all(low <= each.min() and each.max() <= high for each in (quantiles, mean))
    assert ((truth < quantiles).mean(["time", "station"]) < np.add(LEVELS, 0.02)).all()
    assert ((truth <= quantiles).mean(["time", "station"]) > np.subtract(LEVELS, 0.02)).all()
    assert float(mean.mean() / truth.mean()) == pytest.approx(1, abs=0.07)
    # An oracle that sees the latent value, which a mass at a bound hides from the forecaster.
    best = bounded(0.7 * latent[TRAINED - 1 : -1] + 0.51**0.5 * norm.ppf(LEVELS)[:, None, None])
    losses = [
        np.maximum(
            *(
                np.reshape(p, (-1, 1, 1)) * (truth.values - q)
                for p in (LEVELS, np.subtract(LEVELS, 1))
            )
        ).mean()
        for q in (quantiles.values, best)
    ]
    assert losses[0] < 1.08 * losses[1]


def test_given_bounds_are_kept_or_switched_off():
    data = as_network(np.exp(red_noise(300, 6)))
    assert data.spreg.auto_avcm(bounds=False)["lower_bound"] == -np.inf
    fit = data.clip(0.3).spreg.auto_avcm(bounds=(0.3, 50))
    assert fit.spreg.predict(data, quantiles=0.001).min() == pytest.approx(0.3)
    assert "at least 0.3, at most 50" in fit.spreg.summary()
    with pytest.raises(SpregError, match="outside bounds"):
        data.spreg.auto_avcm(bounds=(5, None))


@pytest.mark.filterwarnings("error")
def test_a_cloudburst_is_kept_without_a_word():
    rain = as_network(9 * np.maximum(red_noise(900, 9) - 0.3, 0) ** 2, "pr", units="mm")
    rain[[400, -1], 3] = 250
    fit = rain.spreg.auto_avcm()
    assert fit["n_obs"].min() == fit["n_obs"].max()
    assert fit.spreg.forecast(rain)[0, 3] > fit.spreg.forecast(rain.clip(max=5))[0, 3]


@pytest.mark.parametrize("constant", [0.0, 2.5])
def test_a_constant_cell_is_forecast_as_its_constant(constant):
    rain = as_network(np.maximum(red_noise(400, 9), 0) ** 2)
    rain[:, 4] = constant
    fit = rain.spreg.auto_avcm(steps=2)
    assert fit["status"][4] == Status.DEGENERATE
    for keywords in ({}, {"quantiles": [0.01, 0.99]}, {"members": 5}):
        np.testing.assert_allclose(
            fit.spreg.forecast(rain, 2, **keywords)[..., 4], constant, atol=1e-9
        )
    assert (fit.spreg.forecast(rain, above=constant + 0.1)[:, 4] == 0).all()


def test_a_refit_keeps_the_choices_and_repeats_the_fit_on_the_same_data():
    data = simulate.pressure(300, shape=(4, 6), seed=0)
    fit = data.isel(time=slice(200)).spreg.auto_avcm(steps=2, indices=2)
    xr.testing.assert_allclose(fit.spreg.refit(data.isel(time=slice(200))), fit)
    newer, choices = fit.spreg.refit(data.chunk(time=70)).compute(), ["stride", "feature_penalty"]
    xr.testing.assert_equal(newer[choices], fit[choices])
    assert (newer["n_obs"] == fit["n_obs"] + 100).all()
    with pytest.raises(SpregError, match="needs all the sites"):
        fit.isel(lat=[0]).spreg.refit(data.isel(lat=[0]))


@pytest.mark.parametrize("is_smooth", [True, False])
def test_a_grid_finer_than_its_field_is_fitted_on_thinned_sites(is_smooth, monkeypatch):
    coarse = simulate.pressure(260, shape=(5, 7), seed=0)["slp"].astype(float)
    fine = coarse.interp(
        {d: np.linspace(*coarse[d].values[[0, -1]], 4 * coarse[d].size - 3) for d in ("lat", "lon")}
    )
    fine = (
        fine if is_smooth else fine.copy(data=red_noise(260, 17 * 25, 0.7, 0).reshape(fine.shape))
    )
    fine[:, :3, :3] = np.nan
    whole = fine[:200].spreg.auto_avcm(indices=0)
    monkeypatch.setattr(carrying, "_FEWEST_ANCHORS", 100)
    thinned = fine[:200].spreg.auto_avcm(indices=0)
    assert (thinned["past_error"][4, 4] == thinned["past_error"][5, 5]).all() == is_smooth
    scores = [f.spreg.score(fine, period=slice(fine["time"][200], None)) for f in (whole, thinned)]
    assert scores[1]["overall_crps"] < 1.01 * scores[0]["overall_crps"]
    xr.testing.assert_equal(*(each["n_obs"] for each in scores))
    with dask.config.set({"xspatialreg.tile-values": 20_000}):
        lazy = fine[:200].chunk(time=50).spreg.auto_avcm(indices=0).compute()
    xr.testing.assert_allclose(lazy, thinned, atol=1e-6)


def test_scoring_a_period_reads_only_the_steps_that_it_needs():
    data, read = simulate.pressure(100, shape=(3, 4), seed=0)["slp"], set()

    def chunk(block_id=None):
        read.add(block_id[0])
        return data.values

    lazy = dask.array.map_blocks(chunk, chunks=((100,) * 50, 3, 4), meta=data.values[:0, :0, :0])
    archive = xr.DataArray(
        lazy, {**data.coords, "time": xr.date_range("2010", periods=5000)}, data.dims, "slp"
    )
    period = slice(archive["time"][2950], archive["time"][2980])
    fit = data.spreg.auto_avcm(steps=2)
    scores = fit.spreg.score(archive, period=period, lead=[1, 2]).compute()
    assert read == {29}
    expected = abs(fit.spreg.predict(archive, 2) - archive).sel(time=period).mean("time")
    np.testing.assert_allclose(scores["mae"].sel(lead=2, model="auto_avcm"), expected)

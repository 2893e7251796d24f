"""Scores against their definitions and an outside package, and the level of the test of a gain."""

import numpy as np
import pytest
import scoringrules
import xarray as xr
from scipy.signal import lfilter
from scipy.stats import norm

from xspatialreg import SpregError, simulate
from xspatialreg.numerics import spread, verification

DATA = simulate.pressure(260, shape=(5, 6), seed=3)["slp"].astype(np.float64)
DATA[220:230, 1, 1] = np.nan
LATER = slice(DATA["time"][200], None)


@pytest.fixture(scope="module", params=["auto_avcm", "avcm"])
def fit(request):
    return getattr(DATA[:200].spreg, request.param)()


@pytest.fixture(scope="module")
def scores(fit):
    return fit.spreg.score(DATA, period=LATER)


def test_the_crps_agrees_with_scoringrules(fit, scores):
    levels = np.arange(1, 200) / 200
    quantiles = fit.spreg.predict(DATA, quantiles=levels)[:, 200:, 3, 3]
    outside = scoringrules.crps_quantile(DATA.values[200:, 3, 3], quantiles.values.T, levels)
    assert scores["crps"][3, 3] == pytest.approx(outside.mean(), rel=0.01)


def test_coverage_and_reliability_count_the_observations(fit, scores):
    low, high = fit.spreg.predict(DATA, quantiles=[0.1, 0.9])[:, 200:]
    inside = ((low < DATA) & (high > DATA)).where((low + DATA).notnull())
    site = {"lat": 3, "lon": 3}
    assert scores["coverage"].sel(interval=0.8)[site] == pytest.approx(inside[site].mean())
    below = (high > DATA).where(inside.notnull()).mean().item()
    assert scores["overall_reliability"].sel(quantile=0.9) == pytest.approx(below, abs=0.002)


def test_one_quantile_has_no_dimension_and_a_list_has(fit):
    several = fit.spreg.forecast(DATA, quantiles=[0.9, 0.001, 0.5])
    assert several.dims == ("quantile", *DATA.dims)
    assert (several.sortby("quantile").diff("quantile")[..., 3, 3] > 0).all()
    xr.testing.assert_allclose(fit.spreg.forecast(DATA, quantiles=0.5), several.sel(quantile=0.5))


def test_area_weights_are_the_cosine_of_latitude(fit, scores):
    weighted = fit.spreg.score(DATA, period=LATER, weights="area")
    weights = np.cos(np.radians(DATA["lat"])) * scores["n_obs"]
    expected = scores["mae"].weighted(weights).mean(["lat", "lon"])
    xr.testing.assert_allclose(weighted["overall_mae"], expected)
    xr.testing.assert_equal(weighted["mae"], scores["mae"])
    given = fit.spreg.score(DATA, period=LATER, weights=np.cos(np.radians(DATA["lat"]))[::-1])
    xr.testing.assert_allclose(given["overall_mae"], expected)


def test_a_list_of_leads_gives_each_lead_its_own_scores():
    fit = DATA[:200].spreg.auto_avcm(steps=3)
    scores = fit.spreg.score(DATA, period=LATER, lead=[3, 1]).sel(lead=3, lat=55, lon=-10)
    series, past = DATA.sel(lat=55, lon=-10), DATA[:200].sel(lat=55, lon=-10)
    forecasts = {
        "auto_avcm": fit.spreg.predict(DATA, lead=3).sel(lat=55, lon=-10),
        "persistence": series.shift(time=3),
        "climatology": past.mean(),
    }
    errors = {name: abs(series - each)[200:].mean() for name, each in forecasts.items()}
    for name, error in errors.items():
        assert scores["mae"].sel(model=name) == pytest.approx(error)
        assert scores["gain"].sel(model=name) == pytest.approx(1 - errors["auto_avcm"] / error)


def test_scoring_the_training_period_draws_a_warning(fit):
    with pytest.warns(UserWarning, match="10 of the 70 scored steps overlap the training period"):
        fit.spreg.score(DATA, period=slice(DATA["time"][190], None))


@pytest.mark.parametrize("weights", ["volume", -DATA["lat"], DATA])
def test_bad_weights_are_refused(fit, weights):
    with pytest.raises(SpregError, match="weights"):
        fit.spreg.score(DATA, period=LATER, weights=weights)


@pytest.mark.parametrize(("times", "correlation"), [(730, 0), (730, 0.9), (90, 0.6)])
def test_the_test_of_a_gain_holds_its_level_on_correlated_errors(times, correlation):
    shocks = np.random.default_rng(0).standard_normal((2000, 2, 100 + times))
    errors = abs(lfilter([1], [1, -correlation], shocks)[..., 100:])
    member = np.eye(48)[verification.patches_of(np.ones(times, bool))]

    def rejected(factor):
        sums, count = errors * [[factor], [1]] @ member, np.tile(member.sum(axis=0), (2000, 1))
        return (verification.gain_test(sums, count)["gain_p_value"][:, 1] < 0.05).mean()

    assert 0.03 < rejected(1) < 0.07
    assert rejected(0.5) > 0.8


def test_the_spread_recovers_known_slopes_and_a_skewed_shape():
    rng = np.random.default_rng(0)
    features, shocks = rng.standard_normal((4, 2, 5000)), rng.exponential(size=(4, 5000)) - 1
    widths = np.exp(np.arange(4)[:, None] + np.array([0.5, -0.2]) @ features)
    np.testing.assert_allclose(spread.slopes(features, widths * shocks), [0.5, -0.2], atol=0.02)
    levels = np.array([0.05, 0.5, 0.95])
    found = spread.tabulate(shocks) @ spread.reading(levels)
    np.testing.assert_allclose(found, -np.log1p(-levels) - 1, atol=0.05)
    np.testing.assert_allclose(spread.NORMAL_SCORES @ spread.reading([1e-6]), norm.ppf(1e-6))


def test_slopes_that_copies_of_one_series_seem_to_support_are_shrunk():
    rng, plain, validated = np.random.default_rng(0), [], []
    for _ in range(10):
        features, errors = np.tile(rng.normal(size=(10, 60)), (50, 1, 1)), rng.normal(size=60)
        plain.append(spread.slopes(features, np.tile(errors, (50, 1))))
        validated.append(spread.validated_slopes(features, np.tile(errors, (50, 1)))[0])
    assert np.abs(validated).mean() < 0.3 * np.abs(plain).mean()
    features = rng.normal(size=(1, 1, 3000))
    true = spread.validated_slopes(features, np.exp(features[0] / 2) * rng.normal(size=3000))[0]
    assert true == pytest.approx([0.5], abs=0.04)


def test_a_constant_feature_gets_no_slope_in_single_precision():
    errors = np.random.default_rng(0).normal(size=(1, 1400)).astype(np.float32)
    features = np.full((1, 1400, 3), np.log(0.02), np.float32).mT
    assert not spread.slopes(features, errors).any()

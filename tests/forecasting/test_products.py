"""Chances, terciles, members and anomalies agree with each other, and refuse bad input."""

import numpy as np
import pytest
import xarray as xr
from scores.probability import brier_score

from tests.support import weather
from xspatialreg import SpregError

TAS, RAIN = weather.temperature(), weather.rain()
LATER = slice("1981-09", None)


@pytest.fixture(scope="module")
def fit():
    return TAS.isel(time=slice(240)).spreg.auto_avcm(steps=3)


@pytest.fixture(scope="module")
def wet():
    return RAIN.sel(time=slice("1981-08")).spreg.auto_avcm(steps=3)


def test_members_quantiles_and_chances_agree(fit):
    levels = (np.arange(40) + 0.5) / 40
    quantiles = fit.spreg.forecast(TAS, steps=3, quantiles=levels)
    members = fit.spreg.forecast(TAS, steps=3, members=40)
    np.testing.assert_allclose(np.sort(members, axis=0), quantiles)
    threshold = quantiles.isel(quantile=[5, 30])
    below = fit.spreg.forecast(TAS, steps=3, below=threshold)
    above = fit.spreg.forecast(TAS, steps=3, above=threshold)
    np.testing.assert_allclose(below.T, np.broadcast_to(levels[[5, 30]], below.T.shape), atol=1e-6)
    np.testing.assert_allclose(above + below, 1)
    assert above.attrs["units"] == "1"


def test_members_of_rain_are_dry_as_often_as_its_chances_say(wet):
    members = wet.spreg.forecast(RAIN, steps=3, members=100)
    chances = wet.spreg.forecast(RAIN, steps=3, above=[0, 2])
    assert members.min() == 0
    assert abs((members > chances["threshold"]).mean("member") - chances).max() <= 0.011
    assert (wet.spreg.forecast(RAIN, below=0) == 0).all()


def test_members_repeat_with_the_seed_whatever_the_chunks(fit, small_tiles, no_compute):
    members = fit.spreg.forecast(TAS, steps=3, members=20, seed=1)
    with no_compute():
        lazy = fit.spreg.forecast(TAS.T.chunk(lat=1), steps=3, members=20, seed=1)
    xr.testing.assert_allclose(lazy.transpose(*members.dims), members)
    assert not np.allclose(fit.spreg.forecast(TAS, steps=3, members=20, seed=2), members)


def test_members_hang_together_over_sites_leads_and_variables(fit):
    members = fit.spreg.forecast(TAS, steps=2, members=200)
    corner = members.isel(lat=0, lon=0)
    # The process has 1 / 1.25 between sites, and 0.7 / sqrt(1.49) between the leads.
    assert xr.corr(corner, members.isel(lat=2, lon=3))[()] == pytest.approx(0.8, abs=0.1)
    assert np.corrcoef(corner.T)[0, 1] == pytest.approx(0.57, abs=0.12)
    other = (5 - TAS + 0.2 * weather.temperature(seed=1)).rename("other")
    second = other.isel(time=slice(240)).spreg.auto_avcm(steps=3)
    paired = second.spreg.forecast(other, steps=2, members=200)
    assert xr.corr(members, paired, "member").max() < -0.8


def test_terciles_are_thirds_of_the_training_time(fit):
    chances = fit.spreg.predict(TAS.isel(time=slice(240)), terciles=True).dropna("time")
    np.testing.assert_allclose(chances.sum("category"), 1)
    by_season = chances.groupby("time.season").mean().mean(["lat", "lon"])
    np.testing.assert_allclose(by_season, 1 / 3, atol=0.08)


def test_anomalies_shift_every_product_by_the_cycle(fit):
    normal = fit.spreg.predict(TAS) - fit.spreg.predict(TAS, anomalies=True)
    truth = 10 - 8 * np.cos(2 * np.pi * TAS["time"].dt.dayofyear / 365)
    assert abs(normal - truth).max() < 1
    quantile = fit.spreg.predict(TAS, quantiles=0.2, anomalies=True)
    xr.testing.assert_allclose(quantile + normal, fit.spreg.predict(TAS, quantiles=0.2))
    warm = fit.spreg.predict(TAS, above=1, anomalies=True)
    np.testing.assert_allclose(warm, fit.spreg.predict(TAS, above=normal + 1), atol=1e-9)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"above": 1, "below": 2}, "exclude each other"),
        ({"members": 10, "quantiles": 0.5}, "exclude each other"),
        ({"above": xr.DataArray(280, attrs={"units": "K"})}, "Convert the threshold"),
        ({"above": "warm"}, "must be a number"),
        ({"above": np.nan}, "must be a number"),
        ({"above": list(range(101))}, "at most 100"),
        ({"above": TAS.isel(time=0, lat=[0], drop=True)}, "do not cover"),
        ({"above": TAS.isel(time=0, lat=[0, 1, 2, 2]).drop_vars(["lat", "time"])}, "do not cover"),
        ({"above": TAS[5:9].groupby("time.month").mean()}, "lack a 'month'"),
        ({"members": 500}, "more than the record supports"),
        ({"members": 1001}, "1,000"),
        ({"terciles": "yes"}, "terciles"),
    ],
)
def test_bad_products_are_refused(fit, keywords, words):
    with pytest.raises(SpregError, match=words):
        fit.spreg.forecast(TAS, **keywords)


def test_thresholds_by_month_follow_the_stamps(fit):
    usual = TAS.groupby("time.month").quantile(0.9)
    chances = fit.spreg.forecast(TAS, steps=2, above=usual)
    february = fit.spreg.forecast(TAS, steps=2, above=usual.sel(month=2))
    xr.testing.assert_allclose(chances[1], february[1])
    assert not np.allclose(chances[0], february[0])


def test_data_with_members_of_its_own_must_rename_them():
    runs = TAS.isel(time=slice(60), lat=0, lon=0).expand_dims(member=[1, 2])
    with pytest.raises(SpregError, match="rename"):
        runs.spreg.auto_avcm().spreg.forecast(runs, members=5)


def test_the_brier_score_equals_that_of_scores(wet, no_compute):
    with no_compute():
        lazy = wet.spreg.score(RAIN.chunk(time=300), period=LATER, above=[0.1, 2], lead=[1, 2])
    ours = lazy.compute().sel(lead=2, threshold=0.1)
    chance, happened = wet.spreg.predict(RAIN, lead=2, above=0.1).sel(time=LATER), RAIN > 0.1
    happened = happened.sel(time=LATER).astype(float)
    np.testing.assert_allclose(ours["brier"], brier_score(chance, happened, reduce_dims="time"))
    tenth = np.floor(10 * chance.values).astype(int).ravel()
    counts = np.bincount(tenth, minlength=10)
    np.testing.assert_array_equal(ours["overall_event_count"], counts)
    events = ours["overall_event_frequency"].fillna(0) * counts
    np.testing.assert_allclose(events, np.bincount(tenth, happened.values.ravel(), 10))
    usual = (RAIN > 0.1).sel(time=slice("1981-08")).groupby("time.month").mean()
    by_hand = ((happened.groupby("time.month") - usual) ** 2).mean()
    climate = ours["overall_brier"] / (1 - ours["overall_brier_skill"])
    assert climate == pytest.approx(float(by_hand), rel=0.12)  # ours pools neighbouring months


def test_the_verdict_on_rain_rests_on_rmse_and_crps(wet, fit):
    scores = wet.spreg.score(RAIN, period=LATER, below=0.5)
    summary = scores.spreg.summary()
    assert "gain in RMSE" in summary
    assert "On CRPS, better than climatology" in summary
    assert "Reliability, below 0.5 mm" in summary
    spoilt = scores.assign(overall_gain_p_value=1 - scores["overall_gain_p_value"])
    assert spoilt.spreg.summary() == summary
    terciles = fit.spreg.score(TAS, period=slice("2000", None), terciles=True)
    assert "on RMSE" not in terciles.spreg.summary()
    assert terciles["overall_rps_skill"] > 0.15


def test_a_fit_is_not_scored_by_month(fit):
    with pytest.raises(SpregError, match="starts of a hindcast"):
        fit.spreg.score(TAS, by="month")

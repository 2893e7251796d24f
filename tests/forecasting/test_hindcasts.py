"""Hindcasts read nothing after their starts, and their scores are those of climpred and scores."""

import climpred
import numpy as np
import pytest
import xarray as xr
from scores.continuous import quantile_score, rmse
from scores.probability import brier_score, crps_for_ensemble

from tests.support import weather
from xspatialreg import SpregError, SpregWarning
from xspatialreg.numerics import verification

TAS = weather.temperature()
SITES, STARTS = ["lat", "lon"], slice("1998", "2004-06")


def hindcast(data=TAS, **keywords):
    return data.spreg.hindcast(**{"steps": 3, "period": STARTS, "indices": 0} | keywords)


def verifying(past, data=TAS):
    return data.sel(time=past["valid_time"]).drop_vars("time")


def assert_same(ours, theirs, **tolerance):
    np.testing.assert_allclose(ours, theirs.transpose(*ours.dims), **{"rtol": 1e-6} | tolerance)


@pytest.fixture(scope="module")
def past():
    return hindcast(members=20, refit="4YS")


@pytest.fixture(scope="module")
def fit():
    return TAS.sel(time=slice("1997")).spreg.auto_avcm(steps=3, indices=0)


@pytest.fixture
def ensemble(monkeypatch):
    """Open a hindcast in climpred, without its download of CF's table of names."""
    monkeypatch.setattr(
        "cf_xarray.accessor.CFAccessor.add_canonical_attributes", lambda self, **_: self._obj
    )
    return lambda past, seen: climpred.HindcastEnsemble(past).add_observations(seen)


def test_nothing_after_a_start_is_read():
    keywords = {"period": slice("1998", "2000-06"), "refit": "1YS", "members": 10, "indices": None}
    later = TAS["time"] > np.datetime64("1999-03-01")
    changed = TAS.where(~later, 3 * weather.temperature(seed=5).roll(time=4) + 20)
    changed[-20:, 0, 0] = np.nan
    own = hindcast(anomalies=True, **keywords)
    with pytest.warns(SpregWarning):
        other = hindcast(changed, anomalies=True, **keywords)
    until = {"init": slice("1999-03")}
    xr.testing.assert_allclose(own.sel(until), other.sel(until), rtol=1e-9)
    assert abs(own - other).sel(init="1999-04").min() > 0
    assert (own["trained_until"] < own["init"]).all()


def test_a_start_is_the_forecast_of_a_fit_or_its_refit(past, fit):
    first = fit.spreg.forecast(TAS.sel(time=slice("1999-05")), steps=3, members=20)
    np.testing.assert_allclose(past.sel(init="1999-05-01"), first.transpose("time", ...), atol=1e-5)
    newer = fit.spreg.refit(TAS.sel(time=slice("2001")))
    second = newer.spreg.forecast(TAS.sel(time=slice("2003-02")), steps=3, members=20)
    np.testing.assert_allclose(
        past.sel(init="2003-02-01"), second.transpose("time", ...), atol=1e-5
    )


def test_scores_of_members_equal_those_of_climpred_and_scores(past, ensemble, tmp_path):
    past.to_netcdf(tmp_path / "past.nc")
    saved, seen = xr.load_dataset(tmp_path / "past.nc"), verifying(past)
    ours = saved.spreg.score(TAS, above=12)
    assert_same(ours["crps"], crps_for_ensemble(past, seen, "member", reduce_dims="init"))
    chance, happened = (past > 12).mean("member"), (seen > 12).astype(float)
    assert_same(ours["overall_brier"], brier_score(chance, happened, preserve_dims="lead"))
    low, high = past.quantile([0.05, 0.95], "member")
    covered = ((low <= seen) & (seen <= high)).mean("init")
    assert_same(ours["coverage"].sel(interval=0.9), covered)
    theirs = ensemble(saved, TAS.to_dataset()).verify(
        metric="rmse", comparison="e2o", dim="init", alignment="maximize", reference="persistence"
    )["tas"]
    assert_same(ours["rmse"].sel(model="auto_avcm"), theirs.sel(skill="initialized"))
    assert_same(ours["rmse"].sel(model="persistence"), theirs.sel(skill="persistence"))


def test_the_anomaly_correlation_equals_that_of_climpred(fit, ensemble):
    past = hindcast(anomalies=True)
    anomalies = TAS - fit.spreg.predict(TAS) + fit.spreg.predict(TAS, anomalies=True)
    theirs = ensemble(past.to_dataset(), anomalies.to_dataset()).verify(
        metric="acc", comparison="e2o", dim="init", alignment="maximize"
    )["tas"]
    ours = past.spreg.score(TAS)
    assert_same(ours["acc"].sel(model="auto_avcm"), theirs)
    assert ours["acc"].sel(model="climatology").isnull().all()


def test_baselines_and_terciles_are_those_of_the_fit(fit):
    valid = slice("1998-03", "2004-08")
    of_fit = fit.spreg.score(TAS, period=valid, lead=2, terciles=True)
    ours = hindcast().spreg.score(TAS, lead=2)
    assert_same(ours["rmse"], of_fit["rmse"].sel(model=ours["model"]), rtol=1e-5)
    terciles = hindcast(terciles=True).spreg.score(TAS)
    for name in ("rps", "rps_skill", "overall_event_count"):
        assert_same(terciles[name].sel(lead=2), of_fit[name], rtol=1e-5)
    assert "RPS skill" in terciles.spreg.summary()


def test_the_ranked_probability_score_equals_that_of_climpred(ensemble):
    rng = np.random.default_rng(0)
    past = hindcast(TAS.isel(lat=0, lon=0), members=12, steps=1)
    past, edges = past + rng.standard_normal(past.shape), np.array([7.0, 13.0])
    series = TAS.isel(lat=0, lon=0)
    theirs = ensemble(past.to_dataset(), series.to_dataset()).verify(
        metric="rps",
        comparison="m2o",
        dim=["member", "init"],
        alignment="maximize",
        category_edges=edges,
    )["tas"]
    one_hot, seen = np.eye(3), verifying(past, series).values[:, 0]
    chance = one_hot[np.digitize(past.values[:, 0], edges)].mean(axis=1)
    rows = {"observed": seen, "chance": chance, "usual_chance": chance}
    rows["outcome"] = one_hot[np.digitize(seen, edges)]
    ours = verification.sums(np.zeros(seen.size, int), 1, edges, edges, rows)["rps"]
    assert ours[0, 0, 0] / seen.size == pytest.approx(theirs.item())


def test_scores_of_quantiles_and_chances_equal_those_of_scores():
    past = hindcast(quantiles=[0.9, 0.5, 0.1])
    ours, seen = past.spreg.score(TAS), verifying(past)
    losses = [
        quantile_score(q, seen, float(q["quantile"]), reduce_dims=["init"])
        for q in past.transpose("quantile", ...)
    ]
    assert_same(
        ours["pinball"], sum(loss.drop_vars("quantile", errors="ignore") for loss in losses) / 3
    )
    assert_same(ours["rmse"][0], rmse(past.sel(quantile=0.5), seen, reduce_dims="init"))
    assert_same(
        ours["overall_reliability"], (seen < past).mean(["init", *SITES]).sortby("quantile")
    )
    assert "80% intervals cover" in ours.spreg.summary()
    field = TAS.mean("time")
    past = hindcast(below=field)
    with pytest.raises(SpregError, match="Pass it as below="):
        past.spreg.score(TAS)
    theirs = brier_score(past, (seen < field).astype(float), reduce_dims="init")
    assert_same(past.spreg.score(TAS, below=field)["brier"], theirs)


def test_a_regional_mean_is_scored_by_month(past):
    mean, seen = past.mean(SITES, keep_attrs=False), TAS.mean(SITES)
    scores = mean.spreg.score(seen, by="month")
    squares = (mean.mean("member") - verifying(mean, seen)) ** 2
    assert_same(scores["rmse"].sel(model="auto_avcm"), squares.groupby("init.month").mean() ** 0.5)
    assert "Dec" in scores.spreg.summary()


def test_members_give_a_regional_mean_its_interval():
    data = weather.temperature(1400, "D")
    past = hindcast(data, period=slice("1982", None), members=100).mean(SITES)
    covered = past.spreg.score(data.mean(SITES))["coverage"].sel(interval=0.9)
    assert 0.85 < covered.mean() < 0.95


def test_baselines_learn_nothing_after_training(past):
    early = past.sel(init=slice("1999"))
    changed = TAS.where(TAS["time"] < np.datetime64("2000-04-01"), 100)
    xr.testing.assert_allclose(early.spreg.score(TAS), early.spreg.score(changed))


def test_lazy_levels_in_a_model_calendar(no_compute, tmp_path):
    surface = weather.temperature(150, "6h", (2, 2), calendar="360_day", use_cftime=True)
    data = xr.concat([surface, 2 * surface], xr.DataArray([1000, 500], dims="level"))
    keywords = {"period": slice("1980-02-01", None), "steps": 2, "every": 2, "above": [2, 4]}
    eager = hindcast(data, **keywords)
    with no_compute():
        lazy = hindcast(data.chunk(level=1), **keywords).spreg.score(data.chunk(level=1))
    assert eager["lead"].values.tolist() == [6, 12]
    eager.to_netcdf(tmp_path / "past.nc")
    saved = xr.load_dataarray(tmp_path / "past.nc", decode_timedelta=True)
    scores = saved.spreg.score(data.T.sortby("level").sortby("lat"))
    assert_same(lazy["brier"], scores["brier"].sel(level=lazy["level"], lat=lazy["lat"]), rtol=1e-4)
    assert scores["n_obs"].max(["level", *SITES]).values.tolist() == [15, 14]
    assert "Brier, above 4 degC" in scores.spreg.summary()


def test_stamps_in_the_middle_of_the_month_and_gaps():
    series = TAS.isel(lat=0, lon=0).assign_coords(time=TAS["time"] + np.timedelta64(14, "D"))
    series = series.drop_isel(time=[250, 251])
    past = hindcast(series)
    assert (past["init"].dt.day == 1).all()
    assert (past["valid_time"].dt.day == 15).all()
    change = series.reindex(time=TAS["time"] + np.timedelta64(14, "D")).diff("time")
    expected = abs(change.sel(time=slice("1998-02", "2004-07"))).mean()
    ours = past.sel(lead=1).spreg.score(series)["mae"].sel(model="persistence")
    assert ours.item() == pytest.approx(float(expected))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"period": slice("1980-05", None)}, "Start the period later"),
        ({"period": slice("2050", None)}, "No time stamp"),
        ({"refit": "often"}, "pandas frequency"),
        ({"every": 0}, "every"),
        ({"terciles": True, "members": 5}, "exclude each other"),
        ({"above": TAS}, "cannot run along 'time'"),
        ({"above": TAS.groupby("time.month").mean()}, "cannot run along 'month'"),
    ],
)
def test_bad_hindcasts_are_refused(keywords, words):
    with pytest.raises(SpregError, match=words):
        hindcast(**keywords)


@pytest.mark.parametrize(
    ("data", "keywords", "words"),
    [
        (TAS.mean(SITES), {}, "same selection or mean"),
        (TAS.isel(lat=[0, 1]), {}, "does not cover"),
        (TAS.assign_attrs(units="K"), {}, "other units"),
        (TAS.sel(time=slice("1990")), {}, "none of the hindcast's valid times"),
        (TAS.sel(time=slice("1998", None)), {}, "Include that time"),
        (TAS.convert_calendar("noleap"), {}, "calendar"),
        (TAS, {"lead": 7}, "has the leads"),
        (TAS, {"by": "week"}, "month"),
        (TAS, {"known": TAS}, "Leave out known="),
    ],
)
def test_bad_observations_are_refused(past, data, keywords, words):
    with pytest.raises(SpregError, match=words):
        past.spreg.score(data, **keywords)


def test_time_may_have_another_name_or_no_stamps():
    series = TAS.isel(time=slice(80), lat=0, lon=0)
    for data, first in (series.rename(time="valid_time"), "1985"), (series.drop_vars("time"), 60):
        scores = hindcast(data, period=slice(first, None)).spreg.score(data, lead=1)
        change = float(abs(series.diff("time")[60:]).mean())
        assert scores["mae"].sel(model="persistence").item() == pytest.approx(change)


def test_what_a_hindcast_cannot_give_is_refused(past):
    with pytest.raises(SpregError, match="Score it first"):
        past.spreg.summary()
    with pytest.raises(SpregError, match="no members"):
        past.mean("member").spreg.score(TAS, above=1)

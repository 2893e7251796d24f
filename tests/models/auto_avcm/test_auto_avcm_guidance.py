"""Forecasts that are guided by a model's runs, or downscale a reanalysis."""

import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from xarray.testing import assert_allclose

from tests.support.model_runs import NOISE, Weather, as_cfgrib, least_error
from xspatialreg import SpregError, SpregWarning

pytestmark = pytest.mark.filterwarnings("error::xspatialreg.SpregWarning")

WEATHER = Weather(days=700)
OBS, RUNS, ANALYSIS = WEATHER.obs, WEATHER.runs(), WEATHER.analysis()
TRAINING, TODAY = 300, 399
NOW = OBS[: TODAY + 1]


def fitted(known, obs=OBS, days=TRAINING, **keywords):
    return obs[:days].spreg.auto_avcm(known=known, **{"indices": 0} | keywords)


def unseen_error(fit, known, obs=OBS, **keywords):
    errors = (fit.spreg.predict(obs, known=known, **keywords) - obs)[TRAINING:]
    return float(np.sqrt((errors.values**2).mean()))


def interval(fit, known, obs=NOW):
    return fit.spreg.forecast(obs, fit.sizes["lead"], [0.1, 0.9], known=known)


def width(bounds):
    return bounds.diff("quantile").mean(["quantile", "station"]).values


@pytest.fixture(scope="module")
def fit():
    return fitted(RUNS, steps=3, indices=None)


@pytest.fixture(scope="module")
def today(fit):
    return interval(fit, RUNS)


@pytest.fixture(scope="module")
def downscaling():
    return fitted(ANALYSIS, history=False)


def test_each_lead_is_as_accurate_as_its_own_run_allows(fit):
    for lead in (1, 2, 3):
        assert unseen_error(fit, RUNS, lead=lead) == pytest.approx(least_error(lead), rel=0.06)


def test_later_runs_are_never_read(fit, today):
    def field(block, block_id):
        assert block_id[0] < 1, "a run that started after the origin was read"
        return block

    blocks = da.from_array(RUNS.values, ((TODAY + 1, RUNS.sizes["init"] - TODAY - 1), -1, -1, -1))
    guarded = RUNS.copy(data=blocks.map_blocks(field, meta=blocks._meta))
    assert_allclose(interval(fit, guarded).compute(), today)
    # At lead 2, the runs of the valid day and of the day before have not started.
    spoilt = RUNS + 2 * (RUNS["init"] > RUNS["init"][TODAY])
    own, other = (fit.spreg.predict(OBS, 2, known=runs) for runs in (RUNS, spoilt))
    assert_allclose(own[: TODAY + 3], other[: TODAY + 3])
    assert (abs(own - other)[TODAY + 3] > 0.5).all()


def test_useless_guidance_costs_under_one_percent():
    obs = OBS.rolling(time=4, min_periods=1).mean()
    useless = Weather(days=700, seed=1).runs()
    errors = [unseen_error(fitted(k, obs, indices=None), k, obs) for k in (None, useless)]
    assert errors[1] < 1.01 * errors[0]


def as_cf(runs):
    runs = as_cfgrib(runs).rename(time="forecast_reference_time", step="forecast_period")
    return runs.rename(valid_time="time")


def in_hours_from_noon(runs):
    lead = ("lead", 24 * runs["lead"].values + 12, {"units": "hours"})
    return runs.assign_coords(init=runs["init"] - pd.Timedelta("12h"), lead=lead)


FORMS = {
    "cfgrib": as_cfgrib,
    "CF": as_cf,
    "hours": in_hours_from_noon,
    "reversed": lambda runs: runs[::-1, ::-1, ::-1].T,
    "0 to 360": lambda runs: runs.assign_coords(lon=runs["lon"] % 360).sortby("lon"),
    "chunks": lambda runs: runs.chunk(init=150, lat=6),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_the_form_of_an_archive_does_not_matter(fit, today, form):
    assert_allclose(interval(fit, form(RUNS)).compute(), today)


def test_nor_does_it_matter_in_training(no_compute):
    other = as_cfgrib(FORMS["0 to 360"](RUNS)[:, :, ::-1]).chunk(time=200, longitude=7)
    with no_compute():
        ahead = interval(fitted(other), other)
    assert_allclose(ahead.compute(), interval(fitted(RUNS), RUNS), atol=1e-3)


def test_only_the_cells_near_the_sites_are_read(downscaling):
    def field(block, block_id):
        assert block_id[1:] == (1, 1), "a far cell was read"
        return block

    globe = ANALYSIS.reindex(lat=np.arange(-90.0, 91), lon=np.arange(-180.0, 180))[:100]
    blocks = da.from_array(globe.values.astype("f4"), (-1, (125, 30, 26), (160, 40, 160)))
    globe = globe.copy(data=blocks.map_blocks(field, meta=blocks._meta))
    local = fitted(globe, days=100, history=False).spreg.predict(known=globe).compute()
    assert float((local - OBS).std()) < 1.2 * NOISE


def test_a_missing_run_widens_the_interval_and_is_reported(fit, today):
    with pytest.warns(SpregWarning, match="is missing.*older run"):
        late = interval(fit, RUNS.drop_isel(init=TODAY))
    assert (width(late) > 1.1 * width(today)).all()
    # Yesterday's run stands in, and at lead 2 is worse than today's but better than none.
    with pytest.warns(SpregWarning, match="is missing"):
        errors = (fit.spreg.predict(OBS, known=RUNS[::2]) - OBS)[TRAINING::2]
    assert float(errors.std()) < 1.1 * least_error(2)


def test_one_run_alone_is_enough(fit, today):
    run = as_cfgrib(RUNS)[TODAY]
    for known in (run, run.swap_dims(step="valid_time"), RUNS[[TODAY]]):
        with warnings.catch_warnings(action="ignore"):  # of any recent errors that it lacks
            assert_allclose(interval(fit, known), today, atol=0.3)


def test_recent_errors_are_used_and_their_absence_is_reported():
    drift = 2 * np.sin(np.arange(OBS.sizes["time"])[:, None] / 9 + np.arange(6))
    obs = OBS.copy(data=OBS.values + drift)
    fit = fitted(ANALYSIS, obs)
    assert unseen_error(fit, ANALYSIS, obs) < 0.8  # least squares leaves 1.5
    with pytest.warns(SpregWarning, match="recent errors .* cannot be used"):
        alone = interval(fit, ANALYSIS[TODAY + 1 :], obs[: TODAY + 1])
    assert width(alone) > 1.5 * width(interval(fit, ANALYSIS, obs[: TODAY + 1]))


@pytest.mark.parametrize(
    ("known", "words"),
    [
        (RUNS[:390], "ends too early: at 2021-01-28"),
        (RUNS[:, :3], "ends too early: the run at the origin is short"),
        (RUNS[TODAY + 1 :], "from a run that had started by the origin"),
        (RUNS.assign_attrs(units="degC"), "was in 'K' in training"),
        (RUNS[:, :, ::2], "not on the grid that it had in training"),
        (RUNS.rename("other"), "needs 't2m' in known="),
    ],
)
def test_guidance_unlike_that_of_training_is_refused(fit, known, words):
    with pytest.raises(SpregError, match=words):
        interval(fit, known)


@pytest.mark.parametrize(
    ("known", "words"),
    [
        (ANALYSIS.sel(lat=slice(53, None)), "does not reach"),
        (ANALYSIS[::7], "time step of 168 hours"),
        (ANALYSIS[400:], "does not overlap"),
        (ANALYSIS[0].drop_vars("time"), "does not vary in time"),
        (RUNS.assign_coords(lead=RUNS["lead"].values), "Say what they count"),
        (RUNS[:, :2], "reach 1 step"),
        (RUNS.rename(lead="horizon_"), "has starts, but no leads"),
        (ANALYSIS * np.nan, "missing at every site"),
    ],
)
def test_guidance_that_cannot_be_used_is_refused(known, words):
    with pytest.raises(SpregError, match=words):
        fitted(known, steps=2)


def curvilinear():
    y, x = np.mgrid[-7:8, -7:8]
    coords = {"lat": 50 + 0.6 * y + 0.3 * x, "lon": (0.8 * x - 0.4 * y) % 360}
    return WEATHER.analysis(xr.Dataset(coords={n: (("y", "x"), v) for n, v in coords.items()}))


def by_name():
    return WEATHER.analysis(OBS.coords).drop_vars(["lat", "lon"])[:, ::-1]


@pytest.mark.parametrize(
    ("obs", "known"),
    [
        (OBS, curvilinear),
        (OBS, by_name),
        (OBS[:, 0], lambda: ANALYSIS),
        (OBS, lambda: ANALYSIS.expand_dims(level=[850, 1000])),
        (OBS.convert_calendar("noleap"), lambda: ANALYSIS),
    ],
    ids=["curvilinear", "stations by name", "lone station", "levels", "two calendars"],
)
def test_guidance_is_placed_at_the_sites(obs, known):
    assert unseen_error(fitted(known(), obs), known(), obs) < 1.1 * NOISE


def test_a_site_under_a_mask_is_reported_and_harms_no_other():
    away = np.hypot(ANALYSIS["lat"] - OBS["lat"][0].item(), ANALYSIS["lon"] - OBS["lon"][0].item())
    masked = ANALYSIS.where(away > 1.5)
    with pytest.warns(SpregWarning, match="always missing around . of the 6 sites"):
        errors = (fitted(masked).spreg.predict(OBS, known=masked) - OBS)[TRAINING:].std("time")
    assert errors.notnull().all()
    assert errors.median() < 1.2 * NOISE


def test_least_squares_on_a_constant_is_climatology():
    known = xr.full_like(ANALYSIS, 280.1)
    scores = fitted(known).spreg.score(OBS, known=known, period=slice("2021", None))
    errors = scores["overall_rmse"].sel(model=["least_squares", "climatology"]).values
    assert errors[0] == pytest.approx(errors[1], rel=0.01)


def test_a_holiday_flag_and_a_tide():
    days = np.arange(OBS.sizes["time"])
    calendar = pd.DataFrame({"holiday": days % 29 == 0, "tide": np.sin(2.1 * days)}, WEATHER.time)
    obs = OBS.copy(data=OBS.values + calendar.to_numpy(float) @ [[4], [2]])
    known = [ANALYSIS, calendar]
    assert unseen_error(fitted(known, obs), known, obs) < 1.1 * NOISE


def test_exog_on_another_grid_is_read_up_to_the_origin():
    for shift, error in ((-1, NOISE), (0, 3)):
        other = ANALYSIS.shift(time=shift).rename("upstream")
        assert unseen_error(fitted(None, exog=other), None, exog=other) == pytest.approx(error, 0.1)


def test_scores_have_the_raw_guidance_in_the_datas_units_and_least_squares(fit):
    scores = fit.spreg.score(OBS, known=RUNS, period=slice(WEATHER.time[TRAINING], None))
    at_sites = RUNS.sel(lead=1).interp(lat=OBS["lat"], lon=OBS["lon"]).values[:-1] - 273.15
    x, y, squares = at_sites.T, OBS.values[1:].T, []
    for model, seen in zip(x, y, strict=True):
        line = np.polyfit(model[: TRAINING - 1], seen[: TRAINING - 1], 1)
        squares.append(np.square([model - seen, np.polyval(line, model) - seen])[:, TRAINING - 1 :])
    rivals = scores["overall_rmse"].sel(model=["guidance", "least_squares"])
    np.testing.assert_allclose(rivals, np.mean(squares, axis=(0, 2)) ** 0.5, rtol=0.02)


def test_the_summary_and_the_figure_show_what_the_guidance_saves(fit):
    saved = 1 - (least_error(1) / least_error(4)) ** 2 * 0.75
    row = next(line for line in fit.spreg.summary().splitlines() if "guidance t2m" in line)
    assert float(row.split()[-3].rstrip("%")) == pytest.approx(100 * saved, abs=3)
    bars = fit.spreg.plot().axes[0].patches
    assert bars[0].get_width() == pytest.approx(100 * saved, abs=3)


def test_a_century_of_a_climate_model_is_downscaled_in_its_own_calendar(downscaling):
    stamps = xr.date_range("2001", periods=36_000, calendar="360_day", use_cftime=True)
    days = np.arange(stamps.size) % TRAINING
    local = downscaling.spreg.predict(known=ANALYSIS[days].assign_coords(time=stamps))
    assert local.indexes["time"].equals(stamps)
    assert (local.values - OBS.values[days]).std() < 1.1 * NOISE
    with pytest.warns(SpregWarning, match="leaves its range in training"):
        warmer = downscaling.spreg.predict(known=ANALYSIS[:TRAINING] + 6)
    assert float(warmer.mean() - local.mean()) == pytest.approx(6, abs=0.2)


def test_a_hindcast_refits_on_the_archive():
    past = NOW.spreg.hindcast(
        steps=2, known=RUNS, indices=0, period=slice("2020-09", None), refit=80
    )
    errors = past - OBS.sel(time=past["valid_time"])
    expected = [least_error(1), least_error(2)]
    np.testing.assert_allclose(errors.std(["init", "station"]), expected, rtol=0.1)


def ensembles(days, is_rain, seed, sites=1):
    """Observations, and a biased ensemble that is too sure of itself."""
    rng, coords = np.random.default_rng(seed), {"time": pd.date_range("2000", periods=days)}
    weather = rng.normal(size=(days, sites, 1))
    seen, model = (
        weather + size * rng.normal(size=(days, sites, n)) for size, n in ((0.6, 1), (0.3, 9))
    )
    if is_rain:
        seen, model = 3 * seen.clip(0) ** 1.7, 4 * (model + 0.4).clip(0) ** 1.4
    attrs, dims = {"units": "mm" if is_rain else "K"}, ("time", "station", "member")
    obs = xr.DataArray(seen[..., 0], coords, dims[:2], "y", attrs)
    return obs, xr.DataArray(model + 2 * (not is_rain), coords, dims, "y", attrs)


def test_a_month_at_a_lone_station_does_not_lose_to_least_squares():
    errors = []
    for seed in range(6):
        obs, model = ensembles(230, False, seed)
        fit = fitted(model, obs, 30, indices=None)
        scores = fit.spreg.score(obs, known=model, period=slice("2000-02", None))
        errors.append(scores["overall_rmse"].sel(model=["auto_avcm", "least_squares"]))
    ours, theirs = np.mean(errors, axis=0)
    assert ours < 1.01 * theirs


def test_an_ensemble_of_rain_gives_reliable_chances_and_a_missing_one_a_wide_interval():
    obs, model = ensembles(5000, True, 0)
    fit = fitted(model, obs, 2500)
    wet = fit.spreg.predict(obs, known=model, above=0.0)[2500:].values
    rained = obs.values[2500:] > 0
    for chosen in (wet < 0.3, wet > 0.7):
        assert chosen.mean() > 0.25
        assert rained[chosen].mean() == pytest.approx(wet[chosen].mean(), abs=0.05)
    with pytest.warns(SpregWarning, match="is missing"):
        high = fit.spreg.predict(obs, quantiles=0.95, known=model[::2].reindex_like(model))
    assert (obs > high)[2501::2].mean() < 0.1


def test_guidance_below_the_bound_of_the_response_still_tells():
    obs, model = ensembles(400, False, 0)
    obs, model = (obs + 5).clip(0.1) ** 2 / 5, model - 2
    fit = fitted(model, obs, bounds=(0, None))
    scores = fit.spreg.score(obs, known=model, period=slice("2000-11", None))["overall_rmse"]
    assert scores.sel(model="auto_avcm") < 1.1 * scores.sel(model="least_squares")

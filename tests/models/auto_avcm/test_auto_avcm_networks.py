"""Ragged networks and bad days: no forecast is absurd, and none is odd without a word."""

import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.networks import as_network, red_noise, temperatures
from xspatialreg import SpregError, SpregWarning, open_data
from xspatialreg.numerics.status import Status

DATA, TRAINED = temperatures(), 735
BAND = [0.05, 0.95]


@pytest.fixture(scope="module")
def fit():
    return DATA[:TRAINED].spreg.auto_avcm(steps=2, indices=0)


def errors(fit, data=DATA):
    return abs(fit.spreg.predict(data) - DATA)[TRAINED:].mean("time")


def heard(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return work(), [str(each.message) for each in caught if each.category is SpregWarning]


def opened_late(data, days):
    data = data.copy()
    for station, kept in days.items():
        data.loc[: data["time"][TRAINED - kept - 1], station] = np.nan
    return data


def test_new_stations_are_forecast_sensibly_or_flagged_and_harm_no_other():
    days = {"s3": 10, "s8": 40, "s12": 120}
    ragged, without = opened_late(DATA, days), DATA.drop_sel(station=list(days))
    fit = ragged[:TRAINED].spreg.auto_avcm()
    own, others = errors(fit, ragged), errors(without[:TRAINED].spreg.auto_avcm(), without)
    assert own.sel(station=others["station"]).mean() < 1.03 * others.mean()
    assert fit["status"].sel(station="s3") == Status.TOO_FEW_OBSERVATIONS
    persistence = abs(DATA.diff("time"))[TRAINED:].mean("time")
    assert (own / persistence).sel(station=["s8", "s12"]).max(skipna=False) < 1
    low, high = fit.spreg.predict(ragged, quantiles=BAND).sel(station=["s8", "s12"])[:, TRAINED:]
    assert 0.85 < ((low < DATA) & (high > DATA)).mean() < 0.97


def test_every_model_borrows_the_cycle_of_a_short_record():
    whole, short = (
        data[:TRAINED].spreg.autonormal(lags=1, neighbours=0, seasonal=True)["cycle"]
        for data in (DATA, opened_late(DATA, {"s8": 20}))
    )
    assert abs(short - whole).max() < 1.5  # of a cycle of 12, and levels that differ by 3


def test_a_brook_does_not_borrow_the_size_of_a_river():
    sizes = xr.DataArray(np.where(DATA["station"] == "s8", 0.01, 1), dims="station")
    data = DATA * sizes
    fit = opened_late(data, {"s8": 60})[:TRAINED].spreg.autonormal(
        neighbours=0, lags=1, seasonal=True
    )
    assert abs(fit.spreg.predict(data) - data).sel(station="s8")[TRAINED:].mean() < 0.03


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), size=st.sampled_from([15, 60, -80, 1e3, -9e4]))
def test_no_forecast_from_cut_blanked_and_spiked_data_is_absurd_in_silence(seed, size):
    rng, values = np.random.default_rng(seed), DATA.values[: 420 + seed % 300].copy()
    for station in rng.choice(values.shape[1], 6):
        values[: rng.integers(len(values) - 5), station] = np.nan
    values[rng.random(values.shape) < rng.uniform(0, 0.3)] = np.nan
    values[rng.integers(len(values), size=3), rng.integers(values.shape[1], size=3)] += size
    training = DATA[: len(values)].copy(data=values)
    fit = heard(lambda: training.spreg.auto_avcm(indices=0))[0]
    today = DATA[: rng.integers(TRAINED, len(DATA))].copy()
    today[-1, rng.integers(values.shape[1], size=2)] += size
    ahead, said = heard(lambda: fit.spreg.forecast(today, quantiles=BAND))
    low, high = DATA.min() - 10, DATA.max() + 10
    assert ahead.count() > 20
    assert (low < ahead.min() and ahead.max() < high) or "far outside" in " ".join(said)
    assert abs(fit.spreg.predict(DATA) - DATA)[TRAINED:].mean("time").max() < 3


@pytest.mark.parametrize(
    ("error", "words"), [(999, "treated as missing"), (45, "not extrapolated")]
)
def test_a_wild_value_at_the_origin_is_reported_once_and_not_extrapolated(fit, error, words):
    today = DATA[:900].copy()
    today.loc[today["time"][-1], "s7"] += error
    ahead, said = heard(lambda: fit.spreg.forecast(today, steps=2))
    (message,) = (text for text in said if "far outside" in text)
    assert "station s7 on 2003-06-19" in message
    assert words in message
    assert abs(ahead - fit.spreg.forecast(DATA[:900], steps=2)).max() < min(error, 40)
    lazy, said_early = heard(lambda: fit.spreg.forecast(today.chunk(station=7), steps=2))
    assert not said_early
    assert heard(lazy.compute)[1].count(message) == 1


def test_a_wild_map_in_training_is_reported_and_costs_nothing(fit):
    training = DATA[:TRAINED].copy()
    training[300] = 5000
    with pytest.warns(SpregWarning, match="20 cannot be right"):
        spoiled = training.spreg.auto_avcm(steps=2, indices=0)
    assert errors(spoiled).mean() < 1.01 * errors(fit).mean()


def test_a_series_that_drifts_beyond_its_training_range_is_still_followed():
    walk = as_network(
        np.cumsum(red_noise(700, 4, memory=0) + 0.3 * (np.arange(700) > 300)[:, None], 0)
    )
    predicted = heard(lambda: walk[:300].spreg.auto_avcm().spreg.predict(walk))[0]
    assert (predicted[-1] > walk[:300].max() + 0.5 * (walk[-1] - walk[:300].max())).all()


@pytest.mark.parametrize(
    "data", [DATA, as_network(red_noise(1100, 20, 0.9, 0))], ids=["moving", "apart"]
)
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_intervals_widen_as_far_as_missing_inputs_cost(data, share):
    fit = data[:TRAINED].spreg.auto_avcm(indices=0)
    holed = data.where(np.random.default_rng(0).random(data.shape) > share)
    low, high = fit.spreg.predict(holed, quantiles=BAND)[:, TRAINED:]
    inside = ((low < data) & (data < high)).where(low.notnull())
    is_late = holed.shift(time=1).isnull()
    assert 0.8 < inside.where(is_late).mean() < 0.975
    assert 0.8 < inside.where(~is_late).mean() < 0.975


def test_intervals_widen_without_a_variable_that_mattered():
    driver = as_network(red_noise(1100, 12, 0, seed=1), "driver")
    response = as_network(red_noise(1100, 12, 0)) + 3 * driver.shift(time=1)
    data = xr.Dataset({"v": response, "driver": driver})
    fit = data.isel(time=slice(TRAINED)).spreg.auto_avcm("v", exog="driver")
    low, high = fit.spreg.predict(data.assign(driver=np.nan * driver), quantiles=BAND)[:, TRAINED:]
    assert 0.86 < ((low < data["v"]) & (data["v"] < high)).mean() < 0.95


def test_the_daily_run_goes_on_when_a_station_is_lacking_or_new(fit):
    today = DATA[:900].assign_coords(station=DATA["station"].where(DATA["station"] != "s7", "new"))
    today["lat"] = today["lat"].where(today["station"] != "new", 70)
    ahead, said = heard(lambda: fit.spreg.forecast(today))
    assert any("lacks 1 of the fit's stations: " in text and "s7" in text for text in said)
    assert any("new since training" in text for text in said)
    assert ahead.sel(station="new").isnull()
    blanked = heard(lambda: fit.spreg.forecast(DATA[:900].where(DATA["station"] != "s7")))[0]
    xr.testing.assert_allclose(ahead.sel(station=DATA["station"]), blanked)


def test_a_repeated_day_is_used_once_unless_its_values_conflict(fit):
    with pytest.warns(SpregWarning, match="repeats '2003-06-19' with the same values"):
        ahead = fit.spreg.forecast(DATA[[*range(900), 899]])
    xr.testing.assert_identical(ahead, fit.spreg.forecast(DATA[:900]))
    with pytest.raises(SpregError, match="2003-06-19 is repeated, with different values"):
        fit.spreg.forecast(xr.concat([DATA[:900], DATA[[899]] + 1], "time"))


def test_an_unreachable_lead_costs_that_lead_alone():
    months = as_network(red_noise(840, 4), freq="MS")
    winters = months.sel(time=months["time"].dt.season == "DJF")
    fit = winters.spreg.auto_avcm(steps=3)
    with pytest.warns(SpregWarning, match="No forecast at lead 3"):
        ahead = fit.spreg.forecast(winters, steps=3)
    assert ahead.notnull().mean("station").values.tolist() == [1, 1, 0]
    assert "fitted" in fit.spreg.summary()


def test_a_fit_sorted_along_its_own_dimensions_forecasts_the_same(fit):
    expected = fit.spreg.forecast(DATA, 2, BAND)
    for dim in fit.indexes:
        turned = fit.sortby(dim, ascending=False).spreg.forecast(DATA, 2, BAND)
        xr.testing.assert_allclose(turned, expected)


@pytest.mark.parametrize("attrs", [{"standard_name": "wind_from_direction"}, {"units": "degrees"}])
@pytest.mark.parametrize("method", ["auto_avcm", "autonormal", "smooth"])
def test_a_direction_is_recognised(method, attrs):
    angles = as_network(40 * red_noise(60, 8) % 360, "wind_dir_10m", **attrs)
    with pytest.warns(SpregWarning, match="is a direction.*components"):
        getattr(angles.spreg, method)()


def test_an_archive_and_a_file_that_overlaps_it_and_lacks_a_station_are_joined(tmp_path):
    DATA[:400].to_netcdf(tmp_path / "archive.nc")
    today = DATA[399:402].drop_sel(station="s3")
    today.to_netcdf(tmp_path / "today.nc")
    joined, said = heard(lambda: open_data([tmp_path / "archive.nc", tmp_path / "today.nc"]).load())
    assert any("lack the stations 's3'" in text for text in said)
    assert any("same values" in text for text in said)
    expected = DATA[:402].where((DATA["station"] != "s3") | (DATA["time"] <= DATA["time"][399]))
    xr.testing.assert_allclose(joined["t"], expected)
    (today + 1).to_netcdf(tmp_path / "other.nc")
    with pytest.raises(SpregError, match="values differ"), pytest.warns(SpregWarning):
        open_data([tmp_path / "archive.nc", tmp_path / "other.nc"])

"""What a forecast may read, and what it does when some of that is missing."""

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from xspatialreg import SpregError, simulate

DATA = simulate.pressure(460, shape=(6, 9), seed=2).astype(np.float64)
DATA["wind"] = DATA["slp"].differentiate("lat").assign_attrs(units="m s-1", standard_name="wind")
QUANTILES = [0.05, 0.5, 0.95]


@pytest.fixture(scope="module")
def fit():
    found = DATA.isel(time=slice(400)).spreg.auto_avcm("slp", steps=3, exog="wind", seasonal=True)
    assert found["n_indices"].sel(lead=1) > 0
    return found


def error(fit, data):
    return float(abs(fit.spreg.predict(data) - DATA["slp"])[400:].mean(skipna=False))


@settings(max_examples=5)
@given(lead=st.integers(1, 3), origin=st.integers(400, 450), gaps=st.booleans())
def test_no_prediction_reads_anything_after_its_origin(fit, lead, origin, gaps):
    data = DATA.where(np.random.default_rng(origin).random((460, 6, 9)) > 0.2 * gaps)
    spoiled = data.where(data["time"] <= data["time"][origin], -3 * data)
    true, other = (fit.spreg.predict(each, lead, QUANTILES) for each in (data, spoiled))
    known = {"time": slice(origin + lead + 1)}
    xr.testing.assert_equal(true[known], other[known])
    assert (true != other).isel(time=origin + lead + 1).all()


@pytest.mark.parametrize("quantiles", [None, QUANTILES])
def test_forecast_equals_predict_at_the_same_lead(fit, quantiles):
    ahead = fit.spreg.forecast(DATA.isel(time=slice(420)), steps=3, quantiles=quantiles)
    for lead in (1, 2, 3):
        predicted = fit.spreg.predict(DATA, lead, quantiles).isel(time=419 + lead)
        xr.testing.assert_allclose(ahead.isel(time=lead - 1), predicted, rtol=1e-12)


def test_a_forecast_is_lazy_and_the_same_whatever_the_chunks(fit, no_compute):
    with dask.config.set({"xspatialreg.tile-values": 3000}), no_compute():
        lazy = fit.chunk(lat=2).spreg.forecast(DATA.chunk(time=1, lon=4), 3, QUANTILES)
    xr.testing.assert_allclose(lazy.compute(), fit.spreg.forecast(DATA, 3, QUANTILES), rtol=1e-12)


@pytest.mark.parametrize("sites", [{"lat": [4, 1], "lon": slice(2, 5)}, {"lat": 0, "lon": 8}])
def test_a_selection_of_sites_forecasts_as_the_whole_fit_does_there(fit, sites):
    part, whole = (each.spreg.forecast(DATA, 3, QUANTILES) for each in (fit.isel(sites), fit))
    labels = {dim: DATA[dim][cells].values for dim, cells in sites.items()}
    xr.testing.assert_allclose(part.sel(labels), whole.sel(labels), rtol=1e-12)


@pytest.mark.parametrize("model", ["auto_avcm", "avcm"])
def test_one_station_of_a_seasonal_fit_forecasts_as_the_whole_fit_does_there(model):
    data = DATA["slp"][:, :3, :4].stack(station=["lat", "lon"]).reset_index("station")
    fit = getattr(data.spreg, model)(seasonal=True)
    part, whole = (each.spreg.forecast(data)[:, 5] for each in (fit.isel(station=5), fit))
    assert whole.notnull()
    xr.testing.assert_allclose(part, whole)


def test_missing_values_cost_accuracy_and_not_the_forecast(fit):
    holed = DATA.where(np.random.default_rng(0).random((460, 6, 9)) > 0.3)
    assert error(fit, DATA) < error(fit, holed) < 1.5 * error(fit, DATA)
    assert fit.spreg.forecast(holed, 3, QUANTILES).notnull().all()
    refitted = holed.isel(time=slice(400)).spreg.auto_avcm("slp")
    assert error(refitted, DATA) < 1.25 * error(fit, DATA)


def test_a_last_day_with_no_value_gives_no_forecast_and_says_why(fit):
    blank = DATA.where(DATA["time"] < DATA["time"][-1])
    with pytest.warns(UserWarning, match="No forecast at 54 of 54 sites: 54 miss values"):
        assert fit.spreg.forecast(blank).isnull().all()


def test_a_gap_in_the_stamps_is_the_same_as_missing_values(fit):
    absent = DATA["time"][[410, 430, 431, 432, 433, 434, 435]]
    dropped, blanked = DATA.drop_sel(time=absent), DATA.where(~DATA["time"].isin(absent))
    found, expected = (fit.spreg.predict(each, lead=2) for each in (dropped, blanked))
    xr.testing.assert_allclose(found, expected.drop_sel(time=absent), rtol=1e-12)


def test_data_cut_to_a_few_sites_draws_a_warning(fit):
    with pytest.warns(UserWarning, match="lacks 27 of the 54 training sites"):
        fit.isel(lat=slice(3)).spreg.forecast(DATA.isel(lat=slice(3)))


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda fit: fit.predict(DATA, lead=4), "longest lead is 3. Fit auto_avcm with steps=4"),
        (lambda fit: fit.forecast(DATA, steps=4), "longest lead is 3"),
        (lambda fit: fit.score(DATA, lead=[1, 0]), "whole number of time steps from 1"),
        (lambda fit: fit.score(DATA, lead=[]), "lists no lead"),
        (lambda fit: fit.forecast(DATA, quantiles=[5, 95]), "strictly between 0 and 1"),
        (lambda fit: fit.predict(DATA, quantiles=[0, 0.5]), "strictly between 0 and 1"),
        (lambda fit: fit.predict(DATA, quantiles=[0.5, 0.5]), "each of the quantiles once"),
        (lambda fit: fit.forecast(DATA.isel(time=slice(2))), "Pass more history"),
        (lambda fit: fit.predict(DATA.isel(time=slice(4)), lead=2), "Pass more history"),
        (lambda fit: fit.forecast(DATA[["slp"]]), "wind"),
    ],
)
def test_a_bad_use_of_a_fit_is_explained(fit, use, message):
    with pytest.raises(SpregError, match=message):
        use(fit.spreg)


@pytest.mark.parametrize(
    ("length", "keywords", "message"),
    [
        (22, {"steps": 3}, "at least 23 steps"),
        (100, {"seasonal": True}, "too short"),
        (100, {"steps": 61}, "steps"),
        (100, {"indices": 17}, "indices"),
        (100, {"exog": "wnid"}, "wind"),
        (100, {"exog": "height"}, "does not vary in time"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(length, keywords, message, no_compute):
    data = DATA.assign(height=DATA["slp"].mean("time")).isel(time=slice(length)).chunk()
    with no_compute(), pytest.raises(SpregError, match=message):
        data.spreg.auto_avcm("slp", **keywords)

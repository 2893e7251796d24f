"""What the models of curves and of schemes promise beyond the common checks."""

import numpy as np
import pytest
import xarray as xr

from tests.support.samples import FIELD_CALLS, skewed_fields
from xspatialreg import SpregError, simulate
from xspatialreg.numerics.status import Status

every_call = pytest.mark.parametrize("model", FIELD_CALLS)
every_model = pytest.mark.parametrize("model", list(FIELD_CALLS)[:3])


def fit(model, data, **keywords):
    return getattr(data.spreg, model)(**FIELD_CALLS[model] | keywords)


def assert_close(ours, theirs):
    xr.testing.assert_allclose(
        *(each.drop_vars("backfitting_error", errors="ignore") for each in (ours, theirs)),
        rtol=1e-5,
        atol=1e-6,
    )


@pytest.fixture(scope="module")
def data():
    return skewed_fields()


@every_call
def test_groups_are_fitted_apart_and_a_bad_one_stops_nothing(model, data):
    spoilt = data.copy(deep=True)
    spoilt["slp"][1], spoilt["slp"][2] = np.nan, 5.0
    fits = fit(model, spoilt, over=["lat", "lon"])
    assert fits["status"].values.tolist() == [Status.FITTED, Status.MASKED, Status.DEGENERATE]
    assert fits["residual_variance"][1:].isnull().all()
    assert_close(fits.isel(time=0, drop=True), fit(model, data.isel(time=0, drop=True)))
    assert "1 masked" in fits.spreg.summary()


@every_model
def test_predictions_give_the_residual_variance_and_the_scores(model, data, no_compute):
    result = fit(model, data)
    errors = data["slp"] - result.spreg.predict(data)
    assert (
        errors.count()
        == result["n_obs"]
        == data.spreg.design(lags=0).notnull().all("term").where(data["slp"].notnull()).sum()
    )
    assert float((errors**2).sum() / (errors.count() - 1)) == pytest.approx(
        result["residual_variance"].item()
    )
    rmse = result.spreg.score(data)["overall_rmse"]
    assert rmse["model"].values.tolist() == [model, "linear", "mean"]
    assert rmse[0].item() == pytest.approx(float((errors**2).mean() ** 0.5))
    assert rmse[1] < rmse[2]
    with no_compute():
        assert result.spreg.predict(data.chunk()).chunks


@every_model
def test_one_fit_per_location_undoes_differencing(model):
    series = simulate.pressure(steps=80, shape=(3, 4), seed=0)
    terms = ["slp[time-1]", "slp[time-1, lon-1]"]
    named = (
        {"nonlinear": terms[0], "linear": terms[1]}
        if model == "partially_linear"
        else {"terms": terms}
    )
    fits = fit(model, series, over="time", difference=1, **named)
    assert (fits["status"] == xr.where(fits["lon"] == fits["lon"].min(), Status.EDGE, 0)).all()
    errors = series["slp"] - fits.spreg.predict(series)
    variance = (errors**2).sum("time", min_count=1) / (fits["n_obs"] - 1)
    np.testing.assert_allclose(variance, fits["residual_variance"], rtol=1e-4)


@every_call
def test_unusable_data_is_refused(model, data):
    plane = data["lat"] * 2 + data["lon"] + 0 * data
    cases = {
        "constant": data * 0,
        "Too few": data.isel(lat=slice(3), lon=slice(4)),
        "collinear": plane,
    }
    for message, unusable in cases.items():
        with pytest.raises(SpregError, match=message):
            fit(model, unusable)


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("model", ["additive", "partially_linear"])
def test_a_search_that_ends_at_its_limit_is_flagged(model, curved):
    x = np.linspace(-3, 3, 400)
    noise = 0.3 * (-1.0) ** np.arange(x.size)  # no curve can predict it
    data = xr.Dataset({"Y": ("site", (np.sin(2 * x) if curved else x) + noise), "X": ("site", x)})
    found = getattr(data.spreg, model)(
        "Y", **{"terms" if model == "additive" else "nonlinear": "X"}
    )
    assert found["bandwidth_at_limit"].values.tolist() == [not curved]

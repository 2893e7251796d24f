"""A regression at each cell, with the time axis as a term."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import statsmodels.api as sm
import xarray as xr
from matplotlib.collections import PathCollection
from scipy import stats

from benchmarks.validation.autonormal import false_trends
from xspatialreg import SpregError, simulate

TREND = {"response": "tas", "terms": ["time", "x"], "over": "time"}


def warming(calendar="standard", days=365.25):
    """Warm the northern row by 0.5 K a year, over 200 steps of ten days."""
    time = xr.date_range("1990", periods=200, freq="10D", calendar=calendar)
    coords = {"time": time, "lat": [40.0, 50.0], "lon": 10.0 * np.arange(5)}
    x, noise = (
        xr.DataArray(values, coords, list(coords))
        for values in np.random.default_rng(0).standard_normal((2, 200, 2, 5))
    )
    years = xr.DataArray(np.arange(200) * 10 / days, dims="time")
    tas = 2 * x + 0.5 * years * (x["lat"] > 45) + 0.2 * noise
    data = xr.Dataset({"tas": tas.assign_attrs(units="K"), "x": x.assign_attrs(units="m")})
    return data, years.values


@pytest.mark.parametrize(
    ("calendar", "days"),
    [("standard", 365.25), ("julian", 365.25), ("noleap", 365), ("360_day", 360)],
)
def test_a_trend_is_least_squares_per_year(calendar, days):
    data, years = warming(calendar, days)
    fit, cell = data.spreg.autonormal(**TREND), data.isel(lat=1, lon=2)
    ols = sm.OLS(cell["tas"].values, sm.add_constant(np.c_[years, cell["x"]])).fit()
    np.testing.assert_allclose(fit["beta"][1, 2], ols.params[1:])
    assert fit["beta_units"].values.tolist() == ["K/year", "K/m"]
    np.testing.assert_allclose(
        fit.spreg.predict(data.isel(time=slice(150, None)))[:, 1, 2], ols.fittedvalues[150:]
    )


def test_the_axis_may_have_any_name_order_and_chunks():
    data = warming()[0]
    other = data.isel(time=slice(None, None, -1)).rename(time="valid_time").chunk(valid_time=70)
    fit = other.spreg.autonormal(**TREND)
    assert fit["beta_p_value"].chunks and fit["term"].values.tolist() == ["valid_time", "x"]
    np.testing.assert_allclose(fit["beta"], data.spreg.autonormal(**TREND)["beta"])


def test_a_fit_on_step_numbers_refuses_dates():
    data = warming()[0]
    fit = data.assign_coords(time=np.arange(200)).spreg.autonormal(**TREND)
    with pytest.raises(SpregError, match="plain numbers"):
        fit.spreg.predict(data)


def test_p_values_agree_with_the_intervals_and_with_students_t():
    field = simulate.autonormal((20, 20), beta=(0.05, 0.1), seed=0)
    for p_value, term in zip(
        field.spreg.autonormal()["beta_p_value"].values, range(4), strict=True
    ):
        fit = field.spreg.autonormal(level=1 - p_value).isel(term=term)
        assert min(abs(fit["beta_lower"]), abs(fit["beta_upper"])) < 1e-9
    fit = field.spreg.autonormal(reach=1)
    normal = 2 * stats.norm.sf(abs(fit["beta"]) / fit["beta_se"])
    np.testing.assert_allclose(fit["beta_p_value"], normal, atol=0.005)


def test_the_test_holds_its_level_on_persistent_months():
    assert 0.025 < false_trends(steps=480, persistence=0.8, runs=800) < 0.08


def test_the_map_stipples_what_significant_marks():
    fit = warming()[0].spreg.autonormal(**TREND)
    marks = fit.spreg.significant()
    assert marks.sel(term="time").values.tolist() == [[False] * 5, [True] * 5]
    plt.switch_backend("agg")
    figure = fit.spreg.plot()
    dots = [c for ax in figure.axes for c in ax.collections if isinstance(c, PathCollection)]
    assert [len(layer.get_offsets()) for layer in dots] == [5, 10]
    assert "K/year" in figure.axes[0].get_title(loc="left")
    plt.close(figure)

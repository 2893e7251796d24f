"""Figures of forecasts and of scores show those numbers, and say what they are."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.contour import ContourSet

from tests.plot.test_plot_kinds import line, misplaced_words
from tests.plot.test_plot_maps import GRIDS, field
from xspatialreg import SpregError, simulate

HELD_OUT = slice("2002-04-01", None)


@pytest.fixture(scope="module")
def data():
    return simulate.pressure(200, shape=(5, 6), seed=0)


@pytest.fixture(scope="module")
def fit(data):
    return data.sel(time=slice("2002-03")).spreg.auto_avcm(steps=2)


@pytest.fixture(scope="module")
def forecast(fit, data):
    return fit.spreg.forecast(data.sel(time=slice("2002-04-09")), 2, quantiles=[0.9, 0.5, 0.1])


@pytest.fixture(scope="module")
def scores(fit, data):
    return fit.spreg.score(data, period=HELD_OUT, lead=[1, 2])


def title(ax):
    return " ".join(ax.get_title("left").split())


def test_forecast_maps_name_their_leads_and_clip_nothing(forecast):
    deep = forecast.copy()
    deep.loc[0.5].transpose("time", ...)[0, 2, 2] -= 9_000
    figure = deep.spreg.plot()
    assert figure.get_suptitle() == "Forecast from 2002-04-09, median"
    assert title(figure.axes[1]) == "(b) 2 days ahead, 2002-04-11"
    assert figure.axes[0].collections[0].norm.vmin == deep.sel(quantile=0.5).min()
    assert title(forecast.isel(time=1).spreg.plot().axes[0]) == "2 days ahead, 2002-04-11"


@pytest.mark.parametrize(
    ("stamps", "origin", "expected"),
    [
        (xr.date_range("2001-02", periods=2, freq="MS"), "2001-01-01T00:00:00", "2 months"),
        (xr.date_range("2001-03", periods=2, calendar="360_day"), "2001-02-30T00:00:00", "2 days"),
        (xr.date_range("2001-03", periods=2, freq="6h"), "2001-02-28T18:00:00", "12 hours"),
        ([8, 9], 7, "2"),
    ],
)
def test_leads_are_counted_in_any_calendar(stamps, origin, expected):
    made = field(*GRIDS["regional"]).expand_dims(time=stamps).assign_attrs(forecast_origin=origin)
    assert title(made.spreg.plot().axes[1]).startswith(f"(b) {expected} ahead")


def test_monthly_leads_name_the_month_alone():
    stamps = np.array(["2010-05-16T12", "2010-06-16"], "M8[ns]")
    made = field(*GRIDS["regional"]).expand_dims(time=stamps)
    figure = made.assign_attrs(forecast_origin="2010-04-16T00:00:00").spreg.plot()
    assert title(figure.axes[0]) == "(a) 1 month ahead, 2010-05"


def test_a_plume_does_not_show_the_forecast_period_of_its_source(forecast):
    site = forecast.isel(lat=0, lon=0).assign_coords(forecast_period=0, height=2)
    assert title(site.spreg.plot.plume().axes[0]).startswith("height = 2, ")


def test_scores_remember_their_variable_and_step(scores):
    figure = scores.spreg.plot.leads()
    assert figure.get_suptitle().startswith("Skill for slp against lead")
    assert figure.axes[0].get_xlabel() == "lead (days)"
    assert "verdict" in scores.spreg.summary()


@pytest.mark.parametrize("name", ["regional", "dateline", "global", "curvilinear dateline"])
def test_a_contour_runs_where_the_field_has_its_value(name):
    from cartopy import crs

    made = field(*GRIDS[name]).expand_dims(time=[1]).assign_attrs(forecast_origin=0)
    ax = made.spreg.plot().axes[0]
    (lines,) = ax.findobj(ContourSet)
    for level, pieces in zip(lines.levels, lines.allsegs, strict=True):
        for piece in filter(len, pieces):
            places = crs.PlateCarree().transform_points(ax.projection, *piece.T)[:, :2]
            np.testing.assert_allclose(3 + np.sin(np.radians(places)).sum(axis=1), level, atol=0.04)
            assert np.abs(np.diff(piece[:, 0])).max() < 45  # no leap across the map


def test_a_plume_shows_one_site_beside_what_happened(forecast, data):
    place = {"lat": 55, "lon": -12.5}
    site = forecast.sel(place)
    (ax,) = site.spreg.plot.plume(data.isel(lat=slice(None, None, -1))).axes
    assert title(ax) == "55°N 12.5°W"
    np.testing.assert_allclose(line(ax, "forecast")[1], site.sel(quantile=0.5))
    seen = data["slp"].sel(place).sel(time=slice("2002-03-27", "2002-04-11"))
    np.testing.assert_allclose(line(ax, "observed")[1], seen)
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose([band.min(), band.max()], [site.min(), site.max()])
    assert title(forecast.spreg.plot.plume().axes[0]).startswith("55°N")  # the middle row


def test_the_skill_map_names_its_period_and_dots_the_significant_gains(scores):
    doctored = scores.copy(deep=True)
    doctored["gain_p_value"][:] = 0.9
    doctored["gain_p_value"].loc[{"lead": 2, "lat": 57.5, "lon": -10}] = 1e-6
    figure = doctored.spreg.plot()
    assert "damped persistence" in figure.get_suptitle()
    assert "2002-04-01 to 2002-06-18" in figure.get_suptitle()
    first, second = (ax.collections[-1].get_offsets() for ax in figure.axes[:2])
    assert len(first) == 0
    np.testing.assert_allclose(second, [[-10 - scores["lon"].mean(), 57.5]], atol=0.05)
    gain = scores["overall_gain"].sel(model="damped_persistence", lead=2)
    assert f"{abs(float(gain)):.1%} overall" in title(figure.axes[1])


def test_skill_against_lead_is_the_score(fit, data, scores):
    figure = fit.spreg.plot.leads(data, period=HELD_OUT)
    errors, gains = figure.axes
    np.testing.assert_allclose(line(errors, "auto_avcm")[1], scores["overall_mae"][0])
    expected = 100 * scores["overall_gain"].sel(model="climatology")
    np.testing.assert_allclose(line(gains, "climatology"), [[1, 2], expected])
    assert errors.get_xlabel() == "lead (days)"
    figure.draw_without_rendering()
    assert not misplaced_words(figure)


def test_reliability_is_the_share_below_each_quantile(fit, data, scores):
    stated, seen = line(scores.spreg.plot.reliability(lead=2).axes[0], "2 ")
    below = data["slp"] < fit.spreg.predict(data, lead=2, quantiles=[0.25]).squeeze()
    assert seen[stated == 25] == pytest.approx(
        100 * float(below.sel(time=HELD_OUT).mean()), abs=0.1
    )


def test_a_refusal_names_its_cause(fit, data, forecast, scores):
    refusals = {
        "this is none": lambda: fit.spreg.plot.plume(data),
        "needs data": lambda: fit.spreg.plot.leads(),
        "scores already": lambda: scores.spreg.plot.skill(data),
        r"leads \[1, 2\], not 3": lambda: scores.spreg.plot.skill(lead=3),
        "Cannot find the forecast's site": lambda: forecast.spreg.plot.plume(data.isel(lat=[0])),
        "one 'member'": lambda: forecast.expand_dims(member=[1, 2]).spreg.plot.plume(),
    }
    for message, call in refusals.items():
        with pytest.raises(SpregError, match=message):
            call()
    assert not plt.get_fignums()

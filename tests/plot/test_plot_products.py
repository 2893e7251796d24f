"""The figures of chances, members, hindcasts and guided fits show the right numbers."""

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

from tests.support import weather
from xspatialreg import SpregError
from xspatialreg.cli.app import app

TAS = weather.temperature()
SITES = ["lat", "lon"]


@pytest.fixture(scope="module")
def fit():
    return TAS.spreg.auto_avcm(steps=2, indices=0)


@pytest.fixture(scope="module")
def past():
    return TAS.spreg.hindcast(steps=2, period=slice("1998", "2003"), members=20, indices=0)


def lines_of(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def run(command):
    result = CliRunner().invoke(app, command)
    assert result.exit_code == 0, result.exception


def mesh_of(figure, panel=0):
    return figure.axes[panel].collections[0]


def test_maps_are_coloured_to_suit_the_product(fit):
    chances = fit.spreg.forecast(TAS, steps=2, above=[2, 4]).spreg.plot()
    assert mesh_of(chances).get_clim() == (0, 1)
    assert "above 4 degC, 2 months ahead" in chances.axes[3].get_title("left").replace("\n", " ")
    low, high = mesh_of(fit.spreg.forecast(TAS, anomalies=True).spreg.plot()).get_clim()
    assert low == -high
    members = fit.spreg.forecast(TAS, members=10)
    drawn = mesh_of(members.spreg.plot()).get_array()
    np.testing.assert_allclose(drawn, members.mean("member").sortby("lat")[0])


def test_the_most_likely_tercile_is_classed(fit):
    chances = fit.spreg.forecast(TAS, terciles=True).sortby("lat")
    cases = [[0.75, 0.2, 0.05], [0.35, 0.33, 0.32], [0.2, 0.6, 0.2], [0.25, 0.3, 0.45]]
    chances[:] = np.transpose(cases)[:, None, None]
    figure = chances.spreg.plot()
    names = [label.get_text() for label in figure.axes[-1].get_yticklabels()]
    shown = [names[int(code) + 4] for code in mesh_of(figure).get_array()[0]]
    assert shown == ["below 70%+", "none", "normal 40%+", "above 40%+"]


def test_one_wild_station_does_not_flatten_rain():
    total = weather.rain(60).sum("time")
    total[0, 0], total[1, 1] = 1e4, 1
    low, high = mesh_of(total.spreg.plot()).get_clim()
    assert low == 0
    assert high < 2 * np.sort(total, axis=None)[-2]


def test_a_plume_of_members_is_their_mean_by_area(past):
    start = past.sel(init="2001-03-01")
    lines, area = lines_of(start.spreg.plot(TAS).axes[0]), np.cos(np.radians(TAS["lat"]))
    mean = start.weighted(area).mean([*SITES, "member"])
    np.testing.assert_allclose(lines["forecast (mean of 20 members)"], mean)
    seen = TAS.weighted(area).mean(SITES).sel(time=slice("2001-05"))
    np.testing.assert_allclose(lines["observed"][-5:], seen[-5:])
    by_hand = start.weighted(area).mean(SITES).spreg.plot(seen)
    np.testing.assert_allclose(lines_of(by_hand.axes[0])["observed"], lines["observed"])


def test_the_figures_of_a_hindcasts_scores(past):
    scores = past.spreg.score(TAS, above=10)
    correlation, _, skill = scores.spreg.plot().axes
    np.testing.assert_allclose(lines_of(correlation)["persistence"], scores["overall_acc"][2])
    np.testing.assert_allclose(
        lines_of(skill)["Brier score, above 10 degC"], scores["overall_brier_skill"]
    )
    drawn = lines_of(scores.spreg.plot.reliability(lead=1).axes[0])["above 10 degC"]
    first = scores.sel(lead=1)
    enough = first["overall_event_count"] >= 10
    np.testing.assert_allclose(drawn, 100 * first["overall_event_frequency"][enough])
    mapped = mesh_of(scores.spreg.plot.skill(lead=1)).get_array()
    np.testing.assert_allclose(mapped, first["brier_skill"].sortby("lat"))
    monthly = past.mean(SITES).spreg.score(TAS.mean(SITES), by="month")
    image = monthly.spreg.plot().axes[0].images[0].get_array()
    np.testing.assert_allclose(image, monthly["acc"].sel(model="auto_avcm"))
    with pytest.raises(SpregError, match="one month"):
        monthly.spreg.plot.reliability()


@pytest.mark.parametrize("history", [True, False])
def test_the_figures_of_a_guided_fit(history, tmp_path, monkeypatch):
    model = (TAS + 0.3 * weather.temperature(seed=1)).rename("model")
    fit = TAS[:240].spreg.auto_avcm(known=model, history=history)
    (ax,) = fit.spreg.plot().axes
    bars = dict(zip(fit["feature_group"].values, ax.patches, strict=True))
    assert "model" in max(bars, key=lambda name: bars[name].get_width())
    for kind in ("skill", "errors", "leads", "reliability"):
        draw = getattr(fit.spreg.plot, kind)
        assert draw(TAS, known=model, period=slice("2000", None)).axes
        with pytest.raises(SpregError, match="known="):
            draw(TAS)
    monkeypatch.chdir(tmp_path)
    for name, saved in {"fit": fit, "tas": TAS, "model": model}.items():
        saved.to_netcdf(f"{name}.nc")
    run("plot fit.nc skill.png --kind skill --data tas.nc --known model.nc --period 2000/")
    for kind in ("sources", "patterns", "curves") * (not history):
        with pytest.raises(SpregError, match=r"plot.features\(\)"):
            getattr(fit.spreg.plot, kind)()


def test_the_subcommand_draws_a_hindcast_and_its_scores(past, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TAS.to_netcdf("tas.nc")
    past.to_netcdf("past.nc")
    for command in (
        "score past.nc tas.nc --terciles true --output scores.nc",
        "plot scores.nc leads.png",
        "plot past.nc plume.png --data tas.nc --region lat=46:48",
    ):
        run(command)
    assert "overall_rps_skill" in xr.load_dataset("scores.nc")
    assert len(list(tmp_path.glob("*.png"))) == 2

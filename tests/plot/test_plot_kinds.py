"""Every kind of figure is drawn, and shows the fit's own numbers."""

import inspect
import subprocess
import sys
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from xspatialreg import SpregError, simulate
from xspatialreg.models import MODELS

TERMS = ["slp[time-1]", "slp[time-1, lon-1]"]
ARGUMENTS = {
    "avcm": {},
    "additive": {"terms": TERMS},
    "partially_linear": {"linear": TERMS[0], "nonlinear": TERMS[1]},
    "autonormal": {"terms": TERMS},
    "linearity_test": {"terms": TERMS, "n_boot": 19, "seed": 0},
    "isotropy_test": {"n_boot": 19, "seed": 0},
    "local_linear": {"terms": TERMS},
    "mean_variance": {"terms": TERMS[0]},
}


def fitted(data, model, **more):
    return getattr(data.spreg, model)(difference=1, **ARGUMENTS[model], **more)


def drawn(fit, kind, data):
    method = getattr(fit.spreg.plot, kind)
    return method(data) if "data" in inspect.signature(method).parameters else method()


def line(ax, label):
    (found,) = [each for each in ax.lines if each.get_label().startswith(label)]
    return found.get_xydata().T


def pixels(figure):
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba())


def misplaced_words(figure):
    """List the titles and labels of a drawn figure that are cut, or that lie on one another."""
    words = [
        each for ax in figure.axes for each in (ax._left_title, ax.xaxis.label, ax.yaxis.label)
    ]
    boxes = [(t.get_text(), t.get_window_extent()) for t in (*words, *figure.texts) if t.get_text()]
    page = figure.bbox.padded(1)
    cut = [text for text, box in boxes if not all(page.contains(*p) for p in box.corners())]
    return cut + [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]


def two_levels(data):
    other = data.assign(slp=data["slp"].copy(data=data["slp"].values[::-1]))
    return xr.concat([data, other], xr.DataArray([850, 500], dims="level", name="level"))


@pytest.mark.parametrize("model", ARGUMENTS)
def test_every_kind_has_labelled_axes(slp, model):
    fit = fitted(slp, model)
    for kind in MODELS[model].kinds:
        figure = drawn(fit, kind, slp)
        assert figure.get_suptitle()
        assert any(ax.get_xlabel() or ax.get_ylabel() for ax in figure.axes) or figure.legends
        assert pixels(figure).std() > 10
        assert not misplaced_words(figure)
        plt.close(figure)


@pytest.mark.parametrize("model", list(ARGUMENTS)[1:])
def test_a_fit_for_each_site_is_drawn(slp, model):
    fit = fitted(slp, model, over="time")
    for kind in set(MODELS[model].kinds) - {"skill", "errors", "status"}:
        figure = drawn(fit, kind, slp)
        assert figure.axes[0].collections
        plt.close(figure)


def test_levels_are_told_apart(slp):
    data = two_levels(slp)
    fit = fitted(data, "avcm")
    for kind in MODELS["avcm"].kinds:
        figure = drawn(fit, kind, data)
        words = " ".join(each.get_text() for each in figure.findobj(plt.Text))
        assert "level = 500" in words
        assert "level = 850" in words
        plt.close(figure)
    for kind in ("skill", "errors", "index_series"):  # one level of the fit, on all of the data
        alone = drawn(fit.sel(level=500), kind, data.sel(level=[500]))
        assert (pixels(drawn(fit.sel(level=500), kind, data)) == pixels(alone)).all()


@pytest.mark.parametrize("kind", ["curves", "coefficient", "skill", "index_series", "bandwidth"])
def test_storage_does_not_change_a_figure(slp, avcm, kind, tmp_path):
    avcm.isel(lat=slice(None, None, -1)).transpose().to_netcdf(tmp_path / "fit.nc")
    with xr.open_dataset(tmp_path / "fit.nc", chunks={"lon": 2}) as lazy:
        figure = drawn(lazy, kind, slp.transpose().chunk(time=30))
    assert (pixels(figure) == pixels(drawn(avcm, kind, slp))).all()


def test_the_curves_are_averaged_over_sites(avcm):
    axes = avcm.spreg.plot().axes
    z, average = line(axes[2], "average of 12 sites")
    expected = avcm["coefficient"].isel(term=1).sel(index_value=z).mean(["lat", "lon"])
    np.testing.assert_allclose(average, expected)
    assert len(axes[2].collections[0].get_segments()) == 12
    assert axes[2].get_title("left").split() == ["(c)", "north", "neighbour,", "1", "day", "before"]
    assert axes[0].get_ylabel() == "intercept (Pa)"


def test_a_part_of_a_fit_is_drawn(slp, avcm):
    site = avcm.isel(lat=2, lon=2)
    z, curve = line(site.isel(term=1).spreg.plot().axes[1], "estimate")
    np.testing.assert_allclose(curve, site["coefficient"].isel(term=1).sel(index_value=z))
    (series,) = site.spreg.plot.index_series(slp).axes[0].collections[0].get_paths()
    np.testing.assert_allclose(series.vertices[:, 1], avcm.spreg.index_series(slp)[:, 2, 2])


def test_a_coefficient_is_read_between_its_knots(avcm):
    figure = avcm.spreg.plot.coefficient("slp[time-1, lon-1]", index_values=0.33)
    expected = avcm["coefficient"].sel(term="slp[time-1, lon-1]").interp(index_value=0.33)
    mesh = figure.axes[0].collections[0]
    np.testing.assert_allclose(mesh.get_array().filled(np.nan), expected)
    assert mesh.norm.vmin == -mesh.norm.vmax


def test_skill_and_errors_agree_with_the_score(slp, avcm):
    period = slice(slp["time"][60], None)
    scores = avcm.spreg.score(slp, period=period)
    gain = 100 * (1 - scores["mae"].sel(model="avcm") / scores["mae"].sel(model="linear"))
    mesh = avcm.spreg.plot.skill(slp, period=period).axes[0].collections[0]
    np.testing.assert_allclose(mesh.get_array().filled(np.nan), gain)
    (ax,) = avcm.spreg.plot.errors(slp, period=period).axes
    for model in scores["model"].values:
        assert line(ax, model)[1].mean() == pytest.approx(scores["overall_mae"].sel(model=model))


def test_the_principal_component_is_that_of_the_lagged_changes(slp, avcm):
    (ax,) = avcm.spreg.plot.index_series(slp).axes
    changes = np.diff(slp["slp"].values[:, 1:-1, 1:-1].astype(float), axis=0)[:-1].reshape(78, -1)
    left, sizes, _ = np.linalg.svd(changes - changes.mean(axis=0), full_matrices=False)
    component = line(ax, "first principal")[1][2:]
    assert abs(np.corrcoef(component, left[:, 0])[0, 1]) == pytest.approx(1)
    assert np.corrcoef(component, avcm.spreg.index_series(slp).mean(["lat", "lon"])[2:])[0, 1] > 0
    assert f"{sizes[0] ** 2 / (sizes**2).sum():.0%}" in ax.get_title("left")


def test_a_model_calendar_is_ticked_with_its_dates(slp):
    days = xr.date_range("2001-02-14", periods=80, calendar="360_day", use_cftime=True)
    data = slp.assign_coords(time=days)
    (ax,) = fitted(data, "autonormal").spreg.plot.errors(data).axes
    assert ax.get_xticklabels()[1].get_text() == "2001-02-30"


def test_the_searches_mark_what_was_chosen(slp, avcm):
    (ax,) = [each for each in avcm.spreg.plot.bandwidth().axes if "ridge" in each.get_xlabel()]
    assert avcm["tried_ridge"][int(line(ax, "chosen")[0][0])] == avcm["ridge"]
    paper = fitted(slp, "avcm", method="paper")
    assert line(paper.spreg.plot.bandwidth().axes[1], "chosen")[0][0] == paper["smooth_bandwidth"]
    fit = fitted(slp, "local_linear")
    assert line(fit.spreg.plot.bandwidth().axes[1], "chosen")[0][0] == fit["bandwidth"][1]


def test_components_carry_a_rug_and_the_auto_normal_line():
    field = simulate.autonormal(seed=0)
    fit, scheme = field.spreg.additive(), field.spreg.autonormal()
    ax = fit.spreg.plot(autonormal=scheme).axes[2]
    np.testing.assert_allclose(line(ax, "estimate"), [fit["covariate"][2], fit["component"][2]])
    np.testing.assert_allclose(line(ax, "quantiles")[0], fit["covariate_quantile"][2])
    assert np.polyfit(*line(ax, "auto-normal"), 1)[0] == pytest.approx(scheme["beta"][2])
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(fit["component_upper"][2].max())


def test_the_bootstrap_histogram_holds_every_replicate(slp):
    test = fitted(slp, "linearity_test")
    (ax,) = test.spreg.plot().axes
    assert sum(bar.get_height() for bar in ax.patches) == 19
    assert line(ax, "observed")[0][0] == test["statistic"]


def test_sections_of_a_plane_have_its_slopes():
    x = np.random.default_rng(0).standard_normal((3, 30, 30))
    data = xr.Dataset({n: (("u", "v"), each) for n, each in zip("abc", x, strict=True)})
    data["w"] = data["a"] + 2 * data["b"] - 3 * data["c"]
    fit = data.spreg.local_linear("w", terms=["a", "b", "c"], bandwidth=2)
    for ax, slope in zip(fit.spreg.plot().axes, (1, 2, -3), strict=True):
        assert np.polyfit(*line(ax, "estimate"), 1)[0] == pytest.approx(slope, abs=1e-3)
    points = data.spreg.local_linear("w", terms=["a", "b", "c"], bandwidth=2, at=np.eye(3))
    np.testing.assert_allclose(line(points.spreg.plot().axes[0], "estimate")[1], [1, 2, -3], 1e-3)


def test_bands_are_nested_with_the_widest_behind():
    sites = simulate.kurisu2019(seed=0)
    fit = sites.spreg.mean_variance("Y", terms="X", level=[0.95, 0.8, 0.99])
    *bands, dots = fit.spreg.plot(sites).axes[0].collections
    assert [each.get_label() for each in bands] == [f"joint {p}% band" for p in (99, 95, 80)]
    np.testing.assert_allclose(np.sort(dots.get_offsets()[:, 0]), np.sort(sites["X"]))
    assert len(fit.sel(confidence=0.8).spreg.plot().axes[0].collections) == 1


def test_names_are_never_read_as_mathtext(slp):
    odd = r"$\cost$"  # not a command, so mathtext would raise
    data = two_levels(slp).rename(slp=odd).assign_coords(level=[odd, "b"])
    data[odd].attrs = {"units": odd, "long_name": odd}
    fit = data.spreg.avcm(difference=1, neighbours=0, lags=2)
    for kind in MODELS["avcm"].kinds:
        figure = drawn(fit, kind, data)
        figure.draw_without_rendering()
        assert any(r"\$\cost\$" in each.get_text() for each in figure.findobj(plt.Text))
        plt.close(figure)


def test_long_names_are_wrapped(slp):
    name = "air_pressure_at_mean_sea_level_after_quality_control_and_homogenisation"
    data = slp.rename(slp=name)
    data[name].attrs["long_name"] = name.replace("_", " ") * 2
    terms = [f"{name}[time-1, lon{cells:+d}] - {name}[time-1]" for cells in (-1, 1)]
    fit = data.spreg.additive(terms=terms)
    for figure in fit.spreg.plot(), data.isel(time=[0, 1]).spreg.plot():
        figure.draw_without_rendering()
        assert not misplaced_words(figure)


def test_an_undifferenced_intercept_is_measured_from_the_means(slp):
    site = slp.spreg.avcm().isel(lat=2, lon=2)
    z, curve = line(site.spreg.plot().axes[0], "estimate")
    at_means = site["intercept"] + site["coefficient"] @ site["term_mean"]
    np.testing.assert_allclose(curve, at_means.sel(index_value=z) - site["response_mean"])
    assert abs(curve).max() < 5 * slp["slp"].std()


def test_each_weight_of_the_index_has_its_own_scale_unless_limits_are_given(avcm):
    def ranges(**limits):
        return {ax.collections[0].get_clim() for ax in avcm.spreg.plot.index(**limits).axes[:5]}

    assert len(ranges()) == 5
    assert ranges(vmax=1) == {(-1, 1)}


def test_a_long_series_of_errors_is_a_running_mean_above_its_gain(avcm):
    data = simulate.pressure(200, shape=(5, 6), seed=1)
    figure = avcm.spreg.plot.errors(data)
    daily = abs(avcm.spreg.residuals(data)).mean(["lat", "lon"])
    own, linear = (line(figure.axes[0], name)[1] for name in ("avcm", "linear"))
    np.testing.assert_allclose(own[5:-3], daily.rolling(time=7, center=True).mean()[5:-3], 1e-5)
    np.testing.assert_allclose(figure.axes[1].lines[0].get_ydata(), 100 * (1 - own / linear))
    assert "running mean over 7 days" in figure.get_suptitle()


def test_estimates_fade_in_a_gap_of_the_data():
    rng = np.random.default_rng(0)
    x, z = np.r_[rng.uniform(0, 1, 450), rng.uniform(2, 3, 450)], rng.uniform(0, 1, 900)
    values = {"x1": x, "x2": z, "w": x + rng.standard_normal(900)}
    data = xr.Dataset({name: (("u", "v"), each.reshape(30, 30)) for name, each in values.items()})
    for model in ("local_linear", "additive"):
        fit = getattr(data.spreg, model)("w", terms="x1", bandwidth=0.15)
        veil = fit.spreg.plot().axes[0].images[0].get_array()[0, :, 3]
        assert veil[40] == 0 < 0.7 < veil[128]
    surface = data.spreg.local_linear("w", terms=["x1", "x2"], bandwidth=0.15)
    alpha = surface.spreg.plot().axes[0].collections[0].get_alpha()
    assert alpha[10, 10] < 0.2 < 1 == alpha[3, 10]


def test_given_axes_and_figures_are_used(avcm):
    figure, axes = plt.subplots(2, 3)
    assert avcm.spreg.plot(ax=axes) is figure
    assert all(ax.lines for ax in axes.flat)
    bare = Figure()
    assert avcm.spreg.plot.status(ax=bare.subfigures(1, 2)[1]) is bare
    assert len(bare.axes) == 1
    assert plt.get_fignums() == [figure.number]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit, data: data.spreg.plot.curves(), "not a fit"),
        (lambda fit, data: fit.spreg.plot.bands(), "no figure 'bands'.*'curves'"),
        (lambda fit, data: fit.spreg.plot(ax=Figure().subplots()), "6 axes"),
        (lambda fit, data: fit.spreg.plot.coefficient("slp"), "Unknown term"),
        (lambda fit, data: fit.spreg.plot.coefficient(index_values=99), "index_values must"),
        (lambda fit, data: fit.spreg.plot.skill(data, baseline="lineal"), "Did you mean 'linear'"),
        (lambda fit, data: fit.spreg.plot.errors(data * np.nan), "No prediction"),
        (lambda fit, data: fit.spreg.plot.index(cmap="RdBoo"), "Unknown colour map"),
        (lambda fit, data: fit.spreg.plot.index(vmin=2, vmax=1), "vmin below vmax"),
        (lambda fit, data: fit.spreg.plot.map("intercept"), "panels along index_value"),
        (lambda fit, data: data.spreg.plot.map(), "80 panels along time"),
        (lambda fit, data: fit.isel(lat=0).spreg.plot(), "nothing to draw.*6 edge"),
        (lambda _, d: fitted(d, "additive", bandwidth=300).spreg.plot.bandwidth(), "no search"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_no_figure(slp, avcm, call, message):
    with pytest.raises(SpregError, match=message):
        call(avcm, slp)
    assert not plt.get_fignums()


def test_matplotlib_and_cartopy_wait_for_first_use():
    code = "import sys, xspatialreg.accessor; print(*{'matplotlib', 'cartopy'} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == ""

"""Intervals and the test of linearity, against known truth and against least squares."""

import numpy as np
import pytest
import xarray as xr
from scipy import signal, stats

from xspatialreg import SpregError, simulate

TERMS = ["Y[time-1]", "X[time-1]", "X[time-1, v+1]"]
ALPHA = xr.DataArray(np.array([2, 2, 1]) / 3, dims="term")
BOUNDED = ("alpha", "intercept", "coefficient")
ADDED = {f"{name}_{side}" for name in BOUNDED for side in ("lower", "upper")}
ADDED |= {"nonlinearity_p_value", "independent_pieces"}
KNOWN = {"terms": ["a", "b"], "alpha": [1, 0], "bandwidth": 1.0, "smooth": False}
SMALL = simulate.pressure(70, shape=(4, 5), seed=1).astype(np.float64)


def noise(sites, steps, memory=0.0):
    values = np.random.default_rng(0).standard_normal((3, steps, sites))
    values = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], values, axis=1)
    variables = {name: (("time", "site"), each) for name, each in zip("abe", values, strict=True)}
    return xr.Dataset(variables, {"x": ("site", np.arange(sites)), "y": ("site", np.zeros(sites))})


def covered(fit, name, truth):
    held = (fit[f"{name}_lower"] <= truth) & (truth <= fit[f"{name}_upper"])
    return held.where(fit[name].notnull()).mean().item()


def width(fit, name):
    return fit[f"{name}_upper"] - fit[f"{name}_lower"]


@pytest.fixture(scope="module")
def small():
    return SMALL.spreg.avcm(difference=1, ridge=1, level=0.9)


def test_the_papers_simulation_is_covered_by_narrow_intervals():
    fit = simulate.lu2009(200, seed=0).spreg.avcm("Y", terms=TERMS, level=0.95)
    assert covered(fit, "alpha", ALPHA) >= 0.9
    assert width(fit, "alpha").median() < 0.06
    fit = fit.sel(index_value=[-1, 0, 1])
    z, place = fit["index_centre"] + fit["index_scale"] * fit["index_value"], fit["u"] + fit["v"]
    own, other = (xr.DataArray(each, dims="term") for each in np.eye(3)[:2])
    slopes = 0.7 * np.sin(7 * np.pi * place) * own + 0.8 * z * other
    along = slopes.dot(ALPHA, "term")
    assert covered(fit, "intercept", 3 * np.exp(-2 * z**2 / (1 + 7 * place)) + along * z) >= 0.9
    assert covered(fit, "coefficient", slopes - along * ALPHA) >= 0.9
    assert width(fit, "coefficient").median() < 0.25
    assert fit.spreg.significant("nonlinearity_p_value").sum() >= 50


def test_an_index_that_is_barely_identified_is_covered():
    data = noise(60, 300)
    data["v"] = np.sin(1.2 * data["a"] + 0.9 * data["b"]) + data["e"] / 2  # constant coefficients
    fit = data.spreg.avcm("v", terms=["a", "b"], smooth=False, bandwidth=1, ridge=1, level=0.95)
    assert covered(fit, "alpha", xr.DataArray([0.8, 0.6], dims="term")) >= 0.9


def test_a_linear_fit_has_the_intervals_of_least_squares():
    data = noise(100, 400)
    fit = data.assign(v=data["b"] + data["e"]).spreg.avcm("v", ridge=np.inf, level=0.9, **KNOWN)
    half = width(fit, "coefficient").sel(term="b", index_value=0) / 2
    assert np.sqrt((half**2).mean()) == pytest.approx(stats.t.ppf(0.95, 12) / 20, rel=0.1)
    assert (width(fit, "alpha") == 0).all()


@pytest.mark.parametrize("values", [None, [-1, 0, 1]])
def test_the_error_in_a_sites_own_mean_is_not_smoothed_away(values):
    data = noise(200, 64)
    options = KNOWN | {"smooth": 20, "index_values": values}
    fit = data.assign(v=data["a"] + data["e"]).spreg.avcm("v", ridge=np.inf, level=0.95, **options)
    fit = fit.sel(index_value=0)
    assert covered(fit, "intercept", fit["index_centre"]) >= 0.9
    assert width(fit, "intercept").median() < 0.75  # 0.61 for the mean of 64 rows, from 6 waves


def test_the_error_in_the_centre_of_a_sites_index_is_not_smoothed_away():
    data = noise(200, 100)
    data["v"] = 3 * data["a"] * data["b"] + data["e"]
    fit = data.spreg.avcm("v", ridge=0.01, level=0.95, **KNOWN | {"smooth": 20})
    fit = fit.sel(term="b", index_value=0)
    assert covered(fit, "coefficient", 3 * fit["index_centre"]) >= 0.9


def test_persistent_errors_leave_the_intercept_covered():
    data = noise(600, 64, memory=0.8)
    fit = data.spreg.avcm("e", ridge=np.inf, level=0.95, **KNOWN).sel(index_value=0)
    assert covered(fit, "intercept", 0) >= 0.9


def test_smoothing_narrows_intervals_only_where_sites_differ():
    def gain(data):
        data = data.assign(v=data["b"] + data["e"])
        alone, smoothed = (
            data.spreg.avcm("v", ridge=1, level=0.95, **KNOWN | {"smooth": each})
            for each in (False, 6)
        )
        ratio = width(smoothed, "coefficient") / width(alone, "coefficient")
        return ratio.sel(term="b", index_value=0).median()

    data = noise(20, 200)
    assert gain(data) < 0.45
    assert gain(data.isel(site=[0] * 20).assign_coords(x=data["x"])) == pytest.approx(1)


@pytest.mark.parametrize("memory", [0, 0.8])
def test_the_test_holds_its_level_and_finds_even_and_odd_bends(memory):
    def rejected(data, mean):
        errors = data["e"] * (0.3 + abs(data["a"])) / 2
        fit = data.assign(v=mean + errors).spreg.avcm("v", ridge=np.inf, level=0.95, **KNOWN)
        return (fit["nonlinearity_p_value"] <= 0.05).mean()

    data = noise(200, 300, memory)
    assert 0.005 <= rejected(data, data["a"] - data["b"]) <= 0.09
    few = data.isel(site=slice(20))
    assert rejected(few, few["a"] * few["b"]) >= 0.8
    assert rejected(few, np.sin(2 * few["b"])) >= 0.8


def test_a_level_adds_variables_and_changes_no_other(small):
    plain = SMALL.spreg.avcm(difference=1, ridge=1)
    assert set(small) - set(plain) == ADDED
    xr.testing.assert_equal(small[list(plain)], plain)
    for name in BOUNDED:
        assert covered(small, name, small[name]) == 1
        assert small[f"{name}_lower"].dims == small[name].dims
        assert (small[f"{name}_upper"].notnull() == small[name].notnull()).all()
    assert small["intercept_upper"].attrs["units"] == "Pa"
    assert "of 6 sites" in small.spreg.summary()
    assert "intercept_lower" not in small.spreg.smooth(bandwidth=300)


def test_bounds_are_lazy_and_ignore_chunks_and_storage(small):
    stored = SMALL.isel(lat=slice(None, None, -1)).transpose("lon", "time", "lat")
    lazy = stored.chunk(time=30, lon=2).spreg.avcm(difference=1, ridge=1, level=0.9)
    assert all(lazy[name].chunks for name in ADDED)
    found = lazy[list(ADDED)].compute().reindex_like(small).transpose(*small["coefficient"].dims)
    xr.testing.assert_allclose(found, small[list(ADDED)], rtol=1e-6)


def test_a_linear_fit_leaves_the_index_open():
    fit = SMALL.spreg.avcm(ridge=np.inf, level=0.95).isel(lat=1, lon=1)
    np.testing.assert_array_equal(width(fit, "alpha"), 2)


def test_bounds_do_not_close_where_there_is_no_data():
    data = noise(1, 300)
    data = data.assign(a=np.exp(data["a"]), v=data["e"])  # no index below -1
    fit = data.spreg.avcm("v", ridge=1, level=0.95, **KNOWN | {"bandwidth": 0.4})
    widths = width(fit, "coefficient").sel(term="b").squeeze()
    assert widths.sel(index_value=-2.4) >= widths.sel(index_value=-1) > widths.sel(index_value=-0.4)


def test_broken_records():
    data = noise(4, 400).assign_coords(time=np.r_[:200, 90_000:90_200])
    data["v"] = data["e"].copy()
    data["v"][200:, 1], data["v"][12:, 2], data["v"][:, 3] = np.nan, np.nan, np.nan
    fit = data.spreg.avcm("v", ridge=1, level=0.95, **KNOWN)
    whole, half, short, masked = width(fit, "intercept").sel(index_value=0).values
    assert 0.2 < min(whole, half) <= max(whole, half) < 1.2
    assert np.isnan([short, masked]).all()
    assert fit["nonlinearity_p_value"][:2].notnull().all()


@pytest.mark.parametrize("options", [{"method": "paper"}, {"terms": ["slp[time-1]"]}])
def test_other_fits_have_bounds(options):
    values = {"index_values": [-300, 0, 300]}
    fit = SMALL.spreg.avcm(difference=1, level=0.95, **values, **options)
    assert covered(fit, "intercept", fit["intercept"]) == 1
    assert (width(fit, "intercept").isel(lat=1, lon=1) > 0).all()


def test_nothing_to_fit_and_a_bad_level():
    assert (SMALL * np.nan).spreg.avcm(level=0.95)["alpha_lower"].isnull().all()
    with pytest.raises(SpregError, match="between 0 and 1"):
        SMALL.spreg.avcm(level=95)

"""False-discovery control, against the step-up rule written out."""

import dask
import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, special
from statsmodels.stats.multitest import multipletests

from xspatialreg import SpregError, simulate


def step_up(p_values, fdr=0.05):
    ranked = np.sort(p_values[~np.isnan(p_values)])
    passed = [p for rank, p in enumerate(ranked, 1) if p <= fdr * rank / ranked.size]
    return p_values <= max(passed, default=-1)


def p_values(**sizes):
    rng = np.random.default_rng(0)
    shape = tuple(sizes.values())
    values = rng.uniform(size=shape) ** rng.integers(1, 6, shape)
    values[rng.uniform(size=shape) < 0.3] = np.nan
    coords = {dim: np.arange(size) * 2.0 for dim, size in sizes.items() if dim in ("lat", "lon")}
    return xr.DataArray(values, coords, tuple(sizes), name="gain_p_value")


@pytest.mark.parametrize("other", ["model", "lead", "term", "level", "baseline", "time"])
@pytest.mark.parametrize("space", [{"lat": 7, "lon": 9}, {"station": 60}, {"a": 7, "b": 9}])
def test_each_map_is_a_family(other, space):
    maps = p_values(**{other: 3}, **space)
    maps[1] = maps[1] ** 0.3
    maps[2] = np.nan
    expected = np.array([step_up(each) for each in maps.values])
    assert (expected != step_up(maps.values)).any()
    turned = maps.transpose(..., other)
    for found in (turned.spreg.significant(), turned.to_dataset().spreg.significant(maps.name)):
        assert found.dtype == bool
        assert found.dims == turned.dims
        np.testing.assert_array_equal(found.transpose(*maps.dims), expected)


@pytest.mark.parametrize("fdr", [0.01, 0.05, 0.2])
def test_it_agrees_with_statsmodels(fdr):
    tied = p_values(lat=12, lon=15).round(3)
    tested = tied.notnull().values
    expected = multipletests(tied.values[tested], fdr, "fdr_bh")[0]
    np.testing.assert_array_equal(tied.spreg.significant(fdr=fdr).values[tested], expected)


def test_over_names_the_family():
    maps = p_values(model=3, lat=4, lon=5)
    found = maps.spreg.significant(fdr=0.2, over=maps.dims)
    np.testing.assert_array_equal(found, step_up(maps.values, 0.2))


@pytest.mark.parametrize("values", [0.01, 0.2, np.nan, [0.001, 0.04, 0.9]])
def test_without_space_all_are_one_family(values):
    array = xr.DataArray(values, dims=["term"] * np.ndim(values))
    np.testing.assert_array_equal(array.spreg.significant(), step_up(array.values))


def test_it_is_lazy_whatever_the_chunks():
    maps = p_values(model=3, lat=7, lon=9)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = maps.chunk(model=1, lat=2, lon=4).spreg.significant()
    assert lazy.chunks
    xr.testing.assert_identical(lazy.compute(), maps.spreg.significant())


def test_a_fit_knows_its_own_space():
    data = simulate.pressure(steps=60, shape=(4, 5), seed=0)
    fit = data.spreg.partially_linear(linear="slp[time-2]", nonlinear="slp[time-1]", over="time")
    found = fit.spreg.significant("p_value")
    np.testing.assert_array_equal(found, step_up(fit["p_value"].values))
    with pytest.raises(SpregError, match=r"Name the variable.*wald_p_value"):
        fit.spreg.significant()


def test_the_rate_holds_on_correlated_maps():
    noise = np.random.default_rng(0).normal(size=(400, 24, 24))
    noise = ndimage.gaussian_filter(noise, (0, 2, 2), mode="wrap")
    effect = np.where(np.arange(24) < 6, 3.0, 0)
    maps = xr.DataArray(special.ndtr(-noise / noise.std() - effect), dims=("member", "y", "x"))
    found = maps.spreg.significant().values
    false = found[..., 6:].sum(axis=(1, 2)) / np.maximum(found.sum(axis=(1, 2)), 1)
    assert false.mean() < 0.05
    assert found[..., :6].mean() > 0.6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.to_dataset().spreg.significant("gain_pvalue"), "Did you mean 'gain_p_value'"),
        (lambda p: p.spreg.significant(fdr=5), "fdr must lie between 0 and 1"),
        (lambda p: p.spreg.significant(0.1), "by keyword"),
        (lambda p: p.spreg.significant("other"), "Leave the name out"),
        (lambda p: p.spreg.significant(over="depth"), "Unknown dimension 'depth'"),
        (lambda p: (p * 100).spreg.significant(), "p-values lie between 0 and 1"),
        (lambda p: (p < 0.05).spreg.significant(), "not p-values"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(SpregError, match=message):
        call(p_values(lat=4, lon=5))

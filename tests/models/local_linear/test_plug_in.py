"""The plug-in bandwidth and the binned windows of one term."""

import dask
import numpy as np
import pytest
import xarray as xr
from scipy import integrate, stats

from benchmarks.fields import FIELDS
from xspatialreg import SpregError

AT = np.linspace(-2, 2, 21)


def plug_in(data, **keywords):
    return data.spreg.local_linear("Y", terms="a", bandwidth="plug-in", **keywords)


def wave(a):
    return np.sin(2 * a)


@pytest.mark.parametrize(("kernel", "scale"), [("gaussian", 1), ("epanechnikov", 2.214)])
def test_the_rule_finds_the_bandwidth_of_least_asymptotic_error(scatter, kernel, scale):
    n, noise, end = 50_000, 0.5, stats.norm.ppf(0.99)
    fit = plug_in(scatter(n, mean=wave, noise=noise), kernel=kernel)
    curvature = integrate.quad(lambda a: 16 * wave(a) ** 2 * stats.norm.pdf(a), -end, end)[0]
    best = (noise**2 * 2 * end / (2 * np.pi**0.5 * curvature * n)) ** 0.2
    np.testing.assert_allclose(fit["bandwidth"], scale * best, rtol=0.06)
    assert not fit["bandwidth_at_limit"]
    assert "by the plug-in rule" in fit.spreg.summary()


@pytest.mark.parametrize("n", [500, 5000])
def test_the_rule_agrees_with_kernsmooth(scatter, n):
    peer = pytest.importorskip("r2py_kernsmooth")
    samples = [scatter(n, mean=wave, seed=seed) for seed in range(7)]
    ratios = [
        plug_in(each)["bandwidth"].item() / peer.dpill(each["a"].values, each["Y"].values)
        for each in samples
    ]
    np.testing.assert_allclose(np.median(ratios), 1, atol=0.08)


def test_a_perfect_line_is_reproduced(scatter):
    fit = plug_in(scatter(mean=lambda a: 2 * a, noise=0))
    np.testing.assert_allclose(fit["gradient"], 2)


@pytest.mark.parametrize(
    "spoil", [np.exp, np.round, lambda a: a + 20 * np.sign(a), lambda a: np.maximum(a, 0)]
)
def test_awkward_terms_are_fitted_nearly_as_well_as_by_the_search(scatter, spoil):
    data = scatter(2000, mean=np.zeros_like)
    data["a"] = spoil(data["a"])
    truth = np.sin(data["a"])
    data["Y"] = data["Y"] + truth
    fits = plug_in(data), data.spreg.local_linear("Y", terms="a")
    ruled, searched = (np.sqrt(((each.spreg.predict(data) - truth) ** 2).mean()) for each in fits)
    assert ruled < 2 * searched


@pytest.mark.parametrize(
    "keywords",
    [{}, {"kernel": "epanechnikov"}, {"bias_correction": True}, {"degree": 0}, {"reach": 5}],
)
def test_binned_windows_agree_with_exact_ones(keywords):
    data = FIELDS["exp 2"].sample(["a", "e"], runs=1).squeeze()
    data["Y"] = wave(data["a"]) + data["e"] / 2
    binned, exact = (
        data.spreg.local_linear("Y", terms="a", at=AT, bandwidth=0.25, binned=each, **keywords)
        for each in (True, False)
    )
    for name in ("regression", "gradient"):
        error = exact[f"{name}_se"]
        assert 0 < (abs(binned[name] - exact[name]) / error).mean() < 0.04
        assert abs(binned[f"{name}_se"] / error - 1).median() < 0.07
    np.testing.assert_allclose(binned["density"], exact["density"], rtol=0.02)


def test_binned_windows_flag_a_point_without_data(scatter):
    fit = plug_in(scatter(), at=[0, 14, -1e300], binned=True)
    assert fit["point_status"].values.tolist() == [0, 3, 3]


def test_a_sample_read_in_parts_gives_the_same_fit(scatter):
    data = scatter(12_000, mean=wave)
    data["Y"][::7] = np.nan
    whole = plug_in(data, at=AT)
    with dask.config.set({"xspatialreg.tile-values": 8000}):
        parts = plug_in(data.chunk(site=5000), at=AT)
    assert parts["regression"].chunks
    assert "binned" in whole.spreg.summary()
    xr.testing.assert_allclose(parts.compute(), whole)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bandwidth": "plugin"}, "'plug-in', not 'plugin'"),
        ({"bandwidth": "plug-in", "terms": ["a", "b"]}, "one term"),
        ({"bandwidth": "plug-in", "degree": 0}, "degree=1"),
        ({"bandwidth": "plug-in", "leave_out": 2}, "only when the bandwidth is searched for"),
        ({"binned": True, "terms": ["a", "b"]}, "one term"),
        ({"binned": "yes"}, "True or False"),
    ],
)
def test_bad_input_is_named(scatter, keywords, message):
    with pytest.raises(SpregError, match=message):
        scatter(terms=2).spreg.local_linear("Y", **{"terms": "a"} | keywords)

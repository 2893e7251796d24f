"""The default intervals and bands of both kernel regressions, on dependent data."""

import numpy as np
import pytest
import xarray as xr

from benchmarks.calibration import local_linear, mean_variance
from benchmarks.fields import FIELDS, POINTS

pytestmark = pytest.mark.slow

both = pytest.mark.parametrize("model", ["local_linear", "mean_variance"])
FIXED = {"local_linear": {}, "mean_variance": {"variance_bandwidth": 0.5}}


def sampled(field, runs=1):
    data = FIELDS[field].sample(["X", "e"], runs)
    return data.assign(Y=np.sin(1.5 * data["X"]) + data["e"] / 2)


def fit_of(model, data, at=POINTS, **keywords):
    keywords |= {"terms": "X", "at": at, "bandwidth": 0.25, "space": ["u", "v"]} | FIXED[model]
    return getattr(data.spreg, model)("Y", **keywords)


@pytest.mark.parametrize("module", [local_linear, mean_variance])
def test_only_the_default_holds_its_level(module):
    found = {each.what: each.coverage for each in module.measure(FIELDS["exp 2"], 40)}
    assert min(each for what, each in found.items() if "robust=False" not in what) >= 0.85
    assert min(each for what, each in found.items() if "robust=False" in what) < 0.7


@both
def test_independent_errors_cost_little_width_and_no_estimate_moves(model):
    data = sampled("independent", 20)
    robust, plain = (fit_of(model, data, robust=each) for each in (True, False))
    wide, narrow = (each["regression_upper"] - each["regression_lower"] for each in (robust, plain))
    assert (wide / narrow).min() > 1 - 1e-12
    assert (wide / narrow).mean() < 1.6
    xr.testing.assert_equal(robust["regression"], plain["regression"])


@both
def test_a_standard_error_does_not_depend_on_the_other_points(model):
    data = sampled("mat 5").squeeze()
    alone, beside = (fit_of(model, data, at)["regression_se"][0] for at in ([0.2], [0.2, 1.7, -2]))
    np.testing.assert_allclose(alone, beside, rtol=0.02)


@both
def test_the_summary_names_the_method(model):
    data = sampled("mat 5").squeeze()
    assert "low cosines" in fit_of(model, data).spreg.summary()
    corner = data.isel(u=slice(12), v=slice(12))
    assert "independent pieces" in fit_of(model, corner, at=[corner["X"].mean()]).spreg.summary()
    assert "a taper that ends at 6 steps" in fit_of(model, data, reach=6).spreg.summary()
    assert "for independent errors" in fit_of(model, data, robust=False).spreg.summary()

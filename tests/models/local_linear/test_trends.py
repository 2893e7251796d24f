"""Coordinates as terms, where correlated errors can pass for a trend."""

import dask
import numpy as np
import pytest
import xarray as xr

from benchmarks.fields import FIELDS

CELLS = {"u": np.arange(40.0), "v": np.arange(40.0)}


def surface(errors, runs, height=1.0, length=8.0):
    data = FIELDS[errors].sample(["e"], runs).assign_coords(CELLS)
    data["trend"] = height * np.sin(data["u"] / length) * np.cos(data["v"] / length)
    return data.assign(Y=data["trend"] + data["e"] / 2)


def fitted(data, **keywords):
    return data.spreg.local_linear("Y", terms=["u", "v"], space=["u", "v"], points=3, **keywords)


def error(fit, data):
    return np.sqrt(((fit.spreg.predict(data) - data["trend"]) ** 2).mean())


def test_correlated_errors_do_not_pass_for_a_trend():
    data = surface("exp 2", 4)
    fit, fooled = fitted(data), fitted(data, leave_out=0)
    assert error(fit, data) < 0.25 < 0.35 < error(fooled, data)
    assert fit["bandwidth_widened"].all()
    assert not fit["bandwidth_at_limit"].any()
    assert "widened in 4 fits as the errors look correlated" in fit.spreg.summary()


def test_independent_errors_keep_the_searchs_bandwidths():
    data = surface("independent", 4)
    xr.testing.assert_equal(fitted(data)["bandwidth"], fitted(data, leave_out=0)["bandwidth"])


@pytest.mark.parametrize("errors", ["exp 2", "mat 5"])
@pytest.mark.parametrize("length", [3, 8])
def test_a_strong_trend_is_not_smoothed_away(errors, length):
    data = surface(errors, 2, height=5, length=length)
    assert error(fitted(data), data) < 0.55  # following every error gives 0.5


def test_intervals_allow_for_the_errors_that_the_trend_absorbs():
    data = FIELDS["series"].sample(["e"], 40).assign_coords(day=("time", np.arange(500.0)))
    data["Y"], at = data["day"] / 500 + data["e"] / 2, np.linspace(50, 450, 9)

    def coverage(robust):
        fit = data.spreg.local_linear("Y", terms="day", at=at, bandwidth=12, robust=robust)
        return ((fit["regression_lower"] < at / 500) & (at / 500 < fit["regression_upper"])).mean()

    assert coverage(False) < 0.7 < 0.88 < coverage(True) < 0.99


def test_only_coordinates_are_widened_whatever_the_chunks():
    data = surface("exp 2", 1).squeeze()
    data["a"] = ("u", "v"), np.random.default_rng(1).normal(size=(40, 40))
    data["Y"] = data["Y"] + 0.3 * data["a"]
    keywords = {"terms": ["u", "v", "a"], "points": 2}
    whole = data.spreg.local_linear("Y", **keywords)
    with dask.config.set({"xspatialreg.tile-values": 4000}):
        parts = data.chunk(u=20).spreg.local_linear("Y", **keywords)
    assert whole["bandwidth_widened"].values.tolist() == [True, True, False]
    xr.testing.assert_allclose(parts.compute(), whole)

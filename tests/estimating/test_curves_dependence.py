"""The default bandwidths, intervals and tests of both models of curves, on dependent data."""

import dask
import numpy as np
import pytest
import xarray as xr

from benchmarks.calibration import Interval, additive, partially_linear
from benchmarks.fields import FIELDS
from benchmarks.validation import trends

pytestmark = pytest.mark.slow

both = pytest.mark.parametrize("model", ["additive", "partially_linear"])
TERMS = {
    "additive": {"terms": ["X", "Z"]},
    "partially_linear": {"nonlinear": "X", "linear": "Z"},
}


def sampled(field):
    data = FIELDS[field].sample(["X", "Z", "e"], 1).squeeze()
    return data.assign(Y=np.sin(1.5 * data["X"]) + (data["Z"] + data["e"]) / 2)


def fit_of(model, data, **keywords):
    return getattr(data.spreg, model)("Y", **TERMS[model], **keywords)


def test_only_the_default_additive_intervals_hold_their_level():
    default, printed = additive.measure(FIELDS["mat 5"], 30)
    assert default.coverage >= 0.88 and printed.coverage < 0.7


def test_the_partially_linear_intervals_and_tests_hold_their_level():
    for found in partially_linear.measure(FIELDS["mat 5"], 30):
        if isinstance(found, Interval):
            assert found.coverage >= 0.85, found
        else:
            assert found.size <= 0.14 and found.power > 0.25, found


def test_correlated_errors_are_not_taken_for_a_trend_in_the_coordinates():
    blocks, rows, integrated = map(float, trends.errors(FIELDS["exp 2"], 8))
    assert blocks < 0.9 * rows and integrated < rows


@both
def test_the_summary_names_the_method_and_warns_of_a_small_sample(model):
    summary = fit_of(model, sampled("independent")).spreg.summary()
    assert "low cosines" in summary and "independent pieces" not in summary
    corner = sampled("mat 5").isel(u=slice(8), v=slice(8))
    assert "independent pieces" in fit_of(model, corner).spreg.summary()
    assert "a taper that ends at 6 steps" in fit_of(model, corner, reach=6).spreg.summary()


def test_the_summary_says_that_the_printed_intervals_ignore_dependence():
    fit = fit_of("additive", sampled("mat 5"), intervals="paper")
    assert "not allowed for" in fit.spreg.summary()


@both
@pytest.mark.parametrize(
    ("field", "chunks"),
    [("irregular", {"site": 310}), ("pooled AR(0.9)", {"time": 23, "u": 6})],
)
def test_chunks_change_neither_bandwidths_nor_intervals(model, field, chunks, no_compute):
    data = sampled(field)
    with dask.config.set({"xspatialreg.tile-values": 2 * data["Y"].size}), no_compute():
        lazy = fit_of(model, data.chunk(chunks))
    lazy = lazy.compute()
    fits = (
        each.drop_vars("backfitting_error", errors="ignore") for each in (lazy, fit_of(model, data))
    )
    xr.testing.assert_allclose(*fits, rtol=1e-5, atol=1e-6)

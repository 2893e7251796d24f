"""The rotation test, against Student's t and on sums whose law is known."""

import numpy as np
import pytest
from scipy import signal, stats

from xspatialreg.numerics.long_run_variance import Cosines, View
from xspatialreg.numerics.rotation import rotation_test


def line(size, waves):
    return View((size,), (float(size),), (False,), waves)


def p_value(totals, *views, n_boot=99):
    cosines = Cosines(tuple(view.shape[0] for view in views), views)
    totals, generator = totals.reshape(cosines.size, -1), np.random.default_rng(0)
    return rotation_test(
        cosines, totals, np.ones(cosines.size), lambda s: np.abs(s).max(axis=1), n_boot, generator
    ).p_value


@pytest.mark.parametrize("mean", [0, 0.5, 1])
def test_one_sum_with_every_wave_is_students_test(mean):
    values = mean + np.random.default_rng(1).standard_normal(10)
    expected = stats.ttest_1samp(values, 0).pvalue
    assert p_value(values, line(10, 9), n_boot=40_000) == pytest.approx(expected, abs=0.007)


@pytest.mark.parametrize("memory", [0, 0.7])
def test_many_persistent_sums_hold_the_level(memory):
    shocks = np.random.default_rng(0).standard_normal((300, 84, 5))
    series = signal.lfilter([1], [1, -memory], shocks, axis=1)[:, 20:]
    assert 0.05 < np.mean([p_value(each, line(64, 6)) <= 0.1 for each in series]) < 0.15


@pytest.mark.parametrize("shared", [(20, 1), (1, 20)], ids=["by all sites", "by all steps"])
def test_either_view_may_carry_the_dependence(shared):
    errors = np.random.default_rng(0).standard_normal((100, *shared)) * np.ones((20, 20))
    found = [p_value(each, line(20, 8), line(20, 8)) for each in errors]
    assert np.mean(np.array(found) <= 0.1) < 0.18
    assert p_value(errors[0] + 2, line(20, 8), line(20, 8)) == 0.01


def test_one_patch_is_no_evidence():
    assert p_value(np.array([5.0]), line(1, 8)) == 1

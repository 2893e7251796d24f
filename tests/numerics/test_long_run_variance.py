import numpy as np
import pytest
from scipy import fft, stats

from xspatialreg.numerics.long_run_variance import Cosines, View
from xspatialreg.numerics.robust import hotelling


def line(size, count, wraps=False):
    return View((size,), (float(size),), (wraps,), count)


def covered(method, totals, weights):
    spread = method.pointwise(totals, weights)
    return np.mean(np.abs(totals.sum(axis=0)) <= spread.half_width(0.95))


def test_a_series_gets_the_equal_weighted_cosine_estimator():
    # Differences have little power in slow waves, so nothing is added for what those miss.
    totals = np.diff(np.random.default_rng(0).standard_normal((65, 3)), axis=0)
    method, slow = Cosines((64,), (line(64, 12),)), 8 * fft.dct(totals, axis=0, norm="ortho")[1:13]
    spread = method.joint(totals, np.ones(64), 3)
    np.testing.assert_allclose(spread.variance, slow.T @ slow / 12)
    assert spread.dof == pytest.approx(12)
    np.testing.assert_allclose(method.pointwise(totals, np.ones(64)).variance, (slow**2).mean(0))
    statistic, p_value = hotelling(totals.sum(axis=0), spread)
    assert p_value == pytest.approx(stats.f.sf(statistic * 10 / 36, 3, 10))


@pytest.mark.parametrize("wraps", [False, True])
def test_waves_are_centred_and_orthonormal_on_the_occupied_patches(wraps):
    weights = np.random.default_rng(0).poisson(1.0, 80).astype(float)
    waves = View((8, 10), (8.0, 10.0), (False, wraps), 8).waves(weights)
    shares = weights / weights.sum()
    np.testing.assert_allclose(shares @ waves, 0, atol=1e-12)
    np.testing.assert_allclose(waves.T * shares @ waves, np.eye(8), atol=1e-10)


def test_uneven_independent_patches_are_covered_at_the_level():
    rng = np.random.default_rng(0)
    weights = rng.lognormal(size=64)
    totals = np.sqrt(weights)[:, None] * rng.standard_normal((64, 4000))
    assert 0.94 < covered(Cosines((64,), (line(64, 12),)), totals, weights) < 0.97


@pytest.mark.parametrize("shape", [(30, 1), (1, 25)], ids=["of a time", "of a site"])
def test_an_error_shared_along_either_view_is_seen(shape):
    views = line(30, 8), View((5, 5), (5.0, 5.0), (False, False), 8)
    rng = np.random.default_rng(0)
    totals = rng.standard_normal((*shape, 1000)) + rng.standard_normal((30, 25, 1000))
    assert 0.92 < covered(Cosines((30, 5, 5), views), totals.reshape(750, -1), np.ones(750)) < 0.98

"""The arithmetic of `fill`, against exact solutions, outside packages and known truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pykrige import OrdinaryKriging
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv

from xspatialreg.numerics.kriging.covariance import Covariance
from xspatialreg.numerics.kriging.field import Field, Points, krige
from xspatialreg.numerics.kriging.held_out import held_out_of_record
from xspatialreg.numerics.kriging.network import Gaps, Normal
from xspatialreg.numerics.kriging.patches import cover, levels_of
from xspatialreg.numerics.kriging.series import Memory

STRETCH = np.array([[1.5, 0.4], [0.4, 0.8]])


def matrix(covariance, first, second):
    """Matern's covariance by its definition, with Bessel functions."""
    apart = cdist(first @ covariance.stretch, second @ covariance.stretch)
    total = covariance.nugget * (apart == 0)
    for variance, length, nu in covariance.components:
        x = np.maximum(apart / length, 1e-30)
        total = total + variance * 2 ** (1 - nu) / gamma(nu) * x**nu * kv(nu, x)
    return total


def exact(covariance, sites, values, targets):
    """Ordinary kriging from its bordered system."""
    system = np.pad(matrix(covariance, sites, sites), (0, 1), constant_values=1)
    system[-1, -1] = 0
    right = np.vstack([matrix(covariance, sites, targets), np.ones(len(targets))])
    weights = np.linalg.solve(system, right)
    return weights[:-1].T @ values, system[0, 0] - (weights * right).sum(axis=0)


def drawn(covariance, points, rng, count=1):
    factor = np.linalg.cholesky(matrix(covariance, points, points))
    return factor @ rng.standard_normal((len(points), count))


@given(count=st.integers(1, 60), nu=st.sampled_from([0.5, 1.5, 2.5]), length=st.floats(0.01, 2))
def test_few_sites_are_kriged_exactly(count, nu, length):
    rng = np.random.default_rng(count)
    sites, targets, values = rng.random((count, 2)), rng.random((9, 2)), rng.random((count, 2))
    covariance = Covariance(0.05, np.array([[1, length, nu], [0.5, 3, 0.5]]), STRETCH)
    mean, variance, _ = krige(covariance, sites, values, targets)
    expected = exact(covariance, sites, values, targets)
    np.testing.assert_allclose(mean, expected[0], atol=1e-6)
    np.testing.assert_allclose(variance, expected[1], atol=1e-6)


def test_kriging_agrees_with_pykrige():
    rng = np.random.default_rng(0)
    sites, targets, values = rng.random((150, 2)), rng.random((40, 2)), rng.random(150)
    covariance = Covariance(0.1, np.array([[2, 0.2, 0.5]]), np.diag([1.0, 2.0]))
    variogram = {"psill": 2, "range": 3 * 0.2, "nugget": 0.1}
    peer = OrdinaryKriging(*sites.T, values, "exponential", variogram, anisotropy_scaling=2)
    mean, variance, _ = krige(covariance, sites, values[:, None], targets)
    np.testing.assert_allclose(
        [mean[:, 0], variance], peer.execute("points", *targets.T), atol=1e-6
    )


def test_neighbours_come_close_to_the_exact_solution_in_a_wide_gap():
    rng, grid = np.random.default_rng(0), np.indices((32, 32)).reshape(2, -1).T.astype(float)
    covariance = Covariance(0.01, np.array([[1, 10, 0.5]]), np.eye(2))
    values, gap = drawn(covariance, grid, rng, 20), np.hypot(*(grid - 16).T) < 9
    mean, variance, _ = krige(covariance, grid[~gap], values[~gap], grid[gap])
    best, least = exact(covariance, grid[~gap], values[~gap], grid[gap])
    assert np.mean((mean - best) ** 2) < 0.02 * least.mean()
    assert (variance > least - 1e-9).all()
    assert (variance < 1.5 * least).all()


@pytest.mark.parametrize("nu", [0.5, 2.5])
def test_the_fit_finds_smoothness_anisotropy_and_a_covariate(nu):
    rng = np.random.default_rng(1)
    sites, height = rng.random((450, 2)), rng.standard_normal((450, 1, 1))
    truth = Covariance(1e-3, np.array([[1, 0.08, nu]]), STRETCH / np.linalg.det(STRETCH) ** 0.5)
    field = Field.fit(Points(sites, height), drawn(truth, sites, rng) + 2 * height[:, 0], False)
    assert field.covariance.components[0, 2] == nu
    np.testing.assert_allclose(field.covariance.stretch, truth.stretch, atol=0.25)
    assert field.slopes.item() == pytest.approx(2, abs=0.05)


@given(seed=st.integers(0, 99))
def test_a_network_is_conditioned_as_one_normal_vector(seed):
    rng = np.random.default_rng(seed)
    covariance = np.cov(rng.standard_normal((7, 12)))
    present = (rng.random((8, 7)) < np.linspace(0, 1, 8)[:, None]).repeat(2, axis=0)
    values, products = rng.standard_normal(present.shape) * present, np.zeros((7, 7))
    normal = Normal(Gaps(present), covariance)
    mean, variance = normal.condition(values)
    for step, row in enumerate(present):
        for site in range(7):
            others = row & (np.arange(7) != site)
            weights = np.linalg.solve(covariance[others][:, others], covariance[others, site])
            assert mean[step, site] == pytest.approx(weights @ values[step, others])
            rest = covariance[site, site] - weights @ covariance[others, site]
            assert variance[step, site] == pytest.approx(rest)
        gain = np.linalg.solve(covariance[row][:, row], covariance[row]).T
        completed = gain @ values[step, row]
        products += np.outer(completed, completed) + covariance - gain @ covariance[row]
    completed = normal.completed(values)
    np.testing.assert_allclose(completed, np.where(present, values, mean), atol=1e-12)
    np.testing.assert_allclose(normal.expected_products(values), products)


def test_the_smoother_is_kriging_along_uneven_time():
    rng = np.random.default_rng(0)
    times, series = np.cumsum(rng.integers(1, 4, 30)) * 1.0, rng.standard_normal((2, 30))
    series[rng.random(series.shape) < 0.4] = np.nan
    memory = Memory(np.array([0.5, 0.3]), np.array([2.0, 20.0]))
    apart = np.abs(times[:, None] - times)[..., None]
    covariance = np.exp(-apart / memory.scales) @ memory.shares + 0.2 * np.eye(30)
    mean, variance = memory.krige(series, times)
    for site, step in np.ndindex(series.shape):
        others = ~np.isnan(series[site]) & (np.arange(30) != step)
        weights = np.linalg.solve(covariance[others][:, others], covariance[others, step])
        assert mean[site, step] == pytest.approx(weights @ series[site, others])
        assert variance[site, step] == pytest.approx(1 - weights @ covariance[others, step])


def test_patches_fade_into_one_another_and_stay_small():
    shape = (60, 70)
    patches = cover(np.indices(shape).reshape(2, -1).T.astype(float), levels_of(shape))
    weights = np.zeros((len(patches), 60 * 70))
    for row, patch in zip(weights, patches, strict=True):
        row[patch.sites] = patch.weights
    np.testing.assert_allclose(weights.sum(axis=0), 1)
    assert max(patch.sites.size for patch in patches) <= 400
    assert np.abs(np.diff(weights.reshape(-1, *shape))).max() < 0.6


def test_held_out_gaps_have_the_shapes_of_the_real_ones():
    gaps = np.zeros((600, 8), bool)
    gaps[100:120, 2] = gaps[300:303] = True
    hidden = held_out_of_record(gaps)
    assert not (hidden & gaps).any()
    assert hidden.all(axis=1).sum() >= 20
    own = hidden & ~hidden[:, [0]]
    assert own[:, 2].sum() == own.sum() >= 100
    assert hidden[:, 2].sum() / np.sum(np.diff(hidden[:, 2] * 1) == 1) > 6

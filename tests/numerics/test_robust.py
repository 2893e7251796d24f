import numpy as np
import pytest
import xarray as xr

from xspatialreg.design import Design, Request
from xspatialreg.design.patches import Patches


def patches_of(data, **options):
    data = data.assign(u=data["v"])
    design = Design.build(data, Request(response="v", terms="u"))
    patches = Patches.of(design, **options)
    return patches.taper, patches.numbers.transpose(*design.over).values.ravel()


def lattice(*shape):
    return xr.Dataset({"v": (("row", "col", "time")[: len(shape)], np.zeros(shape))})


@pytest.mark.parametrize("shape", [(17,), (7, 9), (4, 5, 6)])
def test_small_lattices_get_the_bartlett_double_sum(shape):
    taper, numbers = patches_of(lattice(*shape), reach=3)
    scores = np.random.default_rng(0).standard_normal((2, numbers.size))
    places = np.indices(shape).reshape(len(shape), -1)
    weights = np.maximum(1 - np.abs(places[:, :, None] - places[:, None]) / 3, 0).prod(axis=0)
    totals = taper.totals(numbers, scores)
    np.testing.assert_allclose(taper.covariance(totals), scores @ weights @ scores.T)
    np.testing.assert_allclose(taper.variances(totals), np.diag(scores @ weights @ scores.T))
    counts = np.bincount(numbers)
    assert taper.degrees_of_freedom(counts) == pytest.approx(numbers.size**2 / (weights**2).sum())
    assert taper.retained(counts) == pytest.approx(1 - weights.mean())


def test_taper_is_positive_semi_definite_round_the_globe():
    coords = {"lat": np.arange(5.0), "lon": np.arange(0.0, 360, 10)}
    taper, _ = patches_of(xr.Dataset({"v": (("lat", "lon"), np.zeros((5, 36)))}, coords))
    assert taper.wraps == (False, True)
    assert np.linalg.eigvalsh(taper.covariance(np.eye(taper.size))).min() > -1e-10


def test_patches_are_bounded_on_a_large_lattice():
    taper, numbers = patches_of(lattice(700, 900), most=500)
    assert taper.size <= 500
    assert np.unique(numbers).size == taper.size


def test_twin_points_double_the_variance():
    rng = np.random.default_rng(1)
    x, y = np.repeat(rng.uniform(0, 100, (2, 4000)), 2, axis=1)
    data = xr.Dataset({"v": ("site", np.zeros(8000))}, {"x": ("site", x), "y": ("site", y)})
    taper, numbers = patches_of(data)
    scores = np.repeat(rng.standard_normal((20, 4000)), 2, axis=1)  # twins stay adjacent
    assert taper.variances(taper.totals(numbers, scores)).mean() == pytest.approx(16000, rel=0.1)

"""The fast paths against slow, obvious versions of the same formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from xspatialreg import simulate
from xspatialreg.numerics.auto_avcm import ridges, varying
from xspatialreg.numerics.auto_avcm.sample import Sample
from xspatialreg.numerics.auto_avcm.stencil import Shape, Terms

RNG = np.random.default_rng(0)


def ridge(x, y, penalty):
    """Fit (row, term) to y, with a penalty for each term."""
    return np.linalg.solve(x.T @ x + np.diag(penalty), x.T @ y)


def test_every_penalty_from_one_decomposition_equals_a_refit_without_each_fold():
    x, y, weights = RNG.standard_normal((5, 30, 6)), RNG.standard_normal((5, 30, 1)), RNG.random(6)
    penalties = np.array([np.inf, 10, 0.1])
    moments = ridges.Moments(x.mT @ x, x.mT @ y, (y**2).sum(axis=1))
    slow = np.zeros(penalties.size)
    for fold, k in np.ndindex(len(x), penalties.size):
        others = (np.concatenate(np.delete(each, fold, 0)) for each in (x, y))
        fit = ridge(*others, min(penalties[k], 1e30) / weights**2)
        slow[k] += ((y[fold] - x[fold] @ fit) ** 2).sum()
    assert_allclose(ridges.held_out_errors(moments, weights, penalties)[:, 0], slow)


def test_the_two_ridges_and_their_held_out_errors_equal_plain_refits():
    terms, sites, times = Terms((9,)), 6, 200
    x = RNG.standard_normal((sites, terms.size, times))
    truth = RNG.normal(0, 0.3, terms.size) + RNG.normal(0, 0.2, (sites, terms.size))
    y = np.einsum("sk,skt->st", truth, x) + RNG.standard_normal((sites, times))
    sample = Sample(x, y[:, None], np.ones(sites))
    found = ridges.fit_linear(sample, terms, Shape(0, 1, 3))
    pooled_penalty = found.pooled_penalty[0] * y.size / np.r_[100, terms.weights[1:]] ** 2
    site_penalty = found.site_penalty[0] / np.r_[2, terms.weights[1:]] ** 2
    assert np.isfinite(site_penalty).all()
    for fold in [*sample.folds, slice(0)]:
        seen_x, seen_y = np.delete(x, fold, 2).mT, np.delete(y, fold, 1)
        pooled = ridge(np.concatenate(seen_x), seen_y.ravel(), pooled_penalty)
        own = pooled + ridge(seen_x[2], seen_y[2] - seen_x[2] @ pooled, site_penalty)
        assert_allclose(found.held_out[2, 0, fold], (y[2] - own @ x[2])[fold], atol=1e-9)
    assert_allclose(found.pooled[0], pooled)
    alone = ridges.fit_site(
        x[2], y[2, None], terms, np.arange(terms.size), found.pooled, found.site_penalty
    )
    assert_allclose(alone[0], own)


def test_conjugate_gradients_reach_least_squares_on_the_products():
    shapes, v = RNG.standard_normal((2500, 2)), RNG.standard_normal((2500, 3))
    errors, products = RNG.standard_normal(2500), (shapes[:, :, None] * v[:, None]).reshape(-1, 6)
    path = varying._descent(shapes, v, errors, RNG.random((2, 3)) + 0.5, [slice(0, 2300)])
    last = [next(path) for _ in range(6)][-1]
    slow = np.linalg.lstsq(products[:2300], errors[:2300])[0]
    assert_allclose(last.ravel(), slow, atol=1e-8)


def by_hand(fit, data, row, column, stamp, lead):
    """Forecast one value from the fit's documented variables. The record has no cycle."""
    fit, mean = fit.sel(lead=lead), fit["cycle"].values[..., 0]
    anomaly = data["slp"].values - mean
    site, x = fit.isel(lat=row, lon=column), []
    for term in fit["stencil_term"]:
        north, east = (int(term[f"strides_{way}"] * fit["stride"]) for way in ("north", "east"))
        cell = np.clip([row + north, column + east], 0, np.subtract(anomaly.shape[1:], 1))
        before, last, now = anomaly[stamp - lead - 2 : stamp - lead + 1, *cell]
        kinds = {"level": now, "last change": now - last, "change before": last - before}
        x.append(kinds[term.item().split(", ")[-1]] / site["scale"].item())
    region = fit.isel(region=0)
    components = region["pattern"].values @ x - region["pattern_centre"].values
    components += region["pattern_context"].values[:, 4:] @ place(data, row, column)
    total = site["coefficient"].values @ x
    for index, curves in zip(components, region["curve"].values, strict=False):
        coefficients = [np.interp(index, fit["index_value"], each) for each in curves.T]
        total += np.r_[1, np.clip(components, -4, 4)] @ coefficients
    return mean[row, column] + site["scale"].item() * total


def place(data, row, column):
    north, east = np.radians(np.meshgrid(data["lat"], data["lon"], indexing="ij"))
    points = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    centred = points - points.mean(axis=(1, 2), keepdims=True)
    return centred[:, row, column] / abs(centred).max()


@pytest.mark.parametrize("lead", [1, 2])
def test_a_prediction_is_the_documented_formula(lead):
    data = simulate.pressure(200, shape=(5, 8), seed=1).astype(np.float64)
    fit = data.spreg.auto_avcm(steps=2, indices=3)
    assert (fit["n_indices"] == 3).all()
    predicted = fit.spreg.predict(data, lead=lead)
    for row, column, stamp in [(0, 0, 9), (2, 4, 100), (4, 7, 199)]:
        slow = by_hand(fit, data, row, column, stamp, lead)
        assert_allclose(predicted[stamp, row, column], slow, rtol=0, atol=1e-6)

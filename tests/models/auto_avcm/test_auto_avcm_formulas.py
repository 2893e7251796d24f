"""The fast paths against slow, obvious versions of the same formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from xspatialreg import simulate
from xspatialreg.numerics.forecasting import folds, ridges, selection, varying
from xspatialreg.numerics.forecasting.ridges import Group, Penalties

RNG = np.random.default_rng(0)
SITES, TIMES = 6, 200
BLOCKS = [slice(start, start + 40) for start in range(0, TIMES, 40)]
BASIS = np.array([np.ones(TIMES), np.cos(np.arange(TIMES) / 5), np.sin(np.arange(TIMES) / 5)])
X = RNG.standard_normal((SITES, 7, TIMES)) + RNG.normal(size=(SITES, 7, 3)) @ BASIS
TRUTH = RNG.normal(0, 0.3, 7) + RNG.normal(0, 0.2, (SITES, 7))
Y = np.einsum("sk,skt->st", TRUTH, X)[:, None] + RNG.standard_normal((SITES, 1, TIMES))
GROUPS = [Group(at, *RNG.random((2, at.size)) + 0.5) for at in (np.arange(4), np.arange(4, 7))]


def ridge(x, y, penalty):
    """Fit (row, term) to y, with a penalty for each term."""
    return np.linalg.solve(x.T @ x + np.diag(penalty), x.T @ y)


def without_cycle(values, seen):
    """Take from (site, column, time) the cycle of the times seen, with its slight ridge."""
    penalty = 0.02 * seen.sum() * np.array([0, 1, 1]) + 1e-6
    cycles = [ridge(BASIS.T[seen], site.T[seen], penalty) for site in values]
    return values - np.array(cycles).mT @ BASIS


def seen_in(blocks):
    return np.repeat(blocks > 0, 40)


def test_the_sums_of_a_fold_are_those_of_anomalies_from_its_own_cycle():
    sums = folds.Sums.of(X, Y, BASIS, BLOCKS, folds.CHOOSING)
    for fold, blocks in enumerate(zip(*folds.CHOOSING, strict=True)):
        rows = without_cycle(np.concatenate([X, Y], axis=1), seen_in(blocks[0]))
        for part, own in enumerate(blocks):
            slow = rows[..., seen_in(own)] @ rows[..., seen_in(own)].mT
            assert_allclose(sums.pooled()[part][fold], slow.sum(axis=0), atol=1e-8)
            assert_allclose(sums.at_sites(slice(9), folds.CHOOSING[part])[:, fold], slow, atol=1e-8)


def test_slow_features_are_judged_only_on_time_after_their_training():
    for train, test in zip(*(part[folds.AHEAD] for part in folds.CHOOSING), strict=True):
        assert np.flatnonzero(train).max() < np.flatnonzero(test).min()


def test_every_penalty_from_one_decomposition_equals_a_joint_refit_without_each_fold():
    moments = folds.Sums.of(X, Y, BASIS, BLOCKS, folds.CHOOSING).pooled()
    others, penalties = np.r_[np.full(4, 30.0), np.full(3, np.inf)], np.array([np.inf, 100, 0.1])
    fast = selection._errors_beside(moments, GROUPS[1], others, 7, penalties)
    for fold, k in np.ndindex(fast.shape):
        train, test = (seen_in(part[fold]) for part in folds.CHOOSING)
        x, y = without_cycle(X, train).mT, without_cycle(Y, train)[:, 0]
        penalty = np.r_[others[:4], min(penalties[k], 1e30) / GROUPS[1].pooled_weights ** 2]
        fit = ridge(np.concatenate(x[:, train]), y[:, train].ravel(), penalty)
        assert fast[fold, k] == pytest.approx(((y - x @ fit)[:, test] ** 2).sum())


def test_the_two_ridges_and_their_held_out_errors_equal_plain_refits():
    penalties = Penalties(np.array([[0.01, 0.1]]), np.array([[20.0, 50.0]]))
    fast = ridges.fit_linear(X, Y, BASIS, BLOCKS, GROUPS, penalties)
    by_column = np.concatenate(
        [p / g.pooled_weights**2 for p, g in zip([0.01, 0.1], GROUPS, strict=True)]
    )
    for block in [*BLOCKS, slice(0)]:
        seen = ~np.isin(np.arange(TIMES), np.arange(TIMES)[block])
        x, y = without_cycle(X, seen).mT, without_cycle(Y, seen)[:, 0]
        pooled = ridge(np.concatenate(x[:, seen]), y[:, seen].ravel(), Y.size * by_column)
        own = pooled.copy()
        for group, penalty in [*zip(GROUPS, penalties.site[0], strict=True)][::-1]:
            left, columns = (y[2] - x[2] @ own)[seen], x[2, seen][:, group.columns]
            own[group.columns] += ridge(columns, left, penalty / group.site_weights**2)
        assert_allclose(fast.held_out[2, 0, block], (y[2] - x[2] @ own)[block], atol=1e-9)
    assert_allclose(fast.pooled[0], pooled)
    alone = ridges.fit_sites(
        x[[2]].mT, y[[2], None], GROUPS, pooled[None, None], penalties.site[None]
    )
    assert_allclose(alone[0, 0], own, atol=1e-8)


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
    total = site["coefficient"].values @ x + site["intercept"].item()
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
    fit["feature_coefficient"][:] = 0
    predicted = fit.spreg.predict(data, lead=lead)
    for row, column, stamp in [(0, 0, 9), (2, 4, 100), (4, 7, 199)]:
        slow = by_hand(fit, data, row, column, stamp, lead)
        assert_allclose(predicted[stamp, row, column], slow, rtol=0, atol=1e-6)

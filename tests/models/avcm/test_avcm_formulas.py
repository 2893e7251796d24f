"""The compiled paths against the formulas, written out slowly."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from xspatialreg.numerics.avcm.feedback import damped
from xspatialreg.numerics.avcm.leave_one_out import criterion, packed_products
from xspatialreg.numerics.avcm.sieve import Sieve
from xspatialreg.numerics.avcm.standardise import columns_of, frame_of, unit
from xspatialreg.numerics.kernels import KERNELS

SHAPES = {
    "epanechnikov": lambda u: np.maximum(1 - u**2, 0),
    "biweight": lambda u: np.maximum(1 - u**2, 0) ** 2,
    "gaussian": lambda u: np.exp(-(u**2) / 2),
}
TERMS = ["a", "b", "c"]
ALPHA = np.array([2, 2, 1]) / 3
LONG = 2101  # rows: summed in three parts, the last of them padded


def sample(n, seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((n, 3)) + 0.5 * rng.standard_normal((n, 1))
    z = x @ ALPHA
    return x, np.cos(z) + 0.5 * z * x[:, 0] + 0.1 * rng.standard_normal(n)


def as_series(x, y):
    return xr.Dataset({"v": ("time", y)} | {n: ("time", x[:, i]) for i, n in enumerate(TERMS)})


def ridge_fit(basis, y, weights, ridge):
    root = np.sqrt(weights)
    stacked = np.vstack([basis * root[:, None], np.sqrt(ridge) * np.eye(basis.shape[1])])
    return np.linalg.lstsq(stacked, np.r_[y * root, np.zeros(basis.shape[1])], rcond=None)[0]


def slow_criterion(x, y, z, h, kernel, degree, ridge):
    regressors = np.column_stack([np.ones(len(y)), x])
    cut, total = int(0.05 * len(y)), 0
    for t in np.argsort(z, kind="stable")[cut : len(y) - cut]:
        u = (z - z[t]) / h
        weights = SHAPES[kernel](u)
        weights[t] = 0
        basis = np.hstack([regressors * u[:, None] ** p for p in range(degree + 1)])
        total += (y[t] - basis[t] @ ridge_fit(basis, y, weights, ridge)) ** 2
    return total / len(y)


def fast_criterion(x, y, z, h, kernel, degree, ridge):
    products = packed_products(np.vstack([np.ones(len(y)), x.T, y]))
    return criterion(products, z, h, KERNELS[kernel].code, degree, ridge)


@given(
    seed=st.integers(0, 1000),
    n=st.integers(12, 90),
    h=st.floats(0.02, 20),
    kernel=st.sampled_from(list(SHAPES)),
    degree=st.integers(0, 1),
)
def test_running_sums_give_the_leave_one_out_criterion(seed, n, h, kernel, degree):
    x, y = sample(n, seed)
    arguments = (x[:, :2], y, x @ ALPHA, h, kernel, degree, 1e-4)
    assert fast_criterion(*arguments) == pytest.approx(slow_criterion(*arguments), rel=1e-7)


@pytest.mark.parametrize("h", [0.003, 0.5])
def test_running_sums_survive_outliers_and_a_distant_origin(h):
    x, y = sample(300, 1)
    x[7], y[7] = 1e7, -1e9
    arguments = (x[:, :2], y, x @ ALPHA + 1e4, h, "biweight", 1, 1e-3)
    assert fast_criterion(*arguments) == pytest.approx(slow_criterion(*arguments), rel=1e-7)


@pytest.mark.parametrize("n", [400, LONG])
@pytest.mark.parametrize("kernel", SHAPES)
def test_paper_curves_solve_the_local_linear_problem(kernel, n):
    x, y = sample(n, 2)
    knots, h = np.array([-1.0, 0.1, 0.8]), 0.9
    fit = as_series(x, y).spreg.avcm(
        "v", terms=TERMS, method="paper", alpha=ALPHA, index_values=knots, bandwidth=h,
        kernel=kernel, ridge=1e-6,
    )  # fmt: skip
    reduced, regressors = fit.spreg.reduced_form(), np.column_stack([np.ones(n), x[:, :2]])
    for k, knot in enumerate(knots):
        u = (x @ ALPHA - knot) / h
        basis = np.hstack([regressors, regressors * u[:, None]])
        a, *b = ridge_fit(basis, y, SHAPES[kernel](u), 0)[:3]
        np.testing.assert_allclose(reduced["intercept"][k], a, atol=1e-5)
        np.testing.assert_allclose(reduced["coefficient"][k], [*b, 0], atol=1e-5)
        along = ALPHA[:2] @ b
        np.testing.assert_allclose(fit["intercept"][k], a + along * knot, atol=1e-5)
        np.testing.assert_allclose(fit["coefficient"][k], [*b, 0] - along * ALPHA, atol=1e-5)


@given(seed=st.integers(0, 1000), ridge=st.floats(0.01, 100), h=st.floats(0.3, 3))
def test_stable_curves_are_ridged_departures_from_least_squares(seed, ridge, h):
    x, y = sample(60, seed)
    x = x * [1, 30, 0.2] + [5, 1e3, 0]
    alpha = unit(ALPHA / [1, 30, 0.2])
    fit = as_series(x, y).spreg.avcm("v", terms=TERMS, alpha=alpha, bandwidth=h, ridge=ridge)
    regressors = np.column_stack([np.ones(60), (x - x.mean(0)) / x.std(0)])
    linear = np.linalg.lstsq(regressors, y, rcond=None)[0]
    z = (x @ alpha - np.mean(x @ alpha)) / np.std(x @ alpha)
    for knot in (-4.0, -1.2, 0.0, 2.0):
        held = np.clip(knot, -2.6, 2.6)
        u = (z - held) / (h * np.exp(held**2 / 20))
        basis = np.hstack([regressors, regressors * u[:, None]])
        local = ridge_fit(basis, y - regressors @ linear, SHAPES["epanechnikov"](u), ridge)[:4]
        on_knot = x + np.outer((knot - z) * np.std(x @ alpha), alpha)
        expected = np.column_stack([np.ones(60), (on_knot - x.mean(0)) / x.std(0)]) @ (
            linear + local
        )
        curves = fit.sel(index_value=knot)
        found = curves["intercept"].values + on_knot @ curves["coefficient"].values
        np.testing.assert_allclose(found, expected, atol=1e-7)


def test_the_paper_bandwidth_follows_the_fitted_cv_rule():
    x, y = sample(500, 3)
    y = y + np.sin(5 * x @ ALPHA) + np.random.default_rng(0).standard_normal(500)
    fit = as_series(x, y).spreg.avcm(
        "v", terms=TERMS, method="paper", alpha=ALPHA, kernel="gaussian"
    )
    z = x @ ALPHA / np.std(x @ ALPHA)
    tried = np.arange(1, 11) / 10 * 500**-0.2
    regressors = np.column_stack([np.ones(500), x])
    residual = (y - regressors @ np.linalg.lstsq(regressors, y, rcond=None)[0]) / y.std()
    scaled = ((x - x.mean(0)) / x.std(0))[:, :2]
    slow = slow_criterion(scaled, residual, z, tried[4], "gaussian", 1, 1e-3)
    assert fit["cv_error"][4].item() == pytest.approx(slow, rel=1e-6)
    basis = np.column_stack([np.ones(10), tried**4, 1 / (500 * tried)])
    _, c1, c2 = np.linalg.lstsq(basis, fit["cv_error"].values, rcond=None)[0]
    assert min(c1, c2) > 0
    assert fit["bandwidth"].item() == pytest.approx((c2 / (4 * 500 * c1)) ** 0.2)


def test_the_paper_index_is_a_minimum_that_scipy_cannot_improve():
    x, y = sample(150, 4)
    fit = as_series(x, y).spreg.avcm("v", terms=TERMS, method="paper", kernel="gaussian")

    def objective(point):
        z = x @ point[:3]
        return fast_criterion(x[:, :2], y, z / z.std(), np.exp(point[3]), "gaussian", 0, 1e-3)

    start = np.r_[fit["alpha"].values, np.log(fit["index_bandwidth"].item())]
    polished = optimize.minimize(objective, start, method="Nelder-Mead")
    assert polished.fun > 0.97 * objective(start)
    assert np.sum((fit["alpha"].values - ALPHA) ** 2) < 0.02


@pytest.mark.parametrize("n", [80, LONG])
def test_the_sieve_criterion_and_its_gradient(n):
    x, y = sample(n, 5)
    arrays = y[None], x.T[None].copy(), np.ones((1, n), bool)
    frame = frame_of(*arrays)
    columns, sieve = columns_of(*arrays, frame, frame.whiten), Sieve(5, 2.0, 0.3)

    def slow(direction):
        regressors, residual = columns[0, :-1, :n].T, columns[0, -1, :n]
        z = regressors[:, 1:] @ unit(direction)
        hats = [np.interp(z, np.linspace(-2, 2, 5), corner) for corner in np.eye(5)]
        basis = np.hstack([regressors * hat[:, None] for hat in hats])
        beta = ridge_fit(basis, residual, np.ones(n), 0.3)
        return np.log(np.sum((residual - basis @ beta) ** 2) + 0.3 * beta @ beta)

    direction = unit(np.array([0.8, 0.3, -0.2]))
    slope = sieve.slope(columns, direction[None, None])
    assert sieve.criterion(columns, direction[None, None]).item() == pytest.approx(slow(direction))
    gradient = optimize.approx_fprime(direction, slow, 1e-7)
    np.testing.assert_allclose(-2 * slope.descent[0, 0], gradient, atol=1e-5)


def test_held_out_errors_are_those_of_refitting_without_each_block():
    x, y = sample(100, 6)
    data, settings = as_series(x, y), {"terms": TERMS, "alpha": ALPHA, "bandwidth": 0.3, "ridge": 1}
    errors = 0
    for block in np.split(np.arange(100), 5):
        training = data.assign(v=data["v"].where(~np.isin(np.arange(100), block)))
        fit = training.spreg.avcm("v", **settings)
        errors += fit.spreg.score(data.isel(time=block))["mae"].sel(model=["avcm", "linear"])
    found = data.spreg.avcm("v", **settings)["cv_error"].item()
    # Not to rounding: the two interpolate between knots in different forms.
    assert found == pytest.approx((errors[0] / errors[1]).item(), rel=0.02)


def test_predictions_follow_the_documented_formula():
    x, y = sample(120, 7)
    data = as_series(x, y)
    fit = data.spreg.avcm("v", terms=TERMS)
    z = (x @ fit["alpha"].values - fit["index_centre"].item()) / fit["index_scale"].item()
    at_z = fit[["intercept", "coefficient"]].interp(index_value=xr.DataArray(z, dims="time"))
    expected = at_z["intercept"].values + (at_z["coefficient"].values * x).sum(axis=1)
    np.testing.assert_allclose(fit.spreg.predict(data), expected, atol=1e-10)
    np.testing.assert_allclose(fit.spreg.index_series(data), z, atol=1e-10)
    np.testing.assert_allclose(fit.spreg.residuals(data), y - expected, atol=1e-10)
    np.testing.assert_allclose(fit["residual_variance"], np.mean((y - expected) ** 2))
    np.testing.assert_allclose(fit["coefficient"].dot(fit["alpha"]), 0, atol=1e-12)


def test_an_infinite_ridge_is_least_squares_even_far_out():
    x, y = sample(50, 8)
    fit = as_series(x, y).spreg.avcm("v", terms=TERMS, ridge=np.inf)
    beta = np.linalg.lstsq(np.column_stack([np.ones(50), x]), y, rcond=None)[0]
    found = fit.spreg.predict(as_series(3 * x, y))
    np.testing.assert_allclose(found, beta[0] + 3 * x @ beta[1:], atol=1e-10)


def test_damping_shrinks_only_the_directions_that_noise_outweighs():
    covariance = np.array([[[1, 0.99, 0], [0.99, 1, 0], [0, 0, 0.01]]])  # 1.99 along, 0.01 across
    mean, noise = np.array([[10.0, 20, 30]]), np.array([[0.5, 0.5, 0]])
    along, across = np.array([1.0, 1, 1]), np.array([1.0, -1, 0])
    found = damped((mean + along + across)[..., None], mean, covariance, noise)
    np.testing.assert_allclose(found[..., 0], mean + along + across / 50)

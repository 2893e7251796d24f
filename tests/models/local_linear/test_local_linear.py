"""Values, gradients and intervals of `local_linear`, against the formulas and against truth."""

import itertools

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, stats
from statsmodels.nonparametric.kernel_regression import KernelReg

from xspatialreg import simulate


def columns(data, names):
    return np.column_stack([data[name].values.ravel() for name in names])


def local_fit(x, point, widths, kernel, degree):
    """Give the map from the response to the coefficients, the basis and the weights."""
    offsets = x - point
    products = [
        offsets[:, list(chosen)].prod(axis=1)
        for power in range(degree + 1)
        for chosen in itertools.combinations_with_replacement(range(x.shape[1]), power)
    ]
    basis, weights = np.column_stack(products), kernel(offsets / widths).prod(axis=1)
    return np.linalg.solve(basis.T * weights @ basis, basis.T * weights), basis, weights


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("widths", [[0.3], [0.4, 0.7]])
def test_values_and_gradients_equal_statsmodels(scatter, widths):
    names, data = list("ab"[: len(widths)]), scatter(terms=len(widths))
    at = np.random.default_rng(1).uniform(-1.5, 1.5, (12, len(names)))
    fit = data.spreg.local_linear("Y", terms=names, at=at, bandwidth=widths, kernel="gaussian")
    peer = KernelReg(data["Y"].values, columns(data, names), "c" * len(names), bw=widths)
    values, gradients = peer.fit(at)
    np.testing.assert_allclose(fit["regression"], values, atol=1e-9)
    np.testing.assert_allclose(fit["gradient"], gradients, atol=1e-9)
    np.testing.assert_array_equal(fit["covariate"], at)


@pytest.mark.parametrize(
    ("kernel", "terms", "degree", "corrected"),
    [
        ("epanechnikov", 1, 1, False),
        ("biweight", 2, 1, False),
        ("gaussian", 4, 1, False),
        ("epanechnikov", 3, 0, False),
        ("epanechnikov", 1, 1, True),
        ("gaussian", 2, 0, True),
    ],
)
def test_everything_at_a_point_follows_the_formulas(
    scatter, kernels, kernel, terms, degree, corrected
):
    names, data = list("abcd"[:terms]), scatter(900, terms)
    x, y, widths = columns(data, names), data["Y"].values, np.linspace(0.9, 1.3, terms)
    point = np.linspace(0.3, -0.2, terms)
    fit = data.spreg.local_linear(
        "Y", terms=names, at=[point], bandwidth=widths, kernel=kernel, degree=degree,
        bias_correction=corrected, level=0.9, robust=False,
    ).isel(point=0)  # fmt: skip
    plain = local_fit(x, point, widths, kernels[kernel], degree)[0]
    full, basis, w = local_fit(x, point, widths, kernels[kernel], 2 if corrected else 1)
    maps = np.vstack([(full if corrected else plain)[0], full[1 : 1 + terms]])
    variance = w @ (y - basis @ full @ y) ** 2 / (w @ (1 - np.diag(basis @ full)))
    errors = np.sqrt(variance * (maps**2).sum(axis=1))
    quantile = stats.t.ppf(0.95, w.sum() ** 2 / (w @ w) - basis.shape[1])
    for suffix, expected in {
        "": maps @ y,
        "_se": errors,
        "_upper": maps @ y + quantile * errors,
    }.items():
        found = np.append(fit[f"regression{suffix}"], fit[f"gradient{suffix}"])
        np.testing.assert_allclose(found, expected, rtol=1e-8)
    np.testing.assert_allclose(fit["density"], w.mean() / widths.prod())
    if corrected:
        np.testing.assert_allclose(fit["bias"], (plain[0] - full[0]) @ y)


def test_standard_errors_and_bias_approach_those_of_theorem_3_1(scatter):
    n, width, noise = 200_000, 0.25, 0.1
    data = scatter(n, mean=np.square, noise=noise)
    common = {"terms": "a", "at": [0.5], "bandwidth": width, "kernel": "epanechnikov"}
    fit = data.spreg.local_linear("Y", robust=False, **common).squeeze()
    scale = noise**2 / (n * width * stats.norm.pdf(0.5))
    np.testing.assert_allclose(fit["regression_se"], np.sqrt(scale * 3 / 5), rtol=0.04)
    np.testing.assert_allclose(fit["gradient_se"], np.sqrt(scale * 15 / 7) / width, rtol=0.04)
    corrected = data.spreg.local_linear("Y", bias_correction=True, **common)
    np.testing.assert_allclose(corrected["bias"], width**2 / 5, rtol=0.1)


def test_the_robust_variance_is_the_tapered_sum_over_pairs(kernels):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(12, 14)), ndimage.gaussian_filter(rng.normal(size=(12, 14)), 2)
    data = xr.Dataset({"a": (("row", "col"), x), "Y": (("row", "col"), y)})
    fit = data.spreg.local_linear("Y", terms="a", at=[0.2], bandwidth=0.8, robust=True, reach=4)
    maps, basis, w = local_fit(x.reshape(-1, 1), 0.2, 0.8, kernels["gaussian"], 1)
    scores = maps[0] * (y.ravel() - basis @ maps @ y.ravel())
    cells = np.indices(x.shape).reshape(2, -1)
    taper = np.clip(1 - abs(cells[:, :, None] - cells[:, None]) / 4, 0, None).prod(axis=0)
    expected = scores @ taper @ scores / (1 - w @ taper @ w / w.sum() ** 2)
    np.testing.assert_allclose(fit["regression_se"] ** 2, expected)


def test_only_robust_intervals_hold_under_correlated_errors():
    rng, dims = np.random.default_rng(0), ("member", "row", "col")
    x, errors = (
        ndimage.gaussian_filter(rng.normal(size=(100, 40, 40)), (0, 1.2, 1.2), mode="wrap")
        for _ in range(2)
    )
    data = xr.Dataset({"a": (dims, x / x.std()), "Y": (dims, x / x.std() + errors / errors.std())})

    def coverage(robust):
        fit = data.spreg.local_linear("Y", terms="a", at=[-1, 0, 1], bandwidth=0.4, robust=robust)
        truth = fit["covariate"]
        return ((fit["regression_lower"] < truth) & (truth < fit["regression_upper"])).mean()

    assert coverage(False) < 0.7
    assert 0.88 < coverage(True) < 0.99


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
@pytest.mark.parametrize("degree", [0, 1])
def test_a_point_without_data_near_it_is_flagged(scatter, kernel, degree):
    data = scatter()
    data["a"] = data["a"] + 6 * np.sign(data["a"])
    fit = data.spreg.local_linear(
        "Y", terms="a", at=[6.5, 0, 14, -1e300], bandwidth=0.4, kernel=kernel, degree=degree,
        robust=True,
    )  # fmt: skip
    assert fit["point_status"].values.tolist() == [0, 3, 3, 3]
    assert fit["status"] == 0
    for name in ("regression", "regression_lower", "regression_se", "gradient", "gradient_upper"):
        assert np.isfinite(fit[name].squeeze()).values.tolist() == [True, False, False, False]


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
def test_sparse_windows_give_no_wild_value(scatter, kernel):
    data = scatter(60, mean=np.tanh)
    at = np.linspace(-5, 5, 2001)
    fit = data.spreg.local_linear("Y", terms="a", at=at, bandwidth=0.08, kernel=kernel)
    assert 200 < fit["regression"].count() < 1400
    assert abs(fit["regression"] - np.tanh(at)).max() < 2
    assert abs(fit.spreg.predict(xr.Dataset({"a": ("site", at), "Y": ("site", at)}))).max() < 3


def test_a_window_of_tied_values_has_no_slope(scatter):
    data = scatter()
    data["a"] = data["a"].round()
    common = {"terms": "a", "at": [1.0], "bandwidth": 0.5, "kernel": "epanechnikov"}
    assert data.spreg.local_linear("Y", **common)["point_status"] == 4
    level = data.spreg.local_linear("Y", degree=0, **common).squeeze()
    np.testing.assert_allclose(level["regression"], data["Y"].where(data["a"] == 1).mean())
    assert np.isnan(level["gradient"])
    assert level["regression_lower"] < level["regression"]


def test_a_huge_bandwidth_gives_least_squares(scatter):
    data = scatter()
    fit = data.spreg.local_linear("Y", terms="a", at=[-1, 2], bandwidth=1e9)
    line = np.polyfit(data["a"], data["Y"], 1)
    np.testing.assert_allclose(fit["regression"], np.polyval(line, [-1, 2]))
    np.testing.assert_allclose(fit.spreg.predict(data), np.polyval(line, data["a"]), atol=1e-8)


def test_model_1_is_recovered_with_its_noise_to_signal_ratio():
    field, at = simulate.hallin2004((60, 60), seed=0), np.linspace(-1.5, 1.5, 7)
    fit = field.spreg.local_linear("Y", terms="X", at=at)

    def truth(x):
        return np.exp(x) / 3 + 2 * np.exp(-x) / 3

    np.testing.assert_allclose(fit["regression"], truth(at), atol=0.2)
    np.testing.assert_allclose(fit["noise_to_signal"], 1 / truth(field["X"]).var(), rtol=0.1)


def test_model_2_regresses_on_the_sum_of_neighbours():
    field = simulate.hallin2004((20, 20), model=2, seed=0)
    lagged = field.spreg.design("Y", terms="Y[u-1] + Y[u+1] + Y[v-1] + Y[v+1]").squeeze("term")
    np.testing.assert_allclose(lagged[1:-1, 1:-1], field["X"][1:-1, 1:-1])


@pytest.mark.parametrize("kind", ["xarray", "pandas"])
def test_labelled_points_and_bandwidths_go_to_their_terms(scatter, kind):
    at = xr.DataArray([[0.5, 1.0], [-1.0, 0.0]], {"term": ["b", "a"]}, ("term", "point"))
    widths = xr.DataArray([0.7, 0.4], {"term": ["b", "a"]})
    if kind == "pandas":
        at, widths = at.T.to_pandas(), widths.to_pandas()
    fit = scatter(terms=2).spreg.local_linear("Y", terms=["a", "b"], at=at, bandwidth=widths)
    np.testing.assert_array_equal(fit["covariate"], [[-1, 0.5], [0, 1]])
    np.testing.assert_array_equal(fit["bandwidth"], [0.4, 0.7])

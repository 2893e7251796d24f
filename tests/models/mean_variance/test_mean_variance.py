"""`mean_variance` against the formulas of Kurisu (2019), and on that paper's design."""

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, stats

from xspatialreg import simulate
from xspatialreg.numerics.mean_variance import estimator as mean_variance

AT = np.linspace(-0.5, 0.5, 11)


@pytest.fixture(scope="module")
def sites():
    return simulate.kurisu2019(seed=0)


def smoothed(kernel, x, values, at, width):
    weights = kernel((at[:, None] - x) / width)
    return weights @ values / weights.sum(axis=1)


def jackknifed(kernel, x, y, at, b):
    return 2 * smoothed(kernel, x, y, at, b) - smoothed(kernel, x, y, at, np.sqrt(2) * b)


@pytest.mark.parametrize(
    ("name", "roughness"),
    [("epanechnikov", 0.6), ("biweight", 5 / 7), ("gaussian", 0.5 / np.pi**0.5)],
)
def test_estimates_and_bands_follow_the_paper(sites, kernels, name, roughness):
    kernel, x, y, b, h = kernels[name], sites["X"].values, sites["Y"].values, 0.5, 0.7
    fit = sites.spreg.mean_variance(
        "Y", terms="X", at=AT, bandwidth=b, variance_bandwidth=h, kernel=name, level=0.9,
        small_sample=False, robust=False,
    )  # fmt: skip
    squares = (y - jackknifed(kernel, x, y, x, b)) ** 2
    within = abs(x) <= 0.5
    fourth = np.mean((squares[within] / smoothed(kernel, x, squares, x[within], h)) ** 2)
    variance = smoothed(kernel, x, squares, AT, h)
    f_b, f_h = (kernel((AT[:, None] - x) / each).mean(axis=1) / each for each in (b, h))
    quantile = stats.norm.ppf((1 + 0.9 ** (1 / 11)) / 2)
    expected = {
        "density": (f_b, f_b / b),
        "regression": (smoothed(kernel, x, y, AT, b), variance / (b * f_b)),
        "variance": (variance, variance**2 * (fourth - 1) / (h * f_h)),
    }
    for key, (centre, spread) in expected.items():
        margin = quantile * np.sqrt(spread * roughness / x.size)
        found = fit[[key, f"{key}_lower", f"{key}_upper"]].to_dataarray()
        np.testing.assert_allclose(found, [centre, centre - margin, centre + margin], atol=1e-11)
    np.testing.assert_allclose(fit["regression_jackknife"], jackknifed(kernel, x, y, AT, b))
    np.testing.assert_allclose(fit["fourth_moment"], fourth)
    u = np.linspace(-12, 12, 240_001)
    combined = np.trapezoid((2 * kernel(u) - kernel(u / 2**0.5) / 2**0.5) ** 2, u)
    margin = fit["regression_jackknife_upper"] - fit["regression_jackknife"]
    np.testing.assert_allclose(
        margin, quantile * np.sqrt(variance * combined / (x.size * b * f_b)), rtol=1e-6
    )


def test_the_rule_is_that_of_section_4_2(sites, kernels):
    kernel, x, y = kernels["epanechnikov"], sites["X"].values, sites["Y"].values
    fit = sites.spreg.mean_variance("Y", terms="X", at=AT, pilot=1)
    widths = np.arange(1, 21) / 20
    squares = (y - jackknifed(kernel, x, y, x, float(fit["bandwidth"]))) ** 2
    for name, values in (("bandwidth", y), ("variance_bandwidth", squares)):
        estimates = [smoothed(kernel, x, values, AT, each) for each in widths]
        distances = abs(np.diff(estimates, axis=0)).max(axis=1)
        np.testing.assert_allclose(fit[f"{name}_candidate"], widths)
        np.testing.assert_allclose(fit[f"{name}_distance"], [np.nan, *distances])
        np.testing.assert_allclose(fit[name], widths[1:][distances < 2 * distances.min()][0])


def test_the_bands_hold_jointly_on_the_papers_design():
    runs = [simulate.kurisu2019(seed=seed).reset_coords(drop=True) for seed in range(300)]
    data = xr.concat(runs, "member")
    fit = data.spreg.mean_variance("Y", terms="X", at=AT, space="site", robust=False)
    x = fit["covariate"]
    for name, truth in {
        "regression": 0.1 + 0.3 * x,
        "variance": 0.2 + 0.05 * x + 0.3 * x**2,
    }.items():
        holds = (fit[f"{name}_lower"] <= truth) & (truth <= fit[f"{name}_upper"])
        assert 0.9 <= holds.all("point").mean() <= 0.995


def test_the_robust_variances_are_tapered_sums_over_pairs(kernels):
    rng, kernel = np.random.default_rng(0), kernels["epanechnikov"]
    x, y = (ndimage.gaussian_filter(rng.normal(size=(12, 14)), 2) for _ in range(2))
    x /= x.std()
    data = xr.Dataset({"X": (("row", "col"), x), "Y": (("row", "col"), y)})
    fit = data.spreg.mean_variance("Y", terms="X", at=[x.mean()], bandwidth=0.8, reach=4)
    cells, y = np.indices(x.shape).reshape(2, -1), y.ravel()
    taper = np.clip(1 - abs(cells[:, :, None] - cells[:, None]) / 4, 0, None).prod(axis=0)
    near, far = (kernel((x.ravel() - x.mean()) / b) for b in (0.8, 0.8 * 2**0.5))
    narrow, wide = (w / w.sum() * (y - w @ y / w.sum()) for w in (near, far))
    for name, scores, weights in (
        ("regression", narrow, near**2),
        ("regression_jackknife", 2 * narrow - wide, near**2),
        ("density", (near - near.mean()) / (0.8 * y.size), np.ones(y.size)),
    ):
        expected = scores @ taper @ scores / (1 - weights @ taper @ weights / weights.sum() ** 2)
        np.testing.assert_allclose(fit[f"{name}_se"] ** 2, expected)


def test_several_levels_give_nested_bands(sites):
    several = sites.spreg.mean_variance("Y", terms="X", at=AT, level=[0.85, 0.95, 0.99])
    one = sites.spreg.mean_variance("Y", terms="X", at=AT)
    xr.testing.assert_allclose(several.sel(confidence=0.95, drop=True), one)
    assert (several["density_upper"].diff("confidence") > 0).all()
    assert "85%, 95%, 99%" in several.spreg.summary()


def test_bands_are_students_and_chi_squared_only_where_rows_are_few(sites, kernels):
    widths = {"bandwidth": 0.6, "variance_bandwidth": 0.5}
    common = {"terms": "X", "at": [0, 3], "robust": False} | widths
    fit = sites.spreg.mean_variance("Y", **common)
    paper = sites.spreg.mean_variance("Y", small_sample=False, **common)
    xr.testing.assert_allclose(fit.isel(point=0), paper.isel(point=0), rtol=1e-12)
    of_mean, of_variance = (kernels["epanechnikov"]((sites["X"] - 3) / h).sum() for h in (0.6, 0.5))
    retained = float(1 - (2 - 0.5**0.5) * 0.75 / of_mean)
    dof = float(2 * of_variance / 0.6 * retained / (fit["fourth_moment"] - 1))
    far, each = fit.isel(point=1), 0.95**0.5
    margin = stats.t.interval(each, dof)[1] * far["regression_se"] / retained**0.5
    low, high = stats.chi2.interval(each, dof)
    np.testing.assert_allclose(far["regression_upper"], far["regression"] + margin)
    np.testing.assert_allclose(far["variance_lower"], far["variance"] * dof / high)
    np.testing.assert_allclose(far["variance_upper"], far["variance"] * dof / low / retained)


def test_the_bands_of_the_default_grid_hold_in_its_sparse_tails():
    x, errors = np.random.default_rng(0).normal(size=(2, 100, 300))
    data = xr.Dataset({"X": (("member", "site"), x), "Y": (("member", "site"), 0.3 * x + errors)})
    fit = data.spreg.mean_variance("Y", terms="X", space="site", robust=False)
    x = fit["covariate"]
    for name, truth in {"regression": 0.3 * x, "variance": 1, "density": stats.norm.pdf(x)}.items():
        missed = (truth < fit[f"{name}_lower"]) | (truth > fit[f"{name}_upper"])
        assert missed.any("point").mean() < 0.15
    assert fit["variance_upper"].notnull().mean() > 0.8


def test_binned_residuals_of_a_large_sample_match_exact_ones(monkeypatch):
    data = simulate.kurisu2019(mean_variance.EXACT_ROWS + 1, seed=0)
    arguments = {"terms": "X", "at": AT, "bandwidth": 0.3, "variance_bandwidth": 0.3}
    binned = data.spreg.mean_variance("Y", **arguments)
    monkeypatch.setattr(mean_variance, "EXACT_ROWS", 10**5)
    exact = data.spreg.mean_variance("Y", **arguments)
    np.testing.assert_allclose(binned["regression"], exact["regression"], rtol=1e-12)
    np.testing.assert_allclose(binned["variance"], exact["variance"], rtol=1e-5)
    np.testing.assert_allclose(binned["variance_upper"], exact["variance_upper"], rtol=1e-4)


def test_a_far_point_is_flagged_and_leaves_the_choice_alone(sites):
    near, fit = (sites.spreg.mean_variance("Y", terms="X", at=at) for at in (AT, [*AT, 40]))
    assert fit["point_status"].values.tolist() == [0] * 11 + [3]
    far = fit.isel(point=-1)
    assert np.isnan(far[["regression", "variance", "variance_upper"]].to_dataarray()).all()
    assert far["density"] == 0 < far["density_upper"] < 0.05
    np.testing.assert_allclose(fit["variance"][:-1], near["variance"])
    nowhere = sites.spreg.mean_variance("Y", terms="X", at=[40])
    assert nowhere["point_status"] == 3
    assert nowhere.spreg.predict(sites).notnull().all()


def test_a_few_rows_that_fit_themselves_give_no_variance(sites):
    data = sites.copy(deep=True)
    data["X"][:2], data["Y"][:2] = [9.0, 9.1], [1.0, 1.001]
    fit = data.spreg.mean_variance("Y", terms="X", at=[9.0], bandwidth=0.5, variance_bandwidth=0.5)
    assert fit["point_status"] == 3
    assert np.isnan(fit[["variance", "regression_upper"]].to_dataarray()).all()
    np.testing.assert_allclose(fit["regression"], 1, atol=0.001)


def test_a_stretch_where_the_response_is_constant_is_degenerate(sites):
    data = sites.assign(Y=sites["Y"].where(sites["X"] > 0, 0.0))
    fit = data.spreg.mean_variance("Y", terms="X", at=[-2, 1], bandwidth=0.3, variance_bandwidth=1)
    assert fit["point_status"].values.tolist() == [4, 0]
    np.testing.assert_allclose(fit["regression"][0], 0, atol=1e-12)


def test_the_simulated_term_is_the_moving_average_around_each_site():
    dense = simulate.kurisu2019(40_000, side=200, seed=0).set_index(site=["x", "y"])
    field = dense["X"].unstack().sortby(["x", "y"]).values
    np.testing.assert_allclose(field.var(), 1.96, rtol=0.04)
    np.testing.assert_allclose((field[1:] * field[:-1]).mean(), -1 / 25, atol=0.04)
    np.testing.assert_allclose((field[2:] * field[:-2]).mean(), 15 / 25, atol=0.04)

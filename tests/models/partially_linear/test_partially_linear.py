import numpy as np
import pytest
import xarray as xr
from scipy import stats
from statsmodels.nonparametric.kernel_regression import KernelReg

import xspatialreg
from tests.support.formulas import (
    bartlett_weights,
    columns,
    curve_at,
    local_linear_weights,
    marginal_integration,
    members,
    regression_sample,
    truth,
)
from tests.support.samples import skewed_fields
from xspatialreg import SpregError, simulate
from xspatialreg.numerics.kernels import KERNELS
from xspatialreg.numerics.partially_linear.integration import order_polynomial

WHEAT = {"linear": "grain[row-1] + grain[row+1]", "nonlinear": "grain[col-1] + grain[col+1]"}
CENTRE = np.linspace(-1.5, 1.5, 13)


def test_wheat_matches_the_paper(real_data):
    wheat = xspatialreg.open_data(real_data / "mercer_hall_wheat.csv")
    fit = wheat.spreg.partially_linear("grain", **WHEAT, bandwidth=0.4)
    assert fit["n_obs"] == 414
    assert fit["beta"].item() == pytest.approx(0.335, abs=0.003)
    assert fit["residual_variance"].item() == pytest.approx(0.1081, abs=0.0005)
    assert fit["component_variance"].item() == pytest.approx(0.0114, abs=0.0002)


@pytest.mark.parametrize(
    ("curved", "kernel", "width", "error"),
    [(1, "gaussian", 0.3, 0.01), (2, "gaussian", 0.5, 0.015), (2, "epanechnikov", 1.2, 0.015),
     (2, "biweight", 1.4, 0.015), (3, "gaussian", 0.7, 0.025)],
)  # fmt: skip
def test_estimates_match_direct_integration(curved, kernel, width, error):
    data, names = regression_sample(6, (16, 20)), ["a0", "a1", "a3"][:curved]
    x, z, (y,) = columns(data, names), columns(data, ["a2", "a5"]), columns(data, "Y")
    beta, grids, curves, *_ = marginal_integration(x, z, y, width, kernel, size=21)
    fit = data.spreg.partially_linear(
        "Y", linear=["a2", "a5"], nonlinear=names, bandwidth=width, kernel=kernel
    )
    np.testing.assert_allclose(fit["beta"], beta, atol=0.002)
    assert fit["intercept"] == pytest.approx(y.mean() - fit["beta"].values @ z.mean(axis=1))
    for j in range(curved):
        np.testing.assert_allclose(curve_at(fit, j, grids[j, 2:-2]), curves[j, 2:-2], atol=error)


def test_terms_are_integrated_out_at_their_own_bandwidth():
    data, names = regression_sample(3, (16, 20)), ["a0", "a1"]
    sample = columns(data, names), columns(data, ["a2"]), *columns(data, "Y")
    beta, grids, curves, *_ = marginal_integration(*sample, 0.9, size=21, others=0.35)
    keywords = {"linear": "a2", "nonlinear": names, "bandwidth": 0.9}
    fit = data.spreg.partially_linear("Y", **keywords, integration_bandwidth=0.35)
    same = data.spreg.partially_linear("Y", **keywords)

    def gap(found):
        return max(abs(curve_at(found, j, grids[j]) - curves[j])[2:-2].max() for j in range(2))

    np.testing.assert_allclose(fit["beta"], beta, atol=0.002)
    assert gap(fit) < min(0.015, gap(same) / 2)
    assert fit["integration_bandwidth"].values.tolist() == [0.35, 0.35]
    assert "integrated out" in fit.spreg.summary()


def test_one_curve_is_statsmodels_local_linear_fit():
    data = regression_sample(1)
    fit = data.spreg.partially_linear("Y", nonlinear="a0", bandwidth=0.3, points=201)
    peer = KernelReg(*columns(data, ["Y", "a0"]), "c", "ll", bw=[0.3], rng=0)
    expected = peer.fit(CENTRE)[0] - peer.fit()[0].mean()
    np.testing.assert_allclose(curve_at(fit, 0, CENTRE), expected, atol=0.001)
    assert fit.sizes["linear_term"] == 0


def test_criterion_matches_leaving_each_row_out():
    data = regression_sample(1, (10, 15))
    x, (y,) = columns(data, ["a0"]), columns(data, "Y")
    fit = data.spreg.partially_linear("Y", nonlinear="a0")
    for c in (2, 4, 6):
        weights = local_linear_weights(x, x.T, fit["bandwidth_candidate"][0, c].item(), "gaussian")
        errors = (y - weights @ y) / (1 - np.diagonal(weights))
        assert fit["bandwidth_score"][c] == pytest.approx(np.mean(errors**2), rel=0.02)


def test_covariance_is_the_tapered_sandwich_and_feeds_the_tests():
    data, linear = regression_sample(6, (12, 15)), ["a2", "a5"]
    *_, left, errors = marginal_integration(
        columns(data, ["a0"]), columns(data, linear), *columns(data, "Y"), 0.5
    )
    fit = data.spreg.partially_linear(
        "Y", linear=linear, nonlinear="a0", bandwidth=0.5, reach=3, beta_null=[0.5, 0.4]
    )
    bread, taper = np.linalg.inv(left @ left.T), bartlett_weights((12, 15), 3)
    small_sample = 180 / (180 - fit["degrees_of_freedom"].item()) / (1 - taper.mean())
    covariance = small_sample * bread @ (left * errors) @ taper @ (left * errors).T @ bread
    np.testing.assert_allclose(fit["beta_covariance"], covariance, atol=0.01 * covariance.max())
    gap = fit["beta"].values - [0.5, 0.4]
    wald = gap @ np.linalg.solve(fit["beta_covariance"], gap)
    assert fit["wald_p_value"] == pytest.approx(stats.chi2.sf(wald, 2))
    np.testing.assert_allclose(fit["p_value"], 2 * stats.norm.sf(abs(gap) / fit["beta_se"]))


def test_table_2_with_its_coverage_and_size():
    fields = members(simulate.gao2006, 120)
    fits = fields.spreg.partially_linear(**WHEAT, bandwidth=0.4, space=["row", "col"])
    quartiles = np.quantile(fits["beta"], [0.25, 0.5, 0.75])
    np.testing.assert_allclose(quartiles, [0.3129, 0.3405, 0.3684], atol=0.02)
    assert 0.88 < ((fits["beta_lower"] < 0.34) & (fits["beta_upper"] > 0.34)).mean() < 1
    line = 0.14 * (fits["covariate"] - fits["covariate_mean"])
    covered = (fits["component_lower"] <= line) & (line <= fits["component_upper"])
    assert 0.9 < covered.isel(point=slice(8, -8)).mean() < 0.99
    assert 0.02 < (fits["linearity_p_value"] < 0.1).mean() < 0.18
    assert (fits["wald_p_value"] < 0.01).all()


def test_linearity_of_each_component_is_told_apart():
    data = members(regression_sample, 8, 3)
    keywords = {"nonlinear": ["a0", "a1", "a2"], "bandwidth": 0.4, "space": ["u", "v"]}
    limit = data.spreg.partially_linear("Y", **keywords)["linearity_p_value"]
    drawn = data.spreg.partially_linear("Y", **keywords, n_boot=4000, seed=0)
    assert (limit[:, :2] < 0.001).all() and limit[:, 2].median() > 0.2
    np.testing.assert_allclose(drawn["linearity_p_value"], limit, atol=0.06)


@pytest.mark.parametrize(("terms", "order", "error"), [(4, 2, 0.08), (5, 4, 0.15)])
def test_many_curves_are_recovered(terms, order, error):
    data, names = regression_sample(terms, (40, 40)), [f"a{j}" for j in range(terms)]
    fit = data.spreg.partially_linear("Y", nonlinear=names)
    errors = [
        curve_at(fit, j, CENTRE) - truth(j)(CENTRE) + truth(j)(data[name].values).mean()
        for j, name in enumerate(names)
    ]
    assert np.sqrt(np.mean(np.square(errors))) < error
    assert f'"kernel_order": {order}' in fit.attrs["spreg_settings"]


@pytest.mark.parametrize("order", [4, 6])
@pytest.mark.parametrize("kernel", KERNELS.values(), ids=list(KERNELS))
def test_higher_order_kernels_have_vanishing_moments(kernel, order):
    u = np.linspace(-kernel.reach, kernel.reach, 20001)
    second, fourth = order_polynomial(kernel, order)
    values = kernel(u) * (1 + second * u**2 + fourth * u**4)
    moments = [np.trapezoid(values * u**power, u) for power in range(order + 1)]
    np.testing.assert_allclose(moments[1:-1], 0, atol=1e-6)
    assert moments[0] > 0.1 and abs(moments[-1]) > 1e-4


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"nonlinear": None}, "no nonlinear term"),
        ({"linear": WHEAT["nonlinear"]}, "twice"),
        ({"kernel_order": 3}, "2, 4 or 6"),
        ({"integration_bandwidth": 0}, "integration_bandwidth"),
        ({"trim": 0.5}, "trim"),
        ({"beta_null": [1, 2]}, "beta_null"),
        ({"bandwidth": [1, 2]}, "one for each"),
    ],
)
def test_bad_arguments_are_refused(keywords, message):
    with pytest.raises(SpregError, match=message):
        simulate.gao2006(seed=0).spreg.partially_linear(**WHEAT | keywords)


def test_a_fit_without_linear_terms_is_saved_and_predicts(tmp_path):
    data = skewed_fields()
    result = data.spreg.partially_linear(linear=[], nonlinear=["slp[lon-1]", "slp[lon+1]"])
    result.to_netcdf(tmp_path / "fit.nc")
    saved = xr.load_dataset(tmp_path / "fit.nc")
    xr.testing.assert_identical(saved.spreg.predict(data), result.spreg.predict(data))
    assert "Linear terms" not in saved.spreg.summary()

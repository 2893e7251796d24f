import numpy as np
import pytest
import statsmodels.api as sm
import xarray as xr

import xspatialreg
from benchmarks.fields import exponential, lattice, matern, persistent
from tests.support.formulas import members
from xspatialreg import SpregError, simulate
from xspatialreg.numerics.status import Status

PAIRS = ["Y[u-1] + Y[u+1]", "Y[v-1] + Y[v+1]"]


def least_squares(data, terms, where=True):
    x = data.spreg.design(terms=terms).where(where).values.reshape(-1, len(terms))
    return sm.OLS(data["Y"].values.ravel(), sm.add_constant(x), missing="drop").fit().params


def estimates(fit):
    return np.append(fit["intercept"], fit["beta"])


def test_wheat_matches_besag(real_data):
    fit = xspatialreg.open_data(real_data / "mercer_hall_wheat.csv").spreg.autonormal("grain")
    np.testing.assert_allclose(fit["beta"], [0.343, 0.343, 0.147, 0.147], atol=0.001)
    assert fit["residual_variance"].item() == pytest.approx(0.1099, abs=0.0001)


def test_coding_averages_least_squares_over_the_chequerboard():
    data = simulate.autonormal(intercept=1, seed=0)
    each = [least_squares(data, PAIRS, (data["u"] + data["v"]) % 2 == k) for k in (0, 1)]
    fit = data.spreg.autonormal(terms=PAIRS)
    np.testing.assert_allclose(estimates(fit), np.mean(each, axis=0))
    np.testing.assert_allclose(fit["beta_by_coding"], np.array(each)[:, 1:])
    np.testing.assert_allclose(data.spreg.autonormal()["beta"], np.repeat(fit["beta"].values, 2))


def test_second_order_scheme_has_four_codings():
    data = simulate.autonormal((30, 30), seed=0)
    pairs = [*PAIRS, "Y[u-1, v-1] + Y[u+1, v+1]", "Y[u-1, v+1] + Y[u+1, v-1]"]
    masks = [(data["u"] % 2 == a) & (data["v"] % 2 == b) for a in (0, 1) for b in (0, 1)]
    expected = np.mean([least_squares(data, pairs, mask) for mask in masks], axis=0)
    np.testing.assert_allclose(estimates(data.spreg.autonormal(terms=pairs)), expected)


def test_pseudolikelihood_is_least_squares():
    data = simulate.autonormal(seed=0)
    fit = data.spreg.autonormal(method="pseudolikelihood", symmetric=False)
    np.testing.assert_allclose(estimates(fit), least_squares(data, list(fit["term"].values)))


def test_intervals_cover():
    fits = members(simulate.autonormal, 150).spreg.autonormal(terms=PAIRS, space=["u", "v"])
    truth = xr.DataArray([0.2, 0.25], dims="term")
    assert 0.89 < ((fits["beta_lower"] < truth) & (truth < fits["beta_upper"])).mean() < 0.98


@pytest.mark.parametrize(
    "field",
    [lattice(matern, 3, (30, 30)), persistent(0.9, 30, exponential, 3, (6, 6))],
    ids=["smooth", "persistent"],
)
def test_intervals_cover_when_terms_and_errors_are_dependent(field):
    data = field.sample(["X", "e"], 150)
    fits = data.assign(Y=data["X"] + data["e"]).spreg.autonormal("Y", terms="X", **field.axes)
    assert 0.89 < ((fits["beta_lower"] < 1) & (fits["beta_upper"] > 1)).mean() < 0.995


def test_standard_errors_without_dependence_are_whites():
    data = simulate.autonormal(seed=0)
    x = data.spreg.design(terms=PAIRS).values.reshape(-1, 2)
    model = sm.OLS(data["Y"].values.ravel(), sm.add_constant(x), missing="drop")
    fit = data.spreg.autonormal(terms=PAIRS, method="pseudolikelihood", reach=1)
    np.testing.assert_allclose(fit["beta_se"], model.fit(cov_type="HC0").bse[1:], rtol=0.01)


def test_a_scheme_that_is_not_stationary_says_so():
    u, v = np.indices((30, 30))
    noise = 0.01 * np.random.default_rng(0).standard_normal(u.shape)
    data = xr.DataArray(np.sin(u / 2) * np.sin(v / 2) + noise, dims=("u", "v"), name="Y")
    fit = data.spreg.autonormal()
    assert fit["status"] == Status.NOT_STATIONARY and fit["spectral_radius"] > 1
    assert "not stationary" in fit.spreg.summary()
    assert fit.spreg.predict(data)[1:-1, 1:-1].notnull().all()


def test_simulated_field_has_the_conditional_law():
    data = simulate.autonormal((300, 300), beta=(0.3, -0.15), intercept=2, variance=4, seed=0)
    fit = data.spreg.autonormal(terms=[*PAIRS, "Y[u-2] + Y[u+2]"])
    np.testing.assert_allclose(fit["beta"], [0.3, -0.15, 0], atol=0.01)
    assert fit["residual_variance"].item() == pytest.approx(4, rel=0.02)
    assert data["Y"].mean().item() == pytest.approx(2 / 0.7, abs=0.03)


def test_simulated_field_is_stationary_up_to_its_edges():
    fields = members(simulate.autonormal, 600, (4, 12), beta=(0.24, 0.24))["Y"].values
    angles = np.cos(np.linspace(0, np.pi, 400))
    variance = np.mean(1 / (1 - 0.48 * np.add.outer(angles, angles)))
    assert fields[:, [0, -1]].var() == pytest.approx(variance, rel=0.08)
    assert abs(np.corrcoef(fields[..., 0].ravel(), fields[..., -1].ravel())[0, 1]) < 0.1


def test_example_1_follows_its_equation():
    y = simulate.lu2007((150, 150), seed=0)["Y"].values
    errors = y[1:, 1:] - np.sin(y[:-1, 1:]) - np.cos(y[1:, :-1])
    assert (errors.mean(), errors.std()) == pytest.approx((0, 1), abs=0.02)


@pytest.mark.parametrize("keywords", [{"beta": (0.3, 0.2)}, {"shape": 5}, {"variance": 0}])
def test_impossible_fields_are_refused(keywords):
    with pytest.raises(SpregError, match=next(iter(keywords))):
        simulate.autonormal(**keywords)

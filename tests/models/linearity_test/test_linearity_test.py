import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter

from tests.support.formulas import bartlett_weights, members, rejected
from xspatialreg import SpregError, simulate
from xspatialreg.numerics.quadratic import correlated_multipliers
from xspatialreg.numerics.robust import Taper

UV = {"space": ["u", "v"], "seed": 0}


@pytest.mark.parametrize("rounded", [False, True], ids=["distinct", "tied"])
def test_statistic_is_the_largest_sum_below_a_row(rounded):
    data = simulate.autonormal(seed=0)
    data = data.round() if rounded else data
    x = data.spreg.design().values[1:-1, 1:-1].reshape(-1, 4)
    errors = data.spreg.autonormal().spreg.residuals(data).values[1:-1, 1:-1].ravel()
    sums = (x <= x[:, None]).all(axis=2) @ errors
    expected = np.abs(sums).max() / errors.size / errors.std(ddof=1)
    result = data.spreg.linearity_test(n_boot=19, seed=0)
    assert result["statistic"] == pytest.approx(expected)
    assert result["p_value"] == (1 + (result["bootstrap_statistic"] >= expected).sum()) / 20


@pytest.mark.parametrize("bootstrap", ["parametric", "wild"])
def test_linearity_test_has_size_and_power(bootstrap):
    keywords = {"bootstrap": bootstrap, "n_boot": 19, **UV}
    assert (
        0.03
        < rejected(members(simulate.autonormal, 100, (14, 14)).spreg.linearity_test(**keywords))
        < 0.2
    )
    assert rejected(members(simulate.lu2007, 10).spreg.linearity_test(**keywords)) >= 0.9


def test_wild_bootstrap_allows_a_smooth_field_that_is_not_auto_normal():
    noise = np.random.default_rng(0).standard_normal((50, 30, 30))
    smooth = gaussian_filter(noise, (0, 1.2, 1.2), mode="wrap")
    fields = xr.DataArray(smooth, dims=("member", "u", "v"), name="Y")
    assert rejected(fields.spreg.linearity_test(bootstrap="wild", n_boot=19, **UV)) < 0.25


def test_multipliers_have_the_tapers_covariance():
    fields = correlated_multipliers(
        Taper((3, 5), (3.0, 3.0), (False, False)), np.random.default_rng(0)
    )
    draws = np.array([next(fields) for _ in range(4000)])
    np.testing.assert_allclose(np.cov(draws.T), bartlett_weights((3, 5), 3), atol=0.08)


def test_large_image_is_tested_at_a_subset_of_corners():
    assert (
        simulate.lu2007((80, 80), seed=0).spreg.linearity_test(n_boot=19, seed=0)["p_value"] == 0.05
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"n_boot": 0}, "n_boot"),
        ({"method": "likelihood"}, "method"),
        ({"edges": "nearest"}, "edges"),
        ({"terms": "Y[u-1]", "bootstrap": "parametric"}, "opposite pairs"),
    ],
)
def test_bad_arguments_are_refused(keywords, message):
    with pytest.raises(SpregError, match=message):
        simulate.autonormal(seed=0).spreg.linearity_test(**keywords)

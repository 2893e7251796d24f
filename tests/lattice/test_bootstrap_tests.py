import numpy as np
import pytest
import xarray as xr
from lattice_reference import bartlett_weights, members
from scipy.ndimage import gaussian_filter

from xspatialreg import SpregError, simulate
from xspatialreg.numerics.quadratic import correlated_multipliers
from xspatialreg.numerics.robust import Taper

UV = {"space": ["u", "v"], "seed": 0}


def rejected(result, level=0.1):
    return float((result["p_value"] <= level).mean())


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


def test_isotropy_test_has_size_and_power():
    def rate(beta, count):
        fields = members(simulate.autonormal, count, (25, 25), beta=beta)
        return rejected(fields.spreg.isotropy_test(n_boot=199, **UV))

    assert 0.03 < rate((0.2, 0.2), 100) < 0.2
    assert rate((0.35, 0.1), 10) >= 0.9


def test_isotropy_compares_only_terms_at_the_same_distance():
    result = simulate.autonormal((30, 30), seed=0).spreg.isotropy_test(neighbours="queen", seed=0)
    compared = [line for line in result.spreg.summary().splitlines() if "compared" in line]
    assert [line.count("Y[") for line in compared] == [4, 4]


@pytest.mark.parametrize(
    ("test", "keywords", "message"),
    [
        ("linearity_test", {"n_boot": 0}, "n_boot"),
        ("linearity_test", {"method": "likelihood"}, "method"),
        ("linearity_test", {"edges": "nearest"}, "edges"),
        ("linearity_test", {"terms": "Y[u-1]", "bootstrap": "parametric"}, "opposite pairs"),
        ("isotropy_test", {"terms": ["Y[u-1]", "Y[v-2]"]}, "nothing to compare"),
        ("isotropy_test", {"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_refused(test, keywords, message):
    with pytest.raises(SpregError, match=message):
        getattr(simulate.autonormal(seed=0).spreg, test)(**keywords)

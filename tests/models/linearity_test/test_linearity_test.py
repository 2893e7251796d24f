import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter

from benchmarks.fields import exponential, lattice, matern, persistent
from tests.support.formulas import bartlett_weights, members, rejected
from xspatialreg import SpregError, simulate
from xspatialreg.numerics.linearity_test.orthants import sums_below
from xspatialreg.numerics.quadratic import correlated_multipliers
from xspatialreg.numerics.robust import Taper
from xspatialreg.numerics.status import Status

UV = {"space": ["u", "v"], "seed": 0}


@pytest.mark.parametrize("bootstrap", ["rotation", "parametric"])
@pytest.mark.parametrize("rounded", [False, True], ids=["distinct", "tied"])
def test_statistic_is_the_largest_sum_below_a_row(rounded, bootstrap):
    data = simulate.autonormal(seed=0)
    data = data.round() if rounded else data
    x = data.spreg.design().values[1:-1, 1:-1].reshape(-1, 4)
    errors = data.spreg.autonormal().spreg.residuals(data).values[1:-1, 1:-1].ravel()
    sums = (x <= x[:, None]).all(axis=2) @ errors
    expected = np.abs(sums).max() / errors.size / errors.std(ddof=1)
    result = data.spreg.linearity_test(bootstrap=bootstrap, n_boot=19, seed=0)
    assert result["statistic"] == pytest.approx(expected)
    assert result["p_value"] == (1 + (result["bootstrap_statistic"] >= expected).sum()) / 20


@pytest.mark.parametrize("terms", [1, 3])
def test_each_patch_sums_its_rows_below_each_corner(terms):
    rng = np.random.default_rng(0)
    x, columns = rng.normal(size=(terms, 60)).round(1), rng.normal(size=(2, 60))
    errors, patches = rng.normal(size=60), rng.integers(4, size=60)
    corners = x[:, x[0, :20].argsort(kind="stable")]
    inside = (x[:, :, None] <= corners[:, None]).all(axis=0)
    below, moments = sums_below(x, x[:, :20], errors, patches, 5, columns)
    np.testing.assert_allclose(below, (np.arange(5)[:, None] == patches) * errors @ inside)
    np.testing.assert_allclose(moments, columns @ inside)


@pytest.mark.parametrize("bootstrap", ["rotation", "parametric", "wild"])
def test_linearity_test_has_size_and_power(bootstrap):
    keywords = {"bootstrap": bootstrap, "n_boot": 19, **UV}
    assert (
        0.03
        < rejected(members(simulate.autonormal, 100, (14, 14)).spreg.linearity_test(**keywords))
        < 0.2
    )
    assert rejected(members(simulate.lu2007, 10).spreg.linearity_test(**keywords)) >= 0.9


def test_example_1_is_rejected_on_a_small_lattice():
    assert rejected(members(simulate.lu2007, 40, (16, 16)).spreg.linearity_test(**UV), 0.05) >= 0.7


def test_only_the_papers_null_rejects_a_persistent_linear_field():
    fields = persistent(0.9, 20, exponential, 3, (6, 6)).sample(["Y"], 30)
    assert rejected(fields.spreg.linearity_test(n_boot=19, **UV)) <= 0.2
    assert rejected(fields.spreg.linearity_test(bootstrap="parametric", n_boot=19, **UV)) > 0.5


@pytest.mark.parametrize("bootstrap", ["rotation", "parametric", "wild"])
def test_a_smooth_stationary_field_is_not_flagged(bootstrap):
    field = lattice(matern, 5, (24, 24)).sample(["Y"], 1).isel(member=0)
    result = field.spreg.linearity_test(bootstrap=bootstrap, n_boot=19, **UV)
    assert result["spectral_radius"] > 1
    assert result["status"] == Status.FITTED
    assert ("this smooth" in result.spreg.summary()) == (bootstrap == "parametric")


def test_a_sample_read_in_parts_gives_the_same_test(monkeypatch):
    data = simulate.autonormal((30, 30), seed=0)
    whole = data.spreg.linearity_test(seed=0)
    monkeypatch.setattr("xspatialreg.estimating.passes.largest_tile", lambda: 1)
    xr.testing.assert_allclose(data.chunk(u=8, v=11).spreg.linearity_test(seed=0), whole)


def test_a_term_with_two_values_is_always_linear():
    data = members(simulate.autonormal, 5)
    result = data.assign(X=1.0 * (data["Y"] > 0)).spreg.linearity_test("Y", terms="X", **UV)
    assert (result["p_value"] == 1).all()


def test_reach_selects_the_wild_bootstrap():
    result = simulate.autonormal(seed=0).spreg.linearity_test(reach=3, n_boot=19, seed=0)
    assert "wild, 19 replicates" in result.spreg.summary()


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
        ({"bootstrap": "rotation", "reach": 3}, "reach= goes with"),
        ({"edges": "nearest"}, "edges"),
        ({"terms": "Y[u-1]", "bootstrap": "parametric"}, "opposite pairs"),
    ],
)
def test_bad_arguments_are_refused(keywords, message):
    with pytest.raises(SpregError, match=message):
        simulate.autonormal(seed=0).spreg.linearity_test(**keywords)

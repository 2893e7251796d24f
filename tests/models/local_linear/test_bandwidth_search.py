"""The cross-validation of `local_linear`."""

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage


def refitted_score(x, y, widths, kernel, apart, degree=1):
    """Predict each row by weighted least squares on the rows that are `apart` from it."""
    ordered, trimmed = np.sort(x, axis=0), len(x) // 100
    scored = ((x >= ordered[trimmed]) & (x <= ordered[-1 - trimmed])).all(axis=1)
    errors = []
    for i in np.flatnonzero(scored):
        weights = kernel((x - x[i]) / widths).prod(axis=1) * apart[i]
        basis = np.column_stack([np.ones(len(x)), x - x[i]])[:, : None if degree else 1]
        errors.append(y[i] - np.linalg.solve(basis.T * weights @ basis, basis.T * weights @ y)[0])
    return np.mean(np.square(errors))


@pytest.mark.parametrize(
    ("n", "names", "kernel", "degree"),
    [
        (200, "a", "gaussian", 1),
        (200, "a", "biweight", 0),
        (600, "a", "epanechnikov", 1),  # binned from here on
        (600, "ab", "gaussian", 1),
    ],
)
def test_the_criterion_is_that_of_refitting(scatter, kernels, n, names, kernel, degree):
    data = scatter(n, len(names))
    fit = data.spreg.local_linear("Y", terms=list(names), kernel=kernel, degree=degree)
    x, widths = np.column_stack([data[name] for name in names]), fit["bandwidth"].values.copy()
    last = fit.isel(term=-1)
    best = int(last["bandwidth_score"].argmin("candidate"))
    for k in (best, best + 2, best + 5):
        widths[-1] = last["bandwidth_candidate"][k]
        expected = refitted_score(
            x, data["Y"].values, widths, kernels[kernel], 1 - np.eye(n), degree
        )
        # The search's ridge tells in the sparse corners of two terms.
        np.testing.assert_allclose(last["bandwidth_score"][k], expected, rtol=0.01 * len(names))


@pytest.mark.parametrize(("shape", "wrap"), [((12, 15), None), ((20, 24), "col")])
def test_a_neighbourhood_is_left_out(kernels, shape, wrap):
    rng = np.random.default_rng(0)
    x, errors = (ndimage.gaussian_filter(rng.normal(size=shape), 2) for _ in range(2))
    data = xr.Dataset({"a": (("row", "col"), x), "Y": (("row", "col"), errors)})
    fit = data.spreg.local_linear("Y", terms="a", leave_out=2, wrap=wrap).squeeze("term")
    cells = np.indices(shape).reshape(2, -1)
    down, across = abs(cells[:, :, None] - cells[:, None])
    across = np.minimum(across, shape[1] - across) if wrap else across
    width, apart = float(fit["bandwidth_candidate"][12]), np.hypot(down, across) > 2
    expected = refitted_score(x.reshape(-1, 1), errors.ravel(), width, kernels["gaussian"], apart)
    np.testing.assert_allclose(fit["bandwidth_score"][12], expected, rtol=0.002)


def test_leaving_out_neighbours_stops_correlated_errors_from_passing_for_signal():
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 600)
    errors = ndimage.gaussian_filter1d(rng.normal(size=x.size), 2)
    data = xr.Dataset({"a": ("time", x), "Y": ("time", np.sin(6 * x) + errors)})
    alone, spaced = (data.spreg.local_linear("Y", terms="a", leave_out=k) for k in (0, 8))
    assert alone["bandwidth_at_limit"]
    assert "at the end of the search range" in alone.spreg.summary()
    assert not spaced["bandwidth_at_limit"]
    assert spaced["bandwidth"] > 3 * alone["bandwidth"]


def test_an_irrelevant_term_is_smoothed_away(scatter):
    data = scatter(1500, 2, mean=lambda a, b: np.sin(3 * a))
    narrow, wide = data.spreg.local_linear("Y", terms=["a", "b"])["bandwidth"].values
    assert narrow < 0.2 < 1 < wide


def test_a_perfect_line_takes_the_widest_bandwidth(scatter):
    fit = scatter(mean=lambda a: 2 * a, noise=0).spreg.local_linear("Y", terms="a")
    np.testing.assert_allclose(fit["bandwidth"], fit["bandwidth_candidate"].max())
    np.testing.assert_allclose(fit["gradient"], 2)


@pytest.mark.filterwarnings("ignore:10000 in")
def test_an_outlier_in_the_term_does_not_move_the_choice(scatter):
    data = scatter(1000)
    spoilt = data.copy(deep=True)
    spoilt["a"][0] = 1e4
    clean, found = (each.spreg.local_linear("Y", terms="a") for each in (data, spoilt))
    np.testing.assert_allclose(found["bandwidth"], clean["bandwidth"], rtol=0.15)
    assert abs(found.spreg.predict(data) - clean.spreg.predict(data)).quantile(0.95) < 0.03

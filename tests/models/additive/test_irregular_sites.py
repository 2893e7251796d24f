import numpy as np
import pytest
import xarray as xr

from tests.support.formulas import curve_at, smooth_backfitting
from tests.support.samples import as_stations
from xspatialreg import SpregError, simulate

PATTERN = [(-1.0, 0.0), (0.0, -1.0)]


def matched_by_search(data):
    """Try every ordered pair of other sites, as Section 5 of the paper defines the match."""
    places = np.column_stack([data["x"], data["y"]])
    for k, place in enumerate(places):
        costs = np.linalg.norm(place + np.array(PATTERN)[:, None] - places, axis=2)
        totals = np.add.outer(*costs)
        totals[k] = totals[:, k] = np.inf
        np.fill_diagonal(totals, np.inf)
        yield np.unravel_index(totals.argmin(), totals.shape), totals.min()


def test_weighted_fit_matches_the_formulas():
    data = as_stations(np.random.default_rng(1).uniform(-2, 2, (14, 14)), jitter=0.2)
    chosen, discrepancy = map(np.array, zip(*matched_by_search(data), strict=True))
    y, weights = data["Y"].values, np.exp(-((discrepancy / 0.8) ** 2) / 2)
    mean, grids, curves = smooth_backfitting(y[chosen.T], y, 0.6, degree=1, weights=weights)
    fit = data.spreg.additive(
        pattern=PATTERN, pattern_bandwidth=0.8, bandwidth=0.6, bias_correction=False
    )
    assert fit["intercept"] == pytest.approx(mean)
    for j in range(2):
        np.testing.assert_allclose(curve_at(fit, j, grids[j]), curves[j], atol=0.015)


def test_a_lattice_given_as_stations_has_the_lattice_fit():
    field = simulate.lu2007(seed=0)
    stations = as_stations(field["Y"].values)
    fit = stations.spreg.additive(pattern=PATTERN, pattern_bandwidth=0.1, bandwidth=0.5)
    lattice = field.spreg.additive(terms=["Y[v-1]", "Y[u-1]"], bandwidth=0.5)
    points = np.linspace(-1.5, 2, 8)
    for j in range(2):
        np.testing.assert_allclose(
            curve_at(fit, j, points), curve_at(lattice, j, points), atol=0.01
        )


def test_the_average_pattern_is_the_mean_offset_of_each_nearest_neighbour():
    data = as_stations(np.random.default_rng(1).uniform(-2, 2, (12, 12)), jitter=0.3)
    places = np.column_stack([data["x"], data["y"]])
    ranked = np.linalg.norm(places[:, None] - places, axis=2).argsort(axis=1)[:, 1:4]
    offsets = (places[ranked] - places[:, None]).mean(axis=0)
    fit = data.spreg.additive(pattern="average", neighbours=3)
    xr.testing.assert_allclose(fit, data.spreg.additive(pattern=offsets.tolist()), atol=1e-8)


def test_a_saved_pattern_predicts_in_any_order_of_stations(tmp_path):
    data = as_stations(simulate.lu2007(seed=0)["Y"].values, jitter=0.1)
    fit = data.spreg.additive(pattern="rook")
    fit.to_netcdf(tmp_path / "fit.nc")
    order = np.random.default_rng(0).permutation(data.sizes["station"])
    shuffled = xr.load_dataset(tmp_path / "fit.nc").spreg.predict(data.isel(station=order))
    np.testing.assert_allclose(shuffled, fit.spreg.predict(data)[order])
    assert "effective sites" in fit.spreg.summary()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"pattern": [(0, 0)]}, "offsets"),
        ({"pattern": "bishop"}, "pattern"),
        ({"pattern": "rook", "neighbours": 3}, "leave out"),
        ({"pattern": "rook", "pattern_bandwidth": 1e-3}, "Widen"),
        ({"pattern": "rook", "terms": "Y[station+1]"}, "each of"),
    ],
)
def test_bad_patterns_are_refused(keywords, message):
    with pytest.raises(SpregError, match=message):
        as_stations(simulate.lu2007(seed=0)["Y"].values, jitter=0.2).spreg.additive(**keywords)

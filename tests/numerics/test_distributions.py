"""Bounds, and the distribution that keeps to them."""

import numpy as np
import pytest
import scoringrules
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from xspatialreg import SpregError
from xspatialreg.design.bounds import hint_of
from xspatialreg.numerics.distributions import Distribution, OutcomeTable, index
from xspatialreg.numerics.spread import NORMAL_SCORES
from xspatialreg.numerics.support import Support, infer_support

NOISE = np.random.default_rng(0).standard_normal((20, 500))
INF = np.inf


def inferred(values, name="v", bounds=None, **attrs):
    return infer_support(values, hint_of(name, xr.Variable((), 0, attrs), bounds))


@pytest.mark.parametrize(
    ("values", "attrs", "expected"),
    [
        (NOISE, {}, Support()),
        (1e5 + 900 * NOISE, {}, Support()),
        (np.round(3 * NOISE), {}, Support()),
        (np.maximum(NOISE - 0.5, 0) ** 2, {}, Support(0, INF, True, True, True)),
        (np.exp(NOISE), {}, Support(0, INF, True, True, False)),
        (np.exp(NOISE), {"units": "degC"}, Support()),
        (NOISE, {"long_name": "precipitation"}, Support()),
        (np.maximum(NOISE, -1.8), {"units": "degC"}, Support(-1.8, INF, False, True, True)),
        (np.clip(NOISE / 2 + 0.5, 0, 1), {}, Support(0, 1, False, True, True)),
        (50 + 5 * NOISE, {"standard_name": "relative_humidity", "units": "%"}, Support(0, 100)),
    ],
)
def test_bounds_come_from_the_attributes_and_the_values(values, attrs, expected):
    assert inferred(values, **attrs) == expected


def test_constant_sites_and_stray_values_do_not_decide_the_bounds():
    assert inferred(np.vstack([NOISE + 9, np.zeros((5, 500))])) == Support()
    rain = np.maximum(NOISE, 0)
    rain[3, 7] = -9999
    assert inferred(rain).lower_bound == 0


@pytest.mark.parametrize("bounds", [(1, 0), 0, "rain", (0, 1, 2), True, (5, None)])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(SpregError, match="bounds"):
        inferred(NOISE, bounds=bounds)


def test_a_normal_table_gives_the_normal_distribution():
    normal, values = Distribution(np.full(500, 0.3), np.full(500, 1.7), NORMAL_SCORES), 2 * NOISE[0]
    np.testing.assert_allclose(normal.below(values), norm.cdf(values, 0.3, 1.7))
    exact = scoringrules.crps_normal(values, 0.3, 1.7)
    assert normal.crps(values).mean() == pytest.approx(exact.mean(), rel=0.002)


@pytest.mark.parametrize("support", [Support(0, INF, True, True, True), Support(0, 2, 0, 1, 1)])
def test_held_out_outcomes_give_the_true_masses_quantiles_and_mean(support):
    signal, noise = np.random.default_rng(1).standard_normal((2, 200_000))
    outcome, one = np.clip(signal + noise, *support.ends), np.ones(3)
    table = OutcomeTable.fit(0.6 + 0.4 * signal, one[:1], one[:1], outcome, support)
    state = np.array([-1.0, 0.0, 1.2])
    centre = 0.6 + 0.4 * state
    forecast = Distribution(centre, one, table.at(index(centre, one, support)), support)
    truth = support.restored(state[:, None] + noise)
    np.testing.assert_allclose(forecast.below(0 * one, True), (truth == 0).mean(1), atol=0.02)
    np.testing.assert_allclose(forecast.below(2 * one), (truth < 2).mean(1), atol=0.02)
    np.testing.assert_allclose(forecast.mean(), truth.mean(1), rtol=0.07)
    assert (forecast.quantiles(np.array([0.1]))[:2] == 0).all()
    assert not forecast.below(0 * one).any()


@given(centre=st.floats(1, 9), width=st.floats(0.01, 0.3), level=st.floats(0.01, 0.99))
def test_probabilities_invert_quantiles(centre, width, level):
    table, support = np.sinh(NORMAL_SCORES) / 2, Support(0, INF, True, True)
    forecast = Distribution(np.array([centre]), np.array([width]), table, support)
    assert forecast.below(forecast.quantiles(np.array([level]))[:, 0]) == pytest.approx(level)

"""The figures of the validation page, on the real data."""

import numpy as np
import pytest

from benchmarks import forecasting
from benchmarks.validation.auto_avcm import covered, error

pytestmark = pytest.mark.usefixtures("real_data")


def test_eight_years_of_pressure():
    split = forecasting.long_test()
    fit = split.training.spreg.auto_avcm(steps=3)
    assert split.error(fit.spreg.predict(split.data)) < 0.78 * split.reference()
    assert split.error(fit.spreg.predict(split.data, lead=3)) < 690
    coverage = covered(split, fit, 1).groupby("time.season").mean(...)
    np.testing.assert_allclose(coverage, 0.9, atol=0.02)


def test_eight_winters_of_100_days():
    errors, references = np.mean([(error(s), s.reference()) for s in forecasting.winters()], 0)
    assert errors < 0.93 * references


def test_stations_with_a_seasonal_cycle():
    assert error(forecasting.stations()) < 4.6

"""A sorted, transposed or selected fit predicts as the whole one does."""

import pytest
import xarray as xr

from tests.support.samples import FIELD_CALLS, skewed_fields
from xspatialreg import SpregError

every_model = pytest.mark.parametrize("model", ["additive", "partially_linear", "autonormal"])


def fit(model, data):
    return getattr(data.spreg, model)(**FIELD_CALLS[model])


@pytest.fixture(scope="module")
def data():
    return skewed_fields()


@every_model
def test_a_sorted_or_transposed_fit_predicts_the_same(model, data):
    result = fit(model, data)
    turned = result.isel(term=slice(None, None, -1)).transpose()
    xr.testing.assert_allclose(turned.spreg.score(data), result.spreg.score(data))
    with pytest.raises(SpregError, match="whole fit"):
        result.isel(term=[0]).spreg.predict(data)


@every_model
def test_one_level_of_a_fit_predicts_that_level(model, data):
    levels = xr.concat([data, 2 * data], "level").assign_coords(level=[850, 500])
    fits = fit(model, levels)
    one = fits.sel(level=500).spreg.predict(levels.sel(level=500))
    xr.testing.assert_allclose(one, fits.spreg.predict(levels).sel(level=500))
    with pytest.raises(SpregError, match="does not match"):
        fits.sel(level=500).spreg.predict(levels.sel(level=850))

"""The figure of a fill."""

import numpy as np
import pytest

from xspatialreg import SpregError


def test_a_map_before_and_after_with_its_error_or_a_series(slp):
    gappy = slp["slp"].copy()
    gappy[40, 1:3, 2:5] = gappy[10:14, 1, 2] = np.nan
    filled = gappy.spreg.fill(quantiles=[0.1, 0.5, 0.9])
    figure = filled.spreg.plot()
    before, after, error = (ax.collections[0].get_array() for ax in figure.axes[:3])
    assert (before.mask.sum(), np.ma.count_masked(after), error.count()) == (6, 0, 6)
    assert "held-out RMSE" in figure.get_suptitle()
    observed, estimated = filled[..., 1, 2].spreg.plot().axes[0].lines[:2]
    np.testing.assert_array_equal(observed.get_ydata(), gappy[:, 1, 2])
    assert np.isfinite(estimated.get_ydata()).sum() == 5
    with pytest.raises(SpregError, match="one result of fill"):
        gappy.spreg.plot.filled()

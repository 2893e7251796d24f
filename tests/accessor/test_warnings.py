import warnings

import pytest

from xspatialreg import SpregWarning, simulate


def test_a_warning_has_our_class_and_points_at_the_callers_line():
    data = simulate.pressure(60, shape=(3, 3), seed=0)
    fit = data.spreg.auto_avcm("slp")
    with pytest.warns(SpregWarning, match="overlap the training period") as caught:
        fit.spreg.score(data)
    assert {each.filename for each in caught} == {__file__}
    assert issubclass(SpregWarning, UserWarning)


@pytest.mark.parametrize("category", [DeprecationWarning, FutureWarning])
def test_only_a_deprecation_that_we_cause_fails_the_tests(category):
    with pytest.raises(category):
        warnings.warn_explicit("old", category, "phases.py", 1, "xspatialreg.grid.time.phases")
    with warnings.catch_warnings(record=True):
        warnings.warn_explicit("old", category, "core.py", 1, "dask.core")

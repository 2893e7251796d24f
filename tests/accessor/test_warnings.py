import pytest

from xspatialreg import SpregWarning, simulate


def test_a_warning_has_our_class_and_points_at_the_callers_line():
    data = simulate.pressure(60, shape=(3, 3), seed=0)
    fit = data.spreg.auto_avcm("slp")
    with pytest.warns(SpregWarning, match="overlap the training period") as caught:
        fit.spreg.score(data)
    assert {each.filename for each in caught} == {__file__}
    assert issubclass(SpregWarning, UserWarning)

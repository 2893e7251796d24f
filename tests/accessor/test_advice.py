"""A call that does not fit the signature gets advice, and names no internal class."""

import pytest
import xarray as xr

from xspatialreg import SpregError

ACCESSOR = xr.Dataset().spreg
METHODS = [
    getattr(owner, name)
    for owner in (ACCESSOR, ACCESSOR.plot)
    for name in dir(owner)
    if not name.startswith("_") and name != "plot"
]


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__)
def test_every_method_answers_a_wrong_keyword(method):
    with pytest.raises(SpregError, match=f"Unknown keyword 'nope' of {method.__name__}") as caught:
        method(nope=1)
    assert isinstance(caught.value, TypeError)
    assert "Methods" not in str(caught.value)


@pytest.mark.parametrize(
    ("keyword", "advice"),
    [
        ("period", r"data\.sel\(time="),
        ("workers", "Client"),
        ("missing", "open_data"),
        ("var", "Use response="),
        ("neighbors", "Did you mean 'neighbours'"),
    ],
)
def test_the_advice_fits_the_slip(keyword, advice):
    with pytest.raises(TypeError, match=advice):
        ACCESSOR.avcm(**{keyword: 1})


def test_too_few_or_too_many_arguments_show_the_form():
    with pytest.raises(TypeError, match=r"missing .* 'data'.* Call it as residuals\(data"):
        ACCESSOR.residuals()
    with pytest.raises(TypeError, match=r"too many positional .* terms=\.\.\."):
        ACCESSOR.avcm("slp", ["slp[time-1]"])

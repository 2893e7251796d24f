import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from xspatialreg import SpregError
from xspatialreg.terms import Part, Term, parse


@pytest.fixture(scope="module")
def data():
    values = np.random.default_rng(0).normal(size=(6, 3, 4))
    dims = ("valid_time", "lat", "lon")
    coords = {"lat": [50.0, 51, 52], "lon": [0.0, 1, 2, 3]}
    return xr.Dataset({"v": (dims, values), "u": (dims, -values), "z": ("z", [1.0])}, coords)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("u10", "u10"),
        (" slp [ time - 1 , lat+1 ] ", "slp[time-1, lat+1]"),
        ("slp[time\N{MINUS SIGN}1, lat]", "slp[time-1]"),
        ("g[row-1]+g[row+1]", "g[row-1] + g[row+1]"),
        ("-0.5*a[x+1] - 2 b", "-0.5*a[x+1] - 2*b"),
        ("1e-3*a", "0.001*a"),
        ("`sea level`[`my dim`+2]", "`sea level`[`my dim`+2]"),
        ("température[time-1]", "température[time-1]"),
    ],
)
def test_spellings_share_one_label(text, label):
    assert str(parse(text)) == label


names = st.sampled_from(["a", "t2m", "e5", "sea level", "2m", "a-b", "x[0]", "a,b"])
offsets = st.dictionaries(names, st.integers(-9, 9).filter(bool), max_size=3)
factors = st.floats(-1e30, 1e30).filter(bool)
parts = st.builds(Part, names, offsets.map(lambda each: tuple(each.items())), factors)


@given(st.lists(parts, min_size=1, max_size=3))
def test_a_label_reads_back_as_its_term(parts):
    term = Term(tuple(parts))
    assert parse(str(term)) == term


@pytest.mark.parametrize(
    "text",
    ["", "v[", "v[]", "v[time-1", "v[time-1.5]", "v u", "v*u", "v +", "0*v", "1e999*v", "log(v)"],
)
def test_malformed_terms_are_quoted(text):
    with pytest.raises(SpregError, match="Cannot read the term"):
        parse(text)


def test_shorthand_expands_to_terms(data):
    def labels(**keywords):
        return data.spreg.design("v", **keywords)["term"].values.tolist()

    around = ["lat-1", "lat+1", "lon-1", "lon+1"]
    assert labels() == [*(f"v[time-1, {each}]" for each in around), "v[time-1]"]
    assert labels(lags=0) == [f"v[{each}]" for each in around]
    assert len(labels(neighbours="queen", lags=2)) == 18
    assert labels(neighbours=0, lags=[1, 3], exog="u") == ["v[time-1]", "v[time-3]", "u"]
    assert labels(terms="v[valid_time-2]") == ["v[time-2]"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"terms": "v"}, "the response itself"),
        ({"terms": "u + v[lat+0]"}, "the response itself"),
        ({"terms": "v[lon+4]", "wrap": "lon"}, "the response itself"),
        ({"terms": "w[time-1]"}, "Unknown variable 'w'"),
        ({"terms": "v[lats+1]"}, "Did you mean 'lat'"),
        ({"terms": "v[lat+1, lat-1]"}, "twice"),
        ({"terms": ["v[lat+1, time-1]", "v[time-1, lat+1]"]}, "appears twice"),
        ({"terms": "z"}, "has the dimensions 'z'"),
        ({"terms": []}, "no terms"),
        ({"terms": "u", "lags": 2}, "cannot be combined with"),
        ({"neighbours": 4}, "is for stations"),
        ({"neighbours": "king"}, "'rook', 'queen'"),
        ({"edges": "zero"}, "'drop', 'nearest'"),
        ({"lags": -1}, "whole number"),
        ({"lags": 1.5}, "whole number"),
        ({"wrap": "valid_time"}, "in wrap="),
        ({"time": "lat", "space": ["lat", "lon"]}, "both time and space"),
        ({"difference": 4}, "from 0 to 3"),
        ({"lags": 10**9}, "from 0 to 64"),
        ({"lags": range(1, 10**12)}, "100,000 values"),
        ({"lags": 13}, "the limit is 64"),
        ({"terms": ["u"] * 10**5}, "the limit is 64"),
        ({"terms": "v[time-99999]"}, "the limit is 10,000"),
        ({"terms": "+".join(["u"] * 10**4)}, "the limit is 1,000"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(data, no_compute, keywords, message):
    with no_compute(), pytest.raises(SpregError, match=message):
        data.chunk().spreg.design("v", **keywords)


def test_the_response_must_be_clear(data):
    with pytest.raises(SpregError, match="several variables: 'v', 'u'"):
        data.spreg.design()
    with pytest.raises(SpregError, match="not real numbers"):
        data["v"].astype(str).spreg.design()
    with pytest.raises(SpregError, match="'lat' is empty"):
        data["v"].sel(lat=slice(52, 50)).spreg.design()


@pytest.mark.parametrize("name", [0, 260, ("t", 850)])
def test_a_name_that_is_not_text_is_spelled_out(name):
    values = np.random.default_rng(0).normal(size=(9, 3, 3))
    data = xr.Dataset({name: (("time", "y", "x"), values)})
    spelled = data.rename({name: str(name)}).spreg.design(lags=1)
    xr.testing.assert_equal(data.spreg.design(lags=1), spelled)
    xr.testing.assert_equal(data.spreg.design(name, lags=1), spelled)
    with pytest.raises(SpregError, match="Rename one"):
        data.assign({str(name): data[name]}).spreg.design(name)

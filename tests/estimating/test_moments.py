import numpy as np
import pytest
import xarray as xr

from xspatialreg import SpregError
from xspatialreg.design import Design, Request
from xspatialreg.errors import bandwidths
from xspatialreg.estimating.moments import checked_moments, sample_moments
from xspatialreg.numerics.status import Status


def table(offset=0.0):
    values = np.random.default_rng(0).standard_normal((3, 30, 40)) + offset
    values[0, 3, :7] = values[1, 5, 5] = np.nan
    return xr.Dataset({n: (("row", "col"), v) for n, v in zip("vab", values, strict=True)})


def design_of(data, terms=("a", "b"), over=None):
    return Design.build(data, Request(response="v", terms=terms, over=over))


@pytest.mark.parametrize("offset", [0.0, 1e8])
def test_moments_match_numpy_across_tiles(small_tiles, offset):
    data = table(offset)
    found = sample_moments(design_of(data.chunk(row=7)), 10).compute()
    rows = data.to_dataframe().dropna()[["a", "b", "v"]].to_numpy()
    assert found["n_obs"] == len(rows)
    np.testing.assert_allclose(found["covariance"], np.cov(rows.T), atol=1e-7)
    np.testing.assert_array_equal(found["term_low"], rows[:, :2].min(axis=0))
    centred = rows - rows.mean(axis=0)
    slope = np.linalg.lstsq(centred[:, :2], centred[:, 2])[0]
    np.testing.assert_allclose(found["linear_coefficient"], slope, atol=1e-7)


def test_each_bad_group_gets_its_status(small_tiles):
    data = table()
    data["v"][0], data["a"][1], data["v"][2, 3:] = np.nan, np.nan, np.nan
    data["a"][3], data["b"][4] = 2.0, 3 * data["a"][4] + 1
    status = checked_moments(design_of(data, over="col"), 10)["status"].values
    assert status[:6].tolist() == [1, 2, 3, Status.DEGENERATE, Status.DEGENERATE, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(b=2 * d.a), "collinear: 'a', 'b'"),
        (lambda d: d.assign(b=0 * d.b + 1), "constant: 'b'"),
        (lambda d: d.assign(v=0 * d.v + 0.1), "'v' is constant"),
        (lambda d: d.assign(v=np.nan * d.v), "no values"),
        (lambda d: d.isel(row=slice(2), col=slice(2)), "Too few sites: 4"),
    ],
)
def test_a_lone_bad_sample_is_refused(change, message):
    with pytest.raises(SpregError, match=message):
        checked_moments(design_of(change(table())), 10)


def test_bandwidths_are_one_for_all_or_one_each():
    terms = ["a", "b"]
    assert bandwidths("bandwidth", np.float32(2), terms) == (2.0, 2.0)
    assert bandwidths("bandwidth", xr.DataArray([1, 2]), terms) == (1.0, 2.0)
    for bad in ([1, 2, 3], [1, -1], "wide", [], np.nan):
        with pytest.raises(SpregError, match="bandwidth"):
            bandwidths("bandwidth", bad, terms)

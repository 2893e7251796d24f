"""What both kernel regressions promise beyond the common checks."""

import shlex

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xspatialreg
from xspatialreg import SpregError, simulate
from xspatialreg.cli import main

both = pytest.mark.parametrize("model", ["local_linear", "mean_variance"])


def fit_of(model, data, terms="X", **keywords):
    return getattr(data.spreg, model)("Y", terms=terms, **keywords)


@pytest.fixture(scope="module")
def field():
    return simulate.hallin2004((24, 30), seed=0)


@both
@settings(max_examples=6)
@given(
    flip=st.booleans(),
    transpose=st.booleans(),
    scale=st.sampled_from([1e-6, 1.0, 3e4]),
    shift=st.sampled_from([0.0, 1e4]),
)
def test_storage_and_units_do_not_matter(model, field, flip, transpose, scale, shift):
    changed = (field + shift) * scale
    changed = changed.isel(u=slice(None, None, -1)) if flip else changed
    changed = changed.transpose("v", "u") if transpose else changed
    expected, found = (fit_of(model, each, "X[u+1] + X") for each in (field, changed))
    np.testing.assert_allclose(found["bandwidth"] / scale, expected["bandwidth"], rtol=1e-6)
    for name in ("regression", "regression_upper"):
        np.testing.assert_allclose(found[name] / scale - shift, expected[name], atol=1e-5)


@both
def test_each_group_is_fitted_alone_and_a_bad_one_is_flagged(model, field):
    data = field.isel(u=slice(5)).copy(deep=True)
    data["Y"][1], data["X"][2], data["X"][3] = np.nan, 1.0, data["X"][3] > 0
    fit = fit_of(model, data, over="v", at=[0.0, 0.5])
    assert fit["status"].values.tolist() == [0, 1, 4, 4, 0]
    assert fit["point_status"].isel(point=0).values.tolist() == [0, 1, 4, 4, 0]
    alone = fit_of(model, data.isel(u=4, drop=True), at=[0.0, 0.5], space="v")
    xr.testing.assert_allclose(fit.isel(u=4, drop=True), alone)
    assert fit.spreg.predict(data).notnull().all("v").values.tolist() == [1, 0, 0, 0, 1]
    assert "2 degenerate" in fit.spreg.summary()


@both
def test_missing_rows_are_as_good_as_absent(model, scatter):
    data = scatter(200)
    data["Y"][:10], data["a"][10:20] = np.nan, np.nan
    complete = data.isel(site=slice(20, None))
    found, expected = (fit_of(model, each, "a", robust=False) for each in (data, complete))
    xr.testing.assert_allclose(found, expected)
    assert found["n_obs"] == 180
    np.testing.assert_array_equal(found.spreg.predict(data).isnull(), data["a"].isnull())


@both
@pytest.mark.parametrize("dims", [("time",), ("row", "col", "depth"), ("point",)])
def test_the_shape_of_the_sites_does_not_matter(model, scatter, dims):
    flat = scatter(240).reset_coords(drop=True)
    shape = (4, 6, 10) if len(dims) == 3 else (-1,)
    data = xr.Dataset({name: (dims, each.values.reshape(shape)) for name, each in flat.items()})
    space = {"space": dims} if len(dims) == 3 else {}
    found = fit_of(model, data, "a", robust=False, **space)
    expected = fit_of(model, flat, "a", robust=False)
    xr.testing.assert_allclose(found, expected)
    assert found.spreg.predict(data).dims == dims
    assert found.spreg.score(data)["model"].values.tolist() == [model, "linear", "mean"]


@both
def test_a_saved_fit_at_one_point_predicts_everywhere(model, scatter, tmp_path):
    data, fresh = scatter(500, dim="point"), scatter(400, seed=1, dim="point")
    fit = fit_of(model, data, "a", at=0.0)
    fit.to_netcdf(tmp_path / "fit.nc")
    with xr.open_dataset(tmp_path / "fit.nc") as saved:
        xr.testing.assert_identical(saved, fit)
        xr.testing.assert_identical(saved.spreg.predict(fresh), fit.spreg.predict(fresh))
        assert saved.spreg.summary() == fit.spreg.summary()
        own, linear, _ = saved.spreg.score(fresh)["overall_rmse"].values
    assert own < 0.34 < 0.6 < linear


@pytest.mark.parametrize(
    ("model", "names", "width", "tolerance"),
    [
        ("mean_variance", "a", 0.5, 0.002),
        ("local_linear", "a", 0.2, 0.002),
        ("local_linear", "ab", 0.3, 0.02),
        ("local_linear", "abcd", 0.7, 0.06),
    ],
)
def test_predictions_are_close_to_the_exact_estimates(scatter, model, names, width, tolerance):
    data = scatter(800, len(names))
    at = np.column_stack([data[name] for name in names])
    fit = fit_of(model, data, list(names), at=at, bandwidth=width)
    predicted = fit.spreg.predict(data)
    assert abs(predicted.values - fit["regression"]).mean() < tolerance
    np.testing.assert_allclose(fit["residual_variance"], (data["Y"] - predicted).var(ddof=1))


def test_lagged_differences_predict_in_the_datas_units():
    data = simulate.pressure(120, shape=(4, 5), seed=0)
    fit = data.spreg.local_linear(terms=["slp[time-1]", "slp[time-1, lon-1]"], difference=1)
    assert (fit["gradient"].attrs["units"], fit["bandwidth"].attrs["units"]) == ("1", "Pa")
    own, linear, mean = fit.spreg.score(data)["overall_rmse"].values
    assert own < linear < mean


@both
def test_a_selection_of_a_fit_has_a_summary(model, field):
    fit = fit_of(model, field, at=[0.25, 0.75])
    assert "0.75" in fit.isel(point=1, term=0).spreg.summary()


@pytest.mark.parametrize(
    ("model", "keywords", "message"),
    [
        ("local_linear", {"terms": list("abcde")}, "at most 4.*additive"),
        ("local_linear", {"terms": "flat"}, "constant: 'flat'"),
        ("local_linear", {"terms": ["a", "twin"]}, "collinear"),
        ("local_linear", {"terms": ["a", "sign"]}, "tied.*'sign'"),
        ("local_linear", {"terms": ["a", "b"], "at": [1, 2, 3]}, "one row per point"),
        ("local_linear", {"at": [np.nan]}, "missing or infinite"),
        ("local_linear", {"at": []}, "one row per point"),
        ("local_linear", {"at": "middle"}, "array of numbers"),
        ("local_linear", {"at": [0], "points": 5}, "Leave one out"),
        ("local_linear", {"bandwidth": 0}, "positive"),
        ("local_linear", {"bandwidth": [1, 2]}, "2 values"),
        ("local_linear", {"leave_out": -1}, "distance in steps"),
        ("local_linear", {"leave_out": 500}, "not coordinate units"),
        (
            "local_linear",
            {"leave_out": 1, "bandwidth": 1},
            "only when the bandwidth is searched for",
        ),
        ("local_linear", {"reach": 3, "robust": False}, "robust=True"),
        ("local_linear", {"robust": "yes"}, "True or False"),
        ("local_linear", {"degree": 2}, "degree"),
        ("mean_variance", {"terms": ["a", "b"]}, "one term.*additive"),
        ("mean_variance", {"terms": "sign", "bandwidth": 1}, "tied"),
        ("mean_variance", {"level": 95}, "between 0 and 1"),
        ("mean_variance", {"level": []}, "distinct levels"),
        ("mean_variance", {"threshold": 1}, "above 1"),
        ("mean_variance", {"variance_bandwidth": -1}, "variance_bandwidth"),
    ],
)
def test_bad_input_is_named(scatter, model, keywords, message):
    data = scatter(100, 5)
    data = data.assign(flat=0 * data["a"], twin=2 * data["a"], sign=np.sign(data["b"]))
    with pytest.raises(SpregError, match=message):
        fit_of(model, data, **{"terms": "a"} | keywords)


@both
def test_zinc_falls_with_distance_from_the_meuse(model, real_data):
    data = xspatialreg.open_data(real_data / "meuse.csv", log="zinc")
    fit = getattr(data.spreg, model)("zinc", terms="dist", at=[0.03, 0.15, 0.45])
    assert (fit["regression"].diff("point") < 0).all()
    assert fit["regression_upper"][-1] < fit["regression_lower"][0]
    own, linear, _ = fit.spreg.score(data)["overall_rmse"].values
    assert own < linear


def run(line):
    with pytest.raises(SystemExit) as stopped:
        main(shlex.split(line))
    return stopped.value.code


@both
def test_log_zinc_on_distance(real_data, tmp_path, monkeypatch, capsys, model):
    monkeypatch.chdir(tmp_path)
    table = shlex.quote(str(real_data / "meuse.csv"))
    assert run(f"{model.replace('_', '-')} {table} fit.nc --var zinc --log zinc --terms dist") == 0
    data = xspatialreg.open_data(real_data / "meuse.csv", log="zinc")
    expected = getattr(data.spreg, model)("zinc", terms="dist")
    xr.testing.assert_allclose(xr.load_dataset("fit.nc"), expected)
    assert run(f"score fit.nc {table}") == 0
    assert "155 predictions" in capsys.readouterr().out

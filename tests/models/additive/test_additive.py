import dask
import numpy as np
import pytest
import xarray as xr

from tests.support.formulas import columns, curve_at, members, regression_sample, smooth_backfitting
from xspatialreg import SpregError, simulate

NAMES = ["a0", "a1", "a2"]
EXAMPLE_1 = ["Y[u-1]", "Y[v-1]", "Y[u-1, v-1]"]


def gap(fit, grids, curves):
    return max(np.abs(curve_at(fit, j, grids[j]) - each).max() for j, each in enumerate(curves))


@pytest.mark.parametrize("degree", [0, 1])
@pytest.mark.parametrize(
    ("kernel", "width"), [("gaussian", 0.3), ("epanechnikov", 0.7), ("biweight", 0.8)]
)
def test_curves_match_iterated_backfitting(kernel, width, degree):
    data = regression_sample(3)
    mean, *direct = smooth_backfitting(
        columns(data, NAMES), *columns(data, "Y"), width, kernel, degree
    )
    keywords = {"terms": NAMES, "bandwidth": width, "kernel": kernel, "degree": degree}
    keywords["bias_correction"] = False
    fit = data.spreg.additive("Y", **keywords)
    assert fit["intercept"] == pytest.approx(mean)
    assert gap(fit, *direct) < 0.015
    assert gap(data.spreg.additive("Y", points=121, **keywords), *direct) < 0.002


@pytest.mark.parametrize("degree", [0, 1])
def test_criterion_matches_refitting_without_each_row(degree):
    data = regression_sample(2, (8, 10))
    x, y = columns(data, NAMES[:2]), data["Y"].values.ravel()
    paper = {"folds": 0, "bias_correction": False, "degree": degree}
    fit = data.spreg.additive("Y", terms=NAMES[:2], **paper).isel(candidate=6)
    widths, errors = fit["bandwidth_candidate"].values[:, None, None], []
    for i in range(y.size):
        kept = np.arange(y.size) != i
        mean, grids, curves = smooth_backfitting(
            x[:, kept], y[kept], widths, degree=degree, size=41
        )
        errors.append(y[i] - mean - sum(map(np.interp, x[:, i], grids, curves)))
    assert fit["bandwidth_score"] == pytest.approx(np.mean(np.square(errors)), rel=0.03)


@pytest.mark.parametrize("corrected", [False, True])
def test_criterion_of_folds_matches_refitting_without_each_strip(corrected):
    data = regression_sample(2, (12, 30))
    keywords = {"terms": NAMES[:2], "bias_correction": corrected}
    fit = data.spreg.additive("Y", folds=3, **keywords).isel(candidate=6)
    errors = []
    for strip in range(3):
        held = data["v"] // 10 == strip
        rest = data.where(~held).spreg.additive(
            "Y", bandwidth=fit["bandwidth_candidate"].values, **keywords
        )
        errors.append(rest.spreg.residuals(data).values[:, held])
    assert fit["bandwidth_score"] == pytest.approx(np.mean(np.square(errors)), rel=0.01)


def test_blocks_of_time_are_not_fooled_by_sites_that_repeat_each_other():
    rng = np.random.default_rng(0)
    a = rng.standard_normal((100, 1, 1)) + 0.01 * rng.standard_normal((100, 4, 5))
    y = a + rng.standard_normal((100, 1, 1))
    data = xr.Dataset({"a": (("time", "u", "v"), a), "Y": (("time", "u", "v"), y)})
    blocks, rows = (data.spreg.additive("Y", terms="a", folds=folds) for folds in (None, 0))
    assert blocks["degrees_of_freedom"] < 8 and rows["degrees_of_freedom"] > 16  # the truth is 2
    assert "5 blocks" in blocks.spreg.summary()


def test_one_row_of_high_leverage_does_not_swamp_the_criterion(real_data):
    slp = xr.load_dataset(real_data / "ncep_slp_northsea_winter2001-02.nc").isel(time=slice(100))
    scores = slp.spreg.additive(lags=1, folds=0)["bandwidth_score"]
    assert scores.max() < 1.2 * scores.min()


def test_bias_correction_adds_the_fit_to_the_residuals():
    data, keywords = regression_sample(2), {"terms": NAMES[:2], "bandwidth": 0.6}
    fit = data.spreg.additive("Y", **keywords)
    keywords["bias_correction"] = False
    plain = data.spreg.additive("Y", **keywords)
    again = data.assign(Y=plain.spreg.residuals(data)).spreg.additive("Y", **keywords)
    xr.testing.assert_allclose(fit["component"], plain["component"] + again["component"], atol=1e-8)


@pytest.mark.filterwarnings("ignore:-999")
def test_an_outlier_spoils_only_a_grid_that_may_not_adapt_and_the_summary_says_so():
    data = regression_sample(2)
    data["a1"][3, 3] = -999
    fit = data.spreg.additive("Y", terms=NAMES[:2])
    points = np.linspace(-1.8, 1.8, 19)
    assert np.std(curve_at(fit, 1, points) - np.cos(points)) < 0.06
    assert "caution" not in fit.spreg.summary()
    given = data.spreg.additive("Y", terms=NAMES[:2], bandwidth=0.4)
    assert "a1: nearly all rows" in given.spreg.summary()


def test_quantiles_of_tied_values_do_not_depend_on_rounding():
    data = regression_sample(1, (5, 8))
    data["a0"] = (3 * data["a0"]).round()
    shifted = [
        data.assign(a0=data["a0"] + shift).spreg.additive("Y", terms="a0")["covariate_quantile"]
        - shift
        for shift in (0, 0.1, 0.7, 1e3 / 3)
    ]
    assert np.ptp(shifted, axis=0).max() < 1e-6


def test_printed_intervals_match_a_literal_wild_bootstrap():
    data = regression_sample(2)
    keywords = {"terms": NAMES[:2], "bandwidth": 0.5, "intervals": "paper", "space": ["u", "v"]}
    fit = data.spreg.additive("Y", **keywords)
    fitted = fit.spreg.predict(data)
    draws = np.random.default_rng(0).standard_normal((300, *fitted.shape))
    redrawn = fitted + (data["Y"] - fitted) * xr.DataArray(draws, dims=("member", "u", "v"))
    curves = data.assign(Y=redrawn).spreg.additive("Y", **keywords)["component"]
    centre, margin = 2 * fit["component"] - curves.mean("member"), 1.96 * curves.std("member")
    for ours in (fit, data.spreg.additive("Y", n_boot=2000, seed=0, **keywords)):
        assert (abs(ours["component_lower"] - (centre - margin)) < 0.2 * margin).all()
        assert (abs(ours["component_upper"] - (centre + margin)) < 0.2 * margin).all()


def test_example_1_is_recovered_and_covered():
    fields = members(simulate.lu2007, 25)
    fits = fields.spreg.additive(terms=EXAMPLE_1, space=["u", "v"])
    points, errors, covered = np.linspace(-1.5, 2, 15), [], []
    for m in range(25):
        fit = fits.isel(member=m)
        for j, function in enumerate((np.sin, np.cos, np.zeros_like)):
            truth = function(points) - function(fields["Y"].values[m]).mean()
            lower, upper = (curve_at(fit, j, points, f"component_{e}") for e in ("lower", "upper"))
            errors.append(curve_at(fit, j, points) - truth)
            covered.append((lower <= truth) & (truth <= upper))
    assert np.sqrt(np.mean(np.square(errors))) < 0.11
    assert 0.9 < np.mean(covered) < 0.99
    assert fits["converged"].all()


def test_example_2_has_its_slopes():
    fits = members(simulate.autonormal, 40, (22, 22)).spreg.additive(
        bandwidth=0.4, space=["u", "v"]
    )
    np.testing.assert_allclose(
        fits["component_slope"].mean("member"), [0.2, 0.2, 0.25, 0.25], atol=0.025
    )


def test_robust_intervals_widen_when_rows_repeat_their_neighbours():
    data = regression_sample(2, (15, 15))
    blocks = data.isel(u=np.arange(45) // 3, v=np.arange(45) // 3)

    def width(sample, intervals):
        fit = sample.spreg.additive("Y", terms=NAMES[:2], bandwidth=0.4, intervals=intervals)
        return float((fit["component_upper"] - fit["component_lower"]).mean())

    assert width(blocks, "paper") < 0.4 * width(data, "paper")
    assert width(blocks, "robust") > 0.65 * width(data, "robust")


def test_seed_and_level_act_on_the_intervals():
    data = simulate.lu2007(seed=0)

    def upper(**keywords):
        return data.spreg.additive(bandwidth=0.5, **keywords)["component_upper"]

    assert upper(n_boot=50, seed=1).equals(upper(n_boot=50, seed=1))
    assert not upper(n_boot=50, seed=1).equals(upper(n_boot=50, seed=2))
    assert (upper(level=0.99) >= upper(level=0.8)).all()
    assert upper(level=0.99).mean() > upper(level=0.8).mean()


def test_nearly_collinear_neighbours_converge():
    data = simulate.pressure(steps=30, shape=(10, 12), seed=0).astype(np.float32)
    fit = data.isel(time=slice(20)).spreg.additive()
    rmse = fit.spreg.score(data.isel(time=slice(20, None)))["overall_rmse"]
    assert fit["converged"] and fit["backfitting_error"] < 1e-7
    assert rmse.sel(model="additive") < 1.1 * rmse.sel(model="linear")


def test_a_line_is_fitted_exactly_and_followed_beyond_the_data():
    data = regression_sample(2)
    data["Y"] = 3 + 2 * data["a0"] - data["a1"]
    fit = data.spreg.additive("Y", terms=NAMES[:2], bandwidth=0.3)
    wider = 1.5 * data
    np.testing.assert_allclose(fit.spreg.predict(wider), wider["Y"] - 1.5, atol=1e-5)


def test_the_terms_distribution_is_kept_for_plots():
    data = regression_sample(2)
    fit = data.spreg.additive("Y", terms=NAMES[:2])
    np.testing.assert_allclose(np.trapezoid(fit["covariate_density"], fit["covariate"]), 1)
    quantiles = np.quantile(data["a0"], fit["probability"])
    np.testing.assert_allclose(fit["covariate_quantile"][0], quantiles, atol=0.1)
    assert fit["covariate_mean"][0] == pytest.approx(data["a0"].mean().item())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bandwidth": -1}, "positive"),
        ({"bandwidth": [1, 2]}, "one for each"),
        ({"degree": 2}, "degree"),
        ({"folds": 1}, "cannot be cut"),
        ({"bias_correction": "no"}, "bias_correction"),
        ({"kernel": "box"}, "kernel"),
        ({"level": 95}, "level"),
        ({"n_boot": 1}, "n_boot"),
        ({"points": 1001}, "too many"),
        ({"intervals": "wild"}, "intervals"),
        ({"reach": 0}, "reach"),
        ({"pattern": "rook"}, "irregular"),
        ({"pattern_bandwidth": 1}, "goes with"),
    ],
)
def test_bad_arguments_are_refused(keywords, message):
    with pytest.raises(SpregError, match=message):
        simulate.lu2007(seed=0).spreg.additive(**keywords)


def test_pooled_search_on_blocks_of_time_ignores_chunks_and_order():
    series = simulate.pressure(steps=30, shape=(5, 6), seed=0)
    turned = series.isel(time=slice(None, None, -1)).transpose().chunk(time=4)
    with dask.config.set({"xspatialreg.tile-values": 900}):
        chunked = turned.spreg.additive(lags=1).compute()
    fits = chunked, series.spreg.additive(lags=1)
    xr.testing.assert_allclose(*(each.drop_vars("backfitting_error") for each in fits), 1e-5, 1e-6)

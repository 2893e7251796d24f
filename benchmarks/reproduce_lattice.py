"""Repeat the experiments of Lu et al. (2007) and Gao et al. (2006), and measure the inference.

Set XSPATIALREG_DATA to a folder with the wheat and the sea-level pressure files to include them.
"""

from functools import cache, partial
from itertools import product

import numpy as np
import xarray as xr
from measuring import real_file, table
from scipy.ndimage import gaussian_filter

import xspatialreg
from xspatialreg import simulate

EXAMPLE_1 = ["Y[u-1]", "Y[v-1]", "Y[u-1, v-1]"]
EXAMPLE_2 = ["Y[u-1]", "Y[v-1]", "Y[u+1]", "Y[v+1]"]
ROWS, COLUMNS = "grain[row-1] + grain[row+1]", "grain[col-1] + grain[col+1]"
UV, PLOTS = {"space": ["u", "v"]}, {"space": ["row", "col"]}
SMOOTHERS = [{}, {"degree": 0}, {"bias_correction": True}]
RATES = ["process", "measures", "runs", "rejected at 10%", "at 5%"]


def smoothed_noise(seed):
    """Make a Gaussian field, so with a linear mean, that is isotropic but not auto-normal."""
    noise = np.random.default_rng(seed).standard_normal((50, 50))
    return xr.Dataset({"Y": (("u", "v"), gaussian_filter(noise, 1.2)[10:-10, 10:-10])})


def correlated_terms(seed):
    """Make Y = sin(a) + cos(b) + c / 2 + noise, from terms with correlation 0.7."""
    shared, noise, *own = np.random.default_rng(seed).standard_normal((5, 20, 25))
    a, b, c = 0.7**0.5 * shared + 0.3**0.5 * np.array(own)
    columns = {"a": a, "b": b, "c": c, "Y": np.sin(a) + np.cos(b) + c / 2 + noise / 2}
    return xr.Dataset({name: (("u", "v"), each) for name, each in columns.items()})


@cache
def replicated(process, count, *args, **keywords):
    """Stack independent fields along a dimension that every model broadcasts over."""
    return xr.concat([process(*args, seed=seed, **keywords) for seed in range(count)], "member")


def curves_at(fit, points, name="component"):
    """Interpolate every curve, giving (member, term, point)."""
    knots, values = (
        fit[n].transpose("member", "term", "point").values for n in ("covariate", name)
    )
    return np.vectorize(np.interp, signature="(p),(k),(k)->(p)")(points, knots, values)


def example_1_truth(points):
    field = simulate.lu2007((700, 700), seed=2007)["Y"].values
    return np.array([f(points) - f(field).mean() for f in (np.sin, np.cos, np.zeros_like)])


def coverage(fit, points, *functions):
    """Score the intervals against the true curves, centred on each sample as the fit's are."""
    knots, density = (fit[name].values for name in ("covariate", "covariate_density"))
    values = np.stack([f(knots[:, j]) for j, f in enumerate(functions)], axis=1)
    means = np.trapezoid(values * density, knots)
    truth = np.array([f(points) for f in functions]) - means[..., None]
    lower, upper = (curves_at(fit, points, f"component_{end}") for end in ("lower", "upper"))
    covered = ((lower <= truth) & (truth <= upper)).mean(axis=0)
    return [f"{covered.mean():.3f}", f"{covered.min():.2f}", f"{(upper - lower).mean():.3f}"]


def figures(values, digits=4):
    return ", ".join(f"{each:.{digits}f}" for each in np.atleast_1d(values))


def spelt(keywords):
    return ", ".join(f"{name}={value}" for name, value in keywords.items()) or "defaults"


def real_data(name):
    path = real_file(name)
    return path and xspatialreg.open_data(path).load()


@cache
def example_1_fit(**keywords):
    return replicated(simulate.lu2007, 100).spreg.additive(terms=EXAMPLE_1, **keywords, **UV)


@cache
def example_2_fit(**keywords):
    fields = replicated(simulate.autonormal, 500, (22, 22))
    return fields.spreg.additive(terms=EXAMPLE_2, bandwidth=0.4, **keywords, **UV)


@cache
def table_2_fit(beta_null=0.34):
    fields = replicated(simulate.gao2006, 500)
    return fields.spreg.partially_linear(
        linear=ROWS, nonlinear=COLUMNS, bandwidth=0.4, beta_null=beta_null, **PLOTS
    )


def example_1():
    points = np.linspace(-1.5, 2, 36)
    rows = [["paper, local constant", "0.416", "0.064 (called the variance)", "not given"]]
    for keywords in SMOOTHERS:
        fit = example_1_fit(**keywords)
        widths = fit["bandwidth"].mean("term").values
        errors = curves_at(fit, points) - example_1_truth(points)
        rmse = np.sqrt((errors**2).mean(axis=(0, 2)))
        rows.append(
            [spelt(keywords), *(figures(v, 3) for v in (widths.mean(), widths.std(), rmse))]
        )
    header = ["", "mean bandwidth", "its s.d.", "RMSE of sin, cos, 0 over [-1.5, 2]"]
    return table("Example 1 of Lu et al. (2007): 24 x 28, 100 runs", header, rows)


def example_2():
    points = np.linspace(-2, 2, 11)
    rows = [["truth", "0.2, 0.25, 0.2, 0.25"], ["paper", "0.2013, 0.2425, 0.2049, 0.2552"]]
    for keywords in SMOOTHERS[:2]:
        curves = curves_at(example_2_fit(**keywords), points).mean(axis=0)
        rows.append([spelt(keywords), figures(np.polyfit(points, curves.T, 1)[0])])
    x = simulate.autonormal((700, 700), seed=0).spreg.design(terms=EXAMPLE_2)[1:-1, 1:-1]
    covariance = np.cov(x.values.reshape(-1, 4).T)
    shrunk = np.linalg.solve(covariance + 0.4**2 * np.eye(4), covariance @ [0.2, 0.25, 0.2, 0.25])
    rows.append(["degree=0, in theory", figures(shrunk)])
    title = "Example 2 of Lu et al. (2007): 400 sites, bandwidth 0.4, 500 runs"
    return table(title, ["", "slopes over [-2, 2]"], rows)


def table_2():
    beta = table_2_fit()["beta"].values.ravel()
    rows = [["paper, 100 runs", 0.2313, 0.3129, 0.3405, 0.3387, 0.3684, 0.4182]]
    for runs in (100, 500):
        six = np.insert(np.quantile(beta[:runs], [0, 0.25, 0.5, 0.75, 1]), 3, beta[:runs].mean())
        rows.append([f"ours, {runs} runs", *map(figures, six)])
    header = ["", "least", "lower quartile", "median", "mean", "upper quartile", "greatest"]
    return table("Table 2 of Gao et al. (2006): beta = 0.34, 20 x 25", header, rows)


def wheat():
    if (plots := real_data("mercer_hall_wheat.csv")) is None:
        return "The wheat data was not found, so its table is left out."
    data = plots["grain"]
    fit = data.spreg.partially_linear(linear=ROWS, nonlinear=COLUMNS, bandwidth=0.4)
    chosen = data.spreg.partially_linear(linear=ROWS, nonlinear=COLUMNS)
    both = data.spreg.partially_linear(nonlinear=[ROWS, COLUMNS])
    scheme = data.spreg.autonormal(terms=[ROWS, COLUMNS])
    rows = [
        ["beta", 0.335, fit["beta"]],
        ["intercept", 1.311, fit["intercept"]],
        ["residual variance", 0.1081, fit["residual_variance"]],
        ["variance of the curve", 0.0114, fit["component_variance"]],
        ["coding estimates", "0.343, 0.147", scheme["beta"]],
        ["their residual variance", 0.1099, scheme["residual_variance"]],
        ["cross-validated bandwidth", 0.4, chosen["bandwidth"]],
        ["the same, with two curves", "0.6, 0.7", both["bandwidth"]],
        ["p-value, linearity of the curve", "not given", fit["linearity_p_value"]],
        ["p-value, linearity_test", "not given", data.spreg.linearity_test(seed=0)["p_value"]],
        ["p-value, isotropy_test", "not given", data.spreg.isotropy_test(seed=0)["p_value"]],
    ]
    rows = [[name, theirs, figures(ours.values)] for name, theirs, ours in rows]
    return table("Mercer and Hall's wheat", ["", "paper", "ours"], rows)


def pressure():
    if (data := real_data("ncep_slp_natlantic_2001-2010.nc")) is None:
        return "The pressure data was not found, so its table is left out."
    region = data["slp"].sortby("lat").sel(lat=slice(50, 60), lon=slice(-30, 10))
    winters = [region.sel(time=slice(f"{year}-12-01", None))[:120] for year in range(2001, 2010)]

    def against_linear(winter, **keywords):
        fit = winter[:100].spreg.additive(lags=1, **keywords)
        rmse = fit.spreg.score(winter, period=slice(winter["time"][100], None))["overall_rmse"]
        return (rmse.sel(model="additive") / rmse.sel(model="linear")).item()

    rows = []
    for difference, folds in product((0, 1), (5, 0)):
        ratios = [against_linear(each, difference=difference, folds=folds) for each in winters]
        rows.append([difference, folds, *(figures(f(ratios), 3) for f in (np.mean, min, max))])
    title = "Pooled additive forecasts of pressure in nine winters: RMSE over that of least squares"
    return table(title, ["difference", "folds", "mean", "best", "worst"], rows)


def curve_intervals():
    first = (np.linspace(-1.5, 2, 8), np.sin, np.cos, np.zeros_like)
    second = (np.linspace(-2, 2, 9), *(partial(np.multiply, b) for b in (0.2, 0.25, 0.2, 0.25)))
    rows = []
    for keywords in (*SMOOTHERS, {"degree": 0, "intervals": "paper"}):
        model = f"additive, {spelt(keywords)}"
        rows.append([model, "Example 1", *coverage(example_1_fit(**keywords), *first)])
        rows.append([model, "Example 2", *coverage(example_2_fit(**keywords), *second)])
    fit = replicated(simulate.lu2007, 100).spreg.partially_linear(
        linear=EXAMPLE_1[2], nonlinear=EXAMPLE_1[:2], **UV
    )
    rows.append(["partially_linear", "Example 1", *coverage(fit, *first[:3])])
    line = np.linspace(7, 9, 9), partial(np.multiply, 0.14)
    rows.append(["partially_linear", "Table 2", *coverage(table_2_fit(), *line)])
    header = ["model", "process", "mean coverage", "at the worst point", "mean width"]
    return table("Pointwise 95% intervals of the curves", header, rows)


def coefficient_intervals():
    def row(model, process, fit, truth):
        beta, se = fit["beta"].values, fit["beta_se"].values
        covered = (fit["beta_lower"].values <= truth) & (truth <= fit["beta_upper"].values)
        return [
            model,
            process,
            len(beta),
            figures(covered.mean(), 3),
            figures(beta.std(axis=0).mean()),
            figures(se.mean()),
        ]

    small, large = replicated(simulate.gao2006, 500), replicated(simulate.gao2006, 300, (60, 60))
    rows = [row("partially_linear", "Table 2, 20 x 25", table_2_fit(), 0.34)]
    fit = large.spreg.partially_linear(linear=ROWS, nonlinear=COLUMNS, bandwidth=0.4, **PLOTS)
    rows.append(row("partially_linear", "Table 2, 60 x 60", fit, 0.34))
    fields = replicated(correlated_terms, 200)
    fit = fields.spreg.partially_linear("Y", linear="c", nonlinear=["a", "b"], **UV)
    rows.append(row("partially_linear", "correlated terms", fit, 0.5))
    for size, fields in (("20 x 25", small), ("60 x 60", large)):
        fit = fields.spreg.autonormal(terms=[ROWS, COLUMNS], **PLOTS)
        rows.append(row("autonormal", f"Table 2, {size}", fit, np.array([0.34, 0.14])))
    header = ["model", "process", "runs", "coverage", "s.d. of beta", "mean standard error"]
    return table("95% intervals of beta", header, rows)


def rates(process, measures, p_values):
    p = np.ravel(p_values)
    return [process, measures, p.size, *(figures((p <= a).mean(), 3) for a in (0.1, 0.05))]


def linearity_rates():
    def test(fields, bootstrap):
        fields = fields.isel(member=slice(250 if bootstrap == "wild" else None))
        result = fields.spreg.linearity_test(bootstrap=bootstrap, n_boot=99, seed=0, **UV)
        return result["p_value"]

    cases = [
        ("Example 2", "size", replicated(simulate.autonormal, 500, (22, 22))),
        ("smoothed noise", "a linear mean", replicated(smoothed_noise, 100)),
        ("Example 1", "power", replicated(simulate.lu2007, 100)),
        ("Example 1, 12 x 12", "power", replicated(simulate.lu2007, 100, (12, 12))),
    ]
    rows = [["parametric, in the paper", "Example 2", "size", 500, 0.108, 0.044]]
    for bootstrap in ("parametric", "wild"):
        rows += [[bootstrap, *rates(*case, test(fields, bootstrap))] for *case, fields in cases]
    return table("linearity_test, 99 replicates", ["bootstrap", *RATES], rows)


def isotropy_rates():
    def scheme(count, side, *beta):
        return replicated(simulate.autonormal, count, (side, side), beta=beta)

    cases = [
        ("auto-normal 0.2, 0.2, 22 x 22", "size", scheme(500, 22, 0.2, 0.2)),
        ("auto-normal 0.24, 0.24, 60 x 60", "size", scheme(200, 60, 0.24, 0.24)),
        ("smoothed noise", "size", replicated(smoothed_noise, 200)),
        ("auto-normal 0.25, 0.15, 22 x 22", "power", scheme(100, 22, 0.25, 0.15)),
        ("auto-normal 0.34, 0.14, 22 x 22", "power", scheme(100, 22, 0.34, 0.14)),
        ("Example 1", "power", replicated(simulate.lu2007, 100)),
    ]
    rows = [
        rates(*case, data.spreg.isotropy_test(seed=0, **UV)["p_value"]) for *case, data in cases
    ]
    return table("isotropy_test", RATES, rows)


def partially_linear_rates():
    bent = replicated(simulate.lu2007, 100).spreg.partially_linear(nonlinear=EXAMPLE_1, **UV)
    smooth = replicated(smoothed_noise, 200).spreg.partially_linear(
        linear="Y[u-1] + Y[u+1]", nonlinear="Y[v-1] + Y[v+1]", **UV
    )
    curved, fit = bent["linearity_p_value"], table_2_fit()
    rows = [
        ["linearity of a curve", *rates("Table 2", "size", fit["linearity_p_value"])],
        ["linearity of a curve", *rates("smoothed noise", "size", smooth["linearity_p_value"])],
        ["linearity of a curve", *rates("Example 1, the zero curve", "size", curved[:, 2])],
        ["linearity of a curve", *rates("Example 1, sin and cos", "power", curved[:, :2])],
        ["Wald, null 0.34", *rates("Table 2", "size", fit["wald_p_value"])],
        ["Wald, null 0.25", *rates("Table 2", "power", table_2_fit(0.25)["wald_p_value"])],
    ]
    return table("The tests of partially_linear", ["test", *RATES], rows)


def tables():
    parts = (
        example_1,
        example_2,
        table_2,
        wheat,
        pressure,
        curve_intervals,
        coefficient_intervals,
        linearity_rates,
        isotropy_rates,
        partially_linear_rates,
    )
    return "\n\n".join(part() for part in parts)


if __name__ == "__main__":
    print(tables())

"""Repeat the experiments of Gao et al. (2006), and measure the inference.

Set XSPATIALREG_DATA to a folder with the wheat file to include it.
"""

from functools import cache, partial

import numpy as np

from benchmarks.measuring import table
from benchmarks.validation.processes import (
    COLUMNS,
    EXAMPLE_1,
    PLOTS,
    ROWS,
    UV,
    correlated_terms,
    real_data,
    replicated,
    smoothed_noise,
)
from benchmarks.validation.scoring import (
    RATES,
    beta_row,
    beta_table,
    coverage,
    curve_table,
    figures,
    rates,
)
from xspatialreg import simulate


@cache
def table_2_fit(beta_null=0.34):
    fields = replicated(simulate.gao2006, 500)
    return fields.spreg.partially_linear(
        linear=ROWS, nonlinear=COLUMNS, bandwidth=0.4, beta_null=beta_null, **PLOTS
    )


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


def curve_intervals():
    first = (np.linspace(-1.5, 2, 8), np.sin, np.cos)
    rows = []
    fit = replicated(simulate.lu2007, 100).spreg.partially_linear(
        linear=EXAMPLE_1[2], nonlinear=EXAMPLE_1[:2], **UV
    )
    rows.append(["partially_linear", "Example 1", *coverage(fit, *first)])
    line = np.linspace(7, 9, 9), partial(np.multiply, 0.14)
    rows.append(["partially_linear", "Table 2", *coverage(table_2_fit(), *line)])
    return curve_table(rows)


def coefficient_intervals():
    large = replicated(simulate.gao2006, 300, (60, 60))
    rows = [beta_row("partially_linear", "Table 2, 20 x 25", table_2_fit(), 0.34)]
    fit = large.spreg.partially_linear(linear=ROWS, nonlinear=COLUMNS, bandwidth=0.4, **PLOTS)
    rows.append(beta_row("partially_linear", "Table 2, 60 x 60", fit, 0.34))
    fields = replicated(correlated_terms, 200)
    fit = fields.spreg.partially_linear("Y", linear="c", nonlinear=["a", "b"], **UV)
    rows.append(beta_row("partially_linear", "correlated terms", fit, 0.5))
    return beta_table(rows)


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
    parts = (table_2, wheat, curve_intervals, coefficient_intervals, partially_linear_rates)
    return "\n\n".join(part() for part in parts)


if __name__ == "__main__":
    print(tables())

"""The subcommands of the lattice models and their tests."""

from xspatialreg.cli.keywords import Flag, names, number_or_numbers, numbers, switch_or_number
from xspatialreg.cli.models import add_model


def _pattern(text: str) -> str | list[list[float]]:
    return text if text.isalpha() else [numbers(pair.replace(":", ",")) for pair in names(text)]


_BANDWIDTH = Flag(
    "One bandwidth for all curves, or one each. Left out, it is cross-validated.",
    "H[,H...]",
    number_or_numbers,
)
_POINTS = Flag("The length of each curve's grid.", "N", int)
_METHOD = Flag("How the scheme is estimated.", "coding|pseudolikelihood")
_PATTERN = Flag(
    "On irregular sites, the offsets to which neighbours are matched.",
    "rook|queen|EAST:NORTH,...",
    _pattern,
    many=True,
)

add_model(
    "additive",
    "wheat.csv fit.nc --var grain",
    "slp.nc fit.nc --lags 1 --over time",
    bandwidth=_BANDWIDTH,
    folds=Flag("The blocks that cross-validation holds out; 0 for single rows.", "N", int),
    degree=Flag("1 for local linear, 0 for local constant.", "N", int),
    points=_POINTS,
    intervals=Flag("The bootstrap intervals, or their printed form.", "robust|paper"),
    pattern=_PATTERN,
    pattern_bandwidth=Flag("The bandwidth of the sites' discrepancy from --pattern.", "B", float),
)
add_model(
    "partially_linear",
    "wheat.csv fit.nc --var grain --linear straw --nonlinear 'grain[col-1] + grain[col+1]'",
    linear=Flag("The terms with a coefficient.", "TERM", names, many=True),
    nonlinear=Flag("The terms with a curve.", "TERM", names, many=True),
    bandwidth=_BANDWIDTH,
    kernel_order=Flag("The kernel's order along the terms integrated out.", "2|4|6", int),
    trim=Flag("The share of each tail left out of the integration.", "P", float),
    points=_POINTS,
    beta_null=Flag("The coefficients under the null hypothesis.", "B[,B...]", number_or_numbers),
)
add_model(
    "autonormal",
    "wheat.csv fit.nc --var grain",
    method=_METHOD,
    symmetric=Flag("Give opposite neighbours one coefficient.", "true|false", switch_or_number),
)
add_model(
    "linearity_test",
    "wheat.csv test.nc --var grain --seed 1",
    show_summary=True,
    method=_METHOD,
    bootstrap=Flag("How replicates are drawn.", "parametric|wild"),
)
add_model(
    "isotropy_test",
    "wheat.csv test.nc --var grain --seed 1",
    show_summary=True,
    pattern=_PATTERN,
)

"""The partially linear model of Gao, Lu and Tjøstheim (2006)."""

from xspatialreg.flags import CURVE_BANDWIDTH, CURVE_POINTS, Flag, names, number_or_numbers
from xspatialreg.record import Model

MODEL = Model(
    __name__,
    "Partially linear model",
    examples=(
        "wheat.csv fit.nc --var grain --linear straw --nonlinear 'grain[col-1] + grain[col+1]'",
    ),
    figures=("components", "beta", "bandwidth"),
    flags={
        "linear": Flag("The terms with a coefficient.", "TERM", names, many=True),
        "nonlinear": Flag("The terms with a curve.", "TERM", names, many=True),
        "bandwidth": CURVE_BANDWIDTH,
        "integration_bandwidth": Flag(
            "The terms' bandwidths where they are integrated out.", "H[,H...]", number_or_numbers
        ),
        "kernel_order": Flag("The kernel's order along the terms integrated out.", "2|4|6", int),
        "trim": Flag("The share of each tail left out of the integration.", "P", float),
        "points": CURVE_POINTS,
        "beta_null": Flag(
            "The coefficients under the null hypothesis.", "B[,B...]", number_or_numbers
        ),
    },
    trial={"linear": "slp[time-1]", "nonlinear": "slp[time-1, lon-1]"},
)

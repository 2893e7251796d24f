"""The local linear spatial regression of Hallin, Lu and Tran (2004)."""

from xspatialreg.flags import GRID_POINTS, Flag, number_or_numbers
from xspatialreg.record import Model

PLUG_IN = "plug-in"


def _bandwidth(text: str) -> str | float | list[float]:
    return text if text == PLUG_IN else number_or_numbers(text)


MODEL = Model(
    __name__,
    "Local linear regression",
    examples=(
        "meuse.csv fit.nc --var zinc --log zinc --terms dist",
        "wheat.csv fit.nc --var grain --terms 'grain[row-1] + grain[row+1]' --bandwidth plug-in",
    ),
    figures=("regression", "gradient", "bandwidth"),
    flags={
        "points": GRID_POINTS,
        "bandwidth": Flag(
            "One bandwidth for all terms, one each, or a rule. Left out, each is cross-validated.",
            "H[,H...]|plug-in",
            _bandwidth,
        ),
        "degree": Flag("1 for local linear, 0 for Nadaraya-Watson.", "N", int),
        "leave_out": Flag("Cross-validate without the sites within this many steps.", "D", float),
        "binned": Flag.switch("With one term, weigh narrow cells in place of rows, for speed."),
        "robust": Flag.switch("Allow for correlated errors in the intervals."),
    },
    trial={"terms": "slp[time-1]"},
)

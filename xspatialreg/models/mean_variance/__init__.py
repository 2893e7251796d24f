"""The density, mean and variance functions of Kurisu (2019), with joint confidence bands."""

from xspatialreg.flags import GRID_POINTS, Flag, number_or_numbers
from xspatialreg.record import Model

MODEL = Model(
    __name__,
    "Mean and variance functions",
    examples=("meuse.csv fit.nc --var zinc --log zinc --terms dist --level 0.85,0.95,0.99",),
    figures=("bands", "bandwidth"),
    flags={
        "points": GRID_POINTS,
        "variance_bandwidth": Flag("The same for the variance.", "H", float),
        "level": Flag("The bands' joint level, or several.", "P[,P...]", number_or_numbers),
        "small_sample": Flag.switch("Widen the bands where observations are few."),
        "robust": Flag.switch("Allow for correlated terms and errors in the bands."),
        "pilot": Flag("The widest bandwidth that the rule tries.", "H", float),
        "threshold": Flag("The rule's multiple of the least change.", "T", float),
    },
    trial={"terms": "slp[time-1]"},
)

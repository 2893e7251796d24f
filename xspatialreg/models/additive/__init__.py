"""The additive approximation of Lu, Lundervold, Tjøstheim and Yao (2007)."""

from xspatialreg.flags import CURVE_BANDWIDTH, CURVE_POINTS, Flag
from xspatialreg.record import Model

MODEL = Model(
    __name__,
    "Additive model",
    examples=("wheat.csv fit.nc --var grain", "slp.nc fit.nc --lags 1 --over time"),
    figures=("components", "bandwidth"),
    flags={
        "bandwidth": CURVE_BANDWIDTH,
        "folds": Flag("The blocks that cross-validation holds out; 0 for single rows.", "N", int),
        "degree": Flag("1 for local linear, 0 for local constant.", "N", int),
        "points": CURVE_POINTS,
        "intervals": Flag("The bootstrap intervals, or their printed form.", "robust|paper"),
        "pattern_bandwidth": Flag("The bandwidth of the discrepancy from --pattern.", "B", float),
    },
    trial={"terms": ["slp[time-1]", "slp[time-1, lon-1]"]},
)

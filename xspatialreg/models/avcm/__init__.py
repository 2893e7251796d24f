"""The adaptively varying-coefficient model of Lu, Steinskog, Tjøstheim and Yao (2009)."""

from xspatialreg.flags import Flag, numbers, series, switch_or_number
from xspatialreg.record import Model

MODEL = Model(
    __name__,
    "Adaptively varying-coefficient model",
    examples=(
        "slp.nc fit.nc --var slp --difference 1",
        "'slp.*.nc' fit.nc --period /2002-03-10 --region lat=50:60,lon=-20:20 --workers 2",
    ),
    figures=("curves", "index", "coefficient", "index_series", "bandwidth"),
    flags={
        "method": Flag("Shrunken and tuned curves, or the published algorithm.", "stable|paper"),
        "smooth": Flag(
            "Smoothing over space: chosen from the data, none, or a bandwidth, in km on the globe.",
            "true|false|H",
            switch_or_number,
        ),
        "index_smooth": Flag("The same for the index alone.", "true|false|H", switch_or_number),
        "index_values": Flag(
            "Values of the raw index at which to give the curves.", "Z,Z...|FROM:TO:STEP", series
        ),
        "bandwidth": Flag(
            "The curves' bandwidth, in standard deviations of the index. Left out, it is chosen.",
            "H",
            float,
        ),
        "index_bandwidth": Flag("With --method paper, the index's bandwidth.", "H", float),
        "kernel": Flag(
            "The kernel along the index. Left out, it is the method's own.",
            "epanechnikov|gaussian|biweight",
        ),
        "paper_units": Flag.switch("With --method paper, bandwidths are in the paper's units."),
        "ridge": Flag(
            "Shrinkage towards the linear fit, in observations; inf is linear.", "N", float
        ),
        "alpha": Flag("A known index: one weight for each term.", "A,A...", numbers),
    },
    forecasts=True,
    trial={"difference": 1},
)

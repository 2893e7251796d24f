"""The subcommand of the varying-coefficient model."""

from xspatialreg.cli.keywords import Flag, numbers, series, switch_or_number
from xspatialreg.cli.models import add_model

add_model(
    "avcm",
    "slp.nc fit.nc --var slp --difference 1",
    "'slp.*.nc' fit.nc --period /2002-03-10 --region lat=50:60,lon=-20:20 --workers 2",
    method=Flag("Shrunken curves and held-out tuning, or the published algorithm.", "stable|paper"),
    smooth=Flag(
        "Smoothing over space: chosen from the data, none, or a bandwidth, in km on the globe.",
        "true|false|H",
        switch_or_number,
    ),
    index_smooth=Flag("The same for the index alone.", "true|false|H", switch_or_number),
    index_values=Flag(
        "Values of the raw index at which to give the curves.", "Z,Z...|FROM:TO:STEP", series
    ),
    bandwidth=Flag(
        "The curves' bandwidth, in standard deviations of the index. Left out, it is chosen.",
        "H",
        float,
    ),
    index_bandwidth=Flag("With --method paper, the bandwidth of the index search.", "H", float),
    ridge=Flag("The pull towards the linear fit, in observations; inf is linear.", "N", float),
    alpha=Flag("A known index: one weight for each term.", "A,A...", numbers),
)

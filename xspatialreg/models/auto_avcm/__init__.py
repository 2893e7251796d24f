"""A forecaster with nothing to choose: a wide linear part, plus varying coefficients."""

from xspatialreg.flags import Flag, bounds, names
from xspatialreg.record import Model

MODEL = Model(
    __name__,
    "Automatic varying-coefficient forecaster",
    examples=(
        "slp.nc fit.nc --steps 5",
        "'era5.*.nc' fit.nc --var t2m --exog msl --period /2018 --workers 2",
    ),
    figures=("sources", "patterns", "curves"),
    flags={
        "steps": Flag("The longest lead, in time steps.", "N", int),
        "exog": Flag("Further fields or series, whose past it may use.", "NAME", names, many=True),
        "bounds": Flag(
            "The lowest and the highest possible value, either of which may be empty; or none.",
            "LOW,HIGH|none",
            bounds,
        ),
        "indices": Flag("The number of indices; 0 is linear. Left out, it is chosen.", "N", int),
        "seasonal": Flag.switch("Take out the annual and daily cycles. Left out, it is chosen."),
        "seed": Flag("Which sites and times each region samples.", "N", int),
    },
    trial={"steps": 2},
    forecasts=True,
)

"""A forecaster with nothing to choose: a wide linear part, plus varying coefficients."""

from xspatialreg.flags import PREDICTORS, Flag, bounds
from xspatialreg.record import Model

MODEL = Model(
    __name__,
    "Automatic varying-coefficient forecaster",
    examples=(
        "slp.nc fit.nc --steps 5",
        "'era5.*.nc' fit.nc --var t2m --exog msl --period /2018 --workers 2",
        "stations.csv fit.nc --var t2m --steps 5 --known 'runs/*.grib'",
    ),
    figures=("sources", "patterns", "curves", "features"),
    flags={
        "steps": Flag("The longest lead, in time steps.", "N", int),
        **PREDICTORS,
        "history": Flag.switch("Use the response's own past. Without it, --known is downscaled."),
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

"""Besag's (1974) auto-normal scheme: a conditional mean that is linear in the neighbours."""

from xspatialreg.flags import SCHEME_METHOD, Flag
from xspatialreg.record import Model

MODEL = Model(
    __name__,
    "Auto-normal scheme",
    examples=("wheat.csv fit.nc --var grain",),
    figures=("beta",),
    flags={"method": SCHEME_METHOD, "symmetric": Flag.switch("Tie opposite neighbours.")},
    trial={"terms": ["slp[time-1]", "slp[time-1, lon-1]"]},
)

"""The bootstrap test that the conditional mean is linear."""

from xspatialreg.flags import SCHEME_METHOD, Flag
from xspatialreg.record import Model

MODEL = Model(
    __name__,
    "Linearity test",
    examples=("wheat.csv test.nc --var grain --seed 1",),
    figures=("bootstrap",),
    flags={
        "method": SCHEME_METHOD,
        "bootstrap": Flag("How replicates are drawn.", "rotation|parametric|wild"),
    },
    trial={"terms": ["slp[time-1]", "slp[time-1, lon-1]"], "n_boot": 19, "seed": 0},
    predicts=False,
)

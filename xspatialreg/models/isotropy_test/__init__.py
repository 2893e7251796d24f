"""The bootstrap test that all directions have the same additive component."""

from xspatialreg.record import Model

MODEL = Model(
    __name__,
    "Isotropy test",
    examples=("wheat.csv test.nc --var grain --seed 1",),
    figures=("bootstrap", "components"),
    trial={"lags": 1, "n_boot": 19, "seed": 0},
    predicts=False,
)

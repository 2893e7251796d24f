"""The intervals and tests of `partially_linear`."""

import numpy as np

from benchmarks.calibration import Interval, Test
from benchmarks.calibration.additive import curve_interval


def measure(field, runs):
    data = field.sample(["X", "Z", "W", "e"], runs)
    data["Z"] = 0.6 * data["X"] + 0.8 * data["Z"]  # so that beta depends on the curve
    linear = (data["Z"] + data["e"]) / 2

    def fitted(curve):
        return data.assign(Y=curve + linear).spreg.partially_linear(
            "Y", linear=["Z", "W"], nonlinear="X", beta_null=[0.5, 0], **field.axes
        )

    bent, shifted = fitted(np.sin(1.5 * data["X"])), fitted(data["X"] + data["W"] / 4)
    yield Interval.of("beta", bent["beta_lower"], bent["beta_upper"], [0.5, 0])
    yield curve_interval("curve", bent, data)
    yield Test.of("Wald", bent["wald_p_value"], shifted["wald_p_value"])
    yield Test.of("linearity of a curve", shifted["linearity_p_value"], bent["linearity_p_value"])

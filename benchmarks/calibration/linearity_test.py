"""The size of the test of linearity on a field's own neighbours, and in a regression."""

import numpy as np

from benchmarks.calibration import Test
from benchmarks.calibration.autonormal import own_terms


def measure(field, runs):
    def p_values(values, **terms):
        test = data.assign(Y=values).spreg.linearity_test("Y", seed=0, **terms, **field.axes)
        return test["p_value"]

    data = field.sample(["X", "e"], runs)
    if terms := own_terms(field):
        yield Test.of("on the field's neighbours", p_values(data["X"], **terms))
    yield Test.of(
        "in a regression",
        p_values(data["X"] + data["e"] / 2, terms="X"),
        p_values(np.sin(1.5 * data["X"]) + data["e"] / 2, terms="X"),
    )

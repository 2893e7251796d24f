"""The size of the test of isotropy on a field's own neighbours, and in a regression."""

import numpy as np

from benchmarks.calibration import Test
from benchmarks.calibration.autonormal import own_terms

AROUND = ["X[u-1]", "X[u+1]", "X[v-1]", "X[v+1]"]


def measure(field, runs):
    def p_values(values, **terms):
        test = data.assign(Y=values).spreg.isotropy_test("Y", seed=0, **terms, **field.axes)
        return test["p_value"]

    data = field.sample(["X", "e"], runs)
    if field.axes and own_terms(field):
        yield Test.of("on the field's neighbours", p_values(data["X"]))
    if "u" in field.dims:
        curve = np.sin(1.5 * data["X"])
        along_u, along_v = (curve.shift({dim: 1}) + curve.shift({dim: -1}) for dim in "uv")
        yield Test.of(
            "in a regression",
            p_values((along_u + along_v) / 4 + data["e"] / 2, terms=AROUND),
            p_values(along_u / 2 + data["e"] / 2, terms=AROUND),
        )

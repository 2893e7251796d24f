"""The joint bands of `mean_variance`."""

import numpy as np
from scipy import stats

import xspatialreg  # noqa: F401
from benchmarks.calibration import Interval
from benchmarks.fields import POINTS


def measure(field, runs):
    data = field.sample(["X", "e"], runs)
    data["Y"] = np.sin(1.5 * data["X"]) + data["e"] / 2
    truths = {
        "regression": np.sin(1.5 * POINTS),
        "regression_jackknife": np.sin(1.5 * POINTS),
        "variance": 0.25,
        "density": stats.norm.pdf(POINTS),
    }
    for label, keywords in {"": {}, ", `robust=False`": {"robust": False}}.items():
        fit = data.spreg.mean_variance("Y", terms="X", at=POINTS, **keywords, **field.axes)
        for name, truth in truths.items():
            bounds = (fit[f"{name}_{side}"] for side in ("lower", "upper"))
            yield Interval.of(f"{name.replace('_', ' ')}, joint{label}", *bounds, truth, joint=True)

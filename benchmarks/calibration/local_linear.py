"""The pointwise intervals of `local_linear`."""

import numpy as np

import xspatialreg  # noqa: F401
from benchmarks.calibration import Interval
from benchmarks.fields import POINTS


def measure(field, runs):
    data = field.sample(["X", "e"], runs)
    data["Y"] = np.sin(1.5 * data["X"]) + data["e"] / 2
    truths = {"regression": np.sin(1.5 * POINTS), "gradient": 1.5 * np.cos(1.5 * POINTS)}
    for label, keywords in {
        "": {},
        ', `bandwidth="plug-in"`': {"bandwidth": "plug-in"},
        ", `robust=False`": {"robust": False},
    }.items():
        fit = data.spreg.local_linear("Y", terms="X", at=POINTS, **keywords, **field.axes)
        for name, truth in truths.items():
            bounds = (fit[f"{name}_{side}"].squeeze() for side in ("lower", "upper"))
            yield Interval.of(name + label, *bounds, truth)

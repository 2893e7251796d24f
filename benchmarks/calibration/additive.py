"""The pointwise intervals of `additive`."""

import numpy as np

import xspatialreg  # noqa: F401
from benchmarks.calibration import Interval
from benchmarks.fields import POINTS
from benchmarks.validation.scoring import curves_at


def curve_interval(what, fit, data):
    """Score the first curve against sin(1.5 X), centred on each sample as the curve is."""
    means = np.sin(1.5 * data["X"].values).reshape(data.sizes["member"], -1).mean(axis=1)
    bounds = (curves_at(fit, POINTS, f"component_{side}")[:, 0] for side in ("lower", "upper"))
    return Interval.of(what, *bounds, np.sin(1.5 * POINTS) - means[:, None])


def measure(field, runs):
    data = field.sample(["X", "Z", "e"], runs)
    data["Y"] = np.sin(1.5 * data["X"]) + data["Z"] / 2 + data["e"] / 2
    for label, keywords in {"": {}, ', `intervals="paper"`': {"intervals": "paper"}}.items():
        fit = data.spreg.additive("Y", terms=["X", "Z"], **keywords, **field.axes)
        yield curve_interval("curve" + label, fit, data)

"""The coverage of the scheme's intervals on a field's own neighbours, and in a regression."""

import xspatialreg  # noqa: F401  (registers the accessor)
from benchmarks.calibration import Interval
from benchmarks.fields import FIELDS


def own_terms(field):
    """Give the keywords for a field's nearest neighbours, if its law given them is known.

    That of real pressure is not: its lows are sharper than its highs, and its cells not square.
    """
    if field is FIELDS.get("real"):
        return {}
    if not field.axes:
        return {"lags": 1}
    return {"neighbours": 4 if "site" in field.dims else "rook"}


def measure(field, runs):
    data = field.sample(["X", "e"], runs)
    if terms := own_terms(field):
        fit = data.spreg.autonormal("X", **terms, **field.axes)
        # The truth is the best linear predictor, here from all runs of the other field together.
        pooled = {"method": "pseudolikelihood", "over": ["member", *field.dims]}
        truth = data.spreg.autonormal("e", **terms, **pooled, **field.axes)["beta"]
        yield Interval.of("beta of a neighbour", fit["beta_lower"], fit["beta_upper"], truth)
    data["Y"] = (data["X"] + data["e"]) / 2
    fit = data.spreg.autonormal("Y", terms="X", **field.axes)
    yield Interval.of("beta in a regression", fit["beta_lower"], fit["beta_upper"], 0.5)
